"""What free stock is worth to the orders that are still to come."""

from typing import NamedTuple

import numpy as np

from planner.solver.parameters import LOOK_AHEAD
from planner.solver.runtime.jit import Floats, kernel


class Outlook(NamedTuple):
    """By lot, or empty. At least n later baskets will want its shelf with a chance of `chance` ** n."""

    chance: Floats
    grain: Floats  # the units that a basket takes
    beside: Floats  # free units of the shelf's other lots, which serve those baskets first


NO_OUTLOOK = Outlook(*np.zeros((3, 0)))


@kernel
def worth(outlook: Outlook, lot: int, free: int, units: int) -> float:
    """The parcels that later orders are expected to lose if these units are taken, of so many free ones."""
    if lot >= len(outlook.chance) or outlook.chance[lot] == 0:
        return 0.0
    chance, grain, there = outlook.chance[lot], outlook.grain[lot], free + outlook.beside[lot]
    missed = (chance ** (max(0.0, there - units) / grain) - chance ** (max(0.0, there) / grain)) * chance / (1 - chance)
    return LOOK_AHEAD.lost * missed
