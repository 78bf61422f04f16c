"""The working arrays of the search in thorough.py."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.problem import Problem
from planner.solver.runtime.jit import Floats, record

OPTION = record(  # an offer in one of the consignments that can carry it
    price="f8",  # of a unit
    weight="f8",  # of a unit, up to that of a full parcel
    rate="f8",  # its price, and its weight at the consignment's slope
    units="i8",
    taken="i8",
    offer="i4",
    consignment="i4",
)
ROW = record(  # a line
    quantity="i8",
    left="i8",  # units that no option has taken
    rank="f8",  # rows are sorted by it
    dual="f8",  # what a unit pays in a bound
    unloaded="f8",  # in knapsacks.py: its units that no consignment takes; negative if they take too many,
    direction="f8",  # and that, smoothed over the last rounds
    price="f8",  # of its cheapest option
    rest_price="f8",  # the least that the later rows pay by their prices,
    rest_rate="f8",  # and by their rates
    first="i4",  # its options, sorted by rate
    end="i4",
    at="i4",  # the option that took its last unit
)
LOAD = record(  # what a consignment costs by its weight
    least="f8",  # that it can weigh,
    most="f8",
    weight="f8",  # and that it does, in the pattern at hand,
    cost="f8",  # where it costs at least this
    whole="f8",  # up to this weight it is one parcel
    limit="f8",  # of a parcel
    best_rate="f8",  # by weight, of any parcel
    intercept="f8",  # with the slope, a straight line that its cost is never below
    slope="f8",
    slack="f8",  # of its fixed cost, what the rows' duals leave unpaid
    bound="f8",  # on the sets that it would be added to
    cover="f8",  # the rows without a consignment that it could serve
    units="i8",  # scratch, with `row`
    row="i4",
    zone="i4",
    days="i4",  # the most by which its service may be slower
    depth="i4",  # of the node that opened it, or 1 more than that of the node that banned it
    first="i4",  # its steps
    end="i4",
    opened="i4",  # in knapsacks.py: how often it was, with later rounds counting more;
    first_item="i4",  # what it could carry,
    end_item="i4",
    first_size="i4",  # and the sizes that it could have,
    end_size="i4",
    period="f8",  # which repeat after this weight, if it may be several parcels,
    period_rate="f8",  # at this cost by weight
    waits="?",  # it has a node
)
STEP = record(weight="f8", cost="f8")  # of a card: both rise
ITEM = record(  # an option, as its consignment sees it
    worth="f8",  # what it earns, by weight
    units="i8",
    usable="i8",  # of those, what better items leave of its lot
    option="i4",
    row="i4",
)
NODE = record(bound="f8", rank="f8", consignment="i4", depth="i4")  # waits to open that consignment
SHIFT = record(units="i8", source="i4", target="i4")  # from one option to another
PROGRESS = record(
    best="f8",  # the price to beat
    floor="f8",  # the least bound of all that was passed over
    close="f8",  # a bound this near the best is not worth a search
    steps="i8",  # left to take
    grace="i8",  # more of them, for as long as there is no price to beat
    waiting="i4",  # nodes
    heavy="?",  # some consignment may be several parcels
    bound_lines="?",  # some line must stay whole, or with its kit
    windows="?",
)

Option = Annotated[Any, OPTION, 0]
Options = Annotated[Any, OPTION, 1]
Row = Annotated[Any, ROW, 0]
Rows = Annotated[Any, ROW, 1]
Load = Annotated[Any, LOAD, 0]

CONSIGNMENTS_AN_OFFER = 8  # on average, that there is room for. An order with more gets the plain search.
MOST_SHIFTS = 128  # in one try
GRID = 140  # parts of a full parcel, to which weights are rounded up: its divisors suit cards up to 20, 35 or 70


class Table(NamedTuple):
    """The last element of each is scratch."""

    rows: Rows
    options: Options


class Workspace(NamedTuple):
    every: Table
    opened: Table  # the options of the open consignments
    loads: Annotated[Any, LOAD, 1]  # by consignment
    steps: Annotated[Any, STEP, 1]
    nodes: Annotated[Any, NODE, 1]
    shifts: Annotated[Any, SHIFT, 1]
    items: Annotated[Any, ITEM, 1]
    sizes: Annotated[Any, STEP, 1]
    excess: Floats  # scratch, by part of a parcel
    progress: Annotated[Any, PROGRESS, 1]


def new_workspace(problem: Problem, lines: int, offers: int) -> Workspace:
    """For orders of up to so many lines and offers. Pages that are never written take no memory."""
    offers *= bool(problem.settings["nonlinear"][0])
    bands = int((problem.lanes["end_band"] - problem.lanes["first_band"]).max(initial=0)) if offers else 0
    size = CONSIGNMENTS_AN_OFFER * offers + 1
    every, opened = (Table(np.empty(lines + 1, ROW), np.empty(size, OPTION)) for _ in range(2))
    arrays = np.empty(offers, LOAD), np.empty(offers * (bands + 1), STEP), np.empty(4 * size, NODE)
    knapsacks = np.empty(size, ITEM), np.empty(offers * max(GRID, bands + 1), STEP), np.empty(GRID)
    return Workspace(every, opened, *arrays, np.empty(MOST_SHIFTS, SHIFT), *knapsacks, np.zeros(1, PROGRESS))
