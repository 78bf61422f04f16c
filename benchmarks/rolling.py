"""Two snapshots of one queue, and how much of the first plan survives into the second.

Validity is judged from the CSV files alone, with no code of the planner's own carrying.
"""

from collections import Counter, defaultdict
from pathlib import Path

import polars as pl

from benchmarks.snapshots import Source, append
from planner.simulation.generate import write_tables

REPLACED = 0.05
_LOT = ("warehouse", "sku", "available_on")
_MOVE = ("order_id", "sku", "ship_by", "from_warehouse", "from_available_on", "to_warehouse", "to_available_on")

Move = tuple[str, ...]


def split_in_time(source: Source, folder: Path) -> tuple[Source, Source]:
    """The queue before its last orders came in; and after, when as many of its first orders have been picked.

    The new orders take stock that was free in the first snapshot, and the picked ones take their stock with them.
    """
    orders, stock = (_read(source.folder / f"{name}.csv") for name in ("orders", "stock"))
    names = orders["order_id"].unique(maintain_order=True)
    count = round(len(names) * REPLACED / (1 + REPLACED))
    new, picked = (pl.col("order_id").is_in(chosen.implode()) for chosen in (names.tail(count), names.head(count)))
    write_tables({"orders": orders.filter(~new), "stock": stock}, folder / "earlier")
    write_tables(_without(orders, stock, picked), folder / "later")
    return Source(source.name, folder / "earlier"), Source(source.name, folder / "later")


def after_picking(source: Source, share: float, seed: int, folder: Path) -> Path:
    """The queue once a random share of its orders has been picked."""
    orders, stock = (_read(source.folder / f"{name}.csv") for name in ("orders", "stock"))
    picked = orders["order_id"].unique(maintain_order=True).sample(fraction=share, seed=seed)
    write_tables(_without(orders, stock, pl.col("order_id").is_in(picked.implode())), folder)
    return folder


def _without(orders: pl.DataFrame, stock: pl.DataFrame, picked: pl.Expr) -> dict[str, pl.DataFrame]:
    gone = orders.filter(picked).select(*_LOT, -pl.col("quantity"))
    left = append(stock, gone).group_by(_LOT, maintain_order=True).agg(pl.sum("quantity"))
    return {"orders": orders.filter(~picked), "stock": left}


def count_survivors(earlier_plan: Path, later: Path, later_plan: Path) -> dict[str, float]:
    """A change is valid if its orders are still queued and its moves fit, after those of the valid changes before it.

    It is kept if the later plan has a change of exactly the same moves.
    """
    orders = _read(later / "orders.csv")
    queued = set(orders["order_id"])
    free: Counter[Move] = Counter()
    for table, sign in ((_read(later / "stock.csv"), 1), (orders, -1)):
        for *lot, quantity in table.select(pl.col(_LOT).fill_null(""), "quantity").iter_rows():
            free[tuple(lot)] += sign * quantity
    proposed = {frozenset(moves.items()) for moves in _changes(later_plan)}
    changes = _changes(earlier_plan)
    valid = kept = 0
    for moves in changes:
        taken: Counter[Move] = Counter()
        for (_, sku, _, from_site, from_date, to_site, to_date), quantity in moves.items():
            taken[to_site, sku, to_date] += quantity
            taken[from_site, sku, from_date] -= quantity
        if all(move[0] in queued for move in moves) and all(units <= free[lot] for lot, units in taken.items()):
            free.subtract(taken)
            valid += 1
            kept += frozenset(moves.items()) in proposed
    return {"changes": len(changes), "valid": valid, "kept": kept}


def _changes(plan: Path) -> list[Counter[Move]]:
    """The units of each move, change by change."""
    changes: dict[str, Counter[Move]] = defaultdict(Counter)
    rows = _read(plan / "changes.csv").select("change_id", "quantity", pl.col(_MOVE).fill_null(""))
    for change, quantity, *move in rows.iter_rows():
        changes[change][tuple(move)] += quantity
    return [changes[change] for change in sorted(changes, key=int)]


def _read(path: Path) -> pl.DataFrame:
    return pl.read_csv(path, infer_schema=False).with_columns(pl.col("quantity").cast(pl.Int64))
