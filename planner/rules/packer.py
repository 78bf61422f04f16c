"""Counts an assignment's parcels under all the rules on packing."""

from functools import reduce

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.calendar import Calendar
from planner.rules.packed import Packed, Runs, States, Units
from planner.rules.rates import Rates
from planner.rules.readiness import Readiness
from planner.rules.rule import ALONE
from planner.rules.transit import Transit
from planner.rules.weight import ParcelWeight
from planner.vectors import AT_ONCE, Flags, Ints, codes, days, first_alike, firsts, sum_by


def group_by_day(origins: Ints, arrives: Ints, due: Ints) -> tuple[Ints, Ints]:
    """Rows may leave together if they share an origin: one order and address at one warehouse. None is due too early.

    Each round sends a parcel from every origin, on its earliest date left and with all that has arrived.
    Returns the day on which each row leaves, and the first row of its parcel.
    """
    leaves, head = np.empty_like(due), np.empty(len(due), np.int32)
    waiting = np.argsort(origins, kind="stable")
    while len(waiting):
        starts = np.flatnonzero(firsts(origins[waiting]))
        sizes = np.diff(starts, append=len(waiting))
        leaves[waiting] = day = np.repeat(np.minimum.reduceat(due[waiting], starts), sizes)
        goes = arrives[waiting] <= day
        head[waiting] = np.repeat(np.minimum.reduceat(np.where(goes, waiting, len(due)), starts), sizes)
        waiting = waiting[~goes]
    return leaves, head


def over_consignment(extreme: np.ufunc, head: Ints, values: Ints) -> Ints:
    """By row: the least or the greatest value among the rows that leave with it."""
    found = values.copy()
    extreme.at(found, head, values)
    return found[head]


def _last_to_arrive(head: Ints, arrives: Ints) -> Ints:
    """By row: the one that arrives last of those that leave with it."""
    rows, last = np.flatnonzero(arrives == over_consignment(np.maximum, head, arrives)), head.copy()
    last[head[rows]] = rows
    return last[head]


def _refined(arrays: SnapshotArrays, groups: list[Ints]) -> Ints | None:
    """By line: its order's first line that is in the same group under every rule, counted from the order's start."""
    if not (dividing := [numbers.clip(0) for numbers in groups if numbers.max(initial=0) > 0]):
        return None
    return (first_alike(arrays.order, *dividing) - arrays.order_starts[arrays.order]).astype(np.int32)


