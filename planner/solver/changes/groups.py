"""Splits the difference between two assignments into small groups of orders, each of which gains by itself.

Again and again it takes the smallest group that fits the stock free at that point. What is left at the end gains
nothing. The rest always fits as a whole, so taking a group never strands another.
"""

from typing import Annotated, Any, NamedTuple

from planner.solver.model.problem import BAD_UNIT
from planner.solver.parameters import CHANGES
from planner.solver.runtime.jit import Indices, entry, kernel, record
from planner.solver.runtime.meter import Meter, below, running, uniform

MOVER = record(  # an order whose pattern differs
    gain="f8",
    mends="i8",  # violation that it takes away, shortage apart
    first="i4",  # its deltas
    end="i4",
    group="i4",  # from 1; 0 while it has none
    mark="i4",  # the attempt that last included it
    repairs="?",  # it mends, or leaves a short lot
    splits="?",  # it gets more parcels than the options allow outside a repair
)
DELTA = record(units="i8", mover="i4", supply="i4")  # how many more units a mover takes; negative if it gives
SUPPLY = record(  # a lot or a site that the movers could overdraw
    free="i8",
    short="i8",
    taken="i8",  # by the group in hand
    givers="i4",  # in `Grouping.users`
    givers_end="i4",
    takers="i4",
    takers_end="i4",
    mark="i4",
)
STATE = record(attempt="i4", size="i4", groups="i4", least="f8", per_order="f8")
Movers = Annotated[Any, MOVER, 1]


class Grouping(NamedTuple):
    movers: Movers
    deltas: Annotated[Any, DELTA, 1]
    supplies: Annotated[Any, SUPPLY, 1]
    users: Indices  # deltas by supply: its givers, then its takers
    group: Indices  # the movers in hand
    state: Annotated[Any, STATE, 1]  # a group must gain more than `least`, and `per_order` for each of its orders


@kernel
def _add(grouping: Grouping, index: int) -> None:
    state, mover = grouping.state[0], grouping.movers[index]
    mover.mark, grouping.group[state.size] = state.attempt, index
    state.size += 1
    for delta in grouping.deltas[mover.first : mover.end]:
        grouping.supplies[delta.supply].taken += delta.units


@kernel
def _trouble(grouping: Grouping, index: int) -> float:
    """Roughly, how many more orders the group would need if this one joined."""
    mover = grouping.movers[index]
    trouble = 1.5 if mover.gain < 0 else 0.0
    for delta in grouping.deltas[mover.first : mover.end]:
        supply = grouping.supplies[delta.supply]
        if delta.units > 0:
            trouble += supply.taken + delta.units > supply.free
        elif supply.taken > supply.free:
            trouble -= min(1.0, -delta.units / (supply.taken - supply.free))
    return trouble


@kernel
def _partner(grouping: Grouping, first: int, end: int, gainers: bool, meter: Meter) -> tuple[int, int]:
    """The easiest mover among some of `users[first:end]`, or -1; and the list's end without those in a group."""
    choice, least, seen = -1, 0.0, 0
    at = first + below(meter, end - first)
    for _ in range(end - first):
        at = first if at >= end else at
        index = grouping.deltas[grouping.users[at]].mover
        mover = grouping.movers[index]
        meter[0].work += 2
        if mover.group:
            end -= 1
            grouping.users[at] = grouping.users[end]
            continue
        at += 1
        if mover.mark != grouping.state[0].attempt:
            score = _trouble(grouping, index) + 0.9 * uniform(meter) - 3 * (gainers and mover.gain > 0)
            meter[0].work += 2 * (mover.end - mover.first)
            if choice < 0 or score < least:
                choice, least = index, score
            seen += 1
            if seen == CHANGES.partners_seen:
                break
    return choice, end


