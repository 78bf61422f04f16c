"""A source that can also move an order's lines. The one push loop does the rest."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import ClassVar, NamedTuple

from planner.errors import PlannerError, SourceError
from planner.sources.queue import Line, Queue, ShopSettings
from planner.sources.source import Pulled, Source
from planner.sources.tables import tabulate_queue

MOVED_KEY, MERGE_KEY = "planner_moved", "planner_merge"


class Refused(PlannerError):
    """The shop said no to a move. The message is the reason."""


class LostAnswer(SourceError):
    """A call that changes the shop got no clear answer, so it may or may not have been carried out."""


class Audit(NamedTuple):
    """What became of an order that changed while it was being moved.

    Attributes:
        shipped: The parcels that have left. 0 for an order that was cancelled.
        harm: What the move has left wrong, such as stock that was deducted twice. A sentence each, with the cure.
    """

    shipped: int
    harm: Sequence[str] = ()


class Mark(NamedTuple):
    """A sign on an order, for staff and shipping tools.

    Attributes:
        key: `planner_moved`, or `planner_merge` for orders that share a parcel. It names the note's field.
        note: A sentence.
        tags: Short words to filter on, where the system has tags.
    """

    key: str
    note: str
    tags: Sequence[str]


class Shop(Source):
    """An order system that can be read and changed. All ids are its own. Only the abstract methods are required.

    Attributes:
        whole_lines: Set it if a line cannot be divided over locations.
        move_checks_stock: Set it if `move` itself refuses, without fail, to take more than is free.
        address: Tells this shop from others of its kind. It is shown, so it holds no secret.
        push_id: Set by the push. Store it with each move and give it back as `Line.moved_by`, and two pushes that run
            at once will not both count a move.
    """

    Settings: ClassVar[type[ShopSettings]] = ShopSettings
    whole_lines: ClassVar[bool] = False
    move_checks_stock: ClassVar[bool] = False
    address: str = ""
    push_id: str = ""

    @abstractmethod
    def read(self) -> Queue:
        """Everything that is still to ship, with the stock."""

    @abstractmethod
    def read_order(self, order: str) -> list[Line]:
        """The lines of one order as `read` would give them now: none, if it has left the queue."""

    @abstractmethod
    def available(self, item: str, location: str) -> int | Decimal | None:
        """The free units now, or None if the item cannot be moved there."""

    @abstractmethod
    def move(self, lines: Sequence[tuple[Line, int]], location: str) -> None:
        """Move so many units of each line. They have one order, location and `parcel`.

        Raises:
            Refused: The shop said no.
            LostAnswer: It is not known whether it happened. Never just send such a call again.
        """

    def tidy(self, order: str, locations: Collection[str]) -> list[Line]:
        """Complete a move to these locations, which may have been cut short at any point. Returns `read_order`."""
        return self.read_order(order)

    def tidy_lines(self, order: str, locations: Collection[str], lines: Collection[str]) -> list[Line]:
        """As `tidy`, for a system that must know the ids of the lines that the order had when the move was planned."""
        return self.tidy(order, locations)

    def audit_order(self, order: str, lines: Collection[str]) -> Audit | None:
        """Asked when an order was shipped, cancelled or edited while these lines were moved. None: it is not known."""
        return None

    def mark_order(self, order: str, mark: Mark) -> None:
        """Leave a sign on the order. It may be called twice for one sign. Raise `Refused` if that is not allowed."""

    def set_ship_by(self, lines: Sequence[Line], day: date) -> None:
        """Give the parcel of these lines another ship date. It may be called twice. `push_sets_dates` needs it."""
        raise Refused("the shop has no ship date to set")

    def check_writable(self) -> None:
        """Raise `planner.SourceError` if it is known beforehand that moves would be refused."""

    def pull(self) -> Pulled:
        return tabulate_queue(self.read(), self.settings, whole_lines=self.whole_lines)
