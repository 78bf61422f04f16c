"""A text file gives the same snapshot however it was saved, or a message that names the cause."""

import gzip

import pytest

from planner import load
from tests.snapshot.helpers import CLEAN, HEADER, ORDERS, content, kinds, refusal, write

FIRST, *ROWS = ORDERS.splitlines()
SAME = {
    "bom": ORDERS.encode("utf-8-sig"),
    "utf-16": ORDERS.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": ORDERS.encode("utf-16-be"),
    "utf-32": ORDERS.encode("utf-32"),
    "gzip": gzip.compress(ORDERS.encode()),
    "crlf": ORDERS.replace("\n", "\r\n"),
    "cr": ORDERS.replace("\n", "\r"),
    "mixed line ends": ORDERS.replace(",\n", ",\r", 1),
    "no last line end": ORDERS.rstrip(),
    "dos end mark": ORDERS + "\x1a",
    "semicolons": ORDERS.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200"),
    "pipes": ORDERS.replace(",", "|"),
    "declared separator": "sep=^\n" + ORDERS.replace(",", "^"),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in ORDERS.splitlines()),
    "quoted and padded": "\n".join('"' + line.replace(",", '" , "') + '"' for line in ORDERS.splitlines()),
    "padded": ORDERS.replace(",", " \xa0, "),
    "titles": "Open orders; all sites\n\nWarehouse,all\n" + ORDERS,
    "empty rows": "\n".join([FIRST, "", ROWS[0], "  ", ",,,,,", *ROWS[1:], "", ""]),
    "total": ORDERS + "Total,,1203.5,,,\n",
    "trailing separators": ORDERS.replace("\n", ",\n"),
    "trailing separators below the header": "\n".join([FIRST, *(row + ",," for row in ROWS)]),
    "optional cells left out": ORDERS.replace(",\n", "\n"),
    "header case": ORDERS.replace(FIRST, FIRST.upper().replace("_", " ")),
    "decomposed accents": ORDERS.replace("ö", "o\u0308"),
    "forced text": ORDERS.replace("0777", '="0777"'),
    "database nulls": ORDERS.replace(",\n", ",NULL\n"),
    "thousands": ORDERS.replace("1200", '"1,200"'),
}


@pytest.mark.parametrize("way", SAME)
def test_ordinary_ways_of_saving_change_nothing(tmp_path, way):
    snapshot = load(write(tmp_path, orders=SAME[way]))
    assert content(snapshot) == CLEAN
    assert snapshot.extras is None
    assert set(kinds(snapshot)) == {"fractional"}


def test_western_code_page_is_read_and_reported(tmp_path):
    write(tmp_path, orders=ORDERS.encode("cp1252"))
    assumed = load(tmp_path)
    assert content(assumed) == CLEAN
    assert 'cp1252, which gives "Köln"' in assumed.problems["message"][0]
    assert "assumed" not in kinds(load(tmp_path, encoding="cp1252"))


@pytest.mark.parametrize(("site", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京", "cp932")])
def test_other_code_pages_need_the_option(tmp_path, site, encoding):
    write(tmp_path, orders=f"{HEADER}A,pen,1,{site},\n".encode(encoding))
    assert "orders.csv, row 2" in (message := refusal(load, tmp_path)) and "--encoding" in message
    snapshot = load(tmp_path, encoding=encoding)
    assert {site, "Köln"} <= set(snapshot.warehouses["warehouse"])  # the stock file is still UTF-8


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "orders.csv: the file is empty"),
        (ORDERS + "A3,pen,1,Ea", 'row 5, column "ship_by": the row ends before it'),
        (ORDERS + "A3,pen,2,5,East,,2026-03-03\n", "row 5: has 7 cells, but the header has 6"),
        (ORDERS.replace("0777", '"0777'), "row 2: a quote"),
        (ORDERS.replace("0777", '"07"7"7"'), "row 2: a quote"),
        (ORDERS.encode().replace(b"East", b"\xe9ast"), "row 2: the byte 0xE9"),
        (ORDERS.replace("0777", "4.00638E+12"), "a spreadsheet has rounded"),
        (ORDERS.replace("East", "#N/A"), "is a spreadsheet error"),
        (gzip.compress(ORDERS.encode())[:-9], "gzip file is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as plain xlsx"),
        (bytes(1000), "no table found"),
    ],
    ids=range(11),
)
def test_damage_is_named(tmp_path, text, words):
    assert words in refusal(load, write(tmp_path, orders=text))


@pytest.mark.parametrize("note", ['"two\nlines"', '"two\nlines" '])
def test_rows_are_the_lines_of_an_editor(tmp_path, note):
    orders = f"Title\n\n{HEADER.strip()},note\nA,pen,1,East,,{note}\n\nB,pen,1,East,,x\n"
    snapshot = load(write(tmp_path, orders=orders))
    assert snapshot.lines["row"].to_list() == [4, 7]
    assert snapshot.extras["note"].to_list() == ["two\nlines", "x"]


def test_inch_marks_do_not_open_a_quote(tmp_path):
    snapshot = load(write(tmp_path, orders=f'{HEADER}A,5" nail,1,East,\nB,pen,1,East,\nC,6" nail,1,East,\n'))
    assert snapshot.lines["sku"].to_list() == ['5" nail', "pen", '6" nail']


@pytest.mark.parametrize(
    ("cell", "text"),
    [("'=1+2", "=1+2"), ("''-x", "'-x"), ("'@a", "@a"), ("'\ta", "\ta"), ("'a", "'a"), ("''a", "''a"), ("=1", "=1")],
)
def test_one_protective_apostrophe_is_removed(tmp_path, cell, text):
    snapshot = load(write(tmp_path, orders=f"{HEADER.strip()},note\n{cell},{cell},1,{cell},,{cell}\n"))
    assert snapshot.lines.select("order_id", "sku", "warehouse").row(0) == (text,) * 3
    assert snapshot.extras["note"][0] == text


def test_faults_of_all_files_come_at_once_and_capped(tmp_path):
    write(tmp_path, orders=HEADER + "A,,x,East,soon\n" * 100, stock="warehouse,sku,quantity\nEast,pen,many\n")
    lines = refusal(load, tmp_path).splitlines()
    assert lines[0] == 'orders.csv, row 2, column "quantity": "x" is not a number'
    assert 'orders.csv, row 2, column "sku": is blank' in lines
    assert lines[-2:] == ['stock.csv, row 2, column "quantity": "many" is not a number', "and 285 more"]
