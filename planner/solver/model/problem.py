"""The problem as arrays, and the rules that say which lot may serve which line.

Days are ordinals, and day 0 is "on hand" or "at once". Costs are whole numbers held in floats: a parcel costs 1
when shipments are minimised. Violation is what a repair removes: `BAD_UNIT` for each late, short or closed-site unit,
plus 1 for each day that a unit is late.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.runtime.jit import Floats, Indices, kernel, record

BAD_UNIT = 1 << 20
NO_LIMIT = 1 << 60  # units
ANY = 1 << 30  # above every day, and every count of parcels or orders

ORDER = record(
    first_line="i4",
    first_pick="i4",  # in `Problem.current`
    parcels="i4",  # today, those that ship alone apart
    max_parcels="i4",  # that the search may give it; a repair can raise this,
    most_parcels="i4",  # but not beyond this
    frozen="?",  # the search leaves it alone; the bound does not
    may_violate="?",  # one of its lines may violate a rule
    repaired="?",  # today's pattern has a violation that the plan may not
    cost="f8",  # today, by the promised dates
)
LINE = record(
    quantity="i8",
    weight="f8",
    order="i4",
    sku="i4",
    zone="i4",
    due="i4",  # the last day to leave, shipping window included
    promised="i4",
    timing="i4",  # its row of `Problem.timings`
    home="i4",  # a site that takes nothing new but may keep this line, or -1
    own="i4",  # a private lot that it may stay on, or -1
    days_late="i4",  # today; no unit may be later than this
    late_day="i4",  # today's last day, which may be after `due` if its site is shut until then
    may_violate="?",
    ships_alone="?",
    expelled="?",  # a repair should move it away from `home`
)
DETAIL = record(  # of a line
    weight="i8",  # of a unit, exactly
    volume="i8",
    address="i4",  # within its order, only lines of one address share a parcel
    whole="i4",  # the lines of one number must be at one site; -1 for none
    kit="i4",  # the lines of one number may be in so many parcels; -1 for none
    kit_parcels="i4",
    member="i4",  # if its order is several of one recipient: which of those it is in, from 1,
    member_parcels="i4",  # the most shared parcels that this one may have by itself,
    guarded="?",  # and whether merging must not spread it over more
)
LOT = record(
    capacity="i8",
    cost="f8",  # of sending a unit, above that of its SKU's cheapest lot
    short="i8",  # this much of the capacity is reserved but does not exist
    sku="i4",
    site="i4",
    arrives="i4",
    limit="i2",  # the row of `Problem.limits` that its units count against
    private="?",  # only the lines that are on it today may use it
    closed="?",
)
LANE = record(
    fixed="f8",  # with a rate card, its least cost
    rate="f8",
    handling="f8",  # on top of a band's cost, so that sites can share a card
    sure_weight="i8",  # the most that the card carries however little time there is
    sure_volume="i8",
    pace="i4",  # its column of `Problem.timings`
    first_band="i4",  # its rate card, from cheap to dear
    end_band="i4",
    open="?",
)
BAND = record(cost="f8", weight="i8", volume="i8", slower="i4")  # `slower`: the carrier's days beyond its lane's
TIMING = record(  # of a line on a lane
    slower="i4",  # days by which it must leave sooner than today; below 0 where it may leave later
    ready="i4",  # it cannot leave before this day, whatever its lot
)
# A resource that many lots share. Each site has one for all its units, mostly NO_LIMIT. After those come the daily
# ones, by site and `first`: for the units or parcels that arrive from day `first` on and must leave by day `last`.
LIMIT = record(capacity="i8", site="i4", first="i4", last="i4", parcels="?")
SITE = record(
    max_weight="i8",
    calendar="i4",  # a row of `days`, or -1
    week="i4",  # a row of `carrier_days`, or -1 if its carrier works every day
    first_limit="i4",
    end_limit="i4",
)
DAY = record(before="i4", after="i4")  # the last open day until then, and the first from then on
WORKDAYS = record(so_far="i4")  # on which a carrier works, from today until then
PICK = record(line="i4", lot="i4", quantity="i8")
SETTINGS = record(
    today="i4",
    max_offers="i4",  # the most (line, lot) pairs in one order
    max_picks="i8",  # in any assignment
    max_change_size="i8",  # orders
    scale="f8",  # what a typical parcel costs
    fine="f8",  # the same, or where ties are broken, what its postage adds (ties.py)
    change_cost="f8",  # per changed order
    min_saving="f8",  # per changed order
    priced="?",  # costs differ between lanes
    breaks_ties="?",
    capped="?",  # some limit has a capacity
    no_new_splits="?",
    detailed="?",  # patterns are packed by packing.py
    calendars="?",  # some site has one
    daily="?",  # there are daily limits
    weighs="?",  # there are weight limits or rate cards
    nonlinear="?",  # either of those two, whole lines, kits or members: the paper's model is only a relaxation
)

Line = Annotated[Any, LINE, 0]
Lot = Annotated[Any, LOT, 0]
Lane = Annotated[Any, LANE, 0]
Limit = Annotated[Any, LIMIT, 0]
Picks = Annotated[Any, PICK, 1]


class Problem(NamedTuple):
    orders: Annotated[Any, ORDER, 1]  # with one more record, where the last order ends
    lines: Annotated[Any, LINE, 1]  # sorted by order, SKU and date
    lots: Annotated[Any, LOT, 1]  # sorted by SKU, site and arrival
    first_lot: Indices  # of each SKU, and where the last one ends
    lanes: Annotated[Any, LANE, 2]  # by zone and site
    limits: Annotated[Any, LIMIT, 1]
    current: Picks  # sorted by line and lot
    settings: Annotated[Any, SETTINGS, 1]
    timings: Annotated[Any, TIMING, 2]
    details: Annotated[Any, DETAIL, 1]  # by line, if the problem is detailed
    sites: Annotated[Any, SITE, 1]
    days: Annotated[Any, DAY, 2]  # by calendar, and day from today
    carrier_days: Annotated[Any, WORKDAYS, 2]  # by week, and day from today
    bands: Annotated[Any, BAND, 1]


def typical_quantities(problem: Problem) -> Floats:
    """By SKU, the geometric mean of its lines' quantities."""
    skus, sku = len(problem.first_lot) - 1, problem.lines["sku"]
    logs = np.bincount(sku, np.log(problem.lines["quantity"]), skus)
    return np.exp(logs / np.maximum(np.bincount(sku, minlength=skus), 1))


