"""Moves single orders off the stock that later orders will need, onto free stock that they will not."""

import numpy as np

from planner.solver.changes.changes import Changes
from planner.solver.model.assignment import (
    Assignment,
    begin,
    has_space,
    last_lifted,
    lift,
    limits_fit,
    movable,
    new_assignment,
    picks_of,
    place,
    replace_all,
    undo,
)
from planner.solver.model.outlook import Outlook, worth
from planner.solver.model.pattern import current_pattern
from planner.solver.model.problem import Picks, Problem, days_slower, may_serve, unit_cost
from planner.solver.parameters import LOOK_AHEAD, NODES
from planner.solver.patterns.offers import Subproblem, add_demand, add_offer, clear, list_consignments, new_subproblem
from planner.solver.patterns.thorough import best_pattern
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats, Indices, Ints, entry, kernel
from planner.solver.runtime.meter import Meter, running


@kernel
def _worth_of(assignment: Assignment, outlook: Outlook, picks: Picks) -> float:
    """Of a pattern that is not placed."""
    total = 0.0
    for index in range(len(picks)):
        free = assignment.stock[picks[index].lot].free
        for earlier in range(index):
            free -= picks[earlier].quantity if picks[earlier].lot == picks[index].lot else 0
        total += worth(outlook, picks[index].lot, free, picks[index].quantity)
    return total


@kernel
def _holds(picks: Picks, lot: int) -> bool:
    held = False
    for pick in picks:
        held |= pick.lot == lot
    return held


@kernel
def _offer(
    problem: Problem, assignment: Assignment, subproblem: Subproblem, outlook: Outlook, spare: Ints, order: int
) -> None:
    """A gain that is only expected puts no promise at risk: no slower lane, and later stock only with a day to spare.

    Nor does a line take earlier stock than it has, which may be the last that a new order could get in time.
    """
    held, today, scale = last_lifted(assignment), current_pattern(problem, order), problem.settings[0].fine
    clear(subproblem)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line, latest = problem.lines[index], 0
        for pick in held:
            latest = max(latest, problem.lots[pick.lot].arrives if pick.line == index else 0)
        add_demand(subproblem, index, line.quantity)
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            source, free = problem.lots[lot], assignment.stock[lot].free
            own = _holds(held, lot) or _holds(today, lot)
            stock = free if own else min(free, spare[lot])
            units = min(line.quantity, stock)
            timely = source.arrives == latest or latest < source.arrives < line.promised
            safe = timely and days_slower(problem, line, source) <= 0
            if units > 0 and (own or safe) and may_serve(problem, line, lot):
                price = scale * (worth(outlook, lot, free, units) + (0.0 if own else LOOK_AHEAD.line_cost)) / units
                add_offer(problem, subproblem, lot, stock, unit_cost(problem, line, source) + price, False)
    list_consignments(problem, subproblem)


@entry
def _spare(
    problem: Problem,
    assignment: Assignment,
    subproblem: Subproblem,
    outlook: Outlook,
    spare: Ints,
    orders: Indices,
    least: float,
    gains: Floats,
    meter: Meter,
) -> None:
    """Move each order that gains `least` parcels net of its cost, or gains at all by staying as it is today.

    It takes at most the `spare` units of a lot, and gets no more parcels. `gains` is by order, and before costs.
    """
    scale = problem.settings[0].fine
    for order in orders:
        begin(assignment)
        if not running(meter) or not has_space(problem, assignment):
            return
        served, most = assignment.orders[order], problem.orders[order].max_parcels
        cost, parcels, changed, moves = served.cost, served.parcels, served.changed, False
        lift(problem, assignment, order)
        before = _worth_of(assignment, outlook, last_lifted(assignment))
        meter[0].work += 60
        if before > least or (changed and problem.settings[0].priced):
            _offer(problem, assignment, subproblem, outlook, spare, order)
            problem.orders[order].max_parcels = parcels
            moves = best_pattern(problem, subproblem, gains[:0], cost + scale * before, NODES.chain, True, meter)[0]
            problem.orders[order].max_parcels = most
        if moves:
            picks = subproblem.picks[: subproblem.counts[0].picks]
            gain = before - _worth_of(assignment, outlook, picks)
            place(problem, assignment, order, picks)
            moves = served.parcels <= parcels and limits_fit(problem, assignment)
            saved = cost - served.cost if changed else min(0.0, cost - served.cost)  # postage alone moves no order
            moves &= gain + saved / scale > (least if served.changed else 0.0)
            for pick in picks:
                moves &= assignment.stock[pick.lot].free >= 0
            gains[order] = gain if moves else 0.0
        if not moves or gains[order] <= 0:
            gains[order] = 0.0
            undo(problem, assignment)


def steer(problem: Problem, target: Assignment, outlook: Outlook, budget: Budget) -> None:
    """Orders that move anyway take the stock that is worth least, of what is free today and so needs no other order."""
    held = np.bincount(problem.current["lot"], problem.current["quantity"], len(problem.lots)).astype(np.int64)
    orders = np.flatnonzero(movable(problem) & ~problem.orders["repaired"][:-1] & target.orders["changed"]).astype(
        np.int32
    )
    spare, gains = problem.lots["capacity"] - held, np.zeros(len(target.orders))
    with budget.meter() as meter:
        _spare(problem, target, new_subproblem(problem), outlook, spare, orders, LOOK_AHEAD.line_cost, gains, meter)


def look_ahead(
    problem: Problem, start: Picks, changes: Changes, outlook: Outlook, least: float, budget: Budget
) -> tuple[Changes, Floats]:
    """The changes, then one for each other order whose move should gain `least` parcels; and that gain, by order."""
    assignment, subproblem = new_assignment(problem, start), new_subproblem(problem)
    replace_all(problem, assignment, changes.picks)
    change_of, gains = changes.change_of.copy(), np.zeros(len(changes.change_of))
    spare, may_move = problem.lots["capacity"].copy(), movable(problem) & ~problem.orders["repaired"][:-1]
    for times in LOOK_AHEAD.passes:
        orders = np.flatnonzero(may_move & (change_of == 0)).astype(np.int32)
        with budget.meter() as meter:
            _spare(problem, assignment, subproblem, outlook, spare, orders, times * least, gains, meter)
        moved = orders[gains[orders] > 0]
        change_of[moved] = change_of.max(initial=0) + 1 + np.arange(len(moved))
    return Changes(change_of, picks_of(assignment, np.flatnonzero(change_of).astype(np.int32))), gains
