"""The paper's model (section 2) for some orders, with every other order where it is.

A Boolean opens each parcel, and an integer counts the units that a line takes from a lot. Only the dates on which a
parcel could usefully leave get a variable, so the model is small and still admits every plan.
"""

import math
from collections import defaultdict

import numpy as np

from planner.solver.assignment import Assignment, picks_of
from planner.solver.cpsat.program import INFINITY, Answer, Program
from planner.solver.jit import Indices, entry
from planner.solver.offers import ALONE, Market, add_offer, add_want, clear, list_parcels, new_market
from planner.solver.pattern import pack, parcel_buffer, todays_pattern
from planner.solver.prices.relaxation import Proof
from planner.solver.problem import BAD_UNIT, NO_LIMIT, PICK, Picks, Problem, may_serve, unit_cost

Terms = list[tuple[int, int]]  # variable and weight


@entry
def _list_options(problem: Problem, market: Market, order: int, parcel: Indices) -> float:
    """Fill the market with all that may serve the order. Returns what waiting alone would save."""
    clear(market)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line = problem.lines[index]
        add_want(market, index, line.quantity)
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            if problem.lots[lot].capacity and may_serve(problem, line, lot):
                add_offer(problem, market, lot, problem.lots[lot].capacity, unit_cost(problem, line, problem.lots[lot]))
    list_parcels(problem, market)
    return problem.orders[order].cost - pack(problem, todays_pattern(problem, order), parcel, True)[0]