@kernel
def limit_resource(problem: Problem, lot: int) -> int:
    """Prices and overdrafts are by resource: the lots, and then the limits."""
    return len(problem.lots) + problem.lots[lot].limit


@kernel
def is_capped(problem: Problem, lot: int) -> bool:
    """Whether its limit has a capacity."""
    return problem.settings[0].capped and problem.limits[problem.lots[lot].limit].capacity < NO_LIMIT


@kernel
def shares_sku(problem: Problem, index: int) -> bool:
    """Whether the line's order has another line of the same SKU."""
    line, shares = problem.lines[index], -1
    for other in problem.lines[max(0, index - 1) : index + 2]:
        shares += other.order == line.order and other.sku == line.sku
    return shares > 0


@kernel
def days_slower(problem: Problem, line: Line, lot: Lot) -> int:
    return problem.timings[line.timing, problem.lanes[line.zone, lot.site].pace].slower


@kernel
def ready_day(problem: Problem, line: Line, lot: Lot) -> int:
    """From which a unit of this lot is there for this line."""
    return max(lot.arrives, problem.timings[line.timing, problem.lanes[line.zone, lot.site].pace].ready)


@kernel
def first_day(problem: Problem, site: int, arrives: int) -> int:
    """The first on which units can leave."""
    today, calendar = problem.settings[0].today, problem.sites[site].calendar
    return max(arrives, today) if calendar < 0 else problem.days[calendar, max(0, arrives - today)].after


@kernel
def leave_day(problem: Problem, site: int, arrives: int, due: int) -> int:
    """The last on which units can leave in time. Those that cannot be in time leave as soon as they can."""
    calendar = problem.sites[site].calendar
    if calendar < 0:
        return max(due, arrives)
    last_open = problem.days[calendar, max(0, due - problem.settings[0].today)].before
    return max(last_open, first_day(problem, site, arrives))


@kernel
def last_day(problem: Problem, line: Line, lot: Lot) -> int:
    """The last day on which a unit of this lot may leave for this line. A late unit leaves when it arrives."""
    due = line.due - days_slower(problem, line, lot)
    if problem.settings[0].calendars:
        return leave_day(problem, lot.site, ready_day(problem, line, lot), due)
    return max(due, lot.arrives)


@kernel
def may_serve(problem: Problem, line: Line, index: int) -> bool:
    lot = problem.lots[index]
    if (lot.private and index != line.own) or (lot.closed and not line.may_violate):
        return False
    if not problem.lanes[line.zone, lot.site].open and (lot.site != line.home or line.expelled > line.may_violate):
        return False
    timing = problem.timings[line.timing, problem.lanes[line.zone, lot.site].pace]
    slower = timing.slower
    if timing.ready > line.due - slower:
        return False
    if problem.settings[0].calendars and problem.sites[lot.site].calendar >= 0:
        excused = line.late_day if line.due - slower >= line.promised else 0
        if last_day(problem, line, lot) > max(line.due - slower, problem.settings[0].today, excused):
            return False
    if slower:
        return max(lot.arrives, problem.settings[0].today) <= line.due - slower
    return lot.arrives <= line.due + (line.days_late if line.may_violate else 0)


@kernel
def unit_cost(problem: Problem, line: Line, lot: Lot) -> float:
    """What one unit adds to the fixed cost of the order's shared parcels."""
    lane = problem.lanes[line.zone, lot.site]
    return lane.rate * line.weight + lot.cost + (lane.fixed if line.ships_alone else 0.0)


@kernel
def unit_violation(problem: Problem, line: Line, lot: Lot) -> int:
    """Shortage is not in it: that belongs to the lot, whichever lines hold it."""
    late = lot.arrives - line.due + days_slower(problem, line, lot)
    barred = lot.closed or (line.expelled and lot.site == line.home)
    return (BAD_UNIT + late if late > 0 else 0) + BAD_UNIT * barred
