"""A watch whose snapshots are pulled from a shop, and whose plans are pushed back."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from polars.exceptions import PanicException

from planner.choices import Policy
from planner.errors import SourceError
from planner.options import Options
from planner.pipeline.plan import Plan
from planner.pipeline.watch import Run, Watch, describe_failure
from planner.schema.snapshot import Snapshot
from planner.sources.pull import check_out, pull
from planner.sources.push.push import Push, check_pushable
from planner.sources.registry import open_source


def approve_by_policy(plan: Plan, policy: Policy, most_orders: int) -> int:
    """Approve pending changes in the plan's order, within a cap on their orders. Returns how many it approved.

    A change is left to a planner if it needs one that is. What the policy approved earlier counts against the cap.
    """
    decisions, chosen = plan.decisions, []
    decisions.reviewer = f"policy {policy}"
    rows = plan.changes.join(decisions.table(), "change_id", maintain_order="left")
    approved = rows.filter(decision="approved")
    sure, left = set(approved["change_id"]), most_orders - approved.filter(reviewer=decisions.reviewer)["orders"].sum()
    for change in rows.filter(decision="pending").iter_rows(named=True):
        allowed = policy is Policy.ALL or not change["splits_further"]
        if allowed and change["orders"] <= left and sure.issuperset(change["needs"]):
            chosen.append(change["change_id"])
            sure.add(change["change_id"])
            left -= change["orders"]
    return len(decisions.approve(chosen, overrule=False).changed)


@dataclass
class Sync:
    """The watch's `source` is the folder to pull into. This is its `Feed`."""

    watch: Watch
    config_file: Path
    every: float  # seconds from the start of one run to the start of the next
    policy: Policy | None = None
    most_orders: int = 0
    doubt: str | None = None
    _due: float = 0
    _stop: threading.Event = field(default_factory=threading.Event)
    _notes: list[str] = field(default_factory=list)
    _attention: list[str] = field(default_factory=list)  # from before this run's plan
    _sound: bool = True  # none of that is harm

    def check(self, options: Options) -> str | None:
        """Raise InputError for what no later run could put right. Returns the source's caveat."""
        check_out(self.config_file, self.watch.source)
        self.watch.check_out()
        with open_source(self.config_file) as source:
            return check_pushable(source, options).caveat

    def runs(self, stop: threading.Event) -> Iterator[Run]:
        self._stop = stop
        for run in self.watch.runs(stop, self):
            push = self._push() if run.summary and not stop.is_set() else None
            if self._attention:
                push = (push or {}) | {"finished": self._sound and (push or {}).get("finished", False)}
                push["attention"] = list(dict.fromkeys([*self._attention, *push.get("attention", ())]))
            yield replace(run, push=push, assumed=(*self._notes, *run.assumed))

    def poll(self) -> bool:
        return time.monotonic() >= self._due

    def read(self) -> Snapshot:
        """A push that was cut short is finished and mended first, while the plan that approved it is still there."""
        self._due, self._notes = time.monotonic() + self.every, []
        self._attention, self._sound = [], True
        with open_source(self.config_file) as source:
            if previous := self.watch.previous():
                result = Push(source, previous, self.config_file, stop=self._stop).run(only_earlier=True)
                self._attention, self._sound = list(result.attention()), not result.needs_a_look
                if result.error:
                    raise SourceError(result.error)
            snapshot, pulled, _ = pull(source, self.config_file, self.watch.source, **self.watch.inputs)
        self._notes += pulled.notes
        if pulled.leftovers:
            self._attention, self._sound = self._attention + pulled.leftovers, False
        return snapshot

    def grown(self) -> None:
        """A pull is whole."""

    def put_back(self) -> None:
        """Likewise."""

    def _push(self) -> dict[str, Any]:
        try:
            plan = Plan.open(self.watch.out)
            approved = approve_by_policy(plan, self.policy, self.most_orders) if self.policy else 0
            with open_source(self.config_file) as source:
                result = Push(source, plan, self.config_file, stop=self._stop).run()
            return {"approved_by_policy": approved} | result.counts()
        except (Exception, PanicException):
            return {"finished": False, "error": describe_failure()}
