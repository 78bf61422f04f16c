"""Numbers as readers see them. The summary, the review and the report all word them here, so they round alike."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext
from typing import NamedTuple

from planner.choices import Objective
from planner.plan.measure.tally import EXACT
from planner.plan.model.summary import Summary
from planner.text import counted, percent

IF_MERGED = "if the packers do merge"
_CENT = Decimal("0.01")
_COLUMNS_NAMED = 6


def money(amount: Decimal | float, currency: str = "", decimals: int = 2) -> str:
    """A currency of letters follows the amount; a symbol leads it."""
    digits = f"{abs(amount):,.{decimals}f}"
    text = f"{digits}\N{NO-BREAK SPACE}{currency}" if currency.rstrip(".").isalpha() else currency + digits
    return f"\N{MINUS SIGN}{text}" if amount < 0 else text


def plainly(text: str) -> str:
    """For a terminal or a pipe, whose encoding may lack the typographer's signs."""
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")


@dataclass(frozen=True)
class Amounts:
    """Writes a plan's money and distances with their units."""

    currency: str = ""
    distance_unit: str = ""

    @classmethod
    def of(cls, summary: Summary) -> "Amounts":
        return cls(summary.currency or "", summary.distance_unit or "")

    def money(self, amount: Decimal) -> str:
        return money(amount, self.currency)

    def distance(self, length: float) -> str:
        return f"{length:,.0f}\N{NO-BREAK SPACE}{self.distance_unit}"

    def saving(self, parcels: int, saved: Decimal | None, noun: str = "shipment") -> str:
        """ "3 shipments and 12.40 USD"."""
        return counted(parcels, noun) + ("" if saved is None else f" and {self.money(saved)}")


NO_BOUND = "no useful bound is known yet; a longer search may find one"


class Reach(NamedTuple):
    """What the plan minimises, in parcels or in money. The bound is rounded outwards, so that it stays a proof."""

    by_cost: bool
    before: Decimal
    after: Decimal
    least: Decimal
    most_saved: Decimal
    rivals: str  # the plans that the bound speaks of, as in "no plan saves more"

    @classmethod
    def of(cls, summary: Summary) -> "Reach":
        options = summary.options
        rivals = "no plan" + " with steps" * options.one_at_a_time + " that repairs as much" * options.repair
        if options.objective is not Objective.COST:
            before, after, least = map(
                Decimal, (summary.shipments_before, summary.shipments_after, summary.lower_bound)
            )
            return cls(False, before, after, least, before - least, rivals)
        assert summary.cost_before is not None and summary.cost_after is not None
        before, after, least = summary.cost_before, summary.cost_after, summary.cost_lower_bound or Decimal(0)
        if summary.status == "optimal":
            return cls(True, before, after, after, before - after, rivals)
        with localcontext(EXACT):
            most = (before - least).quantize(_CENT, ROUND_CEILING)
            return cls(True, before, after, least.quantize(_CENT, ROUND_FLOOR), most, rivals)

    @property
    def saved(self) -> Decimal:
        return self.before - self.after

    @property
    def known(self) -> bool:
        """Whether the bound says more than that a bill cannot fall below nothing."""
        return self.least != 0 or self.least == self.after

    @property
    def left(self) -> Decimal:
        """The most that another plan could save beyond this one."""
        with localcontext(EXACT):
            return (self.most_saved - self.saved).quantize(_CENT if self.by_cost else Decimal(1), ROUND_CEILING)

    @property
    def share(self) -> str:
        return percent(self.saved, self.most_saved)


def less_or_more(before: float | Decimal, after: float | Decimal) -> str:
    """ "4.1% less"."""
    if before == after:
        return "the same"
    word = "less" if after < before else "more"
    return f"{percent(abs(float(after) - float(before)), before)} {word}" if before else word


def deliveries(later: int, sooner: int) -> str:
    """ "no order later, 12 sooner"."""
    return f"{counted(later, 'order') if later else 'no order'} later, {f'{sooner:,}' if sooner else 'none'} sooner"


def without_merging(summary: Summary) -> tuple[int, Decimal | None]:
    """The shipments and the money that the plan saves even if every order is packed by itself."""
    shipments, saved = summary.shipments_saved - (summary.shipments_saved_by_merging or 0), summary.money_saved
    return shipments, None if saved is None else saved - (by_merging(summary)[1] or 0)


def by_merging(summary: Summary) -> tuple[int, Decimal | None]:
    """The shipments and the money that it saves on top of that."""
    shipments, rate = summary.shipments_saved_by_merging or 0, summary.options.saving_per_shipment
    if summary.cost_before is None and rate is not None:
        return shipments, shipments * rate
    return shipments, summary.money_saved_by_merging


def unread(summary: Summary) -> str:
    """The columns that were not read, by file."""
    columns, files = summary.unread_columns or [], dict[str, list[str]]()
    for column in columns[:_COLUMNS_NAMED]:
        file, _, header = column.partition(": ")
        files.setdefault(file, []).append(header)
    named, more = "; ".join(f"{', '.join(own)} in {file}" for file, own in files.items()), columns[_COLUMNS_NAMED:]
    return named + f"; and {len(more):,} more, which `planner check` lists" * bool(more)


def barred_sites(summary: Summary) -> str:
    """What the warehouses of `closed_units_before` are. Only a plan of format 2 can have restrictions."""
    return "closed" if summary.format_version == 1 else "closed or barred"
