"""The public Plan: a verified plan that can be applied."""

from datetime import date
from pathlib import Path

from planner.execution.apply import Applied, apply_plan
from planner.plan.plan import VerifiedPlan
from planner.snapshot.snapshot import Snapshot


class Plan(VerifiedPlan):
    """Made by `planner.solve` or `Plan.open`."""

    def apply(
        self,
        out: Path | str | None = None,
        snapshot: Snapshot | None = None,
        *,
        today: date | None = None,
        force: bool = False,
        raw_csv: bool = False,
    ) -> Applied:
        """Make the approved changes, on a fresh `snapshot` or the plan's own, and write the result to `out` if given.

        `force` lets it replace files in `out` that it did not write itself.
        """
        applied = apply_plan(self, snapshot, today)
        if out is not None:
            applied.write(out, force=force, raw_csv=raw_csv)
        return applied
