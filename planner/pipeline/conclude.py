"""Completes a plan's summary: its stages, why it stopped, and what its reader should know."""

from collections.abc import Iterator
from decimal import Decimal

from planner.choices import Objective
from planner.pipeline.plan import Plan
from planner.plan.measure.sizes import CORE_SHARE, Sizes, find_core, weigh_sizes
from planner.plan.measure.tally import EXACT
from planner.plan.model.result import SearchResult, Stage
from planner.plan.model.summary import Summary
from planner.rules.network import network_of
from planner.rules.network.services import TRANSIT_DAYS
from planner.solver.schedule.state import StageLog
from planner.text import counted, percent

LARGE_CHANGE = 100  # orders
MANY_CHANGES = 50  # more than a planner wants to read


def conclude(plan: Plan, found: SearchResult, log: dict[str, StageLog], unit: Decimal, seconds: float) -> Plan:
    summary = plan.summary
    stopped_by, sizes = summary.stopped_by, weigh_sizes(plan.changes, plan.options.objective)
    notes = [*summary.notes, *_notes(plan, log, sizes)]
    if found.repair_cut_short and (
        left := summary.late_units_after + summary.short_units_after + summary.closed_units_after
    ):
        notes.append(f"The repair was cut short, with {counted(left, 'unit')} still to mend. Raise the limit.")
    elif stopped_by != "interrupt" and summary.status == "optimal":
        stopped_by = "optimal"
    elif stopped_by == "optimal":
        stopped_by = "finished"  # an option has since dropped some of the best plan's changes
    stages = list(_stages(summary, log, unit))
    figures = (sizes._asdict() if sizes else {}) | {"cap_gave_up_at_most": _given_up(summary)}
    return plan.with_summary(stages=stages, seconds=round(seconds, 3), stopped_by=stopped_by, notes=notes, **figures)


def _given_up(summary: Summary) -> Decimal | None:
    if not summary.options.max_change_size:
        return None
    if summary.cost_after is not None and summary.cost_lower_bound is not None:
        return EXACT.subtract(summary.cost_after, summary.cost_lower_bound)
    return Decimal(summary.shipments_after - summary.lower_bound)


def _notes(plan: Plan, log: dict[str, StageLog], sizes: Sizes | None) -> Iterator[str]:
    summary, lanes = plan.summary, plan.snapshot.lanes
    searched = sum(stage.seconds for name, stage in log.items() if name != "changes")
    if summary.stopped_by == "time_limit" and (not summary.changes or not searched) and summary.status != "optimal":
        yield "The time limit left too little time to search after reading the files. Raise --time-limit."
    if plan.options.first_day is None and lanes is not None and lanes["transit_days"].n_unique() > 1:
        yield "Without --today, the earliest ship_by is taken as the first day on which a parcel can leave."
    if network_of(plan.snapshot).assumed_transit:
        yield (
            f"Transit times are assumed: {min(TRANSIT_DAYS)} to {max(TRANSIT_DAYS)} working days, by distance."
            " Give your own as transit_days under [shipping] in planner.toml."
        )
    by_cost = plan.options.objective is Objective.COST
    core = find_core(plan.changes) if by_cost and summary.changes >= MANY_CHANGES else None
    if core and core.min_saving > plan.options.min_saving and core.changes < summary.changes:
        yield (
            f"{CORE_SHARE:.0%} of the money is in {core.changes:,} of the {summary.changes:,} changes, with"
            f" {counted(core.orders, 'order')}. Solve with --min-saving {core.min_saving} to keep about those."
        )
    if sizes and sizes.largest_change_orders >= LARGE_CHANGE:
        yield (
            f"Change {sizes.largest_change_id} ties {sizes.largest_change_orders:,} orders together, and holds"
            f" {percent(sizes.share_in_largest_change, 1)} of the saving. Apply with --salvage, or solve with"
            " --max-change-size."
        )


def _stages(summary: Summary, log: dict[str, StageLog], unit: Decimal) -> Iterator[Stage]:
    """Stages that took turns are each listed once, with all that they gained. The last ends at the plan's figures."""
    by_cost = summary.options.objective is Objective.COST
    shipments, cost = summary.shipments_before, float(summary.cost_before or 0)
    for name, stage in log.items():
        shipments, cost = shipments - stage.parcels, cost - stage.cost * float(unit)
        if name == "changes":
            shipments, cost = summary.shipments_after, float(summary.cost_after or 0)
        seconds = round(stage.seconds, 3)
        yield Stage(name=name, seconds=seconds, shipments=shipments, cost=round(cost, 6) if by_cost else None)
