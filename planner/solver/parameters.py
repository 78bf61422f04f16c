"""The search's tuned numbers. They decide how good a plan gets in a given time, never whether it or its bound is valid.

A cost "in parcels" is a multiple of what a typical parcel costs. Work is in ticks (runtime/meter.py). The values were
chosen on the snapshots of docs/benchmarks.md. Kernels read them when they are compiled.
"""

from typing import NamedTuple


class Objective(NamedTuple):
    change_cost: float = 0.005  # parcels for each changed order: enough to break ties, too little to cost a saving
    priced_change_cost: float = 1e-4  # the same under the cost objective, where real savings are that fine
    forbidden: float = 1000.0  # parcels on top of a pattern that breaks a rule: more than a chain can gain by it


class Nodes(NamedTuple):
    """The most nodes of branch and bound for one order's cheapest pattern."""

    chain: int = 60  # a good pattern is enough, and there are millions of searches
    placement: int = 500  # once for each order
    pricing: int = 2000  # what is left open weakens the bound
    large: int = 3  # in place of that for large baskets under a card, where more rounds are worth more
    deeper: int = 3  # times as many, each time that the bound on the money stalls,
    deepest: int = 200_000  # up to this
    exploring: int = 100  # in a round that proves nothing, where the search goes unit by unit
    steps: int = 16  # of the search unit by unit, that take as long as a node
    loaded: int = 24  # units with a choice of consignment, up to which that search places them;
    shifting: int = 10  # more are shifted, which counts as this many nodes
    divided: int = 6  # units, up to which that search tries every way to divide a line
    few: int = 10  # units: with more, a search that is cut short goes on by knapsacks.py
    partitioned: int = 14  # of one order, that are put in parcels by trying every set of them: about 3 ms
    sets: int = 1_000_000  # of units, times consignments: so fewer units where there are many warehouses
    before_partition: int = 30  # nodes: where the search needs more, that is the quicker way,
    after_partition: float = 0.1  # and leaves so little to gain that it goes on with only this share of its nodes
    partition_nodes: float = 0.4  # times 2.5 to the power of the units, over the offers: what a partition costs


class Heuristics(NamedTuple):
    holders_seen: int = 200  # of one lot, for one Order Swap
    likely: float = 0.3  # parcels for moving half of a double shipment, if the other half has free stock there
    possible: float = 0.1  # the same, if it has only stock that others hold
    exchange_arcs: int = 15_000  # in one network: many small SKUs share a call of the flow solver
    exchange_share: float = 1 / 40  # of the work, for SKU Exchange where prices follow
    flow_arcs: int = 100_000  # in one flow that places units anew
    largest_flow: int = 300_000_000  # ticks, for the one flow over all SKUs that full warehouses call for


class Chains(NamedTuple):
    holders_seen: int = 10  # of a lot, to choose whom to evict
    daily_draws: int = 15  # reservations for each site, to find a few that count against a daily limit
    least_eviction: float = 0.01  # parcels, to take a line's units from another order;
    eviction_range: float = 50.0  # drawn on a log scale up to this many times that, so that attempts differ
    violation_cost: float = 20.0  # parcels for a bad unit, in the half of the chains that steer by it
    slack: float = 0.5  # parcels by which the value may rise on the way;
    more_slack_chance: float = 0.3  # in this share of the chains, by one more
    least_length: int = 6  # orders in a chain;
    length_range: int = 25  # drawn up to this many more
    stay_cost: float = 0.01  # parcels, at most, for leaving today's lots
    changed_discount: float = 0.5  # an order that has changed is as easy to evict as one this many lines smaller
    wait_discount: float = 0.04  # likewise for each day that it can wait,
    most_wait: int = 10  # up to this many
    most_retreats: int = 20  # under daily limits, before a rounding is given up: each is a pass over all orders
    lot_patience: int = 6  # failed chains before an overdrawn lot is left to the next pass
    limit_patience: int = 50  # the same for each unit by which a limit is overdrawn
    allowances: tuple[float, ...] = (0.01, 0.025, 0.05, 0.05, 0.1, 0.25, 0.5, 1.05, 1.05, 3.05)  # parcels, by pass
    opening_passes: int = 2  # before the prices,
    opening_share: float = 0.08  # with this share of the work;
    only_passes: int = 50  # or this many where there is no time for prices


