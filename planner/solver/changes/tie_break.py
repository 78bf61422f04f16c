"""Among the plans that are as good as this one, looks for the cheapest or nearest, and then for lower `priority`."""

import numpy as np

from planner.solver.improve.chains import run_chains
from planner.solver.model.assignment import Assignment, all_picks, movable, new_assignment
from planner.solver.model.problem import Problem
from planner.solver.parameters import TIES
from planner.solver.runtime.budget import Budget


def break_ties(finer: Problem, plan: Assignment, budget: Budget) -> Assignment:
    """The plan for the problem from `breaking_ties`. Chains start from the orders that change anyway."""
    picks, prices = all_picks(plan), np.zeros(len(finer.lots) + len(finer.limits))
    better = new_assignment(finer, picks)
    better.totals["value"] = 0  # a large sum has no digits left for the differences that count here
    allowed, may_move, idle = budget.spent + TIES.share * budget.left(), movable(finer), 0.0
    while idle < 1 and budget.spent < allowed and not budget.over:
        changed, before = np.flatnonzero(better.orders["changed"] & may_move), float(better.totals["value"][0])
        gains = finer.orders["cost"][changed] - better.orders["cost"][changed]
        helpers = changed[(gains < 0.5) & ~finer.orders["repaired"][changed]]
        seeds = budget.rng.permutation(np.append(changed, ~helpers).astype(np.int32))
        run_chains(finer, prices, seeds, allowed - budget.spent, budget, better)
        gained = (before - better.totals["value"][0]) / finer.settings["fine"][0]
        patience = np.clip(TIES.idle_chains / len(seeds), *TIES.idle_passes) if len(seeds) else 1
        idle = idle + 1 / patience if gained <= TIES.least_gain * len(changed) else 0
    return better
