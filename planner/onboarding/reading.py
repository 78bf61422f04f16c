"""How a folder reads under the user's decisions so far: the items, the totals, and what would be written."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from planner.errors import InputError
from planner.onboarding import prices
from planner.onboarding.addresses import address_item, addresses_in, is_placed, with_addresses
from planner.onboarding.columns import Columns
from planner.onboarding.draft import Draft, Edit, edits_of
from planner.onboarding.files import CARD, Candidate
from planner.onboarding.items import Address, Item, State
from planner.onboarding.keys import Proposal, propose_columns
from planner.onboarding.listing import Listing
from planner.onboarding.spelling import has_topic, spelling_items
from planner.onboarding.tables import MAIN, assign
from planner.onboarding.totals import WARNINGS, Totals, count_totals
from planner.snapshot.config import Settings
from planner.snapshot.faults import quoted
from planner.snapshot.load import examine
from planner.snapshot.meaning.guesses.novelty import CONFIRM
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.meaning.understand import find_columns
from planner.snapshot.table import RawTable, Table

_LISTED = ("orders", "stock", "warehouses", "skus", "lanes", "calendar", "restrictions")  # column by column
_WITH_ITEMS = ("is missing among", "which is not one of", "which planner.toml names as")  # faults that have one
OWN_WAREHOUSES = "warehouses.csv", "warehouses-placed.csv"  # the second, if the first is the user's own


@dataclass
class Reading:
    items: list[Item]  # what needs the user comes first
    draft: Draft  # as it would be written
    totals: Totals | None = None  # None if there are faults, or if only the first rows were read
    faults: list[str] = field(default_factory=list)
    warehouses: RawTable | None = None  # to be written, since the user gave addresses

    def having(self, state: State) -> list[Item]:
        return [item for item in self.items if item.state == state]


class Reader:
    """Works one reading out. Each step may add its proposals to `draft`."""

    def __init__(self, folder: Path, candidates: Sequence[Candidate], decided: Draft) -> None:
        self.folder, self.candidates, self.decided = folder, candidates, decided
        self.assignment = assign(candidates, folder, decided, _settings(decided))
        self.draft = decided.plus(self.assignment.edits)
        self.raws: dict[str, RawTable] = {}
        self.sheets: dict[str, Sheet] = {}
        self.tables: dict[str, Table] = {}
        self.faults: list[str] = []
        self.warnings: list[tuple[str, ...]] = []  # kind, file and message

    def read(self, rows: Callable[[Candidate, str, Settings], RawTable], addresses: Mapping[str, Address]) -> None:
        """Open the tables, and propose the columns and prices that they lack."""
        for name in (name for name in _LISTED if name in self.assignment.tables):
            try:
                self.raws[name] = rows(self.assignment.tables[name], name, _settings(self.draft))
            except InputError as error:
                self.faults += str(error).splitlines()
        self._open_sheets()
        self.proposals = propose_columns(self.sheets)
        if self.proposals:
            self.draft = self.draft.plus(
                Edit(("columns", *own[:2]), own.header, own.evidence) for own in self.proposals
            )
            self._open_sheets()
        self.warehouses = self._with_addresses(addresses) if addresses else None
        if self.warehouses:
            self.raws["warehouses"] = self.warehouses
            named = Edit(("input", "warehouses"), self.warehouses.file), Edit(("input", "warehouses_sheet"), None)
            self.draft = self.draft.plus(named)
            self._open_sheets()
        if self.can_place:
            self.draft = self.draft.plus(prices.propose_prices(self.spare, self.codes, self.is_priced, self.draft))
        if self.assignment.tables.keys() & {"rates", "lanes"} and not self.decided.get("seen"):
            self.draft = self.draft.plus(prices.for_cost(self.draft))

    def _open_sheets(self) -> None:
        settings = _settings(self.draft)
        self.sheets = {name: Sheet(name, raw.copy(), settings) for name, raw in self.raws.items()}
        find_columns(self.sheets)

    def _with_addresses(self, addresses: Mapping[str, Address]) -> RawTable:
        """A file is replaced only if it has no other columns than those that init writes."""
        listed, own = self.sheets.get("warehouses"), self.assignment.tables.get("warehouses")
        ours = listed is not None and set(listed.raw.columns) <= {"warehouse", *Address._fields}
        in_use = own.name if own and (ours or own.name == OWN_WAREHOUSES[1]) else None
        file = next((name for name in OWN_WAREHOUSES if name == in_use or not (self.folder / name).exists()), None)
        if file is None:
            raise InputError(f"{self.folder / OWN_WAREHOUSES[1]} is in the way of the postal codes; move it elsewhere")
        return with_addresses(listed, self.draft.get("columns", "warehouses") or {}, addresses, file)

    @property
    def codes(self) -> dict[str, str]:
        """By each warehouse that has a place, its postal code."""
        if not (listed := self.sheets.get("warehouses")):
            return {}
        parts = addresses_in(listed, self.draft.get("columns", "warehouses") or {})[0]
        parts = parts.with_columns(site=listed.cells("warehouse").str.strip_chars()).filter(is_placed(parts))
        return dict(parts.select("site", "postal_code").drop_nulls("site").fill_null("").rows())

    @property
    def can_place(self) -> bool:
        """Whether each parcel has a zone for a card to price."""
        if not (orders := self.sheets.get("orders")):
            return False
        addressed = is_placed(addresses_in(orders, self.draft.get("columns", "orders") or {})[0]).any()
        return bool(orders.header("zone") or (addressed and (self.codes or self.draft.get("shipping", "zones"))))

    @property
    def is_priced(self) -> bool:
        return bool(self.assignment.tables.keys() & {"rates", "lanes"}) or prices.has_card(self.draft)

    @property
    def spare(self) -> list[Candidate]:
        used, unused = self.assignment.tables.values(), _settings(self.draft).unused
        spare = (own for own in self.candidates if own not in used and own.label not in unused)
        return [own for own in spare if not prices.uses_of(own, self.draft)]

    def count(self) -> Totals | None:
        """Read the snapshot as `planner solve` will."""
        if self.faults or not set(MAIN) <= self.raws.keys():
            return None
        try:
            snapshot, self.tables = examine(self.folder, config=self.draft.config, strict=False, **self.raws)
        except InputError as error:
            self.faults = str(error).splitlines()
            return None
        warnings = snapshot.problems.filter(pl.col("kind").is_in(WARNINGS))
        self.warnings = warnings.select("kind", "file", "message").rows()
        return count_totals(snapshot, self.tables)

    def reading(self, totals: Totals | None) -> Reading:
        items: dict[tuple[str, str], Item] = {}
        for item in self._items():
            items.setdefault(item.key, item)
        ordered = sorted(items.values(), key=lambda item: item.state)
        return Reading(ordered, self.draft.plus(self._records()), totals, self.faults, self.warehouses)

    def _items(self) -> Iterator[Item]:
        doubts, guesses = self._of_no_column("assumed"), self._of_no_column("guessed")
        yield from spelling_items(self.faults, [*doubts, *guesses], self.draft)
        loose = [own for own in self.faults if not has_topic(own) and not any(text in own for text in _WITH_ITEMS)]
        named = (self.sheets[name].cells("warehouse") for name in MAIN if name in self.sheets)
        sites = sorted({site for own in named for site in own.drop_nulls().unique()})
        yield from Listing(self.candidates, self.assignment, sites, self.draft).items()
        for name, sheet in self.sheets.items():
            columns = self._columns(name, sheet, loose)
            loose = [own for own in loose if not any(own in faults for faults in columns.faults.values())]
            yield from columns.items()
        if set(MAIN) <= self.sheets.keys():
            yield from self._wishes()
        for state, name, messages in (
            (State.FAULT, "Fault", loose),
            (State.DOUBT, "Doubt", doubts),
            (State.WISH, "Assumption", guesses),
        ):
            for number, message in enumerate((own for own in messages if not has_topic(own)), 1):
                yield Item("", f"{name} {number}", state, "", message, message)

    def _of_no_column(self, kind: str) -> list[str]:
        """The warnings of one kind that no column's item shows."""
        shown = {
            finding.message(name)
            for name in self.tables.keys() & self.sheets.keys()
            for finding in self.tables[name].findings
            if finding.header or finding.answers or CONFIRM in finding.evidence
        }
        return [f"{file}: {message}" for own, file, message in self.warnings if own == kind and message not in shown]

    def _columns(self, name: str, sheet: Sheet, faults: list[str]) -> Columns:
        table, own_faults = self.tables.get(name), [own for own in faults if own.startswith(sheet.raw.file)]
        meanings = table.meanings if table else sheet.meanings
        if name in ("orders", "warehouses"):
            parts = addresses_in(sheet, self.draft.get("columns", name) or {})[1]
            meanings = {header: meaning or parts.get(header) for header, meaning in meanings.items()}
        findings = table.findings if table else [own.over(sheet.by_user) for own in sheet.findings]
        by_header = {header: [o for o in own_faults if f"column {quoted(header)}:" in o] for header in meanings}
        findings = [own for own in findings if CONFIRM not in own.evidence]
        proposals = [own for own in self.proposals if own.table == name]
        for column in self.decided.get("seen", name, "unconfirmed") or ():
            if self.decided.get("columns", name, column) is not None:
                proposals.append(Proposal(name, column, sheet.header(column) or "", "fits by its cells alone"))
        return Columns(sheet, meanings, findings, proposals, by_header, self.decided)

    def _wishes(self) -> Iterator[Item]:
        cards = [own for own in self.spare if own.layout == CARD]
        if not self.sheets["orders"].header("zone"):
            yield address_item(self.sheets, self.draft.config.columns, needed=bool(cards) or self.is_priced)
        if not self.is_priced:
            yield prices.price_item(cards, self.can_place, self.folder, self.draft, _settings(self.draft))
        elif "lanes" not in self.sheets and not ("skus" in self.sheets and self.sheets["skus"].header("weight")):
            yield prices.WEIGHTS

    def _records(self) -> Iterator[Edit]:
        """What the cells proved today, since tomorrow's may not; and what each file held."""
        for name, table in self.tables.items():
            if name not in self.sheets:
                continue
            for finding in table.findings:
                if finding.certainty == "sure" and finding.taken and finding.header not in table.stated:
                    yield from edits_of(name, finding.taken, f"{quoted(finding.header)} {finding.evidence}")
            yield Edit(("seen", name, "columns"), list(self.sheets[name].raw.columns))
            earlier = self.draft.get("seen", name, "values") or {}
            values = {own: list(dict.fromkeys([*earlier.get(own, ()), *now])) for own, now in table.statuses.items()}
            yield Edit(("seen", name, "values"), earlier | values or None)
            proposed = [own.column for own in self.proposals if own.table == name]
            unconfirmed = list(dict.fromkeys([*(self.draft.get("seen", name, "unconfirmed") or ()), *proposed]))
            yield Edit(("seen", name, "unconfirmed"), unconfirmed or None, "delete one when you have checked it")


def _settings(draft: Draft) -> Settings:
    return draft.config.settings().without_carried()
