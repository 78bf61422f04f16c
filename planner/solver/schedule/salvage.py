"""The search of a salvage: from patterns that were approved but no longer fit together, to the best that do."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix

from planner.solver.bound.relaxation import Relaxation
from planner.solver.changes.changes import Changes, list_changes
from planner.solver.changes.difference import absorb
from planner.solver.changes.take_back import send_orders_back, send_units_back
from planner.solver.improve.chains import new_chain, relieve
from planner.solver.improve.overdraft import Fallback, end_overdrafts
from planner.solver.improve.parcels.cooling import Cooling
from planner.solver.model.assignment import Assignment, all_picks, new_assignment, replace_all
from planner.solver.model.pattern import count_current
from planner.solver.model.problem import Picks, Problem
from planner.solver.parameters import CHAINS, SALVAGE
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats, Indices, Ints
from planner.solver.runtime.meter import Meter, has_time
from planner.solver.schedule.run import go_further, has_large_baskets
from planner.solver.schedule.state import State

_AGAIN = 0.1  # of the first annealing's work, for each one that follows an order's being sent back


def new_state(problem: Problem, approved: Picks, saving: float) -> State:
    """It starts from today's patterns. An order counts as changed unless it has its approved one, which breaks ties.

    The search ends once it has nearly the `saving` that was approved. That is infinite where there is none to aim at.
    """
    settings, waits = problem.settings[0], (problem.lines["due"] > problem.lines["promised"]).any()
    from_today = settings["min_saving"] or (settings["detailed"] and waits)  # for those, "changed" must mean moved
    state = State(problem if from_today else _measured_from(problem, approved), problem.current)
    state.current_cost = state.cost = float(problem.orders["cost"].sum())
    state.good_enough, state.enough_saved = SALVAGE.good_enough, SALVAGE.kept_enough * saving
    return state


def _measured_from(problem: Problem, picks: Picks) -> Problem:
    orders = problem.orders.copy()
    orders["first_pick"] = np.searchsorted(picks["line"], orders["first_line"])
    other = problem._replace(orders=orders, current=picks)
    count_current(other)
    orders["max_parcels"], orders["most_parcels"] = problem.orders["max_parcels"], problem.orders["most_parcels"]
    return other


def salvage(state: State, approved: Picks, budget: Budget) -> bool:
    """Returns whether the budget ended before the patterns fitted. Most orders may then be back at today's."""
    problem, today, prices = state.problem, all_picks(state.assignment), state.proof.prices
    large_baskets, cut_short = has_large_baskets(problem, state.assignment), False
    with state.surviving():
        with state.during("salvage"):
            ticks = max(1.0, min(SALVAGE.annealing_share * budget.left(), SALVAGE.annealing_ticks * len(problem.lines)))

            def anneal(problem: Problem, start: Assignment, ticks: float = _AGAIN * ticks) -> Assignment:
                if not large_baskets or (start.stock["free"] >= 0).all():
                    return start
                return Cooling(problem, start, prices, budget.rng).cool(ticks, budget, SALVAGE.warm)

            first = _off_empty_lots(problem, approved, today) if large_baskets else new_assignment(problem, approved)
            candidate = anneal(problem, first, ticks)
            with budget.meter() as meter:  # half a repair keeps little, so it may take all the time
                candidate = _mend(problem, candidate, today, prices, meter, anneal)
                cut_short = bool((candidate.stock["free"] < 0).any()) and not has_time(meter)
                end_overdrafts(problem, candidate, Fallback.of(problem, today), prices, meter)
            absorb(problem, state.assignment, candidate)
        if not budget.over:
            state.take_proof(relaxation := Relaxation(problem, budget))
            go_further(state, relaxation, budget)
    return cut_short


def _off_empty_lots(problem: Problem, approved: Picks, today: Picks) -> Assignment:
    """The search over parcels leaves out an order that draws on an empty lot. So such lines start where they are today.

    If that gives their order too many parcels, all of it does.
    """
    lines = approved["line"][problem.lots["capacity"][approved["lot"]] == 0]
    picks = np.append(approved[~np.isin(approved["line"], lines)], today[np.isin(today["line"], lines)])
    candidate = new_assignment(problem, picks[np.argsort(picks["line"], kind="stable")])
    too_many = candidate.orders["parcels"] > problem.orders["max_parcels"][:-1]
    replace_all(problem, candidate, today[too_many[problem.lines["order"][today["line"]]]])
    return candidate


