"""`planner.solve` on generated snapshots and on the edges of its input."""

import threading
import warnings
from decimal import Decimal

import polars as pl
import pytest

import planner
from planner.plan.audit import audit
from planner.plan.storage import csv_files
from planner.simulation.generate import generate
from tests.solver.making import saved, snapshot_of

ALL_RULES = {"costs": True, "rules": True, "late": True, "windows": True}


@pytest.mark.parametrize(
    ("orders", "shape", "seed", "optimum"),
    [(2000, "day", 1, 72), (800, "peak", 2, 32), (1000, "offpeak", 3, 35), (250, "tight", 4, 40)],
)
def test_generated_snapshots_reach_their_known_optimum(orders, shape, seed, optimum):
    """HiGHS proves the same optima on the paper's whole model (benchmarks/general)."""
    snapshot = planner.load(generate(orders, shape=shape, seed=seed))
    summary = planner.solve(snapshot, work_limit=5).summary
    assert (summary.shipments_saved, summary.status, summary.stopped_by) == (optimum, "optimal", "optimal")
    assert summary.orders_changed <= 2.5 * optimum
    assert 0 < saved(snapshot, "swap") <= saved(snapshot, "heuristic") < optimum


def test_large_baskets_get_the_search_over_parcels():
    summary = planner.solve(planner.load(generate(200, shape="wholesale")), work_limit=1).summary
    assert "parcel search" in [stage.name for stage in summary.stages]
    assert summary.shipments_saved >= 0.8 * (summary.shipments_before - summary.lower_bound)


def test_the_cost_objective_comes_close_to_its_bound_with_full_warehouses():
    snapshot = planner.load(generate(3000, costs=True, capacities=True))
    summary = planner.solve(snapshot, objective="cost", work_limit=1.5).summary
    assert summary.money_saved >= Decimal("0.95") * (summary.cost_before - summary.cost_lower_bound)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "options"),
    [({"shape": "tight"}, {}), (ALL_RULES, {"objective": "cost", "repair": True, "use_windows": True})],
)
def test_a_work_limit_repeats_the_plan_byte_for_byte_with_any_workers(shape, options, tmp_path):
    snapshot = planner.load(generate(2000, **shape))
    files = []
    for name, seed, workers in (("a", 1, 1), ("b", 1, 3), ("c", 2, 3)):
        planner.solve(snapshot, work_limit=1, seed=seed, workers=workers, **options).write(tmp_path / name)
        files.append([(tmp_path / name / file).read_bytes() for file in ("changes.csv", "assignments.csv")])
    assert files[0] == files[1] != files[2]


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["preparing", "prices", "rounding", "CP-SAT"])
def test_stopping_at_any_stage_gives_a_valid_plan(stage, tmp_path):
    snapshot, stop = planner.load(generate(20_000, shape="tight")), threading.Event()
    plan = planner.solve(
        snapshot, work_limit=100, stop=stop, on_progress=lambda progress: progress.stage == stage and stop.set()
    )
    plan.write(tmp_path)
    assert audit(snapshot, tmp_path).stopped_by == "interrupt"
    assert (plan.summary.shipments_saved > 0) == (stage != "preparing")


def test_an_error_in_the_callback_ends_the_search():
    def fail(progress):
        if progress.stage != "preparing":
            raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        planner.solve(planner.load(generate(20_000, shape="tight")), time_limit=3600, on_progress=fail)
    assert threading.active_count() == threads


def test_stages_run_from_today_to_the_plan():
    summary = planner.solve(planner.load(generate(2000)), work_limit=1).summary
    counts = [summary.shipments_before, *(stage.shipments for stage in summary.stages)]
    assert [stage.name for stage in summary.stages[:3]] == ["order swap", "SKU exchange", "chains"]
    assert counts == sorted(counts, reverse=True) and counts[-1] == summary.shipments_after


def test_forty_million_units_move_as_one_line():
    snapshot = snapshot_of("A bolt East 40000000; A nut West; B bolt West 39999999", "bolt West")
    plan = planner.solve(snapshot, work_limit=1)
    assert (plan.summary.shipments_saved, plan.summary.status, plan.moves.height) == (1, "optimal", 2)


def test_an_order_of_a_thousand_lines_is_gathered():
    orders = ";".join(f"A s{n} W{n % 7}" for n in range(1000))
    assert saved(snapshot_of(orders, ";".join(f"s{n} W{n % 2 + 7}" for n in range(1000)))) == 5


def test_an_order_is_split_further_only_where_that_is_allowed():
    snapshot = snapshot_of(
        "A mug East; A pen West; B ink East; B cap West; C pen East; C cap East; C rug East", "pen North"
    )
    plan = planner.solve(snapshot, work_limit=1)
    assert plan.changes.select("shipments_saved", "splits_further").rows() == [(1, True)]
    assert saved(snapshot, no_new_splits=True) == 0


