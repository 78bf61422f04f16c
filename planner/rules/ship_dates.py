"""The day by which each line must leave from where it is: its `ship_by`, or what its other dates make of that."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from planner.options import Options
from planner.rules.carrier_days import CarrierDays
from planner.rules.network import Network
from planner.schema.snapshot import Snapshot
from planner.vectors import AT_ONCE, Ints, classes, days, days_in


def first_day(snapshot: Snapshot, options: Options) -> date | None:
    """On which anything can leave, if the options say. An instant is on the date of the warehouse furthest west."""
    if options.today or not options.now or "timezone" not in snapshot.warehouses:
        return options.first_day
    names = snapshot.warehouses["timezone"].unique()
    return min((options.now.astimezone(ZoneInfo(name)) if name else options.now).date() for name in names)


def promised_days(snapshot: Snapshot, network: Network, carrier: CarrierDays, home: Ints, today: int) -> Ints:
    promised = days(snapshot.lines["ship_by"])
    if (deliver_by := days_in(snapshot.lines, "deliver_by")) is not None:
        in_time = carrier.after(home, deliver_by, -network.transit[network.destination, home])
        if len(new := np.flatnonzero(home < 0)):
            in_time[new] = _on_the_slowest_lane(network, carrier, network.destination[new], deliver_by[new], today)
        binds = (deliver_by != AT_ONCE) & ((promised == AT_ONCE) | (in_time < promised))
        promised = np.where(binds, in_time, promised).astype(np.int32)
    ship_after = days_in(snapshot.lines, "ship_after")
    return promised if ship_after is None else np.maximum(promised, ship_after)


def _on_the_slowest_lane(network: Network, carrier: CarrierDays, to: Ints, deliver_by: Ints, today: int) -> Ints:
    """For lines with no warehouse: when they leave on the slowest lane that is still in time, or else the fastest."""
    kind, row = classes(to, deliver_by)
    served, transit = network.served[to[row]], network.transit[to[row]]
    sites, day = np.broadcast_arrays(np.arange(served.shape[1]), deliver_by[row, None])
    leaves = carrier.after(sites.ravel(), day.ravel(), -transit.ravel()).reshape(served.shape)
    fastest = np.where(served.any(axis=1), leaves.max(axis=1, where=served, initial=2 * AT_ONCE), deliver_by[row])
    return np.where(served & (leaves >= today), leaves, fastest[:, None]).min(axis=1)[kind]
