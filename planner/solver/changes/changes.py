"""The way from today's assignment to the plan, as small ordered changes. Moves that no change needs are dropped."""

from typing import NamedTuple

import numpy as np

from planner.solver.changes.difference import LARGE, SMALL, differences, find_groups, new_grouping
from planner.solver.changes.tidy import send_orders_back
from planner.solver.changes.untangle import untangle
from planner.solver.improve.chains import CHAIN_PARAMS
from planner.solver.model.assignment import Assignment, all_picks, clone, new_assignment, picks_of, replace_all
from planner.solver.model.problem import Picks, Problem
from planner.solver.parameters import CHANGES
from planner.solver.patterns.offers import new_subproblem
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats, Indices
from planner.solver.runtime.meter import new_meter


class Changes(NamedTuple):
    change_of: Indices  # by order: from 1, in the order in which they can be made; 0 for none
    picks: Picks  # of the orders in a change


def list_changes(
    original: Problem, problem: Problem, start: Picks, target: Assignment, prices: Floats, budget: Budget
) -> Changes:
    """From `start` to `target`, which is used up. `problem` is what a repair left of the `original`."""
    orders = original.orders.copy()  # an order is frozen here once it is in a change
    original = original._replace(orders=orders)
    change_of, least = np.zeros(len(orders) - 1, np.int32), max(0.5, 1e-10 * float(problem.settings["scale"][0]))
    max_parcels, subproblem, params = orders["max_parcels"].copy(), new_subproblem(problem), np.zeros(1, CHAIN_PARAMS)
    if problem.lots is original.lots:  # the same problem, so it is quickest to send the changed orders back
        base = clone(target)
        changed = target.orders["changed"][original.lines["order"][start["line"]]]
        replace_all(original, base, start[np.flatnonzero(changed)])
    else:
        base, target = new_assignment(original, start), new_assignment(original, all_picks(target))

    def take_groups(sizes: tuple[int, ...]) -> Indices:
        """Returns the gaining orders that are left."""
        waiting = np.flatnonzero(target.orders["changed"] & ~orders["frozen"][:-1])
        movers, records = differences(original, base, target, waiting)
        gains = orders["cost"][movers] - target.orders["cost"][movers]
        grouping = new_grouping(original, base, target, movers, records, gains)
        records["splits"] = target.orders["parcels"][movers] > max_parcels[movers]
        grouping.state["least"], grouping.state["per_order"] = least, problem.settings["min_saving"]
        groups = find_groups(grouping, movers, sizes, new_meter(budget.seed(), 10**7 + 3000 * len(movers)))
        change_of[groups.orders] = groups.group + change_of.max(initial=0)
        replace_all(original, base, picks_of(target, groups.orders))
        orders["frozen"][groups.orders] = True
        return movers[(records["group"] == 0) & (gains > least)]

    tangled = np.empty(0, np.int32) if budget.over else take_groups(SMALL)
    for tries in CHANGES.tries:
        if not len(tangled) or budget.over:
            break
        seeds = np.concatenate([budget.rng.permutation(tangled) for _ in range(tries)])
        with budget.meter(budget.left() / 2) as meter:
            last = int(change_of.max())
            untangle(
                original, base, target, subproblem, seeds, max_parcels, change_of, last, least, prices, params, meter
            )
        send_orders_back(original, target, prices, budget)
        tangled = take_groups(SMALL)
    take_groups(SMALL + LARGE)
    return Changes(change_of, picks_of(base, np.flatnonzero(change_of).astype(np.int32)))
