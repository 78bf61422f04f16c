"""Pushes a whole plan into PostgreSQL and SQLite, and audits them: python -m benchmarks.sql_push SNAPSHOT

SNAPSHOT is a folder from `planner generate`. Its plan with --whole-lines is what the databases are compared with.
"""

import json
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl
import psycopg

from benchmarks.process import Usage, measure
from examples.medusa.servers import postgres_server
from planner import Plan
from planner.sources.push.journal import Journal

TABLES = """
create table open_lines (id integer primary key, order_id text, sku text, quantity integer, warehouse text,
    ship_by date, available_on date);
create table levels (id integer primary key, warehouse text, sku text, quantity integer, available_on date);
create index by_order on open_lines (order_id); create index by_sku on open_lines (sku);
create index levels_by_sku on levels (sku);
"""
CONFIG = """[source]
kind = "sql"
url_env = "SHOP_DB"
orders = "select id as line_key, order_id, sku, quantity, warehouse, ship_by, available_on from open_lines"
stock = "select warehouse, sku, quantity, available_on from levels"
move = "update open_lines set warehouse = :to_warehouse, available_on = :to_available_on where id = :line_key"
"""
OVERSOLD = """select count(*) from (
    select 1 from (
        select warehouse, sku, available_on, quantity from levels
        union all select warehouse, sku, available_on, -quantity from open_lines
    ) as units group by warehouse, sku, available_on having sum(quantity) < 0
) as short"""
PLANNER = (sys.executable, "-m", "planner")
WORK_LIMIT = ("--work-limit", 5)


def main(snapshot: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, postgres_server(fsync=True) as server:
        folder = Path(scratch)
        (config := folder / "planner.toml").write_text(CONFIG)

        def run(*words: object) -> Usage:
            if (usage := measure((*PLANNER, *words), folder / "log", kill_after=1800, keep_output=True)).failure:
                sys.exit((folder / "log").read_text())
            return usage

        def solve(source: Path, out: str, *options: object) -> dict[str, Any]:
            return dict(json.loads(run("solve", source, "--out", folder / out, "--json", "--force", *options).printed))

        def pull() -> Path:
            run("pull", "--config", config, "--out", folder / "pulled")
            return folder / "pulled"

        whole = solve(snapshot, "files", "--whole-lines", *WORK_LIMIT)
        print(f"From the files, --whole-lines saves {whole['shipments_saved']:,} parcels.\n")
        print("| Database | Changes | Parcels saved | Share | Oversold | Seconds | Changes a second | While writing |")
        print("| --- |" + " --: |" * 7)
        for name, os.environ["SHOP_DB"] in (("PostgreSQL", server.url), ("SQLite", f"sqlite:///{folder}/shop.db")):
            db: Any = sqlite3.connect(folder / "shop.db") if name == "SQLite" else psycopg.connect(server.url)
            with closing(db):
                _fill(db, snapshot)
                if not (folder / "plan").exists():
                    solve(pull(), "plan", *WORK_LIMIT)
                    run("approve", folder / "plan", "--all")
                plan = shutil.copytree(folder / "plan", folder / name)
                seconds = run("push", plan, "--config", config, "--yes").seconds
                oversold = db.execute(OVERSOLD).fetchone()[0]
            saved = whole["shipments_before"] - solve(pull(), "after", "--time-limit", 0)["shipments_before"]
            changes, writing = _written(plan)
            print(
                f"| {name} | {changes:,} | {saved:,} | {saved / whole['shipments_saved']:.1%} | {oversold} |"
                f" {seconds:.1f} | {changes / seconds:,.0f} | {changes / writing.total_seconds():,.0f} |",
                flush=True,
            )


def _fill(db: Any, snapshot: Path) -> None:
    for statement in TABLES.split(";"):
        db.execute(statement)
    for table, file in (("open_lines", "orders.csv"), ("levels", "stock.csv")):
        rows = pl.read_csv(snapshot / file, infer_schema=False).with_row_index("id")
        marks = ", ".join(["?" if isinstance(db, sqlite3.Connection) else "%s"] * rows.width)
        db.cursor().executemany(f"insert into {table} ({', '.join(rows.columns)}) values ({marks})", rows.iter_rows())
    db.execute("analyze")
    db.commit()


def _written(plan: Path) -> tuple[int, timedelta]:
    """The changes that were made, and the time from the first commit to the last."""
    stored = Plan.open(plan).stored
    assert stored is not None
    made = [record.at for record in Journal(plan).of_plan(stored.plan_id) if record.outcome == "pushed"]
    return len(made), max(made) - min(made)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
