"""A snapshot and its rules, as the solver's arrays."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from planner.encoding.details import (
    EPOCH,
    daily_limits,
    encode_carrier_days,
    encode_days,
    encode_details,
    encode_sites,
    encode_timings,
    has_members,
    ordinals,
)
from planner.encoding.tariff import Tariff
from planner.rules.book import RuleBook, banned
from planner.solver.model.days import uses_by_order
from planner.solver.model.pattern import count_current
from planner.solver.model.problem import ANY, LIMIT, LINE, LOT, NO_LIMIT, ORDER, PICK, SETTINGS, Picks, Problem
from planner.solver.parameters import OBJECTIVE, SCHEDULE
from planner.threads import Threads
from planner.vectors import classes, pick, sum_by

_BLOCK = 8192

# Rows of an order that agree in all of these are one line to the solver.
_LINE_KEY = ("order", "sku", "due", "promised", "timing", "home", "own", "days_late")
_MORE_KEYS = ("zone", "late_day", "expelled", "kind")  # only some snapshots have these, or differ in them


@dataclass(frozen=True)
class Encoding:
    problem: Problem
    rows: pl.DataFrame  # the demand rows, in the order of their solver `line`
    lot_rows: np.ndarray  # the snapshot's row for each of the solver's lots
    order_codes: np.ndarray  # the snapshot's code for each of the solver's orders, or for one of those merged in it


def demand_rows(book: RuleBook, tariff: Tariff, held: np.ndarray) -> pl.DataFrame:
    """One row per line of the snapshot, with what the rules allow it. `lot` is -1 where it has none yet.

    The `held` lines keep their lots too, but not their dates.
    """
    lines, options, every = book.snapshot.lines, book.options, slice(None)
    lot, site, zone, placed = book.lot, book.home_of(every), tariff.zone, book.lot >= 0
    short, closed = book.is_short(every), pick(book.status.is_closed, site, False)
    promised = ordinals(book.ship_by)
    days_late = np.maximum(ordinals(book.arrival_of(lot)) - promised, 0)
    pinned = held | (stuck := banned(book.pins(every)))
    promised = np.where(pinned, promised + days_late, promised)
    more = {}
    if len(book.calendar.sites):
        leaves = ordinals(book.calendar.leaves_now(np.arange(len(lot))))
        more["late_day"] = np.where(leaves > np.maximum(ordinals(book.ship_by), book.today + EPOCH), leaves, 0)
    if options.repair and any(table.evicts for table in book.site_tables):
        more["expelled"] = book.must_leave(np.arange(len(lot)), np.maximum(site, 0)) & placed & ~closed & ~pinned
    party = book.order if book.party is None else book.party[book.order]
    kinds = (
        book.whole_lines.whole if options.whole_lines else book.packer.apart,  # a whole line is of one address
        book.together.kit if book.together.applies else None,
        book.order if has_members(book) else None,
    )
    if given := [kind for kind in kinds if kind is not None]:
        more["kind"] = classes(*given)[0]
    return pl.DataFrame({
        **more,
        "source": np.arange(len(lot), dtype=np.int32),
        "order": lines["order"] if book.party is None else np.where(party < 0, book.order, party),
        "item": lines["item"],
        "quantity": lines["quantity"],
        "lot": lot,
        "zone": zone,
        "due": np.where(stuck, promised, np.maximum(promised, ordinals(book.latest(every)))),
        "promised": promised,
        "timing": book.transit.timing,
        "unplaced": ~placed,
        "home": np.where(placed & ~tariff.lanes["open"][zone, site], site, -1),
        "own": np.where((short | closed) & ~pinned & options.repair, lot, -1),
        "days_late": np.where(pinned, 0, days_late),
        "pinned": pinned,
    })  # fmt: skip


def encode(book: RuleBook, tariff: Tariff, rows: pl.DataFrame, free: np.ndarray) -> Encoding:
    """The problem of serving `rows` from what they hold and the `free` units of each resource.

    A pinned row gets a SKU and a lot of its own, so the solver needs no rule for it.
    """
    snapshot, options = book.snapshot, book.options
    lots, lot_rows, rows = _encode_lots(book, rows, free[: len(book.lot_free)])
    lots["cost"][: len(tariff.lot_costs)] = tariff.lot_costs
    rows = _number_lines(rows)
    with Threads(1) as thread:
        picks = thread.submit(lambda: as_picks(rows.select("line", "lot", "quantity").filter(pl.col("lot") >= 0)))
        first_rows = np.flatnonzero(np.diff(rows["line"].to_numpy(), prepend=-1))
        heads = rows.drop("quantity", "lot", "line", "pair")[first_rows]
        starts = np.diff(heads["order"].to_numpy(), prepend=-1) != 0
        codes = book.order[heads["source"].to_numpy()[starts]]
        columns = {name: heads[name].to_numpy() for name in (*_LINE_KEY[1:], *_MORE_KEYS[:-1]) if name in heads}
        columns["order"] = np.cumsum(starts, dtype=np.int32) - 1
        columns["quantity"] = np.add.reduceat(rows["quantity"].to_numpy(), first_rows)
        columns["ships_alone"] = book.own_parcels(heads["source"].to_numpy())
        columns["may_violate"] = (columns["own"] >= 0) | (columns["days_late"] > 0) | columns.get("expelled", False)
        if len(tariff.weights):
            columns["weight"] = np.where(heads["pinned"].to_numpy(), 0, tariff.weights[heads["item"].to_numpy()])
        lines, current = _records(LINE, columns), picks.result()

    orders = np.zeros(starts.sum() + 1, ORDER)
    orders["first_line"] = first_line = np.append(np.flatnonzero(starts), len(lines))
    orders["first_pick"] = np.searchsorted(current["line"], first_line)
    orders["may_violate"][columns["order"][columns["may_violate"]]] = True
    orders["most_parcels"] = ANY
    if book.max_parcels.applies:
        alone = sum_by(columns["order"], columns["quantity"] * columns["ships_alone"], len(orders) - 1)
        most = (
            book.max_parcels.most[codes]
            if book.party is None
            else np.where(book.party < 0, book.max_parcels.most, ANY)[codes]
        )
        orders["most_parcels"][:-1] = np.where(most < ANY, np.maximum(most - alone, 0), ANY)
    skus = max(snapshot.skus.height, int(lots["sku"].max(initial=-1)) + 1)
    first_lot = np.append(0, np.cumsum(np.bincount(lots["sku"], minlength=skus))).astype(np.int32)
    limits = _encode_limits(book, lots, current, free)
    settings = np.zeros(1, SETTINGS)
    settings["today"] = max(book.today + EPOCH, 1)
    widths = np.diff(first_lot)[heads["sku"].to_numpy()]
    settings["max_offers"] = np.add.reduceat(widths, first_line[:-1]).max(initial=0)
    settings["max_picks"] = min(np.minimum(widths, columns["quantity"]).sum(), 10**7 + 4 * len(current))
    settings["scale"], settings["fine"], settings["priced"] = tariff.scale, tariff.scale, tariff.priced
    settings["min_saving"] = minimum = float(options.min_saving / tariff.unit)
    tie = (OBJECTIVE.priced_change_cost if tariff.priced else OBJECTIVE.change_cost) * tariff.scale
    if tariff.priced and len(lines) <= SCHEDULE.tiny:  # is solved exactly, so all ties together must be below one unit
        tie = min(tie, 0.5 / len(orders))
    settings["change_cost"] = max(minimum * (1 - 1e-4), tie)
    settings["capped"], settings["no_new_splits"] = bool(book.resources.limits), options.no_new_splits
    settings["max_change_size"] = options.max_change_size or ANY
    settings["detailed"], settings["calendars"] = book.detailed or has_members(book), len(book.calendar.sites) > 0
    settings["daily"], settings["weighs"] = len(book.daily.spans) > 0, book.packer.weighs
    settings["nonlinear"] = settings["daily"] | book.packer.weighs | options.whole_lines
    settings["nonlinear"] |= book.together.applies or has_members(book)
    details = encode_details(book, heads["source"].to_numpy()[: None if settings["detailed"] else 0])
    days = (encode_sites(book), encode_days(book), encode_carrier_days(book))
    problem = Problem(
        orders,
        lines,
        lots,
        first_lot,
        tariff.lanes,
        limits,
        current,
        settings,
        encode_timings(book),
        details,
        *days,
        tariff.bands,
    )
    count_current(problem)
    if settings["daily"]:
        _, limit, held = uses_by_order(problem, current)
        np.add.at(limits["capacity"], limit, held)
    return Encoding(problem, rows.select("source", "line", "lot", "quantity", "unplaced"), lot_rows, codes)


def _records(dtype: np.dtype[np.void], columns: dict[str, np.ndarray]) -> np.ndarray:
    """Filled a block at a time, which stays in the cache while each field is written."""
    records = np.zeros(len(next(iter(columns.values()))), dtype)
    for start in range(0, len(records), _BLOCK):
        for name, values in columns.items():
            records[name][start : start + _BLOCK] = values[start : start + _BLOCK]
    return records


def as_picks(table: pl.DataFrame) -> Picks:
    """Rows of line, lot and quantity, sorted by line and lot, as picks."""
    line, lot = table["line"].to_numpy(), table["lot"].to_numpy()
    first = np.flatnonzero((np.diff(line, prepend=-1) != 0) | (np.diff(lot, prepend=-1) != 0))
    picks = np.empty(len(first), PICK)
    picks["line"], picks["lot"] = line[first], lot[first]
    picks["quantity"] = np.add.reduceat(table["quantity"].to_numpy(), first)
    return picks


def _encode_lots(book: RuleBook, rows: pl.DataFrame, free: np.ndarray) -> tuple[np.ndarray, np.ndarray, pl.DataFrame]:
    """The snapshot's lots in their own order, then a copy of each one that holds pinned rows."""
    snapshot, count = book.snapshot, len(book.lot_site)
    lot, pinned = rows["lot"].to_numpy().copy(), rows["pinned"].to_numpy()
    copied, copy = np.unique(lot[pinned], return_inverse=True)
    lot[pinned] = count + copy
    sku = rows["item"].to_numpy().copy()
    sku[pinned] = snapshot.skus.height + copy
    lot_rows = np.append(np.arange(count), copied).astype(np.int32)

    held = np.zeros(len(lot_rows) + 1, np.int64)
    np.add.at(held, lot, rows["quantity"].to_numpy())
    lots = _records(LOT, {
        "capacity": held[:-1] + np.append(free, np.zeros(len(copied), np.int64)),
        "sku": np.append(book.lot_item, snapshot.skus.height + np.arange(len(copied), dtype=np.int32)),
        "site": book.lot_site[lot_rows],
        "limit": book.lot_site[lot_rows],
        "arrives": ordinals(book.lot_arrives)[lot_rows],
    })  # fmt: skip
    if book.options.repair:
        real = lots[:count]
        real["short"] = np.minimum(book.lot_short, real["capacity"])
        real["closed"] = book.status.is_closed[real["site"]]
        real["private"] = real["closed"] | (real["short"] > 0)
    return lots, lot_rows, rows.with_columns(lot=lot, sku=sku)


