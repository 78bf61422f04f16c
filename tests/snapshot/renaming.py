"""The `reports-*` fixtures under other headers, and how such a reading compares with the right one."""

import csv
import io
import shutil
from functools import cache
from pathlib import Path

import polars as pl
import tomlkit

from planner.snapshot.load import examine
from planner.snapshot.meaning.match import required

FIXTURES = Path(__file__).parents[2] / "fixtures"
KINDS = sorted(path.name.removeprefix("reports-") for path in FIXTURES.glob("reports-*"))
_TIES = ("locked", "pinned", "together", "ship_after", "max_parcels")


@cache
def original(kind):
    return examine(FIXTURES / f"reports-{kind}")


def write_renamed(kind, folder, headers, cells=None, *, mapped=False):
    """Write it with these `headers`, by table, and with `cells` replaced. `mapped` names the required columns."""
    columns = {}
    for name, table in original(kind).tables.items():
        source = FIXTURES / f"reports-{kind}" / table.file
        if name not in headers:
            shutil.copy(source, folder)
            columns[name] = {own: table.headers[own] for own in required(name) if own in table.headers}
            continue
        rows, text = list(csv.reader(source.read_text().splitlines())), io.StringIO()
        names = dict(zip(table.meanings, headers[name], strict=True))
        rows = [headers[name] if row == list(names) else [(cells or {}).get(own, own) for own in row] for row in rows]
        csv.writer(text).writerows(rows)
        (folder / table.file).write_text(text.getvalue(), encoding="utf-8", newline="")
        columns[name] = {own: names[table.headers[own]] for own in required(name) if mapped and own in table.headers}
    (folder / "planner.toml").write_text(tomlkit.dumps({"columns": columns}), encoding="utf-8")
    return folder


def verdict(kind, snapshot):
    """Right, safe, warned or wrong. A safe reading warns, and allows no move that the right one forbids."""
    truth = original(kind).snapshot
    if not distance(kind, snapshot):
        return "right"
    if not {"assumed", "guessed"} & set(snapshot.problems["kind"]):
        return "wrong"
    return "safe" if _is_safe(snapshot, truth) else "warned"


def distance(kind, snapshot):
    """How many lines, lots, warehouses and SKUs are read otherwise than in the right reading."""
    pairs = zip(_facts(snapshot), _facts(original(kind).snapshot), strict=True)
    return sum(own.get(key) != true.get(key) for own, true in pairs for key in own.keys() | true.keys())


def _facts(snapshot):
    return _lines(snapshot), _free(snapshot), _rules(snapshot.warehouses), _rules(snapshot.skus)


def _lines(snapshot):
    """By order, SKU and warehouse: the units, and what ties them."""
    ties = [own for own in _TIES if own in snapshot.lines.columns]
    keys = "order_id", "sku", "warehouse", "ship_by"
    rows = snapshot.lines.group_by(keys).agg(pl.sum("quantity"), pl.first(*ties)).iter_rows(named=True)
    return {tuple(map(row.get, keys)): (row["quantity"], {own for own in ties if row[own]}) for row in rows}


def _free(snapshot):
    lots = snapshot.lots.select("sku", "warehouse", "available_on", "free").rows()
    return {lot[:3]: lot[3] for lot in lots if lot[3]}


def _rules(frame):
    rows = (list(row.items()) for row in frame.iter_rows(named=True))
    return {row[0][1]: {name: value for name, value in row[1:] if value and value != "open"} for row in rows}


def _is_safe(snapshot, truth):
    (lines, free, sites, skus), (true_lines, true_free, true_sites, true_skus) = _facts(snapshot), _facts(truth)

    def line_holds(key):
        units, ties = lines.get(key, (0, set()))
        true_units, true_ties = true_lines.get(key, (0, set()))
        alike = units == true_units and ties >= true_ties and skus.get(key[1]) == true_skus.get(key[1])
        return alike or ("locked" in ties and units >= true_units)

    return (
        all(map(line_holds, lines.keys() | true_lines.keys()))
        and all(units <= true_free.get(lot, 0) for lot, units in free.items())
        and all(sites[site] == rules or "status" in sites[site] for site, rules in true_sites.items())
    )