class ExactModel:
    """Minimises cost and, with `count_changes`, then orders changed, with no more harm than now.

    `alone` gives these orders all the stock and allows any harm. Its answer may not fit, but bounds them in every plan.
    With `rent_free`, they also pay the proof's price, rounded down, for every lot but those.
    """

    def __init__(
        self,
        problem: Problem,
        assignment: Assignment,
        orders: Indices,
        proof: Proof,
        *,
        count_changes: bool = False,
        alone: bool = False,
        rent_free: frozenset[int] | None = None,
    ) -> None:
        self.problem, self.program, self._proof, self._rent_free = problem, Program(), proof, rent_free
        rules = problem.rules[0]
        self._least_saving = bool(rules["min_saving"]) and not alone
        self._weight = max(len(orders) + 1 if count_changes else 1, 10**5 if self._least_saving else 0)
        if rent_free is not None:
            self._weight = math.ceil(10**5 / rules["scale"])
        # Costs too fine for 64 bits are rounded: the plan is still sound, but the model then proves nothing.
        largest = 20.0 * len(problem.sites) * max(float(problem.orders["cost"][orders].sum()), rules["scale"])
        self._factor = min(self._weight, 2.0**52 / largest)
        self._change_cost = round(self._factor * rules["change_cost"]) if self._least_saving else int(count_changes)
        self._cells: list[tuple[int, int, int]] = []  # line, lot, variable
        self._draws: dict[int, Terms] = defaultdict(list)  # by lot
        self._harm: Terms = []
        held = {(line, lot): units for line, lot, units in picks_of(assignment, orders).tolist()}
        market, parcel = new_market(problem), parcel_buffer(problem)
        for order in orders.tolist():
            waiting = _list_options(problem, market, order, parcel)
            self._add_order(order, market, held, waiting, bool(assignment.orders["changed"][order]))
        self._add_limits(assignment, alone)

    def _add_order(
        self, order: int, market: Market, held: dict[tuple[int, int], int], waiting: float, changed: bool
    ) -> None:
        problem, program, counts = self.problem, self.program, market.counts[0]
        offers = [
            (int(want["line"]), offer)
            for want in market.wants[: counts["wants"]]
            for offer in market.offers[want["first"] : want["end"]]
        ]
        hinted = {ALONE}
        for line, offer in sorted(offers, key=lambda pair: pair[1]["end"]):
            if (line, offer["lot"]) in held and hinted.isdisjoint(range(offer["first"], offer["end"])):
                hinted.add(int(offer["end"]) - 1)
        parcels = {
            index: program.variable(1, self._cost(market.parcels["fixed"][index]), int(index in hinted))
            for index in range(ALONE + 1, counts["parcels"])
        }
        if problem.orders["max_parcels"][order] < len(parcels):
            self._at_most([(variable, 1) for variable in parcels.values()], int(problem.orders["max_parcels"][order]))

        units_of, by_line = {}, defaultdict(list)
        priced = [(variable, float(market.parcels["fixed"][index])) for index, variable in parcels.items()]
        for line, offer in offers:
            lot, most = int(offer["lot"]), int(offer["units"])
            rent = self._proof.prices[lot] + self._proof.prices[len(problem.lots) + offer["site"]]
            cost = self._cost(offer["price"])
            if self._rent_free is not None and lot not in self._rent_free:
                cost += math.floor(min(rent * self._factor, 2**45 / most))
            units = units_of[line, lot] = program.variable(most, cost, held.get((line, lot), 0))
            self._cells.append((line, lot, units))
            self._draws[lot].append((units, 1))
            by_line[line].append(units)
            priced.append((units, float(offer["price"] + rent)))
            if offer["first"] != ALONE:
                self._at_most([(units, 1), *((parcels[at], -most) for at in range(offer["first"], offer["end"]))], 0)
            late = max(0, int(offer["arrives"] - problem.lines["due"][line]))
            if harm := BAD_UNIT * (bool(late) + bool(problem.lots["closed"][lot])) + late:
                self._harm.append((units, harm))
        for line, variables in by_line.items():
            quantity = int(problem.lines["quantity"][line])
            program.between(quantity, variables, [1] * len(variables), quantity)

        self._add_floor(order, priced)

        today = problem.today[problem.orders["first_pick"][order] : problem.orders["first_pick"][order + 1]].tolist()
        # An order that stays as it is forgoes what waiting would save, and spares the change.
        possible = all(units <= problem.lots["capacity"][lot] and (line, lot) in units_of for line, lot, units in today)
        stays = program.variable(int(possible), self._cost(waiting) - self._change_cost, int(not changed))
        for line, lot, units in today if possible else ():
            self._at_most([(stays, units), (units_of[line, lot], -1)], 0)

    def _add_floor(self, order: int, priced: list[tuple[int, float]]) -> None:
        """No pattern costs less at the proof's prices. With these rows the model's relaxation starts at that bound."""
        factor = 10_000 / float(self.problem.rules["scale"][0])
        terms = [(variable, -math.ceil(price * factor)) for variable, price in priced if price]
        if terms and min(weight for _, weight in terms) > -(2**24):
            self._at_most(terms, -math.floor(self._proof.proven[order] * factor * (1 - 1e-9)))

    def _add_limits(self, assignment: Assignment, alone: bool) -> None:
        problem, program = self.problem, self.program
        at_site: dict[int, Terms] = defaultdict(list)
        for lot, terms in self._draws.items():
            free, short = int(assignment.stock["free"][lot]), int(problem.lots["short"][lot])
            available = int(problem.lots["capacity"][lot]) if alone else free + self._now(terms)
            self._at_most(terms, available)
            if short and not alone:
                lacking = program.variable(short, 0, max(0, short - free))
                self._at_most([*terms, (lacking, -1)], available - short)
                self._harm.append((lacking, BAD_UNIT))
            at_site[int(problem.lots["site"][lot])] += terms
        for site, terms in at_site.items():
            if (capacity := int(problem.sites["capacity"][site])) < NO_LIMIT:
                self._at_most(terms, capacity if alone else int(assignment.room[site]) + self._now(terms))
        if self._harm and not alone:
            self._at_most(self._harm, self._now(self._harm))

    def _cost(self, cost: float) -> int:
        return round(cost * self._factor)

    def _now(self, terms: Terms) -> int:
        return sum(self.program.hint[variable] * weight for variable, weight in terms)

    def _at_most(self, terms: Terms, limit: int) -> None:
        self.program.between(-INFINITY, [variable for variable, _ in terms], [weight for _, weight in terms], limit)

    def picks_for(self, answer: Answer) -> Picks:
        picks = [(line, lot, answer.values[units]) for line, lot, units in sorted(self._cells) if answer.values[units]]
        return np.array(picks, PICK)

    def least_cost(self, answer: Answer) -> float:
        """What is proven about these orders' cost. The objective is weighted cost, less the orders that stay."""
        if answer.bound is None or self._factor != self._weight or self._least_saving:
            return 0.0
        if self._rent_free is not None:
            return answer.bound / self._weight
        return float(-(-answer.bound // self._weight))
