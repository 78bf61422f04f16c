"""Numbers, dates and flags."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from planner import load
from tests.snapshot.helpers import HEADER, kinds, loaded, refusal, write


def quantities(folder, cells, separator=",", **options):
    rows = [HEADER.strip().split(","), *(["A", "pen", f'"{cell}"', "East", ""] for cell in cells)]
    lines = load(write(folder, orders="\n".join(map(separator.join, rows))), **options).lines
    return [Decimal(exact or whole) for whole, exact in lines.select("quantity", "exact").rows()]


def dates(folder, cells, **options):
    orders = HEADER + "".join(f'A,pen,1,East,"{cell}"\n' for cell in cells)
    return load(write(folder, orders=orders), **options).lines["ship_by"].to_list()


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, "5") for cell in ("5.0000", "5,00", "+5", " 5 ", "5.", "05", "\uff15", "5E0", "4.999999999999999")],
        *[(cell, "1234567") for cell in ("1,234,567", "1.234.567", "1 234 567", "1'234'567", "12,34,567")],
        *[(cell, "1234.5") for cell in ("1,234.5", "1.234,50", "1\u202f234,5", "1.2345e+03")],
        *[(cell, "0.125") for cell in ("0.125", "0,125", ".125")],
        ("0.333333333333333333", "0.333333333333333333"),
        ("40000000", "40000000"),
    ],
)
def test_number_spellings(tmp_path, cell, value):
    assert quantities(tmp_path, [cell], ";") == [Decimal(value)]


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1,2,3", "12 34", "1_000", "0x10", "5 pcs", "5%", "$5", "", "-1", "1e99"]
)
def test_not_quantities(tmp_path, cell):
    assert 'orders.csv, row 2, column "quantity"' in refusal(quantities, tmp_path, [cell])


@pytest.mark.parametrize("cell", ["-4", "\u22124", "4-", "(4)", "'-4"])
def test_negative_stock_spellings(cell):
    assert loaded(HEADER, f"warehouse,sku,quantity\nEast,pen,{cell}").lots["quantity"].to_list() == [-4]


def test_the_file_or_the_option_settles_the_decimal_mark(tmp_path):
    assert "--decimal" in refusal(quantities, tmp_path, ["1.234", "5"], ";")
    assert "--decimal" in refusal(quantities, tmp_path, ["5,000", "2,000"])
    assert quantities(tmp_path, ["1.234", "2,5"], ";")[0] == 1234
    assert quantities(tmp_path, ["1,234", "2,5"], ";")[0] == Decimal("1.234")
    assert quantities(tmp_path, ["1.234"], ";", decimal="comma") == [1234]
    assert quantities(tmp_path, ["1.234", "2.5"], ";", decimal="comma")[0] == Decimal("1.234")


def test_a_plain_csv_has_a_decimal_dot_and_says_when_that_matters(tmp_path):
    assert quantities(tmp_path, ["5.000", "2.000"]) == [5, 2]
    assert "assumed" not in kinds(load(tmp_path))
    assert quantities(tmp_path, ["1,200", "5"]) == [1200, 5]
    assert "assumed" in kinds(load(tmp_path))


def test_money_is_exact():
    lanes = "warehouse,zone,fixed_cost,cost_per_weight\nEast,Z,$4.10,0.000001\n"
    assert loaded(HEADER, lanes=lanes).lanes.select("fixed_cost", "cost_per_weight").row(0) == (4_100_000, 1)
    assert "6 decimal places" in refusal(loaded, HEADER, lanes=lanes.replace("0.0", "0.00"))


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-25", "2026/3/25", "20260325", "25/03/2026", "3/25/2026", "25.03.2026", "25.3.26", "3/25/26"),
        *("25-Mar-2026", "25-MAR-26", "25MAR2026", "March 25th, 2026", "Wed, 25 Mar 2026", "25. März 2026"),
        *("2026-03-25T23:59:59.123-08:00", "2026-03-25 00:00:00 +0530", "3/25/2026 11:59:59 PM", "2026年3月25日"),
        *("46106", "46106.75", "1774396800000", "/Date(1774396800000)/"),
    ],
)
def test_date_spellings(tmp_path, cell):
    assert dates(tmp_path, [cell]) == [date(2026, 3, 25)]


@pytest.mark.parametrize(
    "cell", ["soon", "2026-02-30", "13/13/2026", "3/25", "5", "Mar 2026", "0226-03-25", "5 jui 26"]
)
def test_not_dates(tmp_path, cell):
    assert 'row 2, column "ship_by"' in refusal(dates, tmp_path, [cell])


def test_day_and_month_are_never_guessed(tmp_path):
    message = refusal(dates, tmp_path, ["03/04/2026", "05/05/2026"])
    assert "3 April 2026 with --date-order dmy, and 4 March 2026 with --date-order mdy" in message
    assert dates(tmp_path, ["03/04/2026"], date_order="mdy") == [date(2026, 3, 4)]
    assert dates(tmp_path, ["03/04/2026", "13/04/2026"])[0] == date(2026, 4, 3)
    assert dates(tmp_path, ["03/04/2026", "03/13/2026"])[0] == date(2026, 3, 4)
    assert dates(tmp_path, ["05/05/2026"]) == [date(2026, 5, 5)]
    assert "is not a date in the order" in refusal(dates, tmp_path, ["13/04/2026", "04/13/2026"])
    assert "is not a date in the order mdy" in refusal(dates, tmp_path, ["13/04/2026"], date_order="mdy")


def test_another_column_settles_the_order():
    orders = f"{HEADER.strip()},ship_by_latest\nA,pen,1,East,03/04/2026,13/04/2026"
    assert loaded(orders).lines["ship_by"][0] == date(2026, 4, 3)


def test_a_short_year_in_front_is_not_taken_for_a_day(tmp_path):
    assert "--date-order ymd" in refusal(dates, tmp_path, ["26/03/04", "26/03/25"])
    assert '"31/02/26" is not a date' in refusal(dates, tmp_path, ["25/03/26", "31/02/26"])
    assert dates(tmp_path, ["26/03/04"], date_order="ymd") == [date(2026, 3, 4)]


@pytest.mark.parametrize("cell", ["1900-01-01", "1/1/1900", "0000-00-00", "9999-12-31", "N/A"])
def test_placeholders_are_blank_and_noted(tmp_path, cell):
    assert dates(tmp_path, [cell]) == [None]
    assert any("read as blank" in note for note in load(tmp_path).notes)


def test_stock_that_never_arrives_is_not_on_hand():
    assert "means never" in refusal(loaded, stock="warehouse,sku,quantity,available_on\nEast,pen,1,9999-12-31")


def test_many_distinct_timestamps(tmp_path):
    cells = [f"2026-03-{1 + n % 28:02}T{n % 24:02}:{n % 59:02}:00Z" for n in range(2000)]
    assert dates(tmp_path, cells) == [date(2026, 3, 1) + timedelta(n % 28) for n in range(2000)]


def test_flags_and_statuses():
    orders = f"{HEADER.strip()},locked\nA,pen,1,East,,YES\nB,pen,1,East,,0\nC,pen,1,East,,\n"
    snapshot = loaded(orders, warehouses="warehouse,status\nEast,No New")
    assert snapshot.lines["locked"].to_list() == [True, False, False]
    assert snapshot.warehouses["status"][0] == "no_new"
    assert '"maybe" is not true or false' in refusal(loaded, orders.replace("YES", "maybe"))
    assert "should be 'open', 'no_new' or 'closed'" in refusal(loaded, warehouses="warehouse,status\nEast,shut")
