"""A whole search: from a problem to its changes and bound."""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.choices import Method
from planner.solver.bound.relaxation import Relaxation
from planner.solver.changes.changes import Changes, list_changes
from planner.solver.changes.sparing import steer
from planner.solver.changes.take_back import send_orders_back, send_units_back
from planner.solver.changes.tie_break import break_ties
from planner.solver.model.assignment import Assignment
from planner.solver.model.features import CARDED, Feature, features_of
from planner.solver.model.outlook import Outlook
from planner.solver.model.problem import ANY, Picks, Problem
from planner.solver.model.ties import TieBreak, breaking_ties
from planner.solver.parameters import CHANGES, PRICES, SCHEDULE
from planner.solver.runtime.budget import Budget
from planner.solver.schedule import opening
from planner.solver.schedule.covering import Covering
from planner.solver.schedule.exact import AllPatterns, OpenParts, Whole
from planner.solver.schedule.jobs import Annealing, Chaining, Patterns, Proving, Rounding, Trading
from planner.solver.schedule.lifting import Lifting
from planner.solver.schedule.sharing import run_now, share_out
from planner.solver.schedule.stage import Stage
from planner.solver.schedule.state import State
from planner.solver.start.repair import narrowed, repair


def search(state: State, method: Method, budget: Budget) -> None:
    def heuristics(budget: Budget) -> None:
        if method is not Method.EXCHANGE:
            run_now(state, budget, opening.OrderSwap(state))
        brief = method is Method.CPSAT
        counts_parcels = Feature.COSTS not in features_of(state.problem)  # money gains nothing by it before the prices
        if method is not Method.SWAP and (not brief or (counts_parcels and opening.can_round(state, budget))):
            run_now(state, budget, opening.SkuExchange(state, brief=brief), opening.TrialExchange(state, brief=brief))

    with state.surviving():
        if state.problem.lines["may_violate"].any():
            with state.during("repair"):
                state.problem, state.repair_cut_short = repair(state.problem, state.assignment, budget)
                state.whole = state.problem
        elif state.problem.orders["frozen"].any() or state.assignment.orders["changed"].any():
            state.credit("start", 0.0)
        tasks: list[Callable[[Budget], Relaxation | None]] = [partial(Relaxation, state.problem), heuristics]
        relaxation, _ = budget.together(tasks)
        assert relaxation is not None
        state.take_proof(relaxation)
        if method is Method.CPSAT and not budget.over:
            go_further(state, relaxation, budget)


def has_large_baskets(problem: Problem, assignment: Assignment) -> bool:
    split = assignment.orders["parcels"] > 1
    return bool(np.diff(problem.orders["first_line"])[split].sum() > SCHEDULE.large_basket * split.sum())


def go_further(state: State, whole: Relaxation, budget: Budget, large_baskets: bool | None = None) -> None:
    """`whole` is the relaxation whose proof the state has taken."""
    lines = len(state.problem.lines)
    if lines > SCHEDULE.tiny and (narrow := narrowed(state.problem, state.assignment)) is not state.problem:
        state.problem = narrow
        state.take_proof(Relaxation(narrow, budget))
    annealing, covering = Annealing(state), Covering(state)
    if large_baskets is None:
        large_baskets = has_large_baskets(state.problem, state.assignment)

    carded = CARDED in features_of(state.problem)  # the search over parcels does not see what weight costs

    def unfinished() -> bool:
        return not (state.finished or budget.over)

    by_prices = carded and lines > SCHEDULE.small and opening.can_round(state, budget)  # chains would only delay them
    for stage in (opening.FirstChains(state), covering)[by_prices:]:
        if unfinished():
            run_now(state, budget, stage)
    if lines <= SCHEDULE.tiny and (state.changed or not state.optimal):
        run_now(state, budget, Whole(state), AllPatterns(state))
    if unfinished() and large_baskets and not carded:
        run_now(state, budget, annealing)
    if not unfinished():
        return
    with state.during("prices"):
        state.relaxation.start_from(state.assignment)
        state.relaxation.brief_rounds = (PRICES.carded_brief_rounds if carded else PRICES.brief_rounds) * large_baskets
    if by_prices or ((carded or not large_baskets) and opening.can_round(state, budget)):
        run_now(state, budget, opening.FirstPrices(state))
        run_now(state, budget, opening.FirstRounding(state))
    first_proof = opening.FirstProof(state, state.relaxation)
    if unfinished():
        run_now(state, budget, first_proof)
    if unfinished() and whole.problem is not state.problem:
        whole.start_from(state.assignment)
        run_now(state, budget, opening.FirstProof(state, whole))
    if unfinished():
        proving = Proving(state, done=first_proof.converged and lines > SCHEDULE.huge)
        stages: list[Stage] = [
            Trading(state),
            Chaining(state),
            Patterns(state),
            *[annealing] * (not carded),
            Rounding(state),
            proving,
        ]
        beyond_patterns = large_baskets and state.gap() > SCHEDULE.wide_gap and lines > SCHEDULE.small
        if beyond_patterns and features_of(state.problem) in annealing.exact_for:
            stages = [annealing, proving]  # a pool holds too few of such orders' patterns for the others to gain
        share_out(state, budget, [Lifting(state), *stages, OpenParts(state), covering])


def finish(
    state: State, original: Problem, start: Picks, ties: TieBreak | None, outlook: Outlook, budget: Budget
) -> Changes:
    """Take back the moves that are not needed, break ties, and group the rest. `budget` pays only for the extras."""
    state.stage = "changes"
    problem, plan, prices = state.problem, state.assignment, state.proof.prices
    with state.surviving():
        send_orders_back(problem, plan, prices, budget, CHANGES.returns)
        send_units_back(problem, plan, budget)
        if ties and not budget.over:
            finer = breaking_ties(problem, ties)
            finer_original = finer if original is problem else breaking_ties(original, ties)
            plan, problem, original, prices = break_ties(finer, plan, budget), finer, finer_original, 0 * prices
        if len(outlook.chance) and original.settings["max_change_size"][0] == ANY:
            steer(problem, plan, outlook, Budget(0, 1))
    with state.surviving():
        return list_changes(original, problem, start, plan, prices, budget)
    return Changes(np.zeros(len(original.orders) - 1, np.int32), start[:0])
