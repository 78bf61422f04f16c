"""The parts of the benchmarks that a wrong figure could hide in."""

import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("psutil", reason="the benchmarks need the bench extra")

import planner
from benchmarks.bench import Bench
from benchmarks.general.model import build_model
from benchmarks.in_turn import route_in_turn
from benchmarks.moving import worst
from benchmarks.process import measure
from benchmarks.results import Results, Run
from benchmarks.rolling import count_survivors
from benchmarks.snapshots import Source
from benchmarks.tables import render_tables, rewrite
from planner.analysis.stats import analyse
from planner.simulation.generate import generate
from tests.plan.making import line, load, lot

PAPER = Path(__file__).parents[2] / "fixtures" / "core-paper-1-1"


def test_general_solvers_start_from_a_feasible_copy_of_today():
    snapshot = planner.load(generate(400, shape="tight"))
    model = build_model(snapshot)
    rows = model.matrix @ model.today
    assert np.all((model.row_lower <= rows) & (rows <= model.row_upper)) and np.all(model.today <= model.upper)
    assert model.shipments_today == analyse(snapshot).queue.shipments
    assert model.judge(model.today) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["plain-cpsat", "highs"])
def test_general_solvers_prove_the_papers_example(method, tmp_path):
    run = Bench(tmp_path, [], [], 60, 100).solve_whole_model("methods", Source("paper", PAPER), method)
    assert (run.saved, run.proven, run.failure) == (2, True, None)


@pytest.mark.skipif(sys.platform == "win32", reason="a virtual environment's Python there only starts the real one")
@pytest.mark.parametrize(
    ("limits", "failure"),
    [({"kill_after": 0}, "killed: overran"), ({"kill_after": 600, "memory_limit": 1}, "killed: out of memory")],
)
def test_a_process_is_killed_at_its_limits(limits, failure, tmp_path):
    usage = measure((sys.executable, "-c", "import time; time.sleep(600)"), tmp_path / "log", **limits)
    assert usage.failure == failure


def test_survivors_are_the_valid_changes_whose_moves_return(tmp_path):
    """A is picked, so B's unit is not freed. C and D are valid, and only C is proposed again."""
    header = "change_id,order_id,sku,quantity,ship_by,from_warehouse,from_available_on,to_warehouse,to_available_on\n"
    files = {
        "earlier/changes.csv": header + "1,A,x,1,,W1,,W2,\n2,B,x,1,,W2,,W1,\n3,C,y,1,,W2,,W1,\n4,D,y,1,,W2,,W1,\n",
        "later/changes.csv": header + "1,C,y,1,,W2,,W1,\n",
        "queue/orders.csv": "order_id,sku,quantity,warehouse,available_on\nB,x,1,W2,\nC,y,1,W2,\nD,y,1,W2,\n",
        "queue/stock.csv": "warehouse,sku,quantity,available_on\nW2,x,2,\nW2,y,2,\nW1,y,2,\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    counts = count_survivors(tmp_path / "earlier", tmp_path / "queue", tmp_path / "later")
    assert counts == {"changes": 4, "valid": 2, "kept": 1}


def test_tables_use_the_tightest_bound_and_leave_the_prose(tmp_path):
    results, document = Results(tmp_path), tmp_path / "page.md"
    common = {"snapshot": "day", "method": "default", "time_limit": 10, "seconds": 10, "peak_bytes": 10**9}
    results.save(Run(suite="methods", saved=2999, most_saved=3000, **common))
    results.save(Run(suite="short", saved=1500, most_saved=4000, **common))
    document.write_text("Before\n<!-- table:short -->\nold\n<!-- /table -->\nAfter\n")
    rewrite(document, render_tables(results))
    text = document.read_text(encoding="utf-8")
    assert "| day | 10 s | 1,500 | 3,000† | 50.0% | 10.0 | 1.00 |\n\n<!-- /table -->\nAfter" in text
    assert text.startswith("Before") and "\nold\n" not in text and "| 2,999 | 3,000 | 99.9% |" in text
    rewrite(document, render_tables(results))
    assert document.read_text(encoding="utf-8") == text


def test_the_worst_draw_is_reported_and_a_failure_is_worse_than_any():
    def draws(*savings):
        common = {"suite": "moving", "snapshot": "day", "method": "1%", "seconds": 1, "peak_bytes": 1}
        return [Run(saved=saved, failure="failed" if saved is None else None, **common) for saved in savings]

    assert (worst(draws(9, 5, 7)).saved, worst(draws(9, 5, 7)).extra) == (5, {"draws": 3})
    assert worst(draws(0, None, 7)).failure


def test_in_turn_an_order_takes_free_stock_and_what_earlier_ones_left_but_evicts_nobody():
    """Only B can move at first. Its cap then serves C, but A has had its turn. D settles for less than E's pen."""
    orders = [
        line("A", "cap", "North", zone="near East"),
        line("B", "cap", "East", zone="near West"),
        line("C", "cap", "North", zone="near East"),
        line("D", "pen", "North", zone="between"),
        line("E", "pen", "East", zone="anywhere"),
    ]
    stock = [lot("cap", "North", 2), lot("cap", "East"), lot("cap", "West"), lot("pen", "North", 2), lot("pen", "East")]
    stock.append(lot("pen", "West"))
    lanes = [
        {"warehouse": site, "zone": zone, "fixed_cost": 5 if zone in (f"near {site}", "anywhere") else 8}
        for site in ("North", "East", "West")
        for zone in ("near East", "near West", "anywhere")
    ]
    between = {"North": 8, "West": 7, "East": 5}
    lanes += [{"warehouse": site, "zone": "between", "fixed_cost": cost} for site, cost in between.items()]
    snapshot = load(orders, stock, lanes=lanes)
    plan = route_in_turn(snapshot)
    assert plan.moves.select("order_id", "to_warehouse").rows() == [("B", "West"), ("C", "East"), ("D", "West")]
    assert plan.summary.money_saved == 7
    assert planner.solve(snapshot, objective="cost", work_limit=1).summary.money_saved == 9
