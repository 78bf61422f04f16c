"""What differs between a push in single steps and one in transactions. `Push` does the rest for both."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from planner.execution.apply import Applied
from planner.schema.snapshot import Snapshot
from planner.sources.change import Change
from planner.sources.pull import Pull
from planner.sources.push.journal import Journal, Record

IsApproved = Callable[[Change], bool]


class Listed(NamedTuple):
    unfit: dict[str, str]  # by name, the orders that cannot be moved as planned, with the reason
    work: Callable[[], list[Change]]  # without their changes. It takes long to write out, and is not always wanted.


@dataclass
class Context:
    """Of one push. A record goes into `records` as soon as it is begun."""

    name: str  # of the order system
    journal: Journal
    pull: Callable[[], Pull]
    stop: threading.Event
    on_step: Callable[[], None] = lambda: None
    records: list[Record] = field(default_factory=list)


class Carrier(ABC):
    """Carries changes out in one order system.

    Attributes:
        stepwise: Whether it moves one order at a time.
        marks_merges: Whether it can tell the packers which orders share a parcel.
    """

    stepwise: bool
    marks_merges: bool

    def __init__(self, context: Context) -> None:
        self.context = context

    @abstractmethod
    def check_writable(self) -> None:
        """Raise SourceError if it is known beforehand that nothing can be changed."""

    @abstractmethod
    def list_work(self, planned: Snapshot, fresh: Pull, applied: Applied, plan_id: str) -> Listed:
        """`applied` was checked against `fresh`. The work that is written out last is what `run` will be given."""

    @abstractmethod
    def batches(self, work: list[Change]) -> Iterable[list[Change]]:
        """Between two of them the push can stop, and approvals are read again."""

    @abstractmethod
    def run(self, changes: list[Change]) -> bool:
        """Says whether the round can go on."""

    @abstractmethod
    def resume(self, records: list[Record], is_approved: IsApproved) -> None:
        """Bring to an end what an earlier push left unfinished."""

    @abstractmethod
    def end_round(self) -> None:
        """After the last batch."""

    @abstractmethod
    def find_mends(self, is_approved: IsApproved) -> list[Change]:
        """For orders that a push has left worse off."""

    @abstractmethod
    def notes(self) -> Sequence[str]:
        """Warnings, a sentence each."""
