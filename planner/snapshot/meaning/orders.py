"""Takes the order rows down to the lines that are still to ship from our own stock."""

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.probe import has_value
from planner.snapshot.meaning.quantities import share_of_parent
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.table import Coded, Table
from planner.snapshot.words.signs import says


def tie_lines(table: Table, roles: Roles) -> None:
    """Lots and serial numbers pin their line, and a ship set holds its lines together."""
    for header in roles.having("pin"):
        table.set_flag("pinned", has_value(table.texts[header]))
    for header in roles.having("together"):
        hold_together(table, table.texts[header].set(pl.Series(~has_value(table.texts[header])), None))


def hold_together(table: Table, groups: pl.Series) -> None:
    """Lines of an order with one value in `groups`. A line that is in a group already stays in that."""
    rows = pl.DataFrame({"order": table.ids["order_id"], "group": groups})
    groups = rows.select(pl.when(pl.len().over("order", "group") > 1).then("group")).to_series()
    if groups.count():
        table.ids["together"] = table.ids["together"].fill_null(groups) if "together" in table.ids else groups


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
    in_kit = ((parent_of != np.arange(len(table))) | says(link, "kit")) & ~table.flag("apart")[parent_of]
    hold_together(table, table.texts[link].set(pl.Series(~(in_kit & has_value(table.texts[link]))), None))
    table.leave_out(is_parent, f"that others name in {quoted(link)}")


def leave_out_unshippable(table: Table) -> None:
    """Comment rows have no units. A custom item has some, but no SKU, so its order stays as it is."""
    table.leave_out(~table.array("quantity", bool, False, bool), "with nothing to ship")
    if (custom := table.ids["sku"].is_null().to_numpy()).any():
        orders = table.ids["order_id"].filter(custom)
        table.without_sku = pl.DataFrame({"row": table.rows[custom].astype(np.int32), "order_id": orders})
        table.lock(table.ids["order_id"].is_in(orders.implode()).to_numpy() & ~custom, "beside an item with no SKU")
        table.leave_out(custom, "with no SKU")
