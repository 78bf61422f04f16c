"""python -m benchmarks.in_turn SNAPSHOT

A baseline that does what order systems do. Each order in turn gives back its units, and is sent the cheapest way from
the stock that is then free. No order makes way for another. The result passes the verifier, which also prices it.
"""

import sys
from pathlib import Path

import numpy as np

import planner
from benchmarks.trace import report
from planner.encoding.decode import list_moves
from planner.encoding.start import find_start
from planner.encoding.tariff import tariff_of
from planner.pipeline.build import build_plan
from planner.pipeline.solve import UNKNOWN
from planner.plan.model.result import MOVES, SearchResult
from planner.rules.book import RuleBook
from planner.solver import warm_up
from planner.solver.changes.changes import Changes
from planner.solver.improve.chains import run_chains
from planner.solver.model.assignment import movable, new_assignment, picks_of
from planner.solver.runtime.budget import Budget

# The first link of a chain is the solver's own search for one order's cheapest pattern. It may take another order's
# units, for a hundredth of the problem's `fine` or more. At this many times that, it never pays.
_NO_EVICTIONS = 1e4


def route_in_turn(snapshot: planner.Snapshot) -> planner.Plan:
    """One pass over the queue. Each order that moves is a change, which fits once those before it are made."""
    warm_up.get_ready()
    book = RuleBook(snapshot, snapshot.options.replace(objective="cost"))
    start = find_start(book, tariff_of(book), MOVES.to_frame(), np.empty(0, int))
    problem, budget = start.encoding.problem, Budget(0, 1)
    problem.settings["fine"] *= _NO_EVICTIONS
    plan, queue = new_assignment(problem, start.picks), np.flatnonzero(movable(problem)).astype(np.int32)
    problem.orders["frozen"] = True  # so that no chain gets a second link
    run_chains(problem, np.zeros(len(problem.lots) + len(problem.limits)), queue, budget.left(), budget, plan)
    changed = plan.orders["changed"]
    changes = Changes(
        (changed.cumsum() * changed).astype(np.int32), picks_of(plan, np.flatnonzero(changed).astype(np.int32))
    )
    return build_plan(book, SearchResult(list_moves(start, changes, MOVES.to_frame()), UNKNOWN, "finished"))


if __name__ == "__main__":
    summary = route_in_turn(planner.load(Path(sys.argv[1]))).summary
    report(saved=summary.money_saved, orders_changed=summary.orders_changed)
