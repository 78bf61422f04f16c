"""A push from start to end: finish what was left, pull afresh, apply with salvage, ask, and make the steps."""

import hashlib
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from planner.errors import InputError, SourceError
from planner.execution.apply import apply_plan
from planner.plan.decisions.store import PlanReplaced
from planner.plan.plan import VerifiedPlan
from planner.schema.snapshot import Snapshot
from planner.sources.pull import pull
from planner.sources.push import mover
from planner.sources.push.journal import DONE, Journal, Record
from planner.sources.push.result import Result
from planner.sources.push.runner import Runner
from planner.sources.push.work import Change, list_work
from planner.sources.shop import Shop
from planner.sources.source import Source
from planner.sources.tables import SOURCE_IDS
from planner.text import counted


def as_shop(source: Source) -> Shop:
    if not isinstance(source, Shop):
        raise InputError(f"the source {source.settings.kind} can only be pulled. `planner apply` writes the changes.")
    return source


@dataclass
class Push:
    shop: Shop
    plan: VerifiedPlan
    config_file: Path
    confirm: Callable[[Result], bool] = lambda _: True  # sees `work`, or else `earlier`, before that is done
    on_step: Callable[[Result], None] = lambda _: None
    stop: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        assert self.plan.stored is not None
        self._folder, self._plan_id = self.plan.stored.folder, self.plan.stored.plan_id
        self._journal, self._name = Journal(self._folder), f"{self.shop.settings.kind} {self.shop.address}".strip()

    def run(self, *, dry_run: bool = False, only_earlier: bool = False) -> Result:
        """An outage ends it with `error` set. Raises SourceError if another push is running."""
        result = Result(self._name, dry_run)
        runner = Runner(self.shop, self._journal, self.stop, lambda: self.on_step(result))
        with self._locked():
            result.earlier = self._journal.unfinished()
            try:
                if not dry_run:
                    self.shop.check_writable()
                    self._finish_earlier(result, runner)
                if not (result.stopped or only_earlier):
                    self._prepare(result)
                if result.work and not dry_run:
                    self._push(result, runner)
                runner.look_again()
            except SourceError as error:
                result.error = str(error)
            except PlanReplaced:
                result.error = f"{self._folder} holds a newer plan now. Push again."
            result.saved_in_all = sum(record.saved for record in self._journal.of_plan(self._plan_id))
        return result

    def _finish_earlier(self, result: Result, runner: Runner) -> None:
        if (record := result.earlier) is None:
            return
        if record.shop != self._name:
            raise InputError(f"{self._folder} has an unfinished push to {record.shop}, and the source is {self._name}")
        if not self.confirm(result):
            result.stopped = True
            return
        time.sleep(
            min(max(mover.GRACE_SECONDS - (datetime.now(UTC) - record.at).total_seconds(), 0), mover.GRACE_SECONDS)
        )
        result.records.append(record)
        runner.run(record, forward=self._is_approved(record.change))
        runner.look_again()
        result.stopped = not record.ended

    def _prepare(self, result: Result) -> None:
        if not self.plan.decisions.approved():
            if self.plan.summary.changes:
                result.notes.append("No change is approved. Approve some with `planner review` or `planner approve`.")
            return
        with tempfile.TemporaryDirectory(prefix="planner-push-") as folder:
            fresh, pulled = pull(self.shop, self.config_file, Path(folder))
        _check_same_shop(self.plan.snapshot, fresh)
        rules = dict(pulled.config["solve"])
        today = rules.pop("today")
        plan = self.plan.with_summary(options=self.plan.options.replace(**rules))
        fresh = _with_locks(fresh, self._journal.of_plan(self._plan_id))
        self.shop.report("checking the approved changes")
        result.applied = apply_plan(plan, fresh, today, salvaging=True)
        result.work = list_work(result.applied, self._plan_id, pulled.locations)
        result.notes += result.applied.notes

    def _push(self, result: Result, runner: Runner) -> None:
        result.stopped = self.stop.is_set() or not self.confirm(result)
        met, withdrawn = set[int](), 0
        for change in result.work:
            if result.stopped or self.stop.is_set():
                result.stopped = True
                break
            if not self._is_approved(change):
                withdrawn += 1
                continue
            steps = [step.model_copy(update={"needs": sorted(set(step.needs) - met)}) for step in change.steps]
            result.records.append(record := self._journal.begin(self._name, change.model_copy(update={"steps": steps})))
            runner.run(record)
            met |= record.freeing()
            result.stopped = not record.ended
        if withdrawn:
            result.notes.append(f"Left out {counted(withdrawn, 'change')} whose approval was withdrawn meanwhile.")

    def _is_approved(self, change: Change) -> bool:
        return change.plan == self._plan_id and set(change.approved).issubset(self.plan.decisions.approved())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The system releases both locks when the process dies. The second stops this user's pushes of other plans."""
        key = hashlib.sha256(f"{Path.home()} {self._name}".encode()).hexdigest()[:16]
        with ExitStack() as locks:
            for path in (self._folder / "push.lock", Path(tempfile.gettempdir(), f"planner-push-{key}.lock")):
                try:
                    locks.enter_context(FileLock(path, timeout=0))
                except Timeout:
                    raise SourceError(f"another push to {self._name} is running. Nothing was changed.") from None
            yield


def _ids(snapshot: Snapshot, column: str) -> pl.DataFrame:
    if snapshot.extras is None or SOURCE_IDS[column] not in snapshot.extras:
        raise InputError("the plan has no ids of the shop. Solve a snapshot that `planner pull` wrote.")
    return (
        pl.DataFrame({"name": snapshot.lines[column], "id": snapshot.extras[SOURCE_IDS[column]]}).drop_nulls().unique()
    )


def _check_same_shop(planned: Snapshot, fresh: Snapshot) -> None:
    """Changes are matched by name, so a name must still stand for the same thing."""
    for column in SOURCE_IDS if fresh.lines.height else ():
        both = _ids(planned, column).join(_ids(fresh, column), "name").filter(pl.col("id") != pl.col("id_right"))
        if both.height:
            raise InputError(
                f"{column} {both['name'][0]!r} has another id in the shop than in the plan: the plan is of another"
                " shop, or a name was given anew. Pull and solve again."
            )


def _with_locks(snapshot: Snapshot, records: list[Record]) -> Snapshot:
    """An order that this plan has moved is not moved again, even if somebody has put it back."""
    moved = [step.name for record in records for step in record.steps(DONE)]
    return replace(snapshot, lines=snapshot.lines.with_columns(pl.col("locked") | pl.col("order_id").is_in(moved)))
