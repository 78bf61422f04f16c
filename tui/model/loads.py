"""The work that changes move between warehouses and between days."""

import numpy as np
import polars as pl
import polars.selectors as cs

from planner.analysis.explain.orders import PARCELS_OPENED
from planner.pipeline.plan import Plan
from planner.vectors import firsts

_ENDS = ["from_warehouse", "to_warehouse"]
_MOST_DAYS = 21  # beyond that, days are summed by week, then by month and year


class Loads:
    """Each change's share is worked out once, so that the sums can follow the decisions."""

    def __init__(self, plan: Plan) -> None:
        owners = plan.moves.select("order", "change_id").unique("order")
        parcels = plan.parcels().with_columns(opened=PARCELS_OPENED).drop_nulls("warehouse").join(owners, on="order")
        sign = pl.when(pl.col("side") == "after").then(1).otherwise(-1)
        shares = parcels.select(
            "change_id", "warehouse", day="leaves_on", units=sign * pl.col("quantity"), parcels=sign * pl.col("opened")
        )
        self.period = "day"
        for period, every in (("week", "1w"), ("month", "1mo"), ("year", "1y")):
            if shares["day"].n_unique() > _MOST_DAYS:
                self.period, shares = period, shares.with_columns(parcels["leaves_on"].dt.truncate(every).alias("day"))
        self._shares = {key: _Shares(shares, [key]) for key in ("warehouse", "day")}
        moved = plan.moves.filter(pl.col("from_warehouse") != pl.col("to_warehouse"))
        self._flows = _Shares(moved.select("change_id", *_ENDS, "quantity"), _ENDS)

    def net(self, key: str, measure: str, approved: pl.Series) -> pl.DataFrame:
        """By warehouse or day, the units or parcels gained: `planned`, and `approved` given a flag per change."""
        return self._shares[key].sums(measure, approved)

    def flows(self, approved: pl.Series) -> pl.DataFrame:
        """The units that go from one warehouse to another, most first."""
        return self._flows.sums("quantity", approved).sort("planned", descending=True, maintain_order=True)


class _Shares:
    """Rows with a `change_id` and numbers, sorted on their keys so that a sum is one pass."""

    def __init__(self, rows: pl.DataFrame, keys: list[str]) -> None:
        self._rows = rows.group_by(*keys, "change_id").agg(cs.integer().sum()).sort(keys)
        self._starts = np.flatnonzero(firsts(self._rows.select(pl.struct(keys).rle_id()).to_series().to_numpy()))
        self._keys = self._rows.select(keys)[self._starts]
        self._changes = self._rows["change_id"].to_numpy() - 1

    def sums(self, measure: str, approved: pl.Series) -> pl.DataFrame:
        planned = self._rows[measure].cast(pl.Int64).to_numpy()
        return self._keys.with_columns(
            planned=np.add.reduceat(planned, self._starts),
            approved=np.add.reduceat(planned * approved.to_numpy()[self._changes], self._starts),
        )
