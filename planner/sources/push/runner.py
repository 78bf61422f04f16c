"""Carries one change out, step by step. If part of it fails, what is not worth keeping is moved back."""

import threading
from collections.abc import Callable
from functools import partial

from planner.sources.push.journal import DONE, END, MOVING, MOVING_BACK, REFUSED, STRANDED, UNDONE, Journal, Record
from planner.sources.push.mover import Gone, Mover, held_by
from planner.sources.push.work import Step
from planner.sources.shop import Refused, Shop


class Runner:
    def __init__(self, shop: Shop, journal: Journal, stop: threading.Event, on_step: Callable[[], None]) -> None:
        self._shop, self._journal, self._stop, self._on_step = shop, journal, stop, on_step
        self.in_doubt: list[tuple[Record, Step]] = []  # steps with a call that may yet take effect

    def run(self, record: Record, *, forward: bool = True) -> None:
        """Go on from where the record stands. Its steps no longer list needs that earlier changes have met.

        Unless `forward`, the change is taken back. A stop leaves it unfinished, but no order parked.
        """
        for step in record.steps(MOVING_BACK):
            self._back(record, step, record.detail(step).get("reason"))
        unfit = {step.order for step in record.steps(REFUSED, UNDONE, STRANDED)}
        done = {step.number for step in record.steps(DONE)}
        for step in record.steps(None, MOVING) if forward else ():
            if self._stop.is_set() and not (record.parked() or record.steps(MOVING)):
                return
            if step.order in unfit or not done.issuperset(step.needs):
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
        self._journal.write(record, 0, END)

    def look_again(self) -> None:
        """A call whose answer was lost may have been carried out late, on top of the one that replaced it."""
        for record, step in self.in_doubt:
            own = [other for other in record.change.steps if other.order == step.order]
            made = [other for other in own if record.state(other) == DONE]
            expected = made[-1].after if made else own[0].before
            lines = self._shop.tidy(step.order, {location for _, location, _ in expected})
            if lines and held_by(lines) != expected and record.state(step) != STRANDED:
                detail = record.detail(step) | {"reason": "a call whose answer was lost seems to have been made late"}
                self._journal.write(record, step.number, STRANDED, **detail)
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
            parcels = self._move(record, step, partial(write, MOVING), back=False)
        except Gone as refusal:
            write(REFUSED, reason=str(refusal), gone=True, under_way=record.state(step) == MOVING)
        except Refused as refusal:
            if record.state(step) == MOVING:
                self._back(record, step, str(refusal))
            else:
                write(REFUSED, reason=str(refusal))
        else:
            write(DONE, saved=record.parcels.get(step.number, parcels) - parcels)

    def _back(self, record: Record, step: Step, reason: str | None) -> None:
        write, saved = partial(self._journal.write, record, step.number), record.detail(step).get("saved", 0)
        try:
            parcels = self._move(record, step, partial(write, MOVING_BACK, reason=reason), back=True)
        except Gone:
            write(UNDONE, reason=reason, gone=True)
        except Refused as refusal:
            cause = f"{reason or 'the rest of its change failed'}, and it cannot be moved back: {refusal}"
            write(STRANDED, reason=cause, saved=saved)
        else:
            write(UNDONE, reason=reason, saved=record.parcels.get(step.number, parcels) - parcels)

    def _move(self, record: Record, step: Step, intend: Callable[..., None], *, back: bool) -> int:
        mover = Mover(self._shop, step, intend, begun=step.number in record.last, back=back)
        cut_short = record.state(step) in (MOVING, MOVING_BACK)
        try:
            return mover.run()
        finally:
            if mover.in_doubt or cut_short:
                self.in_doubt.append((record, step))
