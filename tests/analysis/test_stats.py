"""The statistics equal a recomputation with sets and loops."""

import random
import tracemalloc
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pytest

import planner
from planner.analysis import graph
from planner.analysis.stats import analyse
from planner.simulation.generate import generate

REMOVED = (1, 4, 30, 100_000)


def load_lines(lines, **tables):
    return planner.load({"orders": lines, "stock": [{"warehouse": "A", "sku": "x", "available": 0}], **tables})


def random_snapshot(seed):
    """Sparse enough for many components, with repeated SKUs, several dates, late lines and lone SKUs."""
    chance = random.Random(seed)
    lines = [
        {
            "order_id": f"o{order}",
            "sku": f"s{int(200 * chance.random() ** 2)}",
            "quantity": chance.choice([1, 1, 1, 2, 5]),
            "warehouse": chance.choice(["A", "A", "A", "A", "B", "C", None]),
            "ship_by": f"2026-03-0{chance.choice([2, 4, 6])}",
            "available_on": chance.choice([None, None, None, "2026-03-03", "2026-03-05"]),
        }
        for order in range(90)
        for _ in range(chance.choice([1, 1, 1, 2, 2, 3, 5]))
    ]
    return load_lines(lines, skus=[{"sku": f"s{sku}", "ships_alone": True} for sku in (1, 7, 20)])


def parcel_sizes(lines, alone):
    sizes = [1 for line in lines if line["warehouse"] and line["sku"] in alone for _ in range(line["quantity"])]
    left = [line for line in lines if line["warehouse"] and line["sku"] not in alone]

    def due(line):
        return max(line["ship_by"], line["available_on"] or line["ship_by"])

    while left:
        first = min(left, key=due)
        site, day = first["warehouse"], due(first)
        packed = [line for line in left if line["warehouse"] == site and (line["available_on"] or day) <= day]
        sizes.append(sum(line["quantity"] for line in packed))
        left = [line for line in left if line not in packed]
    return sizes


def components_of(skus, baskets):
    groups = [{sku} for sku in skus]
    for basket in filter(None, baskets.values()):
        groups = [g for g in groups if not g & basket] + [set().union(*(g for g in groups if g & basket))]
    return sorted(groups, key=lambda group: (-len(group), min(group)))


def contents(group, baskets, split):
    inside = {order for order, basket in baskets.items() if basket & group}
    return {"skus": len(group), "orders": len(inside), "split_orders": len(inside & split)}


def removal(removed, skus, before, after, split):
    after = {order: basket for order, basket in after.items() if basket}
    groups = components_of(skus, after)
    return {
        "removed": len(removed),
        "orders_removed": len(before) - len(after),
        "components": len(groups),
        "largest": contents(groups[0] if groups else set(), after, split),
    }


