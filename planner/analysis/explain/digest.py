"""What a large change does, in a few lines."""

from collections.abc import Iterator

import polars as pl

from planner.analysis.explain.orders import Members
from planner.analysis.explain.words import listed
from planner.analysis.flows import moves_made
from planner.plan.plan import VerifiedPlan
from planner.text import counted, percent

_NAMED = 3  # routes, SKUs or warehouses in a line


def digest(plan: VerifiedPlan, change_id: int, members: Members) -> Iterator[tuple[str, str]]:
    """A label and a text for each line."""
    saved, moves = members.figures["saved"], moves_made(plan).filter(change_id=change_id)
    kinds = {"in fewer parcels": saved > 0, "in as many": saved == 0, "in more": saved < 0}
    yield "Orders", ", ".join(f"{count:,} {words}" for words, flags in kinds.items() if (count := flags.sum()))
    if 0 < (own := int(saved.sum())) <= plan.summary.shipments_saved:
        yield "Share", f"{percent(own, plan.summary.shipments_saved)} of the shipments that the plan saves"

    units = pl.sum("quantity")
    far = moves.filter(pl.col("from_warehouse").ne_missing(pl.col("to_warehouse")))
    if not far.is_empty():
        route = pl.format("{} to {}", pl.col("from_warehouse").fill_null("new"), "to_warehouse")
        yield "Routes", _largest(far.group_by(name=route).agg(units), "{:,}")
    ends = [far.select("quantity", name="to_warehouse"), far.select(-pl.col("quantity"), name="from_warehouse")]
    net = pl.concat(ends).drop_nulls().group_by("name").agg(units).filter(pl.col("quantity") != 0)
    if not net.is_empty():
        yield "Net units", _largest(net, "{:+,}")
    skus = moves.group_by(name="sku").agg(units)
    yield "SKUs", f"{counted(int(moves['quantity'].sum()), 'unit')} of {skus.height:,}: {_largest(skus, '{:,}')}"
    if waiting := moves.filter(pl.col("to_available_on").is_not_null())["order"].n_unique():
        yield "Inbound", f"{counted(waiting, 'order')} on stock that is still to arrive"


def _largest(rows: pl.DataFrame, number: str) -> str:
    rows = rows.sort(-pl.col("quantity").abs(), "name").select("name", "quantity")
    named = [f"{name} ({number.format(units)})" for name, units in rows.head(_NAMED).iter_rows()]
    return listed([*named, *[f"{rows.height - _NAMED:,} more"] * (rows.height > _NAMED)], most=_NAMED + 1)
