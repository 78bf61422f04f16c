"""Takes one order from one side of a step to the other: check, note the intent, move, read back.

It always starts from what the shop shows, so it can be run again after any failure and never moves a unit twice.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable

from planner.sources.change import Holdings, Step, holdings, totals
from planner.sources.queue import Line
from planner.sources.shop import LostAnswer, Refused, Shop

GRACE_SECONDS = 2.0  # for a call whose answer was lost to take effect, before the shop is read
_TRIES = 4  # of one step, while answers get lost

Calls = dict[tuple[str | None, str | None, str], list[tuple[Line, int]]]  # by location, parcel and target


class Blocked(Refused):
    """The order or the stock is not as the step needs it. A plain `Refused` is the shop's own no."""


class Gone(Blocked):
    """The order has left the queue."""


class Overtaken(Blocked):
    """Another push is making the same step, and counts it."""


class Mover:
    """`intend` hears of each call before it is made. `begun` says that an earlier one may have been."""

    def __init__(self, shop: Shop, step: Step, intend: Callable[..., None], *, begun: bool, back: bool) -> None:
        self._shop, self._intend, self._begun, self._back = shop, intend, begun, back
        self._step = step.inverse() if back else step
        self._start, self._goal = self._step.before, self._step.after
        self._gains = _counts(self._goal) - _counts(self._start)
        self.in_doubt = False  # a call may yet take effect

    def run(self) -> list[Line]:
        """Returns the order's lines afterwards. Raises Refused, possibly half way, or SourceError."""
        for _ in range(_TRIES - 1):
            try:
                return self._converge()
            except LostAnswer:
                self.in_doubt = True
                time.sleep(GRACE_SECONDS)
        return self._converge()

    def is_possible(self, lines: list[Line]) -> bool:
        """Whether the step could begin now. Changes nothing."""
        try:
            self._check_order(lines)
            self._next_call(lines)
        except Blocked:
            return False
        return True

    def _converge(self) -> list[Line]:
        lines, was, refusal = self._read(), None, None
        if not self._begun:
            self._check_order(lines)
        while (now := held_by(lines)) != self._goal:
            self._check_order(lines)
            target, moves = self._next_call(lines)
            if now == was:
                raise refusal or Refused("the shop accepted the move, but did not make it")
            sent = [{"line": line.id, "from": line.location, "units": units} for line, units in moves]
            self._intend(parcels=count_parcels(lines), to=target, lines=sent)
            self._begun, refusal = True, None
            try:
                self._shop.move(moves, target)
            except Refused as error:  # the order is read again, as the cause may be that it has changed
                refusal = error
            lines, was = self._read(), now
        if not (self._back or self._shop.move_checks_stock):
            self._check_nothing_is_oversold(lines)
        self._set_days(lines)
        return lines

    def _read(self) -> list[Line]:
        step = self._step
        if self._begun:
            lines = self._shop.tidy_lines(step.order, {location for _, location in self._gains}, step.lines())
        else:
            lines = self._shop.read_order(step.order)
        if not lines:
            raise Gone("it has left the queue")
        if self._back:
            self._leave_edits_alone(held_by(lines))
        else:
            self._check_it_is_ours(lines)
        return lines

    def _leave_edits_alone(self, now: Holdings) -> None:
        """On the way back, only the lines count that the step moved and that the order still has as they were."""
        units, planned = totals(now), totals(self._step.before)
        ours = {line for line in self._step.moving() if units[line] == planned[line]}
        others = [held for held in now if held[0] not in ours]
        self._start = holdings([*others, *(held for held in self._step.before if held[0] in ours)])
        self._goal = holdings([*others, *(held for held in self._step.after if held[0] in ours)])

    def _check_it_is_ours(self, lines: list[Line]) -> None:
        """Of two pushes that make one step, it belongs to the one that moved its first line."""
        first = min(self._gains, default=None)
        for line in lines:
            if (line.id, line.location) == first and line.moved_by not in (None, self._shop.push_id):
                raise Overtaken("another push has moved it")

    def _check_order(self, lines: list[Line]) -> None:
        if lock := next(filter(None, map(self._shop.settings.lock_of, lines)), None):
            raise Blocked(lock)
        now = held_by(lines)
        if totals(now) != totals(self._goal):
            raise Blocked("its lines have changed")
        start, goal, held = _counts(self._start), _counts(self._goal), _counts(now)
        if not (start & goal <= held <= start | goal if self._begun else held == start):
            raise Blocked("somebody else has moved it")

    def _next_call(self, lines: list[Line]) -> tuple[str, list[tuple[Line, int]]]:
        """Nothing moves unless all that is left of the step can."""
        calls, free = _calls(lines, self._goal), {}
        for (_, _, target), moves in calls.items():
            for line, _ in moves:
                if not self._back and (line.pinned or (line.origins is not None and target not in line.origins)):
                    raise Blocked(f"{line.title} cannot be shipped from where it should go")
                if (place := (line.item or "", target)) not in free:
                    free[place] = self._shop.available(*place)
        net = _net(lines, held_by(lines), self._goal)
        for place, units in free.items():
            if units is None or units < net[place]:
                raise Blocked(f"too little of {_title(lines, place[0])} is free where it should go")
        for (_, _, target), moves in calls.items():
            fitting = []
            for line, count in moves:
                if (left := (free[line.item or "", target] or 0) - count) >= 0:
                    free[line.item or "", target] = left
                    fitting.append((line, count))
            if fitting:
                return target, fitting
        raise Blocked("its lines swap stock, and none is free to start with")

    def _check_nothing_is_oversold(self, lines: list[Line]) -> None:
        for (item, location), units in _net(lines, self._start, self._goal).items():
            if units > 0 and (self._shop.available(item, location) or 0) < 0:
                raise Blocked(f"{_title(lines, item)} was sold there at the same moment")

    def _set_days(self, lines: list[Line]) -> None:
        """A parcel with a line whose date has moved is due on the first day of any of its lines."""
        before, after = self._step.days_before, self._step.days_after
        for parcel in _parcels(lines):
            if any(line.id in after and after[line.id] != before.get(line.id) for line in parcel):
                day = min(after[line.id] for line in parcel if line.id in after)
                self._intend(parcels=count_parcels(lines), ship_by=day.isoformat())
                self._begun = True
                self._shop.set_ship_by(parcel, day)


