"""The signs that a push leaves on orders, so that staff can see what it did."""

from datetime import UTC, datetime

from planner.sources.change import MERGE_TAG, Change
from planner.sources.push.journal import DONE, STRANDED, Record
from planner.sources.shop import MERGE_KEY, MOVED_KEY, Mark, Refused, Shop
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
            if moves := [step.text for step in steps if record.state(step) in (DONE, STRANDED) and not step.stays]:
                note = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, {origin}: {'; then '.join(moves)}"
                self._mark(order, Mark(MOVED_KEY, note, ["planner-moved"]))

    @property
    def marks(self) -> bool:
        return self._shop.settings.mark_orders and type(self._shop).mark_order is not Shop.mark_order

    def mark_merges(self, change: Change) -> bool:
        """Of a change that was made whole. Says whether each of its merges is marked."""
        for order, (step, *_) in change.by_order().items():
            if merges := [merge for merge in change.merges if step.name in merge.orders]:
                note = "; ".join(f"{merge.tag}: {merge.text}" for merge in merges)
                if not self._mark(order, Mark(MERGE_KEY, note, [MERGE_TAG, *(merge.tag for merge in merges)])):
                    return False
        return True

    def notes(self) -> list[str]:
        if not self._refusals:
            return []
        orders = counted(len(self._refusals), "order")
        return [f"No mark on {orders}: {self._refusals[0]}. Set mark_orders = false in [source] to do without."]

    def _mark(self, order: str, mark: Mark) -> bool:
        try:
            if self.marks:
                self._shop.mark_order(order, mark)
        except Refused as refusal:
            self._refusals.append(str(refusal))
            return False
        return self.marks
