"""Turns a shop's queue into the tables of a snapshot, under names that a planner can read."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime, timedelta, tzinfo
from typing import Any

import polars as pl

from planner.errors import InputError
from planner.schema.snapshot import LOCK_REASON
from planner.sources.queue import Line, Location, Queue, ShopSettings
from planner.sources.source import Pulled
from planner.text import counted

SOURCE_IDS = {"order_id": "source_order", "sku": "source_item", "warehouse": "source_location"}
SOURCE_LINE = "source_line"
_EXTRAS = (LOCK_REASON, "channel", *SOURCE_IDS.values(), SOURCE_LINE)
_ORDERS = ("order_id", "sku", "quantity", "warehouse", "ship_by", "zone", "ship_to", "locked", *_EXTRAS)
_OPTIONAL = ("zone", "ship_to", "channel")
_LONGEST_NAME = 100  # which leaves room for an id within the limit on ids


def tabulate_queue(queue: Queue, settings: ShopSettings, *, whole_lines: bool) -> Pulled:
    zone, locations = settings.timezone or queue.timezone, _with_holds(queue, settings)
    sites = readable({key: location.name for key, location in locations.items()})
    items = {_item(line): line.title for line in queue.lines}
    levels = [level for level in queue.levels if level.item in items and level.location in sites]
    skus = readable(items | {level.item: level.sku for level in levels})
    orders = readable({line.order: line.order_name for line in queue.lines})

    units = {
        (level.item, level.location): min(level.available, 0) if locations[level.location].lock else level.available
        for level in levels
    }
    stocked, locks = set(units), dict[str, str]()
    for line in queue.lines:
        place = _item(line), line.location or ""
        reason = settings.lock_of(line)
        if reason is None and (shut := locations[place[1]].lock):
            reason = f"{sites[place[1]]} {shut}"
        if reason is None and place not in stocked:
            reason = f"{skus[place[0]]} is not stocked at {sites[place[1]]}"
        if reason:
            locks.setdefault(line.order, reason)
        if line.location:
            units[place] = units.get(place, 0) + line.quantity

    rows = [
        (
            *(orders[line.order], skus[_item(line)], str(line.quantity), sites.get(line.location or "")),
            *(_promise(line, settings, zone), _zone(line, settings), line.ship_to),
            *("true" if line.order in locks else "false", locks.get(line.order), line.channel),
            *(line.order, line.item, line.location, line.id),
        )
        for line in queue.lines
    ]
    lines = _table(_ORDERS, rows)
    stock = [(sites[location], skus[item], str(count)) for (item, location), count in units.items()]
    tables = {
        "orders": lines.drop(name for name in _OPTIONAL if lines[name].is_null().all()),
        "stock": _table(("warehouse", "sku", "quantity"), sorted(stock)),
    }
    if barred := [(sites[location], "channel", channel, "never") for location, channel in queue.barred]:
        tables["restrictions"] = _table(("warehouse", "column", "value", "rule"), barred)

    notes = list(queue.notes)
    if undated := lines.filter(pl.col("ship_by").is_null())["order_id"].n_unique():
        notes.append(f"No promised date for {counted(undated, 'order')}. Set promise_days in [source] to give one.")
    solve = {"today": datetime.now(zone).date(), "one_at_a_time": True, "for_push": True}
    config = {
        "input": {"decimal": "dot"},
        "solve": solve | ({"whole_lines": True} if whole_lines else {}),
        "meaning": {"orders": {name: "ignore" for name in _EXTRAS if name in tables["orders"]}},
    }
    return Pulled(tables, config, notes, {name: key for key, name in sites.items()})


def readable(names: Mapping[str, str]) -> dict[str, str]:
    """By id. A name that is blank, or that several have, gets the end of its id."""
    tidy = {key: " ".join(name.split())[:_LONGEST_NAME].strip() for key, name in names.items()}
    uses = Counter(name.casefold() for name in tidy.values())
    return {
        key: name if name and uses[name.casefold()] == 1 else f"{name} ({key.rpartition('/')[2]})".strip()
        for key, name in tidy.items()
    }


def _with_holds(queue: Queue, settings: ShopSettings) -> dict[str, Location]:
    used = {line.location for line in queue.lines if line.location}
    locations = dict.fromkeys(sorted(used), Location("", "is not known")) | dict(queue.locations)
    for name in settings.hold_locations:
        if not (
            keys := [key for key, own in locations.items() if name.casefold() in (own.name.casefold(), key.casefold())]
        ):
            known = ", ".join(sorted(location.name for location in queue.locations.values()))
            raise InputError(f"planner.toml, [source]: hold_locations names {name!r}, but the shop has {known}")
        locations |= {key: locations[key]._replace(lock="is in hold_locations") for key in keys}
    return locations


def _item(line: Line) -> str:
    return line.item or f"line/{line.id}"


def _promise(line: Line, settings: ShopSettings, zone: tzinfo | None) -> str | None:
    day: date | None = None
    if line.ship_by:
        day = line.ship_by.astimezone(zone).date()
    elif line.placed_at and settings.promise_days is not None:
        day = line.placed_at.astimezone(zone).date() + timedelta(settings.promise_days)
    return day.isoformat() if day else None


def _zone(line: Line, settings: ShopSettings) -> str | None:
    if settings.zone is None or not line.country:
        return None
    province = f"-{line.province}" if settings.zone == "province" and line.province else ""
    return line.country.upper() + province


def _table(names: tuple[str, ...], rows: list[Any]) -> pl.DataFrame:
    return pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")