def naive(snapshot):
    orders = defaultdict(list)
    for line in snapshot.lines.to_dicts():
        orders[line["order_id"]].append(line)
    alone = set(snapshot.skus.filter("ships_alone")["sku"])
    parcels = {order: parcel_sizes(lines, alone) for order, lines in orders.items()}
    split = {order for order in orders if len(parcels[order]) > 1}
    units = [sum(line["quantity"] for line in lines) for lines in orders.values()]
    baskets = {order: {line["sku"] for line in lines} for order, lines in orders.items()}
    groups = components_of(set().union(*baskets.values()), baskets)
    sizes = defaultdict(Counter)
    for group in groups:
        sizes[len(group)].update(contents(group, baskets, split) | {"components": 1})

    big = groups[0]
    inner = {order: basket for order, basket in baskets.items() if basket <= big}
    weights = Counter(pair for basket in inner.values() for pair in combinations(sorted(basket), 2))
    degree = Counter(sku for pair in weights for sku in pair)
    skus = sorted(big, key=lambda sku: (-degree[sku], sku))
    pairs = sorted(weights, key=lambda pair: (-weights[pair], pair))
    return {
        "queue": {
            "orders": len(orders),
            "lines": sum(map(len, orders.values())),
            "units": sum(units),
            "skus": sum(map(len, groups)),
            "warehouses": len({line["warehouse"] for lines in orders.values() for line in lines} - {None}),
            "lines_unassigned": sum(not line["warehouse"] for lines in orders.values() for line in lines),
            "shipments": sum(map(len, parcels.values())),
            "extra_shipments": sum(len(parcels[order]) - 1 for order in split),
            "single_orders": units.count(1),
            "multi_orders": len(units) - units.count(1),
            "split_orders": len(split),
        },
        "splits": {
            "by_shipments": Counter(len(parcels[order]) for order in split),
            "with_single_shipment": sum(1 in parcels[order] for order in split),
            "with_single_or_double_shipment": sum(bool({1, 2} & set(parcels[order])) for order in split),
        },
        "components": [{"size": size, **counts} for size, counts in sizes.items()],
        "largest_component": contents(big, baskets, split),
        "degrees": Counter(degree[sku] for sku in big),
        "top_skus": [{"sku": sku, "degree": degree[sku]} for sku in skus[:10]],
        "without_skus": [
            removal(gone, big - gone, inner, {order: basket - gone for order, basket in inner.items()}, split)
            for gone in (set(skus[:count]) for count in REMOVED)
        ],
        "top_pairs": [{"skus": pair, "orders": weights[pair]} for pair in pairs[:10]],
        "without_pairs": [
            removal(gone, big, inner, {o: b for o, b in inner.items() if not any(set(p) <= b for p in gone)}, split)
            for gone in (pairs[:count] for count in REMOVED)
        ],
    }


@pytest.mark.parametrize("block_entries", [25, graph.BLOCK_ENTRIES])
@pytest.mark.parametrize("seed", range(4))
def test_every_figure_equals_the_naive_one(seed, block_entries, monkeypatch):
    monkeypatch.setattr(graph, "BLOCK_ENTRIES", block_entries)
    snapshot = random_snapshot(seed)
    assert analyse(snapshot, REMOVED, REMOVED).model_dump() == naive(snapshot) | {"merging": None}


def test_a_generated_queue_with_rules():
    snapshot = planner.load(generate(300, shape="tight", rules=True, late=True))
    assert analyse(snapshot, REMOVED, REMOVED).model_dump() == naive(snapshot) | {"merging": None}


def test_heaviest_arcs_do_not_depend_on_the_blocks(monkeypatch):
    chance = np.random.default_rng(0)
    orders, skus = chance.integers(0, 80, 400), chance.integers(0, 40, 400)
    every = graph.OrderSkuGraph.of_lines(orders, skus).heaviest_arcs(10_000)
    monkeypatch.setattr(graph, "BLOCK_ENTRIES", 60)
    for count in (1, 7, 50):
        assert graph.OrderSkuGraph.of_lines(orders, skus).heaviest_arcs(count).tolist() == every[:count].tolist()


def test_huge_orders_need_memory_for_their_lines_and_not_their_pairs(monkeypatch):
    """Forty orders of 1,000 SKUs, each sharing half with the next: 30 million entries, or 150 MB, as a matrix."""
    monkeypatch.setattr(graph, "BLOCK_ENTRIES", 200_000)
    orders = np.repeat(np.arange(40), 1000)
    chain = graph.OrderSkuGraph.of_lines(orders, orders * 500 + np.tile(np.arange(1000), 40))
    tracemalloc.start()
    degrees, arcs = chain.degrees(), chain.heaviest_arcs(2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert Counter(degrees.tolist()) == {999: 1000, 1499: 19_500}
    assert arcs.tolist() == [[500, 501, 2], [500, 502, 2]]
    assert peak < 30e6


def test_an_empty_queue():
    stats = analyse(load_lines([]), [3], [3])
    assert (stats.queue.orders, stats.components, stats.degrees) == (0, [], {})
    assert stats.without_skus[0].removed == stats.without_pairs[0].removed == 0


def test_removing_nothing_is_refused():
    with pytest.raises(planner.InputError, match="1 or more"):
        analyse(random_snapshot(0), [0])
