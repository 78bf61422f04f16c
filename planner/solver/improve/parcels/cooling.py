"""One run of the search over parcels, from warm to cold, that ends in a feasible assignment."""

import numpy as np
from numpy.random import Generator

from planner.solver.improve.overdraft import Fallback, end_overdrafts, level_sites
from planner.solver.improve.parcels.anneal import anneal
from planner.solver.improve.parcels.layout import layout_picks, new_layout
from planner.solver.improve.parcels.narrowing import narrow
from planner.solver.improve.parcels.routing import new_router, shed
from planner.solver.model.assignment import Assignment, all_picks, new_assignment, replace_all
from planner.solver.model.problem import Problem
from planner.solver.parameters import ANNEALING
from planner.solver.patterns.offers import new_subproblem
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats


class Cooling:
    def __init__(self, problem: Problem, assignment: Assignment, prices: Floats, rng: Generator) -> None:
        self._problem, self._prices = problem, prices
        self._narrowed = narrowed = narrow(problem, picks := all_picks(assignment), rng)
        self._start = picks
        if narrowed.problem is not problem:
            assignment = new_assignment(narrowed.problem, narrowed.picks)
        self._layout = new_layout(narrowed.problem, assignment, new_subproblem(problem))

    def run(self, ticks: float, budget: Budget, warm: float = ANNEALING.warm) -> Assignment:
        """It falls back on the assignment that it started from, which must be feasible."""
        problem, assignment = self._problem, self.cool(ticks, budget, warm)
        with budget.meter(0.1 * ticks) as meter:
            end_overdrafts(problem, assignment, Fallback.of(problem, self._start), self._prices, meter)
        return assignment

    def cool(self, ticks: float, budget: Budget, warm: float) -> Assignment:
        """The start may be overdrawn, and so may the result."""
        problem, layout, router = self._problem, self._layout, new_router(self._layout)
        shed(layout, router)
        # The more rounds there are, the more gently the weights can move.
        growth = ANNEALING.growth * (1000 * len(layout.demands) / ticks) ** ANNEALING.growth_power
        growth = float(np.clip(growth, *ANNEALING.growth_range))
        for step, temperature in enumerate(np.geomspace(warm, ANNEALING.cold, ANNEALING.steps).tolist()):
            # A run that is cut short while it is warm is lost, so it cools faster if its ticks turn out to be slow.
            with budget.meter(
                0.9 * min(ticks / ANNEALING.steps, budget.left() / (ANNEALING.steps + 2 - step))
            ) as meter:
                anneal(layout, router, temperature, growth, growth / 10, meter)
        for _ in range(ANNEALING.steps):
            if not router.counts["short"][0]:
                break
            growth *= 1.1
            with budget.meter(0.1 * ticks / ANNEALING.steps) as meter:
                anneal(layout, router, ANNEALING.cold, growth, 0.0, meter)

        assignment = new_assignment(problem, self._start)
        replace_all(problem, assignment, self._narrowed.restore(layout_picks(layout)))
        with budget.meter(0.1 * ticks) as meter:
            level_sites(problem, assignment, self._prices, meter)
        return assignment
