"""The small words of an explanation."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from planner.plan.plan import VerifiedPlan

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Dates:
    """Writes dates short. The year shows only where it is not the plan's."""

    year: int | None

    @classmethod
    def of(cls, plan: VerifiedPlan) -> "Dates":
        middle = (plan.changes if plan.summary.changes else plan.orders)["ship_by"].median()
        return cls(middle.year if isinstance(middle, date) else None)

    def __call__(self, day: date | None, blank: str = "at once") -> str:
        if day is None:
            return blank
        return f"{_MONTHS[day.month - 1]} {day.day}" + ("" if day.year == self.year else f" {day.year}")


def listed(names: Iterable[str], most: int = 3) -> str:
    """ "a", "a and b", "a, b and c", "a, b and 7 more". Each name counts once."""
    unique = list(dict.fromkeys(names))
    if len(unique) > most:
        unique[most - 1 :] = [f"{len(unique) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(unique[:-1]), *unique[-1:])))


def item(sku: str) -> str:
    """A bare number in a sentence would read as a quantity."""
    return sku if sku[:1].isalpha() else f"SKU {sku}"
