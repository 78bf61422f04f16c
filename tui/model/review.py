"""A plan under review, with the decisions as they were last read."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from planner.analysis.explain.change import why_it_works
from planner.analysis.explain.digest import digest
from planner.analysis.explain.network import Network
from planner.analysis.explain.orders import Members
from planner.analysis.explain.words import Dates
from planner.analysis.flows import placements_of
from planner.analysis.wording import Amounts
from planner.pipeline.plan import Plan
from planner.plan.measure.effects import measure
from planner.sources.push.journal import Journal

_SLOW_CHANGE = 500  # orders: explaining so many delays a key
_SLOW_SNAPSHOT = 100_000  # lines: reading so many delays the first screen


@dataclass(frozen=True)
class Totals:
    approved: int
    rejected: int
    pending: int
    shipments_saved: int  # by the approved changes
    money_saved: Decimal | None
    shipments_by_merging: int  # of those saved


class Review:
    """Reads only what the Changes tab needs. Drawing never touches the disk, so it cannot fail on it."""

    def __init__(self, plan: Plan, reviewer: str | None = None) -> None:
        assert plan.stored is not None
        self._journal, self._plan_id = Journal(plan.stored.folder), plan.stored.plan_id
        self.plan, self.decisions = plan, plan.decisions
        self.folder: Path = plan.stored.folder
        if reviewer:
            self.decisions.reviewer = reviewer
        for name in ("moves", "changed_lines", *["merges"] * plan.options.merge_recipients):
            plan.table(name)
        self.dates, self.amounts = Dates.of(plan), Amounts.of(plan.summary)
        self._journeys: pl.DataFrame | None = None  # by changed order; until `read_orders`
        self.network: Network | None = None  # until `read_orders`
        self._accounts = lru_cache(128)(self._explain)
        self._digests: dict[int, list[tuple[str, str]]] = {}
        self._slow_accounts: dict[int, tuple[Members, str]] = {}
        self.version = -1
        self.sync()

    def sync(self) -> bool:
        """Read what anyone has decided or pushed since the last call. Says whether there was news."""
        version = self.decisions.version() + self._journal.version()
        if version == self.version:
            return False
        self.pushed = self._journal.by_approved_change(self._plan_id)
        self.standing, self.held, self.version = self.decisions.table(), self.decisions.held(), version
        self.totals = self._add_up()
        return True

    def read_orders(self) -> None:
        """Read the whole snapshot, which takes a moment on a large plan."""
        plan = self.plan
        plan.table("orders")
        if plan.summary.cost_before is not None or plan.summary.distance_before is not None:
            self._journeys = measure(plan.book, plan.moves, placements_of(plan)).orders
        self.network = Network(plan, self.dates)

    @property
    def knows_parcels(self) -> bool:
        """Whether they can be listed at once. From format 2 on, packing them takes the whole snapshot's rules."""
        summary = self.plan.summary
        return self.network is not None or summary.format_version == 1 or summary.lines < _SLOW_SNAPSHOT

    def journey(self, order: int) -> dict[str, Any]:
        """A changed order's cost, distance and day of delivery before and after, as far as they are known."""
        if self._journeys is None:
            return {}
        at = int(np.searchsorted(self._journeys["order"].to_numpy(), order))
        found = self._journeys.slice(at, 1).to_dicts()
        return found[0] if found and found[0]["order"] == order else {}

    def account(self, change_id: int) -> tuple[Members, str]:
        """The orders of a change, and the sentence that says why it works."""
        return self._slow_accounts.get(change_id) or self._accounts(change_id)

    def digest(self, change_id: int) -> list[tuple[str, str]]:
        """What a large change does, as labelled lines."""
        if change_id not in self._digests:
            self._digests[change_id] = list(digest(self.plan, change_id, self.account(change_id)[0]))
        return self._digests[change_id]

    def explain_large_changes(self) -> None:
        for change_id in self.plan.changes.filter(pl.col("orders") >= _SLOW_CHANGE)["change_id"]:
            self._slow_accounts[change_id] = self._explain(change_id)
            self.digest(change_id)

    def decision(self, change_id: int) -> str:
        return self.standing["decision"][change_id - 1]

    def shown_as(self, change_id: int) -> str:
        """The decision, or what a push has made of it."""
        pushed, decision = self.pushed.get(change_id), self.decision(change_id)
        return pushed.outcome if pushed and (decision == "approved" or pushed.outcome != "refused") else decision

    def needed_by(self, change_id: int) -> list[int]:
        takers, givers = self._needs
        return takers[givers == change_id].tolist()

    def saving_of(self, change_ids: list[int]) -> tuple[int, Decimal | None]:
        """In shipments and, where the plan has costs, in money."""
        chosen = self.plan.changes.select("shipments_saved", "cost_saved")[pl.Series(change_ids, dtype=pl.Int64) - 1]
        return self._saving(chosen)

    @cached_property
    def _needs(self) -> tuple[np.ndarray, np.ndarray]:
        pairs = self.plan.changes.select("change_id", "needs").explode("needs").drop_nulls()
        return pairs["change_id"].to_numpy(), pairs["needs"].to_numpy()

    def _explain(self, change_id: int) -> tuple[Members, str]:
        members = Members(self.plan.parcels(change=change_id))
        return members, why_it_works(self.plan, change_id, members, self.dates)

    def _saving(self, changes: pl.DataFrame) -> tuple[int, Decimal | None]:
        priced = self.plan.summary.money_saved is not None
        return int(changes["shipments_saved"].sum()), Decimal(changes["cost_saved"].sum()) if priced else None

    def _add_up(self) -> Totals:
        approved, rejected = (self.standing["decision"] == word for word in ("approved", "rejected"))
        yes, no = int(approved.sum()), int(rejected.sum())
        saving = self._saving(self.plan.changes.select("shipments_saved", "cost_saved").filter(approved))
        merging = self.plan.changes.get_column(
            "shipments_saved_by_merging", default=pl.zeros(len(approved), eager=True)
        )
        return Totals(yes, no, len(approved) - yes - no, *saving, int(merging.filter(approved).sum()))
