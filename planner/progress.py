"""What a running solve reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Savings are in shipments, or in money under the cost objective."""

    stage: str
    saved: float = 0
    most_saved: float | None = None  # proven; None until there is a bound
    seconds: float = 0  # since the start
    seconds_left: float | None = None  # None under a work limit


COMPILING = "compiling"  # the stage of a first run, which does not count against the time limit
