"""What one recipient's orders save by sharing parcels, on top of what they come to by themselves.

Orders merge if they are in one change and of one party, if that saves something, and if it harms none of them.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.plan.measure.tally import cost_of, distance_of
from planner.plan.measure.units import units_after
from planner.plan.model.tables import MERGES, MONEY
from planner.rules.book import RuleBook
from planner.rules.packed import Packed
from planner.rules.packer import over_consignment
from planner.vectors import Flags, Ints, classes, dates, sum_by


class Merged(NamedTuple):
    gains: pl.DataFrame  # a row for each party that merges: `change_id`, `shipments`, `cost` and `distance`
    packed: Packed  # its owners are the parties that were tried
    shares: Flags  # by row of `packed`: whether it leaves with another order's


def merge(book: RuleBook, moves: pl.DataFrame, change_of: Ints) -> Merged:
    """After the moves. `change_of` is by order, and -1 for those that stay by themselves."""
    party = np.full(len(change_of), -1) if book.party is None else book.party
    orders = np.flatnonzero((change_of >= 0) & (party >= 0))
    group, first = classes(change_of[orders], party[orders])
    own_moves = moves.filter(np.isin(book.order[moves["line"].to_numpy()], orders))
    units = units_after(book, book.lines_of(orders), own_moves)
    member = np.searchsorted(orders, book.order[units.line])
    joint = book.packer.pack(units, group[member])
    apart = book.packer.pack(units, member)._replace(owner=joint.owner)

    size, nothing = len(first), pl.Series([None] * len(first), dtype=MONEY)
    costs, distances = ([count(book, packed, size) for packed in (apart, joint)] for count in (cost_of, distance_of))
    gains = pl.DataFrame({
        "change_id": change_of[orders[first]].astype(np.int32),
        "shipments": apart.shipments(size) - joint.shipments(size),
        "cost": nothing if costs[0] is None or costs[1] is None else costs[0] - costs[1],
        "distance": np.zeros(size) if distances[0] is None or distances[1] is None else distances[0] - distances[1],
    })  # fmt: skip
    merges = (gains["cost" if book.options.objective is Objective.COST else "shipments"] > 0).to_numpy(writable=True)
    merges[np.concatenate([_spread(book, apart, joint), _overloading(book, apart, joint)])] = False
    shares = over_consignment(np.minimum, joint.head, member) != over_consignment(np.maximum, joint.head, member)
    return Merged(gains.filter(merges), joint, shares & merges[joint.owner])


def _spread(book: RuleBook, apart: Packed, joint: Packed) -> Ints:
    """The owners with a guarded order whose consignment would be divided, or go in more parcels."""
    own, shared = (sum_by(packed.head, packed.parcels, len(packed.head))[packed.head] for packed in (apart, joint))
    harmed = (joint.head != joint.head[apart.head]) | (shared > own)
    return joint.owner[harmed & book.guarded[book.order[joint.units.line]]]


def _overloading(book: RuleBook, apart: Packed, joint: Packed) -> Ints:
    """The owners that would take more of some daily limit than their orders have by themselves."""
    each = np.ones(len(joint.owner), np.int64)
    owner, resource, amount = np.concatenate(
        [book.resources.load(packed, joint.owner, sign * each) for packed, sign in ((joint, 1), (apart, -1))], axis=1
    )
    cell, first = classes(owner, resource)
    return owner[first[sum_by(cell, amount, len(first)) > 0]]


def change_by_order(book: RuleBook, moves: pl.DataFrame) -> Ints:
    """-1 for an order with no move."""
    change_of = np.full(book.snapshot.order_count, -1, np.int32)
    change_of[book.order[moves["line"].to_numpy()]] = moves["change_id"].to_numpy()
    return change_of


def list_merges(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """MERGES."""
    change_of = change_by_order(book, moves)
    _, packed, shares = merge(book, moves, change_of)
    head, line = packed.head[shares], packed.units.line[shares]
    rows = book.snapshot.lines.select("order", "order_id", "sku", "exact")[line].with_columns(
        head=head,
        change_id=change_of[book.order[line]],
        warehouse=book.snapshot.warehouses["warehouse"].gather(packed.site[shares]),
        leaves_by=dates(packed.leaves[shares]),
        parcels=sum_by(packed.head, packed.parcels, len(shares))[head],
        quantity=packed.units.quantity[shares],
    )
    rows = rows.sort("change_id", "head", maintain_order=True).with_columns(merge_id=pl.col("head").rle_id() + 1)
    return rows.select(MERGES.names()).cast(MERGES)
