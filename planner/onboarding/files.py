"""The files and sheets in a folder that may hold a table."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from planner.errors import InputError
from planner.snapshot.carrier.card import read_card
from planner.snapshot.carrier.chart import read_chart
from planner.snapshot.carrier.grid import Grid
from planner.snapshot.config import Settings
from planner.snapshot.places.gazetteer import read_geonames
from planner.snapshot.read.file import DataFile
from planner.snapshot.sources import stem_of
from planner.snapshot.table import RawTable

HEAD_ROWS = 2_000  # enough to tell what a table is
CARD, CHART = "card", "chart"


class Candidate(NamedTuple):
    name: str  # the file, as planner.toml names it
    part: str | None  # a sheet or a JSON key, if the file has several
    head: RawTable | None  # None if it is no plain table
    layout: str | None = None  # CARD, CHART or "places", if it is laid out as their publishers do
    fault: str = ""

    @property
    def label(self) -> str:
        return f"{self.name}, {self.part}" if self.part else self.name

    @property
    def title(self) -> str:
        """What its author called it."""
        return self.part or Path(self.name).name.split(".")[0]


def file_names(folder: Path) -> list[str]:
    """Less hidden files, and those that Excel keeps beside an open workbook."""
    names = sorted(path.name for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    return [name for name in names if stem_of(name)]


def candidates_in(folder: Path, name: str, settings: Settings) -> Iterator[Candidate]:
    try:
        file = DataFile(folder / name, settings)
    except InputError as error:
        yield Candidate(name, None, None, fault=str(error))
        return
    for part in file.parts if len(file.parts) > 1 else [None]:
        try:
            head, fault = file.head(part, HEAD_ROWS), ""
        except InputError as error:
            head, fault = None, str(error)
        large = head is not None and len(head.rows) == HEAD_ROWS
        yield Candidate(name, part, head, _layout(file, part, settings, large), fault)


def _layout(file: DataFile, sheet: str | None, settings: Settings, large: bool) -> str | None:
    with suppress(InputError):
        if read_geonames(file.text, file.name) is not None:
            return "places"
    if large or (sheet and not file.sheets):
        return None
    with suppress(InputError):
        read_card(Grid.of(file, "rates", sheet), settings.decimal)
        return CARD
    with suppress(InputError):
        read_chart(Grid.of(file, "zones", sheet))
        return CHART
    return None
