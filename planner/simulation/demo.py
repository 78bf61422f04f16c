"""The demo's sample, and a first plan for it that needs no compiled solver."""

from collections import defaultdict
from pathlib import Path

import polars as pl

from planner.options import Options
from planner.pipeline.build import build_plan
from planner.pipeline.plan import Plan
from planner.pipeline.solve import UNKNOWN
from planner.plan.model.result import MOVES, SearchResult
from planner.progress import QUICK_PLAN
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot
from planner.simulation.generate import generate, write_tables
from planner.snapshot.load import load

ORDERS = 2_000
_CITIES = ("Reno", "Dallas", "Atlanta", "Newark", "Chicago", "Denver", "Seattle")
_GOODS = "mug pen lamp scarf kettle towel tote bowl apron vase clock rug cap jug quilt tray stool flask mat sock"
_COLOURS = "red blue sage sand navy plum teal grey rose gold mint rust"


def write_sample(folder: Path) -> Snapshot:
    """The generator's queue, with names that are easier to follow than its numbers."""
    tables = generate(ORDERS, seed=1, warehouses=len(_CITIES), costs=True)
    tables["lanes"] = tables["lanes"].drop("transit_days")  # or most changes would also move a date
    goods, colours = _GOODS.split(), _COLOURS.split()
    skus = {}
    for place, sku in enumerate(tables["skus"]["sku"]):
        size, kind = divmod(place, len(goods) * len(colours))
        skus[sku] = f"{goods[kind % len(goods)]}-{colours[kind // len(goods)]}" + (f"-{size + 1}" if size else "")
    names = {"sku": skus, "warehouse": dict(zip(tables["warehouses"]["warehouse"], _CITIES, strict=True))}
    for name, table in tables.items():
        tables[name] = table.with_columns(pl.col(key).replace(names[key]) for key in names if key in table.columns)
    write_tables(tables, folder)
    return load(folder)


def quick_plan(sample: Snapshot, options: Options) -> Plan:
    """Gathers split orders from free units on hand, or by swaps with one-unit orders. It is for the sample only."""
    lots = sample.lots.with_row_index().filter(pl.col("available_on").is_null())
    shelf = {(item, site): lot for lot, item, site in lots.select("index", "item", "warehouse").iter_rows()}
    lines = sample.lines.with_row_index().filter(pl.col("available_on").is_null().all().over("order"))
    orders = lines.select("order", "index", "item", "lot", "quantity", "warehouse").rows_by_key("order").values()
    free, singles, moves = (
        sample.lots["free"].to_list(),
        defaultdict[int, list[int]](list),
        list[tuple[int, int, int, int, None]](),
    )
    for (line, _, lot, units, _), *others in orders:
        singles[lot] += [line] * (units == 1 and not others)

    for order in (
        own for own in orders if len({row[-1] for row in own}) > 1 and len({row[1] for row in own}) == len(own)
    ):
        for site in _CITIES:
            wanted = [(line, lot, shelf.get((item, site)), units) for line, item, lot, units, at in order if at != site]
            if all(to is not None and free[to] + len(singles[to]) >= units for _, _, to, units in wanted):
                change = moves[-1][0] + 1 if moves else 1
                for line, lot, to, units in wanted:
                    assert to is not None
                    swapped = [singles[to].pop() for _ in range(units - free[to])]
                    free[to], free[lot] = free[to] - units + len(swapped), free[lot] + units - len(swapped)
                    moves += [(change, line, units, to, None), *((change, other, 1, lot, None) for other in swapped)]
                break
    found = SearchResult(pl.DataFrame(moves, MOVES, orient="row"), UNKNOWN, "finished", notes=[QUICK_PLAN])
    return build_plan(RuleBook(sample, options), found)
