"""The way from today's assignment to the plan, as small ordered changes. Moves that no change needs are dropped."""

from typing import NamedTuple

import numpy as np

from planner.solver.changes.difference import LARGE, SMALL, differences, find_groups, new_grouping
from planner.solver.changes.take_back import send_orders_back
from planner.solver.changes.untangle import untangle
from planner.solver.improve.chains import new_chain, run_chains
from planner.solver.model.assignment import Assignment, all_picks, clone, new_assignment, picks_of, replace_all
from planner.solver.model.problem import ANY, Picks, Problem
from planner.solver.parameters import CHANGES, TIES
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats, Indices
from planner.solver.runtime.meter import UNLIMITED, new_meter


class Changes(NamedTuple):
    change_of: Indices  # by order: from 1, in the order in which they can be made; 0 for none
    picks: Picks  # of the orders in a change


def list_changes(
    original: Problem, problem: Problem, start: Picks, target: Assignment, prices: Floats, budget: Budget
) -> Changes:
    """From `start` to `target`, which is used up. `problem` is what a repair left of the `original`."""
    if problem.lots is original.lots:  # the same problem, so it is quickest to send the changed orders back
        base = clone(target)
        changed = target.orders["changed"][original.lines["order"][start["line"]]]
        replace_all(original, base, start[np.flatnonzero(changed)])
    else:
        base, target = new_assignment(original, start), new_assignment(original, all_picks(target))
    if original.settings["breaks_ties"][0]:
        target.totals["value"] = 0  # as in `break_ties`
    return _Divider(original, base, target, prices, budget).divide()


class _Divider:
    """Takes changes out of the difference between `base` and `target`, makes them in `base`, and freezes them."""

    def __init__(self, problem: Problem, base: Assignment, target: Assignment, prices: Floats, budget: Budget) -> None:
        self._problem = problem._replace(orders=problem.orders.copy())
        self._base, self._target, self._prices, self._budget = base, target, prices, budget
        self._change_of = np.zeros(len(base.orders), np.int32)
        self._settings = problem.settings[0]
        self._cap, self._scale = int(self._settings["max_change_size"]), float(self._settings["scale"])
        self._least = max(0.5, 1e-13 * self._scale)

    def divide(self) -> Changes:
        budget = self._budget
        tangled = np.empty(0, np.int32) if budget.over else self._take_groups(SMALL)
        for tries in CHANGES.tries:
            if not len(tangled) or budget.over or budget.left() < CHANGES.round_ticks * len(self._change_of):
                break
            before = len(tangled)
            tie = min(0.03 * self._scale, 6 * float(self._settings["change_cost"]))  # a few more orders, and no parcel
            tie = TIES.concession * float(self._settings["fine"]) if self._settings["breaks_ties"] else tie
            self._untangle(tangled, tries, tie, budget.left() / (2 if self._cap == ANY else 12))
            send_orders_back(self._problem, self._target, self._prices, budget)
            tangled = self._take_groups(SMALL)
            if self._cap < ANY and len(tangled) >= before:
                break
        tangled = self._take_groups(SMALL + LARGE)
        if self._cap < ANY:
            for concession, share in CHANGES.concessions:
                tangled = self._concede(tangled, concession * self._scale, budget.spent + share * budget.left())
        return Changes(self._change_of, picks_of(self._base, np.flatnonzero(self._change_of).astype(np.int32)))

    def _concede(self, tangled: Indices, concession: float, allowed: float) -> Indices:
        """Rounds of untangling at a price. The plan's other orders try to win back what it loses."""
        budget, frozen, idle = self._budget, self._problem.orders["frozen"][:-1], 0
        while len(tangled) and idle < CHANGES.capped_patience and budget.spent < allowed and not budget.over:
            before = self._change_of.max(initial=0)
            self._untangle(tangled, CHANGES.capped_tries, concession, allowed - budget.spent)
            split = np.flatnonzero((self._base.orders["parcels"] > 1) & ~frozen).astype(np.int32)
            if concession < np.inf:
                seeds = budget.rng.permutation(split[self._target.orders["parcels"][split] > 1])
                run_chains(self._problem, self._prices, seeds, (allowed - budget.spent) / 20, budget, self._target)
                send_orders_back(self._problem, self._target, self._prices, budget)
                tangled = self._take_groups((*SMALL, self._cap))
            else:
                tangled = np.union1d(tangled[~frozen[tangled]], split)
            idle = idle + 1 if self._change_of.max(initial=0) == before else 0
        return tangled

    def _untangle(self, orders: Indices, tries: int, concession: float, ticks: float) -> None:
        seeds = np.concatenate([self._budget.rng.permutation(orders) for _ in range(tries)])
        with self._budget.meter(ticks) as meter:
            chain = new_chain(self._problem, self._prices, meter)
            untangle(self._problem, self._base, self._target, chain, seeds, self._change_of, self._least, concession)

    def _take_groups(self, sizes: tuple[int, ...]) -> Indices:
        """Returns the gaining orders that are left."""
        problem, base, target, orders = self._problem, self._base, self._target, self._problem.orders
        waiting = np.flatnonzero(target.orders["changed"] & ~orders["frozen"][:-1])
        movers, records = differences(problem, base, target, waiting)
        gains = np.rint(orders["cost"][movers] - target.orders["cost"][movers])
        grouping = new_grouping(problem, base, target, movers, records, gains)
        records["splits"] = target.orders["parcels"][movers] > orders["max_parcels"][movers]
        grouping.state["least"], grouping.state["per_order"] = self._least, self._settings["min_saving"]
        affordable = max(CHANGES.overtime, self._budget.left()) if self._budget.deadline else UNLIMITED
        meter = new_meter(self._budget.seed(), 10**7 + int(min(3000 * len(movers), affordable)))
        find_groups(grouping, sizes, meter, self._cap)
        grouped = movers[records["group"] > 0]
        self._change_of[grouped] = records["group"][records["group"] > 0] + self._change_of.max(initial=0)
        replace_all(problem, base, picks_of(target, grouped))
        orders["frozen"][grouped] = True
        return movers[(records["group"] == 0) & (gains > self._least)]
