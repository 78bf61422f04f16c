"""The simple choice: each order moves exactly as approved, or stays. A salvage must keep at least as much.

That is an integer programme, with a Boolean for each order and a row for each resource that the orders could overdraw.
It is hard where stock is scarce, but its linear relaxation is quick, and mostly proves that the search has done better.
"""

from typing import Any

import numpy as np
import polars as pl
from ortools.linear_solver.python import model_builder_helper as linear
from scipy.sparse import csr_matrix

from planner.choices import Objective
from planner.plan.dependencies.ledger import tabulate
from planner.plan.measure.effects import measure
from planner.rules.book import RuleBook
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import TICKS
from planner.solver.runtime.program import INFINITY, Program
from planner.vectors import Ints, firsts, sum_by

_MONEY_STEPS = 2**24  # in the largest saving of an order: far finer than a cent, and sums still fit in 64 bits


def savings(book: RuleBook, changes: pl.DataFrame) -> pl.Series:
    """Of each measured change, in the objective's unit."""
    return changes["cost_saved" if book.options.objective is Objective.COST else "shipments_saved"]


class SimpleChoice:
    def __init__(self, book: RuleBook, moves: pl.DataFrame) -> None:
        """`moves` come from `one_change_each`."""
        effects = measure(book, moves)
        self._orders, self._by_cost = effects.orders["order"].to_numpy(), book.options.objective is Objective.COST
        self._saving = savings(book, effects.changes).cast(pl.Float64).to_numpy()
        ledger, free = tabulate(book, moves), book.resources.free
        can_run_out = sum_by(ledger.resource, ledger.peak, len(free)) > free
        terms = can_run_out[ledger.resource] & (ledger.net != 0)
        starts = firsts(ledger.resource[terms])
        self._row, self._free = np.cumsum(starts) - 1, ledger.free[terms][starts]
        self._column, self._units = ledger.change[terms] - 1, ledger.net[terms]

    def most_saved(self, budget: Budget) -> float:
        """At any prices, no choice saves more than the worth of the free units and the orders' profits."""
        prices = self._prices(budget)
        profits = self._saving - np.bincount(self._column, prices[self._row] * self._units, len(self._orders))
        most = float(prices @ self._free + np.maximum(profits, 0).sum())
        return most if self._by_cost else float(np.floor(most + 1e-6))

    def _prices(self, budget: Budget) -> np.ndarray:
        """The relaxation's duals, or zeros if there is no time for them."""
        rows, columns = len(self._free), len(self._orders)
        if budget.over or not rows:
            return np.zeros(rows)
        matrix = csr_matrix((self._units.astype(float), (self._row, self._column)), (rows, columns))
        helpers: Any = linear  # its stubs take no real array
        model, solver = helpers.ModelBuilderHelper(), helpers.ModelSolverHelper("glop")
        bounds = np.full(rows, -np.inf), self._free.astype(float)
        model.fill_model_from_sparse_data(np.zeros(columns), np.ones(columns), -self._saving, *bounds, matrix)
        limit = "" if budget.deadline else f"max_deterministic_time: {budget.left() / TICKS}"
        solver.set_solver_specific_parameters(f"use_dual_simplex: true {limit}")
        with budget.stop.calling(solver.interrupt_solve):
            solver.solve(model)
        return np.maximum(-solver.dual_values(), 0) if solver.has_solution() else np.zeros(rows)

    def best(self, favoured: Ints, budget: Budget) -> tuple[Ints, bool]:
        """The orders that move in the best choice found, and whether it is the best there is.

        The `favoured` orders fit together. They move unless that costs a saving.
        """
        saving, moves = self._saving, np.isin(self._orders, favoured)
        if budget.over:
            return favoured, False
        if self._by_cost and saving.any():
            saving = np.rint(saving / np.abs(saving).max() * _MONEY_STEPS)
        values = saving.astype(np.int64) * (1 + moves.sum()) + moves
        program = Program()
        for value, hint in zip(values.tolist(), moves.tolist(), strict=True):
            program.variable(1, -value, int(hint))
        bounds = np.searchsorted(self._row, np.arange(len(self._free) + 1)).tolist()
        columns, units = self._column.tolist(), self._units.tolist()
        for start, end, free in zip(bounds[:-1], bounds[1:], self._free.tolist(), strict=True):
            program.between(-INFINITY, columns[start:end], units[start:end], free)
        with budget.meter() as meter, budget.stop.calling(program.stop):
            answer = program.solve(meter, budget.seed(), presolve=True)
        return self._orders[answer.values > 0], answer.optimal
