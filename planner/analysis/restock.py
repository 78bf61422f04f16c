"""Where more stock would remove the splits that a plan leaves.

A parcel can join another of its order if that one's warehouse has its SKUs free in time. The advice lists the SKUs
that are the only one missing for such a merge. It is a floor: its merges keep every rule, disturb no other order,
and can all be made together, because no order, free unit or warehouse space is counted twice.
"""

from collections import Counter, defaultdict
from typing import Any

import polars as pl

from planner.plan.arrays import days
from planner.plan.plan import Plan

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


def advise(plan: Plan, limit: int) -> pl.DataFrame:
    """RESTOCK, best first: by shipments saved, then by lot price, then by fewest units."""
    lots = _lots_after(plan)
    needs = _needs(plan, lots)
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
    shelves = _Shelves(plan, lots, needs)
    rows = [pair | shelves.restock(pair["sku"], pair["warehouse"], pair["merges"]) for pair in shortlist.to_dicts()]
    return _ranked(pl.DataFrame(rows, RESTOCK).filter(pl.col("units") > 0)).head(limit)


def _ranked(pairs: pl.DataFrame) -> pl.DataFrame:
    return pairs.sort(-pl.col("shipments_saved").cast(pl.Int64), -pl.col("price").fill_null(0), "units", *_PAIR)


def _lots_after(plan: Plan) -> pl.DataFrame:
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


def _movable_parcels(plan: Plan, lots: pl.DataFrame) -> pl.DataFrame:
    """The planned parcels' rows, for the split orders that are neither locked nor have a line with a problem."""
    split = plan.orders.filter(pl.col("shipments_after") > 1)["order"]
    rows = plan.parcels(split.to_list()).filter(pl.col("side") == "after")
    lines = plan.snapshot.lines.select("locked", "zone", "lot")[rows["line"]]
    rows = rows.with_columns(
        lines["locked"],
        lines["zone"],
        oversold=lots["short"].gather(lines["lot"]).fill_null(0) > 0,
        late=days(rows["available_on"]) > days(rows["new_ship_by"].fill_null(rows["ship_by"])),
        ready=days(rows["ready_on"]),
        leaves=days(rows["leaves_on"]),
    )
    stuck = pl.any_horizontal("locked", "oversold", "late", pl.col("exact").is_not_null(), pl.col("parcel").is_null())
    return rows.filter(~stuck.any().over("order") & ~pl.col("ships_alone"))


def _merges(plan: Plan, rows: pl.DataFrame) -> pl.DataFrame:
    """Each parcel with each other one that the rules let it join, and the `day` on which both would then leave."""
    parcels = rows.unique(["order", "parcel"]).select("order", "parcel", "warehouse", "zone", "ready", "leaves")
    if plan.snapshot.lanes is None:
        parcels = parcels.with_columns(transit_days=0)
    else:
        lanes = plan.snapshot.lanes.select("warehouse", "zone", pl.col("transit_days").fill_null(0))
        parcels = parcels.join(lanes, on=["warehouse", "zone"])
    targets = parcels.join(plan.snapshot.warehouses.filter(pl.col("status") == "open"), on="warehouse", how="semi")
    return (
        parcels.select("order", "parcel", due="leaves", allowed_days="transit_days")
        .join(targets.rename({"parcel": "target"}), on="order")
        .with_columns(day=pl.min_horizontal("due", "leaves"))
        .filter(
            pl.col("parcel") != pl.col("target"),
            pl.col("ready") <= pl.col("day"),
            pl.col("transit_days") <= pl.col("allowed_days"),
        )
        .select(*_MERGE, "warehouse", "day")
    )


def _needs(plan: Plan, lots: pl.DataFrame) -> pl.DataFrame:
    """A row per SKU of each merge that lacks exactly one."""
    rows = _movable_parcels(plan, lots)
    contents = rows.group_by("order", "order_id", "parcel", "sku").agg(pl.sum("quantity"))
    needs = _merges(plan, rows).join(contents, on=["order", "parcel"])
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

    def __init__(self, plan: Plan, lots: pl.DataFrame, needs: pl.DataFrame) -> None:
        self._needs: dict[tuple[int, ...], list[dict[str, Any]]] = defaultdict(list)
        for need in needs.to_dicts():
            self._needs[tuple(need[name] for name in _MERGE)].append(need)
        self._free: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)  # by day of arrival
        self._below_safety: Counter[tuple[str, str]] = Counter()
        for lot in lots.join(needs, on=_PAIR, how="semi").to_dicts():
            self._free[lot["sku"], lot["warehouse"]][lot["day"]] = lot["free"]
            if lot["available_on"] is None:
                self._below_safety[lot["sku"], lot["warehouse"]] = max(-lot["spare"], 0)
        limited = plan.snapshot.warehouses.drop_nulls("max_units")
        limited = limited.join(lots.group_by("warehouse").agg(pl.sum("reserved")), on="warehouse")
        self._space = dict(limited.select("warehouse", pl.col("max_units") - pl.col("reserved")).iter_rows())
        self._merged: set[int] = set()

    def restock(self, sku: str, warehouse: str, merges: list[dict[str, int]]) -> dict[str, Any]:
        """Make those of the merges that still lack this SKU alone, and say what they take."""
        units, order_ids = 0, []
        for merge in merges:
            needs = self._needs[tuple(merge[name] for name in _MERGE)]
            size = sum(need["quantity"] for need in needs)
            if merge["order"] in self._merged or size > self._space.get(warehouse, size):
                continue
            if any(need["sku"] != sku and need["quantity"] > sum(self._in_time(need).values()) for need in needs):
                continue
            units += sum(map(self._take, needs))
            order_ids.append(needs[0]["order_id"])
            self._merged.add(merge["order"])
            if warehouse in self._space:
                self._space[warehouse] -= size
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
