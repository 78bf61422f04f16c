"""A rule that is only listed in the book holds everywhere, as CONTRIBUTING.md says."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest

import planner
from planner.rules.book import RuleBook
from planner.rules.rule import Limit, Rule
from tests.analysis.test_explain import explain
from tests.plan.making import line, load, lot, plan_of

GUIDE = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
exec(textwrap.dedent(re.search(r"```python\n(.*?) *```", GUIDE, re.DOTALL)[1]), guide := {})


class Docks(Rule):
    def limit(self):
        return Limit(np.array([47]), np.array([0, -1]), lambda _: "the dock", "dock_full")


@pytest.mark.parametrize(
    ("rule", "fault", "reason", "why"),
    [(guide["Pallets"], "a pallet stays", "rule", "fills a pallet"), (Docks, "the dock", "dock_full", "only 47 of 48")],
)
def test_a_new_rule_holds_in_the_solver_the_verifier_apply_and_the_review(
    rule, fault, reason, why, monkeypatch, tmp_path
):
    stock = [lot("pen", "West", 48), lot("pen", "East", 48), lot("ink", "East")]
    snapshot = load([line("A", "pen", "West", 48), line("A", "ink", "East")], stock)
    earlier = planner.solve(snapshot, work_limit=1)
    earlier.write(tmp_path)
    earlier.decisions.approve([1])

    def with_rule(book, *arguments, without=RuleBook.__init__):
        without(book, *arguments)
        book.rules.append(rule(book))

    monkeypatch.setattr(RuleBook, "__init__", with_rule)
    plan = planner.solve(snapshot, work_limit=1)
    assert (plan.summary.shipments_saved, plan.summary.status) == (0, "optimal")
    with pytest.raises(planner.VerificationError, match=fault):
        plan_of(snapshot, [("A", "pen", "East")])
    assert earlier.apply().skipped["reason"].to_list() == [reason]
    assert why in explain(plan).sentence + str(explain(plan).verdicts)
