"""Writes what a source has as an ordinary snapshot folder, all or nothing."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import tomli_w

from planner.errors import InputError
from planner.execution.output import Output, check_output, write_output
from planner.schema.snapshot import Snapshot
from planner.snapshot.config import CONFIG_NAME, Config, read_config
from planner.snapshot.load import Examined, examine
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.shipping import SHIPPING_NAME, anchored
from planner.snapshot.sources import rule_files
from planner.snapshot.table import Table
from planner.sources.own_files import combine
from planner.sources.shop import Shop
from planner.sources.source import Pulled, Source

PULL = Output("pull", ".pulled.json", (CONFIG_NAME, *(f"{name}.csv" for name in reversed(ROW_MODELS))))


class Pull(NamedTuple):
    snapshot: Snapshot
    pulled: Pulled
    tables: dict[str, Table]  # how each was understood


def check_out(config_file: Path, out: Path, force: bool = False) -> None:
    if (out / CONFIG_NAME).resolve() == config_file.resolve():
        raise InputError(f"cannot pull into {out}: your own {CONFIG_NAME} is there. Choose another folder with --out.")
    check_output(out, force, PULL)


def pull(source: Source, config_file: Path, out: Path, *, force: bool = False, **inputs: Any) -> Pull:
    """The user's own settings and rule files, beside `config_file`, hold in the snapshot too. `inputs` go to `load`."""
    check_out(config_file, out, force)
    own, pulled = read_config(config_file), source.pull()
    tables, files = dict(pulled.tables), rule_files(config_file.parent, own)
    shipping = own.shipping or read_config(config_file.with_name(SHIPPING_NAME)).shipping
    shipping = anchored(shipping, config_file.parent.resolve())
    settings = {key: value for key, value in own.input.items() if key not in ROW_MODELS}
    config = own.model_copy(update={"source": {}, "shipping": shipping, "input": settings})
    if isinstance(source, Shop):  # whose columns need no explaining
        config.input.pop("profile", None)
        config.columns = {name: headers for name, headers in own.columns.items() if name in files}
    config = Config(**_merged(config.model_dump(), pulled.config))
    combine(tables, files, config, of_shop=isinstance(source, Shop))
    config.input |= {name: str(path.resolve()) for name, path in files.items()}

    loaded: list[Examined] = []
    sheets = {f"{name}.csv": _given(table) for name, table in tables.items()}
    sheets[CONFIG_NAME] = lambda: tomli_w.dumps(config.model_dump(exclude_defaults=True))
    source.report("checking")
    write_output(out, sheets, PULL, force=force, check=lambda stage: loaded.append(examine(stage, **inputs)))
    snapshot = loaded[0].snapshot
    if "cutoff" in snapshot.warehouses and "now" not in config.solve:  # only the reader can tell that there are any
        zone = source.settings.timezone
        config.solve["now"] = datetime.now(zone).astimezone(zone).replace(microsecond=0)
        write_output(out, sheets, PULL, force=force)
        snapshot = replace(snapshot, solve_table=config.solve)
    return Pull(snapshot, pulled, loaded[0].tables)


def _given(table: pl.DataFrame) -> Callable[[], pl.DataFrame | str]:
    return lambda: table


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(base[key], over[key])
        for key in over
        if all(isinstance(own.get(key), dict) for own in (base, over))
    }
    return base | over | nested
