from pathlib import Path

import planner
from planner.execution.carry import carry_over
from planner.rules.book import RuleBook
from tests.plan.making import build, chain_plan, chain_tables
from tests.tui.driving import decided
from tui.model.job import Job


def job():
    return Job("Planning", lambda: planner.load(chain_tables()), planner.Options(), Path("plan"))


def carry_only(snapshot, options, previous):
    carried = carry_over(previous, RuleBook(snapshot, options))
    return build(snapshot, carried.moves, options, carried=carried)


async def test_a_key_stops_the_solve_and_opens_its_plan(reviewing, solve_until_stopped):
    solve_until_stopped(lambda *_: chain_plan())
    async with reviewing(job()) as user:
        await user.wait_for("61 shipments")
        assert "70.1% of at most 87" in user.text
        await user.type("s")
        await user.wait_for("Change 1")
        await user.press("a")
        assert user.listed == [1, 2, 3, 4]
    assert planner.Plan.open("plan").decisions.approved() == [1]


async def test_quitting_during_a_solve_still_writes_the_plan(reviewing, solve_until_stopped):
    solve_until_stopped(lambda *_: chain_plan())
    async with reviewing(job()) as user:
        await user.wait_for("61 shipments")
        await user.pilot.press("ctrl+c")
        await user.wait_until(lambda: user.app.return_code == 0)
    assert user.app.interrupted
    assert planner.Plan.open("plan").summary.changes == 4


async def test_a_snapshot_that_cannot_be_read_ends_the_app_with_its_error(reviewing):
    async with reviewing(Job("Planning", lambda: planner.load("nowhere"), planner.Options(), Path("plan"))) as user:
        await user.wait_until(lambda: user.app.return_code == 0)
    assert "nowhere" in str(user.app.failure)


async def test_keeping_an_order_out_plans_again_with_the_other_decisions(reviewing, solve_until_stopped):
    solve_until_stopped(carry_only)
    async with reviewing(chain_plan("plan")) as user:
        await user.press("a", "G", "a", "k", "x")
        await user.pilot.press("1")
        await user.wait_for("Planning again")
        await user.type("s")
        await user.wait_for("3 carried over")
        await user.settle()
        assert user.listed == [1, 2, 3]
    plan = planner.Plan.open("plan")
    assert plan.decisions.kept_out() == ["C"]
    assert {plan.changes["order_ids"][change - 1][0] for change in decided(plan)} == {"A", "D"}


async def test_a_failed_second_solve_returns_to_the_plan(plan, reviewing, solve_until_stopped):
    def fail(*_):
        raise OSError(28, "No space left on device")

    solve_until_stopped(fail)
    async with reviewing(plan) as user:
        await user.press("p")
        await user.pilot.press("y")
        await user.wait_for("Planning again")
        await user.type("s")
        await user.wait_for("No space left on device")
        await user.press("enter", "a")
    assert len(decided(plan)) == 1
