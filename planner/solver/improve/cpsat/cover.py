"""One order as a plain set cover: a Boolean for each parcel and a row for each line, with no variables for units."""

import numpy as np

from planner.solver.model.assignment import Assignment, picks_of
from planner.solver.model.problem import ANY, PICK, Picks, Problem
from planner.solver.patterns.offers import ALONE, list_options, new_subproblem
from planner.solver.runtime.program import INFINITY, Answer, Program


class CoverModel:
    """It is `exact` if each lot that may serve a line could serve all of it, at one price. Otherwise it is no use."""

    def __init__(self, problem: Problem, assignment: Assignment, order: int) -> None:
        subproblem = new_subproblem(problem)
        list_options(problem, subproblem, order, ANY)
        counts = subproblem.counts[0]
        self._demands, self._offers = subproblem.demands[: counts["demands"]], subproblem.offers[: counts["offers"]]
        demands, offers, fixed = self._demands, self._offers, subproblem.consignments["fixed"][: counts["consignments"]]
        self._own = np.repeat(np.arange(len(demands)), demands["end"] - demands["first"])  # each offer's demand
        quantity, price = demands["quantity"], offers["price"][demands["first"]]
        self.exact = bool(
            (offers["units"] == quantity[self._own]).all()
            and (offers["price"] == price[self._own]).all()
            and len(np.unique(offers["lot"])) == len(offers)
            and fixed.sum() < 2**52
        )
        self.program, self._paid = Program(), float(quantity @ price)
        if not self.exact:
            return
        held = np.isin(offers["lot"], picks_of(assignment, np.array([order], np.int32))["lot"])
        self._within_reach = held | (assignment.stock["free"][offers["lot"]] >= quantity[self._own])
        hinted = {ALONE}
        for offer in sorted(offers[held], key=lambda offer: offer["end"]):
            if hinted.isdisjoint(range(offer["first"], offer["end"])):
                hinted.add(int(offer["end"]) - 1)
        parcels = [
            self.program.variable(1, int(cost) * (at != ALONE), int(at in hinted)) for at, cost in enumerate(fixed)
        ]
        for demand in demands:
            spans = offers[["first", "end"]][demand["first"] : demand["end"]].tolist()
            carriers = sorted({at for first, end in spans for at in range(first, end)})
            self.program.between(1, carriers, [1] * len(carriers), INFINITY)
        self.program.between(0, parcels[1:], [1] * len(parcels[1:]), int(problem.orders["max_parcels"][order]))

    def picks_for(self, answer: Answer) -> Picks:
        """Each line takes a lot of an open parcel, and if it can, one that no other order holds."""
        opened, offers = np.append(0, answer.values.cumsum()), self._offers
        carried = opened[offers["end"]] > opened[offers["first"]]
        best = np.lexsort((~self._within_reach, ~carried, self._own))[self._demands["first"]]
        picks = np.empty(len(best), PICK)
        picks["line"], picks["quantity"] = self._demands["line"], self._demands["quantity"]
        picks["lot"] = offers["lot"][best]
        return picks

    def least_cost(self, answer: Answer) -> float:
        return 0.0 if answer.bound is None else answer.bound + self._paid
