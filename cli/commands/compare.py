"""planner compare"""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from planner.text import counted, visible

_SITES_SHOWN = 12


def compare(
    first: Annotated[Path, typer.Argument(help="A plan folder.", metavar="PLAN")],
    second: Annotated[Path, typer.Argument(help="Another, as of the same queue under other rules.", metavar="PLAN")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the comparison as JSON.")] = False,
) -> None:
    """Set two plans side by side: what if a site closes, and what does a rule cost?"""
    from cli.table_view import print_table
    from planner.analysis.compare import FIGURES
    from planner.analysis.compare import compare as compare_plans
    from planner.pipeline.plan import Plan
    from planner.plan.model.summary import exact_json

    plans = Plan.open(first), Plan.open(second)
    result = compare_plans(*plans)
    if as_json:
        print(exact_json(result))
        return
    sites = [(name, own) for name, own in result["units_by_warehouse"].items() if own["difference"]]
    sites.sort(key=lambda site: -abs(site[1]["difference"]))
    currency, length = (
        " and ".join(dict.fromkeys(filter(None, (getattr(plan.summary, name) for plan in plans))))
        for name in ("currency", "distance_unit")
    )

    def label(name: str) -> str:
        unit = currency if name.startswith("cost") else length if name.startswith("distance") else ""
        return FIGURES[name] + f" ({unit})" * bool(unit)

    print_table([
        ["", str(first), str(second), "Difference"],
        *([f"--{name.replace('_', '-')}", *map(_option, values), ""] for name, values in result["options"].items()),
        *(_row(label(name), own) for name, own in result["figures"].items()),
        *(_row(f"Units at {name}", own) for name, own in sites[:_SITES_SHOWN]),
    ])  # fmt: skip
    if len(sites) > _SITES_SHOWN:
        print(f"and {len(sites) - _SITES_SHOWN:,} more warehouses, which --json lists")
    tables, orders, proven = result["tables_that_differ"], result["orders"], result["proven_difference"]
    print(f"\nThe data differs in: {', '.join(tables)}." if tables else "\nBoth plans are of the same data.")
    print(
        f"Of {counted(orders['in_both'], 'order')} in both, {orders['at_other_warehouses']:,} end elsewhere."
        f"\nIn {visible(str(second))}, {orders['with_more_shipments']:,} have more shipments and"
        f" {orders['with_fewer_shipments']:,} have fewer."
    )
    span = " to ".join(dict.fromkeys(_number(proven[end], "+") for end in ("least", "most")))
    span += f" {currency}" if currency and proven["of"] == "cost" else ""
    print(f"Proven: the best possible plans differ by {span} in {proven['of']}.")


def _option(value: Any) -> str:
    return "-" if value is None or value is False else "yes" if value is True else str(value)


def _number(value: Any, sign: str = "") -> str:
    return (
        "-"
        if value is None
        else format(value, f"{sign if value else ''},{'.2f' if isinstance(value, Decimal) else ''}")
    )


def _row(label: str, own: dict[str, Any]) -> list[str]:
    return [
        label,
        _number(own["first"]),
        _number(own["second"]),
        _number(own["difference"], "+") if own["difference"] else "",
    ]
