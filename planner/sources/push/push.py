"""A push from start to end: finish and mend what was left, then pull afresh, apply with salvage, ask, and move.

Where the queue got in the way, it does that again, for as long as it gains something.
"""

import hashlib
import secrets
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from planner.errors import InputError, SourceError
from planner.plan.decisions.store import PlanReplaced
from planner.plan.plan import VerifiedPlan
from planner.sources.change import Change
from planner.sources.push import mover
from planner.sources.push.journal import DONE, Journal
from planner.sources.push.mend import find_mend, list_stranded
from planner.sources.push.prepare import prepare_round
from planner.sources.push.result import Result, Round
from planner.sources.push.runner import Runner
from planner.sources.shop import Shop
from planner.sources.source import Source
from planner.text import counted

MOST_ROUNDS = 5  # each costs a pull, and meets only the few changes that the one before it could not make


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
        self._id = secrets.token_hex(8)
        self._approved: tuple[int | None, set[int]] = None, set()  # with the version of the decisions

    def run(self, *, dry_run: bool = False, only_earlier: bool = False) -> Result:
        """An outage ends it with `error` set. Raises SourceError if another push is running."""
        result = Result(self._name, dry_run)
        runner = Runner(self.shop, self._journal, self.stop, lambda: self.on_step(result))
        with self._locked():
            result.earlier = self._journal.unfinished()
            try:
                if dry_run:
                    self._prepare(result)
                else:
                    self.shop.check_writable()
                    self._finish_earlier(result, runner)
                    self._mend(result, runner)
                    if not only_earlier:
                        self._push_rounds(result, runner)
                        self._mend(result, runner)
            except SourceError as error:
                result.error = str(error)
            except PlanReplaced:
                result.error = f"{self._folder} holds a newer plan now. Push again."
            self._name_harm(result)
            result.notes += runner.marker.notes()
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

    def _mend(self, result: Result, runner: Runner) -> None:
        stranded = [] if result.stopped else list(list_stranded(self._journal.troubled(self._name)))
        found = [(order, find_mend(self.shop, self._journal, order, self._is_approved)) for order in stranded]
        if mends := [mend for _, mend in found if mend]:
            start = len(result.records)
            result.rounds.append(Round(mends))
            self._push(result, runner)
            mended = {step.order for record in result.records[start:] for step in record.steps(DONE)}
            for order in stranded:
                if order.steps[0].order in mended:
                    order.settle(self._journal)

    def _push_rounds(self, result: Result, runner: Runner) -> None:
        for _ in range(MOST_ROUNDS):
            start = len(result.records)
            if result.stopped or not self._prepare(result):
                return
            self._push(result, runner)
            if all(record.outcome == "pushed" for record in result.records[start:]):
                return
        result.notes.append("The queue kept changing. Another push may save more.")

    def _prepare(self, result: Result) -> bool:
        """Adds a round. Says whether it has work."""
        if not self.plan.decisions.approved():
            if self.plan.summary.changes:
                result.notes.append("No change is approved. Approve some with `planner review` or `planner approve`.")
            return False
        # An order that this plan has moved is not moved again, even if somebody has put it back.
        barred = {step.name for record in self._journal.of_plan(self._plan_id) for step in record.steps(DONE)}
        barred |= {step.name for record in result.records for step in record.flagged("declined")}
        result.rounds.append(fresh := prepare_round(self.shop, self.plan, self.config_file, barred))
        result.notes += [note for note in fresh.notes if note not in result.notes]
        return bool(fresh.work)

    def _push(self, result: Result, runner: Runner) -> None:
        """The work of the last round."""
        result.stopped = self.stop.is_set() or not self.confirm(result)
        met, withdrawn = set[int](), 0
        for change in result.work:
            if result.stopped or self.stop.is_set():
                result.stopped = True
                break
            result.rounds[-1].begun += 1
            if not self._is_approved(change):
                withdrawn += 1
                continue
            steps = [step.model_copy(update={"needs": sorted(set(step.needs) - met)}) for step in change.steps]
            record = self._journal.begin(self._name, change.model_copy(update={"steps": steps, "push": self._id}))
            result.records.append(record)
            runner.run(record)
            met |= record.freeing()
            result.stopped = not record.ended
            if record.flagged("overtaken"):
                runner.look_again()
                raise SourceError(f"another push is moving the same orders in {self._name}, so this one gave way.")
        runner.look_again()
        if withdrawn:
            result.notes.append(f"Left out {counted(withdrawn, 'change')} whose approval was withdrawn meanwhile.")

    def _name_harm(self, result: Result) -> None:
        """Harm is named once, by the first push that comes to its end. A stranded order is named until it is mended."""
        records = self._journal.troubled(self._name)
        for record in records:
            for step in record.flagged("harm"):
                if not record.detail(step).get("told"):
                    result.harm += record.detail(step)["harm"]
                    if not result.dry_run:
                        self._journal.amend(record, step, told=True)
        for order in list_stranded(records):
            result.harm.append(order.sentence())
            if not (order.worse_off or result.dry_run):
                order.settle(self._journal)

    def _is_approved(self, change: Change) -> bool:
        if change.restores or change.plan != self._plan_id:
            return change.restores
        if (version := self.plan.decisions.version()) != self._approved[0]:
            self._approved = version, set(self.plan.decisions.approved())
        return self._approved[1].issuperset(change.approved)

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
