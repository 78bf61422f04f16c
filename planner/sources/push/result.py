"""What a push will do, and what it did."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from planner.sources.change import Change
from planner.sources.push.journal import DONE, MOVING, MOVING_BACK, Record


@dataclass
class Round:
    """Changes that are shown, agreed to and made together."""

    work: list[Change]
    checked: dict[str, Any] | None = None  # the counts of `apply` on a fresh pull; None for mends
    notes: Sequence[str] = ()
    leftovers: Sequence[str] = ()  # that the pull found
    unfit: Collection[str] = ()  # the orders that cannot be moved as planned, by name
    begun: int = 0  # of the changes

    def counts(self) -> dict[str, Any]:
        checked = self.checked or {}
        planned = {
            "changes": len(self.work),
            "orders": len({step.order for change in self.work for step in change.steps}),
            "steps": sum(not step.stays for change in self.work for step in change.steps),
            "shipments_saved": sum(change.saves for change in self.work),
            "merges": sum(len(change.merges) for change in self.work),
            "shipments_saved_by_merging": sum(change.saves_by_merging for change in self.work),
            "orders_departing": checked.get("orders_departing", 0),
        }
        return {
            "planned": planned,
            "skipped": checked.get("skipped", {}),
            "changes_without_steps": checked.get("changes_without_steps", 0),
        }


@dataclass
class Result:
    shop: str
    dry_run: bool = False
    earlier: list[Record] = field(default_factory=list)  # what an earlier push left unfinished
    rounds: list[Round] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)  # of this push
    saved_in_all: int = 0  # by every push of this plan
    harm: list[str] = field(default_factory=list)  # that a push has done and not mended, a sentence each
    notes: list[str] = field(default_factory=list)
    error: str | None = None  # why it could not go on
    stopped: bool = False  # by a signal, or by a no

    @property
    def work(self) -> list[Change]:
        """Of the last round."""
        return self.rounds[-1].work if self.rounds else []

    @property
    def pulled_rounds(self) -> list[Round]:
        return [own for own in self.rounds if own.checked is not None]

    @property
    def needs_a_look(self) -> bool:
        return bool(self.harm or self._leftovers())

    @property
    def finished(self) -> bool:
        return not (self.error or self.stopped or (self.needs_a_look and not self.dry_run))

    def attention(self) -> Iterator[str]:
        """The orders that somebody must look at, a sentence each."""
        yield from (*self.harm, *self._leftovers())
        waiting = [record for record in self.earlier if record not in self.records]
        for record in (*waiting, *self.records):
            for step in () if record.ended else (*record.steps(MOVING, MOVING_BACK), *record.parked()):
                yield f"Order {step.name} may be half moved ({step.text}). The next push puts it right."
            for step in record.flagged("under_way"):
                yield f"Order {step.name} left the queue while it was moved. If it was shipped, check its stock."

    def _leftovers(self) -> Sequence[str]:
        return self.pulled_rounds[-1].leftovers if self.pulled_rounds else ()

    def counts(self) -> dict[str, Any]:
        """The keys of `planner push --json`."""
        outcomes = Counter(record.outcome for record in self.records if record.change.number)
        first = next(iter(self.pulled_rounds), Round([]))
        marked = [record.change for record in self.records if record.marked]
        moved = {step.order for record in self.records for step in record.steps(DONE) if not step.stays}
        return {
            "dry_run": self.dry_run,
            "finished": self.finished,
            **({"error": self.error} if self.error else {}),
            "attention": list(self.attention()),
            **first.counts(),
            "rounds": sum(bool(own.work) for own in self.pulled_rounds),
            "orders_mended": sum(record.outcome == "pushed" for record in self.records if not record.change.number),
            "changes_pushed": outcomes["pushed"],
            "changes_in_part": outcomes["in_part"],
            "changes_refused": outcomes["refused"],
            "refusals": [
                {"change_ids": record.change.approved, "reason": record.reason}
                for record in self.records
                if record.reason
            ],
            "orders_changed": len(moved),
            "shipments_saved": sum(record.saved for record in self.records),
            "shipments_saved_by_plan": self.saved_in_all,
            "merges_marked": sum(len(change.merges) for change in marked),
            "shipments_saved_by_merging": sum(change.saves_by_merging for change in marked),
        }
