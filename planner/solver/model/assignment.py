"""A changeable assignment: what each order holds, who holds each lot, and a journal to undo a failed attempt.

Lots and sites may be overdrawn in the middle of an attempt, never between attempts.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.days import day_uses
from planner.solver.model.pattern import appraise, packing_buffer, pattern_end, set_pick, violation_of
from planner.solver.model.problem import BAD_UNIT, PICK, Picks, Problem
from planner.solver.runtime.intrinsics import AHEAD, prefetch
from planner.solver.runtime.jit import Indices, Ints, as_bytes, entry, kernel, record, view

# `next` follows an order's picks; `before` and `after` go round a lot's ring.
RESERVATION = record(quantity="i8", line="i4", lot="i4", order="i4", next="i4", before="i4", after="i4")
SERVED = record(cost="f8", first="i4", parcels="i4", mark="i4", changed="?")  # `mark`: the attempt that last moved it
STOCK = record(free="i8", holder="i4", mark="i4")  # `holder`: one in the lot's ring of reservations, or -1
STEP = record(order="i4", start="i4", end="i4")
TOTALS = record(
    value="f8",  # cost, plus the change cost of each changed order
    violation="i8",
    attempt="i4",
    spare="i4",  # the first unused reservation of a chain of them, or -1
    top="i4",  # reservations from here on have never been used
    live="i4",
    steps="i4",
    logged="i4",
)
MAX_STEPS = 4096


class Assignment(NamedTuple):
    reservations: Annotated[Any, RESERVATION, 1]
    orders: Annotated[Any, SERVED, 1]
    stock: Annotated[Any, STOCK, 1]
    room: Ints  # by limit
    totals: Annotated[Any, TOTALS, 1]
    steps: Annotated[Any, STEP, 1]  # the journal: the orders that this attempt lifted,
    log: Picks  # and what they held
    packing: Ints  # scratch
    held: Picks  # scratch


def new_assignment(problem: Problem, picks: Picks) -> Assignment:
    """`picks` serves every line, and is sorted by line and lot."""
    buffer = max(1 << 12, 64 * int(problem.settings["max_offers"][0]))
    assignment = Assignment(
        np.empty(problem.settings["max_picks"][0] + buffer, RESERVATION),  # pages that are never used take no memory
        np.zeros(len(problem.orders) - 1, SERVED),
        np.zeros(len(problem.lots), STOCK),
        problem.limits["capacity"].copy(),
        np.zeros(1, TOTALS),
        np.empty(MAX_STEPS, STEP),
        np.empty(buffer, PICK),
        packing_buffer(problem),
        np.empty(problem.settings["max_offers"][0] + 1, PICK),
    )
    _fill(problem, assignment, picks)
    return assignment


def clone(assignment: Assignment) -> Assignment:
    reservations, top = np.empty_like(assignment.reservations), assignment.totals["top"][0]
    as_bytes(reservations)[:top] = as_bytes(assignment.reservations)[:top]
    orders, stock, room, totals = (as_bytes(part).copy().view(part.dtype) for part in assignment[1:5])
    scratch = (np.empty_like(part) for part in assignment[5:])
    return Assignment(reservations, orders, stock, room, totals, *scratch)


def all_picks(assignment: Assignment) -> Picks:
    return picks_of(assignment, np.arange(len(assignment.orders), dtype=np.int32))


def picks_of(assignment: Assignment, orders: Indices) -> Picks:
    picks = np.empty(assignment.totals["live"][0], PICK)
    return picks[: _read_all(assignment, orders, picks)]


def movable(problem: Problem) -> np.ndarray:
    """By order: whether every stage may move it. One that may violate a rule is for those that count violation."""
    return ~(problem.orders["frozen"] | problem.orders["may_violate"])[:-1]


def standing(assignment: Assignment) -> tuple[int, float]:
    """Violation and value; lower is better."""
    return int(assignment.totals["violation"][0]), float(assignment.totals["value"][0])


def total_cost(assignment: Assignment) -> float:
    return float(assignment.orders["cost"].sum())


@kernel
def read(assignment: Assignment, order: int, picks: Picks, at: int) -> int:
    """Copy the order's pattern to `picks`, and return where it ends."""
    index = assignment.orders[order].first
    while index >= 0:
        reservation = assignment.reservations[index]
        set_pick(picks, at, reservation.line, reservation.lot, reservation.quantity)
        at, index = at + 1, reservation.next
    return at


