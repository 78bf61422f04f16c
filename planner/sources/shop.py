"""A source that can also move an order's lines. The one push loop does the rest."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import ClassVar

from planner.errors import PlannerError, SourceError
from planner.sources.queue import Line, Queue, ShopSettings
from planner.sources.source import Pulled, Source
from planner.sources.tables import tabulate_queue


class Refused(PlannerError):
    """The shop said no to a move. The message is the reason."""


class LostAnswer(SourceError):
    """A call that changes the shop got no clear answer, so it may or may not have been carried out."""


class Shop(Source):
    """An order system that can be read and changed. All ids are its own.

    Attributes:
        whole_lines: Set it if a line cannot be divided over locations.
        address: Tells this shop from others of its kind. It is shown, so it holds no secret.
    """

    Settings: ClassVar[type[ShopSettings]] = ShopSettings
    whole_lines: ClassVar[bool] = False
    address: str = ""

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

    def check_writable(self) -> None:
        """Raise `planner.SourceError` if it is known beforehand that moves would be refused."""

    def pull(self) -> Pulled:
        return tabulate_queue(self.read(), self.settings, whole_lines=self.whole_lines)
