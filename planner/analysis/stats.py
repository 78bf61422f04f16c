"""The analysis of the paper's §3, for any snapshot. Every figure is an exact count."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from pydantic import BaseModel

from planner.analysis.graph import OrderSkuGraph
from planner.analysis.merging import Merging, count_merges
from planner.analysis.shapes import Queue, Splits, count_queue, count_splits, measure_orders
from planner.errors import InputError
from planner.schema.snapshot import Snapshot

TOP_LISTED = 10  # of the best-connected SKUs and the most frequent pairs


class Contents(BaseModel):
    skus: int
    orders: int
    split_orders: int


class ComponentSize(Contents):
    """All the components of one size, together."""

    size: int
    components: int


class Removal(BaseModel):
    """What is left of the largest component."""

    removed: int  # SKUs or pairs; fewer than asked for if there are no more
    orders_removed: int
    components: int
    largest: Contents


class TopSku(BaseModel):
    sku: str
    degree: int


class TopPair(BaseModel):
    skus: tuple[str, str]
    orders: int


class Stats(BaseModel):
    """`planner stats --json`. From `degrees` on, the fields describe the largest component."""

    queue: Queue  # Table 1
    splits: Splits  # Table 2
    merging: Merging | None  # None if the orders do not say who they go to
    components: list[ComponentSize]  # Table 3, largest first
    largest_component: Contents
    degrees: dict[int, int]  # Table 4: SKUs by degree
    top_skus: list[TopSku]
    without_skus: list[Removal]  # Table 5
    top_pairs: list[TopPair]  # listed only when pairs are removed
    without_pairs: list[Removal]  # Table 6


def analyse(snapshot: Snapshot, remove_skus: Sequence[int] = (), remove_pairs: Sequence[int] = ()) -> Stats:
    """Each number in `remove_skus` and `remove_pairs` adds a row to Table 5 or 6. Ties go to the first SKU by name."""
    if min([*remove_skus, *remove_pairs], default=1) < 1:
        raise InputError("the number of SKUs or pairs to remove must be 1 or more")
    orders = measure_orders(snapshot)
    split = (orders["shipments"] > 1).to_numpy()
    names, graph = _graph_of(snapshot)
    of_sku, of_order = graph.components()
    components = _by_size(of_sku, of_order, split)
    largest = _largest(of_sku, of_order, split)

    graph = graph.keeping(of_order == 0, of_sku == 0)
    names, split = names.filter(of_sku == 0), split[of_order == 0]
    degrees = graph.degrees()
    ranked = np.argsort(-degrees, kind="stable")
    arcs = graph.heaviest_arcs(max(*remove_pairs, TOP_LISTED)) if remove_pairs else np.empty((0, 3), np.int64)
    return Stats(
        queue=count_queue(snapshot, orders),
        splits=count_splits(orders),
        merging=count_merges(snapshot),
        components=components,
        largest_component=largest,
        degrees={degree: skus for degree, skus in enumerate(np.bincount(degrees).tolist()) if skus},
        top_skus=[TopSku(sku=names[sku], degree=degrees[sku]) for sku in ranked[:TOP_LISTED].tolist()],
        without_skus=[_without_skus(graph, split, ranked[:count]) for count in remove_skus],
        top_pairs=[TopPair(skus=(names[a], names[b]), orders=both) for a, b, both in arcs[:TOP_LISTED].tolist()],
        without_pairs=_without_pairs(graph, split, arcs, remove_pairs),
    )


def _graph_of(snapshot: Snapshot) -> tuple[pl.Series, OrderSkuGraph]:
    """The ordered SKUs by name, and the graph that numbers them so."""
    items = snapshot.lines["item"].to_numpy()
    ordered = np.bincount(items, minlength=snapshot.skus.height) > 0
    skus = snapshot.skus.with_row_index("item").filter(ordered).sort("sku")
    node = np.zeros(snapshot.skus.height, np.int32)
    node[skus["item"].to_numpy()] = np.arange(skus.height)
    return skus["sku"], OrderSkuGraph.of_lines(snapshot.lines["order"].to_numpy(), node[items])


def _by_size(of_sku: np.ndarray, of_order: np.ndarray, split: np.ndarray) -> list[ComponentSize]:
    size = np.bincount(of_sku)
    components = pl.DataFrame({
        "size": size,
        "components": np.ones_like(size),
        "skus": size,
        "orders": np.bincount(of_order, minlength=len(size)),
        "split_orders": np.bincount(of_order[split], minlength=len(size)),
    })  # fmt: skip
    return [ComponentSize(**row) for row in components.group_by("size", maintain_order=True).sum().to_dicts()]


def _largest(of_sku: np.ndarray, of_order: np.ndarray, split: np.ndarray) -> Contents:
    inside = of_order == 0
    return Contents(skus=(of_sku == 0).sum(), orders=inside.sum(), split_orders=split[inside].sum())


def _without_skus(graph: OrderSkuGraph, split: np.ndarray, removed: np.ndarray) -> Removal:
    """An order stays with its other SKUs, and goes only if it has none."""
    kept = np.ones(graph.sku_count, bool)
    kept[removed] = False
    of_sku, of_order = graph.keeping(skus=kept).components()
    return Removal(
        removed=len(removed),
        orders_removed=(of_order < 0).sum(),
        components=of_sku.max(initial=-1) + 1,
        largest=_largest(of_sku, of_order, split),
    )


def _without_pairs(graph: OrderSkuGraph, split: np.ndarray, arcs: np.ndarray, counts: Sequence[int]) -> list[Removal]:
    """A pair is removed by removing the orders that have both its SKUs. The SKUs stay."""
    first_held = graph.first_arc_held(arcs)
    removals = []
    for count in (min(count, len(arcs)) for count in counts):
        kept = first_held >= count
        of_sku, of_order = graph.keeping(orders=kept).components()
        removals.append(
            Removal(
                removed=count,
                orders_removed=(~kept).sum(),
                components=of_sku.max(initial=-1) + 1,
                largest=_largest(of_sku, of_order, split[kept]),
            )
        )
    return removals
