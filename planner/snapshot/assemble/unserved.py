"""The orders and warehouses that have no place, and the lines that have no lane."""

import numpy as np
import polars as pl

from planner.rules.network import network_of
from planner.rules.network.services import ZONE_MILES
from planner.schema.snapshot import Snapshot
from planner.snapshot.assemble.places import Placing
from planner.snapshot.assemble.problems import problem_rows
from planner.snapshot.table import Table
from planner.vectors import Flags, Ints

_ASSUMED_ZONES = (
    f"nothing says where the zones are, so they end at {', '.join(map(str, ZONE_MILES))} miles; "
    "give a zone chart for each warehouse, or zone_distances under [shipping] in planner.toml"
)


def unserved(snapshot: Snapshot, placing: Placing | None, site: Ints, tables: dict[str, Table]) -> list[pl.DataFrame]:
    """`site` is by line, or -1. A missing place is reported once, and not again as each lane that it would give."""
    if snapshot.lanes is None and placing is None:
        return []
    report = _Report(snapshot, site, tables)
    if placing is not None and (report.network.mapped or snapshot.zones is not None):
        report.sites_without_place(placing)
        report.orders_without_place(placing)
    elif placing is not None:
        report.no_map(placing)
    report.lines_without_lane()
    return [rows for rows in report.found if rows.height]


class _Report:
    def __init__(self, snapshot: Snapshot, site: Ints, tables: dict[str, Table]) -> None:
        self.snapshot, self.site, self.tables, self.network = snapshot, site, tables, network_of(snapshot)
        self.found: list[pl.DataFrame] = []
        self._laneless: Flags = (site >= 0) & ~self.network.served[self.network.destination, site]  # not yet explained
        self._by_label = self.network.by_label and snapshot.zones is None
        if self.network.assumed_zones:
            self._add(pl.DataFrame({"text": [_ASSUMED_ZONES]}), "guessed", "{text}", tables.get("rates"))

    def _add(self, subjects: pl.DataFrame, kind: str, message: str, table: Table | None = None) -> None:
        self.found.append(
            problem_rows(subjects, kind, (self.tables["orders"] if table is None else table).file, message)
        )

    def _sites(self, placing: Placing) -> pl.DataFrame:
        """With why each has no place, and its row in the warehouses."""
        rows = self.snapshot.warehouses.select("warehouse", "postal_code", placing.sites["cause"])
        if not (listed := self.tables.get("warehouses")):
            return rows
        numbers = pl.DataFrame({"warehouse": listed.ids["warehouse"], "row": listed.rows.astype(np.int32)})
        return rows.join(numbers.unique("warehouse", keep="first"), "warehouse", "left", maintain_order="left")

    def sites_without_place(self, placing: Placing) -> None:
        idle = ~np.any(self.network.served, axis=0)[: placing.sites.height]
        idle &= placing.sites["cause"].is_not_null().to_numpy()
        message = "the warehouse keeps its lines and takes no others, as {cause}"
        self._add(self._sites(placing).filter(idle), "no_place", message, self.tables.get("warehouses"))
        self._laneless &= ~np.append(idle, False)[self.site]

    def orders_without_place(self, placing: Placing) -> None:
        network, causes = self.network, placing.places["cause"]
        stuck = ~np.any(network.served, axis=1)
        if self._by_label:  # then only the days are missing, if the zone has a lane
            stuck &= np.any(network.zone >= 0, axis=1)
        stuck = stuck[network.destination] & causes.is_not_null().to_numpy()[network.place]
        rows = self.snapshot.lines.filter(stuck).unique(["order", "place"], keep="first", maintain_order=True)
        rows = rows.select("row", "order_id", causes.gather(rows["place"]))
        self._add(rows, "no_place", "the order stays where it is, as {cause}")
        self._laneless &= ~stuck

    def no_map(self, placing: Placing) -> None:
        """Addresses were given in vain. One cause is enough, since they mostly share it."""
        message = "the plan knows no distances, as {cause}"
        in_vain = pl.col("postal_code").is_not_null() & pl.col("cause").is_not_null()
        if (sites := self._sites(placing).filter(in_vain)).height:
            self._add(sites.head(1), "no_place", message, self.tables.get("warehouses"))
        else:
            at_home = pl.col("country").eq_missing(placing.home)
            self._add(placing.places.filter(in_vain).sort(~at_home, maintain_order=True).head(1), "no_place", message)

    def lines_without_lane(self) -> None:
        lines, network = self.snapshot.lines, self.network
        if not network.limited:
            return
        if self._by_label:
            zoned = lines["zone"].is_not_null().to_numpy()
            self._add(lines.filter(self._laneless & zoned), "no_lane", "its warehouse has no lane to zone {zone}")
            self._add(lines.filter(~zoned), "no_lane", "the order has no zone, so no lane serves it")
            return
        zone = network.zone[network.destination[self._laneless], self.site[self._laneless]]
        rows = lines.filter(self._laneless).with_columns(
            zone=pl.Series([*network.zone_names, None], dtype=pl.String)[zone]
        )
        self._add(rows.filter(zone >= 0), "no_lane", "no service has a price from its warehouse to zone {zone}")
        self._add(rows.filter(zone < 0), "no_lane", "no service goes from its warehouse to this address")
