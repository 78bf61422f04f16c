"""The watch, stepped one run at a time."""

import json
import threading
from functools import partial
from pathlib import Path

import polars as pl
import pytest

import planner
from planner import Options, Plan
from planner.pipeline import watch as module
from planner.pipeline.exports import Readiness
from planner.pipeline.watch import Watch


def export(folder, orders):
    """Each order is split, and has the stock for a change of its own."""
    lines = "".join(f"{name},tv-{name},1,W1,2026-03-02\n{name},cable-{name},1,W2,2026-03-02\n" for name in orders)
    stock = "".join(f"W1,tv-{name},1\nW1,cable-{name},1\nW2,cable-{name},1\n" for name in orders)
    (folder / "orders.csv").write_text("order_id,sku,quantity,warehouse,ship_by\n" + lines)
    (folder / "stock.csv").write_text("warehouse,sku,quantity\n" + stock)


def decisions(out):
    plan = Plan.open(out)
    return dict(zip(plan.changes["order_ids"].list.first(), plan.decisions.states(), strict=True))


def decide(out, verb, order):
    plan = Plan.open(out)
    getattr(plan.decisions, verb)(plan.orders.filter(pl.col("order_id") == order)["change_id"])


@pytest.fixture
def source(tmp_path):
    (tmp_path / "exports").mkdir()
    export(tmp_path / "exports", "ABC")
    return tmp_path / "exports"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "plan"


@pytest.fixture
def stop():
    """Set after a long while, so that a watch which misses an export fails its test and does not hang."""
    event = threading.Event()
    timer = threading.Timer(600, event.set)
    timer.start()
    yield event
    timer.cancel()


@pytest.fixture
def watch(source, out):
    return partial(Watch, source, out, Options, readiness=Readiness(settle=0, patience=0))


def during_the_next_solve(monkeypatch, action):
    def solve(*arguments, **keywords):
        monkeypatch.undo()
        action()
        return planner.solve(*arguments, **keywords)

    monkeypatch.setattr(module, "solve", solve)


def test_a_new_snapshot_a_broken_one_and_a_good_one_again(watch, source, out, stop):
    runs = watch().runs(stop)
    assert next(runs).summary.shipments_saved == 3
    decide(out, "approve", "A")
    decide(out, "reject", "B")

    export(source, "ABCD")
    assert next(runs).outcome == "planned"
    assert decisions(out) == {"A": "approved", "C": "pending", "D": "pending"}

    (source / "orders.csv").write_text("order_id,sku,quantity,warehouse,ship_by\nA,tv-A,many,W1,2026-03-02\n")
    broken = json.loads(next(runs).to_json())
    assert (broken["run"], broken["outcome"]) == (3, "failed")
    assert "orders.csv" in broken["error"] and "many" in broken["error"]
    assert decisions(out) == {"A": "approved", "C": "pending", "D": "pending"}

    export(source, "ABDEF")
    good = json.loads(next(runs).to_json())
    assert (good["run"], good["outcome"], good["shipments_saved"], good["changes_carried"]) == (4, "planned", 4, 2)
    assert decisions(out) == {"A": "approved", "D": "pending", "E": "pending", "F": "pending"}
    stop.set()
    assert list(runs) == []


def test_history_is_bounded_and_every_decision_outlives_it(watch, source, out, stop):
    runs = watch(keep=2).runs(stop)
    (out / "history" / "my notes").mkdir(parents=True)
    for order in "VWXYZ":
        export(source, [order * (ord(order) - ord("U"))])
        next(runs)
        Plan.open(out).decisions.approve()
    *records, notes = sorted((out / "history").iterdir())
    assert notes.name == "my notes"
    assert [pl.read_csv(record / "changes.csv")["order_id"][0] for record in records] == ["XXX", "YYYY"]
    assert pl.read_csv(records[0] / "decisions.csv")["decision"].to_list() == ["approved"]
    approvals = Plan.open(out).decisions.log().filter(verb="approve")
    assert approvals["order_ids"].to_list() == [["V"], ["WW"], ["XXX"], ["YYYY"], ["ZZZZZ"]]


def test_a_restarted_watch_keeps_a_decision_made_while_it_solves(watch, out, stop, monkeypatch):
    next(watch().runs(stop))
    during_the_next_solve(monkeypatch, lambda: decide(out, "approve", "C"))
    assert next(watch().runs(stop)).outcome == "planned"
    assert decisions(out)["C"] == "approved"


def test_a_plan_of_an_export_that_had_only_paused_is_discarded(watch, source, out, stop, monkeypatch):
    whole = (source / "orders.csv").read_text()
    (source / "orders.csv").write_text(whole[: whole.index("B,")])
    during_the_next_solve(monkeypatch, lambda: (source / "orders.csv").write_text(whole))
    runs = watch().runs(stop)
    assert next(runs).outcome == "discarded" and not out.exists()
    assert next(runs).summary.orders == 3


def test_an_unexpected_error_costs_one_run(watch, source, stop, monkeypatch):
    during_the_next_solve(monkeypatch, lambda: 1 / 0)
    runs = watch().runs(stop)
    assert "ZeroDivisionError" in next(runs).error
    export(source, "AB")
    assert next(runs).outcome == "planned"


def test_a_plan_that_could_not_be_written_is_tried_again(watch, source, out, stop, monkeypatch):
    """Windows moves no file that another program holds open."""
    runs, replace = watch().runs(stop), Path.replace
    next(runs)

    def held(path, target):
        if path == out / "changes.csv":
            raise PermissionError(13, "It is being used by another process", str(path))
        return replace(path, target)

    monkeypatch.setattr(module, "RETRY_SECONDS", (0,))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        export(source, "AB")
        assert all("changes.csv" in next(runs).error for _ in range(2))
    assert next(runs).summary.orders == 2


def test_stopping_during_a_solve_writes_a_valid_plan(watch, out, stop, monkeypatch):
    during_the_next_solve(monkeypatch, stop.set)
    assert [run.outcome for run in watch().runs(stop)] == ["planned"]
    assert Plan.open(out).summary.orders == 3


def test_it_says_what_it_waits_for(watch, source, out, stop):
    (source / "stock.csv").unlink()
    reasons = []
    waiting = watch(readiness=Readiness(settle=0), on_wait=lambda reason: (reasons.append(reason), stop.set()))
    assert list(waiting.runs(stop)) == [] and reasons == ["the orders or the stock are missing"]


def test_what_no_export_can_mend_is_refused_at_once(source, out):
    with pytest.raises(planner.InputError, match="no such file or folder"):
        Watch(source / "typo", out, Options).check()
    with pytest.raises(planner.InputError, match="is a file"):
        Watch(source, source / "stock.csv", Options).check()
