"""Which rows a list shows, and in what order."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.plan.model.tables import LOOK_AHEAD
from planner.vectors import Flags, Ints, codes
from tui.model.review import Review
from tui.model.search import Field, Index


class Filter(NamedTuple):
    label: str
    keeps: pl.Expr | None


class Sort(NamedTuple):
    column: str  # the key of the table's column
    label: str
    by: pl.Expr
    descending: bool = False  # when first chosen


@dataclass(frozen=True)
class Query:
    """Positions in a listing's `filters` and `sorts`, and the text searched for."""

    search: str = ""
    filter: int = 0
    sort: int = 0
    descending: bool = False


_DECISION = pl.col("decision")
_BY_DECISION = (
    Filter("Undecided", _DECISION == "pending"),
    Filter("Approved", _DECISION == "approved"),
    Filter("Rejected", _DECISION == "rejected"),
)


class Listing(ABC):
    filters: Sequence[Filter]
    sorts: Sequence[Sort]

    def __init__(self, review: Review, table: pl.DataFrame) -> None:
        self.review, self.table = review, table
        self.change_of: Ints = table["change_id"].fill_null(0).to_numpy()  # 0: none
        self._orderings: dict[tuple[int, bool], Ints] = {}

    @property
    @abstractmethod
    def index(self) -> Index: ...

    def prepare(self) -> None:
        """Build the index now, so that the first search does not wait for it."""
        _ = self.index

    def rows(self, query: Query) -> Ints:
        """Row numbers of `table`."""
        ordering = self._ordering(query)
        if not query.filter and not query.search.strip():
            return ordering
        shown = self._kept(self.filters[query.filter])
        if query.search.strip():
            shown = shown & self.index.find(query.search)
        return ordering[shown[ordering]]

    def count(self, choice: Filter) -> int:
        return int(np.count_nonzero(self._kept(choice)))

    def follows_decisions(self, query: Query) -> bool:
        used = (self.filters[query.filter].keeps, self.sorts[query.sort].by)
        return any(expr is not None and self._is_live(expr) for expr in used)

    def _is_live(self, expr: pl.Expr) -> bool:
        return bool({"decision", "kept_out"} & set(expr.meta.root_names()))

    def _evaluate(self, expr: pl.Expr) -> pl.Series:
        table, names = self.table, expr.meta.root_names()
        if "decision" in names:
            table = table.with_columns(self.review.standing["decision"].gather(table["change_id"] - 1))
        if "kept_out" in names:
            table = table.with_columns(kept_out=pl.col("order_id").is_in(list(self.review.held)))
        return table.select(expr).to_series()

    def _kept(self, choice: Filter) -> Flags:
        if choice.keeps is None:
            return np.ones(self.table.height, bool)
        return self._evaluate(choice.keeps).fill_null(False).to_numpy()

    def _ordering(self, query: Query) -> Ints:
        by, key = self.sorts[query.sort].by, (query.sort, query.descending)
        if key not in self._orderings or self._is_live(by):
            rows = self._evaluate(by).to_frame("key").with_row_index("row")
            rows = rows.sort("key", descending=query.descending, nulls_last=True, maintain_order=True)
            self._orderings[key] = rows["row"].to_numpy()
        return self._orderings[key]


_SHIP_BY = Sort("ship_by", "Earliest ship date", pl.col("ship_by").to_physical().fill_null(-(2**30)))
_DISTANCE_SAVED = pl.col("distance_before") - pl.col("distance_after")
_SOONER = pl.col("orders_delivered_sooner") - pl.col("orders_delivered_later")


def _by_worth(changes: pl.DataFrame) -> pl.Expr:
    """Each change's rank: repairs, then by money, shipments, the gain expected later and distance, as far as known."""
    gains = [pl.col("kind") == "repair", pl.col("cost_saved").fill_null(0), pl.col("shipments_saved")]
    gains += [pl.col("expected_gain").fill_null(0)] * ("expected_gain" in changes)
    gains += [_DISTANCE_SAVED] * ("distance_after" in changes)
    return pl.arg_sort_by(gains, descending=True, maintain_order=True).arg_sort()


