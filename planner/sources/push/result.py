"""What a push will do, and what it did."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from planner.execution.apply import Applied
from planner.sources.push.journal import DONE, MOVING, MOVING_BACK, STRANDED, Record
from planner.sources.push.work import Change


@dataclass
class Result:
    shop: str
    dry_run: bool = False
    earlier: Record | None = None  # the change that an earlier push left unfinished
    applied: Applied | None = None  # the approved changes, checked against a fresh pull
    work: list[Change] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)  # of this push
    saved_in_all: int = 0  # by every push of this plan
    notes: list[str] = field(default_factory=list)
    error: str | None = None  # why it could not go on
    stopped: bool = False  # by a signal, or by a no

    @property
    def finished(self) -> bool:
        return not (self.error or self.stopped or any(record.steps(STRANDED) for record in self.records))

    def attention(self) -> Iterator[str]:
        """The orders that somebody must look at, a sentence each."""
        waiting = [self.earlier] if self.earlier and self.earlier not in self.records else []
        for record in (*waiting, *self.records):
            for step in record.steps(STRANDED):
                yield f"Order {step.name} is not as planned: {record.detail(step)['reason']}. The move was {step.text}."
            for step in () if record.ended else (*record.steps(MOVING, MOVING_BACK), *record.parked()):
                yield f"Order {step.name} may be half moved ({step.text}). The next push puts it right."
            for step in record.change.steps:
                if record.detail(step).get("under_way"):
                    yield f"Order {step.name} left the queue while it was moved. If it was shipped, check its stock."

    def counts(self) -> dict[str, Any]:
        """The keys of `planner push --json`."""
        outcomes = Counter(record.outcome for record in self.records)
        checked = self.applied.counts() if self.applied else {}
        planned = {
            "changes": len(self.work),
            "orders": len({step.order for change in self.work for step in change.steps}),
            "steps": sum(len(change.steps) for change in self.work),
            "shipments_saved": sum(change.saves for change in self.work),
            "orders_departing": checked.get("orders_departing", 0),
        }
        return {
            "dry_run": self.dry_run,
            "finished": self.finished,
            **({"error": self.error} if self.error else {}),
            "attention": list(self.attention()),
            "planned": planned,
            "skipped": checked.get("skipped", {}),
            "changes_without_steps": checked.get("changes_without_steps", 0),
            "changes_pushed": outcomes["pushed"],
            "changes_in_part": outcomes["in_part"],
            "changes_refused": outcomes["refused"],
            "refusals": [
                {"change_ids": record.change.approved, "reason": record.reason}
                for record in self.records
                if record.reason
            ],
            "orders_changed": len({step.order for record in self.records for step in record.steps(DONE)}),
            "shipments_saved": sum(record.saved for record in self.records),
            "shipments_saved_by_plan": self.saved_in_all,
        }
