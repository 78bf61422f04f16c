"""Costs, rules and mishaps, laid over a simulated queue. Each adds to or replaces entries of `tables`."""

import numpy as np
import polars as pl

from planner.simulation.towns import Map

Tables = dict[str, pl.DataFrame]
POUNDS = 2.2  # in a kilogram
_LOT = ("warehouse", "sku", "available_on")


def add_costs(tables: Tables, zone: np.ndarray, distances: np.ndarray, rng: np.random.Generator) -> None:
    """`zone` is by line. Far lanes are dearer and slower."""
    sites = tables["warehouses"]
    zones = pl.Series("zone", [f"Z{number + 1}" for number in range(len(distances))])
    site, to_zone = np.indices(distances.T.shape).reshape(2, -1)
    distance = distances[to_zone, site]
    tables["orders"] = tables["orders"].with_columns(zones.gather(zone))
    tables["lanes"] = pl.DataFrame({
        "warehouse": sites["warehouse"].gather(site),
        "zone": zones.gather(to_zone),
        "fixed_cost": _cents(4 + 3 * distance + rng.uniform(0, 0.5, len(site))),
        "cost_per_weight": _cents(0.2 + 0.5 * distance),
        "transit_days": 1 + (3 * distance).astype(np.int64),
    })  # fmt: skip
    tables["warehouses"] = sites.with_columns(handling_cost=_cents(rng.uniform(0.5, 1.5, len(sites))))
    tables["skus"] = tables["skus"].with_columns(weight=draw_weights(len(tables["skus"]), rng))


def draw_weights(skus: int, rng: np.random.Generator, scale: float = 1) -> pl.Series:
    """In kilograms, unless scaled."""
    return _cents(scale * (0.05 + rng.lognormal(-0.9, 0.8, skus)))


def add_places(tables: Tables, town: np.ndarray, places: Map, rng: np.random.Generator) -> None:
    """`town` is by line. Weights are in pounds."""
    tables["orders"] = tables["orders"].hstack(places.towns[town])
    tables["warehouses"] = tables["warehouses"].hstack(places.sites)
    tables["skus"] = tables["skus"].with_columns(weight=draw_weights(len(tables["skus"]), rng, POUNDS))


def add_capacities(tables: Tables, rng: np.random.Generator) -> None:
    """Every warehouse is within half a percent of its limit, and some are over it."""
    held = tables["orders"].group_by("warehouse").agg(pl.sum("quantity"))
    sites = tables["warehouses"]
    load = sites.join(held, "warehouse", "left", maintain_order="left")["quantity"].fill_null(0).to_numpy()
    tables["warehouses"] = sites.with_columns(max_units=(load * rng.uniform(0.999, 1.005, len(load))).astype(int) + 1)


def add_rules(tables: Tables, order: np.ndarray, rng: np.random.Generator) -> None:
    """`order` is by line. The smallest warehouse takes nothing new and, among five or more, the next is closed."""
    stock, skus, count = tables["stock"], tables["skus"], tables["warehouses"].height
    tables["orders"] = tables["orders"].with_columns(locked=(rng.random(len(order)) < 0.03)[order])
    kept = (rng.random(len(stock)) < 0.1) * (1 + stock["quantity"].to_numpy() // 10)
    tables["stock"] = stock.with_columns(safety_stock=kept * stock["available_on"].is_null().to_numpy())
    tables["skus"] = skus.with_columns(ships_alone=rng.random(len(skus)) < 0.01)
    restricted = ["closed"] * (count >= 5) + ["no_new"] * (count >= 3)
    status = pl.Series(["open"] * (count - len(restricted)) + restricted)
    tables["warehouses"] = tables["warehouses"].with_columns(status=status)


def add_windows(tables: Tables, order: np.ndarray, rng: np.random.Generator) -> None:
    """Two orders in five can wait for up to a week."""
    slack = pl.Series((rng.integers(1, 8, len(order)) * (rng.random(len(order)) < 0.4))[order]).replace(0, None)
    tables["orders"] = tables["orders"].with_columns(ship_by_latest=pl.col("ship_by") + pl.duration(days=pl.lit(slack)))


def add_mishaps(tables: Tables, rng: np.random.Generator) -> None:
    """A third of the deliveries slip, and one shelf in a hundred holds less than the books said."""
    stock = tables["stock"]
    slip = rng.integers(1, 8, len(stock)) * (rng.random(len(stock)) < 1 / 3)
    lost = (rng.random(len(stock)) < 0.01) * np.minimum(stock["quantity"].to_numpy(), rng.integers(1, 4, len(stock)))
    stock = stock.with_columns(
        arrives=pl.col("available_on") + pl.duration(days=pl.lit(slip)),
        quantity=pl.col("quantity") - pl.Series(lost),
    )
    inbound = stock.select(*_LOT, "arrives").drop_nulls()
    orders = tables["orders"].join(inbound, _LOT, "left", maintain_order="left")
    tables["orders"] = orders.with_columns(available_on="arrives").drop("arrives")
    tables["stock"] = stock.with_columns(available_on="arrives").drop("arrives")


def _cents(amounts: np.ndarray) -> pl.Series:
    return pl.Series(amounts.round(2)).cast(pl.Decimal(12, 2))
