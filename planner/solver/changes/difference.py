"""The difference between two assignments, split into groups of orders that each gain by themselves."""

import numpy as np

from planner.solver.changes.groups import DELTA, MOVER, STATE, SUPPLY, Grouping, Movers, group_around, group_rest
from planner.solver.model.assignment import Assignment, held_by, picks_of, replace_all
from planner.solver.model.days import uses_by_order
from planner.solver.model.pattern import same_picks, violation_of
from planner.solver.model.problem import ANY, NO_LIMIT, Problem
from planner.solver.parameters import CHANGES
from planner.solver.runtime.jit import Flags, Indices, Ints, entry
from planner.solver.runtime.meter import Meter, new_meter

SMALL, LARGE = CHANGES.small, (*CHANGES.large, ANY)


@entry
def _compare(problem: Problem, base: Assignment, target: Assignment, differs: Flags, mends: Ints) -> None:
    for order in range(len(base.orders)):
        was, now = held_by(base, order), held_by(target, order)
        differs[order] = not same_picks(was, now)
        if problem.orders[order].may_violate:
            mends[order] = violation_of(problem, was) - violation_of(problem, now)


def _deltas(problem: Problem, base: Assignment, target: Assignment, orders: Indices) -> tuple[np.ndarray, ...]:
    """Mover, resource and net units, sorted by resource, where the movers together could overdraw it."""
    old, new = picks_of(base, orders), picks_of(target, orders)
    mover_of = np.zeros(len(problem.orders), np.int64)
    mover_of[orders] = np.arange(len(orders))
    mover = mover_of[problem.lines["order"][np.append(old["line"], new["line"])]]
    resource, units = np.append(old["lot"], new["lot"]).astype(np.int64), np.append(-old["quantity"], new["quantity"])
    limit = problem.lots["limit"][resource].astype(np.int64)
    capped = problem.limits["capacity"][limit] < NO_LIMIT
    mover, units = np.append(mover, mover[capped]), np.append(units, units[capped])
    resource = np.append(resource, len(problem.lots) + limit[capped])
    for picks, sign in ((old, -1), (new, 1)):
        order, limit, uses = uses_by_order(problem, picks)
        mover, units = np.append(mover, mover_of[order]), np.append(units, sign * uses)
        resource = np.append(resource, len(problem.lots) + limit)
    key = resource * len(problem.orders) + mover
    by_key = np.argsort(key)
    first = np.flatnonzero(np.diff(key[by_key], prepend=-1))
    mover, resource, units = mover[by_key[first]], resource[by_key[first]], np.add.reduceat(units[by_key], first)
    free = np.append(base.stock["free"], base.room)
    short = np.append(problem.lots["short"], np.zeros(len(problem.limits), np.int64))
    scarce = (np.bincount(resource, np.maximum(units, 0), len(free)) > free) | (short > 0)
    keep = scarce[resource] & (units != 0)
    return mover[keep], resource[keep], units[keep], free, short


def new_grouping(
    problem: Problem, base: Assignment, target: Assignment, orders: Indices, movers: Movers, gains: np.ndarray
) -> Grouping:
    mover, resource, units, free, short = _deltas(problem, base, target, orders)
    starts = np.diff(resource, prepend=-1) != 0
    supply, count = np.cumsum(starts) - 1, int(starts.sum())
    by_mover = np.argsort(mover, kind="stable")
    deltas = np.empty(len(mover), DELTA)
    deltas["mover"], deltas["supply"], deltas["units"] = mover[by_mover], supply[by_mover], units[by_mover]
    sizes = np.bincount(mover, minlength=len(orders))
    movers["first"], movers["end"], movers["gain"] = sizes.cumsum() - sizes, sizes.cumsum(), gains
    movers["repairs"] = movers["mends"] > 0
    movers["repairs"][mover[(units < 0) & (short[resource] > 0)]] = True

    side = 2 * deltas["supply"].astype(np.int64) + (deltas["units"] > 0)
    bounds = np.append(0, np.bincount(side, minlength=2 * count).cumsum())
    supplies = np.zeros(count, SUPPLY)
    supplies["free"], supplies["short"] = free[resource[starts]], short[resource[starts]]
    supplies["givers"], supplies["takers_end"] = bounds[:-1:2], bounds[2::2]
    supplies["givers_end"] = supplies["takers"] = bounds[1::2]
    state = np.zeros(1, STATE)
    state["attempt"] = 1
    users = np.argsort(side, kind="stable").astype(np.int32)
    return Grouping(movers, deltas, supplies, users, np.empty(len(orders), np.int32), state)


def differences(problem: Problem, base: Assignment, target: Assignment, also: Indices) -> tuple[Indices, Movers]:
    """The orders whose patterns differ, and those of `also`."""
    differs, mends = np.empty(len(base.orders), bool), np.zeros(len(base.orders), np.int64)
    _compare(problem, base, target, differs, mends)
    differs[also] = True
    orders = np.flatnonzero(differs).astype(np.int32)
    movers = np.zeros(len(orders), MOVER)
    movers["mends"] = mends[orders]
    return orders, movers


def find_groups(grouping: Grouping, sizes: tuple[int, ...], meter: Meter, cap: int = ANY) -> None:
    """Repairs come first, of any size up to the `cap`. With LARGE among the `sizes` and no cap, no gain is left."""
    movers = grouping.movers
    gaining = movers["repairs"] | (movers["gain"] > grouping.state["least"])
    for wanted, limits, repairs_only in ((movers["repairs"], SMALL + LARGE, True), (gaining, sizes, False)):
        seeds = np.flatnonzero(wanted).astype(np.int32)
        for done, limit in enumerate(limits):
            share = meter["limit"][0] * (done + 0.5) / len(limits)  # of the work, within which a size is tried again
            for _ in range(30):
                waiting = len(seeds)
                group_around(grouping, seeds, min(limit, cap), repairs_only, meter)
                seeds = seeds[movers["group"][seeds] == 0]
                if waiting - len(seeds) <= 0.05 * waiting or meter["work"][0] > share:
                    break
    if LARGE[-1] in sizes and np.count_nonzero(movers["group"] == 0) <= cap:
        group_rest(grouping)


def absorb(problem: Problem, base: Assignment, other: Assignment) -> None:
    """Copy into `base` each part of `other` that is an improvement."""
    orders, movers = differences(problem, base, other, np.empty(0, np.int32))
    was, now = base.orders[orders], other.orders[orders]
    gains = was["cost"] - now["cost"] + problem.settings["change_cost"] * (was["changed"].astype(int) - now["changed"])
    grouping = new_grouping(problem, base, other, orders, movers, gains)
    movers["splits"] = now["parcels"] > problem.orders["max_parcels"][orders]
    grouping.state["least"] = min(1e-6 * problem.settings["scale"][0], 0.1 * problem.settings["change_cost"][0])
    find_groups(grouping, SMALL + LARGE, new_meter(0, 10**6 + 1000 * len(orders)))
    replace_all(problem, base, picks_of(other, orders[movers["group"] > 0]))
