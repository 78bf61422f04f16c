"""Takes one order from one side of a step to the other: check, note the intent, move, read back.

It always starts from what the shop shows, so it can be run again after any failure and never moves a unit twice.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable

from planner.sources.push.work import Holdings, Step, holdings
from planner.sources.queue import Line
from planner.sources.shop import LostAnswer, Refused, Shop

GRACE_SECONDS = 2.0  # for a call whose answer was lost to take effect, before the shop is read
_TRIES = 4  # of one step, while answers get lost

Calls = dict[tuple[str | None, str | None, str], list[tuple[Line, int]]]  # by location, parcel and target


class Gone(Refused):
    """The order has left the queue."""


def count_parcels(lines: list[Line]) -> int:
    return len({(line.location, line.parcel, line.ship_to) for line in lines})


class Mover:
    """`intend` hears of each call before it is made. `begun` says that an earlier one may have been."""

    def __init__(self, shop: Shop, step: Step, intend: Callable[..., None], *, begun: bool, back: bool) -> None:
        self._shop, self._step, self._intend, self._begun, self._back = shop, step, intend, begun, back
        self._start, self._goal = (step.after, step.before) if back else (step.before, step.after)
        self.in_doubt = False  # a call may yet take effect

    def run(self) -> int:
        """Returns the order's parcels afterwards. Raises Refused, possibly half way, or SourceError."""
        for _ in range(_TRIES - 1):
            try:
                return self._converge()
            except LostAnswer:
                self.in_doubt = True
                time.sleep(GRACE_SECONDS)
        return self._converge()

    def _read(self) -> list[Line]:
        if not self._begun:
            return self._shop.read_order(self._step.order)
        gains = _counts(self._goal) - _counts(self._start)
        return self._shop.tidy(self._step.order, {location for _, location in gains})

    def _converge(self) -> int:
        lines, was = self._read(), None
        while (now := held_by(lines)) != self._goal:
            self._check_order(lines, now)
            if now == was:
                raise Refused("the shop accepted the move, but did not make it")
            target, moves = self._next_call(lines, now)
            sent = [{"line": line.id, "from": line.location, "units": units} for line, units in moves]
            self._intend(parcels=count_parcels(lines), to=target, lines=sent)
            self._begun = True
            self._shop.move(moves, target)
            lines, was = self._read(), now
        if self._begun and not self._back:
            for (item, location), units in _net(lines, self._start, self._goal).items():
                if units > 0 and (self._shop.available(item, location) or 0) < 0:
                    raise Refused(f"{_title(lines, item)} was sold there at the same moment")
        return count_parcels(lines)

    def _check_order(self, lines: list[Line], now: Holdings) -> None:
        if not lines:
            raise Gone("it has left the queue")
        if lock := next(filter(None, map(self._shop.settings.lock_of, lines)), None):
            raise Refused(lock)
        if _totals(now) != _totals(self._goal):
            raise Refused("its lines have changed")
        start, goal, held = _counts(self._start), _counts(self._goal), _counts(now)
        if not (start & goal <= held <= start | goal if self._begun else held == start):
            raise Refused("somebody else has moved it")

    def _next_call(self, lines: list[Line], now: Holdings) -> tuple[str, list[tuple[Line, int]]]:
        """Nothing moves unless there is stock for all that is left of the step."""
        calls, free = _calls(lines, now, self._goal), {}
        for (_, _, target), moves in calls.items():
            for line, _ in moves:
                if (place := (line.item or "", target)) not in free:
                    free[place] = self._shop.available(*place)
        net = _net(lines, now, self._goal)
        for place, units in free.items():
            if units is None or units < net[place]:
                raise Refused(f"too little of {_title(lines, place[0])} is free where it should go")
        for (_, _, target), moves in calls.items():
            fitting = []
            for line, count in moves:
                if (left := (free[line.item or "", target] or 0) - count) >= 0:
                    free[line.item or "", target] = left
                    fitting.append((line, count))
            if fitting:
                return target, fitting
        raise Refused("its lines swap stock, and none is free to start with")


def held_by(lines: list[Line]) -> Holdings:
    return holdings((line.id, line.location or "", line.quantity) for line in lines)  # type: ignore[misc]


def _counts(held: Holdings) -> Counter[tuple[str, str]]:
    return Counter({(line, location): units for line, location, units in held})


def _totals(held: Holdings) -> Holdings:
    return holdings((line, "", units) for line, _, units in held)


def _title(lines: list[Line], item: str) -> str:
    return next(line.title for line in lines if line.item == item)


def _net(lines: list[Line], start: Holdings, goal: Holdings) -> Counter[tuple[str, str]]:
    """What going from `start` to `goal` takes, by item and location."""
    items, net = {line.id: line.item or "" for line in lines}, Counter[tuple[str, str]]()
    for held, sign in ((goal, 1), (start, -1)):
        for line, location, units in held:
            net[items[line], location] += sign * units
    return net


def _calls(lines: list[Line], now: Holdings, goal: Holdings) -> Calls:
    spare, wanted = _counts(now) - _counts(goal), _counts(goal) - _counts(now)
    calls: Calls = defaultdict(list)
    for line in lines:
        left, here = int(line.quantity), (line.id, line.location or "")
        for there in wanted:
            if there[0] == line.id and (units := min(left, spare[here], wanted[there])):
                calls[line.location, line.parcel, there[1]].append((line, units))
                left, spare[here], wanted[there] = left - units, spare[here] - units, wanted[there] - units
    return calls
