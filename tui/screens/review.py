"""The review: three tabs, and the keys that work in them."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from tui.dialogs import Menu
from tui.flows.decide import decide_one, decide_shown, undo
from tui.flows.export import Export
from tui.flows.keep_out import confirm_plan_again, keep_out
from tui.keys import key
from tui.layout import grid
from tui.model.listing import OrderListing, Query
from tui.model.review import Review
from tui.panes.browser import Browser
from tui.panes.changes import Changes
from tui.panes.orders import Orders
from tui.panes.overview import Overview
from tui.screens.desk import DeskScreen
from tui.screens.help import Help
from tui.theme import MUTED
from tui.views.status import approved_saving, progress
from tui.widgets.bars import Bar, TabBar
from tui.widgets.footer import KeyFooter
from tui.widgets.search import SearchBox
from tui.widgets.table import Table

DECIDE = [
    key("a", "decide('approve')", "Approve, with what it needs", footer="Approve"),
    key("r", "decide('reject')", "Reject, with what needs it", footer="Reject"),
    key("u", "undo", "Undo your last decision", footer="Undo"),
    key("A", "decide_shown('approve')", "Approve all that is shown"),
    key("R", "decide_shown('reject')", "Reject all that is shown"),
    key("x", "keep_out", "Keep an order out, or let it in"),
    key("p", "plan_again", "Plan again, keeping decisions"),
    key("e", "export", "Export the approved changes", footer="Export"),
]
FIND = [
    key("slash", "search", "Search order, SKU, warehouse", footer="Find"),
    key("f", "filter", "Filter", footer="Filter"),
    key("s", "sort", "Sort; again to reverse", footer="Sort"),
    key("escape", "clear", "Clear search and filter"),
    *(key(str(tab + 1), f"tab({tab})", "Changes, Orders, Overview") for tab in range(3)),
    key("left,h", "turn(-1)", "Previous tab"),
    key("right,l", "turn(1)", "Next tab"),
]
READ = [
    key("J,space", "page(0.5)", "Scroll the details down"),
    key("K", "page(-0.5)", "Scroll the details up"),
    key("tab", "cross", "List ↔ details"),
    key("z", "zoom", "Enlarge the details"),
    key("t", "app.toggle_theme", "Light or dark"),
    key("question_mark", "help", "This help", footer="Help"),
    key("q", "quit", "Quit", footer="Quit"),
]
_IN_LISTS = {"decide", "decide_shown", "keep_out", "search", "filter", "sort", "clear", "cross", "zoom"}


class ReviewScreen(DeskScreen):
    BINDINGS: ClassVar[list[BindingType]] = [*DECIDE, *FIND, *READ]
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (140, "-wide")]  # noqa: RUF012
    AUTO_FOCUS = "Changes Table"

    def __init__(self, review: Review, export_to: Path, tag: str, greeting: Text) -> None:
        super().__init__(review)
        self.changes, self.orders, self.overview = Changes(review), Orders(review), Overview(review)
        self._panes = (self.changes, self.orders, self.overview)
        self._tab, self._tag, self._export = 0, tag, Export(export_to)
        self.tabs, self.status = TabBar(("Changes", "Orders", "Overview")), Bar()
        self._search = SearchBox(self._end_search)
        self.status.left = greeting

    def compose(self) -> ComposeResult:
        yield self.tabs
        yield from self._panes
        yield self.status
        with Horizontal(id="search"):
            yield Static("/")
            yield self._search
        yield KeyFooter()

    def on_mount(self) -> None:
        self.action_tab(0)
        self.call_after_refresh(self._read_orders)

    @property
    def browser(self) -> Browser:
        return self.orders if self._tab == 1 else self.changes

    def show_decisions(self) -> None:
        self.tabs.set_right(*approved_saving(self.review, self._tag))
        self.status.set_right(*progress(self.review))
        self._panes[self._tab].show_decisions()

    def show_message(self, message: Text) -> None:
        self.status.set_left(message)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.focused is self._search:
            return action == "cross"
        return action not in _IN_LISTS or self._tab < 2

    def action_decide(self, verb: str) -> None:
        browser = self.browser
        if (change_id := browser.current_change()) is None:
            self.show_message(Text("There is no change here to decide on.", MUTED))
            return
        with self.guarded():
            decide_one(self, verb, change_id, browser.advance)

    def action_decide_shown(self, verb: str) -> None:
        with self.guarded():
            decide_shown(self, verb, self.browser.shown_changes())

    def action_undo(self) -> None:
        with self.guarded("Nothing was undone"):
            if (change_id := undo(self)) and self._tab == 0:
                self.changes.go_to(change_id - 1, widen=False)

    def action_keep_out(self) -> None:
        plan, row = self.review.plan, self.browser.current()
        if row is not None:
            with self.guarded():
                keep_out(
                    self, [plan.orders["order_id"][row]] if self._tab else plan.changes["order_ids"][row].to_list()
                )

    def plan_again(self) -> None:
        if self._export.has_finished(self):
            super().plan_again()

    def action_quit(self) -> None:
        if self._export.has_finished(self):
            self.app.exit()

    def action_plan_again(self) -> None:
        confirm_plan_again(self)

    def action_export(self) -> None:
        self._export.ask(self)

    def action_search(self) -> None:
        self._search.value = self.browser.asked.search
        self._search.select_all()
        self.add_class("-searching")
        self.set_focus(self._search)

    def action_filter(self) -> None:
        browser = self.browser
        if (listing := browser.listing) is not None:
            rows = [(Text(choice.label), Text(f"{listing.count(choice):,}", MUTED)) for choice in listing.filters]
            menu = Menu("Show", grid(rows, right=(1,)), browser.asked.filter)
            self.ask(menu, lambda choice: browser.ask(replace(browser.asked, filter=choice)))

    def action_sort(self) -> None:
        browser = self.browser
        if browser.listing is not None:
            choices = [Text(sort.label) for sort in browser.listing.sorts]
            choices[browser.asked.sort].append("  choose again to reverse", MUTED)
            self.ask(Menu("Sort by", choices, browser.asked.sort), browser.sort_by)

    def action_clear(self) -> None:
        """One thing at a time: the zoom, the search, then the filter."""
        browser = self.browser
        if browser.has_class("-zoomed"):
            self.action_zoom()
        elif browser.asked.search:
            browser.ask(replace(browser.asked, search=""))
        else:
            browser.ask(replace(browser.asked, filter=0))
        self.set_focus(browser.table)

    def action_tab(self, tab: int) -> None:
        self._tab = tab
        self.tabs.select(tab)
        for place, pane in enumerate(self._panes):
            pane.display = place == tab
            pane.remove_class("-zoomed")
        if tab == 2:
            self.overview.add_up(self)
        self.set_focus(self.overview.page if tab == 2 else self.browser.table)
        self.show_decisions()

    def action_turn(self, tabs: int) -> None:
        self.action_tab((self._tab + tabs) % len(self._panes))

    def action_page(self, pages: float) -> None:
        self._panes[self._tab].page.action_page(pages)

    def action_cross(self) -> None:
        self.set_focus(self.browser.page if self.focused is self.browser.table else self.browser.table)

    def action_zoom(self) -> None:
        self.browser.toggle_class("-zoomed")

    def action_help(self) -> None:
        self.ask(Help([("Decide", DECIDE), ("Find", FIND), ("Move", Table.BINDINGS), ("Read", READ)]))

    def on_tab_bar_chosen(self, chosen: TabBar.Chosen) -> None:
        self.action_tab(chosen.tab)

    def on_input_changed(self) -> None:
        if self.focused is self._search:
            self.browser.ask(replace(self.browser.asked, search=self._search.value))

    def _end_search(self, text: str) -> None:
        self.browser.ask(replace(self.browser.asked, search=text))
        self.set_focus(self.browser.table)

    def on_input_blurred(self) -> None:
        self.set_class(self.focused is self._search, "-searching")

    @on(Table.Opened)
    def _jump(self) -> None:
        if (change_id := self.browser.current_change()) is None:
            self.show_message(Text("No change moves this order." if self.browser.current() is not None else "", MUTED))
        elif self._tab:
            self.changes.go_to(change_id - 1)
            self.action_tab(0)
        else:
            self.orders.ask(Query(search=f"change {change_id}"))
            self.action_tab(1)

    def _read_orders(self) -> None:
        """Once the first screen is drawn, so that they are there by the time they are wanted."""
        review, changes = self.review, self.changes.listing

        def read() -> OrderListing:
            assert changes is not None
            changes.prepare()
            review.explain_large_changes()
            review.read_orders()
            orders = OrderListing(review)
            orders.prepare()
            return orders

        def show(orders: OrderListing) -> None:
            self.orders.start(orders)
            self.changes.rewrite_page()  # its orders' own figures and addresses come from the snapshot
            self.overview.show_decisions()

        self.in_background(read, show, "The orders cannot be read")
