"""What moves do to their orders and changes."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.plan.measure.merges import change_by_order, merge
from planner.plan.measure.tally import tally
from planner.plan.measure.units import joins, units_after
from planner.plan.model.result import MOVES
from planner.plan.model.tables import LOOK_AHEAD, MONEY
from planner.rules.book import RuleBook
from planner.vectors import Ints, dates, firsts, sum_by


class Effects(NamedTuple):
    orders: pl.DataFrame  # a row per changed order, sorted on `order`
    changes: pl.DataFrame  # a row per change, sorted on `change_id`
    placements: pl.DataFrame  # MOVES: where the figures before count the lines that have no warehouse


def first_assignments(book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame | None) -> pl.DataFrame:
    """The moves that today's count includes: where the lines that have no warehouse are first put."""
    first = moves.select(MOVES.names()).filter(book.lot[moves["line"].to_numpy()] < 0)
    if placements is not None and not placements.is_empty():
        unplaced = first.join(placements, on="line", how="anti", maintain_order="left")
        first = pl.concat([placements.select(MOVES.names()), unplaced])
    return first.with_columns(change_id=pl.lit(0, pl.Int32), new_ship_by=pl.lit(None, pl.Date))


def measure(book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame | None = None) -> Effects:
    """Measure each change as if it were the only one. A first assignment with no placement counts where it ends."""
    moves = moves.select(MOVES.names())
    first = first_assignments(book, moves, placements)
    change_of = change_by_order(book, moves)
    changed = np.flatnonzero(change_of >= 0)
    lines = book.lines_of(changed)
    before, after = (tally(book, units_after(book, lines, made)) for made in (first, moves))
    starts = np.flatnonzero(firsts(book.order[lines]))
    orders = pl.DataFrame({
        "order": changed.astype(np.int32),
        "change_id": change_of[changed],
        "shipments_before": before.shipments,
        "shipments_after": after.shipments,
        "late_units_saved": before.late_units - after.late_units,
        "late_days_saved": before.late_days - after.late_days,
        "closed_units_saved": before.closed_units - after.closed_units,
        "day": np.minimum.reduceat(book.promised[lines], starts),
    })  # fmt: skip
    if before.cost is not None and after.cost is not None:
        orders = orders.with_columns(cost_before=before.cost, cost_saved=before.cost - after.cost)
    if before.distance is not None and after.distance is not None:
        orders = orders.with_columns(distance_before=before.distance, distance_after=after.distance)
    if before.delivered is not None and after.delivered is not None:
        orders = orders.with_columns(delivered_before=dates(before.delivered), delivered_after=dates(after.delivered))
    changes = _with_journeys(_by_change(book, moves, orders), orders)
    if book.options.merge_recipients:
        changes = _with_merges(changes, merge(book, moves, change_of).gains)
    if "cost_saved" not in orders:
        rate = book.options.saving_per_shipment
        each = pl.Series([None if rate is None else format(rate, "f")], dtype=pl.String).cast(MONEY)
        changes = changes.with_columns(cost_saved=changes["shipments_saved"].cast(pl.Decimal(38, 0)) * each)
    if book.options.look_ahead:
        changes = changes.with_columns(_looking_ahead(book.options.objective))
    return Effects(orders, changes, first)


