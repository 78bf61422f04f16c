"""The cheapest pattern for one order at given prices, by branch and bound over its consignments.

Two lines of one SKU are priced as if each had the lot to itself. That can only lower the price, so a bound built on
it holds; `fill` settles their claims when a real pattern is wanted.
"""

from typing import Annotated, Any

import numpy as np

from planner.solver.model.pattern import normalise, set_pick
from planner.solver.model.problem import ANY
from planner.solver.patterns.offers import BANNED, DEMAND, OFFER, OPEN, UNDECIDED, Subproblem, units_left
from planner.solver.runtime.jit import kernel
from planner.solver.runtime.meter import Meter

Offer = Annotated[Any, OFFER, 0]
Demand = Annotated[Any, DEMAND, 0]


@kernel
def _state(subproblem: Subproblem, offer: Offer) -> int:
    """OPEN if an open consignment can carry the offer, BANNED if none is left that could."""
    state = BANNED
    for index in range(offer.first, offer.end):
        if subproblem.consignments[index].state == OPEN:
            return OPEN
        if subproblem.consignments[index].state == UNDECIDED:
            state = UNDECIDED
    return state


@kernel
def _note_cover(subproblem: Subproblem, demand: Demand, missing: int, best_price: float) -> int:
    """Credit each undecided consignment with its share of an uncovered line. Returns how many have one."""
    counts = subproblem.counts[0]
    counts.visit += 1
    choices = 0
    for offer in subproblem.offers[demand.first : demand.end]:
        if _state(subproblem, offer) != UNDECIDED:
            continue
        for consignment in subproblem.consignments[offer.first : offer.end]:
            if consignment.state == UNDECIDED:
                if consignment.seen != counts.visit:
                    consignment.seen, consignment.share = counts.visit, 0.0
                    choices += 1
                share = min(offer.units / missing, 1.0 - consignment.share)
                consignment.share += share
                consignment.cover += share
                consignment.extra += share * missing * (offer.price - best_price)
    return choices


@kernel
def _assess_line(subproblem: Subproblem, demand: Demand) -> tuple[float, float, int]:
    """The line's price from the consignments not banned, its price from the open ones, and the units those lack."""
    hoped = paid = margin = 0.0
    unhoped = missing = demand.quantity
    end = demand.first
    while end < demand.end and missing:
        offer = subproblem.offers[end]
        state = _state(subproblem, offer)
        if state != BANNED and unhoped:
            units = min(unhoped, offer.units)
            hoped, unhoped = hoped + units * offer.price, unhoped - units
        if state == OPEN:
            units = min(missing, offer.units)
            paid, missing, margin = paid + units * offer.price, missing - units, offer.price
        end += 1
    if unhoped:
        return np.inf, np.inf, missing
    if missing == 0 and paid > hoped:
        for offer in subproblem.offers[demand.first : end]:
            if _state(subproblem, offer) == UNDECIDED:
                for consignment in subproblem.consignments[offer.first : offer.end]:
                    consignment.gain += offer.units * (margin - offer.price)
    return hoped, paid, missing


@kernel
def _branch(subproblem: Subproblem, hardest: int) -> int:
    """The most promising consignment for the hardest uncovered line, or with none, the one that gains most."""
    choice, best = -1, 0.0
    if hardest < 0:
        for index in range(subproblem.counts[0].consignments):
            consignment = subproblem.consignments[index]
            if consignment.state == UNDECIDED and consignment.gain - consignment.fixed > best:
                choice, best = index, consignment.gain - consignment.fixed
        return choice
    demand, worth = subproblem.demands[hardest], np.inf  # of covering a line: what its cheapest consignment costs
    for offer in subproblem.offers[demand.first : demand.end]:
        for consignment in subproblem.consignments[offer.first : offer.end]:
            worth = min(worth, consignment.fixed if consignment.state == UNDECIDED else np.inf)
    for offer in subproblem.offers[demand.first : demand.end]:
        if _state(subproblem, offer) == UNDECIDED:
            for index in range(offer.first, offer.end):
                consignment = subproblem.consignments[index]
                score = consignment.cover * worth + consignment.gain - consignment.extra - 1.5 * consignment.fixed
                if consignment.state == UNDECIDED and (choice < 0 or score > best):
                    choice, best = index, score
    return choice