class Trading(NamedTuple):
    holders_seen: int = 64  # of one lot,
    holders_in_a_hurry: int = 8  # or this many once the time is up
    most_lines: int = 40  # a larger order takes too long to pack for each move
    most_traders: int = 40_000  # of one SKU
    most_lots: int = 500  # a SKU with more is left to the chains
    close: float = 1e-6  # parcels: a cycle that gains less is not looked for
    rewards: tuple[float, ...] = (
        0.1,
        0.25,
        0.5,
        1.05,
    )  # parcels for a unit of overdraft, before the chains get as much;
    last_reward: float = 100.0  # and when those have failed,
    last_passes: int = 8  # in up to this many passes, each of which moves one unit of an order


class Prices(NamedTuple):
    step: float = 0.2  # of the multipliers after each sweep; longer steps oscillate
    lot_stiffness: float = 0.7  # how fast excess raises a lot's price
    limit_stiffness: float = 0.3  # the same for a limit, which far more orders share
    daily_stiffness: float = 3.0  # for a daily limit, whose price must rise far before a parcel changes its day
    stiffer: float = 2.0  # on a limit that stays out of balance in one direction,
    softer: float = 0.6  # and on any other,
    most_stiffer: float = 64  # up to this factor in all
    near_full: float = 0.1  # a daily limit with no price and more than this share of room stays out of a round
    calm: int = 2  # sweeps after which an order whose mix stands still is visited only now and then
    sweeps: int = 30  # in a round of pricing
    brief_sweeps: int = 5  # for large baskets, whose pool is too thin at first for prices that fit it to be any good,
    brief_rounds: int = 70  # in this many rounds,
    carded_brief_rounds: int = 16  # or this many under a card, where a rounding follows
    round_ticks: int = 50  # for each line: a first guess at a round's work
    close: float = 1e-3  # parcels: a pattern that gains less is not looked for,
    close_for_proof: float = 1e-6  # or this, in a round that proves the bound
    kept_idle: int = 6  # unused patterns that an order keeps for the integer stages,
    near: float = 0.6  # if they are within this many parcels of its cheapest
    first_rounds: int = 8  # before the first rounding; a handful get close to the optimum
    last_round: float = 2.2  # under the cost objective, one of the first four takes this much with a hurried rounding
    hurried: float = 12.0  # and with time for fewer rounds than this, each has half of the sweeps
    first_proof: int = 2  # under the cost objective, the rounds from this one on prove a bound too
    proof_rounds: int = 60  # at most, for the first proof,
    proof_gain: float = 0.02  # which ends when two rounds each close less than this share of the gap,
    brief_gain: float = 0.003  # or this, if they are brief
    patience: int = 3  # later jobs in a row that leave the bound as it was


class Rounding(NamedTuple):
    rounds: int = 6  # of the first rounding, given the time
    later_rounds: tuple[int, int] = (4, 9)  # drawn from this range
    first_bias: float = 0.005  # parcels off an order's heaviest pattern, at most, in the first round;
    last_bias: float = 0.4  # and in the last
    later_biases: tuple[float, ...] = (0.2, 0.4, 1.0)  # drawn, so that each rounding fails in other places
    hurry: float = 3.0  # with less time left than for this many rounds of pricing, it ends on the patterns it has
    daily_margin: float = 0.5  # room that it leaves under a daily limit, in square roots of its capacity


class Negotiation(NamedTuple):
    premium: float = 0.4  # parcels for a typical line's units that are not free, at first; less takes more sweeps
    growth: float = 2.5  # in each sweep that leaves the lot overdrawn,
    most: float = 1000.0  # until a unit costs this many parcels
    discount: float = 0.3  # off a lot's price, in each sweep that leaves a typical line's units free
    share: float = 0.5  # of the work that is left
    trusts: tuple[float, ...] = (0.5, 0.0)  # of the prices, in the sweeps after the overdrafts have ended


