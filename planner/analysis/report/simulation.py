"""The result of `planner simulate` as a table, and as a page with a chart of the saving by interval."""

from math import log
from typing import Any, NamedTuple

from planner.analysis.report.page import environment
from planner.text import counted

Result = dict[str, Any]
LEFT, RIGHT, TOP, BOTTOM = 70, 640, 20, 280  # of the chart's plot
COLOURS = ("#2563a8", "#c9711a", "#2f855a", "#805ad5", "#b83280", "#566170")


class Point(NamedTuple):
    x: float
    y: float
    low: float
    high: float
    label: str


def describe(result: Result) -> str:
    own = (
        "your orders and stock"
        if "stock" in result
        else "your orders and simulated stock"
        if "history" in result
        else ""
    )
    looking = ", with look-ahead" if result["look_ahead"] else ""
    return (
        f"A simulation of {counted(result['orders'], 'order')} over {counted(result['days'], 'day')} at"
        f" {counted(result['warehouses'], 'warehouse')}, from {own or 'the shape ' + result['shape']}{looking}."
    ) + (f" The mean of {len(result['seeds'])} seeds." if result["seeds"][1:] else "")


def tabulate(result: Result) -> list[list[str]]:
    """With a row of titles first."""
    unit = f" ({result['currency']})" if result.get("currency") else ""
    titles = {"cost_saved": f"Cost saved{unit}"} if "cost" in result["policies"][0] else {}
    titles |= {"parcels_merged_away": "By merging"} if result["merge_recipients"] else {}
    titles |= {"late_orders": "Late", "orders_moved": "Moved"}
    rows = [["Assigned by", "Planned", "Parcels", "Saved", "Of bound", *titles.values()]]
    for own in result["policies"]:
        share = "-" if own["share_of_hindsight"] is None else f"{own['share_of_hindsight']:.0%}"
        figures = [f"{own[name]:,.0f}" for name in titles]
        rows.append(
            [own["assign"], _planned(own), f"{own['parcels']:,.0f}", with_range(own, "parcels_saved"), share, *figures]
        )
    return rows


def with_range(row: Result, name: str) -> str:
    values = row[f"{name}_by_seed"]
    return f"{row[name]:,.0f}" + (f" ({min(values):,.0f} to {max(values):,.0f})" if values[1:] else "")


def bound_sentence(result: Result) -> str:
    return (
        f"The bound: a plan that knew every order in advance could save at most"
        f" {with_range(result['hindsight'], 'most_parcels_saved')} parcels, on the ship dates of the first row."
    )


def render_simulation(result: Result) -> str:
    planned = [own for own in result["policies"] if own["every_hours"]]
    hours, bound = sorted({own["every_hours"] for own in planned}), result["hindsight"]["most_parcels_saved"]
    values = [0, bound, *(value for own in planned for value in own["parcels_saved_by_seed"])]
    low, span = min(values), max(values) - min(values) or 1

    def x(every: int) -> float:
        share = log(every / hours[0]) / log(hours[-1] / hours[0]) if hours[1:] else 0.5
        return round(LEFT + 30 + share * (RIGHT - LEFT - 60), 1)

    def y(saved: float) -> float:
        return float(round(BOTTOM - (saved - low) / span * (BOTTOM - TOP), 1))

    series: dict[str, list[Point]] = {}
    for own in sorted(planned, key=lambda own: own["every_hours"]):
        name = own["assign"] + (f", {own['delay_hours']} h later" if own["delay_hours"] else "") + _waiting(own)
        mean, by_seed = own["parcels_saved"], own["parcels_saved_by_seed"]
        series.setdefault(name, []).append(
            Point(x(own["every_hours"]), y(mean), y(min(by_seed)), y(max(by_seed)), f"{mean:,.0f}")
        )
    return (
        environment()
        .get_template("simulation.html")
        .render(
            result=result,
            description=describe(result),
            table=tabulate(result),
            bound_sentence=bound_sentence(result),
            best=max(result["policies"], key=lambda own: own["parcels_saved"]),
            series=[(name, COLOURS[at % len(COLOURS)], points) for at, (name, points) in enumerate(series.items())],
            ticks=[(x(every), f"{every} h") for every in hours],
            levels=[(y(0), "0", "no planning"), (y(bound), f"{bound:,.0f}", "hindsight bound")],
            left=LEFT,
            right=RIGHT,
            bottom=BOTTOM,
        )
    )


def _planned(row: Result) -> str:
    if not row["every_hours"]:
        return "never"
    return f"every {row['every_hours']} h" + (f" +{row['delay_hours']} h" if row["delay_hours"] else "") + _waiting(row)


def _waiting(row: Result) -> str:
    return f", wait {row['wait_hours']} h" if row["wait_hours"] else ""
