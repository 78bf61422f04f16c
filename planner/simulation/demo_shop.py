"""The demo's sample as a shop in one SQLite file, with a planner.toml that can pull from it and push to it."""

import sqlite3
from contextlib import closing
from pathlib import Path

import polars as pl

from planner.schema.snapshot import Snapshot
from planner.simulation.demo import write_sample
from planner.snapshot.config import CONFIG_NAME
from planner.sources.pull import pull
from planner.sources.registry import open_source

DATABASE = "shop.db"
OPTIONS = {"work_limit": 1, "for_push": True, "whole_lines": True, "push_sets_dates": True}
_CONFIG = f'''# A simulated shop. docs/databases.md explains these keys.
[source]
kind = "sql"
url = "sqlite:///{DATABASE}"
orders = "select rowid as line_key, * from open_lines"
stock = "select * from levels"
move = """
update open_lines
set warehouse = :to_warehouse, available_on = :to_available_on, ship_by = coalesce(:new_ship_by, ship_by)
where rowid = :line_key
"""

[solve]
push_sets_dates = true

[meaning.orders]
line_key = "ignore"
'''
_TABLES = {"open_lines": ("orders.csv", ("order_id", "sku")), "levels": ("stock.csv", ("sku",))}  # with their indexes


def open_shop() -> Snapshot:
    """In the current folder, in place of any earlier one. The rule files stay beside it. Returns a first pull."""
    write_sample(Path())
    Path(DATABASE).unlink(missing_ok=True)
    with closing(sqlite3.connect(DATABASE)) as db, db:
        for name, (file, keys) in _TABLES.items():
            rows = pl.read_csv(file, infer_schema=False)
            columns = (f"{column} {'integer' if column == 'quantity' else 'text'}" for column in rows.columns)
            db.execute(f"create table {name} ({', '.join(columns)})")
            db.executemany(f"insert into {name} values ({', '.join('?' * rows.width)})", rows.iter_rows())
            for key in keys:
                db.execute(f"create index {name}_by_{key} on {name} ({key})")
            Path(file).unlink()
    (config := Path(CONFIG_NAME)).write_text(_CONFIG, encoding="utf-8")
    with open_source(config) as source:
        return pull(source, config, Path("snapshot"), force=True).snapshot


def count_split_orders() -> int:
    """Those that ship from several warehouses, by the shop's own rows."""
    split = "select 1 from open_lines group by order_id having count(distinct warehouse) > 1"
    with closing(sqlite3.connect(DATABASE)) as db:
        return int(db.execute(f"select count(*) from ({split})").fetchone()[0])
