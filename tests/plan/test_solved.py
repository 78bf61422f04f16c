"""The solver's own plans, from solve to steps, against plain Python."""

import random

import pytest

import planner
from planner.plan.audit import audit
from tests.plan.naive import World, moves_of, random_options, random_tables


@pytest.mark.parametrize("seed", range(800, 816))
def test_any_approved_part_of_a_solved_plan_is_valid_step_by_step(seed, tmp_path):
    tables = random_tables(seed, rules=seed % 4 > 0)
    options = random_options(seed, tables, one_at_a_time=seed % 3 == 0, work_limit=0.05)
    world = World(planner.load(tables), options)
    plan = planner.solve(world.snapshot, options)
    plan.write(tmp_path)
    assert audit(world.snapshot, tmp_path).shipments_after == world.total(world.after(moves_of(plan.moves)))[0]
    ids = plan.changes["change_id"].to_list()
    for change in random.Random(seed).sample(ids, len(ids)):
        plan.decisions.approve([change])
        result = plan.apply()
        assert result.skipped.is_empty() and world.valid(world.after(moves_of(result.moves)))
        stepwise = result.moves.join(result.atomic, "change_id", "anti")
        assert world.replay(result.steps) == world.after(moves_of(stepwise))
        assert result.atomic.is_empty() or not options.one_at_a_time
