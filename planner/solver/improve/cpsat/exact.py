"""The paper's model (section 2) for some orders, with every other order where it is.

A Boolean opens each parcel, and an integer counts the units that a line takes from a lot. Only the dates on which a
parcel could usefully leave get a variable, so the model is small and still admits every plan.
"""

import math
from collections import defaultdict

import numpy as np

from planner.solver.bound.relaxation import Proof
from planner.solver.model.assignment import Assignment, picks_of
from planner.solver.model.problem import ANY, BAD_UNIT, NO_LIMIT, PICK, Picks, Problem
from planner.solver.patterns.offers import ALONE, Subproblem, list_options, new_subproblem
from planner.solver.runtime.jit import Indices
from planner.solver.runtime.program import INFINITY, Answer, Program

_FINE = 10**5  # steps of the objective in a cost of 1, or in a parcel, where fractions of it count
Terms = list[tuple[int, int]]  # variable and weight


def _dearest(problem: Problem, orders: Indices) -> float:
    """What the orders would pay with every option taken in full. That sum must fit, though no plan pays it."""
    subproblem, total = new_subproblem(problem), float(problem.settings["scale"][0])
    for order in orders.tolist():
        total += abs(list_options(problem, subproblem, order, ANY))
        offers, parcels = subproblem.offers[: subproblem.counts["offers"][0]], subproblem.counts["consignments"][0]
        total += offers["units"] @ offers["price"] + subproblem.consignments["fixed"][:parcels].sum()
    return total


