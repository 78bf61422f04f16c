"""Where more stock would remove the splits that a plan leaves.

A parcel can join another of its order if that one's warehouse has its SKUs free in time. The advice lists the SKUs
that are the only one missing for such a merge. It is a floor: its merges keep every rule, disturb no other order,
and can all be made together, because no order, free unit or warehouse space is counted twice.
"""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import polars as pl

from planner.plan.plan import VerifiedPlan
from planner.rules.book import RuleBook, banned
from planner.vectors import AT_ONCE, days

RESTOCK = pl.Schema({
    "sku": pl.String(),
    "warehouse": pl.String(),
    "units": pl.Int64(),  # to add, on hand
    "shipments_saved": pl.Int64(),
    "price": pl.Float64(),  # the search's highest price on a lot of this SKU there; null if it set none
    "order_ids": pl.List(pl.String),
})  # fmt: skip

SHORTLIST = 5  # pairs tried for each one listed; pairs that compete for the same orders drop down the list
_PAIR = ("sku", "warehouse")
_MERGE = ("order", "parcel", "target")


def advise(plan: VerifiedPlan, limit: int) -> pl.DataFrame:
    """RESTOCK, best first: by shipments saved, then by lot price, then by fewest units."""
    lots, book = _lots_after(plan), plan.book
    needs = _needs(plan, book, lots)
    prices = (
        plan.prices.join(lots.select("lot", *_PAIR), on="lot").group_by(_PAIR).agg(pl.max("price").cast(pl.Float64))
    )
    lacking = (
        needs.filter(pl.col("missing") > 0)
        .join(lots.filter(pl.col("short") > 0), on=_PAIR, how="anti")  # new units would cover the shortage first
        .sort("missing", *_MERGE)
    )
    shortlist = (
        lacking.group_by(_PAIR)
        .agg(pl.struct(_MERGE).alias("merges"), shipments_saved=pl.n_unique("order"), units=pl.sum("missing"))
        .join(prices, on=_PAIR, how="left")
    )
    shortlist = _ranked(shortlist).head(limit * SHORTLIST)
    needs = needs.join(shortlist.select(pl.col("merges").explode()).unnest("merges"), on=_MERGE, how="semi")
    shelves = _Shelves(plan, book, lots, needs)
    rows = [pair | shelves.restock(pair["sku"], pair["warehouse"], pair["merges"]) for pair in shortlist.to_dicts()]
    return _ranked(pl.DataFrame(rows, RESTOCK).filter(pl.col("units") > 0)).head(limit)


def _ranked(pairs: pl.DataFrame) -> pl.DataFrame:
    return pairs.sort(-pl.col("shipments_saved").cast(pl.Int64), -pl.col("price").fill_null(0), "units", *_PAIR)


def _lots_after(plan: VerifiedPlan) -> pl.DataFrame:
    """The lots once every change is made. `spare` is negative for one below its safety stock."""
    snapshot, moves = plan.snapshot, plan.moves
    reserved = pl.concat([
        snapshot.lines.select("lot", reserved="quantity"),
        moves.select(lot="to_lot", reserved="quantity"),
        moves.select(lot="from_lot", reserved=-pl.col("quantity")),
    ])  # fmt: skip
    return (
        snapshot.lots.with_columns(lot=pl.int_range(pl.len(), dtype=pl.Int32), day=days(snapshot.lots["available_on"]))
        .join(reserved.group_by("lot").sum(), on="lot", how="left", maintain_order="left")
        .with_columns(pl.col("reserved").fill_null(0))
        .with_columns(spare=pl.col("quantity") - pl.col("safety_stock") - pl.col("reserved"))
        .with_columns(free=pl.when(pl.col("short") == 0).then(pl.col("spare").clip(0)).otherwise(0))
    )


def _movable_parcels(plan: VerifiedPlan, book: RuleBook) -> pl.DataFrame:
    """The planned parcels' rows, for the split orders that have no line which is pinned or has a problem."""
    split = plan.orders.filter(pl.col("shipments_after") > 1)["order"]
    rows = plan.parcels(split.to_list()).filter(pl.col("side") == "after")
    line, sites = rows["line"].to_numpy(), plan.snapshot.warehouses.select("warehouse").with_row_index("site")
    rows = rows.join(sites, "warehouse", "left", maintain_order="left").with_columns(
        stuck=banned(book.pins(line)) | book.is_short(line),
        late=days(rows["available_on"]) > days(rows["new_ship_by"].fill_null(rows["ship_by"])),
        ready=days(rows["ready_on"]),
        leaves=days(rows["leaves_on"]),
    )
    stuck = pl.any_horizontal("stuck", "late", pl.col("parcel").is_null())
    return rows.filter(~stuck.any().over("order") & ~pl.col("ships_alone"))


