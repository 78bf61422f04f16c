"""The sentences that the page and the workbook share."""

from decimal import Decimal

from planner.analysis.wording import NO_BOUND, Reach, money
from planner.analysis.yearly import Yearly
from planner.plan.model.summary import Summary
from planner.text import counted

RESTOCK_ASSUMPTIONS = (
    "The units are extra stock, on hand now, and every change of the plan is made. Unless the plan is proven best, a"
    " longer search may remove some of these splits without them.",
    "An order counts when this SKU is all that keeps one of its parcels from joining another. No order, free unit or"
    " warehouse space is counted twice, so the rows add up. Planning again with the new stock may save more.",
    "It counts parcels in this queue. It leaves out the cost of buying or moving stock, and it is not a forecast:"
    " act on the SKUs that return in report after report.",
)


def span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def rough(amount: Decimal | int) -> Decimal:
    """Two significant digits, which is all that an estimate has."""
    return Decimal(format(Decimal(amount), ".2g"))


def yearly_assumptions(summary: Summary, year: Yearly) -> list[str]:
    if year.queues_given:
        queues = f"The queue is replaced by new orders {counted(year.queues[0], 'time')} a year, as you gave."
    else:
        queues = "The queue is replaced by new orders every one or two days, as in the study by Xu and others."
    if year.rates is None:
        rate = "Money is counted with your shipping and handling costs."
    else:
        rate = f"A parcel saved is worth {span(*(money(rate, year.currency) for rate in year.rates))}"
        rate += ", as you gave." if year.basis == "given" else ": that study's estimate from 2007 rates, not yours."
    return [
        f"{queues} Planning the same orders more often does not multiply the saving.",
        rate,
        "This queue is typical of the year, and every change is approved and carried out at no cost of its own.",
        *(["The packers merge every order that the plan merges."] if summary.shipments_saved_by_merging else []),
        *(["Repairs are counted too, though they may be a one-off."] if summary.repairs else []),
    ]


def bound_sentence(summary: Summary, currency: str) -> str:
    reach = Reach.of(summary)
    rivals = reach.rivals.capitalize()
    if reach.by_cost:
        if summary.status == "optimal":
            return f"This plan is proven best. {rivals} can cost less under the same rules."
        if not reach.known:
            return f"{NO_BOUND.capitalize()}."
        return (
            f"{rivals} can cost less than {money(reach.least, currency)} under the same rules, so at most"
            f" {money(reach.left, currency)} more could be saved. That limit is proven, and may be out of reach."
        )
    if summary.status == "optimal":
        return f"This plan is proven best. {rivals} can ship fewer parcels under the same rules."
    return (
        f"{rivals} can ship fewer than {counted(summary.lower_bound, 'parcel')} under the same rules, so at most"
        f" {summary.shipments_after - summary.lower_bound:,} more could be saved. That limit is proven, and may be out"
        " of reach."
    )
