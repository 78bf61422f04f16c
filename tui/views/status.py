"""Where the review stands, in a line. Each function gives its wordings from the longest to the shortest."""

from decimal import Decimal

from rich.text import Text

from planner.analysis.wording import money
from planner.choices import Objective
from tui.model.review import Review
from tui.theme import GOOD, MUTED, NOTICE
from tui.views.charts import meter
from tui.views.marks import dotted, mark, typed


def approved_saving(review: Review, tag: str) -> list[Text]:
    summary, totals = review.plan.summary, review.totals
    if summary.options.objective is Objective.COST and summary.money_saved is not None:
        share = float((totals.money_saved or 0) / (summary.money_saved or 1))
        done, rest, unit = money(totals.money_saved or Decimal()), money(summary.money_saved), ""
    else:
        share = totals.shipments_saved / (summary.shipments_saved or 1)
        done, rest, unit = f"{totals.shipments_saved:,}", f"{summary.shipments_saved:,}", " shipments"

    def saved(unit: str, cells: int) -> Text:
        gauge = meter([(max(share, 0), GOOD)], cells).append(" ") if cells else Text()
        return Text.assemble(gauge, (done, "bold"), (f" of {rest}{unit} saved", MUTED))

    name = [Text(tag, NOTICE)] if tag else []
    longest = dotted([*name, typed(review.folder.name, MUTED), saved(unit, 24)])
    return [longest, *(dotted([*name, saved(*form)]) for form in ((unit, 12), (unit, 0), ("", 0))), *name]


def progress(review: Review) -> list[Text]:
    totals = review.totals
    pushed = sum(own.outcome in ("pushed", "in_part") for own in review.pushed.values())
    return [
        dotted([
            *([Text.assemble(mark("pushed"), f" {pushed:,}{yes and ' pushed'}")] if pushed else []),
            Text.assemble(mark("approved"), f" {totals.approved:,}{yes}"),
            Text.assemble(mark("rejected"), f" {totals.rejected:,}{no}"),
            f"{totals.pending:,} {left}",
        ])
        for yes, no, left in ((" approved", " rejected", "undecided"), ("", "", "left"))
    ]  # fmt: skip
