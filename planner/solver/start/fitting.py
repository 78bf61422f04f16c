"""Places more new lines than placing them one by one did, by a flow from lines through lots to warehouses.

For lines of one unit that is the most that fit. Larger lines are all or nothing, which a flow can only come close to.
"""

import numpy as np

from planner.solver.model.problem import PICK, Picks, Problem, may_serve
from planner.solver.runtime.flow import ARC, SIZES, SPARE, Network, solve_flow
from planner.solver.runtime.jit import Indices, Ints, entry

_LINE = 1 << 24  # what placing a line is worth; keeping a unit where it was placed is worth 1


@entry
def _list_choices(problem: Problem, lines: Indices, free: Ints, choices: Picks) -> int:
    count = 0
    for index in lines:
        line = problem.lines[index]
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            if free[lot] > 0 and may_serve(problem, line, lot):
                choices[count].line, choices[count].lot = index, lot
                choices[count].quantity = min(line.quantity, free[lot])
                count += 1
    return count


def fit_most(problem: Problem, new: Indices, placed: Picks, free: Ints, room: Ints, *, trade: bool) -> Picks:
    """Picks for the `new` lines from all that was `free`. Unless they may `trade`, the `placed` lines stay placed."""
    quantity, lots = problem.lines["quantity"], len(problem.lots)
    choices = np.empty(np.diff(problem.first_lot)[problem.lines["sku"][new]].sum(), PICK)
    choices = choices[: _list_choices(problem, new, free, choices)]
    line, lot = choices["line"], choices["lot"]
    fits = np.bincount(line, choices["quantity"], len(quantity)) >= quantity
    line, lot, most = (choices[name][fits[line]] for name in ("line", "lot", "quantity"))
    lines, used, was_placed = np.flatnonzero(fits), np.unique(lot), np.isin(np.arange(len(quantity)), placed["line"])
    if was_placed[lines].all():
        return placed

    # Nodes: SPARE, the lines, the lots and the sites. A line's units go to SPARE through a lot, or else directly.
    first_lot, first_site = 1 + len(quantity), 1 + len(quantity) + lots
    unplaced = np.maximum(_LINE // quantity[lines], 2) + was_placed[lines] * (2 if trade else 64 * _LINE)
    elsewhere = ~np.isin(line.astype(np.int64) * lots + lot, placed["line"].astype(np.int64) * lots + placed["lot"])
    sites = np.arange(len(problem.sites))
    parts = (
        (1 + line, first_lot + lot, most, elsewhere),
        (1 + lines, SPARE, quantity[lines], unplaced),
        (first_lot + used, first_site + problem.lots["limit"][used].astype(int), free[used], 0),
        (first_site + sites, SPARE, np.minimum(room[sites], quantity[lines].sum()), 0),
    )
    arcs = np.zeros(sum(len(part[0]) for part in parts), ARC)
    for at, name in enumerate(("tail", "head", "capacity", "cost")):
        arcs[name] = np.concatenate([np.broadcast_to(part[at], len(part[0])) for part in parts])
    supplies = np.zeros(first_site + len(sites), np.int64)
    supplies[1 + lines] = quantity[lines]
    solve_flow(Network(arcs, supplies, np.empty(0, np.int32), np.array([(len(supplies), len(arcs))], SIZES)))

    flow = arcs["flow"][: len(line)]
    whole = (np.bincount(line, flow, len(quantity)) == quantity)[line] & (flow > 0)
    picks = np.empty(whole.sum(), PICK)
    picks["line"], picks["lot"], picks["quantity"] = line[whole], lot[whole], flow[whole]
    keeps = trade or np.isin(placed["line"], picks["line"]).all()
    return picks if keeps and len(np.unique(picks["line"])) > was_placed.sum() else placed
