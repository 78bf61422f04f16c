"""Makes an assignment feasible when a few of its lots or sites are overdrawn.

Chains and trades come first, with a rising allowance; then a flow for each SKU that is left. As a last resort, orders
go back to the patterns of an assignment that is known to be feasible. So do those whose pattern a rule forbids.
"""

from typing import NamedTuple

import numpy as np

from planner.solver.improve import trading
from planner.solver.improve.chains import new_chain, relieve
from planner.solver.improve.reallocate import ANY_PARCELS, flow_ticks, movable_lines, reallocate
from planner.solver.model.assignment import Assignment, held_by, replace, replace_all
from planner.solver.model.days import day_uses
from planner.solver.model.features import Feature, features_of
from planner.solver.model.pattern import same_picks
from planner.solver.model.problem import ANY, Picks, Problem, limit_resource
from planner.solver.parameters import CHAINS, HEURISTICS, TRADING
from planner.solver.runtime.jit import Flags, Floats, Indices, Ints, entry, kernel
from planner.solver.runtime.meter import Meter, has_time, new_meter


class Fallback(NamedTuple):
    picks: Picks
    first: Indices  # by order

    @classmethod
    def of(cls, problem: Problem, picks: Picks) -> "Fallback":
        return cls(picks, np.searchsorted(picks["line"], problem.orders["first_line"]).astype(np.int32))


@kernel
def _units_at(problem: Problem, picks: Picks, resource: int, packing: Ints) -> int:
    units, uses = 0, day_uses(problem, picks, packing)
    for at in range(0, len(uses), 2):
        units += uses[at + 1] * (resource == len(problem.lots) + uses[at])
    for pick in picks:
        if resource == pick.lot or resource == limit_resource(problem, pick.lot):
            units += pick.quantity
    return units


@kernel
def _is_at_site_of(problem: Problem, picks: Picks, resource: int) -> bool:
    there = resource < len(problem.lots)
    for pick in picks:
        there = there or problem.lots[pick.lot].site == problem.limits[resource - len(problem.lots)].site
    return there


@kernel
def _send_back(problem: Problem, assignment: Assignment, fallback: Fallback, order: int, resource: int) -> bool:
    """Restore the order's fallback pattern if that draws less on the resource."""
    start = fallback.picks[fallback.first[order] : fallback.first[order + 1]]
    picks = held_by(assignment, order)
    if same_picks(picks, start) or not _is_at_site_of(problem, picks, resource):
        return False
    if _units_at(problem, picks, resource, assignment.packing) <= _units_at(
        problem, start, resource, assignment.packing
    ):
        return False
    replace(problem, assignment, order, start)
    return True


@entry
def _retreat(problem: Problem, assignment: Assignment, fallback: Fallback, resources: Indices) -> None:
    """The fallback is feasible, so on each overdrawn resource some order holds more than it does there."""
    for resource in resources:
        if resource >= len(problem.lots):
            for order in range(len(assignment.orders)):
                if assignment.room[resource - len(problem.lots)] < 0:
                    _send_back(problem, assignment, fallback, order, resource)
            continue
        stock = assignment.stock[resource]
        while stock.free < 0:
            if not _send_back(problem, assignment, fallback, assignment.reservations[stock.holder].order, resource):
                stock.holder = assignment.reservations[stock.holder].after


def _overdrawn(assignment: Assignment) -> Indices:
    return np.flatnonzero(np.append(assignment.stock["free"] < 0, assignment.room < 0)).astype(np.int32)


def _restore(problem: Problem, assignment: Assignment, fallback: Fallback, orders: Flags) -> None:
    if orders.any():
        replace_all(problem, assignment, fallback.picks[orders[problem.lines["order"][fallback.picks["line"]]]])


def level_sites(problem: Problem, assignment: Assignment, prices: Floats, meter: Meter) -> None:
    """Large baskets have units that any of their parcels could carry. One flow shifts those off the overfull sites."""
    lines = movable_lines(problem, np.arange(len(problem.first_lot) - 1), ~problem.orders["may_violate"][:-1])
    ticks, supported = flow_ticks(problem, lines), Feature.DETAILS not in features_of(problem)
    if (assignment.room >= 0).all() or not supported or ticks > HEURISTICS.largest_flow or not has_time(meter):
        return
    chain, scale = new_chain(problem, prices, meter), problem.settings["scale"][0]
    for allowance in CHAINS.allowances:  # the flow needs parcels that the stock can fill
        lots = np.flatnonzero(assignment.stock["free"] < 0).astype(np.int32)
        relieve(problem, assignment, chain, lots, allowance * scale)
    reallocate(problem, assignment, lines, within_parcels=True)
    meter["work"] += ticks


def end_overdrafts(problem: Problem, assignment: Assignment, fallback: Fallback, prices: Floats, meter: Meter) -> None:
    chain, scale, features = new_chain(problem, prices, meter), problem.settings["scale"][0], features_of(problem)
    _restore(problem, assignment, fallback, assignment.orders["parcels"] > ANY)
    trades = Feature.COSTS in features and features in trading.SUPPORTS
    rewards = list(TRADING.rewards) if trades else []

    def trade(reward: float, meter: Meter, *, hurry: bool = False) -> None:
        skus = np.unique(problem.lots["sku"][assignment.stock["free"] < 0])
        trading.trade(problem, assignment, skus, meter, reward * scale, hurry=hurry)

    for allowance in () if Feature.FREIGHT in features else CHAINS.allowances:  # there the flow loses less
        if rewards and (rewards[0] <= allowance or len(rewards) == len(TRADING.rewards)):
            trade(rewards.pop(0), meter)
        relieve(problem, assignment, chain, _overdrawn(assignment), allowance * scale)
    for _ in range(TRADING.last_passes * trades):  # even when the time is up: a retreat would lose far more
        trade(TRADING.last_reward, new_meter(0), hurry=not has_time(meter))
    lots = np.flatnonzero(assignment.stock["free"] < 0)
    if len(lots) and ((Feature.COSTS in features and Feature.DAILY_LIMITS not in features) or features in ANY_PARCELS):
        reallocate(problem, assignment, movable_lines(problem, problem.lots["sku"][lots]), within_limits=False)
        too_many = assignment.orders["parcels"] > problem.orders["max_parcels"][:-1]
        _restore(problem, assignment, fallback, too_many & (features not in ANY_PARCELS))
    attempts = 10  # chains may move an order that went back, so they must end for the retreat to end
    retreats = 0
    while len(resources := _overdrawn(assignment)):
        retreats += bool((assignment.room < 0).any())
        if retreats > CHAINS.most_retreats and Feature.DAILY_LIMITS in features:
            replace_all(problem, assignment, fallback.picks)
            return
        if (attempts := attempts - 1) > 0:
            relieve(problem, assignment, chain, resources, 1.05 * scale)
        _retreat(problem, assignment, fallback, resources)