@kernel
def units_on(picks: Picks, line: int, lot: int) -> int:
    for pick in picks:
        if pick.line > line:
            break
        if pick.line == line and pick.lot == lot:
            return pick.quantity
    return 0


@view
def held_by(assignment: Assignment, order: int) -> Picks:
    """The order's pattern, in the scratch buffer."""
    return assignment.held[: read(assignment, order, assignment.held, 0)]


@kernel
def _draw(problem: Problem, assignment: Assignment, index: int, quantity: int) -> None:
    lot, stock = problem.lots[index], assignment.stock[index]
    if lot.short:
        more = max(0, lot.short - stock.free + quantity) - max(0, lot.short - stock.free)
        assignment.totals[0].violation += more * BAD_UNIT
    stock.free -= quantity
    assignment.room[lot.limit] -= quantity


@view
def held_day_uses(problem: Problem, assignment: Assignment, order: int) -> Ints:
    """As `day_uses`, of the pattern that the order holds."""
    count = read(assignment, order, assignment.held, 0) if problem.settings[0].daily else 0
    return day_uses(problem, assignment.held[:count], assignment.packing)


@kernel
def _draw_days(assignment: Assignment, uses: Ints, sign: int) -> None:
    for at in range(0, len(uses), 2):
        assignment.room[uses[at]] -= sign * uses[at + 1]


@kernel
def _release(problem: Problem, assignment: Assignment, order: int) -> None:
    served, totals, reservations = assignment.orders[order], assignment.totals[0], assignment.reservations
    _draw_days(assignment, held_day_uses(problem, assignment, order), -1)
    while served.first >= 0:
        index = served.first
        reservation = reservations[index]
        _draw(problem, assignment, reservation.lot, -reservation.quantity)
        if problem.orders[order].may_violate:
            set_pick(assignment.log, len(assignment.log) - 1, reservation.line, reservation.lot, reservation.quantity)
            totals.violation -= violation_of(problem, assignment.log[-1:])
        reservations[reservation.before].after = reservation.after
        reservations[reservation.after].before = reservation.before
        if assignment.stock[reservation.lot].holder == index:
            assignment.stock[reservation.lot].holder = -1 if reservation.after == index else reservation.after
        served.first, reservation.next, reservation.quantity = reservation.next, totals.spare, 0
        totals.spare = index
        totals.live -= 1
    totals.value -= served.cost + served.changed * problem.settings[0].change_cost
    served.cost, served.changed = 0.0, False


@kernel
def place(problem: Problem, assignment: Assignment, order: int, picks: Picks) -> None:
    """Give a pattern to an order that holds nothing."""
    served, totals, reservations = assignment.orders[order], assignment.totals[0], assignment.reservations
    for position in range(len(picks) - 1, -1, -1):
        pick, index = picks[position], totals.spare
        if index < 0:
            index = totals.top
            totals.top += 1
        else:
            totals.spare = reservations[index].next
        reservation, stock = reservations[index], assignment.stock[pick.lot]
        reservation.line, reservation.lot = pick.line, pick.lot
        reservation.quantity, reservation.order = pick.quantity, order
        reservation.next, served.first = served.first, index
        if stock.holder < 0:
            stock.holder = reservation.before = reservation.after = index
        else:
            reservation.before, reservation.after = reservations[stock.holder].before, stock.holder
            reservations[reservation.before].after = reservations[reservation.after].before = index
        _draw(problem, assignment, pick.lot, pick.quantity)
    totals.live += len(picks)
    _draw_days(assignment, day_uses(problem, picks, assignment.packing), 1)
    served.cost, served.parcels, served.changed = appraise(problem, order, picks, assignment.packing)
    totals.value += served.cost + served.changed * problem.settings[0].change_cost
    if problem.orders[order].may_violate:
        totals.violation += violation_of(problem, picks)


