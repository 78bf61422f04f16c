"""The signs that a push leaves on orders, so that staff can see what it did."""

from datetime import UTC, datetime

from planner.sources.push.journal import DONE, STRANDED, Record
from planner.sources.shop import Mark, Refused, Shop
from planner.text import counted


class Marker:
    """A sign that the shop refuses stops nothing, and is reported."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._refusals: list[str] = []

    def mark_moved(self, record: Record) -> None:
        change = record.change
        origin = f"{change.plan}, change {', '.join(map(str, change.approved))}"
        for order, steps in change.by_order().items():
            if moves := [step.text for step in steps if record.state(step) in (DONE, STRANDED)]:
                note = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, {origin}: {'; then '.join(moves)}"
                self._mark(order, Mark("planner_moved", note, ["planner-moved"]))

    def notes(self) -> list[str]:
        if not self._refusals:
            return []
        orders = counted(len(self._refusals), "order")
        return [f"No mark on {orders}: {self._refusals[0]}. Set mark_orders = false in [source] to do without."]

    def _mark(self, order: str, mark: Mark) -> None:
        if self._shop.settings.mark_orders:
            try:
                self._shop.mark_order(order, mark)
            except Refused as refusal:
                self._refusals.append(str(refusal))
