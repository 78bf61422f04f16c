"""A plan as an xlsx workbook."""

from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from planner.analysis.flows import count_flows, count_loads, moves_made
from planner.analysis.report.prose import RESTOCK_ASSUMPTIONS, bound_sentence, rough, yearly_assumptions
from planner.analysis.report.sheets import Sheets
from planner.analysis.restock import advise
from planner.analysis.wording import Reach, by_merging
from planner.analysis.yearly import Assumptions, estimate_year
from planner.analysis.zones import count_zones
from planner.plan.model.tables import CHANGE_FIGURES
from planner.plan.plan import VerifiedPlan
from planner.plan.storage.csv_files import MOVE_COLUMNS, merge_rows, with_extras
from planner.schema.snapshot import assumed

RESTOCK_ROWS = 200


def write_workbook(plan: VerifiedPlan, assumptions: Assumptions, file: BinaryIO) -> None:
    changes, flows = _changes(plan), count_flows(plan)
    tables = {
        "Changes": changes,
        "Moves": _moves(plan, changes),
        "Warehouses": count_loads(plan, flows),
        "Flows": flows,
        "Restock": advise(plan, RESTOCK_ROWS),
    }
    if (zones := count_zones(plan)).height:
        tables["Zones"] = zones
    if plan.merges.height:
        tables["Merges"] = merge_rows(plan.merges)
    if plan.problems.height:
        tables["Problems"] = plan.problems
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        sheets = Sheets(book, assumptions.currency)
        sheets.add_facts("Summary", _facts(plan, changes, assumptions))
        for name, table in tables.items():
            sheets.add_table(name, table)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


def _changes(plan: VerifiedPlan) -> pl.DataFrame:
    """A column that is blank or zero throughout is left out."""
    changes = plan.changes.with_columns(decision=pl.lit("pending"), reviewer=None, decided_utc=None)
    if plan.folder:
        decided = plan.decisions.table()
        changes = plan.changes.with_columns(
            decided["decision"], decided["reviewer"], decided_utc=decided["at"].dt.strftime("%F %T")
        )

    def used(*names: str) -> list[str]:
        return [name for name in names if name in changes and any(changes[name])]

    return changes.select(
        "change_id", "decision", "kind", "needs", "shipments_saved", *used("cost_saved"), "orders", "units", "ship_by",
        *used("splits_further", "dates_moved", "units_repaired", "late_days_saved", "lines_assigned", "expected_gain"),
        *used(*CHANGE_FIGURES), *used("reviewer", "decided_utc"), "warehouses", "order_ids",
    )  # fmt: skip


def _moves(plan: VerifiedPlan, changes: pl.DataFrame) -> pl.DataFrame:
    moves = moves_made(plan).join(changes.select("change_id", "decision"), on="change_id", maintain_order="left")
    table = moves.select(
        "change_id", "decision", *MOVE_COLUMNS, *(["new_ship_by"] if plan.summary.dates_moved else []),
        row=plan.snapshot.lines["row"].gather(moves["line"]),
    )  # fmt: skip
    return with_extras(table, plan.snapshot, moves["line"])


def _facts(plan: VerifiedPlan, changes: pl.DataFrame, assumptions: Assumptions) -> dict[str, list[tuple[str, Any]]]:
    summary, year = plan.summary, estimate_year(plan.summary, assumptions)
    unit = f" ({assumptions.currency})" if assumptions.currency else ""
    yearly_unit = f" ({year.currency})" if year.currency else ""
    reach, (merged, merged_money) = Reach.of(summary), by_merging(summary)
    result = [
        ("Orders", summary.orders),
        ("Shipments today", summary.shipments_before),
        ("Shipments with the plan", summary.shipments_after),
        ("Shipments saved", summary.shipments_saved),
        ("Fewest shipments possible (proven lower bound)", summary.lower_bound),
        (f"Cost today{unit}", summary.cost_before),
        (f"Cost with the plan{unit}", summary.cost_after),
        (f"Least cost possible, proven lower bound{unit}", reach.least if reach.by_cost else None),
        (f"Money saved{unit}", summary.money_saved),
        ("Of the shipments saved, by merging: real only if the packers do merge", merged or None),
        (f"Of the money saved, by merging{unit}", merged_money or None),
        (f"Distance that parcels travel today ({summary.distance_unit})", summary.distance_before),
        (f"Distance with the plan ({summary.distance_unit})", summary.distance_after),
        ("Orders delivered later", summary.orders_delivered_later),
        ("Orders delivered sooner", summary.orders_delivered_sooner),
        ("Orders changed", summary.orders_changed),
        ("Orders split further", summary.orders_split_further),
    ]
    for name in ("late", "short", "closed"):
        if before := getattr(summary, f"{name}_units_before"):
            label = "Units at closed sites" if name == "closed" else f"{name.title()} units"
            result += [(f"{label} today", before), (f"{label} with the plan", getattr(summary, f"{name}_units_after"))]
    states = ("approved", "rejected", "pending")
    return {
        "Fulfillment plan": [
            *(fact for fact in result if fact[1] is not None),
            (bound_sentence(summary, assumptions.currency), None),
            *((f"Check this first. {sentence}", None) for sentence in assumed(plan.problems)),
        ],
        "Review": [(f"Changes {state}", int((changes["decision"] == state).sum())) for state in states],
        "Yearly estimate": [
            (f"Low{yearly_unit}", int(rough(year.money[0]))),
            (f"High{yearly_unit}", int(rough(year.money[1]))),
            *((sentence, None) for sentence in yearly_assumptions(summary, year)),
        ],
        "What the Restock sheet assumes": [(sentence, None) for sentence in RESTOCK_ASSUMPTIONS],
    }
