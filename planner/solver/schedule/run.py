"""A whole search: from a problem to its changes and bound."""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.choices import Method
from planner.solver.bound.relaxation import Relaxation
from planner.solver.changes.changes import Changes, list_changes
from planner.solver.changes.sparing import steer
from planner.solver.changes.tidy import send_orders_back, send_units_back
from planner.solver.model.assignment import Assignment
from planner.solver.model.outlook import Outlook
from planner.solver.model.problem import ANY, Picks, Problem
from planner.solver.parameters import CHAINS, HEURISTICS, PRICES, SCHEDULE
from planner.solver.runtime.budget import Budget
from planner.solver.schedule import opening
from planner.solver.schedule.covering import Covering
from planner.solver.schedule.exact import OpenParts, Whole
from planner.solver.schedule.jobs import Annealing, Chaining, Kind, Patterns, Proving, Rounding
from planner.solver.schedule.lifting import Lifting
from planner.solver.schedule.sharing import run_now, share_out
from planner.solver.schedule.state import State
from planner.solver.start.repair import narrowed, repair


def search(state: State, method: Method, budget: Budget) -> None:
    with state.surviving():
        _search(state, method, budget)


def _search(state: State, method: Method, budget: Budget) -> None:
    if state.problem.lines["may_violate"].any():
        with state.during("repair"):
            state.problem, state.repair_cut_short = repair(state.problem, state.assignment, budget)
            state.whole = state.problem
    elif state.problem.orders["frozen"].any() or state.assignment.orders["changed"].any():
        state.credit("start", 0.0)

    def heuristics(budget: Budget) -> None:
        if method is not Method.EXCHANGE:
            opening.swap(state, budget)
        if method is Method.CPSAT and opening.can_round(state, budget):
            opening.exchange(state, budget, 1, budget.left() * HEURISTICS.exchange_share)
        elif method in (Method.EXCHANGE, Method.HEURISTIC):
            opening.exchange(state, budget, 2)

    tasks: list[Callable[[Budget], Relaxation | None]] = [partial(Relaxation, state.problem), heuristics]
    relaxation, _ = budget.together(tasks)
    assert relaxation is not None
    state.take_proof(relaxation)
    if method is Method.CPSAT and not budget.over:
        go_further(state, relaxation, budget)


def has_large_baskets(problem: Problem, assignment: Assignment) -> bool:
    split = assignment.orders["parcels"] > 1
    return bool(np.diff(problem.orders["first_line"])[split].sum() > SCHEDULE.large_basket * split.sum())


def _suits_annealing(state: State) -> bool:
    """It counts parcels, and sees neither costs nor days."""
    settings = state.problem.settings[0]
    return not (settings["priced"] or settings["detailed"]) and len(state.problem.lines) > SCHEDULE.small


def go_further(state: State, relaxation: Relaxation, budget: Budget) -> None:
    whole, lines = relaxation, len(state.problem.lines)
    if lines > SCHEDULE.tiny and (narrow := narrowed(state.problem, state.assignment)) is not state.problem:
        state.problem, relaxation = narrow, Relaxation(narrow, budget)
        state.take_proof(relaxation)
    annealing, large_baskets = Annealing(state), has_large_baskets(state.problem, state.assignment)

    covering = Covering(state, relaxation)

    def unfinished() -> bool:
        return not (state.finished or budget.over)

    if unfinished():
        brief = opening.can_round(state, budget)
        passes, share = (CHAINS.opening_passes, CHAINS.opening_share) if brief else (CHAINS.only_passes, 2.0)
        opening.chains(state, budget, passes, share, relaxation.pricing.floors)
    if unfinished():
        run_now(state, covering, budget)
    if lines <= SCHEDULE.tiny and (state.changed or not state.optimal):
        run_now(state, Whole(state), budget)
    if unfinished() and large_baskets:
        run_now(state, annealing, budget)
    if not unfinished():
        return
    with state.during("prices"):
        relaxation.start_from(state.assignment)
        relaxation.brief_rounds = PRICES.brief_rounds * large_baskets
    if not large_baskets and opening.can_round(state, budget):
        opening.first_rounding(state, relaxation, budget)
    converged = unfinished() and opening.first_proof(state, relaxation, budget)
    if unfinished() and whole is not relaxation:
        whole.start_from(state.assignment)
        opening.first_proof(state, whole, budget)
    if unfinished():
        proving = Proving(state, relaxation, done=converged and lines > SCHEDULE.huge)
        kinds: list[Kind] = [Chaining(proving), Patterns(proving), annealing, Rounding(proving), proving]
        if large_baskets and state.gap() > SCHEDULE.wide_gap and _suits_annealing(state):
            kinds = [annealing, proving]  # a pool holds too few of such orders' patterns for the others to gain
        share_out(state, [Lifting(state), *kinds, OpenParts(state), covering], budget)


def finish(state: State, original: Problem, start: Picks, outlook: Outlook, budget: Budget) -> Changes:
    """Take back the moves that are not needed, and group the rest. `budget` pays only for the extras."""
    state.stage = "changes"
    with state.surviving():
        send_orders_back(state.problem, state.assignment, state.proof.prices, budget)
        send_units_back(state.problem, state.assignment, budget)
        if len(outlook.chance) and original.settings["max_change_size"][0] == ANY:
            steer(state.problem, state.assignment, outlook, Budget(0, 1))
    with state.surviving():
        return list_changes(original, state.problem, start, state.assignment, state.proof.prices, budget)
    return Changes(np.zeros(len(original.orders) - 1, np.int32), start[:0])
