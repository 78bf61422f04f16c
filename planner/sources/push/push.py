"""A push from start to end: finish and mend what was left, then pull afresh, apply with salvage, ask, and move.

Where the queue got in the way, it does that again, for as long as it gains something.
"""

import hashlib
import secrets
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from planner.errors import InputError, SourceError
from planner.options import Options
from planner.plan.decisions.store import PlanReplaced
from planner.plan.plan import VerifiedPlan
from planner.sources.change import Change
from planner.sources.pull import Pull, pull
from planner.sources.push.carrier import Carrier, Context
from planner.sources.push.committer import Committer
from planner.sources.push.journal import DONE, Journal
from planner.sources.push.mend import list_stranded
from planner.sources.push.prepare import prepare_round
from planner.sources.push.result import Result, Round
from planner.sources.push.stepwise import Stepwise
from planner.sources.shop import Shop
from planner.sources.source import Source
from planner.sources.sql.source import Sql
from planner.text import counted

MOST_ROUNDS = 5  # each costs a pull, and meets only the few changes that the one before it could not make


def check_pushable(source: Source, options: Options) -> Shop | Sql:
    """Raise InputError if no plan with these options can be pushed to it."""
    if isinstance(source, Shop):
        obstacle = type(source).set_ship_by is Shop.set_ship_by and f"{source.settings.kind} has no such date"
    elif isinstance(source, Sql) and source.move:
        obstacle = not source.binds("new_ship_by") and "no statement of `move` binds :new_ship_by"
    else:
        cure = " Give `move` in [source] (docs/databases.md), or let" if isinstance(source, Sql) else " Let"
        raise InputError(
            f"the source {source.settings.kind} can only be pulled.{cure} `planner apply` write the changes."
        )
    if options.push_sets_dates and obstacle:
        raise InputError(f"the plan lets the push set ship dates, but {obstacle}. Solve without --push-sets-dates.")
    return source


@dataclass
class Push:
    source: Source
    plan: VerifiedPlan
    config_file: Path
    confirm: Callable[[Result], bool] = lambda _: True  # sees `work`, or else `earlier`, before that is done
    on_step: Callable[[Result], None] = lambda _: None
    stop: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        assert self.plan.stored is not None
        self._target = check_pushable(self.source, self.plan.options)
        self._folder, self._plan_id = self.plan.stored.folder, self.plan.stored.plan_id
        self._journal, self._name = Journal(self._folder), f"{self.source.settings.kind} {self._target.address}".strip()
        self._id = secrets.token_hex(8)
        self._approved: tuple[int | None, set[int]] = None, set()  # with the version of the decisions

    def run(self, *, dry_run: bool = False, only_earlier: bool = False) -> Result:
        """An outage ends it with `error` set. Raises SourceError if another push is running."""
        result, target = Result(self._name, dry_run), self._target
        context = Context(
            self._name, self._journal, self._pull, self.stop, lambda: self.on_step(result), result.records
        )
        carrier = Stepwise(target, context) if isinstance(target, Shop) else Committer(target, context)
        with self._locked():
            result.earlier = self._journal.unfinished()
            try:
                if dry_run:
                    self._prepare(result, carrier)
                else:
                    carrier.check_writable()
                    self._finish_earlier(result, carrier)
                    self._mend(result, carrier)
                    if not only_earlier:
                        self._push_rounds(result, carrier)
                        self._mend(result, carrier)
            except SourceError as error:
                result.error = str(error)
            except PlanReplaced:
                result.error = f"{self._folder} holds a newer plan now. Push again."
            self._name_harm(result)
            result.notes += carrier.notes()
            result.saved_in_all = sum(record.saved for record in self._journal.of_plan(self._plan_id))
        return result

    def _pull(self) -> Pull:
        with tempfile.TemporaryDirectory(prefix="planner-push-") as folder:
            return pull(self.source, self.config_file, Path(folder))

    def _finish_earlier(self, result: Result, carrier: Carrier) -> None:
        if not result.earlier:
            return
        if (other := result.earlier[0].shop) != self._name:
            raise InputError(f"{self._folder} has an unfinished push to {other}, and the source is {self._name}")
        if not carrier.stepwise or self.confirm(result):  # a transaction is only looked into
            carrier.resume(result.earlier, self._is_approved)
        result.stopped = not result.earlier[-1].ended

    def _mend(self, result: Result, carrier: Carrier) -> None:
        if not result.stopped and (mends := carrier.find_mends(self._is_approved)):
            result.rounds.append(Round(mends))
            self._push(result, carrier)

    def _push_rounds(self, result: Result, carrier: Carrier) -> None:
        for _ in range(MOST_ROUNDS):
            start = len(result.records)
            if result.stopped or not self._prepare(result, carrier):
                return
            whole = self._push(result, carrier) and not result.rounds[-1].unfit
            if whole and all(record.outcome == "pushed" for record in result.records[start:]):
                return
        if not result.stopped:
            result.notes.append("The queue kept changing. Another push may save more.")

    def _prepare(self, result: Result, carrier: Carrier) -> bool:
        """Adds a round. Says whether it has work."""
        if not self.plan.decisions.approved():
            if self.plan.summary.changes:
                result.notes.append("No change is approved. Approve some with `planner review` or `planner approve`.")
            return False
        # An order that this plan has moved is not moved again, even if somebody has put it back.
        barred = {step.name for record in self._journal.of_plan(self._plan_id) for step in record.steps(DONE)}
        barred |= {step.name for record in result.records for step in record.flagged("declined")}
        barred |= {order for earlier in result.rounds for order in earlier.unfit}
        result.rounds.append(fresh := prepare_round(carrier, self.plan, barred))
        result.notes += [note for note in fresh.notes if note not in result.notes]
        return bool(fresh.work)

    def _push(self, result: Result, carrier: Carrier) -> bool:
        """The work of the last round. Says whether it came to the end of that."""
        result.stopped = self.stop.is_set() or not self.confirm(result)
        withdrawn, going = 0, not result.stopped
        for batch in carrier.batches(result.work):
            if not going or self.stop.is_set():
                break
            result.rounds[-1].begun += len(batch)
            approved = [change.model_copy(update={"push": self._id}) for change in self._still_approved(batch)]
            withdrawn += len(batch) - len(approved)
            going = not approved or carrier.run(approved)
        whole = going and result.rounds[-1].begun == len(result.work)
        result.stopped |= self.stop.is_set() and not whole
        carrier.end_round()
        if withdrawn:
            result.notes.append(f"Left out {counted(withdrawn, 'change')} whose approval was withdrawn meanwhile.")
        return whole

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
        return change.restores or (change.plan == self._plan_id and bool(self._still_approved([change])))

    def _still_approved(self, changes: list[Change]) -> list[Change]:
        if (version := self.plan.decisions.version()) != self._approved[0]:
            self._approved = version, set(self.plan.decisions.approved())
        return [change for change in changes if change.restores or self._approved[1].issuperset(change.approved)]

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
