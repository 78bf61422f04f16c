"""A rate card as carriers publish it: a matrix of weights and zones, either way round."""

import re
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from planner.errors import InputError
from planner.geography.units import WEIGHT
from planner.geography.zones import zone_name
from planner.schema.spelling import Unreadable, folded
from planner.snapshot.carrier import labels
from planner.snapshot.carrier.grid import Grid, Row, long_table
from planner.snapshot.cells import numbers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import RawTable

_LAYOUT = "a card has weights down one side and zones along the other, or the columns zone, up_to_weight and cost"
_MOST_ZONES = 20  # a side that counts further than this is the weights


class Cell(NamedTuple):
    """With where the file has it, whichever way round the card is."""

    text: str
    row: int
    column: str


class Card(NamedTuple):
    table: RawTable
    currencies: frozenset[str]  # the signs and codes on its prices


def read_card(grid: Grid, decimal: str | None) -> Card:
    """Raises InputError with the row and cause of each cell that cannot be understood."""
    rows = grid.rows()
    at = _header_position(grid.file, rows)
    header, *body = _without_remarks(rows[at:])
    lines = [
        [Cell(text, row.number, header.at(position)) for position, text in enumerate(row.cells)]
        for row in (header, *body)
    ]
    if _zones_run_down(grid.file, header, body):
        tabular = [line for line in lines if len(line) > 1 and (line is lines[0] or line[0].text != header.at(0))]
        lines = [list(line) for line in zip_longest(*tabular, fillvalue=Cell("", header.number, ""))]
    texts = [cell.text for line in lines for cell in line]
    mark = numbers.evident_mark(map(labels.amounts, texts)) or decimal
    reader = _Reader(grid.file, mark or (None if any("," in text for text in texts if labels.amounts(text)) else "dot"))
    for title in rows[:at]:
        reader.unit = WEIGHT.unit_in(" ".join(title.cells)) or reader.unit
    reader.read_zones(lines[0])
    for line in lines[1:]:
        reader.read(line)
    return reader.card()


def _without_remarks(rows: list[Row]) -> list[Row]:
    """A column that is headed as remarks is blanked."""
    remarks = {at for at, cell in enumerate(rows[0].cells) if at and labels.names_remarks(cell)}
    return [Row(row.number, ["" if at in remarks else cell for at, cell in enumerate(row.cells)]) for row in rows]


