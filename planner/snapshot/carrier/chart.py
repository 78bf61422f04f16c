"""A zone chart as carriers publish it: ranges of postal codes, a column of zones for each service, and footnotes."""

import re
from collections import Counter

from planner.errors import InputError
from planner.geography.zones import NO_SERVICE
from planner.snapshot.carrier import labels
from planner.snapshot.carrier.grid import Grid, Row, long_table
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.table import RawTable

_LAYOUT = "a chart has a column of postal codes, such as 004-005, and one of zones; or postal_from, postal_to and zone"
_CODES_HEADER = re.compile(r"(?!.*origin)(?=.{,40}$).*(zip|post(al)?code|postal|plz|dest|prefix)")
_CODE = r"[A-Z]{1,2}|(?=[A-Z]{0,2}\d)[A-Z0-9]{1,8}"
_RANGE = re.compile(rf"({_CODE})(?:\.0)?(?: ?(?:[-\u2013\u2014]+|\.\.+|TO|THRU) ?({_CODE}))?")
_FOOTNOTE_MARK = re.compile(r"\[\w+\]|\*+")
_FOOTNOTE_ZONE = re.compile(r"zone (\w+) for (.+?)(?=,? and zone|, zone|:|$)", re.IGNORECASE)
_WHOLE_CODE = re.compile(r"\d{5}")
_PASSED_ON = ("warehouse", "country", "transit_days")


def read_chart(grid: Grid) -> RawTable:
    """Each zone has the header of its column as its `service`. Raises InputError with each fault's row and cause."""
    rows = grid.rows()
    at = next((at for at, row in enumerate(rows) if len(row.filled) > 1 and code_columns(row)), None)
    if at is None:
        raise InputError(f"{grid.file}: found no header that names the postal codes; {_LAYOUT}")
    reader = _Reader(grid.file, rows[at])
    for row in rows[at + 1 :]:
        reader.read(row)
    return reader.table()


def code_columns(row: Row) -> list[int]:
    """The zones stand to the right of their codes, or else in a column of that name to the left."""
    found = [at for at, cell in enumerate(row.cells) if _CODES_HEADER.match(simplified(cell))]
    inner = [at for at in found if at < len(row.cells) - 1]
    return inner or (found if _zone_columns(row) else [])


def _zone_columns(row: Row) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if simplified(cell) in ALIASES["zones"]["zone"]]


def _ranges(text: str) -> list[tuple[str, str]] | None:
    """`600, 602-609` is two."""
    found = [_RANGE.fullmatch(part.strip()) for part in re.split("[,;]", text.upper())]
    return [(own[1], own[2] or own[1]) for own in found if own] if all(found) else None


class _Reader:
    def __init__(self, file: str, header: Row) -> None:
        self.file, self.header, self.faults = file, header, Faults()
        self.passed_on = {
            column: at
            for at, cell in enumerate(header.cells)
            for column in _PASSED_ON
            if simplified(cell) in ALIASES["zones"][column]
        }
        starts = [at for at in code_columns(header) if at not in self.passed_on.values()]
        self.blocks = {  # a chart may be printed in several, side by side
            start: [at for at in range(start + 1, end) if header.at(at) and at not in self.passed_on.values()]
            or _zone_columns(header)
            for start, end in zip(starts, [*starts[1:], len(header.cells)], strict=True)
        }
        self.footnote: list[tuple[str, str]] = []  # the zones and services that the codes below it have
        self.records: list[dict[str, str | None]] = []
        self.rows: list[int] = []

    def read(self, row: Row) -> None:
        filled = row.filled
        if all(map(_WHOLE_CODE.fullmatch, filled)) and (self.footnote or len(filled) > 1):
            self._read_listed_codes(row)
        elif len(filled) == 1 and not _ranges(filled[0]):
            self._read_remark(row)
        elif row.cells != self.header.cells:
            for start, zones in self.blocks.items():
                if any(row.at(at) for at in (start, *zones)):
                    self._read_block(row, start, zones)

    def _read_remark(self, row: Row) -> None:
        services = {simplified(cell): cell for cell in self.header.filled}
        found = _FOOTNOTE_ZONE.findall(row.filled[0])
        self.footnote = [
            (zone, services.get(simplified(service).removeprefix("ups"), service)) for zone, service in found
        ]

    def _read_listed_codes(self, row: Row) -> None:
        if not self.footnote:
            cause = 'lists postal codes, but no line such as "Zone 44 for Ground:" stands above them'
            self.faults.add(self.file, cause, row.number)
        for zone, service in self.footnote:
            for code in row.filled:
                self._add(row, {"postal_from": code, "postal_to": code, "zone": zone, "service": service})

    def _read_block(self, row: Row, start: int, zones: list[int]) -> None:
        if not (ranges := _ranges(row.at(start))):
            cause = f"{quoted(row.at(start))} is not a postal code or a range of them, such as 004-005"
            return self.faults.add(self.file, cause, row.number, self.header.at(start))
        if not any(map(row.at, zones)):
            cause = f'{quoted(row.at(start))} has no zone; write "-" where the carrier does not go'
            return self.faults.add(self.file, cause, row.number)
        others = {column: row.at(at) or None for column, at in self.passed_on.items()}
        for at in zones:
            zone = NO_SERVICE if labels.is_blank(row.at(at)) or _FOOTNOTE_MARK.fullmatch(row.at(at)) else row.at(at)
            for first, last in ranges:
                self._add(
                    row, {"postal_from": first, "postal_to": last, "zone": zone, "service": self.header.at(at)} | others
                )

    def _add(self, row: Row, record: dict[str, str | None]) -> None:
        self.records.append(record)
        self.rows.append(row.number)

    def table(self) -> RawTable:
        if not self.records and not self.faults.messages:
            self.faults.add(self.file, f"has no zones; {_LAYOUT}")
        self.faults.raise_any()
        self._restore_zeros()
        return long_table(self.file, self.records, self.rows, [])

    def _restore_zeros(self) -> None:
        """A spreadsheet leaves `004-005` alone, but makes 8 of `008`."""
        spans = [record["postal_to"] or "" for record in self.records if record["postal_from"] != record["postal_to"]]
        for width, _ in Counter(map(len, spans)).most_common(1):
            for record in self.records:
                if (code := record["postal_from"] or "") == record["postal_to"] and code.isdigit():
                    record["postal_from"] = record["postal_to"] = code.zfill(5 if width == 3 < len(code) else width)
