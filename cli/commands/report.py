"""planner report"""

from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from planner.text import visible

_YEARLY = "Yearly estimate"


def report(
    plan: Annotated[Path, typer.Argument(help="The plan's folder.", metavar="[PLAN]")] = Path("plan"),
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="An .html page for a manager, or an .xlsx workbook of the changes.")
    ] = Path("report.html"),
    currency: Annotated[str, typer.Option(metavar="SIGN", help="As $ or EUR. Default: the plan's own.")] = "",
    queues_per_year: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How often the queue is all new orders. Default: 182 to 365.", rich_help_panel=_YEARLY
        ),
    ] = None,
    saving_per_shipment: Annotated[
        float | None,
        typer.Option(
            metavar="AMOUNT", help="Default: the plan's own costs, else US$1 to US$2.", rich_help_panel=_YEARLY
        ),
    ] = None,
) -> None:
    """Write a report on a plan, as a web page or a workbook."""
    from planner.analysis.report.write import write_report
    from planner.analysis.yearly import Assumptions
    from planner.pipeline.plan import Plan

    rate = None if saving_per_shipment is None else Decimal(str(saving_per_shipment))
    assumptions = Assumptions(queues_per_year, rate, currency)
    write_report(Plan.open(plan), out, assumptions)
    print(f"Wrote {visible(str(out))}")