@kernel
def _assess(subproblem: Subproblem, max_parcels: int) -> tuple[float, float, int]:
    """A bound on every completion of the open consignments, their own price, and the one to decide next (or -1)."""
    counts = subproblem.counts[0]
    consignments = subproblem.consignments[1 : counts.consignments]
    fixed, opened = 0.0, 0
    for consignment in consignments:
        consignment.gain = consignment.cover = consignment.extra = 0.0
        if consignment.state == OPEN:
            fixed, opened = fixed + consignment.fixed, opened + 1
    hoped_total = paid_total = fixed
    uncovered, hardest, fewest = 0, -1, ANY
    for index in range(counts.demands):
        demand = subproblem.demands[index]
        hoped, paid, missing = _assess_line(subproblem, demand)
        if hoped == np.inf:
            return np.inf, np.inf, -1
        hoped_total += hoped
        paid_total += hoped if missing else paid
        if missing:
            uncovered += 1
            choices = _note_cover(subproblem, demand, missing, hoped / demand.quantity)
            if choices < fewest:
                hardest, fewest = index, choices

    least_fixed, least_net, most_cover, surplus, paying = np.inf, np.inf, 0.0, 0.0, 0
    for consignment in consignments:
        if consignment.state == UNDECIDED:
            least_fixed, most_cover = min(least_fixed, consignment.fixed), max(most_cover, consignment.cover)
            if consignment.gain > consignment.fixed:
                surplus, paying = surplus + consignment.gain - consignment.fixed, paying + 1
            elif consignment.cover > 0:
                least_net = min(least_net, consignment.fixed - consignment.gain)
    price = np.inf if uncovered else paid_total
    needed = int(np.ceil(uncovered / most_cover - 1e-9)) if uncovered else 1
    if opened + needed > max_parcels or not (uncovered or paying):
        return price, price, -1
    by_gains = paid_total - surplus + ((needed - paying) * least_net if needed > paying else 0.0)
    by_gains -= 1e-10 * (paid_total + surplus)  # the one place that subtracts, so the one where rounding could grow
    return min(price, max(hoped_total + needed * least_fixed, by_gains)), price, _branch(subproblem, hardest)


@kernel
def cheapest(
    subproblem: Subproblem, max_parcels: int, cutoff: float, max_nodes: int, meter: Meter
) -> tuple[float, float]:
    """Mark the best set of consignments found below `cutoff`. Returns its price (else `cutoff`), and a proven floor.

    No pattern costs less than the floor, even when `max_nodes` ends the search early.
    """
    consignments, counts = subproblem.consignments, subproblem.counts[0]
    best, floor, depth, nodes = cutoff, np.inf, 0, 0
    while True:
        bound, price, choice = _assess(subproblem, max_parcels)
        nodes += 1
        if price < best:
            best = price
            for consignment in consignments[: counts.consignments]:
                consignment.best = consignment.state == OPEN
        if choice >= 0 and bound < best:
            if nodes < max_nodes + depth:  # the first dive may always finish
                consignments[depth].branch, consignments[choice].state = choice, OPEN
                depth += 1
                continue
            floor = min(floor, bound)
        while depth and consignments[consignments[depth - 1].branch].state == BANNED:
            depth -= 1
            consignments[consignments[depth].branch].state = UNDECIDED
        if depth == 0:
            meter[0].work += 40 + (nodes + 3) * (counts.offers + counts.consignments)
            counts.cut_short = floor < best
            return best, min(best, floor)
        consignments[consignments[depth - 1].branch].state = BANNED


@kernel
def is_marked(subproblem: Subproblem, offer: Offer) -> bool:
    """Whether one of the consignments that `cheapest` chose can carry the offer."""
    marked = False
    for consignment in subproblem.consignments[offer.first : offer.end]:
        marked |= consignment.best
    return marked


@kernel
def fill(subproblem: Subproblem, share_lots: bool) -> bool:
    """Write the pattern of the marked consignments to `subproblem.picks`. Returns whether every line is served.

    With `share_lots` the order takes no more of a lot than it has, and uses other consignments if it must.
    """
    counts = subproblem.counts[0]
    counts.picks = 0
    for demand in subproblem.demands[: counts.demands]:
        missing = demand.quantity
        for anywhere in (False, True):
            for index in range(demand.first, demand.end):
                offer = subproblem.offers[index]
                if missing == 0 or offer.taken or not (anywhere or is_marked(subproblem, offer)):
                    continue
                units = min(missing, units_left(subproblem, index) if share_lots else offer.units)
                set_pick(subproblem.picks, counts.picks, demand.line, offer.lot, units)
                counts.picks, missing, offer.taken = counts.picks + 1, missing - units, True
                offer.chosen = units
        if missing:
            return False
    counts.picks = normalise(subproblem.picks[: counts.picks])
    return True
