"""The plan folder: its files, and what faults do to it."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import planner
from planner import InputError, Plan
from planner.plan.audit import audit
from planner.plan.decisions.store import PlanReplaced
from planner.plan.storage.write import check_writable
from tests.plan.making import build, chain_plan, chain_tables, contents, line, load, lot, plan_of, random_plan, rows

ROOT = Path(__file__).parents[2]


def smaller_plan():
    plan = chain_plan()
    return build(plan.snapshot, plan.moves.head(1))


@pytest.fixture
def decided(tmp_path):
    chain_plan(tmp_path / "plan").decisions.approve([2])
    return tmp_path / "plan"


@pytest.mark.parametrize("seed", range(400, 410))
def test_a_moved_plan_opens_whole(seed, tmp_path):
    _, plan = random_plan(seed)
    plan.write(tmp_path / "here")
    opened = Plan.open((tmp_path / "here").rename(tmp_path / "[there]*" if os.name != "nt" else tmp_path / "there"))
    assert opened.summary == plan.summary
    assert opened.parcels().equals(plan.parcels()) and opened.assignments().equals(plan.assignments())
    for name in ("changes", "moves", "orders", "prices", "problems"):
        assert getattr(opened, name).equals(getattr(plan, name))
    for name in ("lines", "lots", "warehouses", "skus"):
        assert getattr(opened.snapshot, name).equals(getattr(plan.snapshot, name))


def test_the_parcels_of_a_change_need_no_snapshot(decided):
    plan = Plan.open(decided)
    next(decided.glob("data/*/lines.parquet")).unlink()
    assert plan.parcels(change=2)["order_id"].unique().to_list() == ["B"]


def test_the_stored_plan_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(ROOT / "fixtures/plan-format-1", tmp_path / "plan")
    plan = Plan.open(folder)
    assert audit(plan.snapshot, folder) == plan.summary
    assert plan.changes["needs"].to_list() == [[], [1], [2], []]
    assert plan.decisions.states().to_list() == ["approved", "approved", "pending", "rejected"]
    assert (plan.decisions.kept_out(), set(plan.decisions.log()["reviewer"])) == (["E"], {"test"})
    assert plan.parcels().height == 16 and plan.prices.is_empty()
    plan.decisions.approve([3])
    assert plan.apply(tmp_path / "out").shipments_saved == 3


def test_text_that_looks_like_a_formula_is_protected_and_extra_columns_come_through(tmp_path):
    extras = {"=note": "'@x", "kind": "it's", "cost_saved": "-1"}
    orders = [line("=A", "-pen", "+West", **extras), line("=A", "ink", "East", **extras)]
    plan = plan_of(
        load(orders, [lot("-pen", "+West"), lot("-pen", "East"), lot("ink", "East")]), [("=A", "-pen", "East")]
    )
    names = ("order_id", "sku", "from_warehouse", "kind", "source_kind", "source_cost_saved")
    plan.write(tmp_path)
    [row] = rows(tmp_path / "changes.csv")
    assert [row[name] for name in (*names, "'=note")] == ["'=A", "'-pen", "'+West", "saving", "it's", "'-1", "''@x"]
    assert rows(tmp_path / "assignments.csv")[0]["'=note"] == "''@x"
    assert audit(plan.snapshot, tmp_path).changes == 1
    plan.write(tmp_path, raw_csv=True)
    [row] = rows(tmp_path / "changes.csv")
    assert [row[name] for name in (*names, "=note")] == ["=A", "-pen", "+West", "saving", "it's", "-1", "'@x"]
    assert audit(plan.snapshot, tmp_path).changes == 1


def test_decisions_are_replaced_only_by_force_and_then_archived(decided):
    before = contents(decided)
    for attempt in (check_writable, smaller_plan().write):
        with pytest.raises(InputError, match=r"decisions on 2 changes.*--force"):
            attempt(decided)
    assert contents(decided) == before
    check_writable(decided, previous=decided)
    smaller_plan().write(decided, force=True)
    plan = Plan.open(decided)
    assert plan.decisions.approved() == [] and plan.decisions.log()["order_ids"].to_list() == [["A"], ["B"]]
    assert [row["order_id"] for row in rows(next(decided.glob("archive/*.csv")))] == ["A", "B"]
    assert len(list(decided.glob("data/*"))) == 1


def test_a_decision_made_while_the_new_plan_is_written_stops_it(tmp_path, monkeypatch):
    old, new = chain_plan(tmp_path), smaller_plan()
    rows_of_new = new.assignments()
    monkeypatch.setattr(new, "assignments", lambda: (old.decisions.approve([1]), rows_of_new)[1])
    with pytest.raises(InputError, match="has decisions"):
        new.write(tmp_path)
    assert Plan.open(tmp_path).decisions.approved() == [1]


def test_a_reviewer_of_a_replaced_plan_is_told(tmp_path):
    chain_plan(tmp_path)
    old = Plan.open(tmp_path)
    decisions = old.decisions
    smaller_plan().write(tmp_path)
    for use in (lambda: decisions.approve([1]), decisions.version, lambda: old.moves):
        with pytest.raises(PlanReplaced, match="open the plan again"):
            use()
    assert Plan.open(tmp_path).decisions.approved() == []


def test_a_copy_takes_the_decisions_along(decided, tmp_path):
    Plan.open(decided).write(tmp_path / "copy")
    assert Plan.open(tmp_path / "copy").decisions.table().equals(Plan.open(decided).decisions.table())


def test_files_that_are_not_a_plans_are_never_lost(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("orders.csv", "data/mine.txt", "changes.csv"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=r"not a plan folder.*changes\.csv"):
        chain_plan().write(tmp_path, force=True)
    with pytest.raises(InputError, match="is a file"):
        chain_plan().write(tmp_path / "orders.csv" / "plan")
    (tmp_path / "changes.csv").unlink()
    chain_plan(tmp_path), chain_plan(tmp_path)
    assert (tmp_path / "orders.csv").read_text() == (tmp_path / "data/mine.txt").read_text() == "mine"


def failing(real, call, code):
    calls = []

    def fail(*args, **kwargs):
        calls.append(args)
        if len(calls) == call:
            raise OSError(code, os.strerror(code))
        return real(*args, **kwargs)

    return fail


@pytest.mark.parametrize(("function", "call"), [("fsync", 1), ("fsync", 9), *(("replace", n) for n in range(1, 9))])
def test_a_full_disk_leaves_the_last_plan_as_it_was(decided, monkeypatch, function, call):
    before, new = contents(decided), smaller_plan()
    monkeypatch.setattr(os, function, failing(getattr(os, function), call, errno.ENOSPC))
    with pytest.raises(InputError, match="No space left"):
        new.write(decided, force=True)
    assert {path: data for path, data in contents(decided).items() if path.parts[0] != "archive"} == before


def test_a_first_plan_that_fails_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", failing(os.replace, 3, errno.ENOSPC))
    with pytest.raises(InputError, match="No space left"):
        chain_plan(tmp_path / "plan")
    assert not (tmp_path / "plan").exists()


def test_a_read_only_folder_is_refused_and_still_opens(decided, monkeypatch):
    before = contents(decided)
    monkeypatch.setattr(os, "mkdir", failing(os.mkdir, 1, errno.EROFS))
    with pytest.raises(InputError, match="Read-only"):
        smaller_plan().write(decided, force=True)
    monkeypatch.setattr(os, "access", lambda *_: False)  # file modes do not bind an administrator
    with pytest.raises(InputError, match="read-only"):
        check_writable(decided, force=True)
    assert Plan.open(decided).decisions.approved() == [1, 2]
    assert contents(decided) == before


KILLED = """
import os, sys
from tests.plan.test_folder import smaller_plan
replace, left = os.replace, int(sys.argv[2])
def replace_then_die(*paths):
    global left
    replace(*paths)
    if not (left := left - 1):
        os._exit(9)
