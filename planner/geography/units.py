"""Units of weight, length and distance, with their usual spellings."""

import re
from fractions import Fraction
from typing import NamedTuple


class Measure(NamedTuple):
    name: str
    sizes: dict[str, Fraction]  # of each unit, exactly, in one of them
    spellings: dict[str, str]  # a pattern for each unit

    def unit(self, text: str) -> str | None:
        """`Lbs.` is `lb`."""
        word = text.strip(" .").casefold()
        return next((unit for unit, pattern in self.spellings.items() if re.fullmatch(pattern, word)), None)

    def unit_in(self, header: str) -> str | None:
        """The unit that a header such as `Weight (kg)` or `WeightLbs` names, if it names just one."""
        words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
        found = {self.unit(word) for word in words} - {None}
        if len(found) > 1:
            found.discard("in")  # as in "Length in cm"
        return found.pop() if len(found) == 1 else None

    def factor(self, source: str | None, target: str | None) -> Fraction:
        """1 if either unit is not known."""
        return self.sizes[source] / self.sizes[target] if source and target else Fraction(1)

    @property
    def choices(self) -> str:
        *others, last = self.sizes
        return f"{', '.join(others)} or {last}"


_POUND = Fraction("453.59237")
WEIGHT = Measure(
    "weight",
    {"g": Fraction(1), "kg": Fraction(1000), "oz": _POUND / 16, "lb": _POUND},
    {
        "g": "gr?|grm|gramm?[eio]?s?",
        "kg": "kgs?|kgm|kilos?|kilogramm?e?s?",
        "oz": "ozs?|onz|ounces?",
        "lb": "lbs?|lbr|pounds?",
    },
)
LENGTH = Measure(
    "length",
    {"mm": Fraction(1), "cm": Fraction(10), "m": Fraction(1000), "in": Fraction("25.4")},
    {"mm": "mm|millimet(er|re)s?", "cm": "cm|centimet(er|re)s?", "m": "m|met(er|re)s?", "in": "in|inch(es)?"},
)
DISTANCE = Measure(
    "distance", {"mi": Fraction("1.609344"), "km": Fraction(1)}, {"mi": "mi|miles?", "km": "km|kilomet(er|re)s?"}
)
