"""An item for each file: the table that it is taken for, and what else it could be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from planner.onboarding.draft import Draft, Edit
from planner.onboarding.files import CARD, CHART, Candidate
from planner.onboarding.items import Choice, Item, State, sentence, setting
from planner.onboarding.prices import as_card, chart_choices, uses_of
from planner.onboarding.tables import MAIN, Assignment, can_be, naming
from planner.onboarding.wording import TABLE_LABELS
from planner.snapshot.sources import is_named_as

_LOOKS = {CARD: "It looks like a rate card.", CHART: "It looks like a zone chart. Say whose it is, to use it."}


@dataclass
class Listing:
    candidates: Sequence[Candidate]
    assignment: Assignment
    sites: Sequence[str]
    draft: Draft  # with the proposals

    def items(self) -> Iterator[Item]:
        for table in (own for own in MAIN if own not in self.assignment.tables):
            answers = [self._as_table(f"It is {own.label}", own, table) for own in self.candidates if own.head]
            text = f"No file looks like {TABLE_LABELS[table]}. The planner needs the open order lines and the stock."
            yield Item("", f"({table})", State.FAULT, "missing", "", text, others=answers.copy)
        yield from map(self._item, self.candidates)

    def _tables_of(self, candidate: Candidate) -> list[str]:
        return [table for table, own in self.assignment.tables.items() if own is candidate]

    def _item(self, candidate: Candidate) -> Item:
        tables, uses = self._tables_of(candidate), uses_of(candidate, self.draft)
        shown = [TABLE_LABELS[table] for table in tables]
        shown += ["a rate card" if path[-1] == "card" else "a zone chart" for path in uses[:1]]
        state, text, answers = State.FILE, "", list[Choice]()
        if not shown:
            state, text = State.UNREAD, _LOOKS.get(candidate.layout or "", candidate.fault)
        elif tables and (rival := self.assignment.rivals.get(tables[0])):
            state, text = State.DOUBT, f"{candidate.label} is taken for {shown[0]}, but {rival.label} fits as well."
            answers = [self._as_table(f"Use {own.label}", own, tables[0]) for own in (candidate, rival)]
        headers = ", ".join(candidate.head.columns) if candidate.head else ""
        others = partial(self._others, candidate)
        return Item("file", candidate.label, state, " and ".join(shown) or "not used", headers, text, answers, others)

    def _freeing(self, candidate: Candidate) -> list[Edit]:
        """Removes what planner.toml says of a file. A service goes with its card."""
        paths = [path[:3] if path[-1] == "card" else path for path in uses_of(candidate, self.draft)]
        paths += [("input", key) for table in self._tables_of(candidate) for key in (table, f"{table}_sheet")]
        unused = [label for label in self.draft.get("input", "unused") or () if label != candidate.label]
        return [*(Edit(path, None) for path in paths), Edit(("input", "unused"), unused or None)]

    def _as_table(self, label: str, candidate: Candidate, table: str) -> Choice:
        return setting(label, *self._freeing(candidate), *naming(candidate, table))

    def _others(self, candidate: Candidate) -> list[Choice]:
        tables = [table for table in TABLE_LABELS if can_be(candidate, table)]
        choices = [self._as_table(sentence(TABLE_LABELS[table]), candidate, table) for table in tables]
        carrier = [setting("A carrier's rate card", *self._freeing(candidate), *as_card(candidate, self.draft))]
        carrier.append(Choice("A carrier's zone chart, of…", chart_choices(candidate, self.sites, self.draft)))
        if not any(is_named_as(candidate.name, table) for table in self._tables_of(candidate)):
            unused = list(dict.fromkeys([*(self.draft.get("input", "unused") or ()), candidate.label]))
            edit = Edit(("input", "unused"), unused, "files that `planner init` does not offer again")
            choices.insert(0, setting("Not to be used", *self._freeing(candidate), edit))
        return [*carrier, *choices] if candidate.layout in _LOOKS else [*choices, *carrier]
