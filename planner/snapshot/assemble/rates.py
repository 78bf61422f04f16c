"""The rate cards, and the lanes that they imply."""

import numpy as np
import polars as pl

from planner.schema.snapshot import LANES
from planner.snapshot.assemble.arrays import named, no_texts, nullable
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.rules import first_of_each, millionths
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Table


def rate_frame(table: Table, lanes: pl.DataFrame | None, sites: Names, zones: Names, faults: Faults) -> pl.DataFrame:
    transit = table.array("transit_days", int, -1, np.int32)
    rates = pl.DataFrame({
        "warehouse": named(sites.names, sites.codes["rates"]),
        "site": sites.codes["rates"],
        "zone": named(zones.names, zones.codes["rates"]),
        "up_to_weight": table.array("up_to_weight", millionths, 0),
        "cost": table.array("cost", millionths, 0),
        "service": table.ids.get("service", no_texts(len(table))),
        "transit_days": nullable(transit, transit < 0),
    })  # fmt: skip
    timed = with_implied_lanes(lanes, rates).with_columns(any=pl.col("transit_days").is_not_null().any().over("zone"))
    lacking = pl.col("transit_days").is_null()
    blank = rates.join(timed, ["site", "zone"], "left", maintain_order="left", suffix="_lane").select(
        (pl.col("any") & pl.col("transit_days_lane").is_null()) | (lacking & (~lacking).any().over("site", "zone"))
    )
    faults.add_rows(
        table.file,
        table.rows,
        blank.to_series().to_numpy(),
        "transit_days",
        lambda at: f"is blank, but other rows to zone {quoted(rates['zone'][at])} have it; give all or none",
    )
    band = ("site", "zone", "up_to_weight", "service", "transit_days")
    keys = rates.with_row_index().select(pl.col("index").first().over(band)).to_series().to_numpy()
    return rates[first_of_each(table, keys, rates["cost"].to_numpy()[None], faults)]


def with_implied_lanes(lanes: pl.DataFrame | None, rates: pl.DataFrame) -> pl.DataFrame:
    """A lane with a rate card has no other cost. It takes the days that `lanes` gives, or its fastest service's."""
    lanes = LANES.to_frame() if lanes is None else lanes
    carded = rates.group_by("warehouse", "site", "zone").agg(fastest=pl.min("transit_days"))
    carded = carded.join(lanes.select("site", "zone", "transit_days"), ["site", "zone"], "left").with_columns(
        fixed_cost=0, cost_per_weight=0, transit_days=pl.max_horizontal("transit_days", "fastest")
    )
    others = lanes.join(carded, ["site", "zone"], "anti").cast(LANES)
    return pl.concat([others, carded.select(LANES.names()).cast(LANES)]).sort("site", "zone")