def _number_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """Sort the rows, and number each run that makes one line. Rows with no lot stay apart: each is placed whole."""
    varying = [name for name in (*_LINE_KEY[2:], *_MORE_KEYS) if name in rows and rows[name].min() != rows[name].max()]
    rows = rows.with_columns(pair=pl.col("order").cast(pl.Int64) * 2**31 + pl.col("sku"))
    position = np.argsort(rows["pair"].to_numpy(), kind="stable")
    pair = rows["pair"].to_numpy()[position]
    tied = np.flatnonzero((np.diff(pair, prepend=-1) == 0) | (np.diff(pair, append=-1) == 0))
    ties = position[tied]
    keys = [rows[name].to_numpy()[ties] for name in ("lot", *reversed(varying), "pair")]
    position[tied] = ties[np.lexsort(keys)]
    rows = rows[position]
    differs = pl.any_horizontal(pl.col(name) != pl.col(name).shift() for name in ("pair", *varying))
    starts = (differs | (pl.col("lot") < 0) | (pl.col("lot").shift() < 0)).fill_null(True)
    return rows.with_columns(line=starts.cast(pl.Int32).cum_sum() - 1)


def _encode_limits(book: RuleBook, lots: np.ndarray, current: Picks, free: np.ndarray) -> np.ndarray:
    """One for each warehouse, with the room of the tightest rule there; then the daily ones, with only their room."""
    limits = np.concatenate([np.zeros(book.sites, LIMIT), daily_limits(book)], dtype=LIMIT)
    limits["capacity"], limits["site"][: book.sites] = room_by_limit(book, free), np.arange(book.sites)
    held = sum_by(lots["limit"][current["lot"]], current["quantity"], book.sites) if book.resources.limits else 0
    limits["capacity"][: book.sites] = np.minimum(limits["capacity"][: book.sites] + held, NO_LIMIT)
    return limits


def room_by_limit(book: RuleBook, free: np.ndarray) -> np.ndarray:
    """`free` is by resource."""
    sites = np.min([np.full(book.sites, NO_LIMIT), *(pick(free, rows, NO_LIMIT) for rows in book.resources.of_site)], 0)
    return np.append(sites, free[book.resources.by_parcel])