def _header_position(file: str, rows: list[Row]) -> int:
    """The first row that is as wide as the prices below it, and speaks of weights or zones if any such row does."""
    if not rows:
        raise InputError(f"{file}: the file is empty; {_LAYOUT}")
    counts = sorted(count for row in rows if (count := sum(bool(labels.amounts(cell)) for cell in row.cells[1:])))
    usual = counts[len(counts) // 2] if counts else 1
    wide = [at for at, row in enumerate(rows) if sum(map(bool, row.cells[1:])) >= usual]
    above = []
    for at in wide:
        if labels.read_weight(rows[at].at(0)):
            break
        above.append(at)
    if not above:
        row = f", row {rows[wide[0]].number}" if wide else ""
        raise InputError(f"{file}{row}: found no header above the prices; {_LAYOUT}")
    return next((at for at in above if labels.names_a_side(" ".join(rows[at].cells))), above[0])


def _zones_run_down(file: str, header: Row, body: list[Row]) -> bool:
    """By what the labels say, else by what they are, else by what the corner calls the first column."""
    across = [cell for cell in header.cells[1:] if cell and not labels.is_transit(cell)]
    down = [row.at(0) for row in body if len(row.filled) > 1 and not labels.names_weights(row.at(0))]
    down = [label for label in down if not labels.is_transit(label) and label != header.at(0)]
    for verdict in (labels.say_zones, labels.say_no_weights):
        if verdict(across) != verdict(down):
            return verdict(down)
    if labels.say_weights(across) != labels.say_weights(down):
        return labels.say_weights(across)
    corner = labels.first_side(header.at(0))
    if corner == "weight":
        return False
    for side, is_down in ((down, False), (across, True)):
        if len(side) > _MOST_ZONES or not labels.count_up(side):
            other = across if side is down else down
            if len(other) <= _MOST_ZONES and labels.count_up(other):
                return is_down
    if corner is None:
        cause = 'cannot tell the weights from the zones; head the first column "Weight" or "Zone"'
        raise InputError(f"{file}, row {header.number}: {cause}")
    return True


class _Reader:
    """Takes a line for each weight, with titles, headers and remarks between them."""

    def __init__(self, file: str, mark: str | None) -> None:
        self.file, self.mark, self.faults = file, mark, Faults()
        self.unit: str | None = None  # of the section
        self.zones: list[list[str]] = []  # by position; one column may be for several
        self.days: dict[str, str] = {}  # in transit, by zone
        self.records: list[dict[str, str | None]] = []
        self.rows: list[int] = []
        self.notes: list[str] = []
        self.currencies: set[str] = set()

    def read_zones(self, line: list[Cell]) -> None:
        self.unit = WEIGHT.unit_in(line[0].text) or self.unit
        self.zones = [[] if labels.is_blank(cell.text) else labels.read_zones(cell.text) for cell in line[1:]]
        names = [zone_name(zone) for zones in self.zones for zone in zones]
        if twice := [name for name in names if names.count(name) > 1]:
            self.faults.add(self.file, f"the zone {quoted(twice[0])} is named twice", line[0].row)
        words = [name.lower() for name in names if not any(map(str.isdigit, name))]
        if 0 < len(words) < len(names) / 2:
            listed = " and ".join(map(quoted, words))
            self.notes.append(f"{listed} is read as a zone of that name; a surcharge belongs in [shipping]")

    def read(self, line: list[Cell]) -> None:
        label, cells = line[0], [cell for cell in line[1:] if not labels.is_blank(cell.text)]
        if weight := labels.read_weight(label.text):
            self._read_prices(line, numbers.choose(weight.number, self.mark), weight.unit or self.unit)
        elif not cells:  # a title or a remark
            if labels.names_weights(label.text):
                self.unit = WEIGHT.unit_in(label.text) or self.unit
        elif labels.is_transit(label.text):
            for zones, cell in zip(self.zones, line[1:], strict=False):
                self.days |= dict.fromkeys(zones, re.sub(r"\s*[a-z ]*days?$", "", folded(cell.text)))
        elif labels.is_special(label.text):
            self.notes.append(f"left out the prices for {quoted(label.text)}, which is no weight")
        elif labels.names_a_side(label.text) or labels.say_zones([cell.text for cell in cells]):
            self.read_zones(line)
        else:
            self.faults.add(self.file, f"{quoted(label.text)} is not a weight, such as 2 or 0.5 kg", label.row)

    def _read_prices(self, line: list[Cell], weight: Decimal | Unreadable, unit: str | None) -> None:
        label = line[0]
        if isinstance(weight, Unreadable):
            return self.faults.add(self.file, f"the weight {quoted(label.text)} {weight.cause}", label.row)
        if not any(cell.text for cell in line[1:]):
            return self.faults.add(self.file, f"the weight {quoted(label.text)} has no prices", label.row)
        for zones, cell in zip_longest(self.zones, line[1:]):
            if cell is None or labels.is_blank(cell.text):
                continue
            price = numbers.choose(labels.amounts(cell.text), self.mark)
            if isinstance(price, Unreadable) or not zones:
                cause = price.cause if isinstance(price, Unreadable) else "stands under no zone"
                self.faults.add(self.file, f"the price {quoted(cell.text)} {cause}", cell.row, cell.column)
                continue
            self.currencies.update(labels.currencies(cell.text))
            for zone in zones:
                self.records.append(
                    {"zone": zone, "up_to_weight": f"{weight:f}", "cost": f"{price:f}", "weight_unit": unit}
                )
                self.rows.append(cell.row)

    def card(self) -> Card:
        if not self.records and not self.faults.messages:
            self.faults.add(self.file, f"has no prices; {_LAYOUT}")
        self.faults.raise_any()
        for record in self.records if self.days else ():
            record["transit_days"] = self.days.get(record["zone"] or "")
        zones = {record["zone"] for record in self.records}
        self.notes.insert(0, f"is read as a card of {len(self.records):,} prices in {len(zones)} zones")
        return Card(long_table(self.file, self.records, self.rows, self.notes), frozenset(self.currencies))