def _mend(
    problem: Problem,
    candidate: Assignment,
    today: Picks,
    prices: Floats,
    meter: Meter,
    anneal: Callable[[Problem, Assignment], Assignment],
) -> Assignment:
    """End the overdrafts of lots by chains. Where those fail, send one order back to today's pattern, and try again.

    That order needs its old units, which others now hold. Were those sent back too, with no chains in between, each
    would pull several more after it, and one picked order could undo a change of thousands. A large basket needs
    hundreds of units back, which is too many for chains, so `anneal` goes first.
    """
    problem = problem._replace(orders=problem.orders.copy())
    chain, scale = new_chain(problem, prices, meter), problem.settings["scale"][0]
    while has_time(meter):
        for allowance in CHAINS.allowances:
            lots = np.flatnonzero(candidate.stock["free"] < 0).astype(np.int32)
            relieve(problem, candidate, chain, lots, allowance * scale)
        fits = (candidate.stock["free"] >= 0).all()
        if fits or not len(orders := _easiest_to_send_back(problem, candidate, today)):
            break
        replace_all(problem, candidate, today[np.isin(problem.lines["order"][today["line"]], orders)])
        problem.orders["frozen"][orders] = True  # so that no chain moves it again, and the loop ends
        meter["work"] += 10 * len(today)
        candidate = anneal(problem, candidate)
    return candidate


def _easiest_to_send_back(problem: Problem, candidate: Assignment, today: Picks) -> Indices:
    """For each overdrawn lot, the order that relieves it with the least harm.

    An order's harm is the units that it would overdraw elsewhere. It hands the overdraft on to another lot of the SKU,
    so the harm of the orders that must follow it counts too. Otherwise the overdraft of a SKU with a single spare
    unit could wander among its lots for hundreds of orders.
    """
    held, free = all_picks(candidate), candidate.stock["free"]
    both, units = np.append(today, held), np.append(today["quantity"], -held["quantity"])
    keys = problem.lines["order"][both["line"]].astype(np.int64) * len(free) + both["lot"]
    pairs, pair = np.unique(keys, return_inverse=True)
    (order, lot), takes = np.divmod(pairs, len(free)), np.bincount(pair, units)
    harm = 1 + np.bincount(order, np.maximum(takes - np.maximum(free[lot], 0), 0))[order]  # 1 for going back at all
    item = np.unique(order * len(problem.first_lot) + problem.lots["sku"][lot], return_inverse=True)[1]
    in_all = _harm_until_free(free, lot, item, takes, harm)[item]
    relieves = np.flatnonzero((takes < 0) & (free[lot] < 0))
    relieves = relieves[np.lexsort((harm[relieves], in_all[relieves]))]
    return np.unique(order[relieves[np.unique(lot[relieves], return_index=True)[1]]])


def _harm_until_free(free: Ints, lot: Ints, item: Ints, takes: Floats, harm: Floats) -> Floats:
    """By item, which is one SKU of one order: the least harm of sending it and others back until a free unit is met.

    These are shortest paths from the lots with free stock: on to the items that would take a lot, and at no cost from
    those to the lots that they would leave.
    """
    from scipy.sparse.csgraph import dijkstra  # only here: every solve loads this module, and few come this far

    node, arcs, size = len(free) + item, takes != 0, len(free) + len(item)
    tails, heads = np.where(takes > 0, lot, node)[arcs], np.where(takes > 0, node, lot)[arcs]
    graph = csr_matrix((np.where(takes > 0, harm, 0.0)[arcs], (tails, heads)), (size, size))
    return dijkstra(graph, indices=np.flatnonzero(free > 0), min_only=True)[len(free) :]


def finish(state: State, problem: Problem, budget: Budget, *, untangle: bool) -> Changes:
    """Give orders and units their approved places wherever that costs nothing, and group the moves from today.

    To `untangle` them makes the changes smaller, but gives orders other patterns.
    """
    with state.surviving():
        send_orders_back(state.problem, state.assignment, state.proof.prices, budget)
        send_units_back(state.problem, state.assignment, budget)
    target = new_assignment(problem, all_picks(state.assignment))
    budget = budget if untangle else Budget(0, 1, ticks=0)
    return list_changes(problem, problem, problem.current, target, state.proof.prices, budget)
