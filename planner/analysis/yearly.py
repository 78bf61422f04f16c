"""What a year of plans like this one would save, worked out as in the paper's §5.3."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from planner.errors import InputError
from planner.plan.model.summary import Summary

PAPER_QUEUES = (182, 365)  # a queue holds one or two days of orders
PAPER_RATES = (Decimal(1), Decimal(2))  # US dollars per shipment


@dataclass(frozen=True)
class Assumptions:
    """What the user knows better than the paper."""

    queues_per_year: int | None = None
    saving_per_shipment: Decimal | None = None
    currency: str = ""  # of the lanes and of any saving per shipment

    def __post_init__(self) -> None:
        if self.queues_per_year is not None and not 1 <= self.queues_per_year <= 100_000:
            raise InputError("the queues per year must be from 1 to 100,000")
        rate = self.saving_per_shipment
        if rate is not None and not (rate.is_finite() and 0 <= rate <= 1_000_000):
            raise InputError("the saving per shipment must be from 0 to 1,000,000")


@dataclass(frozen=True)
class Yearly:
    """Each pair is a low and a high estimate, which are equal where nothing had to be assumed."""

    queues: tuple[int, int]
    queues_given: bool
    basis: Literal["given", "lanes", "paper"]  # of the money
    rates: tuple[Decimal, Decimal] | None  # per shipment; None with lanes
    currency: str
    per_queue: tuple[Decimal, Decimal]
    shipments: tuple[int, int]
    money: tuple[Decimal, Decimal]


def estimate_year(summary: Summary, assumptions: Assumptions) -> Yearly:
    """Money comes from the rate given here, else the plan's lanes, else the plan's own rate, else the paper's."""
    given, rate = assumptions.queues_per_year, assumptions.saving_per_shipment
    queues = (given, given) if given else PAPER_QUEUES
    saved = summary.shipments_saved
    basis: Literal["given", "lanes", "paper"]
    if rate is None and summary.cost_before is not None and summary.money_saved is not None:
        basis, rates, per_queue = "lanes", None, (summary.money_saved, summary.money_saved)
    else:
        rate = summary.options.saving_per_shipment if rate is None else rate
        basis, rates = ("paper", PAPER_RATES) if rate is None else ("given", (rate, rate))
        per_queue = (saved * rates[0], saved * rates[1])
    return Yearly(
        queues=queues,
        queues_given=bool(given),
        basis=basis,
        rates=rates,
        currency="US$" if basis == "paper" else assumptions.currency,
        per_queue=per_queue,
        shipments=(saved * queues[0], saved * queues[1]),
        money=(per_queue[0] * queues[0], per_queue[1] * queues[1]),
    )
