"""A push to a shop, which moves one order at a time."""

import time
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from planner.errors import SourceError
from planner.execution.apply import Applied
from planner.schema.snapshot import Snapshot
from planner.sources.change import Change
from planner.sources.pull import Pull
from planner.sources.push import mover
from planner.sources.push.carrier import Carrier, Context, IsApproved, Listed
from planner.sources.push.journal import DONE, Record
from planner.sources.push.mend import Stranded, find_mend, list_stranded
from planner.sources.push.runner import Runner
from planner.sources.push.work import check_same_shop, list_work
from planner.sources.shop import Shop


class Stepwise(Carrier):
    stepwise = True

    def __init__(self, shop: Shop, context: Context) -> None:
        super().__init__(context)
        self._shop, self._runner = shop, Runner(shop, context.journal, context.stop, lambda: context.on_step())
        self.marks_merges = self._runner.marker.marks
        self._met: set[int] = set()  # the steps of this round that no later one must wait for
        self._mending: dict[str, Stranded] = {}  # by order

    def check_writable(self) -> None:
        self._shop.check_writable()

    def list_work(self, planned: Snapshot, fresh: Pull, applied: Applied, plan_id: str) -> Listed:
        check_same_shop(planned, fresh.snapshot)
        return Listed({}, lambda: list_work(applied, plan_id, fresh.pulled.locations))

    def batches(self, work: list[Change]) -> Iterable[list[Change]]:
        return ([change] for change in work)

    def run(self, changes: list[Change]) -> bool:
        context, (change,) = self.context, changes
        steps = [step.model_copy(update={"needs": sorted(set(step.needs) - self._met)}) for step in change.steps]
        context.records.append(
            record := context.journal.begin(context.name, change.model_copy(update={"steps": steps}))
        )
        self._runner.run(record)
        self._met |= record.freeing()
        for step in () if change.number else record.steps(DONE):
            self._mending.pop(step.order).settle(context.journal)
        if record.flagged("overtaken"):
            self.end_round()
            raise SourceError(f"another push is moving the same orders in {context.name}, so this one gave way.")
        return record.ended

    def resume(self, records: list[Record], is_approved: IsApproved) -> None:
        for record in records:
            waited = (datetime.now(UTC) - record.at).total_seconds()
            time.sleep(min(max(mover.GRACE_SECONDS - waited, 0), mover.GRACE_SECONDS))
            self.context.records.append(record)
            self._runner.run(record, forward=is_approved(record.change))
        self.end_round()

    def end_round(self) -> None:
        self._met.clear()
        self._runner.look_again()

    def find_mends(self, is_approved: IsApproved) -> list[Change]:
        journal = self.context.journal
        self._mending = {own.steps[0].order: own for own in list_stranded(journal.troubled(self.context.name))}
        mends = (find_mend(self._shop, journal, order, is_approved) for order in self._mending.values())
        return [mend for mend in mends if mend]

    def notes(self) -> Sequence[str]:
        return self._runner.marker.notes()
