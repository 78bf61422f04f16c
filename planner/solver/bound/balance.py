"""Solves the pool's linear programme by the method of multipliers.

Each order in turn shifts weight from its dearest pattern to its cheapest, at prices that rise with the load on each
row. After a sweep, the rows' own prices take a step that way. An order sees at once what the orders before it did, so
they do not all rush to the same lot.
"""

from planner.solver.bound.master import Master
from planner.solver.parameters import PRICES
from planner.solver.runtime.jit import Indices, entry, kernel
from planner.solver.runtime.meter import Meter, below, running

# Early and late orders favour different sites, so a sweep takes blocks of them in a scattered order.
BLOCK = 64
PRIMES = (15_485_863, 32_452_843, 49_979_687, 67_867_967, 86_028_121, 104_395_301, 122_949_823)


@kernel
def _charge(master: Master, index: int, rounding_bias: float) -> float:
    choice = master.choices[index]
    charge = choice.cost - rounding_bias * choice.weight
    for at in range(choice.first, choice.end):
        row = master.rows[master.uses[at].row]
        charge += master.uses[at].quantity * max(0.0, row.price + row.stiffness * row.excess)
    return charge


@kernel
def _note_shift(master: Master, source: int, target: int, touched: Indices) -> int:
    """Set each row's `shift` to what moving the whole order would add to it, and list the rows where it is not 0."""
    for index, sign in ((source, -1.0), (target, 1.0)):
        for use in master.uses[master.choices[index].first : master.choices[index].end]:
            master.rows[use.row].shift += sign * use.quantity
    count = 0
    for index in (source, target):
        for use in master.uses[master.choices[index].first : master.choices[index].end]:
            row = master.rows[use.row]
            if row.shift != 0 and not row.listed:
                touched[count], row.listed = use.row, True
                count += 1
    return count


@kernel
def _shift(master: Master, source: int, target: int, gap: float, rounding_bias: float, touched: Indices) -> None:
    """Move weight until the two choices cost the same, by false position. `gap` is how much they differ now."""
    count = _note_shift(master, source, target, touched)
    low, low_slope, high, high_slope = 0.0, -gap, master.choices[source].weight, 0.0
    weight = high
    for attempt in range(5):
        slope = -gap - 2 * rounding_bias * weight
        for index in touched[:count]:
            row = master.rows[index]
            price = row.price + row.stiffness * row.excess
            slope += row.shift * (max(0.0, price + row.stiffness * row.shift * weight) - max(0.0, price))
        if (attempt == 0 and slope <= 0) or abs(slope) < 0.02 * gap:
            break
        if slope > 0:
            high, high_slope, low_slope = weight, slope, low_slope * (0.5 if attempt else 1.0)
        else:
            low, low_slope, high_slope = weight, slope, high_slope * 0.5
        weight = low + (high - low) * low_slope / (low_slope - high_slope)
    master.choices[source].weight -= weight
    master.choices[target].weight += weight
    for index in touched[:count]:
        row = master.rows[index]
        row.excess, row.shift, row.listed = row.excess + row.shift * weight, 0.0, False


@entry
def balance(
    master: Master, sweeps: int, rounding_bias: float, tolerance: float, touched: Indices, meter: Meter
) -> None:
    """`rounding_bias` is a discount per unit of a pattern's weight, which drives each mix to one pattern."""
    choosers, rows = master.choosers[: master.sizes[0].choosers], master.rows[: master.sizes[0].rows]
    blocks = (len(choosers) + BLOCK - 1) // BLOCK
    for sweep in range(sweeps):
        if not running(meter):
            return
        work = len(rows) + len(choosers)
        stride = PRIMES[below(meter, len(PRIMES))]
        for position in range(blocks * BLOCK):
            block = (position // BLOCK * stride + sweep) % blocks
            if block * BLOCK + position % BLOCK >= len(choosers):
                continue
            chooser = choosers[block * BLOCK + position % BLOCK]
            if chooser.calm >= PRICES.calm and (sweep + block) % 4:
                continue
            source = target = -1
            dearest = cheapest = 0.0
            for index in range(chooser.first, chooser.end):
                charge = _charge(master, index, rounding_bias)
                if target < 0 or charge < cheapest:
                    target, cheapest = index, charge
                if master.choices[index].weight > 0 and (source < 0 or charge > dearest):
                    source, dearest = index, charge
            work += 5 + master.choices[chooser.end - 1].end - master.choices[chooser.first].first
            chooser.calm += 1
            if dearest - cheapest > tolerance:
                _shift(master, source, target, dearest - cheapest, rounding_bias, touched)
                work += 20 + 6 * (master.choices[source].end - master.choices[source].first)
                chooser.calm = 0
        for row in rows:
            row.price = max(0.0, row.price + PRICES.step * row.stiffness * row.excess)
        meter[0].work += work // 2
