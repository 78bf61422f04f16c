"""One world under one policy, hour by hour, with the real solve and apply."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import count
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.choices import Assign
from planner.execution.apply import apply_plan
from planner.options import Options
from planner.pipeline.plan import Plan
from planner.pipeline.solve import solve
from planner.plan.measure.merges import list_merges
from planner.simulation.generate import TODAY
from planner.simulation.shop.assigning import Assigner
from planner.simulation.shop.ledger import Ledger, Lot, snapshot_of
from planner.simulation.shop.world import World

SALVAGE_SECONDS = 2.0
HINDSIGHT_WORK = 5.0  # enough for the bound to settle on 20,000 orders


class Policy(NamedTuple):
    assign: Assign
    every: int | None = None  # hours between plans
    delay: int = 0  # hours from a plan's snapshot until it is applied
    wait: int | None = None  # hours until an order is picked, if its promise allows; None for a random time


@dataclass
class Outcome:
    parcels: int = 0
    cost: float | None = None
    late_orders: int = 0  # left after the day that was asked for
    orders_moved: int = 0  # an order counts each time
    parcels_merged_away: int = 0  # that the orders which shared parcels would have needed more
    plans: int = 0
    ship_days: dict[int, int] = field(default_factory=dict)  # by order: its promise, or a later day on which it left


class Shop:
    def __init__(self, world: World, policy: Policy, options: Options) -> None:
        self.world, self._policy, self._options = world, policy, options
        self.ledger = Ledger(world)
        self._assigner, self._placed = Assigner(self.ledger, policy.assign), 0
        self._picks: dict[int, list[int]] = defaultdict(list)  # orders by hour
        self._waiting: tuple[int, Plan] | None = None
        self._partners: dict[int, set[int]] = {}  # by order: those that the last plan packs with it
        self.outcome = Outcome()

    def run(self, each_day: Callable[[int], None] = lambda _: None) -> Outcome:
        """Until the last order has left."""
        every = self._policy.every
        for hour in count():
            if hour and hour % 24 == 0:
                self.ledger.receive(hour // 24)
                each_day(hour // 24)
            self._take_orders(hour)
            self._pick(hour)
            if not self.ledger.queue and self._placed == len(self.world.orders):
                break
            if every and hour % every == every // 2 and self.ledger.queue and not self._waiting:
                plan = solve(self.ledger.export(), self._options, today=TODAY + timedelta(hour // 24))
                self._waiting, self.outcome.plans = (hour + self._policy.delay, plan), self.outcome.plans + 1
            if self._waiting and self._waiting[0] <= hour:
                self._apply(self._waiting[1], hour)
                self._waiting = None
        self.outcome.cost = self.ledger.postage()
        return self.outcome

    def _take_orders(self, hour: int) -> None:
        orders = self.world.orders
        while self._placed < len(orders) and (order := orders[self._placed]).hour <= hour:
            for (item, units), site in zip(order.lines.items(), order.refills, strict=True):
                self.ledger.order_stock((item, site, hour // 24 + self.world.lead_days), units)
            self._assigner.assign(self._placed)
            wait = self._policy.wait
            picked = order.picked if wait is None else min(order.hour + wait, _last_hour(order.due))
            self._picks[picked].append(self._placed)
            self._placed += 1

    def _pick(self, hour: int) -> None:
        """An order leaves whole, a parcel from each of its warehouses, and takes along those that it merges with.

        It waits for its own stock, and for theirs as long as its promise allows.
        """
        queue = self.ledger.queue
        for number in self._picks.pop(hour, ()):
            if number not in queue:  # its date was brought forward, or it left with another
                continue
            party = sorted(own for own in self._partners.get(number, {number}) if own in queue)
            ready = [own for own in party if not any(day for _, _, day in queue[own])]
            if number not in ready or (ready != party and hour < _last_hour(self.ledger.promises[number])):
                self._picks[hour + 1].append(number)
            else:
                self._ship(ready, hour // 24)

    def _ship(self, orders: list[int], day: int) -> None:
        outcome, promises = self.outcome, self.ledger.promises
        sites = [site for number in orders for site in {lot[1] for lot in self.ledger.ship(number, orders[0])}]
        outcome.parcels += len(set(sites))
        outcome.parcels_merged_away += len(sites) - len(set(sites))
        for number in orders:
            outcome.late_orders += day > min(self.world.orders[number].due, promises[number])
            outcome.ship_days[number] = max(promises[number], day)

    def _apply(self, plan: Plan, hour: int) -> None:
        """Every change is approved. After a delay, they are checked against the queue as it is then, with salvage."""
        self._partners = {}
        if plan.changes.is_empty() or not self.ledger.queue:
            return
        approved, today = plan.changes["change_id"].to_list(), TODAY + timedelta(hour // 24)
        if self._policy.delay:
            fresh = self.ledger.export()
            applied = apply_plan(plan, fresh, today, approved=approved, salvaging=True, time_limit=SALVAGE_SECONDS)
        else:
            applied = apply_plan(plan, approved=approved)
        self.ledger.make(applied.moves)
        for number in applied.moves.drop_nulls("new_ship_by")["order_id"].cast(int).unique().sort():
            self._picks[max(_last_hour(self.ledger.promises[number]), hour + 1)].append(number)
        merges = list_merges(applied.columns, applied.moves) if self._options.merge_recipients else None
        for merge in () if merges is None else merges.partition_by("merge_id"):
            party = set().union(*(self._partners.get(own, {own}) for own in merge["order_id"].cast(int)))
            self._partners |= dict.fromkeys(party, party)
        moved = applied.moves.filter(
            pl.col("from_lot").ne_missing(pl.col("to_lot")) | pl.col("new_ship_by").is_not_null()
        )
        self.outcome.orders_moved += moved["order"].n_unique()


def _last_hour(day: int) -> int:
    return (day + 1) * 24 - 1


def fewest_parcels(world: World, ship_days: dict[int, int], *, merging: bool = False) -> int:
    """Proven: no plan that knew every order and delivery in advance could keep these days with fewer.

    With `merging`, all of a recipient's orders count as one.
    """
    opening = world.network.opening
    lots = Counter[Lot]({(item, site, 0): opening.item(item, site) for item, site in np.argwhere(opening).tolist()})
    lines: list[tuple[int, ...]] = []
    for number, order in enumerate(world.orders):
        for (item, units), site in zip(order.lines.items(), order.refills, strict=True):
            day = order.hour // 24 + world.lead_days
            while slip := world.slip(site, day):
                day += slip
            lots[item, site, day] += units
            lines.append((world.recipients.item(number) if merging else number, ship_days[number], item, -1, 0, units))
    limited = bool(np.isinf(world.network.distances).any())  # else the lanes do not bear on the count
    snapshot = snapshot_of(world, lines, [(*lot, units) for lot, units in lots.items()], priced=limited)
    return solve(snapshot, work_limit=HINDSIGHT_WORK, workers=1, gap=0.005).summary.lower_bound
