"""The exact model of a tiny problem whose costs are not linear: a Boolean for every pattern of every order."""

from collections import Counter, defaultdict
from itertools import combinations_with_replacement, product
from math import comb, prod

import numpy as np

from planner.solver.bound.relaxation import Proof
from planner.solver.improve.cpsat.exact import FewestChanges, Terms
from planner.solver.model.assignment import Assignment
from planner.solver.model.days import all_day_uses
from planner.solver.model.pattern import appraise, packing_buffer, violation_of
from planner.solver.model.problem import ANY, PICK, Picks, Problem
from planner.solver.patterns.offers import Subproblem, list_options, new_subproblem
from planner.solver.runtime.jit import Indices, Ints, entry
from planner.solver.runtime.program import Answer

Pattern = list[tuple[int, int, int]]


@entry
def _describe(problem: Problem, order: int, picks: Picks, packing: Ints) -> tuple[float, int, bool, int]:
    cost, parcels, changed = appraise(problem, order, picks, packing)
    return cost, parcels, changed, violation_of(problem, picks)


def count_patterns(problem: Problem, orders: Indices) -> int:
    subproblem, total = new_subproblem(problem), 0
    for order in orders.tolist():
        list_options(problem, subproblem, order, ANY)
        demands = subproblem.demands[: subproblem.counts["demands"][0]][["quantity", "first", "end"]].tolist()
        total += prod(
            comb(units + end - first - 1, end - first - 1) * (1 + units // 10) for units, first, end in demands
        )
    return total


class EnumeratedModel(FewestChanges):
    def __init__(self, problem: Problem, assignment: Assignment, orders: Indices, proof: Proof) -> None:
        self._patterns: dict[int, Pattern] = {}
        self._days: dict[int, Terms] = defaultdict(list)
        self._packing = packing_buffer(problem)
        super().__init__(problem, assignment, orders, proof)

    def _add_order(
        self, order: int, subproblem: Subproblem, held: dict[tuple[int, int], int], waiting: float, changed: bool
    ) -> None:
        problem, ways, variables = self.problem, [], []
        for demand in subproblem.demands[: subproblem.counts["demands"][0]]:
            line, lots = int(demand["line"]), sorted(subproblem.offers["lot"][demand["first"] : demand["end"]].tolist())
            choices = map(Counter, combinations_with_replacement(lots, int(demand["quantity"])))
            ways.append([[(line, lot, units) for lot, units in choice.items()] for choice in choices])
        for parts in product(*ways):
            pattern = [pick for part in parts for pick in part]
            picks, is_held = np.array(pattern, PICK), all(held.get(pick[:2]) == pick[2] for pick in pattern)
            cost, parcels, differs, violation = _describe(problem, order, picks, self._packing)
            if parcels > problem.orders["max_parcels"][order] and not is_held:
                continue
            variable = self.program.variable(1, self._cost(cost) - self._change_cost * (not differs), int(is_held))
            variables.append(variable)
            self._patterns[variable] = pattern
            for _, lot, units in pattern:
                self._draws[lot].append((variable, units))
            for _, limit, use in all_day_uses(problem, picks, np.zeros(1, int)).T.tolist():
                self._days[limit].append((variable, use))
            self._violation += [(variable, violation)] * (violation > 0)
        self.program.exactly_one(variables)

    def _by_limit(self) -> dict[int, Terms]:
        return super()._by_limit() | self._days

    def _at_most(self, terms: Terms, limit: int) -> None:
        merged = Counter[int]()
        for variable, weight in terms:
            merged[variable] += weight
        super()._at_most(list(merged.items()), limit)

    def picks_for(self, answer: Answer) -> Picks:
        return np.array([pick for at, picks in self._patterns.items() if answer.values[at] for pick in picks], PICK)

    def least_cost(self, answer: Answer) -> float:
        """It tries only one of the dates that a shipping window allows, so with windows it proves nothing."""
        return 0.0 if (self.problem.lines["due"] > self.problem.lines["promised"]).any() else super().least_cost(answer)
