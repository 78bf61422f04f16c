"""`planner.solve`: a snapshot in, a verified plan out."""

import threading
import time
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from planner.options import Options
from planner.pipeline.conclude import conclude
from planner.pipeline.decode import decode, in_sequence
from planner.pipeline.start import Start, find_start
from planner.pipeline.supervise import Supervisor
from planner.pipeline.tariff import Tariff, tariff_of
from planner.plan.build import build_plan
from planner.plan.carry import Carried, carry_over
from planner.plan.plan import Plan
from planner.plan.search import MOVES, PRICES, Search
from planner.progress import COMPILING, Progress
from planner.snapshot.snapshot import Snapshot
from planner.solver import warm_up
from planner.solver.grouping.changes import Changes
from planner.solver.search.state import StageLog, State

UNKNOWN = Decimal(10**30)  # as the most that could be saved, it proves nothing


def solve(
    snapshot: Snapshot,
    options: Options | None = None,
    *,
    previous: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    started: float | None = None,
    **overrides: Any,
) -> Plan:
    """Re-plan the snapshot. Keywords such as `time_limit=10` replace the fields of `options`.

    The changes of `previous` that still hold are kept, with their decisions. `on_progress` is called on this thread.
    Setting `stop` ends the search with the best plan so far. The time limit counts from `started`, a reading of
    `time.monotonic()`, or else from this call; it leaves time to write the plan, and excludes a first run's compiling.
    """
    options = (options or Options.model_validate({})).replace(**overrides)
    started = time.monotonic() if started is None else started
    supervisor = Supervisor(options, started, stop or threading.Event(), on_progress or (lambda _: None))
    tariff = tariff_of(snapshot, options.objective)
    carried = carry_over(previous, snapshot, options) if previous is not None else None
    ready = _get_ready(supervisor)

    supervisor.report("preparing")
    out_of_time = not supervisor.has_time_for(snapshot.lines.height)
    must_search = carried is not None or snapshot.lines["lot"].has_nulls()
    stopped = supervisor.stop.is_set()
    if (out_of_time or stopped) and not (must_search and ready):
        moves = carried.moves if carried else MOVES.to_frame()
        found, log = Search(moves, UNKNOWN, "interrupt" if stopped else "time_limit"), dict[str, StageLog]()
    else:
        found, log = _search(snapshot, options, tariff, carried, supervisor)

    verifying = time.monotonic()
    plan = build_plan(snapshot, options, found, carried=carried)
    log.setdefault("changes", StageLog()).seconds += time.monotonic() - verifying
    return conclude(plan, log, tariff.unit, time.monotonic() - supervisor.started)


def _get_ready(supervisor: Supervisor) -> bool:
    """Load the kernels. Returns False if the solve was stopped while they were being compiled."""
    if warm_up.is_compiled():
        warm_up.load_kernels()
        return True
    supervisor.report(COMPILING)
    before = time.monotonic()
    warm_up.compile_kernels(supervisor.stop)
    if ready := not supervisor.stop.is_set():
        warm_up.load_kernels()
    supervisor.started += time.monotonic() - before
    return ready


def _search(
    snapshot: Snapshot, options: Options, tariff: Tariff, carried: Carried | None, supervisor: Supervisor
) -> tuple[Search, dict[str, StageLog]]:
    before = time.monotonic()
    start = find_start(snapshot, options, tariff, carried)
    problem = start.encoding.problem
    if not len(problem.lines):
        return Search(carried.moves if carried else MOVES.to_frame(), Decimal(0), "optimal"), {}
    state, changes, stopped_by = supervisor.run(problem, start.picks, tariff.unit, time.monotonic() - before)
    moves = _moves(start, changes, carried)
    searched = sum(stage.seconds for stage in state.log.values())
    state.log["changes"] = StageLog(time.monotonic() - before - searched)
    found = Search(
        moves, _most_saved(state, tariff), stopped_by, [], _prices(snapshot, state, tariff), start.placements
    )
    return found, state.log


def _moves(start: Start, changes: Changes, carried: Carried | None) -> pl.DataFrame:
    """The carried changes, then first assignments that stand alone, then the new changes."""
    encoding, problem = start.encoding, start.encoding.problem
    placed = encoding.rows.filter(pl.col("source").is_in(start.placements["line"].implode()))
    alone = np.zeros(len(changes.change_of), bool)
    alone[problem.lines["order"][placed["line"].to_numpy()]] = True
    alone &= (changes.change_of == 0) & ~problem.orders["frozen"][:-1]
    order = problem.lines["order"][placed["line"].to_numpy()]
    order_of = pl.DataFrame({"line": placed["source"], "change_id": order}).filter(alone[order]).unique()
    first = start.placements.drop("change_id").join(order_of, "line").select(MOVES.names()).cast(MOVES)
    kept = carried.moves if carried else MOVES.to_frame()
    return in_sequence(kept, first, decode(encoding, changes.picks, changes.change_of))


def _most_saved(state: State, tariff: Tariff) -> Decimal:
    if state.bound is None:
        return UNKNOWN
    inexact = 1e-11 * state.cost_today if state.cost_today > 2**52 else 0  # floats hold smaller sums exactly
    return Decimal(int(state.cost_today - state.bound + inexact)) * tariff.unit


def _prices(snapshot: Snapshot, state: State, tariff: Tariff) -> pl.DataFrame:
    prices = state.proof.prices[: snapshot.lots.height]
    lots = np.flatnonzero(prices > 1e-6 * state.scale)
    return pl.DataFrame({"lot": lots, "price": prices[lots] * float(tariff.unit)}, schema=PRICES)
