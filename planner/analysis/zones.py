"""How many parcels go to each of the carrier's zones, today and with the plan."""

import numpy as np
import polars as pl

from planner.analysis.flows import placements_of
from planner.geography.zones import zone_number
from planner.plan.measure.effects import first_assignments
from planner.plan.measure.units import units_after
from planner.plan.plan import VerifiedPlan
from planner.rules.book import RuleBook
from planner.vectors import Ints, classes, sum_by

ZONES = pl.Schema({"zone": pl.String, "before": pl.Int64, "after": pl.Int64})


def count_zones(plan: VerifiedPlan) -> pl.DataFrame:
    """ZONES, from near to far, by each lane's usual service. A null zone, last, has the parcels that have none."""
    book = plan.book
    if not (names := book.network.zone_names):
        return ZONES.to_frame()
    first, orders = first_assignments(book, plan.moves, placements_of(plan)), np.arange(plan.summary.orders)
    before = _by_zone(book, orders, first, orders)

    changed = np.unique(plan.moves["order"].to_numpy())
    own_first = first.filter(np.isin(book.order[first["line"].to_numpy()], changed))
    after = (
        before - _by_zone(book, changed, own_first, orders) + _by_zone(book, changed, plan.moves, _packed_with(plan))
    )
    rows = pl.DataFrame([[*names, None], before, after], ZONES, orient="col").filter(before + after > 0)
    ranks = pl.Series([None if name is None else zone_number(name) for name in rows["zone"]], dtype=pl.Int32)
    return rows.sort(pl.col("zone").is_null(), ranks, -pl.col("before"), "zone", nulls_last=True)


def _packed_with(plan: VerifiedPlan) -> Ints:
    """By order: the first of those that it merges with, or itself."""
    owner, merging = np.arange(plan.summary.orders), plan.merges.select("order", "change_id").unique("order")
    if (party := plan.book.party) is not None and merging.height:
        orders = merging["order"].to_numpy()
        group, first = classes(merging["change_id"].to_numpy(), party[orders])
        owner[orders] = orders[first[group]]
    return owner


def _by_zone(book: RuleBook, orders: Ints, moves: pl.DataFrame, owner: Ints) -> Ints:
    units, size = units_after(book, book.lines_of(orders), moves), len(book.network.zone_names) + 1
    packed = book.packer.pack(units, owner[book.order[units.line]])
    zone = book.network.zone[book.network.destination[packed.units.line], packed.site]
    return sum_by(np.where(zone < 0, size - 1, zone), packed.parcels, size)
