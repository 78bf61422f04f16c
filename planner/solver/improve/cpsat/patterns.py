"""CP-SAT over patterns: one Boolean for each, exactly one for each order, and a row for each lot that can run out."""

import numpy as np

from planner.solver.bound.pool import Pool
from planner.solver.model.assignment import Assignment
from planner.solver.model.days import all_day_uses
from planner.solver.model.problem import Picks, Problem
from planner.solver.runtime.program import INFINITY, Answer, Program


class PatternModel:
    """Chooses among the columns of a neighbourhood, with every other order where it is."""

    def __init__(self, problem: Problem, assignment: Assignment, part: Pool) -> None:
        members, count, picks = (int(size) for size in part.sizes[0])
        self.problem, self.members = problem, part.members[:members]
        self.columns, self.picks = part.columns[:count], part.picks[:picks]
        self.column_of_pick = np.repeat(np.arange(count), self.columns["end"] - self.columns["first"])
        self.held = np.zeros(count, bool)
        self.held[self.members["first"]] = True
        self.program = Program()
        settings = problem.settings[0]
        value = self.columns["cost"] + self.columns["changed"] * settings["change_cost"]
        least = np.minimum.reduceat(value, self.members["first"])
        value -= np.repeat(least, self.members["end"] - self.members["first"])
        resolution = 10_000 if settings["scale"] > 1 else 200  # steps in a parcel
        costs = np.minimum(np.rint(value / settings["scale"] * resolution), 2**40)  # so that their sum fits in 64 bits
        for cost, hint in zip(costs.tolist(), self.held.tolist(), strict=True):
            self.program.variable(1, int(cost), int(hint))
        for _, first, end in self.members.tolist():
            self.program.exactly_one(range(first, end))
        column, lot, units = self.column_of_pick, self.picks["lot"], self.picks["quantity"]
        self._limit(column, lot, units, assignment.stock["free"])
        by_site = np.array([column, problem.lots["limit"][lot], units])
        column, limit, units = np.hstack([by_site, all_day_uses(problem, self.picks, self.columns["first"])])
        self._limit(column, limit, units, assignment.room)

    def _limit(self, column: np.ndarray, resource: np.ndarray, uses: np.ndarray, free: np.ndarray) -> None:
        """Rows for the resources that the dearest choices of all members together would overdraw."""
        keys, entry = np.unique(resource.astype(np.int64) * len(self.columns) + column, return_inverse=True)
        units = np.zeros(len(keys), np.int64)
        np.add.at(units, entry, uses)
        resource, column = np.divmod(keys, len(self.columns))
        member = np.searchsorted(self.members["first"], column, "right")
        rows = np.flatnonzero(np.diff(resource, prepend=-1))
        runs = np.flatnonzero((np.diff(resource, prepend=-1) != 0) | (np.diff(member, prepend=-1) != 0))
        most = np.add.reduceat(np.maximum.reduceat(units, runs), np.searchsorted(runs, rows))
        capacity = free[resource[rows]] + np.add.reduceat(units * self.held[column], rows)
        ends, columns, weights = np.append(rows[1:], len(keys)), column.tolist(), units.tolist()
        for start, end, limit in np.column_stack((rows, ends, capacity))[most > capacity].tolist():
            self.program.between(-INFINITY, columns[start:end], weights[start:end], limit)

    def picks_for(self, answer: Answer) -> Picks:
        """The patterns that differ from those held."""
        return self.picks[((answer.values > 0) & ~self.held)[self.column_of_pick]]
