"""`planner.solve`: a snapshot in, a verified plan out."""

import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from planner.encoding.decode import list_expected, list_moves, list_prices
from planner.encoding.outlook import find_outlook
from planner.encoding.start import find_start
from planner.encoding.tariff import Tariff, tariff_of
from planner.errors import InputError, PlannerWarning, VerificationError
from planner.execution.carry import Carried, carry_over
from planner.execution.merging import saved_in_place, whole_parties, with_merges, worth_merging
from planner.execution.tables import orders_of
from planner.options import FOR_A_PUSH, Options
from planner.pipeline.build import build_plan
from planner.pipeline.conclude import conclude
from planner.pipeline.plan import Plan
from planner.pipeline.supervise import Supervisor
from planner.plan.model.result import MOVES, SearchResult
from planner.progress import COMPILING, Progress
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot
from planner.snapshot.load import load_baskets
from planner.solver import warm_up
from planner.solver.model.outlook import NO_OUTLOOK
from planner.solver.schedule.state import StageLog
from planner.threads import refuse_fork

UNKNOWN = Decimal(10**30)  # as the most that could be saved, it proves nothing


def solve(
    snapshot: Snapshot,
    options: Options | None = None,
    *,
    previous: Plan | None = None,
    history: Any = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    started: float | None = None,
    **overrides: Any,
) -> Plan:
    """Re-plan a snapshot.

    Args:
        snapshot: From `load`.
        options: What to solve for, and for how long. The time limit leaves time to write the plan, and excludes a
            first run's compiling. Give `snapshot.options` for those of the snapshot's planner.toml.
        previous: A plan whose changes are kept, with their decisions, as far as they still hold.
        history: Earlier orders for `look_ahead` to learn from: a path or a table with `order_id`, `sku`, `quantity`.
        on_progress: Called on this thread, many times a second.
        stop: Set it from any thread to end the search with the best plan so far.
        started: A reading of `time.monotonic()` from which the time limit counts. By default, this call.
        **overrides: Fields of `Options` to replace, such as `time_limit=10`.

    Returns:
        A verified plan, which is not written yet. Its `summary.notes` has any warnings.

    Raises:
        InputError: An option is not valid, or the cost objective has no lanes.
        VerificationError: The plan breaks a rule, which is a bug in the planner.
        PlannerError: This process was forked from one that had used the planner.
    """
    refuse_fork()
    options = (options or Options.model_validate({})).replace(**overrides)
    started = time.monotonic() if started is None else started
    tariff = tariff_of(book := RuleBook(snapshot, options))
    if history is not None and not options.look_ahead:
        raise InputError("an order history is for looking ahead: add --look-ahead")
    merged = saved_in_place(book)
    supervisor = Supervisor(options, started, stop or threading.Event(), _reporting(book, float(merged), on_progress))
    past = None if history is None else load_baskets(history)
    cautions = _unfit_for_push(snapshot, options)
    ready = _get_ready(supervisor)

    supervisor.report("preparing")
    effort = supervisor.for_salvage() if ready else None
    carried = carry_over(previous, book, effort) if previous is not None else None
    out_of_time = not supervisor.has_time_for(snapshot.lines.height)
    must_search = carried is not None or snapshot.lines["lot"].has_nulls()
    stopped = supervisor.stop.is_set()
    if (out_of_time or stopped) and not (must_search and ready):
        moves, log = carried.moves if carried else MOVES.to_frame(), dict[str, StageLog]()
        found = SearchResult(moves, UNKNOWN, "interrupt" if stopped else "time_limit", repair_cut_short=options.repair)
    else:
        found, log = _search(book, tariff, carried, past, supervisor, merged)

    verifying, found = time.monotonic(), replace(found, notes=[*cautions, *found.notes])
    try:
        plan = build_plan(book, found, carried=carried, effort=supervisor.for_steps() if ready else None)
    except VerificationError:
        if len(found.notes) == len(cautions):
            raise
        moves = carried.moves if carried else MOVES.to_frame()  # a stage failed half way through an attempt
        notes = [*found.notes, "What it left does not pass the verifier, so nothing new is proposed."]
        plan = build_plan(book, SearchResult(moves, UNKNOWN, "finished", notes=notes), carried=carried)
    log.setdefault("changes", StageLog()).seconds += time.monotonic() - verifying
    return conclude(plan, found, log, tariff.unit, time.monotonic() - supervisor.started)


def _reporting(
    book: RuleBook, merged: float, on_progress: Callable[[Progress], None] | None
) -> Callable[[Progress], None]:
    """The search knows no currency, and does not count what is saved by orders that are `merged` where they lie."""
    if on_progress is None:
        return lambda _: None
    currency = book.network.currency or ""

    def report(progress: Progress) -> None:
        most = None if progress.most_saved is None else progress.most_saved + merged
        on_progress(replace(progress, saved=progress.saved + merged, most_saved=most, currency=currency))

    return report


def _unfit_for_push(snapshot: Snapshot, options: Options) -> list[str]:
    """A pulled snapshot's planner.toml says what its order system can carry out."""
    unmet = [name for name in FOR_A_PUSH if snapshot.solve_table.get(name) is True and not getattr(options, name)]
    if not unmet:
        return []
    note = f"The snapshot's planner.toml asks for {', '.join(unmet)}. Without that, a push may have to skip changes."
    warnings.warn(f"{note} Use planner.solve(snapshot, snapshot.options).", PlannerWarning, stacklevel=3)
    return [note]


def _get_ready(supervisor: Supervisor) -> bool:
    """Load the kernels. Returns False if the solve was stopped while they were being compiled."""
    if not warm_up.is_compiled():
        supervisor.report(COMPILING)
    supervisor.started += warm_up.get_ready(supervisor.stop)
    return warm_up.is_compiled() or not supervisor.stop.is_set()


def _search(
    book: RuleBook,
    tariff: Tariff,
    carried: Carried | None,
    history: pl.DataFrame | None,
    supervisor: Supervisor,
    merged: Decimal,
) -> tuple[SearchResult, dict[str, StageLog]]:
    kept, held = (carried.moves, carried.held.to_numpy()) if carried else (MOVES.to_frame(), np.empty(0, int))
    outlook = find_outlook(book, history) if book.options.look_ahead else NO_OUTLOOK
    before = time.monotonic()
    frozen = whole_parties(book, np.union1d(held, orders_of(book, kept)))
    start = find_start(book, tariff, kept, frozen, outlook)
    problem = start.encoding.problem
    if not len(problem.lines):
        return SearchResult(kept, Decimal(0), "optimal"), {}
    solution, stopped_by = supervisor.run(problem, start.picks, outlook, tariff, time.monotonic() - before)
    moves = with_merges(book, list_moves(start, solution.changes, kept), frozen)
    found = SearchResult(
        worth_merging(book, moves, start.placements),
        UNKNOWN if solution.most_saved is None else solution.most_saved * tariff.unit + merged,
        stopped_by,
        prices=list_prices(solution.prices[: book.snapshot.lots.height], tariff.unit),
        placements=start.placements,
        repair_cut_short=solution.repair_cut_short,
        notes=solution.notes,
        expected=list_expected(start.encoding, solution.expected),
    )
    searched = sum(stage.seconds for stage in solution.log.values())
    return found, solution.log | {"changes": StageLog(time.monotonic() - before - searched)}
