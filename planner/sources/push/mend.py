"""Orders that a change has stranded in more parcels than they had. Each push tries to move them on, or back."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from planner.sources.change import Change, Step
from planner.sources.push.audit import audit_order
from planner.sources.push.journal import STRANDED, Journal, Record
from planner.sources.push.mover import Mover, count_parcels, held_by
from planner.sources.shop import Shop


class Stranded(NamedTuple):
    record: Record
    steps: list[Step]  # all of one order

    @property
    def lost(self) -> list[Step]:
        return [step for step in self.steps if self.record.state(step) == STRANDED]

    @property
    def begun(self) -> list[Step]:
        return [step for step in self.steps if step.number in self.record.parcels]

    @property
    def worse_off(self) -> bool:
        return self.record.saved_on(self.steps) < 0

    def sentence(self) -> str:
        step = self.lost[0]
        text = f"Order {step.name} is not as planned: {self.record.detail(step)['reason']}. The move was {step.text}."
        if self.worse_off:
            text += " It is in more parcels than before. Each push tries to mend that; or move it back by hand."
        return text

    def settle(self, journal: Journal) -> None:
        for step in self.lost:
            journal.amend(self.record, step, settled=True)


def list_stranded(records: list[Record]) -> Iterator[Stranded]:
    for record in records:
        for steps in record.change.by_order().values() if record.ended else ():
            order = Stranded(record, steps)
            if order.lost and not record.detail(order.lost[-1]).get("settled"):
                yield order


def find_mend(shop: Shop, journal: Journal, order: Stranded, is_approved: Callable[[Change], bool]) -> Change | None:
    """A change that takes the order on to its approved places, or else back, if the stock allows that now.

    An order that has left the queue since, or that has been moved by something else, is settled.
    """
    record, first, last = order.record, order.steps[0], order.steps[-1]
    if not (order.worse_off and order.begun):
        return None
    lines = shop.read_order(first.order)
    left_at = record.detail(order.begun[-1]).get("held", order.lost[-1].after)
    if (now := held_by(lines)) != [tuple(held) for held in left_at]:
        if not lines:
            audit_order(shop, journal, record, order.begun)
        order.settle(journal)
        return None

    goals = [(last.after, last.days_after, "on to where it was approved")] if is_approved(record.change) else []
    for goal, days, words in (*goals, (first.before, first.days_before, "back to where it was")):
        text = f"{words}, after {order.lost[0].text}"
        step = first.model_copy(
            update={"before": now, "after": goal, "needs": [], "text": text, "days_before": {}, "days_after": days}
        )
        parcels = {(location, line.ship_to) for line in lines for key, location, _ in goal if key == line.id}
        saves = count_parcels(lines) - len(parcels)
        if saves > 0 and Mover(shop, step, lambda **_: None, begun=False, back=False).is_possible(lines):
            own = {"number": 0, "steps": [step], "saves": saves, "restores": goal is first.before}
            return record.change.model_copy(update=own | {"merges": [], "saves_by_merging": 0})
    return None
