"""Completes a plan's summary: its stages, why it stopped, and what its reader should know."""

from collections.abc import Iterator
from decimal import Decimal

from planner.choices import Objective
from planner.pipeline.plan import Plan
from planner.plan.model.result import SearchResult, Stage
from planner.plan.model.summary import Summary
from planner.solver.schedule.state import StageLog
from planner.text import counted

LARGE_CHANGE = 100  # orders


def conclude(plan: Plan, found: SearchResult, log: dict[str, StageLog], unit: Decimal, seconds: float) -> Plan:
    summary = plan.summary
    stopped_by = summary.stopped_by
    notes = [*summary.notes, *_notes(plan, log)]
    if found.repair_cut_short and (
        left := summary.late_units_after + summary.short_units_after + summary.closed_units_after
    ):
        notes.append(f"The repair was cut short, with {counted(left, 'unit')} still to mend. Raise the limit.")
    elif stopped_by != "interrupt" and summary.status == "optimal":
        stopped_by = "optimal"
    elif stopped_by == "optimal":
        stopped_by = "finished"  # an option has since dropped some of the best plan's changes
    stages = list(_stages(summary, log, unit))
    return plan.with_summary(stages=stages, seconds=round(seconds, 3), stopped_by=stopped_by, notes=notes)


def _notes(plan: Plan, log: dict[str, StageLog]) -> Iterator[str]:
    summary, lanes = plan.summary, plan.snapshot.lanes
    searched = sum(stage.seconds for name, stage in log.items() if name != "changes")
    if summary.stopped_by == "time_limit" and (not summary.changes or not searched) and summary.status != "optimal":
        yield "The time limit left too little time to search after reading the files. Raise --time-limit."
    if plan.options.today is None and lanes is not None and lanes["transit_days"].n_unique() > 1:
        yield "Without --today, the earliest ship_by is taken as the first day on which a parcel can leave."
    if summary.changes and (size := plan.changes["orders"].top_k(1).item()) >= LARGE_CHANGE:
        change = plan.changes["orders"].arg_max() or 0
        yield f"Change {change + 1} ties {size:,} orders together. It is approved, and goes stale, as a whole."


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
