"""A change and its steps, in the order system's own ids. The journal stores them as they are."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from pydantic import BaseModel

Holdings = list[tuple[str, str, int]]  # of a whole order: line, location and units, sorted

MERGE_TAG = "planner-merge"


class Step(BaseModel):
    """One order goes from `before` to `after`."""

    number: int
    order: str
    name: str  # of the order
    text: str  # what moves, for people
    before: Holdings
    after: Holdings
    needs: list[int]  # the steps that free what it takes
    days_before: dict[str, date] = {}  # by line, if the step moves a ship date
    days_after: dict[str, date] = {}
    stays: bool = False  # the order only joins a merge, so the step checks it and moves nothing

    def lines(self) -> set[str]:
        return {line for line, _, _ in self.before}

    def moving(self) -> set[str]:
        """The lines that change their place."""
        return {line for line, _, _ in set(self.before) ^ set(self.after)}

    def inverse(self) -> "Step":
        sides = {"before": self.after, "after": self.before}
        return self.model_copy(update=sides | {"days_before": self.days_after, "days_after": self.days_before})


class Merge(BaseModel):
    """Orders of one recipient that are to share a parcel."""

    id: str
    orders: list[str]  # by name
    warehouse: str
    leaves_by: date | None

    @property
    def tag(self) -> str:
        return f"{MERGE_TAG}-{self.id}"

    @property
    def text(self) -> str:
        return f"{' + '.join(self.orders)} ship together from {self.warehouse}" + (
            f" by {self.leaves_by}" if self.leaves_by else ""
        )


class Change(BaseModel):
    plan: str
    number: int  # 0 for one that mends what an earlier change left
    approved: list[int]  # its own number or, for a salvaged one, those of the changes it came from
    steps: list[Step]
    saves: int  # parcels, as the order system will show them
    divisible: bool  # part of it is worth keeping if that saves parcels
    push: str = ""  # the id of the push that began it
    restores: bool = False  # it takes an order back to where it was, which needs no approval
    merges: list[Merge] = []
    saves_by_merging: int = 0  # further parcels, if the packers heed the marks

    def by_order(self) -> dict[str, list[Step]]:
        found: dict[str, list[Step]] = {}
        for step in self.steps:
            found.setdefault(step.order, []).append(step)
        return found


def holdings(units: Iterable[tuple[str, str, int]]) -> Holdings:
    total: dict[tuple[str, str], int] = {}
    for line, location, count in units:
        total[line, location] = total.get((line, location), 0) + count
    return sorted([(*place, count) for place, count in total.items() if count])


def totals(held: Holdings) -> Counter[str]:
    """The units of each line, wherever they are."""
    total = Counter[str]()
    for line, _, units in held:
        total[line] += units
    return total


def describe_move(units: int, sku: str, source: str, target: str, ship_by: date | str | None) -> str:
    way = f"at {source}" if source == target else f"from {source} to {target}"
    return f"{units} {sku} {way}" + (f" to ship by {ship_by}" if ship_by else "")
