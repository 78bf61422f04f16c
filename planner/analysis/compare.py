"""Two plans side by side: what differs in their options and data, and what that does to the result."""

from typing import Any

import polars as pl

from planner.plan.measure.match import differing_orders
from planner.plan.measure.units import queue_after
from planner.plan.plan import VerifiedPlan
from planner.schema.snapshot import OPTIONAL_TABLES, Snapshot

FIGURES = {
    "orders": "Orders",
    "shipments_before": "Shipments today",
    "shipments_after": "Shipments planned",
    "lower_bound": "Fewest possible",
    "shipments_saved": "Shipments saved",
    "cost_before": "Cost today",
    "cost_after": "Cost planned",
    "cost_lower_bound": "Least possible cost",
    "shipments_saved_by_merging": "Shipments saved by merging",
    "distance_after": "Distance planned",
    "orders_delivered_later": "Orders delivered later",
    "orders_delivered_sooner": "Orders delivered sooner",
    "split_orders_after": "Split orders left",
    "changes": "Changes",
    "orders_changed": "Orders changed",
    "orders_split_further": "Orders split further",
    "dates_moved": "Dates moved",
    "late_units_after": "Late units left",
    "short_units_after": "Short units left",
    "closed_units_after": "Units left at barred sites",
    "lines_unassigned": "Lines with no warehouse",
    "look_ahead_changes": "Look-ahead changes",
}
_ALWAYS = ("orders", "shipments_before", "shipments_after", "shipments_saved")


def compare(first: VerifiedPlan, second: VerifiedPlan) -> dict[str, Any]:
    """The keys of `planner compare --json`. A difference is the second less the first."""
    plans, options = (first, second), [plan.options.model_dump(mode="json") for plan in (first, second)]
    figures = {name: _pair(*(getattr(plan.summary, name) for plan in plans)) for name in FIGURES}
    ends = [queue_after(plan.snapshot, plan.moves) for plan in plans]
    loads = [
        dict(end.drop_nulls("warehouse").group_by("warehouse").agg(pl.sum("quantity")).iter_rows()) for end in ends
    ]
    both = first.orders.join(second.orders, "order_id", suffix="_second")
    more = both["shipments_after_second"] - both["shipments_after"]
    elsewhere = differing_orders(ends[0], ends[1], ("order_id", "sku", "warehouse"))
    return {
        "plans": [str(plan.folder) for plan in plans],
        "options": {
            name: [own[name] for own in options] for name in options[0] if options[0][name] != options[1][name]
        },
        "tables_that_differ": _differing_tables(first.snapshot, second.snapshot),
        "figures": {name: own for name, own in figures.items() if own["first"] or own["second"] or name in _ALWAYS},
        "proven_difference": _proven(first, second),
        "units_by_warehouse": {
            site: _pair(*(own.get(site, 0) for own in loads)) for site in sorted({*loads[0], *loads[1]})
        },
        "orders": {
            "in_both": both.height,
            "at_other_warehouses": int(both["order_id"].is_in(elsewhere.implode()).sum()),
            "with_more_shipments": int((more > 0).sum()),
            "with_fewer_shipments": int((more < 0).sum()),
        },
    }


def _pair(first: Any, second: Any) -> dict[str, Any]:
    return {"first": first, "second": second, "difference": None if None in (first, second) else second - first}


def _proven(first: VerifiedPlan, second: VerifiedPlan) -> dict[str, Any]:
    """The range in which the best possible plans differ, as each lies between its plan and its bound."""
    one, other = first.summary, second.summary
    if one.cost_lower_bound is not None and other.cost_lower_bound is not None and one.cost_after is not None:
        least, most = other.cost_lower_bound - one.cost_after, (other.cost_after or 0) - one.cost_lower_bound
        return {"of": "cost", "least": least, "most": most}
    return {
        "of": "shipments",
        "least": other.lower_bound - one.shipments_after,
        "most": other.shipments_after - one.lower_bound,
    }


def _differing_tables(first: Snapshot, second: Snapshot) -> list[str]:
    """By name and value, since codes and row numbers shift when a row is added."""

    def differs(name: str) -> bool:
        one, other = getattr(first, name), getattr(second, name)
        if one is None or other is None:
            return one is not other
        one, other = (
            own.drop("order", "item", "lot", "site", "place", "row", "free", "short", strict=False)
            for own in (one, other)
        )
        return bool(one.schema != other.schema or not one.hash_rows().sort().equals(other.hash_rows().sort()))

    names = {"lines": "orders", "lots": "stock", "warehouses": "warehouses", "skus": "skus"}
    return [names.get(name, name) for name in (*names, *OPTIONAL_TABLES) if name != "extras" and differs(name)]