@kernel
def has_space(problem: Problem, assignment: Assignment) -> bool:
    """Whether the arrays can take one more order's move."""
    totals, most = assignment.totals[0], problem.settings[0].max_offers + 1
    if totals.steps == MAX_STEPS or totals.logged + most > len(assignment.log):
        return False
    return totals.live + totals.logged + most <= len(assignment.reservations)


@kernel
def begin(assignment: Assignment) -> None:
    """Start an attempt, which keeps the one before."""
    totals = assignment.totals[0]
    totals.attempt += 1
    totals.steps = totals.logged = 0


@kernel
def lift(problem: Problem, assignment: Assignment, order: int) -> None:
    """Take an order off its stock, in the journal."""
    totals = assignment.totals[0]
    step = assignment.steps[totals.steps]
    step.order, step.start = order, totals.logged
    step.end = totals.logged = read(assignment, order, assignment.log, totals.logged)
    totals.steps += 1
    assignment.orders[order].mark = totals.attempt
    _release(problem, assignment, order)


@view
def last_lifted(assignment: Assignment) -> Picks:
    """What the order that was lifted last held."""
    step = assignment.steps[assignment.totals[0].steps - 1]
    return assignment.log[step.start : step.end]


@kernel
def undo(problem: Problem, assignment: Assignment) -> None:
    totals = assignment.totals[0]
    for index in range(totals.steps - 1, -1, -1):
        step = assignment.steps[index]
        _release(problem, assignment, step.order)
        place(problem, assignment, step.order, assignment.log[step.start : step.end])
    totals.steps = totals.logged = 0


@kernel
def replace(problem: Problem, assignment: Assignment, order: int, picks: Picks) -> None:
    """Give an order another pattern, outside the journal."""
    if assignment.totals[0].live + len(picks) > len(assignment.reservations):
        raise MemoryError("the assignment has outgrown its arrays")
    _release(problem, assignment, order)
    place(problem, assignment, order, picks)


@kernel
def limits_fit(problem: Problem, assignment: Assignment) -> bool:
    if problem.settings[0].capped:
        for room in assignment.room:
            if room < 0:
                return False
    return True


@entry
def replace_all(problem: Problem, assignment: Assignment, picks: Picks) -> None:
    """Give each order that `picks` names its pattern there."""
    start = 0
    while start < len(picks):
        end = pattern_end(problem, picks, start)
        for pick in picks[start + AHEAD : end + AHEAD]:
            prefetch(problem.lots, pick.lot)
            prefetch(assignment.stock, pick.lot)
        for pick in picks[start + AHEAD // 2 : end + AHEAD // 2]:
            prefetch(assignment.reservations, assignment.stock[pick.lot].holder)
        replace(problem, assignment, problem.lines[picks[start].line].order, picks[start:end])
        start = end


@entry
def _fill(problem: Problem, assignment: Assignment, picks: Picks) -> None:
    assignment.totals[0].spare = -1
    for index in range(len(problem.lots)):
        assignment.stock[index].free, assignment.stock[index].holder = problem.lots[index].capacity, -1
    for served in assignment.orders:
        served.first = -1
    replace_all(problem, assignment, picks)


@entry
def _read_all(assignment: Assignment, orders: Indices, picks: Picks) -> int:
    end = 0
    for order in orders:
        end = read(assignment, order, picks, end)
    return end


def adopt(problem: Problem, assignment: Assignment, picks: Picks) -> None:
    """Take another search's patterns if, all together, they still fit and are better."""
    orders = np.unique(problem.lines["order"][picks["line"]])
    before, held = standing(assignment), picks_of(assignment, orders)
    replace_all(problem, assignment, picks)
    fits = (assignment.stock["free"][picks["lot"]] >= 0).all() and (assignment.room >= 0).all()
    if not (fits and standing(assignment) < before):
        replace_all(problem, assignment, held)
