from decimal import Decimal

import polars as pl
import pytest

import planner
from planner.pipeline.build import build_plan
from planner.plan.model.result import MOVES, PRICES, SearchResult
from planner.rules.book import RuleBook

DUE = "2026-03-05"


@pytest.fixture
def make_plan():
    """A verified plan from short rows.

    Lines are (order, SKU, quantity, warehouse) and free stock is (warehouse, SKU, quantity); either may end in a dict
    of more columns. Moves are (change, order, SKU, warehouse), and prices are {(warehouse, SKU): price}.
    """

    def rows(names, defaults, given):
        return [defaults | dict(zip(names, row, strict=False)) | dict(*row[len(names) :]) for row in given]

    def make(lines, free=(), moves=(), *, prices=None, options=None, most_saved=10**6, stages=(), **tables):
        orders = rows(("order_id", "sku", "quantity", "warehouse"), {"ship_by": DUE, "available_on": None}, lines)
        stock = rows(("warehouse", "sku", "available"), {"available_on": None}, free)
        stock += [
            {name: line[name] for name in ("warehouse", "sku", "available_on")} | {"available": 0} for line in orders
        ]
        snapshot = planner.load({"orders": orders, "stock": stock, **tables})
        line_of = {
            row[:2]: (line, row[2]) for line, row in enumerate(snapshot.lines["order_id", "sku", "quantity"].rows())
        }
        lot_of = {key: lot for lot, key in reversed(list(enumerate(snapshot.lots["warehouse", "sku"].rows())))}
        made = [(change, *line_of[order, sku], lot_of[site, sku], None) for change, order, sku, site in moves]
        search = SearchResult(
            pl.DataFrame(made, MOVES, orient="row"),
            Decimal(most_saved),
            "finished",
            list(stages),
            pl.DataFrame([(lot_of[key], price) for key, price in (prices or {}).items()], PRICES, orient="row"),
        )
        return build_plan(RuleBook(snapshot, planner.Options(**options or {})), search)

    return make