def _by_change(book: RuleBook, moves: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    line, quantity, change = (moves[name].to_numpy() for name in ("line", "quantity", "change_id"))
    size = int(change.max(initial=0)) + 1
    owner = orders["change_id"].to_numpy()
    ids = np.flatnonzero(np.bincount(owner, minlength=size))

    def total(name: str) -> Ints:
        return sum_by(owner, orders[name].to_numpy(), size)[ids]

    earliest = np.full(size, np.iinfo(np.int32).max, np.int32)
    np.minimum.at(earliest, owner, orders["day"].to_numpy())
    short_alone, short_in_turn = _shortage_relieved(book, moves, size)
    mended = total("late_units_saved") + total("closed_units_saved")
    repairs = book.options.repair & ((mended + short_alone[ids] > 0) | (total("late_days_saved") > 0))
    assigned = np.bincount(moves.filter(book.lot[line] < 0).unique("line")["change_id"], minlength=size)[ids]
    splits = (orders["shipments_after"] > orders["shipments_before"]).to_numpy()
    return pl.DataFrame({
        "change_id": ids.astype(np.int32),
        "kind": pl.Series(["saving", "assign", "repair"]).gather(np.where(repairs, 2, assigned > 0)),
        "orders": np.bincount(owner, minlength=size)[ids].astype(np.int32),
        "units": sum_by(change, quantity * ~joins(book, moves), size)[ids],
        "shipments_before": total("shipments_before"),
        "shipments_saved": total("shipments_before") - total("shipments_after"),
        "splits_further": sum_by(owner, splits, size)[ids] > 0,
        "dates_moved": sum_by(change, moves["new_ship_by"].is_not_null().to_numpy(), size)[ids].astype(np.int32),
        "units_repaired": mended + short_in_turn[ids],
        "short_units_saved": short_in_turn[ids],
        "late_days_saved": total("late_days_saved"),
        "lines_assigned": assigned.astype(np.int32),
        "ship_by": dates(earliest[ids]),
    })  # fmt: skip


def _with_journeys(changes: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """The money, distance and days of delivery, as far as the orders have them."""
    figures = [
        pl.sum(name) for name in ("cost_before", "cost_saved", "distance_before", "distance_after") if name in orders
    ]
    if "delivered_before" in orders:
        before, after = pl.col("delivered_before"), pl.col("delivered_after")
        later, sooner = ((after > before).sum().cast(pl.Int32), (after < before).sum().cast(pl.Int32))
        figures += [before.max(), after.max(), later.alias("orders_delivered_later")]
        figures.append(sooner.alias("orders_delivered_sooner"))
    return changes.join(orders.group_by("change_id").agg(figures), "change_id", "left", maintain_order="left")


def _with_merges(changes: pl.DataFrame, gains: pl.DataFrame) -> pl.DataFrame:
    gains = changes.select("change_id").join(
        gains.group_by("change_id").sum(), "change_id", "left", maintain_order="left"
    )
    shipments, cost, distance = (gains[name].fill_null(0) for name in ("shipments", "cost", "distance"))
    figures = {"shipments_saved": changes["shipments_saved"] + shipments, "shipments_saved_by_merging": shipments}
    if "cost_saved" in changes:
        figures |= {"cost_saved": changes["cost_saved"] + cost, "cost_saved_by_merging": cost}
    if "distance_after" in changes:
        figures["distance_after"] = changes["distance_after"] - distance
    return changes.with_columns(**figures)


def _looking_ahead(objective: Objective) -> pl.Expr:
    """`kind`, with its own for one order that gains nothing today and gets no more parcels."""
    gain = pl.col("cost_saved" if objective is Objective.COST else "shipments_saved")
    harmless = (pl.col("kind") == "saving") & (pl.col("orders") == 1) & (pl.col("shipments_saved") >= 0)
    return pl.when(harmless & (gain <= 0)).then(pl.lit(LOOK_AHEAD)).otherwise("kind").alias("kind")


def _shortage_relieved(book: RuleBook, moves: pl.DataFrame, size: int) -> tuple[Ints, Ints]:
    """The short units that each change makes good: on its own, and after the earlier changes."""
    source = book.lot[moves["line"].to_numpy()]
    leaves = (source >= 0) & (source != moves["to_lot"].to_numpy())
    leaves[leaves] = book.lot_short[source[leaves]] > 0
    if not leaves.any():
        return np.zeros(size, np.int64), np.zeros(size, np.int64)
    left, short = pl.col("quantity"), pl.col("short")
    relief = (
        moves.filter(leaves)
        .with_columns(lot=source[leaves], short=book.lot_short[source[leaves]])
        .group_by("lot", "short", "change_id")
        .agg(left.sum())
        .sort("change_id")
        .select(
            "change_id",
            alone=pl.min_horizontal(left, short),
            in_turn=pl.min_horizontal(left, (short - (left.cum_sum() - left).over("lot")).clip(0)),
        )
    )
    change, alone, in_turn = (column.to_numpy() for column in relief)
    return sum_by(change, alone, size), sum_by(change, in_turn, size)
