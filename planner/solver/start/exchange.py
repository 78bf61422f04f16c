"""SKU Exchange (section 4.2): SKU by SKU, in random order, re-allocate the units that are easy to move."""

from typing import Annotated, Any

import numpy as np

from planner.solver.model.assignment import Assignment, held_by, movable
from planner.solver.model.pattern import pack, packing_buffer
from planner.solver.model.problem import PICK, Problem
from planner.solver.parameters import HEURISTICS
from planner.solver.runtime.flow import new_network, solve_flow
from planner.solver.runtime.jit import Indices, entry
from planner.solver.runtime.meter import Meter, has_time
from planner.solver.start.transport import LOOSE, TASK, Tasks, Workspace, apply, build, small_parcel


@entry
def _list_loose(problem: Problem, assignment: Assignment, orders: Indices, loose: Annotated[Any, LOOSE, 1]) -> int:
    """Each order and SKU with a unit in a single or double shipment."""
    count = 0
    for order in orders:
        picks, last = held_by(assignment, order), -1
        pack(problem, picks, assignment.packing, True)
        for index in range(len(picks)):
            sku = problem.lots[picks[index].lot].sku
            if sku != last and picks[index].quantity <= 2 and small_parcel(picks, assignment.packing, index)[0] <= 2:
                loose[count].order, loose[count].sku = order, sku
                count, last = count + 1, sku
    return count


@entry
def _schedule(workspace: Workspace, tasks: Tasks, level_of_order: Indices, levels: Indices) -> None:
    """A task's level is above that of each earlier task with an order in common."""
    for index, task in enumerate(tasks):
        level = 0
        for loose in workspace.loose[task.loose : task.loose_end]:
            level = max(level, level_of_order[loose.order])
        for loose in workspace.loose[task.loose : task.loose_end]:
            level_of_order[loose.order] = level + 1
        levels[index] = level


def _list_singles(problem: Problem, skus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines of the one-unit orders for these SKUs, sorted by SKU and kind, and their kinds."""
    orders, wanted = problem.orders[:-1], np.zeros(len(problem.first_lot), bool)
    wanted[skus] = True
    one_line = (np.diff(problem.orders["first_line"]) == 1) & movable(problem)
    singles = orders["first_line"][one_line]
    singles = singles[wanted[problem.lines["sku"][singles]] & (problem.lines["quantity"][singles] == 1)]
    keys = np.stack([problem.lines[name][singles] for name in ("home", "timing", "zone", "due", "late_day", "sku")])
    keys = keys[np.append(np.ptp(keys[:-1], axis=1) > 0, True)] if len(singles) else keys
    by_kind = np.lexsort(keys)
    return singles[by_kind], np.cumsum((np.diff(keys[:, by_kind], prepend=-2) != 0).any(axis=0))


def sku_exchange(
    problem: Problem, assignment: Assignment, orders: Indices, rng: np.random.Generator, meter: Meter
) -> None:
    """One cycle through the SKUs of these split orders. Independent problems are solved together."""
    widths = np.diff(problem.first_lot).astype(np.int64)
    held, trial = np.empty((2, problem.settings["max_offers"][0] + 1), PICK)
    loose = np.empty(np.diff(problem.orders["first_line"])[orders].sum(), LOOSE)
    loose = loose[: _list_loose(problem, assignment, orders, loose)]
    loose = loose[np.argsort(loose["sku"], kind="stable")]
    skus = rng.permutation(np.unique(loose["sku"]))
    singles, kinds = _list_singles(problem, skus)
    counts, limits = np.empty(widths.max(initial=0), np.int64), np.zeros(len(problem.limits), np.int64)
    workspace = Workspace(loose, singles, kinds, counts, limits, held, trial, packing_buffer(problem))

    tasks = np.zeros(len(skus), TASK)
    tasks["sku"] = skus
    for name, column in (("loose", loose["sku"]), ("singles", problem.lines["sku"][singles])):
        bounds = np.append(0, np.bincount(column, minlength=len(widths)).cumsum())
        tasks[name], tasks[f"{name}_end"] = bounds[skus], bounds[skus + 1]
    levels = np.empty(len(tasks), np.int32)
    _schedule(workspace, tasks, np.zeros(len(problem.orders), np.int32), levels)
    by_level = np.argsort(levels, kind="stable")
    tasks, levels = tasks[by_level], levels[by_level]
    counted = np.append(0, kinds)
    nodes = 1 + tasks["loose_end"] - tasks["loose"] + 2 * (counted[tasks["singles_end"]] - counted[tasks["singles"]])
    arcs = (widths[tasks["sku"]] + 1) * nodes
    cuts = np.flatnonzero((np.diff(levels) != 0) | (np.diff(arcs.cumsum() // HEURISTICS.exchange_arcs) != 0)) + 1
    for batch, sizes in zip(np.split(tasks, cuts), np.split(arcs, cuts), strict=True):
        if not len(batch) or not has_time(meter):
            return
        network = new_network(int(sizes.sum()) + 1)
        build(problem, assignment, workspace, network, batch)
        if not solve_flow(network):
            raise RuntimeError("a transportation problem does not admit the present assignment")
        apply(problem, assignment, workspace, network, batch)
        meter["work"] += 100 * int(network.sizes["arcs"][0])
