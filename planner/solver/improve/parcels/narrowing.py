"""The search over parcels holds a SKU's lots in one word. A SKU with more is cut into several that share them."""

from typing import NamedTuple

import numpy as np

from planner.solver.improve.parcels.layout import BITS
from planner.solver.model.problem import Picks, Problem
from planner.solver.runtime.jit import Indices


class Narrowed(NamedTuple):
    problem: Problem
    picks: Picks
    lots: Indices  # the original of each lot

    def restore(self, picks: Picks) -> Picks:
        picks = picks.copy()
        picks["lot"] = self.lots[picks["lot"]]
        return picks[np.lexsort((picks["lot"], picks["line"]))]


def narrow(problem: Problem, picks: Picks, rng: np.random.Generator) -> Narrowed:
    """Each part has some of the lines with what they hold, and some of the free units. The cut differs each time."""
    sku_of, lots = problem.lines["sku"].copy(), np.arange(len(problem.lots), dtype=np.int32)
    wide = np.flatnonzero(np.diff(problem.first_lot) > BITS)
    if not len(wide) or problem.lines["may_violate"].any():
        return Narrowed(problem, picks, lots)
    picks, capacity, pick_sku = picks.copy(), problem.lots["capacity"], sku_of[picks["line"]]
    free = capacity - np.bincount(picks["lot"], picks["quantity"], len(lots)).astype(np.int64)
    by_sku = np.argsort(pick_sku, kind="stable")
    bounds = np.searchsorted(pick_sku[by_sku], np.arange(len(problem.first_lot)))
    new_lots, new_capacity, first_lot = lots.tolist(), capacity.tolist(), problem.first_lot.tolist()
    for sku in wide.tolist():
        own = by_sku[bounds[sku] : bounds[sku + 1]]
        parts = _cut(problem, picks[own], rng)
        spare = sorted(range(*problem.first_lot[sku : sku + 2]), key=lambda lot: -free[lot])
        for lot in (lot for lot in spare if free[lot] != 0):
            if takers := [held for _, held in parts if lot in held or (len(held) < BITS and free[lot] > 0)]:
                taker = takers[rng.integers(len(takers))]
                taker[lot] = max(taker.get(lot, 0) + int(free[lot]), 0)
        for lines, held in parts:
            chosen, members = sorted(held), own[np.isin(picks["line"][own], lines)]
            picks["lot"][members] = len(new_lots) + np.searchsorted(chosen, picks["lot"][members])
            sku_of[lines] = len(first_lot) - 1
            new_lots += chosen
            new_capacity += [held[lot] for lot in chosen]
            first_lot.append(len(new_lots))
    lines, records, first = problem.lines.copy(), problem.lots[new_lots], np.array(first_lot, np.int32)
    lines["sku"], records["capacity"] = sku_of, new_capacity
    records["sku"] = np.repeat(np.arange(len(first) - 1), np.diff(first))
    return Narrowed(problem._replace(lines=lines, lots=records, first_lot=first), picks, np.array(new_lots, np.int32))


def _cut(problem: Problem, picks: Picks, rng: np.random.Generator) -> list[tuple[list[int], dict[int, int]]]:
    """Lines and their units by lot. Lines that are due at about the same time stay together, as they can trade most."""
    held: dict[int, dict[int, int]] = {}
    for line, lot, units in picks.tolist():
        held.setdefault(line, {})[lot] = units
    due = problem.lines["due"][list(held)] + rng.normal(0, 1, len(held))
    parts: list[tuple[list[int], dict[int, int]]] = []
    for line in np.array(list(held), int)[np.argsort(due * rng.choice((-1, 1)))].tolist():
        if not parts or len(parts[-1][1].keys() | held[line].keys()) > BITS:
            parts.append(([], {}))
        parts[-1][0].append(line)
        for lot, units in held[line].items():
            parts[-1][1][lot] = parts[-1][1].get(lot, 0) + units
    return parts
