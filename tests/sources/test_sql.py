"""The SQL source, on real SQLite and PostgreSQL."""

import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path, PureWindowsPath

import psycopg
import pytest

import planner
from planner.sources.registry import open_source
from planner.sources.sql.sqlite import sqlite_uri
from tests.sources.driving import configure, plan, run

SCHEMA = """
drop table if exists lines; drop table if exists levels;
create table lines
    (id bigint, item numeric(12, 2), units numeric(10, 3), site text, due timestamptz, held boolean, note text);
create table levels (site text, item integer, free numeric(10, 3), arrives date);
insert into lines values
    (9007199254740993, 70, 1, '007', '2026-03-02 23:30:00+00', null, null),
    (9007199254740993, 80, 2, 'Süd', '2026-03-02 23:30:00+00', false, '=1+1, "a"
b'),
    (9007199254740992, 90, 2.5, 'Süd', null, true, '-');
insert into levels values
    ('007', 70, 0, null), ('007', 80, 2, '2026-03-01'), ('Süd', 80, 0, null), ('Süd', 90, -1, null);
"""
ORDERS = (
    "select id as order_id, item as sku, units as quantity, site as warehouse, due as ship_by, held as locked, note"
)
QUERIES = {
    "orders": f"{ORDERS} from lines where site like '%' -- all of them",
    "stock": "select site as warehouse, item as sku, free as available, arrives as available_on from levels;",
}


@pytest.fixture(params=["sqlite", "postgresql"])
def execute(request, monkeypatch):
    """Runs statements as the shop itself would."""
    if request.param == "sqlite":
        db, url = sqlite3.connect("shop #1.db", isolation_level=None), f"sqlite:///{Path('shop #1.db').resolve()}"
        db.execute("pragma journal_mode = wal")
    else:
        db = psycopg.connect(url := request.getfixturevalue("database"), autocommit=True)
    monkeypatch.setenv("SHOP_DB", url)
    configure(kind="sql", url_env="SHOP_DB", timezone="UTC", **QUERIES)
    with closing(db):
        (script := getattr(db, "executescript", db.execute))(SCHEMA)
        yield script


def test_nulls_decimals_and_numeric_ids_arrive_exactly(execute):
    assert plan()["shipments_saved"] == 1
    snapshot = planner.load("snapshot")
    assert snapshot.lines.select("order_id", "sku", "quantity", "exact", "warehouse", "ship_by", "locked").rows() == [
        ("9007199254740993", "70", 1, None, "007", date(2026, 3, 2), False),
        ("9007199254740993", "80", 2, None, "Süd", date(2026, 3, 2), False),
        ("9007199254740992", "90", 3, "2.5", "Süd", None, True),
    ]
    assert snapshot.extras["note"].to_list() == [None, '=1+1, "a"\nb', "-"]
    assert snapshot.lots.filter(sku="90")["short"].to_list() == [1]
    assert "only be pulled" in run("push", "--yes", status=2).stderr


@pytest.mark.parametrize("execute", ["postgresql"], indirect=True)
def test_an_instant_becomes_the_day_in_the_given_zone(execute):
    configure(kind="sql", url_env="SHOP_DB", timezone="Asia/Kolkata", **QUERIES)
    run("pull")
    assert planner.load("snapshot").lines["ship_by"][0] == date(2026, 3, 3)


def test_both_tables_are_of_one_instant(execute):
    with open_source(Path("planner.toml")) as source:
        source.report = lambda table: table == "stock" and execute("delete from levels")
        assert source.pull().tables["stock"].height == 4


@pytest.mark.parametrize(
    "query",
    [
        "delete from lines returning *",
        "with gone as (delete from lines returning *) select * from gone",
        "select 1) as q; commit; delete from lines; select * from (select 1",
        "attach 'other.db' as other",
        "select nothing from lines",
        "select id, id from lines",
    ],
)
def test_a_query_that_is_wrong_or_writes_is_refused(execute, query):
    configure(kind="sql", url_env="SHOP_DB", **QUERIES | {"stock": query})
    assert "the query for stock failed" in run("pull", status=2).stderr
    assert not Path("snapshot").exists() and not Path("other.db").exists()
    configure(kind="sql", url_env="SHOP_DB", **QUERIES)
    assert "3 lines" in run("pull").stdout


def test_the_users_own_headers_and_an_empty_queue(execute):
    queries = QUERIES | {"orders": QUERIES["orders"].replace("as sku", "as thing")}
    configure({"columns": {"orders": {"sku": "thing"}}}, kind="sql", url_env="SHOP_DB", **queries)
    assert "3 lines" in run("pull").stdout
    execute("delete from lines")
    assert "0 orders" in run("pull").stdout


@pytest.mark.parametrize(
    ("password", "status"), [("wrong-horse", 3), ("wrong@horse", 2), ("wrong%horse", 2), ("wrong/horse", 2)]
)
def test_no_part_of_a_password_is_shown(database, monkeypatch, password, status):
    monkeypatch.setenv("SHOP_DB", f"postgresql://shop:{password}@{database.partition('@')[2]}")
    configure(kind="sql", url_env="SHOP_DB", **QUERIES)
    output = run("pull", status=status).output
    assert "wrong" not in output and "horse" not in output


def test_a_network_share_or_a_drive_has_no_host_in_its_uri():
    assert sqlite_uri(PureWindowsPath(r"\\server\share\a #1.db"), "ro") == "file:////server/share/a%20%231.db?mode=ro"
    assert sqlite_uri(PureWindowsPath(r"C:\shop.db"), "rw") == "file:///C:/shop.db?mode=rw"


def test_only_an_address_with_no_password_may_stand_in_the_file():
    configure(kind="sql", url="postgresql://ann:secret@/shop", orders="select 1", stock="select 1")
    error = run("pull", status=2).stderr
    assert "give url_env" in error and "secret" not in error


def test_a_missing_file_cannot_be_reached_and_is_not_made(monkeypatch):
    monkeypatch.setenv("SHOP_DB", "sqlite:///missing.db")
    configure(kind="sql", url_env="SHOP_DB", **QUERIES)
    assert "missing.db does not exist" in run("pull", status=3).stderr
    assert not Path("missing.db").exists()
