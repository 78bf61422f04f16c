"""A push to a database. Each change commits whole or not at all, so it needs no steps and strands no order.

A few changes share a transaction. The journal gets them just before its commit, and their end just after. So the
changes that a crash leaves unfinished are all of one transaction, and any of their orders can tell what became of it.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from planner.errors import SourceError
from planner.execution.apply import Applied
from planner.schema.snapshot import Snapshot
from planner.sources.change import Change, Step
from planner.sources.pull import Pull
from planner.sources.push.carrier import Carrier, Context, IsApproved, Listed
from planner.sources.push.journal import DONE, END, REFUSED, Record
from planner.sources.sql.database import Busy, ConnectionLost, Rejected
from planner.sources.sql.layout import Layout, read_layouts
from planner.sources.sql.source import Sql
from planner.sources.sql.work import Listing, Work
from planner.sources.sql.writer import Misdone, Refusal, Writer, read_orders

BATCH_ORDERS = 250  # in a transaction, unless one change has more. It shares the reads, and locks for about 0.2 s.
PAUSES = (0.02, 0.1, 0.5)  # seconds before a change is tried again
RECONNECT_PAUSES = (0.2, 0.5, 1, 2, 4)  # enough for a server to restart
_MOST_FAILURES = 10  # of changes in a row. Then the fault is in the statements or the database, not in the queue.

T = TypeVar("T")


class Committer(Carrier):
    stepwise = False

    def __init__(self, source: Sql, context: Context) -> None:
        super().__init__(context)
        self._source, self.marks_merges = source, bool(source.merge)
        self._failures: list[Exception] = []  # since the last commit
        self._notes: list[str] = []

    def check_writable(self) -> None:
        """The first transaction finds out."""

    def list_work(self, planned: Snapshot, fresh: Pull, applied: Applied, plan_id: str) -> Listed:
        if applied.changes.is_empty():
            return Listed({}, list)
        layouts, tables = read_layouts(fresh), fresh.pulled.tables
        self._layout = layouts["orders"]
        listing = Listing(self._source, self._layout, tables["orders"], applied, plan_id)

        def write_out() -> list[Change]:
            self._work, self._writer = listing.work(), Writer(self._source, layouts, tables, fresh.snapshot)
            self._writer.expect(self._work.values())
            return [work.change for work in self._work.values()]

        return Listed(listing.unfit, write_out)

    def batches(self, work: list[Change]) -> Iterator[list[Change]]:
        batch, orders = list[Change](), 0
        for change in work:
            if batch and orders + len(change.steps) > BATCH_ORDERS:
                yield batch
                batch, orders = [], 0
            batch.append(change)
            orders += len(change.steps)
        yield from filter(None, [batch])

    def run(self, changes: list[Change]) -> bool:
        """After a lost connection the ledger is in doubt, so the rest is left to the next round."""
        try:
            self._commit_in_parts([self._work[change.number]._replace(change=change) for change in changes])
        except ConnectionLost:
            self._settle([record for record in self.context.records if not record.ended], self._layout)
            return False
        return True

    def resume(self, records: list[Record], is_approved: IsApproved) -> None:
        self.context.records += records
        self._settle(records, read_layouts(self.context.pull())["orders"])

    def end_round(self) -> None:
        """A small plan may not reach the limit of failures, though the statements are just as wrong."""
        misdone = [failure for failure in self._failures if isinstance(failure, Misdone)]
        if misdone and not any(record.steps(DONE) for record in self.context.records):
            raise SourceError(f"every change was rolled back: {misdone[-1]}. Check `move` in [source].")

    def find_mends(self, is_approved: IsApproved) -> list[Change]:
        return []

    def notes(self) -> Sequence[str]:
        return [*self._source.database.notes, *self._notes]

    def _commit_in_parts(self, batch: list[Work], tries: int = 0) -> None:
        """What fails is halved until the change that is to blame stands alone."""
        try:
            self._commit(batch)
        except (Busy, Rejected, Misdone) as error:
            if len(batch) > 1:
                self._commit_in_parts(batch[: len(batch) // 2])
                self._commit_in_parts(batch[len(batch) // 2 :])
            elif tries < len(PAUSES) and not isinstance(error, Rejected):  # other writers can upset the checks
                time.sleep(PAUSES[tries])
                self._commit_in_parts(batch, tries + 1)
            else:
                self._give_up(batch[0], error)

    def _commit(self, batch: list[Work]) -> None:
        context, records = self.context, list[Record]()
        try:
            with self._source.database.transaction():
                attempt = self._writer.attempt(batch)
                with context.journal.together():
                    records = [context.journal.begin(context.name, work.change) for work in attempt.made]
        except (Busy, Rejected):
            context.journal.forget(records)
            raise
        except SourceError:
            context.records += records
            raise
        context.records += records
        self._writer.keep(attempt)
        with context.journal.together():
            for record in records:
                self._end_done(record)
            for work, refusal in attempt.refused:
                self._refuse(work, [refusal])
        if records:
            self._failures.clear()
        context.on_step()

    def _give_up(self, work: Work, error: Exception) -> None:
        """Where the database itself said no, this push will not try those orders again."""
        self._refuse(work, [Refusal(step, str(error)) for step in work.change.steps], not isinstance(error, Busy))
        self._failures.append(error)
        if len(self._failures) == _MOST_FAILURES:
            raise SourceError(f"{_MOST_FAILURES} changes in a row were rolled back. The last: {error}")

    def _refuse(self, work: Work, refusals: list[Refusal], declined: bool = False) -> None:
        with (journal := self.context.journal).together():
            record = journal.begin(self.context.name, work.change)
            for step, reason in refusals:
                journal.write(record, step.number, REFUSED, reason=reason, declined=declined)
            journal.write(record, 0, END)
        self.context.records.append(record)

    def _end_done(self, record: Record) -> None:
        first, *others = record.change.steps
        self.context.journal.write(
            record, first.number, DONE, saved=record.change.saves, marked=bool(record.change.merges)
        )
        for step in others:
            self.context.journal.write(record, step.number, DONE, saved=0)
        self.context.journal.write(record, 0, END)

    def _settle(self, records: list[Record], layout: Layout) -> None:
        """Find out by reading whether their transaction was committed. Its locks make the reading wait for it."""
        steps = [step for record in records for step in record.change.steps if step.before != step.after]
        moved, unmoved = _with_patience(partial(self._count_moved, steps, layout))
        reason = "the connection was lost before the commit"
        if records and moved == unmoved:
            reason = "the answer to the commit was lost, and the orders no longer show what became of it"
            self._notes.append(f"For some changes, {reason}. They are whole or not made, and not counted.")
        with (journal := self.context.journal).together():
            for record in records:
                if moved > unmoved:
                    self._end_done(record)
                else:
                    journal.write(record, 1, REFUSED, reason=reason)
                    journal.write(record, 0, END)

    def _count_moved(self, steps: list[Step], layout: Layout) -> tuple[int, int]:
        """The orders that are where the steps lead, and those that are where they begin."""
        with self._source.database.transaction():
            lines = read_orders(self._source, layout, [step.order for step in steps], lock=True)
        held = [(layout.held_by(row.cells for row in lines.get(step.order, ())), step) for step in steps]
        return sum(now == step.after for now, step in held), sum(now == step.before for now, step in held)


def _with_patience(action: Callable[[], T]) -> T:
    for pause in RECONNECT_PAUSES:
        try:
            return action()
        except (Busy, ConnectionLost):
            time.sleep(pause)
    try:
        return action()
    except Busy as error:
        raise SourceError(f"the last transaction cannot be looked into: {error}") from None
