"""The work that changes move between warehouses and between days."""

import polars as pl

from planner.analysis.explain.orders import PARCELS_OPENED
from planner.plan.plan import Plan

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
        self._shares = {
            key: shares.group_by("change_id", key).agg(pl.sum("units", "parcels")) for key in ("warehouse", "day")
        }
        self._flows = plan.moves.filter(pl.col("from_warehouse") != pl.col("to_warehouse")).select(
            "change_id", "from_warehouse", "to_warehouse", "quantity"
        )

    def net(self, key: str, measure: str, approved: pl.Series) -> pl.DataFrame:
        """By warehouse or day, the units or parcels gained: `planned`, and `approved` given a flag per change."""
        return _sums(self._shares[key], [key], measure, approved).sort(key)

    def flows(self, approved: pl.Series) -> pl.DataFrame:
        """The units that go from one warehouse to another, most first."""
        ends = ["from_warehouse", "to_warehouse"]
        return _sums(self._flows, ends, "quantity", approved).sort("planned", *ends, descending=[True, False, False])


def _sums(shares: pl.DataFrame, keys: list[str], measure: str, approved: pl.Series) -> pl.DataFrame:
    counts = approved.gather(shares["change_id"] - 1)
    parts = shares.select(*keys, planned=measure, approved=pl.col(measure) * counts.cast(pl.Int64))
    return parts.group_by(keys).agg(pl.sum("planned", "approved"))