@pytest.mark.parametrize(("least", "saving"), [("0.5", 1), ("0.51", 0)])
def test_a_change_must_save_enough_for_each_order(least, saving):
    assert saved(snapshot_of("A mug East; A pen West; B pen East"), min_saving=least) == saving


def test_new_lines_are_placed_beside_their_order_and_counted_apart():
    snapshot = snapshot_of("A mug East; A pen -; B ink -; C cap - 5", "pen Far; pen East; ink West; cap East 4")
    plan = planner.solve(snapshot, work_limit=1)
    summary = plan.summary
    assert (summary.lines_assigned, summary.lines_unassigned) == (2, 1)
    assert (summary.shipments_saved, summary.shipments_added) == (0, 1)
    assert plan.assignments().filter(sku="pen")["warehouse"].to_list() == ["East"]


def test_planning_again_keeps_decisions_and_leaves_a_rejected_change_out(tmp_path):
    snapshot = planner.load(generate(1000))
    first = planner.solve(snapshot, work_limit=0.5)
    first.write(tmp_path)
    alone = first.changes.filter(pl.col("needs").list.len() == 0)
    first.decisions.approve([alone["change_id"][0]])
    first.decisions.reject([alone["change_id"][1]])
    second = planner.solve(snapshot, work_limit=0.5, previous=first)
    second.write(tmp_path)
    approved = [second.changes["order_ids"][change - 1].to_list() for change in second.decisions.approved()]
    assert approved == [alone["order_ids"][0].to_list()]
    assert not set(alone["order_ids"][1]) & set(second.moves["order_id"])
    assert second.summary.lower_bound <= first.summary.shipments_after


def test_planning_again_carries_first_assignments_that_take_freed_stock(tmp_path):
    tables = generate(1000, shape="tight")
    blank = (pl.when(pl.int_range(pl.len()) % 9 != 0).then(name) for name in ("warehouse", "available_on"))
    snapshot = planner.load(tables | {"orders": tables["orders"].with_columns(blank)})
    first = planner.solve(snapshot, work_limit=0.3)
    planner.solve(snapshot, work_limit=0.1, previous=first).write(tmp_path)
    summary = audit(snapshot, tmp_path)
    assert summary.lines_assigned >= first.summary.lines_assigned > 0
    assert (
        summary.shipments_after <= first.summary.shipments_after + summary.lines_assigned - first.summary.lines_assigned
    )


def test_a_very_long_list_of_needs_stands_on_the_first_and_last_row(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "MOST_REPEATED", 0)
    snapshot = planner.load(generate(1000, shape="tight"))
    plan = planner.solve(snapshot, work_limit=0.3)
    plan.write(tmp_path)
    rows = pl.read_csv(tmp_path / "changes.csv", infer_schema=False).group_by("change_id").agg("needs")
    lists = [needs for needs in rows["needs"].to_list() if any(needs) and len(needs) > 2]
    assert lists and all(needs[0] == needs[-1] and not any(needs[1:-1]) for needs in lists)
    assert audit(snapshot, tmp_path).changes == plan.summary.changes


def test_a_bad_option_is_named():
    with pytest.raises(planner.InputError, match="time_limit"):
        planner.solve(snapshot_of("A mug East"), time_limit=-1)


@pytest.mark.parametrize("limit", ["work_limit", "time_limit"])
def test_a_repair_with_no_time_says_so(limit):
    snapshot = snapshot_of("A mug East 1 2 8", "mug West")
    cut, whole = (planner.solve(snapshot, repair=True, **{limit: amount}).summary for amount in (0, 20))
    assert (cut.stopped_by, cut.late_units_after) == (limit, 1) and "repair was cut short" in cut.notes[-1]
    assert (whole.stopped_by, whole.late_units_after, whole.notes) == ("optimal", 0, [])


def test_a_pulled_snapshot_brings_its_options_and_a_solve_without_them_warns(tmp_path):
    (tmp_path / "orders.csv").write_text("order_id,sku,quantity,warehouse,ship_by\nA,pen,1,East,2026-03-02\n")
    (tmp_path / "stock.csv").write_text("warehouse,sku,quantity\nEast,pen,1\n")
    (tmp_path / "planner.toml").write_text("[solve]\nfor_push = true\nwork_limit = 1\nstrict = true\n")
    snapshot = planner.load(tmp_path)
    with warnings.catch_warnings(action="error"):
        plan = planner.solve(snapshot, snapshot.options, seed=3)
    assert (plan.options.for_push, plan.options.seed, plan.summary.notes) == (True, 3, [])
    with pytest.warns(UserWarning, match=r"asks for for_push.*snapshot\.options"):
        assert "asks for for_push" in planner.solve(snapshot, work_limit=1).summary.notes[0]
