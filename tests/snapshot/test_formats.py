"""Workbooks, JSON, Parquet, data frames and models."""

import io
import json
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from planner import Instance, load
from tests.snapshot.helpers import CLEAN, ORDERS, STOCK, content, records, refusal, write


def typed(text):
    return pl.read_csv(io.StringIO(text), try_parse_dates=True, schema_overrides={"sku": pl.String})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet, frame = book.create_sheet(name), typed(text) if "sku" in text else pl.DataFrame({"Remark": [text]})
        for row in [["Exported today"], [], frame.columns, *frame.rows()]:
            sheet.append([None, *row])
    return book


def saved(book, path):
    book.save(path)
    return path


def test_two_workbooks(tmp_path):
    saved(workbook(Notes="hello", Sheet1=ORDERS), tmp_path / "Orders.XLSX")
    saved(workbook(Sheet1=STOCK), tmp_path / "stock.xlsx")
    snapshot = load(tmp_path)
    assert content(snapshot) == CLEAN
    assert snapshot.lines["row"].to_list() == [4, 5, 6]


@pytest.mark.parametrize("names", [("Orders", "Inventory"), ("Tabelle2", "Tabelle1")])
def test_one_workbook_by_sheet_names_or_columns(tmp_path, names):
    path = saved(workbook(**{names[1]: STOCK, "About": "hello", names[0]: ORDERS}), tmp_path / "queue.xlsx")
    assert content(load(path)) == content(load(orders=path, stock=path)) == CLEAN


def test_rule_sheets_are_read(tmp_path):
    path = saved(workbook(orders=ORDERS, stock=STOCK, SKUs="sku,weight\npen,1.125"), tmp_path / "snapshot.xlsx")
    assert load(tmp_path, decimal="comma").skus.filter(sku="pen")["weight"].item() == 1_125_000
    assert load(path).skus.height == 3


def test_two_likely_sheets_need_the_option(tmp_path):
    path = saved(workbook(Monday=ORDERS.replace("A1", "B1"), Tuesday=ORDERS, stock=STOCK), tmp_path / "week.xlsx")
    assert "--orders-sheet" in refusal(load, path)
    assert 'no sheet "Friday"' in refusal(load, path, orders_sheet="Friday")
    assert content(load(path, orders_sheet="tuesday")) == CLEAN


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("F4", "#N/A", 'row 4, column "ship_by": "#N/A"'),
        ("E6", "#REF!", 'row 6, column "warehouse": "#REF!"'),
        ("G5", "=TODAY()", 'row 5, column "available_on": "#UNCALCULATED!"'),
        ("XFD900000", "stray", "the limit is"),
    ],
)
def test_cells_that_would_pass_for_blank(tmp_path, cell, value, words):
    book = workbook(orders=ORDERS, stock=STOCK)
    book["orders"][cell] = value
    assert words in refusal(load, saved(book, tmp_path / "queue.xlsx"))


def test_merged_cells_hold_for_all_their_rows(tmp_path):
    book = workbook(orders=ORDERS, stock=STOCK)
    book["orders"].merge_cells("B4:B5")
    assert content(load(saved(book, tmp_path / "queue.xlsx"))) == CLEAN


def test_a_number_typed_as_text_is_ambiguous(tmp_path):
    book = workbook(orders=ORDERS.replace("2.5", "2"), stock=STOCK)
    book["orders"]["D5"] = "1.200"
    assert "--decimal" in refusal(load, saved(book, tmp_path / "queue.xlsx"))


@pytest.mark.parametrize("name", ["orders_xlsx", "orders_parquet"])
def test_cut_off_binary_files(tmp_path, name):
    data = io.BytesIO()
    workbook(orders=ORDERS).save(data) if "xlsx" in name else typed(ORDERS).write_parquet(data)
    assert "is not a whole" in refusal(load, write(tmp_path, **{name: data.getvalue()[:-200]}))


