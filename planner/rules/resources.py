"""All that orders compete for, as the rows of one table: the lots, and then the rows of each rule's limit."""

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.packed import Packed, States
from planner.rules.packer import Packer
from planner.rules.rule import Limit
from planner.vectors import Ints, codes, pick, sum_by


class Resources:
    def __init__(self, arrays: SnapshotArrays, packer: Packer, limits: list[Limit]) -> None:
        self._arrays, self._packer, self.limits = arrays, packer, limits
        parts = [arrays.lot_free, *(limit.free for limit in limits)]
        self.free: Ints = np.concatenate(parts)
        self._starts = np.cumsum([len(part) for part in parts])[:-1].tolist()
        placed = list(zip(limits, self._starts, strict=True))
        # For each limit on the units at a warehouse: the resource of each warehouse, or -1.
        self.of_site = [
            np.where(own.of_site < 0, -1, own.of_site + at) for own, at in placed if own.of_site is not None
        ]
        self._loads = [(own.load, at) for own, at in placed if own.load is not None]
        self.by_parcel = np.zeros(len(self.free), bool)  # the resources whose use depends on the whole order
        for own, at in placed:
            self.by_parcel[at : at + len(own.free)] = own.load is not None
        if self._loads:
            today = packer.today()
            _, resource, amount = self.load(today, 0 * today.owner, np.ones(len(today.owner), np.int64))
            held = sum_by(resource, amount, len(self.free))[self.by_parcel]
            self.free[self.by_parcel] = np.maximum(self.free[self.by_parcel] - held, 0)

    def of_lots(self, lots: Ints) -> list[Ints]:
        """What a unit of each lot draws on: the lot, and a row of each limit. -1 is none."""
        return [lots.astype(np.int64), *(pick(rows, self._arrays.site_of(lots), -1) for rows in self.of_site)]

    def uses(self, flows: pl.DataFrame) -> tuple[Ints, Ints, Ints]:
        """For MOVES or STEPS: each use's row among them, its resource, and the units taken."""
        sources = codes(flows["from_lot"]) if "step" in flows else self._arrays.lot[flows["line"].to_numpy()]
        units = flows["quantity"].to_numpy()
        resource = np.concatenate(self.of_lots(np.concatenate([codes(flows["to_lot"]), sources])))
        at = np.flatnonzero(resource >= 0)
        row, taken = at % max(len(units), 1), np.concatenate([units, -units])[at % max(2 * len(units), 1)]
        if not self._loads or flows.is_empty():
            return row, resource[at], taken
        states, leads_to = self._packer.states(flows)
        state, shared, amount = self.between(states)
        return np.append(row, leads_to[state]), np.append(resource[at], shared), np.append(taken, amount)

    def between(self, states: States) -> tuple[Ints, Ints, Ints]:
        """What each state takes of the resources `by_parcel` beyond the one before it: state, resource and amount."""
        owner, today = states.packed.owner, np.append(states.today == np.arange(len(states.order)), True)
        rows = np.flatnonzero(~today[owner]), np.flatnonzero(~today[owner + 1])
        both, sign = np.concatenate(rows), np.repeat([1, -1], [len(part) for part in rows])
        return self.load(states.packed.take(both), owner[both] + (sign < 0), sign)

    def load(self, packed: Packed, group: Ints, sign: Ints) -> tuple[Ints, Ints, Ints]:
        """On the resources `by_parcel`: each group of rows, a resource and an amount. Rows count with their `sign`."""
        found = [np.add(load(packed, group, sign), [[0], [at], [0]]) for load, at in self._loads]
        groups, resources, amounts = np.concatenate([np.zeros((3, 0), np.int64), *found], axis=1)
        return groups, resources, amounts

    def free_after(self, moves: pl.DataFrame) -> Ints:
        _, resource, taken = self.uses(moves)
        return self.free - sum_by(resource, taken, len(self.free))

    def describe(self, resource: int) -> tuple[str, str]:
        """Its name, and the reason for skipping a change that lacks it."""
        if found := self._limit_of(resource):
            return found[0].name(found[1]), found[0].reason
        sku, site, arrives = self._arrays.snapshot.lots.select("sku", "warehouse", "available_on").row(resource)
        return f"SKU {sku} at {site}" + (f" (due {arrives})" if arrives else ""), "stock_gone"

    def phrase(self, resource: int) -> str:
        """What the review says after the name of a warehouse that lacks it."""
        found = self._limit_of(resource)
        return found[0].phrase(found[1]) if found else "lacks the stock"

    def _limit_of(self, resource: int) -> tuple[Limit, int] | None:
        pairs = zip(self.limits[::-1], self._starts[::-1], strict=True)
        return next(((limit, resource - start) for limit, start in pairs if resource >= start), None)
