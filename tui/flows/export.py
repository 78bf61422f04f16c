"""Writing the approved changes for the order system, as `planner apply` does."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

import planner
from planner.errors import InputError
from planner.text import counted
from tui.dialogs import Form, Menu, Notice
from tui.flows.desk import Desk
from tui.model.review import Review
from tui.theme import MUTED, NOTICE
from tui.views.marks import dotted, saving, typed

if TYPE_CHECKING:
    from planner.execution.apply import Applied


class Export:
    """Remembers what was typed, for a second try or the next export."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._fresh = str(folder), ""
        self._running = False

    def has_finished(self, desk: Desk) -> bool:
        """Says so if not. Leaving the screen would hide how the export ended."""
        if self._running:
            desk.say(Text("Wait for the export to finish.", NOTICE))
        return not self._running

    def ask(self, desk: Desk) -> None:
        totals = desk.review.totals
        if not self.has_finished(desk):
            return
        if not totals.approved:
            desk.say(Text("Nothing to export yet: approve a change with a.", NOTICE))
            return
        message = dotted(
            [
                counted(totals.approved, "approved change"),
                saving(totals.shipments_saved, totals.money_saved, desk.review.amounts.currency),
            ]
        )
        fields = [
            ("Write to this folder", self._folder, ""),
            ("Check against a fresh snapshot", self._fresh, "optional: its folder or file"),
        ]
        desk.ask(Form("Export", message, fields), lambda answers: self._ask_how(desk, *answers))

    def _ask_how(self, desk: Desk, folder: str, fresh: str) -> None:
        if not folder:
            raise InputError("The export needs a folder to write to.")
        self._folder, self._fresh = folder, fresh
        if not fresh:
            self._start(desk, salvage=False)
            return
        choices = [Text("Salvage it, within what was approved"), Text("Skip it whole")]
        desk.ask(Menu("If a change has gone stale", choices), lambda choice: self._start(desk, salvage=choice == 0))

    def _start(self, desk: Desk, *, salvage: bool) -> None:
        folder, fresh, self._running = self._folder, self._fresh, True
        plan = desk.review.plan

        def write() -> "Applied":
            try:
                snapshot = planner.load(_path(fresh)) if fresh else None
                return plan.apply(_path(folder), snapshot, raw_csv=plan.summary.raw_csv, salvage=salvage)
            finally:
                self._running = False

        def done(applied: "Applied") -> None:
            desk.say(typed(f"Exported {counted(applied.changes.height, 'change')} to {folder}"))
            desk.ask(Notice("Exported", Text("\n").join(_describe(applied, folder, desk.review))))

        desk.say(Text("Exporting…"))
        desk.in_background(write, done, "The export failed")


def _path(text: str) -> Path:
    try:
        return Path(text).expanduser()
    except RuntimeError:  # "~name" with no such user
        return Path(text)


def _describe(applied: "Applied", folder: str, review: Review) -> Iterator[Text]:
    counts = applied.counts()
    yield typed(f"Wrote {counted(counts['changes'], 'change')} to {folder}", "bold")
    yield dotted(
        [
            counted(counts["orders_changed"], "order"),
            saving(applied.shipments_saved, counts.get("money_saved"), review.amounts.currency),
        ]
    )
    yield Text()
    files = [
        ("changes.csv", "the moves", ""),
        ("steps.csv", f"{counted(counts['steps'], 'step')} of one order each", ""),
        ("orders.csv", "the queue after the moves, with stock.csv", ""),
    ]
    if review.totals.shipments_by_merging:
        files.append(("merges.csv", "the orders that the packers put in one parcel", ""))
    if counts["changes_without_steps"]:
        files.append(("atomic.csv", f"{counted(counts['changes_without_steps'], 'change')} with no such steps", NOTICE))
    if counts.get("changes_salvaged"):
        kept = f"{counted(counts['shipments_salvaged'], 'shipment')} kept"
        files.append(("salvaged.csv", f"{counted(counts['changes_salvaged'], 'stale change')}: {kept}", NOTICE))
    if departing := counts.get("orders_departing"):
        files.append(("", f"{counted(departing, 'order')} not exactly as approved", NOTICE))
    if counts["skipped"]:
        reasons = ", ".join(f"{number:,} {reason.replace('_', ' ')}" for reason, number in counts["skipped"].items())
        files.append(("skipped.csv", f"{counted(applied.skipped.height, 'change')}: {reasons}", NOTICE))
    for name, content, style in files:
        yield Text.assemble((f"{name:13}", MUTED), (content, style))
    for note in applied.notes:
        yield typed(note, NOTICE)
