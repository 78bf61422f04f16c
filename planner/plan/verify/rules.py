"""The rules that hold move by move and change by change. Stock and capacity are in `subsets`."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Decimal

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.plan.arrays import AT_ONCE, Flags, days, pick, sum_by
from planner.plan.columns import Columns
from planner.plan.effects import Effects
from planner.plan.tables import MONEY
from planner.plan.tally import EXACT

FAULTS = pl.Schema({"change_id": pl.Int32, "reason": pl.String, "order_id": pl.String, "message": pl.String})


def move_faults(columns: Columns, moves: pl.DataFrame) -> pl.DataFrame:
    """FAULTS: every rule that each move breaks, whatever the other moves do."""
    found = [FAULTS.to_frame()]
    for reason, broken, text in _move_rules(columns, moves):
        if broken.any():
            bad = moves.filter(broken)
            lines = columns.snapshot.lines.select("order_id", "sku")[bad["line"]]
            target = columns.snapshot.lots["warehouse"].gather(bad["to_lot"])
            message = pl.format("order {}, SKU {} to {}: {}", "order_id", "sku", "warehouse", pl.lit(text))
            rows = lines.with_columns(bad["change_id"], target)
            found.append(rows.select("change_id", pl.lit(reason).alias("reason"), "order_id", message=message))
    return pl.concat(found)


def _move_rules(columns: Columns, moves: pl.DataFrame) -> Iterator[tuple[str, Flags, str]]:
    snapshot, options = columns.snapshot, columns.options
    line, to_lot = moves["line"].to_numpy(), moves["to_lot"].to_numpy()
    lot, promise, new_date = columns.lot[line], columns.ship_by[line], days(moves["new_ship_by"])
    site, to_site = columns.site_of(lot), columns.lot_site[to_lot]
    arrived, arrives = columns.arrival_of(lot), columns.lot_arrives[to_lot]
    late, short = arrived > promise, pick(columns.lot_short, lot, 0) > 0

    yield "locked", snapshot.lines["locked"].gather(line).to_numpy(), "the order is locked"
    yield "rule", columns.lot_item[to_lot] != columns.item[line], "the lot holds another SKU"
    yield "rule", snapshot.lines["exact"].is_not_null().gather(line).to_numpy(), "a fractional line stays where it is"
    yield "stock_gone", (columns.lot_short[to_lot] > 0) & (to_lot != lot), "the lot is oversold"
    yield "rule", ~columns.is_open[to_site] & (to_site != site), "the warehouse takes no new lines"
    if options.repair:
        stays = columns.is_closed[to_site] & (to_site == site) & (to_lot != lot)
        yield "rule", stays, "a line at a closed warehouse keeps its lot or leaves"
    else:
        yield "rule", late, "the line is late, and only a repair moves it"
        yield "rule", short, "the line is on an oversold lot, and only a repair moves it"
    if snapshot.lanes is not None:
        yield "rule", columns.lane_of(line, to_site) < 0, "the warehouse has no lane to the order's zone"
        yield "rule", (site >= 0) & (columns.lane_of(line, site) < 0), "a line with no lane stays where it is"

    slower = columns.days_slower(line, to_site)
    date = np.where(new_date == AT_ONCE, promise, new_date)
    latest = promise
    if options.use_windows:
        window = np.maximum(days(snapshot.lines["ship_by_latest"].gather(line)), promise)
        latest = np.where(late | short, promise, window)
    yield "rule", (slower > 0) & (promise == AT_ONCE), "a line with no date takes no slower lane"
    yield "rule", (slower > 0) & (date > latest - slower), "the slower lane would reach the customer late"
    yield "rule", (slower == 0) & (date > latest), "the line may not wait that long"
    yield "rule", (slower == 0) & (date < promise), "the date is brought forward with no slower lane"
    if slower.any():
        yield "rule", (slower > 0) & (date < columns.today), "on the slower lane it would have to leave before today"
    yield "rule", (arrives > date) & (~late | (slower > 0)), "the stock arrives after the ship date"
    yield "rule", late & (arrives > arrived), "the late line would be later still"


def line_faults(columns: Columns, moves: pl.DataFrame) -> pl.DataFrame:
    """FAULTS of moves that do not add up: too many units, part of a first assignment, an order in two changes."""
    line, quantity, change = (moves[name].to_numpy() for name in ("line", "quantity", "change_id"))
    moved = sum_by(line, quantity, len(columns.order))[line]
    owner = np.zeros(columns.snapshot.order_count, np.int32)
    owner[columns.order[line]] = change
    rules = (
        (quantity <= 0, "has a move of no units"),
        (moved > columns.quantity[line], "moves more units than its line has"),
        ((columns.lot[line] < 0) & (moved < columns.quantity[line]), "gets a first warehouse for part of a line"),
        (owner[columns.order[line]] != change, "is in two changes"),
    )
    found = [FAULTS.to_frame()]
    for broken, text in rules:
        if broken.any():
            found.append(_order_faults(columns, change[broken], columns.order[line[broken]], "rule", text))
    return pl.concat(found)


def gain_faults(columns: Columns, effects: Effects) -> pl.DataFrame:
    """FAULTS of changes that do not gain enough by themselves, or that split an order when they may not."""
    options, changes = columns.options, effects.changes
    by_cost = options.objective is Objective.COST
    gain = pl.col("cost_saved") if by_cost else pl.col("shipments_saved").cast(MONEY)
    texts = {"cuts no cost" if by_cost else "saves no shipment": gain <= 0}
    if options.min_saving:
        least = min(options.min_saving, Decimal("1e18")).quantize(Decimal("1e-12"), ROUND_CEILING, EXACT)
        too_small = gain < pl.col("orders").cast(pl.Decimal(38, 0)) * pl.lit(least, MONEY)
        texts[f"saves less than {options.min_saving} for each order"] = (gain > 0) & too_small
    found = [
        changes.filter(pl.col("kind") == "saving", broken).select(
            "change_id", reason=pl.lit("no_gain"), order_id=pl.lit(None, pl.String), message=pl.lit(f"it {text}")
        )
        for text, broken in texts.items()
    ]
    if options.no_new_splits:
        split = effects.orders.filter(pl.col("shipments_after") > pl.col("shipments_before"))
        split = split.join(changes.filter(pl.col("kind") == "repair"), "change_id", "anti", maintain_order="left")
        change, order = split["change_id"].to_numpy(), split["order"].to_numpy()
        found.append(_order_faults(columns, change, order, "rule", "would be split further"))
    return pl.concat(found)


def _order_faults(columns: Columns, change: np.ndarray, order: np.ndarray, reason: str, text: str) -> pl.DataFrame:
    ids = columns.snapshot.lines["order_id"].gather(columns.order_starts[order])
    return pl.DataFrame({"change_id": change, "order_id": ids}).select(
        "change_id",
        pl.lit(reason).alias("reason"),
        "order_id",
        message=pl.format("order {} {}", "order_id", pl.lit(text)),
    )
