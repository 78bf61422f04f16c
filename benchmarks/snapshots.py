"""The snapshots to measure on: the user's folders, or ones from `planner generate`."""

import shutil
import subprocess
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from benchmarks.process import PLANNER, ROOT
from planner.simulation.generate import write_tables
from planner.simulation.shapes import LIMITS
from planner.snapshot.load import snapshot_files

Tables = dict[str, pl.DataFrame]
FEWEST_ORDERS = 200  # however far a trial scales down


@dataclass(frozen=True)
class Recipe:
    orders: int
    shape: str = "day"
    options: tuple[str, ...] = ()
    edit: Callable[[Tables], Tables] | None = None


def with_long_order(tables: Tables) -> Tables:
    """Adds an order of 1,000 lines, on new units spread over the warehouses."""
    lots = tables["stock"].filter(pl.col("available_on").is_null()).sample(fraction=1, shuffle=True, seed=1)
    lots = lots.unique("sku", keep="first", maintain_order=True).head(1_000)
    return _with_order(tables, lots.select("warehouse", "sku", quantity=1))


def with_huge_line(tables: Tables) -> Tables:
    """Adds a split order with 40 million units of the best seller. Only moving them all unites it."""
    best_seller = tables["orders"]["sku"].mode().sort()[0]
    here, there = tables["stock"]["warehouse"].unique().sort().head(2)
    lines = pl.DataFrame({"warehouse": [here, there], "sku": [best_seller, "ANCHOR"], "quantity": [40_000_000, 1]})
    spare = lines.head(1).with_columns(warehouse=pl.lit(there))
    return _with_order(tables | {"stock": append(tables["stock"], spare)}, lines)


def _with_order(tables: Tables, lines: pl.DataFrame) -> Tables:
    order = lines.with_columns(order_id=pl.lit("ADDED"), ship_by=pl.lit(tables["orders"]["ship_by"].min()))
    return {"orders": append(tables["orders"], order), "stock": append(tables["stock"], lines)}


def append(table: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([table, rows], how="diagonal_relaxed")


STANDARD = {
    "small": Recipe(2_000),
    "medium": Recipe(20_000),
    "day": Recipe(120_000),
    "offpeak": Recipe(920_000, "offpeak"),
    "peak": Recipe(1_550_000, "peak"),
    "tight": Recipe(50_000, "tight"),
    "stores": Recipe(50_000, "stores"),
    "wholesale": Recipe(1_500, "wholesale"),
}
STRESS = {
    "another-seed": Recipe(120_000, options=("--seed", "2")),
    "200-warehouses": Recipe(50_000, "stores", ("--warehouses", "200")),
    "order-of-1000-lines": Recipe(120_000, edit=with_long_order),
    "line-of-40-million-units": Recipe(120_000, edit=with_huge_line),
}
COST = {"day-with-lanes": Recipe(120_000, options=("--costs", "--capacities"))}
_CARD = ("--card",)
POSTAGE = {
    "medium-card": Recipe(20_000, "day", _CARD),
    "day-card": Recipe(120_000, "day", _CARD),
    "peak-card": Recipe(1_550_000, "peak", _CARD),
    "tight-card": Recipe(10_000, "tight", _CARD),
    "stores-card": Recipe(20_000, "stores", _CARD),
    "wholesale-card": Recipe(1_500, "wholesale", _CARD),
}
STEPWISE = {"day": STANDARD["day"], "tight-8000": Recipe(8_000, "tight")}
_BY_COST = ("--objective", "cost")
# By name: the rules that `planner generate` adds to `day`, and the options of the solve.
RULES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **{name: ((name,), ()) for name in LIMITS},
    "rates": (("rates",), _BY_COST),
    "whole-lines": ((), ("--whole-lines",)),
    "all": (LIMITS, ("--whole-lines", *_BY_COST)),
}
SCALE = {"offpeak-x1": Recipe(920_000, "offpeak"), "offpeak-x10": Recipe(9_200_000, "offpeak")}


@dataclass(frozen=True)
class Source:
    name: str
    folder: Path

    @cached_property
    def signature(self) -> str:
        checksum = 0
        for path in snapshot_files(self.folder):
            with path.open("rb") as file:
                while block := file.read(2**22):
                    checksum = zlib.crc32(block, checksum)
        return f"{checksum:08x}"


def generated(name: str, recipe: Recipe, scale: float, store: Path) -> Source:
    """Made once, and kept in `store`."""
    orders = max(round(recipe.orders * scale), FEWEST_ORDERS)
    folder, draft = store / f"{name}-{orders}", store / "draft"
    if not folder.exists():
        shutil.rmtree(draft, ignore_errors=True)
        arguments = ("generate", str(draft), "--orders", str(orders), "--shape", recipe.shape, *recipe.options)
        subprocess.run([*PLANNER, *arguments], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        if recipe.edit:
            tables = {name: pl.read_csv(draft / f"{name}.csv", infer_schema=False) for name in ("orders", "stock")}
            write_tables(recipe.edit(tables), draft)
        draft.rename(folder)
    return Source(name, folder)
