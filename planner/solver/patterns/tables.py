"""Lists the options of each line for the search in thorough.py: in every consignment, or in the open ones."""

import numpy as np

from planner.solver.model.packing import choose_band
from planner.solver.model.problem import ANY, Problem
from planner.solver.patterns.floors import fit_lines, list_steps
from planner.solver.patterns.offers import ALONE, OPEN, Subproblem
from planner.solver.patterns.workspace import Load, Option, Rows, Workspace
from planner.solver.runtime.jit import kernel


@kernel
def _sort_rows(rows: Rows, count: int) -> None:
    for index in range(1, count):
        rows[len(rows) - 1], at = rows[index], index
        while at and rows[at - 1].rank > rows[len(rows) - 1].rank:
            rows[at] = rows[at - 1]
            at -= 1
        rows[at] = rows[len(rows) - 1]


@kernel
def _widen(load: Load, option: Option, row: int, quantity: int) -> None:
    """Add to the most that the consignment can weigh."""
    if load.row != row:
        load.row, load.units = row, 0
    units = min(option.units, quantity - load.units)
    load.units, load.most = load.units + units, load.most + units * option.weight


@kernel
def list_every(problem: Problem, subproblem: Subproblem) -> bool:
    """Lines with few options come first. Returns False if there is no room for all."""
    workspace, counts, today = subproblem.workspace, subproblem.counts[0], problem.settings[0].today
    rows, options, progress = workspace.every.rows, workspace.every.options, workspace.progress[0]
    for load in workspace.loads[: counts.consignments]:
        load.least, load.most, load.row, load.days = np.inf, 0.0, -1, 0
    progress.heavy = progress.bound_lines = progress.windows = False
    end = heaviest = largest = 0
    volume = 0.0
    for position in range(counts.demands):
        demand, row = subproblem.demands[position], rows[position]
        line, unit = problem.lines[demand.line], problem.details[demand.line]
        heaviest, largest = max(heaviest, unit.weight), max(largest, unit.volume)
        volume += float(demand.quantity) * unit.volume
        progress.bound_lines |= unit.whole >= 0 or unit.kit >= 0
        progress.windows |= line.due > line.promised
        row.quantity, row.first = demand.quantity, end
        for index in range(demand.first, demand.end):
            offer = subproblem.offers[index]
            price, offer.chosen = offer.price, 0
            if end + offer.end - offer.first >= len(options):
                return False
            if line.ships_alone:  # its price has the lane's least cost in it
                lane = problem.lanes[line.zone, offer.site]
                price += choose_band(problem, lane, unit.weight, unit.volume, ANY)[0] - lane.fixed
            for consignment in range(offer.first, offer.end):
                option, load = options[end], workspace.loads[consignment]
                option.price, option.weight = price, 0.0 if line.ships_alone else unit.weight
                option.units, option.taken, option.offer, option.consignment = offer.units, 0, index, consignment
                load.zone, load.days = line.zone, max(load.days, offer.due - max(offer.arrives, today))
                load.least, end = min(load.least, option.weight), end + 1
                _widen(load, option, position, demand.quantity)
        row.end, row.rank = end, end - row.first
    workspace.loads[ALONE].least = 0.0
    list_steps(problem, subproblem, heaviest, largest, volume)
    for option in options[: end if progress.heavy else 0]:
        load = workspace.loads[option.consignment]
        option.weight, load.least = min(option.weight, load.limit), min(load.least, load.limit)
    _sort_rows(rows, counts.demands)
    fit_lines(workspace, counts.consignments, rows[: counts.demands], options)
    return True


@kernel
def _sum_rests(workspace: Workspace, count: int) -> float:
    """Returns the least that all rows pay by their rates."""
    price = rate = 0.0
    for position in range(count - 1, -1, -1):
        row = workspace.opened.rows[position]
        row.rest_price, row.rest_rate, row.price, left = price, rate, np.inf, row.quantity
        for option in workspace.opened.options[row.first : row.end]:
            row.price, rate = min(row.price, option.price), rate + min(left, option.units) * option.rate
            left -= min(left, option.units)
        price += row.quantity * row.price
    return rate


@kernel
def list_opened(subproblem: Subproblem) -> tuple[float, int]:
    """Lines with no choice come first, and then the heavy. Returns a bound, and the units that have a choice."""
    workspace, counts, end, free = subproblem.workspace, subproblem.counts[0], 0, 0
    rows, options, loads = workspace.opened.rows, workspace.opened.options, workspace.loads
    for index in range(counts.consignments):
        load = loads[index]
        load.least, load.most, load.row = 0.0, 0.0 if subproblem.consignments[index].state == OPEN else -1.0, -1
    for position in range(counts.demands):
        source, row, spare = workspace.every.rows[position], rows[position], -workspace.every.rows[position].quantity
        row.quantity, row.left, row.first = source.quantity, source.quantity, end
        for option in workspace.every.options[source.first : source.end]:
            if loads[option.consignment].most >= 0:
                options[end], end, spare = option, end + 1, spare + option.units
                _widen(loads[option.consignment], option, position, row.quantity)
        for option in options[row.first : end]:
            loads[option.consignment].least += max(0, option.units - spare) * option.weight
        row.end, row.rank = end, -options[row.first].weight * row.quantity if spare else -np.inf
        free += min(spare, row.quantity)
    _sort_rows(rows, counts.demands)
    fit_lines(workspace, counts.consignments, rows[: counts.demands], options)
    bound = _sum_rests(workspace, counts.demands)
    for load in loads[: counts.consignments]:
        bound += load.intercept if load.most >= 0 else 0.0
    return bound, free
