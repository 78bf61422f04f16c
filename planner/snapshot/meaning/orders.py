"""Takes the order rows down to the lines that are still to ship from our own stock."""

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.quantities import share_of_parent
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.table import Coded, Table


def leave_out_parents(table: Table, roles: Roles, whole: Coded) -> None:
    """A row that others of its order name as their parent stands for them. `whole` is each row's quantity as read."""
    if not (link := roles.first("parent")):
        return
    order, line_id = table.ids["order_id"], roles.first("line_id")
    rows = pl.DataFrame({"order": order, "name": table.texts[link]}).with_row_index("child")
    keys = [*([table.texts[line_id]] if line_id else []), table.ids["sku"]]
    parents = pl.concat(pl.DataFrame({"order": order, "name": key}).with_row_index("parent") for key in keys)
    pairs = rows.join(parents, ["order", "name"]).filter(pl.col("child") != pl.col("parent"))
    child, parent = pairs["child"].to_numpy(), pairs["parent"].to_numpy()
    parent_of = np.arange(len(table))
    parent_of[child] = parent
    rest = table.values["quantity"]
    table.values["quantity"] = share_of_parent(rest, rest.take(parent_of), whole.take(parent_of), whole)
    table.record("shipped or cancelled on their parent row")
    is_parent = np.isin(np.arange(len(table)), parent)
    table.lock(np.isin(parent_of, np.flatnonzero(is_parent & table.flag("locked"))) & ~is_parent, "like their parent")
    table.leave_out(is_parent, f"that others name in {quoted(link)}")


def leave_out_unshippable(table: Table) -> None:
    """Comment rows have no units. A custom item has some, but no SKU, so its order stays as it is."""
    table.leave_out(~table.array("quantity", bool, False, bool), "with nothing to ship")
    if (custom := table.ids["sku"].is_null().to_numpy()).any():
        orders = table.ids["order_id"].filter(custom)
        table.without_sku = pl.DataFrame({"row": table.rows[custom].astype(np.int32), "order_id": orders})
        table.lock(table.ids["order_id"].is_in(orders.implode()).to_numpy() & ~custom, "beside an item with no SKU")
        table.leave_out(custom, "with no SKU")
