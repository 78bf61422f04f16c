"""Which files are read, planner.toml, and the limits."""

import gzip
import zipfile
from datetime import date

import pytest

from planner import load
from planner.schema import limits
from planner.snapshot.config import solve_defaults
from planner.snapshot.load import snapshot_files
from tests.snapshot.helpers import CLEAN, HEADER, ORDERS, STOCK, content, loaded, records, refusal, write


def test_only_the_snapshots_own_files_are_read(tmp_path):
    write(tmp_path, orders_tsv_gz=gzip.compress(ORDERS.encode()), skus="sku\npen", changes="x", planner_toml="")
    assert {path.name for path in snapshot_files(tmp_path)} == {
        "orders.tsv.gz",
        "stock.csv",
        "skus.csv",
        "planner.toml",
    }
    assert content(load(tmp_path)) == CLEAN


def test_named_tables_leave_the_current_folder_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, lanes="broken", planner_toml="broken"))
    (other := tmp_path / "other").mkdir()
    write(other, open_txt=ORDERS, planner_toml="[solve]\nseed = 3")
    assert content(load(orders=records(ORDERS), stock=records(STOCK))) == CLEAN
    assert content(load(orders="other/open.txt", stock="stock.csv")) == CLEAN
    assert solve_defaults(tmp_path.relative_to(tmp_path), other / "open.txt") == {"seed": 3}


def test_missing_and_doubled_files(tmp_path):
    assert "there is no orders.csv" in refusal(load, tmp_path)
    assert "no such file or folder" in refusal(load, tmp_path / "absent")
    write(tmp_path)
    assert "absent.csv" in refusal(load, tmp_path, stock=tmp_path / "absent.csv")
    assert "holds one table" in refusal(load, tmp_path / "orders.csv")
    assert "holds one table" in refusal(load, tmp_path, stock=tmp_path / "orders.csv")
    assert "both orders.csv and orders.json" in refusal(load, write(tmp_path, orders_json="[]"))
    assert '"order" is not a table' in refusal(load, {"order": []})


def test_planner_toml_gives_defaults_and_options_win(tmp_path):
    toml = '[input]\norders = "open.txt"\ndate_order = "dmy"\n[solve]\ntime_limit = 5\n'
    write(tmp_path, open_txt=HEADER + "A,pen,1,East,03/04/2026", planner_toml=toml)
    assert load(tmp_path).lines["ship_by"][0] == date(2026, 4, 3)
    assert load(tmp_path, date_order="mdy").lines["ship_by"][0] == date(2026, 3, 4)
    assert solve_defaults(tmp_path) == solve_defaults(tmp_path / "open.txt") == {"time_limit": 5}


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("time_limit = 5", "time_limit: is not known; use input, columns, solve"),
        ("[input]\ndateorder = 'dmy'", "dateorder: is not known"),
        ("[input]\ndate_order = 'us'", "'dmy', 'mdy' or 'ymd'"),
        ("[input]\nencoding = 'klingon'", "no encoding 'klingon'"),
        ("[input]\norders = 5", "must be a file name"),
        ("[columns.order]\nsku = 'x'", "no table 'order'"),
        ("[columns.orders]\nArtikel = 'sku'", "has no column 'Artikel'"),
        ("[input", "not valid TOML"),
    ],
)
def test_mistakes_in_planner_toml(tmp_path, toml, words):
    message = refusal(load, write(tmp_path, planner_toml=toml))
    assert "planner.toml" in message and words in message


def test_limits_admit_real_use():
    orders = HEADER + "".join(f"A,sku{n},40000000,W{n % 250},\n" for n in range(2000))
    assert loaded(orders).lines["quantity"].sum() == 2000 * 40_000_000
    assert limits.ROWS >= 40_000_000


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"orders": HEADER + "A,pen,1,East,\n" * (limits.LINES_PER_ORDER + 1)}, "20,001 lines; the limit is"),
        ({"orders": HEADER + "".join(f"{n},pen,1,W{n},\n" for n in range(limits.WAREHOUSES))}, "warehouses are named"),
        ({"orders": HEADER + "A,pen,1000000001,East,"}, "less than or equal to 1000000000"),
        ({"orders": HEADER + f"A,{'x' * 1001},1,East,"}, "longer than the limit"),
        ({"orders": HEADER.strip() + ",x" * limits.COLUMNS}, "columns; the limit is"),
        ({"orders_json": "[" * 100_000}, "nested deeper"),
    ],
    ids=range(6),
)
def test_limits_are_refused(tmp_path, files, words):
    assert words in refusal(load, write(tmp_path, **files))


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 3)
    assert refusal(load, write(tmp_path)) == "stock.csv: has 4 rows; the limit is 3"


def test_files_that_unpack_out_of_all_proportion(tmp_path):
    write(tmp_path, orders_csv_gz=gzip.compress(b"0" * 2**20) * 100)
    with zipfile.ZipFile(tmp_path / "skus.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(70 * 2**20))
    assert refusal(load, tmp_path).count("unpacks to over 200 times its size") == 2