os.replace = replace_then_die
smaller_plan().write(sys.argv[1], force=True)
"""


@pytest.mark.slow
@pytest.mark.parametrize("renames", [1, 4, 6, 8])
def test_a_kill_between_two_renames_leaves_the_last_plan_and_its_decisions(decided, renames):
    assert subprocess.run([sys.executable, "-c", KILLED, decided, str(renames)], cwd=ROOT, check=False).returncode == 9
    assert (decided / "summary.json").exists() == (renames == 8)  # never beside files of another plan
    assert Plan.open(decided).decisions.approved() == [1, 2]
    assert audit(planner.load(chain_tables()), decided).changes == 4


DAMAGE = {
    "missing": Path.unlink,
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:40]),
    "overwritten": lambda path: path.write_bytes(b"x" * path.stat().st_size),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("name", ["summary.json", "decisions.sqlite", "data/*/manifest.json", "data/*/changes.parquet"])
def test_a_damaged_plan_says_so_and_can_be_replaced(decided, name, damage):
    DAMAGE[damage](next(decided.glob(name)))
    with pytest.raises(InputError, match="damaged"):
        Plan.open(decided).decisions.approved()
    smaller_plan().write(decided, force=True)
    assert Plan.open(decided).changes.height == 1


def test_damaged_decisions_are_not_replaced_without_force(decided):
    DAMAGE["overwritten"](decided / "decisions.sqlite")
    with pytest.raises(InputError, match=r"damaged.*--force"):
        smaller_plan().write(decided)


def test_a_newer_format_is_neither_read_nor_replaced(decided):
    (decided / "summary.json").write_text(json.dumps({"format_version": 4}))
    for use in (Plan.open, lambda folder: smaller_plan().write(folder, force=True)):
        with pytest.raises(InputError, match=r"format 4.*upgrade"):
            use(decided)


def test_a_folder_with_no_plan_says_how_to_make_one(tmp_path):
    for folder in (tmp_path, tmp_path / "nowhere"):
        with pytest.raises(InputError, match="planner solve"):
            Plan.open(folder)


@pytest.mark.parametrize("text", ["hi;=2+2;", "a\t@b", "a\n-1", 'a;"=1', "a;'=1", "=a;+b"])
def test_text_is_no_formula_wherever_a_spreadsheet_splits_it_and_reads_back_unchanged(tmp_path, text):
    orders = [line(text, "pen", "West", note=text), line(text, "ink", "East", note=text)]
    plan = plan_of(load(orders, [lot("pen", "West"), lot("pen", "East"), lot("ink", "East")]), [(text, "pen", "East")])
    plan.write(tmp_path / "plan")
    plan.decisions.approve([1])
    plan.apply(tmp_path / "out")
    for path in (tmp_path / "plan/changes.csv", tmp_path / "out/orders.csv"):
        assert not re.search(r'[;\t\n]"*[=+\-@]', path.read_text(encoding="utf-8"))
    again = planner.load(tmp_path / "out")
    assert again.lines["order_id"][0] == again.extras["note"][0] == text
    assert audit(plan.snapshot, tmp_path / "plan").changes == 1
