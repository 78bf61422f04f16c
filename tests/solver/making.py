"""Small snapshots in shorthand, and the solver's view of them."""

import planner
from planner.encoding.start import find_start
from planner.encoding.tariff import tariff_of
from planner.plan.model.result import MOVES
from planner.rules.book import RuleBook
from planner.solver import warm_up
from planner.solver.schedule.state import State
from tests.plan.naive import day


def snapshot_of(orders, free=""):
    return planner.load(tables_of(orders, free))


def tables_of(orders, free=""):
    """Lines read "order sku site [quantity [ship_by [arrives]]]", and free lots "sku site [quantity [arrives]]"."""
    lines, stock = [], []
    for text in orders.split(";"):
        order, sku, site, *numbers = text.split()
        quantity, due, arrives = [*map(int, numbers), *(1, 2, None)[len(numbers) :]]
        lot = {"sku": sku, "warehouse": site, "quantity": quantity, "available_on": day(arrives)}
        lines.append(lot | {"order_id": order, "ship_by": day(due), "warehouse": None if site == "-" else site})
        stock += [lot] * (site != "-")
    for text in filter(None, free.split(";")):
        sku, site, *numbers = text.split()
        quantity, arrives = [*map(int, numbers), *(1, None)[len(numbers) :]]
        stock.append({"sku": sku, "warehouse": site, "quantity": quantity, "available_on": day(arrives)})
    return {"orders": lines, "stock": stock}


def state_of(snapshot, **values):
    warm_up.get_ready()
    book = RuleBook(snapshot, planner.Options(**values))
    start = find_start(book, tariff_of(book), MOVES.to_frame(), [])
    return State(start.encoding.problem, start.picks)


def saved(snapshot, method="cpsat", **options):
    return planner.solve(snapshot, method=method, work_limit=1, **options).summary.shipments_saved
