"""Ends the overdrafts of large baskets by negotiation, as routers settle congestion (McMurchie and Ebeling, 1995).

Each order in turn is planned anew as a whole, and pays a premium for units that are not free. The premium of a lot
rises for as long as it is overdrawn, so the order that minds least gives way first.
"""

from typing import NamedTuple

import numpy as np

from planner.solver.model.assignment import Assignment, begin, has_space, last_lifted, lift, movable, place, undo
from planner.solver.model.problem import Picks, Problem, may_serve, shares_sku, typical_quantities, unit_cost
from planner.solver.parameters import NEGOTIATION, NODES, PRICES
from planner.solver.patterns.offers import Subproblem, add_demand, add_offer, clear, list_consignments, new_subproblem
from planner.solver.patterns.thorough import best_pattern
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats, Indices, entry, kernel
from planner.solver.runtime.meter import Meter, running


class Terms(NamedTuple):
    prices: Floats  # by lot: of any unit,
    premiums: Floats  # and on top, of one that is not free
    everyone: bool  # or only the orders that hold an overdrawn lot


@kernel
def _is_overdrawn(assignment: Assignment, order: int) -> bool:
    index = assignment.orders[order].first
    while index >= 0 and assignment.stock[assignment.reservations[index].lot].free >= 0:
        index = assignment.reservations[index].next
    return index >= 0


@kernel
def _charge(assignment: Assignment, held: Picks, terms: Terms) -> float:
    """For the units of an order that is lifted."""
    charge = 0.0
    for pick in held:
        stock = assignment.stock[pick.lot]
        missing, stock.free = pick.quantity - max(0, stock.free), stock.free - pick.quantity
        charge += pick.quantity * terms.prices[pick.lot] + (missing * terms.premiums[pick.lot] if missing > 0 else 0.0)
    for pick in held:
        assignment.stock[pick.lot].free += pick.quantity
    return charge


@kernel
def _offer(problem: Problem, assignment: Assignment, subproblem: Subproblem, order: int, terms: Terms) -> None:
    clear(subproblem)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line = problem.lines[index]
        add_demand(subproblem, index, line.quantity)
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            if may_serve(problem, line, lot):
                source, free = problem.lots[lot], max(0, assignment.stock[lot].free)
                price, needed = unit_cost(problem, line, source) + terms.prices[lot], free < line.quantity
                if free:
                    add_offer(problem, subproblem, lot, free, price, False)
                if free < source.capacity and terms.premiums[lot] < np.inf and (needed or shares_sku(problem, index)):
                    add_offer(problem, subproblem, lot, source.capacity - free, price + terms.premiums[lot], True)
    list_consignments(problem, subproblem)


@kernel
def _above_limits(problem: Problem, assignment: Assignment) -> int:
    excess = 0
    for room in assignment.room[: len(assignment.room) if problem.settings[0].capped else 0]:
        excess += max(0, -room)
    return excess


@entry
def _sweep(
    problem: Problem, assignment: Assignment, subproblem: Subproblem, orders: Indices, terms: Terms, meter: Meter
) -> None:
    """The offers do not show the warehouses' limits, so a pattern that goes further above one is taken back."""
    close = PRICES.close * problem.settings[0].scale
    for order in orders:
        begin(assignment)
        if not (running(meter) and has_space(problem, assignment)):
            return
        if terms.everyone or _is_overdrawn(assignment, order):
            cost, excess = assignment.orders[order].cost, _above_limits(problem, assignment)
            lift(problem, assignment, order)
            _offer(problem, assignment, subproblem, order, terms)
            cutoff = cost + _charge(assignment, last_lifted(assignment), terms) - close
            found = best_pattern(problem, subproblem, terms.prices[:0], cutoff, NODES.large, True, meter)[0]
            if found:
                place(problem, assignment, order, subproblem.picks[: subproblem.counts[0].picks])
            if not found or _above_limits(problem, assignment) > excess:
                undo(problem, assignment)


def _shuffled(problem: Problem, budget: Budget) -> Indices:
    return budget.rng.permutation(np.flatnonzero(movable(problem))).astype(np.int32)


def negotiate(problem: Problem, assignment: Assignment, prices: Floats, budget: Budget) -> Floats:
    """Leaves few overdrafts. Returns the lots' prices, lowered where units stayed free."""
    typical, subproblem = typical_quantities(problem)[problem.lots["sku"]], new_subproblem(problem)
    terms = Terms(prices[: len(typical)].copy(), NEGOTIATION.premium * problem.settings["scale"][0] / typical, False)
    end = budget.spent + NEGOTIATION.share * budget.left()
    while (assignment.stock["free"] < 0).any() and budget.spent < end and not budget.over:
        if terms.premiums.max() > NEGOTIATION.most * problem.settings["scale"][0]:
            break
        with budget.meter(end - budget.spent) as meter:
            _sweep(problem, assignment, subproblem, _shuffled(problem, budget), terms, meter)
        free = assignment.stock["free"]
        terms.premiums[free < 0] *= NEGOTIATION.growth
        terms.prices[:] *= 1 - NEGOTIATION.discount * np.clip(free / typical, 0, 1)
    return terms.prices


def use_free_stock(problem: Problem, assignment: Assignment, prices: Floats, budget: Budget) -> None:
    """Let each order take what is free, while the prices fall to nothing: who needs a unit most gets it first."""
    subproblem = new_subproblem(problem)
    for trust in NEGOTIATION.trusts:
        terms = Terms(trust * prices, np.full(len(problem.lots), np.inf), True)
        with budget.meter(budget.left() / 2) as meter:
            _sweep(problem, assignment, subproblem, _shuffled(problem, budget), terms, meter)