class ChangeListing(Listing):
    def __init__(self, review: Review) -> None:
        super().__init__(review, review.plan.changes)
        summary, kind, merging = review.plan.summary, pl.col("kind"), review.plan.merges["change_id"].unique()
        special = (
            (summary.repairs, Filter("Repairs", kind == "repair")),
            (summary.look_ahead_changes, Filter("Look ahead", kind == LOOK_AHEAD)),
            (summary.look_ahead_changes, Filter("Gain today", kind != LOOK_AHEAD)),
            (summary.lines_assigned, Filter("First assignments", pl.col("lines_assigned") > 0)),
            (summary.orders_split_further, Filter("Split an order further", pl.col("splits_further"))),
            (summary.orders_split_further, Filter("Split no order further", ~pl.col("splits_further"))),
            (summary.dates_moved, Filter("Move a date", pl.col("dates_moved") > 0)),
            (summary.cost_before is not None, Filter("Cost more", pl.col("cost_saved") < 0)),
            (summary.cost_before is not None, Filter("Cost no more", pl.col("cost_saved") >= 0)),
            (summary.orders_delivered_later, Filter("Deliver an order later", pl.col("orders_delivered_later") > 0)),
            (merging.len(), Filter("Merge orders", pl.col("change_id").is_in(merging.implode()))),
            (merging.len(), Filter("Merge no orders", ~pl.col("change_id").is_in(merging.implode()))),
        )
        self.filters = (
            Filter("All", None),
            *_BY_DECISION,
            Filter("Need no other change", pl.col("needs").list.len() == 0),
            *(choice for applies, choice in special if applies),
        )
        cost = [Sort("cost", "Money saved", pl.col("cost_saved"), descending=True)]
        later = [Sort("expected", "Expected gain", pl.col("expected_gain").fill_null(0), descending=True)]
        journeys = (
            ("distance_after", Sort("distance", "Distance saved", _DISTANCE_SAVED, descending=True)),
            ("orders_delivered_later", Sort("delivery", "Orders delivered sooner", _SOONER, descending=True)),
        )
        self.sorts = (
            Sort("", "Repairs first, then by worth" if summary.repairs else "Worth most", _by_worth(self.table)),
            Sort("saves", "Shipments saved", pl.col("shipments_saved"), descending=True),
            *(cost if summary.money_saved is not None else ()),
            *(sort for column, sort in journeys if column in self.table),
            *(later if summary.look_ahead_changes else ()),
            Sort("orders", "Orders changed", pl.col("orders"), descending=True),
            Sort("warehouses", "Warehouses", pl.col("warehouses").list.join(" ")),
            _SHIP_BY,
            Sort("change", "Number", pl.col("change_id")),
            Sort("decision", "Decision", _DECISION),
        )

    @cached_property
    def index(self) -> Index:
        """A change is found by its orders, any SKU in them, and the warehouses that its units leave or reach."""
        moves, lines = self.review.plan.moves, self.review.plan.table("changed_lines")
        owners = moves.select("order", "order_id", row=pl.col("change_id") - 1).unique("order").sort("order")
        row_of = owners["row"].to_numpy()
        sites = self.table.select("warehouses", row=pl.col("change_id") - 1).explode("warehouses")
        fields = (
            Field(owners["order_id"], row_of),
            Field(lines["sku"], row_of[np.searchsorted(owners["order"].to_numpy(), lines["order"].to_numpy())]),
            Field(sites["warehouses"], sites["row"].to_numpy()),
        )
        return Index(fields, self.change_of)


class OrderListing(Listing):
    """Needs `Review.read_orders`."""

    def __init__(self, review: Review) -> None:
        super().__init__(review, review.plan.orders)
        before, after = pl.col("shipments_before"), pl.col("shipments_after")
        self.filters = (
            Filter("All", None),
            Filter("Changed", pl.col("change_id").is_not_null()),
            Filter("Split in the plan", after > 1),
            Filter("Split today", before > 1),
            Filter("Split further", after > before),
            Filter("Kept out", pl.col("kept_out")),
            *_BY_DECISION,
        )
        self.sorts = (
            Sort("", "As in the snapshot", pl.col("order")),
            Sort("order", "Order", pl.col("order_id")),
            Sort("lines", "Lines", pl.col("lines"), descending=True),
            Sort("parcels", "Parcels in the plan", after, descending=True),
            _SHIP_BY,
            Sort("change", "Change", pl.col("change_id")),
            Sort("decision", "Decision", _DECISION),
        )

    @cached_property
    def index(self) -> Index:
        """An order is found by its id, its SKUs, and its warehouses today or in the plan."""
        snapshot, moves = self.review.plan.snapshot, self.review.plan.moves
        order, lot = snapshot.lines["order"].to_numpy(), codes(snapshot.lines["lot"])
        site = snapshot.lots["site"].to_numpy()
        placed = lot >= 0
        fields = (
            Field(self.table["order_id"], self.table["order"].to_numpy()),
            Field(snapshot.skus["sku"], order, snapshot.lines["item"].to_numpy()),
            Field(snapshot.warehouses["warehouse"], order[placed], site[lot[placed]]),
            Field(moves["to_warehouse"], moves["order"].to_numpy()),
        )
        return Index(fields, self.change_of)
