"""What may share a parcel, and what must: the orders of one recipient, whole lines and kits."""

import numpy as np

from planner.solver.model.packing import MERGED, MERGED_PARCELS, PARCELS, USES, list_uses, pack_consignments, stride
from planner.solver.model.problem import Picks, Problem
from planner.solver.runtime.jit import Ints, kernel


@kernel
def has_members(problem: Problem, line: int) -> bool:
    """Whether its order is several of one recipient, for which merging can cost more or break a rule."""
    return problem.settings[0].detailed and problem.details[line].member > 0


@kernel
def _parcels_with(problem: Problem, picks: Picks, packing: Ints, index: int) -> int:
    """Those of this pick's consignment."""
    parcels = 0
    for other in range(len(picks)):
        parcels += packing[PARCELS * stride(problem) + other] * (packing[other] == packing[index])
    return parcels


@kernel
def _merging_spreads(problem: Problem, picks: Picks, packing: Ints) -> bool:
    """Whether a consignment of a guarded member would be divided, or go in more parcels."""
    merged, merged_parcels = packing[MERGED * stride(problem) :], packing[MERGED_PARCELS * stride(problem) :]
    for index in range(len(picks)):
        if packing[index] >= 0 and problem.details[picks[index].line].guarded:
            if merged_parcels[index] > _parcels_with(problem, picks, packing, index):
                return True
            for other in range(index):
                if packing[other] == packing[index] and merged[other] != merged[index]:
                    return True
    return False


@kernel
def _exceeds(uses: Ints, others: Ints) -> bool:
    """Both are pairs of a daily limit and its use."""
    for at in range(0, len(uses), 2):
        covered = False
        for other in range(0, len(others), 2):
            covered |= others[other] == uses[at] and others[other + 1] >= uses[at + 1]
        if not covered:
            return True
    return False


@kernel
def pack_in_detail(problem: Problem, picks: Picks, packing: Ints, windows: bool) -> tuple[float, int]:
    """As `pack`. Members are merged if that costs less and is allowed, but `packing` always has them apart."""
    cost, parcels = pack_consignments(problem, picks, packing, windows, True)
    if not (len(picks) and has_members(problem, picks[0].line)):
        return cost, parcels
    size = stride(problem)
    for index in range(len(picks)):
        packing[MERGED * size + index] = packing[index]
        packing[MERGED_PARCELS * size + index] = _parcels_with(problem, picks, packing, index)
    count, kept = list_uses(problem, picks, packing) - USES * size, USES * size + 2 * len(problem.limits)
    for at in range(count):
        packing[kept + at] = packing[USES * size + at]

    cost_apart, parcels_apart = pack_consignments(problem, picks, packing, windows, False)
    if cost >= cost_apart or _merging_spreads(problem, picks, packing):
        return cost_apart, parcels_apart
    if _exceeds(packing[kept : kept + count], packing[USES * size : list_uses(problem, picks, packing)]):
        return cost_apart, parcels_apart
    return cost, parcels


@kernel
def _divides_line(problem: Problem, picks: Picks, index: int) -> bool:
    whole, site = problem.details[picks[index].line].whole, problem.lots[picks[index].lot].site
    for other in picks[:index]:
        if problem.details[other.line].whole == whole and problem.lots[other.lot].site != site:
            return True
    return False


@kernel
def _kit_parcels(problem: Problem, picks: Picks, packing: Ints, kit: int) -> int:
    """One for each consignment that holds some of the kit, or as many as the weight of that part takes."""
    parcels = 0
    for first in range(len(picks)):
        if problem.details[picks[first].line].kit == kit:
            weight, seen, site = 0.0, False, problem.lots[picks[first].lot].site
            for index in range(len(picks)):
                unit = problem.details[picks[index].line]
                if unit.kit == kit and packing[index] == packing[first]:
                    weight, seen = weight + float(picks[index].quantity) * unit.weight, seen or index < first
            lane = problem.lanes[problem.lines[picks[first].line].zone, site]
            limit = min(problem.sites[site].max_weight, lane.sure_weight)
            parcels += 0 if seen else max(1, int(np.ceil(weight / limit)))
    return parcels


@kernel
def _member_parcels(problem: Problem, picks: Picks, packing: Ints, member: int) -> int:
    parcels = 0
    for index in range(len(picks)):
        if packing[index] >= 0 and problem.details[picks[index].line].member == member:
            parcels += packing[PARCELS * stride(problem) + index]
    return parcels


@kernel
def is_too_spread(problem: Problem, picks: Picks, packing: Ints) -> bool:
    """For a pattern that was just packed: whether it divides a whole line, or a kit or member has too many parcels."""
    kit = member = -1  # the last that were found to hold
    for index in range(len(picks)):
        own = problem.details[picks[index].line]
        if own.whole >= 0 and _divides_line(problem, picks, index):
            return True
        if own.kit >= 0 and own.kit != kit:
            if _kit_parcels(problem, picks, packing, own.kit) > own.kit_parcels:
                return True
            kit = own.kit
        if own.guarded and own.member != member:
            if _member_parcels(problem, picks, packing, own.member) > own.member_parcels:
                return True
            member = own.member
    return False
