"""Finds the source that a planner.toml names."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from pydantic import ValidationError

from planner.errors import InputError
from planner.snapshot.config import read_config
from planner.sources.source import Source

GROUP = "planner.sources"
_OWN = {
    "medusa": "planner.sources.medusa.shop:Medusa",
    "shopify": "planner.sources.shopify.shop:Shopify",
    "sql": "planner.sources.sql.source:Sql",
}


@contextmanager
def open_source(config_file: Path) -> Iterator[Source]:
    if not (table := read_config(config_file).source):
        raise InputError(f"{config_file}: there is no [source] to read from. See docs/order-systems.md.")
    known = {point.name: point for point in entry_points(group=GROUP)}
    known |= {name: EntryPoint(name, value, GROUP) for name, value in _OWN.items()}
    if not isinstance(kind := table.get("kind"), str) or kind not in known:
        raise InputError(f"{config_file}, [source]: kind must be one of {', '.join(sorted(known))}")
    try:
        make: type[Source] = known[kind].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"the source {kind} is installed, but cannot be loaded: {error}") from None
    try:
        settings = make.Settings.model_validate(table)
    except ValidationError as error:
        unknown = f"is not known; use {', '.join(make.Settings.model_fields)}"
        causes = (
            f"{own['loc'][0] if own['loc'] else kind}: {unknown if own['type'] == 'extra_forbidden' else own['msg']}"
            for own in error.errors()
        )
        raise InputError("\n".join(f"{config_file}, [source]: {cause}" for cause in causes)) from None
    with closing(make(settings)) as source:
        yield source
