"""Live progress of a solve, with a key to settle for the plan so far."""

import threading
import time
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical
from textual.message import Message
from textual.screen import Screen
from textual.widgets import Static

from planner.analysis.wording import money
from planner.choices import Objective
from planner.errors import PlannerError
from planner.pipeline.plan import Plan
from planner.progress import COMPILING, FIRST_RUN, Progress
from planner.text import percent
from tui.keys import key
from tui.layout import grid
from tui.model.job import Job
from tui.theme import ACCENT, GOOD, MUTED, NOTICE
from tui.views.charts import meter
from tui.widgets.footer import KeyFooter

_GAUGE = 26  # cells


class SolvingScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("s,enter,escape", "stop", footer="Stop and review the best plan so far"),
        key("q", "app.quit", footer="Stop, save and quit"),
    ]

    @dataclass
    class Progressed(Message):
        progress: Progress

    @dataclass
    class Ended(Message):
        result: Plan | PlannerError | OSError

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job, self._stop = job, threading.Event()
        self._progress, self._heard_at = Progress("reading"), time.monotonic()
        self.report = Static()

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = Text(self._job.title)
            yield self.report
        yield KeyFooter()

    def on_mount(self) -> None:
        self._draw()
        self.set_interval(0.25, self._draw)
        self.run_worker(self._solve, thread=True)

    def on_unmount(self) -> None:
        self._stop.set()  # however the app ends, the thread must not hold the process for the rest of its time

    def action_stop(self) -> None:
        self._stop.set()
        self._draw()

    def on_solving_screen_progressed(self, message: Progressed) -> None:
        earlier, news = self._progress, message.progress
        self._progress = replace(news, most_saved=earlier.most_saved) if news.most_saved is None else news
        self._heard_at = time.monotonic()
        if news.stage != earlier.stage:
            self._draw()

    def clock(self) -> float:
        """Seconds since the last report. The solver may be silent for a while, but time is not."""
        return time.monotonic() - self._heard_at

    def _solve(self) -> None:
        def report(progress: Progress) -> None:
            self.post_message(self.Progressed(progress))

        try:
            self.post_message(self.Ended(self._job.run(report, self._stop)))
        except (PlannerError, OSError) as error:
            self.post_message(self.Ended(error))

    def _draw(self) -> None:
        now, since = self._progress, self.clock()
        by_cost = self._job.options.objective is Objective.COST
        saved, most = (
            money(Decimal(value), now.currency) if by_cost else f"{value:,.0f}"
            for value in (now.saved, now.most_saved or 0)
        )
        rows = [(Text("Stage", MUTED), Text(now.stage.replace("_", " "), "bold"))]
        rows.append((Text("Saved", MUTED), Text(saved + ("" if by_cost else " shipments"), GOOD)))
        if now.most_saved:
            gauge = meter([(max(now.saved, 0) / now.most_saved, GOOD)], _GAUGE)
            bound = Text.assemble(gauge, f" {percent(now.saved, now.most_saved)} of at most {most}")
        else:
            bound = Text("not yet known" if now.most_saved is None else "nothing can be saved", MUTED)
        rows.append((Text("Bound", MUTED), bound))
        spent = Text(f"{now.seconds + since:.0f} s")
        if now.seconds_left is not None and now.stage != COMPILING:
            left = max(now.seconds_left - since, 0)
            gauge = meter([(1 - left / (now.seconds + now.seconds_left or 1), ACCENT)], _GAUGE)
            spent = Text.assemble(gauge, f" at most {left:.0f} s left")
        lines = grid([*rows, (Text("Time", MUTED), spent)])
        if now.stage == COMPILING:
            lines += [Text(), Text(FIRST_RUN, MUTED)]
        if self._stop.is_set():
            lines += [Text(), Text("Stopping, and saving the best plan so far…", NOTICE)]
        self.report.update(Text("\n").join(lines))
