"""Small snapshots and plans, written by hand."""

import csv
from decimal import Decimal

import polars as pl

import planner
from planner.pipeline.build import build_plan
from planner.plan.model.result import MOVES, SearchResult
from planner.rules.book import RuleBook
from tests.plan.naive import World, day, random_options, random_tables


def line(order_id, sku, warehouse, quantity=1, ship_by=5, available_on=None, **more):
    dates = {"ship_by": day(ship_by), "available_on": day(available_on)}
    return {"order_id": order_id, "sku": sku, "warehouse": warehouse, "quantity": quantity} | dates | more


def lot(sku, warehouse, quantity=1, available_on=None, **more):
    return {"sku": sku, "warehouse": warehouse, "quantity": quantity, "available_on": day(available_on)} | more


def load(orders, stock, **tables):
    return planner.load({"orders": orders, "stock": stock, **tables})


def move(snapshot, order_id, sku, warehouse, available_on=None, quantity=None, new_ship_by=None):
    number = snapshot.lines.with_row_index().filter(order_id=order_id, sku=sku)["index"][0]
    lots = snapshot.lots.select("sku", "warehouse", "available_on").rows()
    units = snapshot.lines["quantity"][number] if quantity is None else quantity
    return number, units, lots.index((sku, warehouse, day(available_on))), day(new_ship_by)


def as_moves(changes, first=1):
    rows = [(number, *move) for number, change in enumerate(changes, first) for move in change]
    return pl.DataFrame(rows, MOVES, orient="row")


def build(snapshot, changes, options=None, most_saved=10**6, carried=None, effort=None, **search):
    moves = changes if isinstance(changes, pl.DataFrame) else as_moves(changes)
    found = SearchResult(moves, Decimal(most_saved), "finished", **search)
    return build_plan(RuleBook(snapshot, options or planner.Options()), found, carried=carried, effort=effort)


def plan_of(snapshot, *changes, effort=None, **options):
    """Each change is a list of the arguments of `move`."""
    moves = [[move(snapshot, *row) for row in change] for change in changes]
    return build(snapshot, moves, planner.Options(**options), effort=effort)


def chain_tables():
    """A frees East's pen for B, and B frees West's pen for C. D stands alone, and E is in no change."""
    orders = [
        *(line("A", "pen", "East"), line("A", "ink", "North")),
        *(line("B", "pen", "West"), line("B", "cap", "East")),
        *(line("C", "pen", "South"), line("C", "pad", "West")),
        *(line("D", "mug", "East"), line("D", "tea", "West")),
        line("E", "tea", "West"),
    ]
    stock = [lot("pen", site) for site in ("East", "West", "South", "North")]
    stock += [lot("ink", "North"), lot("cap", "East"), lot("pad", "West"), lot("mug", "East"), lot("mug", "West")]
    return {"orders": orders, "stock": [*stock, lot("tea", "West", 2)]}


def chain_plan(folder=None, tables=None, **options):
    changes = [("A", "pen", "North")], [("B", "pen", "East")], [("C", "pen", "West")], [("D", "mug", "West")]
    plan = plan_of(planner.load(tables or chain_tables()), *changes, **options)
    if folder:
        plan.write(folder)
    return plan


def random_plan(seed, rules=True, **values):
    tables = random_tables(seed, rules)
    world = World(planner.load(tables), random_options(seed, tables, **values))
    return world, build(world.snapshot, world.random_changes(seed)[0], world.options)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
