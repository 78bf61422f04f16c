"""A plan as one self-contained HTML page."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from planner.analysis.flows import count_flows, count_loads
from planner.analysis.report import prose
from planner.analysis.report.flow_chart import lay_out
from planner.analysis.report.site_map import draw_map
from planner.analysis.restock import advise
from planner.analysis.wording import Amounts, Reach, barred_sites, by_merging, money, unread, without_merging
from planner.analysis.yearly import Assumptions, estimate_year
from planner.analysis.zones import count_zones
from planner.plan.measure.sizes import SMALL_CHANGE, weigh_sizes
from planner.plan.model.summary import Summary
from planner.plan.plan import VerifiedPlan
from planner.schema.snapshot import assumed
from planner.text import counted, percent, visible

RESTOCK_ROWS = 12
WAREHOUSE_ROWS = 12
DAY_ROWS = 200
ZONE_ROWS = 16


@dataclass(frozen=True)
class Step:
    """A bar of the chart of stages. `start` and `width` are percentages of the axis."""

    name: str
    seconds: float
    gain: Decimal
    start: float
    width: float


def render_page(plan: VerifiedPlan, assumptions: Assumptions) -> str:
    summary, currency, network = plan.summary, assumptions.currency, plan.book.network
    reach = Reach.of(summary)
    dearer = plan.changes.filter(pl.col("cost_saved") < 0)
    flows = count_flows(plan)
    loads = count_loads(plan, flows)
    busy = loads.filter(pl.col("leaving") + pl.col("arriving") > 0)
    year = estimate_year(summary, assumptions)
    page = environment(currency).get_template("report.html")
    return page.render(
        summary=summary,
        by_cost=reach.by_cost,
        amount=partial(money, currency=currency) if reach.by_cost else _number,
        amounts=Amounts.of(summary),
        saved=reach.saved,
        most_saved=reach.most_saved if reach.known else 0,
        merged_orders=plan.merges["order"].n_unique(),
        savings=[
            ("By the moves, even if nothing is merged", without_merging(summary)),
            ("By merging", by_merging(summary)),
            ("In all", (summary.shipments_saved, summary.money_saved)),
        ],
        dearer={"changes": dearer.height, "cost": -dearer["cost_saved"].sum()},
        site_map=draw_map(plan, loads, flows),
        zones=_zones(plan),
        zones_are_own=network.by_label,
        zones_assumed=network.assumed_zones,
        bound_sentence=prose.bound_sentence(summary, currency),
        first_ship_by=plan.orders["ship_by"].min(),
        warehouse_count=loads.height,
        year=year,
        year_money=prose.span(*(money(prose.rough(total), year.currency, 0) for total in year.money)),
        year_assumptions=prose.yearly_assumptions(summary, year),
        steps=_steps(summary),
        flow_chart=lay_out(flows, busy["warehouse"].to_list()),
        units_moved=flows["units"].sum(),
        loads=busy.head(WAREHOUSE_ROWS).to_dicts(),
        other_loads=busy.slice(WAREHOUSE_ROWS).select(pl.exclude("warehouse").sum(), count=pl.len()).row(0, named=True),
        restock=advise(plan, RESTOCK_ROWS).to_dicts(),
        restock_assumptions=prose.RESTOCK_ASSUMPTIONS,
        review=_review(plan),
        days=plan.loads.head(DAY_ROWS).to_dicts(),
        more_days=max(plan.loads.height - DAY_ROWS, 0),
        sizes=weigh_sizes(plan.changes, summary.options.objective),
        unread=unread(summary),
        small_change=SMALL_CHANGE,
        assumed=assumed(plan.problems),
        problems=plan.problems.group_by("kind").len().sort("len", "kind", descending=[True, False]).rows(),
    )


def environment(currency: str = "") -> Environment:
    environment = Environment(
        loader=PackageLoader("planner.analysis.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    environment.filters |= {"number": _number, "money": partial(money, currency=currency), "counted": counted}
    environment.globals |= {"percent": percent, "span": prose.span, "barred_sites": barred_sites}
    return environment


def _number(value: int | Decimal, sign: str = "") -> str:
    return format(int(value), f"{sign if value else ''},").replace("-", "\N{MINUS SIGN}")


def _zones(plan: VerifiedPlan) -> list[dict[str, Any]]:
    zones = count_zones(plan)
    if zones.height > ZONE_ROWS + 1:
        rest = zones.slice(ZONE_ROWS)
        others = rest.select(pl.lit(counted(rest.height, "other")).alias("zone"), pl.sum("before", "after"))
        zones = pl.concat([zones.head(ZONE_ROWS), others])
    return zones.to_dicts() if zones["zone"].count() and zones.height > 1 else []


def _steps(summary: Summary) -> list[Step]:
    """Each stage's gain, then the total."""
    _, before, after, *_ = Reach.of(summary)
    spans, saved = [], Decimal(0)
    for stage in summary.stages:
        reached = before - Decimal(str(stage.shipments if stage.cost is None else stage.cost))
        spans.append((stage.name, stage.seconds, saved, reached))
        saved = reached
    spans.append(("all stages", sum(stage.seconds for stage in summary.stages), Decimal(0), before - after))
    ends = [end for _, _, *pair in spans for end in pair]
    low, size = min(ends), (max(ends) - min(ends)) or 1
    return [
        Step(
            name,
            seconds,
            end - start,
            float(100 * (min(start, end) - low) / size),
            float(100 * abs(end - start) / size),
        )
        for name, seconds, start, end in spans
    ]


def _review(plan: VerifiedPlan) -> list[dict[str, Any]]:
    """Changes, orders and savings by decision."""
    decision = plan.decisions.states().cast(pl.String) if plan.folder else pl.lit("pending")
    return (
        plan.changes.with_columns(decision=decision)
        .group_by("decision")
        .agg(pl.sum("orders", "shipments_saved", "cost_saved"), changes=pl.len())
        .sort("decision")
        .to_dicts()
    )
