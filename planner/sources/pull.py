"""Writes what a source has as an ordinary snapshot folder, all or nothing."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import tomli_w

from planner.errors import InputError
from planner.execution.output import Output, check_output, write_output
from planner.schema.snapshot import Snapshot
from planner.snapshot.config import CONFIG_NAME, read_config
from planner.snapshot.load import load
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.shipping import anchored
from planner.snapshot.sources import rule_files
from planner.sources.shop import Shop
from planner.sources.source import Pulled, Source

PULL = Output("pull", ".pulled.json", (CONFIG_NAME, *(f"{name}.csv" for name in reversed(ROW_MODELS))))
_RESTRICTION = ("warehouse", "column", "value", "rule")


class Pull(NamedTuple):
    snapshot: Snapshot
    pulled: Pulled


def check_out(config_file: Path, out: Path, force: bool = False) -> None:
    if (out / CONFIG_NAME).resolve() == config_file.resolve():
        raise InputError(f"cannot pull into {out}: your own {CONFIG_NAME} is there. Choose another folder with --out.")
    check_output(out, force, PULL)


def pull(source: Source, config_file: Path, out: Path, *, force: bool = False, **inputs: Any) -> Pull:
    """The user's own settings and rule files, beside `config_file`, hold in the snapshot too. `inputs` go to `load`."""
    check_out(config_file, out, force)
    own, pulled = read_config(config_file), source.pull()
    tables, files = dict(pulled.tables), rule_files(config_file.parent, own)
    config = own.model_dump(exclude={"source"}, exclude_defaults=True)
    if own.shipping:
        config["shipping"] = anchored(own.shipping, config_file.parent.resolve())
    config["input"] = {key: value for key, value in own.input.items() if key not in ROW_MODELS}
    if isinstance(source, Shop):  # whose columns need no explaining
        config["input"].pop("profile", None)
        config["columns"] = {name: headers for name, headers in own.columns.items() if name in files}
    for name in sorted(files.keys() & tables.keys()):
        if name != "restrictions" or not isinstance(source, Shop):
            raise InputError(f"{files[name]}: the source has the {name} too. Remove one of the two.")
        theirs = load(tables | files, columns=config["columns"], meaning=own.meaning).restrictions
        tables[name] = pl.concat([tables[name], *([] if theirs is None else [theirs.select(_RESTRICTION)])])
        del files[name]
        config["columns"].pop(name, None)
    paths = {"input": {name: str(path.resolve()) for name, path in files.items()}}
    text = tomli_w.dumps(_merged(_merged(config, pulled.config), paths))

    loaded: list[Snapshot] = []
    sheets = {f"{name}.csv": _given(table) for name, table in tables.items()} | {CONFIG_NAME: _given(text)}
    source.report("checking")
    write_output(out, sheets, PULL, force=force, check=lambda stage: loaded.append(load(stage, **inputs)))
    return Pull(loaded[0], pulled)


def _given(content: pl.DataFrame | str) -> Callable[[], pl.DataFrame | str]:
    return lambda: content


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(base[key], over[key])
        for key in over
        if all(isinstance(own.get(key), dict) for own in (base, over))
    }
    return base | over | nested
