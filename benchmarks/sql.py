"""Times `planner pull` on a million order lines in SQLite and PostgreSQL: python -m benchmarks.sql [LINES]"""

import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import psycopg

from benchmarks.process import PLANNER, measure
from examples.medusa.shop import postgres

TABLES = """
create table lines as with recursive n (i) as (select 0 union all select i + 1 from n where i + 1 < {lines})
select i / 2 as order_id, i % 50000 as sku, cast(1 as numeric(10, 3)) as quantity, 'W' || (i % 7) as warehouse,
    date('2026-03-02') as ship_by from n;
create table levels as select warehouse, sku, count(*) + 1 as quantity from lines group by warehouse, sku;
"""
CONFIG = '[source]\nkind = "sql"\nurl_env = "SHOP_DB"\norders = "select * from lines"\nstock = "select * from levels"\n'


def main(lines: int) -> None:
    script = TABLES.format(lines=lines)
    with tempfile.TemporaryDirectory() as scratch, postgres() as server:
        folder = Path(scratch)
        (folder / "planner.toml").write_text(CONFIG)
        with closing(sqlite3.connect(folder / "shop.db")) as file, psycopg.connect(server, autocommit=True) as db:
            file.executescript(script)
            db.execute(script.encode())
        print("| Database | Lines | Seconds | Memory (GB) |\n| --- | --: | --: | --: |")
        for name, os.environ["SHOP_DB"] in (("SQLite", f"sqlite:///{folder}/shop.db"), ("PostgreSQL", server)):
            command = (*PLANNER, "pull", "--config", folder / "planner.toml", "--out", folder / name)
            if (usage := measure(command, folder / "log", kill_after=600)).failure:
                sys.exit((folder / "log").read_text())
            print(f"| {name} | {lines:,} | {usage.seconds:.1f} | {usage.peak_bytes / 1e9:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
