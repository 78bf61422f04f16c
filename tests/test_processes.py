"""The planner inside users' own processes and threads."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PAPER = Path(__file__).parents[1] / "fixtures" / "core-paper-1-1"


def output(*arguments, **more):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=120, **more).stdout


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
@pytest.mark.parametrize("call", ["planner.load(sys.argv[1])", "planner.solve(snapshot)"])
def test_a_forked_process_is_told_to_spawn(call):
    program = f"""
import os, sys, planner
snapshot = planner.load(sys.argv[1])
if not os.fork():
    try:
        {call}
    except planner.PlannerError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
    assert 'get_context("spawn")' in output("-c", program, PAPER)


def test_a_solve_can_outlive_the_main_thread(tmp_path):
    program = """
import sys, threading, planner
def work():
    threading.main_thread().join()
    plan = planner.solve(planner.load(sys.argv[1]), work_limit=1)
    plan.write("plan")
    plan.decisions.approve()
    print(plan.apply("applied").shipments_saved)
threading.Thread(target=work).start()
"""
    assert output("-c", program, PAPER, cwd=tmp_path) == "2\n"


def test_a_users_own_cli_and_tui_modules_do_no_harm(tmp_path):
    for name in ("cli", "tui"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong one')")
    assert "planner review" in output("-m", "planner", "demo", cwd=tmp_path, stdin=subprocess.DEVNULL)
