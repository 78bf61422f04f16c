"""Minimum-cost flow, on arcs that a kernel has listed."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from planner.solver.runtime.jit import Indices, Ints, kernel, record

ARC = record(tail="i4", head="i4", capacity="i8", cost="i8", flow="i8", lot="i4")  # `lot`: where its units come from
SIZES = record(nodes="i4", arcs="i4")
SPARE = 0  # the node that takes the stock that nobody needs


class Network(NamedTuple):
    arcs: Annotated[Any, ARC, 1]
    supplies: Ints  # by node; demand is negative
    labels: Indices  # by node, for the caller
    sizes: Annotated[Any, SIZES, 1]


def new_network(size: int) -> Network:
    network = Network(np.empty(size, ARC), np.zeros(size, np.int64), np.empty(size, np.int32), np.zeros(1, SIZES))
    network.sizes["nodes"] = 1
    return network


@kernel
def add_node(network: Network, supply: int, label: int) -> int:
    node = network.sizes[0].nodes
    network.supplies[node], network.labels[node] = supply, label
    network.sizes[0].nodes += 1
    return node


@kernel
def add_arc(network: Network, tail: int, head: int, capacity: int, cost: int, lot: int) -> None:
    arc = network.arcs[network.sizes[0].arcs]
    arc.tail, arc.head, arc.capacity, arc.cost, arc.flow, arc.lot = tail, head, capacity, cost, 0, lot
    network.sizes[0].arcs += 1


def solve_flow(network: Network) -> bool:
    """Fill in each arc's flow, with SPARE balancing the supplies. Returns False if the demands cannot be met."""
    nodes, count = (int(size) for size in network.sizes[0])
    arcs, supplies = network.arcs[:count], network.supplies[:nodes]
    supplies[SPARE] = -supplies[1:].sum()
    solver = SimpleMinCostFlow()
    added = solver.add_arcs_with_capacity_and_unit_cost(arcs["tail"], arcs["head"], arcs["capacity"], arcs["cost"])
    solver.set_nodes_supplies(np.arange(nodes, dtype=np.int32), supplies)
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return False
    if status != solver.OPTIMAL:
        raise RuntimeError(f"minimum-cost flow ended with {status}")
    arcs["flow"] = solver.flows(added)
    return True