class Packer:
    """`alone` and `apart` are by line. Within an order, only lines of one number in `apart` share a parcel."""

    def __init__(
        self,
        arrays: SnapshotArrays,
        groups: list[Ints],
        calendar: Calendar,
        transit: Transit,
        readiness: Readiness,
        weight: ParcelWeight,
        rates: Rates,
    ) -> None:
        self._arrays, self._calendar, self._transit, self._readiness = arrays, calendar, transit, readiness
        self._weight, self._rates, self.weighs = weight, rates, weight.applies or rates.applies
        self.alone: Flags = reduce(np.logical_or, (own == ALONE for own in groups), np.zeros(len(arrays.order), bool))
        self.apart = _refined(arrays, groups)
        self._today: Packed | None = None

    def pack(self, units: Units, owner: Ints) -> Packed:
        """Units with no warehouse are left out."""
        arrays = self._arrays
        if not (placed := units.lot >= 0).all():
            units, owner = Units(*(column[placed] for column in units)), owner[placed]
        site, alone = arrays.lot_site[units.lot], self.alone[units.line]
        arrives = self._readiness.of(units.line, units.lot)
        origins = owner.astype(np.int64) * arrays.sites + site
        if self.apart is not None:
            origins = origins << 15 | self.apart[units.line]  # an order has fewer than 2**15 lines
        origins[alone] = -1 - np.flatnonzero(alone)
        due = arrays.not_overdue(units.ship_by)
        leaves, head = group_by_day(origins, arrives, self._calendar.last_day(site, arrives, due))
        last_in = _last_to_arrive(head, arrives) if self.weighs or self._calendar.applies else head
        parcels = np.where(alone, units.quantity, last_in == np.arange(len(head)))
        packed = Packed(units, owner, site, head, leaves, parcels, None)
        return self._weighed(packed, alone, arrives, last_in, due) if self.weighs else packed

    def _weighed(self, packed: Packed, alone: Flags, arrives: Ints, last_in: Ints, due: Ints) -> Packed:
        """A slower service is open to what can leave that much before its ship date, and then it must."""
        lines, site, head = packed.units.line, packed.site, packed.head
        carrier, ready, due = self._arrays.carrier, arrives[last_in], over_consignment(np.minimum, head, due)
        slack = carrier.spare(site, self._calendar.first_day(site, ready), due)
        limits = self._rates.largest(lines, site, slack)
        limits = limits._replace(weight=np.minimum(self._weight.most[site], limits.weight))
        row, number, size = self._weight.fill_parcels(packed.units, arrives, last_in, alone, limits)
        band, slower = self._rates.choose(lines[row], site[row], size, slack[row])
        sooner = np.zeros(len(lines), np.int32)
        np.maximum.at(sooner, head[row], slower)
        leaves, at = packed.leaves.copy(), np.flatnonzero(sooner[head])
        leaves[at] = self._calendar.last_day(site[at], ready[at], carrier.after(site[at], due[at], -sooner[head[at]]))
        return packed._replace(
            leaves=leaves,
            parcels=sum_by(row, number, len(lines)),
            runs=Runs(row, number, size.weight, band),
        )

    def today(self) -> Packed:
        if self._today is None:
            arrays = self._arrays
            units = Units(np.arange(len(arrays.order)), arrays.quantity, arrays.lot, arrays.ship_by)
            self._today = self.pack(units, arrays.order)
        return self._today

    def states(self, flows: pl.DataFrame) -> tuple[States, Ints]:
        """Of the orders of MOVES or STEPS. Also, by state, a row of `flows` that leads to it; -1 for today's."""
        arrays, line = self._arrays, flows["line"].to_numpy()
        order, stepwise = arrays.order[line], "step" in flows
        turn = flows["step"].to_numpy() if stepwise else np.ones(len(line), np.int32)
        source = codes(flows["from_lot"]) if stepwise else arrays.lot[line]
        was_due = arrays.ship_by[line] - self._transit.days_earlier(line, arrays.site_of(source))
        new_date, quantity = days(flows["new_ship_by"]), flows["quantity"].to_numpy()
        own, rows = arrays.lines_of(np.unique(order)), np.arange(len(line))
        parts = (
            (own, 0 * own, 0 * own - 1, arrays.quantity[own], arrays.lot[own], arrays.ship_by[own]),
            (line, turn, rows, -quantity, source, was_due),
            (
                line,
                turn,
                rows,
                quantity,
                flows["to_lot"],
                np.where(new_date == AT_ONCE, arrays.ship_by[line], new_date),
            ),
        )
        names = ("line", "turn", "row", "quantity", "lot", "ship_by")
        deltas = pl.concat(pl.DataFrame(dict(zip(names, part, strict=True))).cast(pl.Int64) for part in parts)
        deltas = deltas.with_columns(order=arrays.order[deltas["line"].to_numpy()])
        states = (
            deltas.group_by("order", until="turn").agg(pl.min("row")).sort("order", "until").with_row_index("state")
        )
        held = (
            states.drop("row")
            .join(deltas, "order")
            .filter(pl.col("turn") <= pl.col("until"))
            .group_by("state", "line", "lot", "ship_by")
            .agg(pl.sum("quantity"))
            .filter(pl.col("quantity") > 0)
            .sort("state", "line", "lot", "ship_by")
        )
        packed = self.pack(
            Units(*(held[name].to_numpy() for name in Units._fields)), codes(held["state"].cast(pl.Int32))
        )
        return States(packed, states["order"].to_numpy()), states["row"].to_numpy()
