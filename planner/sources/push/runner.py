"""Carries one change out in a shop, step by step. If part of it fails, what is not worth keeping is moved back."""

import threading
from collections.abc import Callable
from functools import partial

from planner.sources.change import Step
from planner.sources.push.audit import audit_change
from planner.sources.push.journal import DONE, END, MOVING, MOVING_BACK, REFUSED, STRANDED, UNDONE, Journal, Record
from planner.sources.push.marks import Marker
from planner.sources.push.mover import Blocked, Gone, Mover, Overtaken, count_parcels, count_unjoined, held_by
from planner.sources.queue import Line
from planner.sources.shop import Refused, Shop

_NOT_JOINED = "the shop did not join its parcels"


class Runner:
    def __init__(self, shop: Shop, journal: Journal, stop: threading.Event, on_step: Callable[[], None]) -> None:
        self._shop, self._journal, self._stop, self._on_step = shop, journal, stop, on_step
        self.marker = Marker(shop)
        self.in_doubt: list[tuple[Record, Step]] = []  # steps with a call that may yet take effect

    def run(self, record: Record, *, forward: bool = True) -> None:
        """Go on from where the record stands. Its steps no longer list needs that earlier changes have met.

        Unless `forward`, the change is taken back. A stop leaves it unfinished, but no order parked.
        """
        self._shop.push_id = record.change.push
        for step in record.steps(MOVING_BACK):
            self._back(record, step, record.detail(step).get("reason"))
        unfit = {step.order for step in record.steps(REFUSED, UNDONE, STRANDED)}
        done = {step.number for step in record.steps(DONE)}
        for step in record.steps(None, MOVING) if forward else ():
            if self._stop.is_set() and not (record.parked() or record.steps(MOVING)):
                return
            if step.order in unfit or not done.issuperset(step.needs) or record.flagged("overtaken"):
                self._journal.write(record, step.number, REFUSED, reason="it needs a move that was not made")
            else:
                self._forward(record, step)
            if record.state(step) == DONE:
                done.add(step.number)
            else:
                unfit.add(step.order)
            self._on_step()
        if len(record.steps(DONE)) < len(record.change.steps):
            self._put_right(record, None if forward else "its approval no longer stands")
        elif record.flagged("unjoined") and record.saved <= 0:
            for step in reversed(record.change.steps):
                self._back(record, step, _NOT_JOINED, declined=bool(record.detail(step).get("unjoined")))
        audit_change(self._shop, self._journal, record)
        self.marker.mark_moved(record)
        change = record.change
        if change.merges and len(record.steps(DONE)) == len(change.steps) and self.marker.mark_merges(change):
            self._journal.amend(record, change.steps[0], marked=True)
        self._journal.write(record, 0, END)

    def look_again(self) -> None:
        """A call whose answer was lost may have been carried out late, on top of the one that replaced it."""
        for record, step in self.in_doubt:
            own = record.change.by_order()[step.order]
            made = [other for other in own if record.state(other) == DONE]
            expected = made[-1].after if made else own[0].before
            lines = self._shop.tidy_lines(step.order, {location for _, location, _ in expected}, step.lines())
            misplaced = {line for line, _, _ in set(held_by(lines)) - set(expected)} & step.moving()
            known = record.state(step) == STRANDED or record.detail(step).get("overtaken")
            if misplaced and not known:
                detail = record.detail(step) | {"reason": "a call whose answer was lost seems to have been made late"}
                self._journal.write(record, step.number, STRANDED, **detail)
                audit_change(self._shop, self._journal, record)
        self.in_doubt.clear()

    def _put_right(self, record: Record, withdrawn: str | None) -> None:
        while parked := record.parked():
            numbers = {step.number for step in parked}
            for step in record.steps(DONE):
                if numbers.intersection(step.needs):
                    numbers.add(step.number)
            for step in reversed(record.steps(DONE, MOVING)):
                if step.number in numbers or record.state(step) == MOVING:
                    self._back(record, step, withdrawn)
        if withdrawn or not (record.change.divisible and record.saved > 0):
            for step in reversed(record.steps(DONE, MOVING)):
                self._back(record, step, withdrawn)

    def _forward(self, record: Record, step: Step) -> None:
        write = partial(self._journal.write, record, step.number)
        try:
            lines = self._move(record, step, partial(write, MOVING), back=False)
        except Gone as refusal:
            write(REFUSED, reason=str(refusal), gone=True, under_way=record.state(step) == MOVING)
        except Overtaken as refusal:
            write(REFUSED, reason=str(refusal), overtaken=True)
        except Refused as refusal:
            if record.state(step) == MOVING:
                self._back(record, step, str(refusal), declined=not isinstance(refusal, Blocked))
            else:
                write(REFUSED, reason=str(refusal))
        else:
            write(DONE, saved=_saved(record, step, lines), unjoined=count_unjoined(lines))

    def _back(self, record: Record, step: Step, reason: str | None, *, declined: bool = False) -> None:
        """`declined`: the shop itself said no, so this push will not try the order again."""
        write = partial(self._journal.write, record, step.number, declined=declined)
        saved, own = record.detail(step).get("saved", 0), record.change.by_order()[step.order]
        as_approved = reason is None and all(record.state(other) == DONE for other in own)
        try:
            lines = self._move(record, step, partial(write, MOVING_BACK, reason=reason, saved=saved), back=True)
        except Gone:
            write(UNDONE, reason=reason, gone=True, saved=saved)
        except Refused as refusal:
            if as_approved and record.state(step) == DONE and record.saved_on(own) >= 0:
                return  # it is where the plan puts it, and no worse off
            cause = f"{reason or 'the rest of its change failed'}, and it cannot be moved back: {refusal}"
            write(STRANDED, reason=cause, saved=saved)
        else:
            write(UNDONE, reason=reason, saved=_saved(record, step, lines))

    def _move(self, record: Record, step: Step, intend: Callable[..., None], *, back: bool) -> list[Line]:
        mover = Mover(self._shop, step, intend, begun=step.number in record.last, back=back)
        cut_short = record.state(step) in (MOVING, MOVING_BACK)
        try:
            return mover.run()
        finally:
            if mover.in_doubt or cut_short:
                self.in_doubt.append((record, step))


def _saved(record: Record, step: Step, lines: list[Line]) -> int:
    parcels = count_parcels(lines)
    return record.parcels.get(step.number, parcels) - parcels