class Knapsacks(NamedTuple):
    rounds: int = 40  # five times as many raise the floors by 0.1% of the postage
    first_step: float = 0.3  # of Polyak's, which aims at the best pattern's price and so is too long;
    last_step: float = 0.006  # it shrinks to this
    memory: float = 0.7  # how much of its direction a step keeps, against zigzags
    sets: int = 4  # of the most used consignments, that are then loaded,
    least_use: float = 0.03  # as long as the last was used this often beside the first


class Exact(NamedTuple):
    """CP-SAT. A cell is a pair of a line and a lot."""

    most_cells: int = 15_000  # beyond that it does not get through the first relaxation
    most_patterns: int = 20_000  # in a model that lists them all: about a second to build
    patterns: float = 2000.0  # in the first neighbourhood;
    pattern_range: tuple[int, int] = (200, 8000)  # later ones stay in this range,
    grow: float = 1.05  # and grow after an easy solve,
    shrink: float = 0.8  # or shrink
    neighbours: int = 5  # holders and bidders that each lot brings into a neighbourhood
    cluster_sizes: tuple[int, ...] = (6, 25, 70, 200)  # orders, in each pass over where the bound falls short
    cluster_batch: int = 250  # orders in one job
    cluster_cells: int = 8000  # in one cluster
    cover_slices: int = 8  # of work, in the first try at an order whose own search was cut short


class Annealing(NamedTuple):
    warm: float = 0.16  # temperatures, in parcels: at first a parcel more is taken about once in 500 tries,
    cold: float = 0.05  # and at the end never
    steps: int = 40  # from one to the other
    first_weight: float = 0.5  # parcels for a SKU that is short;
    least_weight: float = 0.3  # it decays to this while the SKU is not
    growth: float = 0.03  # of that weight in a round, for a run of 1,000 ticks a line;
    growth_power: float = 0.6  # a longer run grows it more gently, by this power,
    growth_range: tuple[float, float] = (0.0015, 0.1)  # within this range
    focus: float = 0.4  # the share of moves that try to end a shortfall
    stocked_chance: float = 0.6  # that such a move aims at a lot with free units,
    swap_chance: float = 0.7  # and that it also closes a parcel
    opens: float = 0.15  # a random move closes a parcel. Above this draw it also opens one,
    closes_two: float = 0.6  # above this it closes a second,
    opens_two: float = 0.9  # and above this it opens a second
    first_ticks: float = 1500.0  # for each line, in the first run; each run is three times as long as the last
    least_ticks: int = 300  # for each line: a shorter run never gets cold


class Schedule(NamedTuple):
    tiny: int = 300  # lines: the exact model comes first, and also finds the fewest orders to change
    small: int = 10_000  # lines: up to here CP-SAT can still close a gap among large baskets
    huge: int = 1_000_000  # lines: the last hair of the bound is not worth a copy of the relaxation
    large_basket: int = 8  # lines in the average split order, from which the search over parcels goes first
    wide_gap: float = 0.03  # of the most that can be saved: above it annealing pays, and below it lifting does
    useless_gap: float = 0.5  # beyond it, a bound on the money is not shown
    overpaying: float = 0.02  # parcels above its cheapest pattern, from which an order is worth a try
    memory: float = 0.8  # how much of a job kind's record survives each slice of its work
    least_share: float = 0.12  # of the best kind's work, for one that gains nothing
    overhead: int = 4  # ticks for each line, to prepare and finish a job
    patience: int = 4  # without a gain, the search ends at this many times the work so far,
    patience_per_line: int = 30_000  # plus these ticks, which keep a large snapshot going to its limit
    negligible_gap: float = 0.002  # within it, the search ends once neither plan nor bound has gained a parcel
    negligible_patience: tuple[float, float] = (1.3, 3.5)  # by so many times the work so far: at no gap, and at that


