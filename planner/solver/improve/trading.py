"""Trades the units of one SKU between its lots, at what each move really costs the order that makes it.

With all other SKUs as they are, that is a transportation problem. Its graph has a node for each lot and one for the
free stock, and an arc is the cheapest move from one lot to another. Cycles that gain are made until none is left.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.assignment import Assignment, begin, has_space, read, replace
from planner.solver.model.features import ALL, Feature
from planner.solver.model.pattern import appraise, normalise, set_pick
from planner.solver.model.problem import PICK, Picks, Problem, may_serve
from planner.solver.parameters import TRADING
from planner.solver.runtime.jit import Floats, Indices, entry, kernel, record
from planner.solver.runtime.meter import Meter, running

SUPPORTS = ALL & ~Feature.DAILY_LIMITS & ~Feature.FREIGHT  # under the first, a move can shift the order's other days

TRADER = record(order="i4", line="i4", at="i4")  # one unit of a line; nodes count from the SKU's first lot
ARC = record(cost="f8", trader="i4")
NODE = record(distance="f8", parent="i4", seen="i4", stale="?", occupied="?")  # `stale`: its arcs are out of date


class Graph(NamedTuple):
    traders: Annotated[Any, TRADER, 1]
    values: Floats  # by trader and lot: the value of its order with the unit there
    arcs: Annotated[Any, ARC, 2]
    nodes: Annotated[Any, NODE, 1]
    picks: Picks  # scratch
    holders: int  # that are looked at on a lot, and two more for each unit by which it is overdrawn


@kernel
def _with_unit_moved(assignment: Assignment, picks: Picks, order: int, line: int, source: int, target: int) -> int:
    count = read(assignment, order, picks, 0)
    for pick in picks[:count]:
        pick.quantity -= pick.line == line and pick.lot == source
    set_pick(picks, count, line, target, 1)
    return normalise(picks[: count + 1])


@kernel
def _appraise_moves(problem: Problem, assignment: Assignment, graph: Graph, index: int, meter: Meter) -> None:
    trader, change_cost = graph.traders[index], problem.settings[0].change_cost
    line, served = problem.lines[trader.line], assignment.orders[trader.order]
    first = problem.first_lot[line.sku]
    lots = problem.first_lot[line.sku + 1] - first
    for at in range(lots):
        value = served.cost + served.changed * change_cost if at == trader.at else np.inf
        if at != trader.at and problem.lots[first + at].capacity and may_serve(problem, line, first + at):
            count = _with_unit_moved(assignment, graph.picks, trader.order, trader.line, first + trader.at, first + at)
            cost, parcels, changed = appraise(problem, trader.order, graph.picks[:count], assignment.packing)
            value = cost + changed * change_cost if parcels <= problem.orders[trader.order].max_parcels else np.inf
            meter[0].work += 4 + count * (4 + count // 4)
        graph.values[index * lots + at] = value


@kernel
def _list_traders(problem: Problem, assignment: Assignment, graph: Graph, first: int, lots: int, meter: Meter) -> int:
    """One unit for each order, of some of each lot's holders. The ring turns, so the next trade sees others."""
    count, attempt = 0, assignment.totals[0].attempt
    most = min(len(graph.traders), len(graph.values) // lots) // lots
    for at in range(lots):
        stock, start = assignment.stock[first + at], assignment.stock[first + at].holder
        graph.nodes[at].stale = True
        for _ in range(min(most, graph.holders - 2 * min(0, stock.free)) if start >= 0 else 0):
            held = assignment.reservations[stock.holder]
            order, served = problem.orders[held.order], assignment.orders[held.order]
            large = problem.orders[held.order + 1].first_line - order.first_line > TRADING.most_lines
            if not (large or order.frozen or order.may_violate or served.mark == attempt):
                trader, served.mark = graph.traders[count], attempt
                trader.order, trader.line, trader.at = held.order, held.line, at
                _appraise_moves(problem, assignment, graph, count, meter)
                count += 1
            stock.holder, meter[0].work = held.after, meter[0].work + 15
            if stock.holder == start:
                break
    return count


@kernel
def _list_arcs(graph: Graph, traders: int, lots: int, meter: Meter) -> None:
    for at in range(lots):
        if graph.nodes[at].stale:
            graph.nodes[at].occupied = False
            for to in range(lots):
                graph.arcs[at, to].cost = np.inf
    for index in range(traders):
        at = graph.traders[index].at
        if graph.nodes[at].stale:
            graph.nodes[at].occupied, values = True, graph.values[index * lots : (index + 1) * lots]
            meter[0].work += 1 + lots // 8
            for to in range(lots):
                if values[to] - values[at] < graph.arcs[at, to].cost:
                    graph.arcs[at, to].cost, graph.arcs[at, to].trader = values[to] - values[at], index
    for node in graph.nodes[:lots]:
        node.stale = False
    meter[0].work += (traders + lots) // 8


@kernel
def _reach(graph: Graph, source: int, target: int, cost: float, close: float) -> bool:
    distance = graph.nodes[source].distance + cost
    nearer = distance < graph.nodes[target].distance - close
    if nearer:
        graph.nodes[target].distance, graph.nodes[target].parent = distance, source
    return nearer


@kernel
def _on_cycle(graph: Graph, count: int) -> int:
    """A node that is its own ancestor, or -1."""
    for node in graph.nodes[:count]:
        node.seen = -1
    for start in range(count):
        at = start
        while at >= 0 and graph.nodes[at].seen < 0:
            graph.nodes[at].seen, at = start, graph.nodes[at].parent
        if at >= 0 and graph.nodes[at].seen == start:
            return at
    return -1


@kernel
def _find_cycle(
    problem: Problem, assignment: Assignment, graph: Graph, first: int, lots: int, reward: float, meter: Meter
) -> int:
    """By Bellman and Ford: a node on a cycle that gains, or -1. The last node is the free stock."""
    close = TRADING.close * problem.settings[0].scale
    for node in graph.nodes[: lots + 1]:
        node.distance, node.parent = 0.0, -1
    for _ in range(2 * lots + 2):
        nearer = False
        for at in range(lots):
            free = assignment.stock[first + at].free
            nearer |= _reach(graph, lots, at, -reward if free < 0 else 0.0, close)
            for to in range(lots if graph.nodes[at].occupied else 0):
                nearer |= _reach(graph, at, to, graph.arcs[at, to].cost, close)
            if free > 0 and assignment.room[problem.lots[first + at].limit] > 0:
                nearer |= _reach(graph, at, lots, 0.0, close)
            meter[0].work += 1 + graph.nodes[at].occupied * lots // 8
        found = _on_cycle(graph, lots + 1)
        if found >= 0 or not nearer:
            return found
    return -1


@entry
def _trade(problem: Problem, assignment: Assignment, graph: Graph, skus: Indices, reward: float, meter: Meter) -> None:
    for sku in skus:
        first, lots = problem.first_lot[sku], problem.first_lot[sku + 1] - problem.first_lot[sku]
        begin(assignment)
        if not (1 < lots < len(graph.nodes) and running(meter)):
            continue
        traders = _list_traders(problem, assignment, graph, first, lots, meter)
        while traders and running(meter) and has_space(problem, assignment):
            _list_arcs(graph, traders, lots, meter)
            end = to = _find_cycle(problem, assignment, graph, first, lots, reward, meter)
            if end < 0:
                break
            while True:
                at = graph.nodes[to].parent
                if at < lots and to < lots:
                    trader = graph.traders[graph.arcs[at, to].trader]
                    count = _with_unit_moved(assignment, graph.picks, trader.order, trader.line, first + at, first + to)
                    replace(problem, assignment, trader.order, graph.picks[:count])
                    trader.at, graph.nodes[at].stale, graph.nodes[to].stale = to, True, True
                    meter[0].work += 30 * count
                to = at
                if to == end:
                    break


def trade(
    problem: Problem,
    assignment: Assignment,
    skus: np.ndarray,
    meter: Meter,
    reward: float = 0.0,
    *,
    hurry: bool = False,
) -> None:
    """No lot or limit is overdrawn anew. Ending a unit of a lot's overdraft may cost up to the `reward`."""
    lots = min(int(np.diff(problem.first_lot).max(initial=0)), TRADING.most_lots)
    graph = Graph(
        np.empty(TRADING.most_traders, TRADER),
        np.empty(TRADING.most_traders * lots),
        np.empty((lots, lots), ARC),
        np.empty(lots + 1, NODE),
        np.empty(problem.settings["max_offers"][0] + 2, PICK),
        TRADING.holders_in_a_hurry if hurry else TRADING.holders_seen,
    )
    _trade(problem, assignment, graph, skus.astype(np.int32), reward, meter)
