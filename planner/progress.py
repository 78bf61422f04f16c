"""What a running solve reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """What `on_progress` receives. Savings are in shipments, or in money under the cost objective.

    Attributes:
        stage: What the search is doing.
        saved: By the best plan so far.
        most_saved: By any plan, as proven. None until there is a bound.
        seconds: Since the start.
        seconds_left: None under a work limit.
        currency: Of the savings, where they are money and the snapshot names one.
    """

    stage: str
    saved: float = 0
    most_saved: float | None = None
    seconds: float = 0
    seconds_left: float | None = None
    currency: str = ""


COMPILING = "compiling"  # the stage of a first run, which does not count against the time limit
FIRST_RUN = "Compiling the solver. This happens once, takes about half a minute, and is outside the time limit."
QUICK_PLAN = "This is a quick first plan, made while the solver was compiled. Planning again finds more."