def held_by(lines: list[Line]) -> Holdings:
    return holdings((line.id, line.location or "", line.quantity) for line in lines)  # type: ignore[misc]


def count_parcels(lines: list[Line]) -> int:
    return len(_parcels(lines))


def count_unjoined(lines: list[Line]) -> int:
    """The parcels beyond those of a plan, which takes all that is at one place for one."""
    return count_parcels(lines) - len({(line.location, line.ship_to) for line in lines})


def _parcels(lines: list[Line]) -> list[list[Line]]:
    found = defaultdict(list)
    for line in lines:
        found[line.location, line.parcel, line.ship_to].append(line)
    return list(found.values())


def _counts(held: Holdings) -> Counter[tuple[str, str]]:
    return Counter({(line, location): units for line, location, units in held})


def _title(lines: list[Line], item: str) -> str:
    return next(line.title for line in lines if line.item == item)


def _net(lines: list[Line], start: Holdings, goal: Holdings) -> Counter[tuple[str, str]]:
    """What going from `start` to `goal` takes, by item and location."""
    items, net = {line.id: line.item or "" for line in lines}, Counter[tuple[str, str]]()
    for held, sign in ((goal, 1), (start, -1)):
        for line, location, units in held:
            net[items[line], location] += sign * units
    return net


def _calls(lines: list[Line], goal: Holdings) -> Calls:
    now = _counts(held_by(lines))
    spare, wanted = now - _counts(goal), _counts(goal) - now
    calls: Calls = defaultdict(list)
    for line in sorted(lines, key=lambda own: own.id):
        left, here = int(line.quantity), (line.id, line.location or "")
        for there in wanted:
            if there[0] == line.id and (units := min(left, spare[here], wanted[there])):
                calls[line.location, line.parcel, there[1]].append((line, units))
                left, spare[here], wanted[there] = left - units, spare[here] - units, wanted[there] - units
    return calls
