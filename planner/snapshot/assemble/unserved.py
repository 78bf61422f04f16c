"""The orders and warehouses that have no place, and the lines that have no lane."""

import numpy as np
import polars as pl

from planner.rules.network import Network, network_of
from planner.schema.snapshot import Snapshot
from planner.snapshot.assemble.places import Placing
from planner.snapshot.assemble.problems import problem_rows
from planner.snapshot.table import Table
from planner.vectors import Flags, Ints


def unserved(snapshot: Snapshot, placing: Placing | None, site: Ints, tables: dict[str, Table]) -> list[pl.DataFrame]:
    """`site` is by line, or -1. A missing place is reported once, and not again as each lane that it would give."""
    if snapshot.lanes is None and placing is None:
        return []
    network, lines, file = network_of(snapshot), snapshot.lines, tables["orders"].file
    anywhere = network.served.any(axis=1)[network.destination]
    laneless = np.where(site < 0, False, ~network.served[network.destination, site])
    found, explained = [], np.zeros(lines.height, bool)
    if placing is not None:
        sites = _unplaced_sites(snapshot, network, placing, site)
        found += _site_problems(snapshot, network, placing, sites, tables)
        unplaced = placing.places["cause"].is_not_null().to_numpy()[network.place]
        explained = unplaced & ~anywhere & (network.mapped or snapshot.zones is not None)
        if network.by_label and snapshot.zones is None:  # then only the days are missing, if the zone has a lane
            explained &= (network.zone >= 0).any(axis=1)[network.destination]
        rows = lines.filter(explained).unique(["order", "place"], keep="first", maintain_order=True)
        rows = rows.select("row", "order_id", placing.places["cause"].gather(rows["place"]))
        found.append(problem_rows(rows, "no_place", file, "the order stays where it is, as {cause}"))
        explained |= laneless & sites[site]
    if network.by_label and snapshot.zones is None:
        zoned = lines["zone"].is_not_null().to_numpy()
        kinds = {"its warehouse has no lane to zone {zone}": laneless & zoned & ~explained}
        kinds["the order has no zone, so no lane serves it"] = ~zoned
    else:
        zone = network.zone[network.destination, site]
        lines = lines.with_columns(zone=pl.Series([*network.zone_names, None], dtype=pl.String).gather(zone))
        kinds = {
            "no service has a price from its warehouse to zone {zone}": laneless & ~explained & (zone >= 0),
            "no service goes from its warehouse to this address": laneless & ~explained & (zone < 0),
        }
    found += [problem_rows(lines.filter(where), "no_lane", file, message) for message, where in kinds.items()]
    return [rows for rows in found if rows.height]


def _unplaced_sites(snapshot: Snapshot, network: Network, placing: Placing, site: Ints) -> Flags:
    """Those that have no lane for want of a place. Off the map, those whose address was given in vain."""
    unplaced = placing.sites["cause"].is_not_null().to_numpy()
    if (
        not network.mapped
        and snapshot.zones is None
        and ((network.by_label and snapshot.lines["zone"].count()) or not network.priced)
    ):
        return unplaced & placing.sites["postal_code"].is_not_null().to_numpy() & network.served.any()
    return unplaced & ~network.served.any(axis=0)[: len(unplaced)]


def _site_problems(
    snapshot: Snapshot, network: Network, placing: Placing, sites: Flags, tables: dict[str, Table]
) -> list[pl.DataFrame]:
    rows = snapshot.warehouses.select(
        "warehouse", placing.sites["cause"], serves=network.served.any(axis=0)[: len(sites)]
    )
    rows, listed = rows.filter(sites), tables.get("warehouses")
    if listed:
        numbers = pl.DataFrame({"warehouse": listed.ids["warehouse"], "row": listed.rows}).unique(
            "warehouse", keep="first"
        )
        rows = rows.join(numbers.cast({"row": pl.Int32}), "warehouse", "left", maintain_order="left")
    effects = {
        False: "the warehouse keeps its lines and takes no others",
        True: "no warehouse is on the map and the plan knows no distances",
    }
    file = (listed or tables["stock"]).file
    return [
        problem_rows(rows.filter(serves=own), "no_place", file, effect + ", as {cause}")
        for own, effect in effects.items()
    ]
