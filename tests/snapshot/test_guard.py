"""Columns and values that nothing explains are reported, with a line of planner.toml that settles them."""

import re

import pytest

from planner import load
from tests.snapshot.helpers import kinds, refusal, write


def export(folder, table, header, cells, toml=""):
    """Two lines of one order and two stock rows, with one more column in one of the tables."""
    rows = {
        "orders": ["Order No,Item,Qty,Warehouse,Ship Date", "A,pen,4,East,2026-03-25", "A,mug,4,East,2026-03-25"],
        "stock": ["Warehouse,Item,Qty", "East,pen,50", "East,mug,50"],
        "warehouses": ["Warehouse", "East", "West"],
    }
    rows[table] = [f"{row},{cell}" for row, cell in zip(rows[table], [header, *cells.split("|")], strict=True)]
    return write(folder, **{name: "\n".join(lines) for name, lines in rows.items()}, planner_toml=toml)


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        ("orders", "Status", "Open|Zurückgestellt"),
        ("orders", "Auftragsstatus", "10|90"),
        ("orders", "LineStatusCode", "O|X"),
        ("orders", "Phase", "one|two"),
        ("orders", "Bemerkung2", "offen|storniert"),
        ("orders", "Document Type", "Order|Consignment"),
        ("orders", "Qty Sent", "0|3"),
        ("orders", "QTYRETURNED", "0|3"),
        ("orders", "Abrufmenge", "0|3"),
        ("orders", "Pack Size", "1|6"),
        ("orders", "Selling Measure", "KG|M"),
        ("orders", "Is Frozen", "0|1"),
        ("orders", "Konsi", "Y|N"),
        ("orders", "Tracking Number", "|1Z999"),
        ("stock", "Lot Status", "Available|Z3"),
        ("stock", "Condition", "New|Used"),
        ("stock", "Held for Transfer", "0|5"),
        ("stock", "Valid Until", "2027-01-01|"),
        ("stock", "Countable", "true|false"),
        ("stock", "Damaged", "0|1"),
        ("warehouses", "Frozen", "yes|"),
    ],
)
def test_a_suspect_column_is_named_and_its_line_settles_it(tmp_path, table, header, cells):
    [(kind, file, message)] = (
        load(export(tmp_path, table, header, cells)).problems.select("kind", "file", "message").rows()
    )
    assert (kind, file) == ("assumed", f"{table}.csv") and f'"{header}"' in message
    section, line = re.search(r"in planner\.toml: (\[\S+\]) (.*?)(?: \(or .*)?$", message).groups()
    assert "assumed" not in kinds(load(export(tmp_path, table, header, cells, f"{section}\n{line}")))
    assert kinds(load(export(tmp_path, table, header, cells, f'[meaning.{table}]\n"{header}" = "ignore"'))) == []


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        *(
            ("orders", header, "3|9.5")
            for header in ("Unit Price", "Line Total", "Unit Weight", "Line No.", "Tax Rate")
        ),
        *(("orders", header, "Box|Packed") for header in ("Item Name", "Description", "Customer Note")),
        *(("orders", header, "yes|no") for header in ("Is Gift", "Taxable", "Accepts Marketing")),
        ("orders", "Order Date", "2026-03-01|2026-03-01"),
        ("orders", "Delivery Date", "2026-03-27|2026-03-28"),
        ("orders", "Shipping Address", "1 Elm St|1 ELM ST"),
        ("orders", "Shipping State", "NV|NV"),
        ("orders", "Shipping Method", "Ground|Express"),
        ("orders", "Payment Status", "Paid|Authorized"),
        ("orders", "Product Type", "Pens|Mugs"),
        ("orders", "Sales Channel", "Web|App"),
        ("orders", "Qty Returned", "0|0"),
        *(("stock", header, "5|20") for header in ("Reorder Point", "Reorder Qty", "Unit Cost", "Stock Value", "Bin")),
        ("stock", "Last Counted", "2026-01-01|2026-02-01"),
        ("stock", "Batch", "Y-19|Y-20"),
        ("stock", "UOM", "EA|pcs"),
        ("warehouses", "Country", "FR|BE"),
    ],
)
def test_harmless_columns_stay_quiet(tmp_path, table, header, cells):
    snapshot = load(export(tmp_path, table, header, cells))
    assert kinds(snapshot) == [] and snapshot.lines.select("quantity", "locked").rows() == [(4, False)] * 2


@pytest.mark.parametrize(
    ("table", "cells", "setting", "lines", "stock"),
    [
        ("orders", "10|90", "{ keep = [10], drop = [90] }", [(4, False)], [50, 50]),
        ("orders", "a|Zz", '{ keep = ["A"], lock = ["*"] }', [(4, True)] * 2, [50, 50]),
        ("orders", "|3", '"subtract"', [(4, False), (1, False)], [50, 50]),
        ("orders", "6|", '"multiply"', [(24, False), (4, False)], [50, 50]),
        ("stock", "yes|no", "{ drop = [true], keep = [false] }", [(4, False)] * 2, [50, 0]),
        ("stock", "8|0", '"subtract"', [(4, False)] * 2, [50, 42]),
        ("stock", "10|0", '"reserved"', [(4, False)] * 2, [50, 44]),
        ("stock", "2026-01-01|", '"expiry"', [(4, False)] * 2, [50, 0]),
    ],
)
def test_planner_toml_gives_any_column_a_meaning(tmp_path, table, cells, setting, lines, stock):
    snapshot = load(export(tmp_path, table, "Feld 7", cells, f'[meaning.{table}]\n"feld 7" = {setting}'))
    assert snapshot.lines.select("quantity", "locked").rows() == lines
    assert snapshot.lots["quantity"].to_list() == stock and "assumed" not in kinds(snapshot)


def test_planner_toml_overrules_a_profile(tmp_path):
    toml = '[meaning.orders]\nStatus = { keep = ["Completed"] }'
    assert load(export(tmp_path, "orders", "Status", "Completed|Cancelled", toml)).lines["sku"].to_list() == ["pen"]


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[meaning.orders]\nAbsent = "ignore"', 'names "Absent", which is not one of'),
        ('[meaning.orders]\nX = "expiry"', "cannot be 'expiry'"),
        ('[meaning.orders]\nX = { hold = ["a"] }', "is not known; use keep, drop, lock"),
        ('[meaning.orders]\nX = { keep = ["a"], drop = ["A"] }', "is under both"),
        ('[meaning.orders]\nX = "subtract"', 'row 2, column "X": "a" is not a number'),
        ('[input]\nprofile = "sap"', "there is no profile 'sap'"),
    ],
)
def test_a_meaning_that_cannot_hold_is_an_error(tmp_path, toml, words):
    assert words in refusal(load, export(tmp_path, "orders", "X", "a|b", toml))


def test_an_unread_column_is_listed_until_planner_toml_ignores_it(tmp_path):
    assert load(export(tmp_path, "stock", "Bin", "A1|B2")).unread == (("stock.csv", "Bin"),)
    assert load(export(tmp_path, "stock", "Bin", "A1|B2", '[meaning.stock]\nBin = "ignore"')).unread == ()
