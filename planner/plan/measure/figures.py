"""The figures of a whole plan."""

from decimal import Decimal, localcontext
from typing import Any

import numpy as np
import polars as pl

from planner.plan.measure.effects import Effects
from planner.plan.measure.tally import EXACT, Tally, tally, total_cost
from planner.plan.measure.units import units_after
from planner.plan.model.tables import ORDERS
from planner.rules.book import RuleBook
from planner.vectors import dates


def tally_today(book: RuleBook, placements: pl.DataFrame) -> Tally:
    return tally(book, units_after(book, np.arange(book.snapshot.lines.height, dtype=np.int32), placements))


def count_figures(book: RuleBook, before: Tally, effects: Effects) -> tuple[pl.DataFrame, dict[str, Any]]:
    """ORDERS, and the fields of a Summary that follow from the moves. `lower_bound` is the trivial floor."""
    snapshot, changed, changes = book.snapshot, effects.orders, effects.changes
    after = before.shipments.copy()
    after[changed["order"].to_numpy()] = changed["shipments_after"].to_numpy()
    saved, assigned = int(changes["shipments_saved"].sum()), int(changes["lines_assigned"].sum())
    figures: dict[str, Any] = {
        "orders": snapshot.order_count,
        "lines": snapshot.lines.height,
        "shipments_before": int(before.shipments.sum()),
        "shipments_after": int(before.shipments.sum()) - saved,
        "shipments_saved": saved,
        "lower_bound": int(before.fewest.sum()) - _most_merges(book),
        "changes": changes.height,
        "orders_changed": changed.height,
        "orders_split_further": int((after > before.shipments).sum()),
        "split_orders_before": int((before.shipments > 1).sum()),
        "split_orders_after": int((after > 1).sum()),
        "dates_moved": int(changes["dates_moved"].sum()),
        "repairs": int((changes["kind"] == "repair").sum()),
        "lines_assigned": assigned,
        "lines_unassigned": snapshot.lines["lot"].null_count() - assigned,
        "shipments_added": _shipments_added(book, effects.placements),
        "problems": snapshot.problems.height,
    }
    for name, today, made_good in (
        ("late_units", before.late_units, changed["late_units_saved"]),
        ("late_days", before.late_days, changed["late_days_saved"]),
        ("closed_units", before.closed_units, changed["closed_units_saved"]),
        ("short_units", book.lot_short, changes["short_units_saved"]),
    ):
        figures |= {f"{name}_before": int(today.sum()), f"{name}_after": int(today.sum()) - int(made_good.sum())}
    with localcontext(EXACT):
        if before.cost is not None:
            cost, money = total_cost(book, before.cost), Decimal(changes["cost_saved"].sum())
            figures |= {"cost_before": cost, "cost_after": cost - money, "money_saved": money}
        elif book.options.saving_per_shipment is not None:
            figures["money_saved"] = book.options.saving_per_shipment * saved
        if "cost_saved_by_merging" in changes:
            figures["money_saved_by_merging"] = Decimal(changes["cost_saved_by_merging"].sum())
    if "money_saved" in figures:
        figures["currency"] = book.network.currency
    if before.distance is not None:
        whole, less = before.distance.sum(), (changes["distance_before"] - changes["distance_after"]).sum()
        figures |= {"distance_before": round(whole), "distance_after": round(whole - less)}
        figures["distance_unit"] = book.network.distance_unit
    counted = ("orders_delivered_later", "orders_delivered_sooner", "shipments_saved_by_merging")
    figures |= {name: int(changes[name].sum()) for name in counted if name in changes}

    starts = book.order_starts[:-1]
    unchanged = pl.repeat(None, len(starts), dtype=pl.Int32, eager=True)
    orders = pl.DataFrame({
        "order": np.arange(len(starts)),
        "order_id": snapshot.lines["order_id"].gather(starts),
        "first_line": starts,
        "lines": np.diff(book.order_starts),
        "ship_by": dates(np.minimum.reduceat(book.promised, starts)),
        "shipments_before": before.shipments,
        "shipments_after": after,
        "change_id": unchanged.scatter(changed["order"], changed["change_id"]),
    })  # fmt: skip
    return orders.cast(ORDERS), figures


def _most_merges(book: RuleBook) -> int:
    """The parcels that are saved if each recipient's orders go in one."""
    return 0 if book.party is None else int(((book.party >= 0) & (book.party != np.arange(len(book.party)))).sum())


def _shipments_added(book: RuleBook, placements: pl.DataFrame) -> int:
    if placements.is_empty():
        return 0
    lines = book.lines_of(np.unique(book.order[placements["line"].to_numpy()]))
    placed, unplaced = (tally(book, units_after(book, lines, made)) for made in (placements, placements.clear()))
    return int(placed.shipments.sum() - unplaced.shipments.sum())
