"""Where the review stands, in a line. Each function gives its wordings from the longest to the shortest."""

from rich.text import Text

from planner.choices import Objective
from tui.model.review import Review
from tui.theme import GOOD, MUTED, NOTICE
from tui.views.charts import meter
from tui.views.marks import dotted, mark, typed


def approved_saving(review: Review, tag: str) -> list[Text]:
    summary, totals = review.plan.summary, review.totals
    parcels = Text.assemble((f"{totals.shipments_saved:,}", "bold"), (f" of {summary.shipments_saved:,}", MUTED))
    shipments = Text.assemble(parcels, (" shipments", MUTED))
    share, figures = totals.shipments_saved / (summary.shipments_saved or 1), [shipments, shipments, parcels]
    if summary.money_saved is not None and totals.money_saved is not None:
        whole = (f" of {review.amounts.money(summary.money_saved)}", MUTED)
        cost = Text.assemble((review.amounts.money(totals.money_saved), "bold"), whole)
        figures[0] = Text.assemble(shipments, (" and ", MUTED), cost)
        if summary.money_saved > 0 or summary.options.objective is Objective.COST:
            share = float(totals.money_saved / (summary.money_saved or 1))
            figures[1:] = cost, Text.assemble((f"{totals.money_saved:,.2f}", "bold"), whole)

    def worded(figure: Text, cells: int) -> Text:
        gauge = meter([(max(share, 0), GOOD)], cells).append(" ") if cells else Text()
        return Text.assemble(gauge, figure, (" saved", MUTED))

    name = [Text(tag, NOTICE)] if tag else []
    longest = dotted([*name, typed(review.folder.name, MUTED), worded(figures[0], 24)])
    forms = ((figures[0], 12), (figures[0], 0), (figures[1], 12), (figures[1], 0), (figures[2], 0))
    return [longest, *(dotted([*name, worded(*form)]) for form in forms), *name]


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
