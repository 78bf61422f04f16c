"""The search of a salvage: from patterns that were approved but no longer fit together, to the best that do."""

import numpy as np

from planner.solver.bound.relaxation import Relaxation
from planner.solver.changes.changes import Changes, list_changes
from planner.solver.changes.difference import absorb
from planner.solver.changes.tidy import send_orders_back, send_units_back
from planner.solver.improve.overdraft import Fallback, end_overdrafts
from planner.solver.improve.parcels.cooling import Cooling
from planner.solver.model.assignment import all_picks, new_assignment
from planner.solver.model.pattern import count_current
from planner.solver.model.problem import Picks, Problem
from planner.solver.parameters import SALVAGE
from planner.solver.runtime.budget import Budget
from planner.solver.schedule.run import go_further, has_large_baskets
from planner.solver.schedule.state import State


def new_state(problem: Problem, approved: Picks) -> State:
    """It starts from today's patterns. An order counts as changed unless it has its approved one, which breaks ties."""
    settings, waits = problem.settings[0], (problem.lines["due"] > problem.lines["promised"]).any()
    from_today = settings["min_saving"] or (settings["detailed"] and waits)  # for those, "changed" must mean moved
    state = State(problem if from_today else _measured_from(problem, approved), problem.current)
    state.current_cost = state.cost = float(problem.orders["cost"].sum())
    state.good_enough = SALVAGE.good_enough
    return state


def _measured_from(problem: Problem, picks: Picks) -> Problem:
    orders = problem.orders.copy()
    orders["first_pick"] = np.searchsorted(picks["line"], orders["first_line"])
    other = problem._replace(orders=orders, current=picks)
    count_current(other)
    orders["max_parcels"], orders["most_parcels"] = problem.orders["max_parcels"], problem.orders["most_parcels"]
    return other


def salvage(state: State, approved: Picks, budget: Budget) -> None:
    problem, today, prices = state.problem, all_picks(state.assignment), state.proof.prices
    with state.surviving():
        with state.during("salvage"):
            candidate = new_assignment(problem, approved)
            if has_large_baskets(problem, state.assignment):
                ticks = min(SALVAGE.annealing_share * budget.left(), SALVAGE.annealing_ticks * len(problem.lines))
                candidate = Cooling(problem, candidate, prices, budget.rng, today).run(
                    max(ticks, 1.0), budget, SALVAGE.warm
                )
            else:
                with budget.meter(budget.left() / 3) as meter:
                    end_overdrafts(problem, candidate, Fallback.of(problem, today), prices, meter)
            absorb(problem, state.assignment, candidate)
        if not budget.over:
            state.take_proof(relaxation := Relaxation(problem, budget))
            go_further(state, relaxation, budget)


def finish(state: State, problem: Problem, budget: Budget) -> Changes:
    """Give orders and units their approved places wherever that costs nothing, and group the moves from today."""
    with state.surviving():
        send_orders_back(state.problem, state.assignment, state.proof.prices, budget)
        send_units_back(state.problem, state.assignment, budget)
    target = new_assignment(problem, all_picks(state.assignment))
    return list_changes(problem, problem, problem.current, target, state.proof.prices, Budget(0, 1, ticks=0))
