"""A task's count of work and its random numbers. Together they make a run repeatable."""

from typing import Annotated, Any

import numpy as np

from planner.solver.runtime.jit import kernel, record

METER = record(work="i8", limit="i8", random="u8")
Meter = Annotated[Any, METER, 1]  # one record; another thread ends the task by lowering its limit

TICKS = 10**8  # in one unit of the work limit: very roughly a second of one core
UNLIMITED = 2**62


def new_meter(seed: int, limit: int = UNLIMITED) -> Meter:
    meter = np.zeros(1, METER)
    meter[0] = (0, limit, np.random.default_rng(seed).integers(2**63))
    return meter


def has_time(meter: Meter) -> bool:
    """`running`, for Python."""
    return bool(meter["work"][0] < meter["limit"][0])


@kernel
def running(meter: Meter) -> bool:
    return meter[0].work < meter[0].limit


@kernel
def uniform(meter: Meter) -> float:
    """A number in [0, 1), from the high bits of a linear congruential generator."""
    meter[0].random = meter[0].random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (meter[0].random >> np.uint64(11)) / 2.0**53


@kernel
def below(meter: Meter, count: int) -> int:
    return int(uniform(meter) * count)
