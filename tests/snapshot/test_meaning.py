"""What a row stands for: statuses, units, reservations, expiry, hours and sites."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter

import planner
from planner import load
from planner.snapshot.load import examine
from planner.snapshot.profiles.profile import COMMON, profiles
from tests.snapshot.helpers import HEADER, kinds, loaded, refusal, write

FIXTURES = Path(__file__).parents[2] / "fixtures"
EXPORTS = sorted([*FIXTURES.glob("profile-*"), *FIXTURES.glob("exports-*"), *FIXTURES.glob("files-shopify*")])
PENS = "warehouse,sku,quantity\nEast,pen,50\nEast,mug,50"
TWO_PENS = HEADER + "A,pen,2,East,2026-03-25"


def with_columns(headers, *rows):
    """An order of 4 pens for each row."""
    lines = (f"O{number},pen,4,East,2026-03-25,{row}" for number, row in enumerate(rows))
    return "\n".join([f"Order No,Item,Qty,Warehouse,Ship Date,{headers}", *lines])


def lots(snapshot):
    return snapshot.lots.select("quantity", "free", "short").rows()


@pytest.mark.parametrize("name", sorted(profiles().keys() - {COMMON}))
def test_each_profile_knows_its_export_and_reads_what_apply_writes_unchanged(name, tmp_path):
    snapshot, tables = examine(FIXTURES / f"profile-{name}")
    assert tables["orders"].profile == name and profiles()[name].sources
    plan = planner.solve(snapshot, work_limit=1)
    assert plan.moves.select("sku", "quantity", "from_warehouse", "to_warehouse").rows() == [("pen", 2, "West", "East")]
    plan.write(tmp_path / "plan")
    plan.decisions.approve([1])
    plan.apply(tmp_path / "applied")
    again = load(tmp_path / "applied")
    kept = ["order_id", "sku", "quantity", "locked"]
    assert again.lines.select(kept).equals(snapshot.lines.select(kept))
    assert again.lots["quantity"].equals(snapshot.lots["quantity"]) and kinds(again) == []


@pytest.mark.parametrize("case", EXPORTS, ids=lambda path: path.name)
def test_every_row_and_unit_is_accounted_for(case):
    snapshot, tables = examine(case)
    for name, planned in (("orders", snapshot.lines), ("stock", snapshot.lots)):
        account = tables[name].account
        assert account.entries[0].rows == len((case / f"{name}.csv").read_text().splitlines()) - 1
        assert account.total.units == planned["quantity"].sum()
    assert tables["orders"].account.total.rows == snapshot.lines["row"].n_unique()


@pytest.mark.parametrize(
    ("headers", "cells", "lot"),
    [
        ("On Hand,Available", "0,0", (0, 0, 2)),
        ("On Hand,Available", "1,0", (1, 0, 1)),
        ("On Hand,Available", "9,3", (5, 3, 0)),
        ("On Hand,Available", "3,8", (3, 1, 0)),
        ("On Hand,Allocated", "9,6", (5, 3, 0)),
        ("On Hand,Allocated", "3,9", (0, 0, 2)),
        ("Available,Committed", "1,0", (1, 0, 1)),
        ("Available,Committed", "-1,2", (1, 0, 1)),
        ("On Hand,Available,Committed,Damaged", "9,1,1,7", (2, 0, 0)),
        ("On Hand,Damaged,Qty On Hold", "9,4,2", (3, 1, 0)),
        ("On Hand,Blocked", "9,yes", (0, 0, 2)),
        ("Available,Status", "9,Quarantine", (0, 0, 2)),
        ("Qty,Status", "9,Reserved", (2, 0, 0)),
        ("Qty,UOM,Conversion Factor", "2,Box,6", (12, 10, 0)),
        ("quantity,available", "9,", (9, 7, 0)),
    ],
)
def test_stock_is_what_is_free_and_what_this_queue_holds(headers, cells, lot):
    snapshot = loaded(TWO_PENS, f"Location,Item,{headers}\nEast,pen,{cells}")
    assert lots(snapshot) == [lot] and "assumed" not in kinds(snapshot)


def test_only_the_units_that_a_line_has_reserved_are_added_back():
    snapshot = loaded(with_columns("Quantity Committed", 1), "Location,Item,Available\nEast,pen,0")
    assert lots(snapshot) == [(1, 0, 3)]


def test_a_warehouse_that_the_stock_does_not_list_has_nothing():
    snapshot = loaded(TWO_PENS, "Location,Item,Available\nEast,mug,1\nWest,pen,0")
    assert kinds(snapshot) == ["short"]


def test_backordered_units_wait_for_the_delivery():
    stock = "Location,Item,On hand,Committed,Available,Incoming,ETA\nEast,pen,1,2,-1,10,2026-03-20"
    snapshot = loaded(TWO_PENS, stock)
    assert lots(snapshot) == [(1, 0, 0), (10, 9, 0)] and kinds(snapshot) == []


def test_on_order_is_outgoing_in_dynamics():
    stock = "Warehouse,Item number,Physical inventory,On order,Expected date\nEast,pen,2,30,2026-03-20"
    assert loaded(TWO_PENS, stock).lots["quantity"].sum() == 2


@pytest.mark.parametrize(
    ("headers", "cells", "units"),
    [
        ("Conversion Factor", "6", 24),
        ("Base Qty", "24", 24),
        ("Gelieferte Menge", "3", 1),
        ("Base Qty,Qty Shipped", "24,1", 18),
        ("Base Qty,Open Qty", "24,1", 6),
        ("Base Qty,Qty. Shipped (Base)", "24,5", 19),
        ("Outstanding Qty. (Base),Qty. per Unit of Measure,Quantity Shipped", "6,6,3", 6),
        ("Qty Shipped,Qty Delivered,Qty Cancelled", "2,1,1", 1),
    ],
)
def test_a_line_is_what_is_left_in_the_stocks_unit(headers, cells, units):
    snapshot = loaded(with_columns(headers, cells), PENS)
    assert snapshot.lines["quantity"].to_list() == [units] and kinds(snapshot) == []


@pytest.mark.parametrize(
    ("more", "problems"), [("Delivered Qty\nA,pen,5,East,,3", ["assumed"]), ("Open Qty\nA,pen,5,East,,2", [])]
)
def test_what_has_shipped_counts_beside_our_own_headers(more, problems):
    snapshot = loaded(f"{HEADER.strip()},{more}", PENS)
    assert snapshot.lines["quantity"].to_list() == [2] and kinds(snapshot) == problems


def test_a_factor_of_zero_is_a_fault():
    assert 'row 1, column "Conversion Factor"' in refusal(loaded, with_columns("Conversion Factor", 0), PENS)


@pytest.mark.parametrize("stock", [PENS, "Warehouse,Item,Qty,Unit\nEast,pen,50,PCS"])
def test_boxes_are_not_compared_with_pieces(stock):
    snapshot = loaded(with_columns("UOM", "Box", "Each"), stock)
    assert snapshot.lines["locked"].all() and set(kinds(snapshot)) == {"assumed"}
    assert not loaded(with_columns("UOM", "ea", "Each"), stock).lines["locked"].any()


@pytest.mark.parametrize(
    ("header", "keep", "lock", "drop"),
    [
        ("Status", "Open", "PICKING", "Closed"),
        ("wms_status", "new", "packed", "cancelled"),
        ("Order Type", "Sales Order", "Transfer", "Return"),
        ("Delivery Method", "UPS Ground", "Click & Collect", "Drop-Ship"),
        ("Qty Picked,Cancelled at", "0.00,", "2,0000-00-00", "0,2026-03-01"),
    ],
)
def test_rows_are_kept_locked_or_left_out(header, keep, lock, drop):
    snapshot = loaded(with_columns(header, keep, lock, drop), PENS)
    assert snapshot.lines.select("order_id", "locked").rows() == [("O0", False), ("O1", True)]
    assert kinds(snapshot) == []


def test_a_row_that_is_left_out_may_hold_anything():
    assert loaded(with_columns("Status", "Open") + "\nB,,many,East,soon,Cancelled", PENS).order_count == 1


def test_a_custom_item_holds_back_its_own_order():
    snapshot = loaded(HEADER + "A,pen,1,East,\nA,,1,East,\nB,pen,1,East,\nB,,,,", PENS)
    assert snapshot.lines.select("order_id", "locked").rows() == [("A", True), ("B", False)]
    assert snapshot.problems.select("kind", "row", "order_id").rows() == [("no_sku", 2, "A")]


@pytest.mark.parametrize(("header", "cells"), [("Item Type", ["Kit", "", ""]), ("Parent SKU", ["", "set", "set"])])
def test_a_kit_ships_as_its_parts(header, cells):
    rows = (f"A,{sku},1,East,,{cell}" for sku, cell in zip(["set", "pen", "mug"], cells, strict=True))
    snapshot = loaded("\n".join([f"{HEADER.strip()},{header}", *rows]), PENS)
    assert snapshot.lines["sku"].to_list() == ["pen", "mug"] and kinds(snapshot) == []


def test_cells_on_an_orders_first_row_hold_for_the_others():
    header = "Order No,Status,Warehouse,Ship Date,Item,Qty\n"
    for again in ("A", ""):
        snapshot = loaded(f"{header}A,Packed,East,2026-03-25,pen,1\n{again},,,,mug,1", PENS)
        assert (
            snapshot.lines.select("order_id", "warehouse", "ship_by", "locked").rows()
            == [("A", "East", date(2026, 3, 25), True)] * 2
        )
    assert "is blank" in refusal(loaded, HEADER + "A,pen,1,East,2026-03-25\n,mug,1,East,2026-03-25", PENS)
    unassigned = loaded(f"{header}A,Open,East,2026-03-25,pen,1\nA,Open,,2026-03-25,mug,1", PENS)
    assert kinds(unassigned) == ["unassigned"]


def test_a_batch_counts_only_for_lines_that_leave_before_it_expires():
    orders = HEADER + "A,pen,1,East,2026-03-05\nB,pen,1,West,2026-03-20"
    stock = "Warehouse,Item,Qty,Best Before\nEast,pen,5,2026-03-10\nWest,pen,1,2999-12-31\nWest,pen,7,2026-03-01"
    snapshot = loaded(orders, stock)
    assert lots(snapshot) == [(1, 0, 0), (1, 0, 0)]
    assert snapshot.lines["locked"].to_list() == [True, False] and kinds(snapshot) == []


@pytest.mark.parametrize(
    ("deadline", "arrival", "in_time", "doubt"),
    [
        ("2026-03-05 14:00", "2026-03-05 4:00 PM", False, False),
        ("2026-03-05 14:00", "2026-03-05 09:00", True, False),
        ("2026-03-05T23:00:00-08:00", "2026-03-06T02:00:00Z", True, False),
        ("2026-03-06T07:59:59Z", "2026-03-06 01:00 PST", False, False),
        ("2026-03-05 00:00:00", "2026-03-05 09:00", True, False),
        ("2026-03-06T07:59:59Z", "2026-03-06", True, True),
        ("2026-03-05T14:00:00Z", "2026-03-05 15:00", False, True),
    ],
)
def test_hours_decide_whether_a_delivery_is_in_time(deadline, arrival, in_time, doubt):
    snapshot = loaded(f"{HEADER}A,pen,1,East,{deadline}", f"warehouse,sku,quantity,ETA\nEast,pen,1,{arrival}")
    assert kinds(snapshot) == ["assumed"] * doubt + ["late"] * (not in_time)


def test_subtotals_are_left_out_wherever_they_stand():
    snapshot = loaded(TWO_PENS, "Item,Location,Qty\npen,East,3\nTotal pen,,3\nmug,East,1\nmug,All Locations,1")
    assert snapshot.lots.select("sku", "warehouse").rows() == [("mug", "East"), ("pen", "East")]


@pytest.mark.parametrize(
    "rows",
    [
        "East,pen,2\nOther Returns,pen,9",
        "East,pen,2\nWest,mug,3\nOther,pen,2\nOther,mug,3",
        "Other,pen,2",
    ],
)
def test_no_line_moves_to_a_site_that_may_be_no_warehouse(rows):
    snapshot = loaded(TWO_PENS, f"Location,Item,Qty\n{rows}")
    assert kinds(snapshot)[0] == "assumed"
    assert [site[:5] for site in snapshot.warehouses.filter(status="no_new")["warehouse"]] == ["Other"]


def test_a_warehouse_that_is_disabled_is_closed():
    snapshot = loaded(TWO_PENS, PENS, warehouses="Warehouse,Status,Is Group\nEast,Active,0\nOld,Inactive,0\nEU,,1")
    assert snapshot.warehouses.select("warehouse", "status").rows() == [
        ("EU", "closed"),
        ("East", "open"),
        ("Old", "closed"),
    ]


@pytest.mark.parametrize(("formula", "value"), [("=1+1", 0), ("=1+1", 2)])
def test_a_formula_that_was_never_calculated_is_a_fault(tmp_path, formula, value):
    with xlsxwriter.Workbook(write(tmp_path, stock=PENS) / "open.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        sheet.write_row(1, 0, ["A", "pen", None, "East"])
        sheet.write_formula(1, 2, formula, None, value)
    if value:
        assert load(tmp_path, orders=tmp_path / "open.xlsx").lines["quantity"].to_list() == [Decimal(2)]
    else:
        assert 'row 2, column "quantity": "#UNCALCULATED!"' in refusal(load, tmp_path, orders=tmp_path / "open.xlsx")
