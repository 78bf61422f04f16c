"""The public Plan: a verified plan that can be applied."""

from datetime import date
from pathlib import Path

from planner.execution.apply import Applied, apply_plan
from planner.plan.plan import VerifiedPlan
from planner.schema.snapshot import Snapshot


class Plan(VerifiedPlan):
    """A verified plan, made by `planner.solve` or `Plan.open`. Its tables are polars frames.

    Attributes:
        summary: The figures of `summary.json`, as attributes.
    """

    def apply(
        self,
        out: Path | str | None = None,
        snapshot: Snapshot | None = None,
        *,
        today: date | None = None,
        force: bool = False,
        raw_csv: bool = False,
        salvage: bool = False,
        time_limit: float | None = None,
    ) -> Applied:
        """Work out the approved changes that still hold.

        Args:
            out: A folder for the files that go to the order system. By default nothing is written.
            snapshot: A fresh export to check each change against. By default, the plan's own.
            today: Nothing leaves earlier. By default, as in the plan's options.
            force: Replace files in `out` that `apply` did not write.
            raw_csv: Leave out the apostrophes that keep a spreadsheet from running text.
            salvage: Keep what can be kept of changes that went stale, within what was approved.
            time_limit: Seconds for the salvage. By default 10, or as long as checking the changes took.

        Returns:
            The changes to make, their steps, and those that were skipped.

        Raises:
            InputError: The plan is not written, `out` cannot be, or the snapshot lacks the lanes that the plan needs.
        """
        applied = apply_plan(self, snapshot, today, salvaging=salvage, time_limit=time_limit)
        if out is not None:
            applied.write(out, force=force, raw_csv=raw_csv)
        return applied
