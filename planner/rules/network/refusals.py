"""`restrictions` that name a `service`. One that refuses a line is closed to all that go to the same address."""

import numpy as np
import polars as pl

from planner.rules.network.services import Service
from planner.rules.values import allowed_by_value
from planner.schema.snapshot import Snapshot
from planner.vectors import Flags, Ints


def refusals(snapshot: Snapshot, services: list[Service]) -> tuple[Ints, Flags]:
    """By line, a row of a table of the closed services, which is by site and service. Row 0 closes none."""
    lines, sites, rules = snapshot.lines, snapshot.warehouses.height, snapshot.restrictions
    row, closed = np.zeros(lines.height, np.int32), np.zeros((1, sites, len(services)), bool)
    if rules is None or "service" not in rules:
        return row, closed
    names = [service.name for service in services]
    parcel = [name for name in ("order", "ship_to") if name in lines]
    for (service, site), own in rules.drop_nulls("service").group_by("service", "site", maintain_order=True):
        refused = np.zeros(lines.height, bool)
        for on_column in own.partition_by("column"):
            kind, allowed = allowed_by_value(snapshot, on_column.with_columns(site=0), sites=1)
            refused |= ~allowed[kind, 0]
        spread = lines.select(parcel).with_columns(refused=refused).select(pl.col("refused").any().over(parcel))
        refused = spread.to_series().to_numpy()
        before, new = np.unique(row[refused], return_inverse=True)
        row[refused] = len(closed) + new
        more = closed[before]
        more[:, slice(None) if site is None else site, names.index(service)] = True
        closed = np.concatenate([closed, more])
    return row, closed
