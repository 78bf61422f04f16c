"""Turns a shop's queue into the tables of a snapshot, under names that a planner can read."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import polars as pl

from planner.errors import InputError
from planner.geography.postal import district
from planner.schema.snapshot import LOCK_REASON
from planner.sources.queue import Address, Line, Location, Queue, ShopSettings
from planner.sources.recipients import digests
from planner.sources.source import Pulled
from planner.text import counted

SOURCE_IDS = {"order_id": "source_order", "sku": "source_item", "warehouse": "source_location"}
SOURCE_LINE = "source_line"
SHIPS_FROM = "ships_from"  # the warehouses that can ship the line, which the restrictions look at
_EXTRAS = (LOCK_REASON, "channel", SHIPS_FROM, *SOURCE_IDS.values(), SOURCE_LINE)
_LINE = ("order_id", "sku", "quantity", "warehouse", "ship_by", "deliver_by", "zone", "ship_to", "locked")
_CUSTOMER = ("postal_code", "country", "service", "recipient", "no_merge")
_ORDERS = (*_LINE, *_CUSTOMER, *_EXTRAS)
_OPTIONAL = ("deliver_by", "zone", "ship_to", *_CUSTOMER, "channel", SHIPS_FROM)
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
        if reason is None and not line.pinned and (shut := locations[place[1]].lock):
            reason = f"{sites[place[1]]} {shut}"
        if reason is None and not line.pinned and place not in stocked:
            reason = f"{skus[place[0]]} is not stocked at {sites[place[1]]}"
        if reason:
            locks.setdefault(line.order, reason)
        if line.location:
            units[place] = units.get(place, 0) + line.quantity

    movable = [line for line in queue.lines if line.order not in locks]
    origins, customers = _name_origins(movable, sites), _customers(queue.lines, settings)
    rows = [
        (
            *(orders[line.order], skus[_item(line)], str(line.quantity), sites.get(line.location or "")),
            _promise(line.ship_by, line.placed_at, settings.promise_days, zone),
            _promise(line.deliver_by, line.placed_at, settings.deliver_days, zone),
            *(_zone(line, settings), line.ship_to, "true" if line.order in locks else "false"),
            *(district((line.country or "").upper(), line.postal_code), line.country and line.country.upper()),
            *(*customers[line.order], locks.get(line.order), line.channel),
            origins.get(_origins(line)),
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
    used = {key: sites[key] for key in sorted({location for _, location in units})}
    tables |= _warehouses(queue.addresses, used) | _weights(queue.lines, skus)
    barred = [(used[location], "channel", channel, "never") for location, channel in queue.barred if location in used]
    barred += [
        (site, SHIPS_FROM, name, "never")
        for allowed, name in origins.items()
        for location, site in used.items()
        if allowed is not None and location not in allowed
    ]
    if barred:
        tables["restrictions"] = _table(("warehouse", "column", "value", "rule"), barred)

    notes = list(queue.notes)
    if undated := lines.filter(pl.all_horizontal(pl.col("ship_by", "deliver_by").is_null()))["order_id"].n_unique():
        notes.append(f"No promised date for {counted(undated, 'order')}. Set promise_days in [source] to give one.")
    stuck = {line.order for line in movable if line.origins is not None and not {*line.origins} - {line.location}}
    if stuck:
        notes.append(
            f"By the shop's shipping settings, no other location can ship some line of {counted(len(stuck), 'order')}."
            " Those lines stay where they are."
        )
    solve = {"today": datetime.now(zone).date(), "one_at_a_time": True, "for_push": True}
    config = {
        "input": {"decimal": "dot"},
        "solve": solve | ({"whole_lines": True} if whole_lines else {}),
        "meaning": {"orders": {name: "ignore" for name in _EXTRAS if name in tables["orders"]}},
    }
    return Pulled(tables, config, notes, {name: key for key, name in sites.items()}, list(queue.leftovers))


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


def _origins(line: Line) -> frozenset[str] | None:
    if line.pinned:
        return frozenset([line.location or ""])
    return None if line.origins is None else frozenset(line.origins)


def _name_origins(lines: Sequence[Line], sites: Mapping[str, str]) -> dict[frozenset[str] | None, str]:
    """A name for each set of locations that lines are limited to, such as "Dallas + Reno"."""
    limits = {own for own in map(_origins, lines) if own is not None and not own.issuperset(sites)}
    listed = {own: " + ".join(sorted(sites[key] for key in own if key in sites)) or "nowhere" for own in limits}
    ordered = sorted(limits, key=lambda own: (listed[own], sorted(own)))
    names = readable({str(number): listed[own] for number, own in enumerate(ordered, 1)})
    return dict(zip(ordered, names.values(), strict=True))


def _item(line: Line) -> str:
    return line.item or f"line/{line.id}"


def _promise(given: date | None, placed_at: datetime | None, days: int | None, zone: tzinfo | None) -> str | None:
    """The shop's own, or else so many days after the order was placed."""
    day = given.astimezone(zone).date() if isinstance(given, datetime) else given
    if day is None and placed_at and days is not None:
        day = placed_at.astimezone(zone).date() + timedelta(days)
    return day.isoformat() if day else None


def _customers(lines: Sequence[Line], settings: ShopSettings) -> dict[str, tuple[str | None, ...]]:
    """By order: its `service`, `recipient` and `no_merge`. One that the shop sends in several parts is not merged."""
    by_order, found = defaultdict(list), dict[str, tuple[str | None, ...]]()
    for line in lines:
        by_order[line.order].append(line)
    homes = {order: {tuple(line.recipient) for line in own} for order, own in by_order.items() if settings.recipients}
    known = digests({order: own.pop() for order, own in homes.items() if len(own) == 1})
    for order, own in by_order.items():
        service = " + ".join(sorted({line.service for line in own if line.service}))
        digest, channel = known.get(order), own[0].channel or ""
        forbidden = any(word.casefold() in channel.casefold() for word in settings.no_merge_channels)
        apart = forbidden or any(line.no_merge or line.ship_to or line.pinned for line in own)
        found[order] = service or None, digest, "true" if apart and digest else None
    return found


def _warehouses(addresses: Mapping[str, Address], sites: Mapping[str, str]) -> dict[str, pl.DataFrame]:
    known = {site: addresses.get(key, Address(None, None)) for key, site in sites.items()}
    rows = [(site, *(None if part is None else str(part) for part in own)) for site, own in known.items()]
    table = _table(("warehouse", *Address._fields), sorted(rows))
    table = table.drop(name for name in Address._fields if table[name].is_null().all())
    return {"warehouses": table} if table.width > 1 else {}


def _weights(lines: Sequence[Line], skus: Mapping[str, str]) -> dict[str, pl.DataFrame]:
    """Shops write 0 where they know none."""
    weights = {skus[_item(line)]: line.weight for line in lines if line.weight and line.weight.value > 0}
    rows = [(sku, f"{round(Decimal(str(own.value)), 6).normalize():f}", own.unit) for sku, own in weights.items()]
    return {"skus": _table(("sku", "weight", "weight_unit"), sorted(rows))} if rows else {}


def _zone(line: Line, settings: ShopSettings) -> str | None:
    if settings.zone is None or not line.country:
        return None
    province = f"-{line.province}" if settings.zone == "province" and line.province else ""
    return line.country.upper() + province


def _table(names: tuple[str, ...], rows: list[Any]) -> pl.DataFrame:
    return pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")