class ExactModel:
    """The least cost of some orders, with every other order where it is and no more violation than now."""

    _counts_changes = 0  # what a changed order adds to the objective

    def __init__(self, problem: Problem, assignment: Assignment, orders: Indices, proof: Proof) -> None:
        self.problem, self.program, self._proof = problem, Program(), proof
        self._weight, change_cost = self._weights(len(orders))
        # Costs too fine for 64 bits are rounded: the plan is still sound, but the model then proves nothing.
        self._factor = min(self._weight, 2.0**52 / _dearest(problem, orders))
        self._change_cost = round(self._factor * change_cost) if change_cost else self._counts_changes
        self._cells: list[tuple[int, int, int]] = []  # line, lot, variable
        self._draws: dict[int, Terms] = defaultdict(list)  # by lot
        self._violation: Terms = []
        held = {(line, lot): units for line, lot, units in picks_of(assignment, orders).tolist()}
        subproblem = new_subproblem(problem)
        for order in orders.tolist():
            waiting = list_options(problem, subproblem, order, ANY)
            self._add_order(order, subproblem, held, waiting, bool(assignment.orders["changed"][order]))
        self._add_resources(assignment)

    def _weights(self, orders: int) -> tuple[int, float]:
        """What a cost of 1 counts in the objective, and the cost of changing an order where a least saving is asked."""
        settings, weight = self.problem.settings[0], 1 + orders * self._counts_changes
        return (max(weight, _FINE), settings["change_cost"]) if settings["min_saving"] else (weight, 0.0)

    def _limit_price(self, lot: int) -> float:
        return float(self._proof.prices[len(self.problem.lots) + int(self.problem.lots["limit"][lot])])

    def _surcharge(self, lot: int, price: float, units: int) -> int:
        """What a unit of the lot pays beyond its cost, given the proof's price."""
        return 0

    def _add_order(
        self, order: int, subproblem: Subproblem, held: dict[tuple[int, int], int], waiting: float, changed: bool
    ) -> None:
        problem, program, counts = self.problem, self.program, subproblem.counts[0]
        offers = [
            (int(demand["line"]), offer)
            for demand in subproblem.demands[: counts["demands"]]
            for offer in subproblem.offers[demand["first"] : demand["end"]]
        ]
        hinted = {ALONE}
        for line, offer in sorted(offers, key=lambda pair: pair[1]["end"]):
            if (line, offer["lot"]) in held and hinted.isdisjoint(range(offer["first"], offer["end"])):
                hinted.add(int(offer["end"]) - 1)
        parcels = {
            index: program.variable(1, self._cost(subproblem.consignments["fixed"][index]), int(index in hinted))
            for index in range(ALONE + 1, counts["consignments"])
        }
        if problem.orders["max_parcels"][order] < len(parcels):
            self._at_most([(variable, 1) for variable in parcels.values()], int(problem.orders["max_parcels"][order]))

        units_of, by_line = {}, defaultdict(list)
        priced = [(variable, float(subproblem.consignments["fixed"][index])) for index, variable in parcels.items()]
        for line, offer in offers:
            lot, most = int(offer["lot"]), int(offer["units"])
            resource_cost = self._proof.prices[lot] + self._limit_price(lot)
            cost = self._cost(offer["price"]) + self._surcharge(lot, resource_cost, most)
            units = units_of[line, lot] = program.variable(most, cost, held.get((line, lot), 0))
            self._cells.append((line, lot, units))
            self._draws[lot].append((units, 1))
            by_line[line].append(units)
            priced.append((units, float(offer["price"] + resource_cost)))
            if offer["first"] != ALONE:
                self._at_most([(units, 1), *((parcels[at], -most) for at in range(offer["first"], offer["end"]))], 0)
            late = max(0, int(offer["arrives"] - offer["due"]))
            expelled = problem.lines["expelled"][line] and offer["site"] == problem.lines["home"][line]
            if violation := BAD_UNIT * (bool(late) + bool(problem.lots["closed"][lot] or expelled)) + late:
                self._violation.append((units, violation))
        for line, variables in by_line.items():
            quantity = int(problem.lines["quantity"][line])
            program.between(quantity, variables, [1] * len(variables), quantity)

        self._add_floor(order, priced)

        current = problem.current[slice(*problem.orders["first_pick"][order : order + 2])].tolist()
        # An order that stays as it is forgoes what waiting would save, and spares the change.
        possible = all(
            units <= problem.lots["capacity"][lot] and (line, lot) in units_of for line, lot, units in current
        )
        stays = program.variable(int(possible), self._cost(waiting) - self._change_cost, int(not changed))
        for line, lot, units in current if possible else ():
            self._at_most([(stays, units), (units_of[line, lot], -1)], 0)

    def _add_floor(self, order: int, priced: list[tuple[int, float]]) -> None:
        """No pattern costs less at the proof's prices. With these rows the model's relaxation starts at that bound."""
        factor = 10_000 / float(self.problem.settings["scale"][0])
        terms = [(variable, -math.ceil(price * factor)) for variable, price in priced if price]
        if terms and min(weight for _, weight in terms) > -(2**24):
            self._at_most(terms, -math.floor(self._proof.proven[order] * factor * (1 - 1e-9)))

    def _add_resources(self, assignment: Assignment) -> None:
        for lot, terms in self._draws.items():
            free, short = int(assignment.stock["free"][lot]), int(self.problem.lots["short"][lot])
            self._at_most(terms, available := free + self._now(terms))
            if short:
                lacking = self.program.variable(short, 0, max(0, short - free))
                self._at_most([*terms, (lacking, -1)], available - short)
                self._violation.append((lacking, BAD_UNIT))
        for limit, terms in self._by_limit().items():
            self._at_most(terms, int(assignment.room[limit]) + self._now(terms))
        if self._violation:
            self._at_most(self._violation, self._now(self._violation))

    def _by_limit(self) -> dict[int, Terms]:
        """The draws on each limit that has a capacity."""
        found: dict[int, Terms] = defaultdict(list)
        for lot, terms in self._draws.items():
            if self.problem.limits["capacity"][limit := int(self.problem.lots["limit"][lot])] < NO_LIMIT:
                found[limit] += terms
        return found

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
        if answer.bound is None or self._factor != self._weight or self._change_cost != self._counts_changes:
            return 0.0
        return self._unweighted(answer.bound)

    def _unweighted(self, bound: int) -> float:
        return float(-(-bound // self._weight))


class FewestChanges(ExactModel):
    """Among the plans of least cost, the one that changes fewest orders."""

    _counts_changes = 1


class IsolatedModel(ExactModel):
    """The orders have all the stock, and any violation is allowed. The answer may not fit, but is a bound."""

    def _weights(self, orders: int) -> tuple[int, float]:
        return 1, 0.0

    def _add_resources(self, assignment: Assignment) -> None:
        for lot, terms in self._draws.items():
            self._at_most(terms, int(self.problem.lots["capacity"][lot]))
        for limit, terms in self._by_limit().items():
            self._at_most(terms, int(self.problem.limits["capacity"][limit]))


class ClusterModel(IsolatedModel):
    """The orders also pay the proof's price, rounded down, for every lot but their `own`."""

    def __init__(self, problem: Problem, assignment: Assignment, orders: Indices, proof: Proof, own: set[int]) -> None:
        self._own = own
        super().__init__(problem, assignment, orders, proof)

    def _weights(self, orders: int) -> tuple[int, float]:
        return math.ceil(_FINE / self.problem.settings["scale"][0]), 0.0

    def _surcharge(self, lot: int, price: float, units: int) -> int:
        if lot in self._own:  # its warehouse's limit is still shared with all other orders
            price = self._limit_price(lot)
        return math.floor(min(price * self._factor, 2**45 / units))

    def _unweighted(self, bound: int) -> float:
        return bound / self._weight
