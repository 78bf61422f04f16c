"""An item for each column of a table: what it is taken for, why that is in doubt, and what else it could be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from planner.onboarding.draft import Draft, Edit, Entries, edits_of
from planner.onboarding.items import Choice, Item, State, sentence, setting
from planner.onboarding.keys import Proposal
from planner.onboarding.wording import VERDICT_LABELS, column_label, taken_for
from planner.snapshot.carried import carried_names
from planner.snapshot.faults import quoted
from planner.snapshot.findings import Answer, Finding
from planner.snapshot.meaning.guesses.novelty import GONE, NEW
from planner.snapshot.meaning.match import can_hold, listed, missing
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.meaning.verdicts import verdict_by
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.profiles.meaning import COUNTS, DATES, LISTS, OF_OWN_COLUMNS, roles_of, value_key

_SAMPLES = 8
_LOOKED_AT = 200  # filled cells, for the samples


@dataclass
class Columns:
    """`draft` has the user's decisions, and not the `proposals`. `sheet` is read with both."""

    sheet: Sheet
    meanings: dict[str, str | None]
    findings: list[Finding]
    proposals: list[Proposal]
    faults: dict[str, list[str]]  # by header
    draft: Draft

    @property
    def table(self) -> str:
        return self.sheet.name

    def items(self) -> Iterator[Item]:
        for column in missing(self.table, self.sheet.used):
            yield self._absent(column, State.FAULT, f"No column was found for the {column_label(self.table, column)}.")
        for proposal in (own for own in self.proposals if not own.header):
            text = (
                f"No column looks like the {column_label(self.table, proposal.column)}, so it is blank on every line."
            )
            yield self._absent(proposal.column, State.DOUBT, text)
        yield from self._gone()
        for finding in self.findings:
            if finding.header not in self.sheet.raw.columns and finding.certainty != "sure" and finding.answers:
                columns = [own.key for own in finding.answers[0].settings if own.section == "columns"]
                yield self._absent(columns[0], State.DOUBT, f"{sentence(finding.statement)}.")
        yield from map(self._item, self.sheet.raw.columns)

    def _item(self, header: str) -> Item:
        meaning = self.meanings.get(header)
        findings = [own for own in self.findings if own.header == header]
        doubts = [own for own in findings if own.certainty != "sure"]
        said = [f"{own.statement}." for own in doubts or findings]
        answers = [self._answer(header, own) for doubt in doubts[:1] for own in doubt.answers]
        for proposal in (own for own in self.proposals if own.header == header):
            label = column_label(self.table, proposal.column)
            said.insert(0, f"{quoted(header)} {proposal.evidence}, so it is taken for the {label}.")
            answers = [self._as_column("That is right", header, proposal.column)]
        if doubts and not answers:
            answers = [setting("It is read rightly", *self._confirming(header))]
        state = State.DOUBT if answers else State.READ if meaning else State.UNREAD
        if faults := self.faults.get(header):
            state, said = State.FAULT, [*faults[:2], "Mend the file, or say that the column is something else."]
        if not said:
            said = [self._verdicts(header) or ("" if meaning else "It has no bearing on the plan.")]
        is_news = bool(doubts) and all(NEW in own.evidence for own in doubts)
        shown, others = taken_for(self.table, meaning), partial(self._others, header)
        return Item(self.table, header, state, shown, self._samples(header), " ".join(said), answers, others, is_news)

    def _samples(self, header: str) -> str:
        cells = self.sheet.raw.columns[header].drop_nulls()
        spread = cells.gather_every(len(cells) // _LOOKED_AT + 1).to_list()
        return ", ".join(list(dict.fromkeys(filter(None, map(str.strip, spread))))[:_SAMPLES])

    def _verdicts(self, header: str) -> str:
        meanings, values = self.sheet.roles.verdicts.get(header), dict[str, list[str]]()
        for value in self.sheet.probe(header).values if meanings else ():
            values.setdefault(verdict_by(meanings or [], value) or "lock", []).append(quoted(value))
        return " ".join(f"{', '.join(own)}: {VERDICT_LABELS[self.table, verdict]}." for verdict, own in values.items())

    def _absent(self, column: str, state: State, text: str) -> Item:
        can_lack = self.table == "orders" and column in ("warehouse", "ship_by")
        none = "Each row is one unit" if column == "quantity" else "There is no such column" * can_lack
        answers = (
            [setting(none, Edit(("columns", self.table, column), ""), *self._confirming("", column))] if none else []
        )

        def others() -> list[Choice]:
            fitting = (own for own in self.sheet.raw.columns if can_hold(self.table, column, self.sheet.probe(own)))
            return [self._as_column(f"It is {quoted(own)}: {self._samples(own)}", own, column) for own in fitting]

        name = f"({column_label(self.table, column)})"
        shown = "missing" if state == State.FAULT else "1 on each row" if column == "quantity" else "blank"
        return Item(self.table, name, state, shown, "", text, answers, others)

    def _gone(self) -> Iterator[Item]:
        """The headers that planner.toml knows, and the file no longer has."""
        present = set(map(simplified, self.sheet.raw.columns))
        chosen = [own for wanted in self._stated("columns").values() for own in listed(wanted)]
        needed = [*chosen, *self._stated("meaning")]
        for header in dict.fromkeys([*needed, *(own.header for own in self.findings if GONE in own.evidence)]):
            if simplified(header) not in present:
                unseen = Edit(("seen", self.table, "columns"), Entries(remove=(header,)))
                answers = [setting("Forget it", *self._freeing(header), unseen)]
                state = State.FAULT if header in needed else State.DOUBT
                text = f"planner.toml knows {quoted(header)}, but {self.sheet.raw.file} no longer has it."
                yield Item(self.table, header, state, "gone", "", text, answers, is_news=header not in needed)

    def _stated(self, section: str) -> dict:
        return self.draft.get(section, self.table) or {}

    def _confirming(self, header: str, column: str = "") -> list[Edit]:
        """Whatever the user says of a header or of our `column`, it is neither new nor a mere proposal any more."""
        seen, edits = self._stated("seen"), []
        if seen and header and header not in seen.get("columns", ()):
            edits.append(Edit(("seen", self.table, "columns"), Entries(add=(header,))))
        if unconfirmed := seen.get("unconfirmed"):
            confirmed = tuple(own for own in unconfirmed if own == column or self.sheet.header(own) == header)
            edits.append(Edit(("seen", self.table, "unconfirmed"), Entries(remove=confirmed)))
        return edits

    def _freeing(self, header: str) -> list[Edit]:
        """Removes what planner.toml says of a column."""
        key = simplified(header)
        chosen = [own for own, wanted in self._stated("columns").items() if key in map(simplified, listed(wanted))]
        edits = [Edit(("columns", self.table, column), None) for column in chosen]
        return edits + [
            Edit(("meaning", self.table, own), None) for own in self._stated("meaning") if simplified(own) == key
        ]

    def _answer(self, header: str, answer: Answer) -> Choice:
        roles = {role: label for role, label in roles_of(self.table).items() if role != "ignore"}
        edits = (own._replace(comment=roles.get(str(own.value), "")) for own in edits_of(self.table, answer))
        return setting(sentence(answer.label), *edits, *self._confirming(header))

    def _as_column(self, label: str, header: str, column: str) -> Choice:
        edit = Edit(("columns", self.table, column), header)
        return setting(label, *self._freeing(header), edit, *self._confirming(header, column))

    def _as_role(self, label: str, header: str, role: str) -> Choice:
        freeing = [] if role in OF_OWN_COLUMNS else self._freeing(header)
        if role == "ignore" and self.meanings.get(header) in carried_names(self.table):
            freeing.append(Edit(("columns", self.table, self.meanings[header] or ""), ""))
        return setting(label, *freeing, Edit(("meaning", self.table, header), role), *self._confirming(header))

    def _others(self, header: str) -> list[Choice]:
        probe, table = self.sheet.probe(header), self.table
        columns = [own for own in ALIASES[table] if can_hold(table, own, probe)] + list(carried_names(table))
        ours = [self._as_column(sentence(column_label(table, own)), header, own) for own in columns]
        roles = [
            self._as_role(sentence(label), header, role)
            for role, label in roles_of(table).items()
            if role != "ignore"
            and (role not in COUNTS or probe.is_numeric)
            and (role not in (*DATES, "fallback", "day") or probe.days is not None)
            and (role not in OF_OWN_COLUMNS or self.meanings.get(header) in ALIASES[table])
        ]
        choices = [Choice("One of the planner's columns…", ours)]
        choices += [Choice("Something that it says of its row…", roles)] if roles else []
        if probe.values and table in LISTS:
            values = [Choice(f"{quoted(own)}…", self._of_value(header, own)) for own in probe.values]
            choices.append(Choice("A status: say what a value means…", values))
        choices.append(self._as_role("Not to be read", header, "ignore"))
        if freeing := self._freeing(header):
            choices.append(setting("Let the planner work it out", *freeing))
        return choices

    def _of_value(self, header: str, value: str) -> Sequence[Choice]:
        """The column's other values stay as they are read. In a column that judged no rows, they are kept."""
        stated = self.sheet.roles.stated.get(header)
        lists = stated.as_stated() if stated and not stated.means else {}
        assert isinstance(lists, dict)
        if header not in self.sheet.roles.verdicts:
            lists = {"keep": self.sheet.probe(header).values}
        lists = {
            name: own if name == "rename" else [word for word in own if value_key(word) != value_key(value)]
            for name, own in lists.items()
        }
        choices = []
        for verdict in ("keep", "drop", *LISTS[self.table]):
            meaning = {name: own for name, own in (lists | {verdict: [*lists.get(verdict, ()), value]}).items() if own}
            edit = Edit(("meaning", self.table, header), meaning)
            choices.append(setting(sentence(VERDICT_LABELS[self.table, verdict]), edit, *self._confirming(header)))
        return choices