@kernel
def _worthwhile(grouping: Grouping, repairs_only: bool) -> bool:
    state, gain, mends, splits = grouping.state[0], 0.0, 0, False
    for index in grouping.group[: state.size]:
        mover = grouping.movers[index]
        gain, mends, splits = gain + mover.gain, mends + mover.mends, splits | mover.splits
        for delta in grouping.deltas[mover.first : mover.end]:
            supply = grouping.supplies[delta.supply]
            if supply.short and supply.mark != state.attempt:
                supply.mark, lacking = state.attempt, supply.short - supply.free
                mends += BAD_UNIT * (max(0, lacking) - max(0, lacking + supply.taken))
    for index in grouping.group[: state.size]:
        for delta in grouping.deltas[grouping.movers[index].first : grouping.movers[index].end]:
            grouping.supplies[delta.supply].mark = 0
    if mends or repairs_only:
        return mends > 0
    return gain > state.least and gain >= state.per_order * state.size and not splits


@kernel
def _draw_in(grouping: Grouping, meter: Meter) -> bool:
    """Add a mover that takes what the group gives up: a group that does not gain yet may with it."""
    size = grouping.state[0].size
    start = below(meter, size)
    for position in range(size):
        mover = grouping.movers[grouping.group[(start + position) % size]]
        for delta in grouping.deltas[mover.first : mover.end]:
            supply = grouping.supplies[delta.supply]
            if supply.taken < 0:
                choice, supply.takers_end = _partner(grouping, supply.takers, supply.takers_end, True, meter)
                if choice >= 0:
                    _add(grouping, choice)
                    return True
    return False


@kernel
def _grow(grouping: Grouping, limit: int, repairs_only: bool, meter: Meter) -> bool:
    """Add movers until the group fits and gains."""
    state, settled, extensions = grouping.state[0], 0, 0
    while True:
        while settled < state.size:
            mover = grouping.movers[grouping.group[settled]]
            meter[0].work += 5 + mover.end - mover.first
            for delta in grouping.deltas[mover.first : mover.end]:
                supply = grouping.supplies[delta.supply]
                while supply.taken > supply.free:
                    if state.size >= limit:
                        return False
                    choice, supply.givers_end = _partner(grouping, supply.givers, supply.givers_end, False, meter)
                    if choice < 0:
                        return False
                    _add(grouping, choice)
            settled += 1
        meter[0].work += 5 * state.size
        if _worthwhile(grouping, repairs_only):
            return True
        extensions += 1
        if state.size >= limit or extensions > 50 or not _draw_in(grouping, meter):
            return False


@kernel
def _close(grouping: Grouping, keep: bool) -> None:
    state = grouping.state[0]
    state.groups += keep
    for index in grouping.group[: state.size]:
        mover = grouping.movers[index]
        mover.group = state.groups if keep else 0
        for delta in grouping.deltas[mover.first : mover.end]:
            grouping.supplies[delta.supply].taken = 0
            grouping.supplies[delta.supply].free -= delta.units if keep else 0
    state.size = 0
    state.attempt += 1


@entry
def group_around(grouping: Grouping, seeds: Indices, limit: int, repairs_only: bool, meter: Meter) -> None:
    """Try for a group of at most `limit` orders around each seed. Large groups that fail are not tried twice."""
    first_attempt = grouping.state[0].attempt
    for seed in seeds:
        mover = grouping.movers[seed]
        if mover.group == 0 and (limit <= 30 or mover.mark < first_attempt) and running(meter):
            _add(grouping, seed)
            _close(grouping, _grow(grouping, limit, repairs_only, meter))


@entry
def group_rest(grouping: Grouping) -> None:
    """All that is left becomes one group, if together it fits and gains."""
    for index in range(len(grouping.movers)):
        if grouping.movers[index].group == 0:
            _add(grouping, index)
    fits = True
    for supply in grouping.supplies:
        fits &= supply.taken <= max(0, supply.free)
    _close(grouping, fits and _worthwhile(grouping, False))