def test_parquet_with_decimals_and_zoned_timestamps(tmp_path):
    frame = typed(ORDERS).cast({"quantity": pl.Decimal(12, 3), "warehouse": pl.Categorical, "ship_by": pl.Datetime})
    frame.with_columns(pl.col("ship_by").dt.replace_time_zone("Asia/Tokyo")).write_parquet(tmp_path / "a[1].parquet")
    assert content(load(orders=tmp_path / "a[1].parquet", stock=typed(STOCK).lazy())) == CLEAN


LINES = typed(ORDERS).to_dicts()
BY_ORDER = [{"order_id": "A1", "lines": LINES[:2]}, {"order_id": "A2", "lines": LINES[2:]}]
DOCUMENTS = {
    "records": LINES,
    "wrapped": {"@odata.context": "x", "value": LINES},
    "nested": {"orders": BY_ORDER},
    "columns": typed(ORDERS).to_dict(as_series=False),
    "pandas": {name: dict(enumerate(cells)) for name, cells in typed(ORDERS).to_dict(as_series=False).items()},
}


@pytest.mark.parametrize("shape", DOCUMENTS)
def test_json_tables(tmp_path, shape):
    assert content(load(write(tmp_path, orders_json=json.dumps(DOCUMENTS[shape], default=str)))) == CLEAN


def test_json_lines(tmp_path):
    assert content(load(write(tmp_path, orders_jsonl=typed(ORDERS).write_ndjson()))) == CLEAN


def test_one_json_file_follows_the_models(tmp_path):
    instance = Instance(orders=LINES, stock=typed(STOCK).to_dicts())
    path = tmp_path / "queue.json"
    path.write_text(instance.model_dump_json(), encoding="utf-16")
    assert content(load(path)) == content(load(instance)) == CLEAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"orders": [],\n"stock": [,]}', "row 2: not valid JSON"),
        ('{"orders": []}', "has no stock"),
        ('{"orders": [], "stock": [], "lane": []}', '"lane" is not a table'),
        ('{"orders": [1], "stock": []}', "orders, row 1: expected a record"),
        ('{"orders": 5, "stock": []}', "expected a table"),
        ('{"orders": [{"sku": "a", "sku": "b"}], "stock": []}', '"sku" appears twice'),
        ('{"orders": [{"sku": "\\ud800"}], "stock": []}', "not valid Unicode"),
        ('{"orders": [{"quantity": 1%s}], "stock": []}' % ("0" * 5000), "not usable JSON"),
        ("[]", "holds one table"),
    ],
    ids=range(9),
)
def test_bad_json(tmp_path, text, words):
    assert words in refusal(load, write(tmp_path, queue_json=text) / "queue.json")


def test_pandas_frames():
    pandas = pytest.importorskip("pandas")
    options = {"dtype": {"sku": str}, "keep_default_na": False, "na_values": [""], "parse_dates": ["available_on"]}
    orders, stock = (pandas.read_csv(io.StringIO(text), **options) for text in (ORDERS, STOCK))
    assert content(load(orders=orders.set_index("order_id"), stock=stock)) == CLEAN


def test_python_values():
    line = {"order_id": 7, "sku": 777.0, "quantity": Decimal("1.200"), "warehouse": float("nan"), "tags": ["a"]}
    snapshot = load(orders=[line | {"ship_by": datetime(2026, 3, 3, 23)}], stock=records(STOCK))
    row = snapshot.lines.select("order_id", "sku", "exact", "warehouse", "ship_by").row(0)
    assert row == ("7", "777", "1.2", None, date(2026, 3, 3))
    assert snapshot.extras.rows() == [('["a"]',)]


def test_the_published_schema_is_current():
    """To refresh it: planner check --schema > docs/snapshot.schema.json"""
    published = Path(__file__).parents[2] / "docs" / "snapshot.schema.json"
    assert json.loads(published.read_text(encoding="utf-8")) == Instance.model_json_schema()


def test_headers_that_look_like_patterns_are_only_names():
    frame = typed(ORDERS).hstack([pl.Series("*", [1.5, 2, 3]), pl.Series("^x$", list("abc"))])
    extras = load(orders=frame, stock=typed(STOCK)).extras
    assert extras.to_dicts()[0] == {"* (original)": "1.5", "^x$ (original)": "a"}
