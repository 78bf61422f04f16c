import csv
import sqlite3
from pathlib import Path

from textual import events

import planner
from planner.plan.decisions import store
from tests.plan.making import chain_plan
from tests.tui.driving import decided
from tests.tui.showcase import FIRST, GIVER, REPAIR, SPLITTER, SWAP, TAKER, WINDOW, showcase


async def test_a_whole_review_from_the_first_key_to_the_export(plan, reviewing):
    async with reviewing(plan, (80, 24)) as user:
        await user.press("e")
        assert "Nothing to export yet" in user.text
        await user.press(*"ajjajr")
        assert decided(plan) == {REPAIR: "approved", SWAP: "approved", WINDOW: "rejected"}
        assert "2 approved" in user.text
        assert "3.50 of 26.10 saved" in user.text

        await user.press("e", *"out", "enter")
        assert "Wrote 2 changes to out" in user.text
        await user.press("enter", "q")
        assert user.app.return_code == 0
    with Path("out/changes.csv").open(newline="") as file:
        assert {row["order_id"] for row in csv.DictReader(file)} == {"SO-60", "SO-12", "SO-7"}


async def test_what_a_change_needs_is_counted_before_it_is_approved(plan, reviewing):
    async with reviewing(plan) as user:
        await user.press("j", "j", "a")
        assert "Approve 2 changes?" in user.text
        await user.press("escape")
        assert decided(plan) == {}

        await user.press("a", "enter")
        assert decided(plan) == {GIVER: "approved", TAKER: "approved"}
        await user.press("j")
        assert "Approved by reviewer on Mar 2 at 12:00, for a change that needs it" in user.page

        await user.press("r")
        assert "Reject 2 changes?" in user.text
        assert "2 were approved" in user.text
        await user.press("y")
        assert decided(plan) == {GIVER: "rejected", TAKER: "rejected"}

        await user.press("u")
        assert decided(plan) == {GIVER: "approved", TAKER: "approved"}
        await user.press("u", "u")
        assert decided(plan) == {}
        assert "Nothing of yours to undo" in user.text


async def test_keys_in_a_burst_act_in_the_order_typed(plan, reviewing):
    async with reviewing(plan) as user:
        for key in "jjayajrfjj2":
            user.app.post_message(events.Key(key, key))
        await user.wait_for("· undecided ·")
    assert decided(plan) == {SWAP: "approved", GIVER: "approved", TAKER: "approved", WINDOW: "rejected"}


async def test_keys_in_a_burst_with_a_search_are_not_taken_for_its_text(plan, reviewing):
    async with reviewing(plan) as user:
        for key in ("slash", *"Norx", "backspace", *"th", "enter", "a"):
            user.app.post_message(events.Key(key, key if len(key) == 1 else None))
        await user.wait_for("1 approved")
        assert user.listed == [SPLITTER, GIVER]
    assert decided(plan) == {SPLITTER: "approved"}


async def test_deciding_all_that_is_shown_keeps_rejections_unless_told(plan, reviewing):
    plan.decisions.reject([SPLITTER])
    async with reviewing(plan) as user:
        await user.search("North")
        assert user.listed == [SPLITTER, GIVER]
        await user.press("A", "1")
        assert decided(plan) == {GIVER: "approved", SPLITTER: "rejected"}

        await user.press("R")
        assert "1 not shown that need them" in user.text
        await user.press("y", "escape", "A", "2")
        assert decided(plan) == dict.fromkeys(range(1, 8), "approved")


async def test_deciding_among_the_undecided_skips_none(plan, reviewing):
    async with reviewing(plan) as user:
        await user.press("f", "2", "a", "a", "a", "y")
        assert user.listed == [SWAP, WINDOW, FIRST]
        assert "Change 1" in user.text


async def test_another_reviewers_decisions_appear_and_outlast_an_undo(plan, reviewing):
    other = planner.Plan.open(plan.folder).decisions
    other.reviewer = "colleague"
    async with reviewing(plan) as user:
        await user.press("a")
        other.reject([SPLITTER])
        user.app.screen.poll()
        await user.settle()
        assert "Rejected by colleague" in user.page
        await user.press("u")
    assert decided(plan) == {SPLITTER: "rejected"}


async def test_another_reviewers_rejection_is_never_overturned_unseen(plan, reviewing):
    other = planner.Plan.open(plan.folder).decisions
    other.reviewer = "colleague"
    async with reviewing(plan) as user:
        other.reject([REPAIR])
        await user.press("a")
        assert "1 was rejected by colleague" in user.text
        await user.press("n", "j", "j", "a")
        other.reject([GIVER])
        await user.press("y")
        assert "Not approved" in user.text
    assert set(decided(plan).values()) == {"rejected"}


async def test_a_kept_out_order_blocks_its_change_until_it_is_let_in(plan, reviewing):
    async with reviewing(plan) as user:
        await user.press(*"jjjx22")
        assert plan.decisions.kept_out() == ["SO-7"]
        await user.press("a")
        assert "Change 1 cannot be approved" in user.text
        await user.press("enter", "x", "2", "2", "a")
    assert plan.decisions.kept_out() == []
    assert decided(plan) == {SWAP: "approved"}


async def test_a_read_only_plan_says_so_and_stays_open(plan, reviewing, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, **more: connect(f"{path.as_uri()}?mode=ro", uri=True, **more))
    async with reviewing(plan) as user:
        await user.press("a")
        assert "Nothing was decided" in user.text
        assert "readonly" in user.text
        await user.press("enter")
        assert "Repair 7" in user.text
    assert decided(plan) == {}


async def test_a_key_on_a_replaced_plan_decides_nothing_and_opens_the_new_one(plan, reviewing):
    async with reviewing(plan) as user:
        newer = chain_plan(plan.folder)
        await user.press("a")
        await user.wait_for("The plan was replaced")
        await user.press("a", "enter")
        assert user.listed == [1, 2, 3, 4]
    assert decided(newer) == {}


async def test_a_plan_that_vanishes_gives_messages(tmp_path, reviewing):
    plan = showcase(tmp_path / "p")
    async with reviewing(plan, (300, 30)) as user:
        (plan.folder / store.DATABASE).unlink()
        user.app.screen.poll()
        await user.wait_for("is missing")
        await user.press("u")
        assert "Nothing was undone" in user.text


async def test_a_failed_export_names_its_cause_and_can_be_tried_again(plan, reviewing):
    Path("applied").write_text("in the way")
    async with reviewing(plan) as user:
        await user.press("a", "e", "enter")
        assert "The export failed" in user.text
        assert "it is a file" in user.text
        Path("applied").unlink()
        await user.press("enter", "e", "enter")
        assert "Wrote 1 change to applied" in user.text


async def test_an_export_against_a_fresh_snapshot_skips_what_went_stale(plan, reviewing):
    plan.decisions.approve([REPAIR])
    plan.apply("now")
    plan.decisions.approve([SWAP])
    async with reviewing(plan) as user:
        await user.press("e", "tab", *"now", "enter")
        assert "Salvage it" in user.text
        await user.press("enter")
        assert "Wrote 1 change to applied" in user.text
        assert "1 already applied" in user.text