class Changes(NamedTuple):
    small: tuple[int, ...] = (1, 2, 3, 4, 6, 10, 10)  # the most orders in a group, round by round
    large: tuple[int, ...] = (16, 30, 10, 100, 10, 1000)  # then these; small ones come free after each large round
    overtime: int = 20_000_000  # ticks for finding groups, even if the time is up; what is left is one change
    round_ticks: int = 40  # for each order of the queue: with less work left, a round of untangling is not begun
    returns: int = 10  # tries to send back an order that only makes way: about 2% fewer orders change than with one
    partners_seen: int = 12  # to choose the next order of a group
    tries: tuple[int, ...] = (4, 8, 12, 12, 20, 20, 40, 40)  # for each gaining order left, by round of untangling
    untangled: int = 10  # the most orders in a change that untangling makes,
    longest: int = 40  # or this many, if a cap allows them
    own_pattern_chance: float = 0.3  # that such a change starts from an order's cheapest pattern, not the plan's
    # Under a cap on their size, in turn: the parcels that the plan may lose for a change, and the share of the work
    # left. In the last turn the plan is no longer kept, and any change that gains is taken.
    concessions: tuple[tuple[float, float], ...] = ((0.1, 0.2), (1.1, 0.85), (float("inf"), 1.0))
    capped_tries: int = 4  # for each order, in a round of such a turn
    capped_patience: int = 8  # rounds in a row that find nothing, after which a turn ends


class Ties(NamedTuple):
    """Between plans that save as many parcels. Amounts are in what a typical parcel pays the carrier."""

    fine: float = 1e-5  # parcels, for that amount
    most: float = 0.25  # of the objective's unit, that one order's tie-break can add; `fine` is lowered for that
    miles: float = 3000.0  # add as much to a parcel's postage, where there is no card; as in US ground rates
    priority: float = 1e-4  # for a parcel from the last warehouse in rank: less than a cent
    change_cost: float = 0.25  # for each changed order: at 1, a tenth less is saved for 5% fewer orders
    concession: float = 0.05  # that the plan may lose, for a tangle to come apart
    share: float = 0.6  # of the work that is kept for listing the changes
    least_gain: float = 1e-4  # for each changed order, below which a pass is idle
    idle_chains: int = 2000  # it ends after so many in a row,
    idle_passes: tuple[int, int] = (2, 40)  # in this range of passes


class Salvage(NamedTuple):
    good_enough: float = 0.002  # the gap at which it stops: a user is waiting
    kept_enough: float = 0.99  # of the approved saving, at which it stops too: the last 1% takes most of the time
    annealing_share: float = 0.6  # of the work, for the search over parcels where baskets are large;
    annealing_ticks: int = 50_000  # for each line, at most
    warm: float = 0.1  # its first temperature: the approved parcels are a good start, which more heat would lose


class LookAhead(NamedTuple):
    """Chosen on simulated shops that ran for 20 days (docs/look-ahead.md)."""

    queues: float = 6.0  # the demand that free stock is kept for, in queues of today's size
    most_discount: float = 0.8  # of a line, off each SKU's count in the sample
    still_there: float = 0.7  # the chance that another warehouse still has a SKU when a basket comes
    later_lots: float = 0.5  # how much a unit that arrives later relieves a shelf
    lost: float = 0.25  # parcels for each basket that misses its shelf: later plans mend the others
    sample_cells: int = 400_000  # pairs of a line and a warehouse that show which warehouses baskets want
    line_cost: float = 0.002  # parcels, so that a line moves only for a gain
    passes: tuple[float, ...] = (4.0, 1.0)  # times the threshold: the best moves get the free stock first


OBJECTIVE, NODES, HEURISTICS, CHAINS, PRICES = Objective(), Nodes(), Heuristics(), Chains(), Prices()
ROUNDING, EXACT, ANNEALING, SCHEDULE, CHANGES = Rounding(), Exact(), Annealing(), Schedule(), Changes()
TRADING, TIES, SALVAGE, LOOK_AHEAD = Trading(), Ties(), Salvage(), LookAhead()
NEGOTIATION, KNAPSACKS = Negotiation(), Knapsacks()
