"""The rules of a real warehouse, laid over a simulated queue so that each binds."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
import polars as pl

from planner.options import Options
from planner.plan.measure.departures import count_loads
from planner.plan.model.result import MOVES
from planner.rules.book import RuleBook
from planner.simulation.features import POUNDS, Tables
from planner.snapshot.load import load

_BANDS = ((1, 1.0), (2, 1.15), (5, 1.5), (10, 2.2), (30, 3.6))  # top weight, and cost against the lightest band's
_SERVICES = (("Express", 0, 1.0), ("Ground", 2, 0.8))  # days beyond the lane's, and cost against the fastest


def _calendar(tables: Tables, today: date, rng: np.random.Generator) -> None:
    """Every second warehouse is shut at the weekend, and the first on the day after tomorrow."""
    sites = tables["warehouses"]
    tables["warehouses"] = sites.with_columns(
        open_days=pl.when(pl.int_range(pl.len()) % 2 == 1).then(pl.lit("Mon-Fri"))
    )
    tables["calendar"] = sites.head(1).select("warehouse", date=pl.lit(today + timedelta(2)), units=0)


def _daily(kind: str) -> Callable[[Tables, date, np.random.Generator], None]:
    def add(tables: Tables, today: date, rng: np.random.Generator) -> None:
        """On its hardest day each warehouse is within half a percent of its limit."""
        sites = tables["warehouses"].with_columns(pl.lit(1).alias(f"daily_{kind}"))
        given = {name: table for name, table in tables.items() if table.width > 1} | {"warehouses": sites}
        book = RuleBook(load(given), Options.model_validate({"today": today}))
        loads = count_loads(book, MOVES.to_frame()).filter(pl.col("kind") == kind, pl.col("capacity") > 0)
        pace = loads.group_by("warehouse").agg(pace=(pl.col("before") / pl.col("capacity")).max())
        needed = sites.join(pace, "warehouse", "left", maintain_order="left")["pace"].fill_null(1).to_numpy()
        most = np.ceil(needed * rng.uniform(1, 1.005, sites.height)).astype(int)
        tables["warehouses"] = sites.with_columns(pl.Series(f"daily_{kind}", most))

    return add


def _by_order(tables: Tables, share: float, rng: np.random.Generator) -> np.ndarray:
    order = tables["orders"]["order_id"].rle_id().to_numpy()
    return (rng.random(len(order)) < share)[order]


def _max_parcels(tables: Tables, today: date, rng: np.random.Generator) -> None:
    """Half of the orders must ship complete."""
    tables["orders"] = tables["orders"].with_columns(
        max_parcels=pl.when(pl.Series(_by_order(tables, 0.5, rng))).then(1)
    )


def _ship_to(tables: Tables, today: date, rng: np.random.Generator) -> None:
    """In one order in ten, about half of the lines are gifts."""
    gift = _by_order(tables, 0.1, rng) & (rng.random(tables["orders"].height) < 0.5)
    tables["orders"] = tables["orders"].with_columns(ship_to=pl.Series(["home", "gift"]).gather(gift.astype(int)))


def _restrictions(tables: Tables, today: date, rng: np.random.Generator) -> None:
    """One SKU in ten is hazardous, which every third warehouse may not ship."""
    skus = tables["skus"]
    tables["skus"] = skus.with_columns(
        hazmat=pl.Series(["no", "yes"]).gather((rng.random(len(skus)) < 0.1).astype(int))
    )
    words = {"column": "hazmat", "value": "yes", "rule": "never"}
    tables["restrictions"] = tables["warehouses"][::3].select("warehouse", **{k: pl.lit(v) for k, v in words.items()})


def _max_weight(tables: Tables, today: date, rng: np.random.Generator) -> None:
    """About five units of the usual weight."""
    in_pounds = "postal_code" in tables["warehouses"]
    tables["warehouses"] = tables["warehouses"].with_columns(max_weight=round(3 * POUNDS) if in_pounds else 3)


def _rates(tables: Tables, today: date, rng: np.random.Generator) -> None:
    """A card in place of each lane."""
    lanes = tables.pop("lanes")
    tables["rates"] = pl.concat(
        lanes.select(
            "warehouse",
            "zone",
            up_to_weight=weight,
            cost=(pl.col("fixed_cost").cast(float) * heavier * slower).round(2).cast(pl.Decimal(12, 2)),
            service=pl.lit(service),
            transit_days=pl.col("transit_days") + days,
        )
        for weight, heavier in _BANDS
        for service, days, slower in _SERVICES
    )


ADD = {
    "calendar": _calendar,
    "daily-units": _daily("units"),
    "daily-parcels": _daily("parcels"),
    "max-parcels": _max_parcels,
    "ship-to": _ship_to,
    "restrictions": _restrictions,
    "max-weight": _max_weight,
    "rates": _rates,
}
