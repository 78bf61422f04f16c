"""How a plan shifts work between warehouses."""

import polars as pl

from planner.plan.plan import VerifiedPlan


def moves_made(plan: VerifiedPlan) -> pl.DataFrame:
    """`Plan.moves`, without the rows that only name an order that joins a merge."""
    if not plan.options.merge_recipients:
        return plan.moves
    return plan.moves.filter(pl.col("from_lot").ne_missing(pl.col("to_lot")) | pl.col("new_ship_by").is_not_null())


def placements_of(plan: VerifiedPlan) -> pl.DataFrame | None:
    """A stored plan has this table only if it gives lines their first warehouse."""
    return plan.table("placements") if plan.summary.lines_assigned else None


def count_flows(plan: VerifiedPlan) -> pl.DataFrame:
    """`units` and `orders` by `from_warehouse` and `to_warehouse`, largest first. A first assignment is from null."""
    ends = ["from_warehouse", "to_warehouse"]
    return (
        plan.moves.filter(pl.col("from_warehouse").ne_missing(pl.col("to_warehouse")))
        .group_by(ends)
        .agg(units=pl.sum("quantity"), orders=pl.n_unique("order"))
        .sort(-pl.col("units"), *ends)
    )


def count_loads(plan: VerifiedPlan, flows: pl.DataFrame) -> pl.DataFrame:
    """Each warehouse's queued units: `before`, `leaving`, `arriving` and `after`. Those with most moves come first."""

    def units(table: pl.DataFrame, site: str, quantity: str, name: str) -> pl.DataFrame:
        return table.group_by(warehouse=site).agg(pl.sum(quantity).alias(name))

    return (
        plan.snapshot.warehouses.select("warehouse")
        .join(units(plan.snapshot.lines, "warehouse", "quantity", "before"), on="warehouse", how="left")
        .join(units(flows, "from_warehouse", "units", "leaving"), on="warehouse", how="left")
        .join(units(flows, "to_warehouse", "units", "arriving"), on="warehouse", how="left")
        .fill_null(0)
        .with_columns(after=pl.col("before") - pl.col("leaving") + pl.col("arriving"))
        .sort(-(pl.col("leaving") + pl.col("arriving")), "warehouse")
    )