def _merges(book: RuleBook, rows: pl.DataFrame) -> pl.DataFrame:
    """Each parcel with each other one that the rules let it join, and the `day` on which both would then leave."""
    targets = rows.unique(["order", "parcel"]).select("order", "warehouse", "ready", "leaves", "site", target="parcel")
    pairs = rows.select("order", "parcel", "line", due="leaves", own_site="site").join(targets, on="order")
    line, site, own_site = (pairs[name].cast(pl.Int32).to_numpy() for name in ("line", "site", "own_site"))
    earlier, on_hand = book.days_earlier(line, site), np.full(len(line), AT_ONCE)
    allowed = ~book.calendar.misses(line, site, on_hand, book.latest(line) - earlier)
    allowed &= earlier <= book.days_earlier(line, own_site)
    for ban in book.bars(line, site):
        allowed &= ~ban.where
    pairs = pairs.with_columns(allowed=allowed, day=pl.min_horizontal("due", "leaves"))
    joins = pl.col("allowed").all().over(_MERGE), pl.col("parcel") != pl.col("target"), pl.col("ready") <= pl.col("day")
    return pairs.filter(joins).select(*_MERGE, "warehouse", "site", "day").unique()


def _needs(plan: VerifiedPlan, book: RuleBook, lots: pl.DataFrame) -> pl.DataFrame:
    """A row per SKU of each merge that lacks exactly one."""
    rows = _movable_parcels(plan, book)
    contents = rows.group_by("order", "order_id", "parcel", "sku").agg(pl.sum("quantity"))
    needs = _merges(book, rows).join(contents, on=["order", "parcel"])
    in_time = (
        needs.select(*_PAIR, "day")
        .unique()
        .join(lots.select(*_PAIR, "free", arrives="day"), on=_PAIR)
        .filter(pl.col("arrives") <= pl.col("day"))
        .group_by(*_PAIR, "day")
        .agg(pl.sum("free"))
    )
    return (
        needs.join(in_time, on=[*_PAIR, "day"], how="left")
        .with_columns(missing=(pl.col("quantity") - pl.col("free").fill_null(0)).clip(0))
        .filter((pl.col("missing") > 0).sum().over(_MERGE) == 1)
    )


class _Shelves:
    """Hands out free stock and warehouse space to one merge after another."""

    def __init__(self, plan: VerifiedPlan, book: RuleBook, lots: pl.DataFrame, needs: pl.DataFrame) -> None:
        self._needs: dict[tuple[int, ...], list[dict[str, Any]]] = defaultdict(list)
        for need in needs.to_dicts():
            self._needs[tuple(need[name] for name in _MERGE)].append(need)
        self._free: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)  # by day of arrival
        self._below_safety: Counter[tuple[str, str]] = Counter()
        for lot in lots.join(needs, on=_PAIR, how="semi").to_dicts():
            self._free[lot["sku"], lot["warehouse"]][lot["day"]] = lot["free"]
            if lot["available_on"] is None:
                self._below_safety[lot["sku"], lot["warehouse"]] = max(-lot["spare"], 0)
        self._limits, self._left = book.resources.of_site, book.resources.free_after(plan.moves)
        self._merged: set[int] = set()

    def restock(self, sku: str, warehouse: str, merges: list[dict[str, int]]) -> dict[str, Any]:
        """Make those of the merges that still lack this SKU alone, and say what they take."""
        units, order_ids = 0, []
        for merge in merges:
            needs = self._needs[tuple(merge[name] for name in _MERGE)]
            size = sum(need["quantity"] for need in needs)
            limits = [row for rows in self._limits if (row := rows[needs[0]["site"]]) >= 0]
            if merge["order"] in self._merged or (self._left[limits] < size).any():
                continue
            if any(need["sku"] != sku and need["quantity"] > sum(self._in_time(need).values()) for need in needs):
                continue
            units += sum(map(self._take, needs))
            order_ids.append(needs[0]["order_id"])
            self._merged.add(merge["order"])
            self._left[limits] -= size
        units += self._below_safety[sku, warehouse] if units else 0
        return {"units": units, "shipments_saved": len(order_ids), "order_ids": order_ids}

    def _in_time(self, need: dict[str, Any]) -> dict[int, int]:
        """Free units by day of arrival, the latest first."""
        free = self._free[need["sku"], need["warehouse"]]
        return {day: free[day] for day in sorted(free, reverse=True) if day <= need["day"]}

    def _take(self, need: dict[str, Any]) -> int:
        """Returns the units that free stock does not cover."""
        left = need["quantity"]
        for day, free in self._in_time(need).items():
            taken = min(left, free)
            self._free[need["sku"], need["warehouse"]][day] -= taken
            left -= taken
        return left
