"""Where each postal code is: by the user's `places`, or else by the built-in ZIP codes."""

import re

import polars as pl

from planner.errors import InputError
from planner.geography.countries import country_code
from planner.geography.postal import WITH_ZIP_CODES, district, postal_code
from planner.geography.zip_codes import Point, zip_code_point
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Table

GEONAMES = "https://download.geonames.org/export/zip/"
_GEONAMES_ROW = re.compile(rb'\s*"?[A-Z]{2}"?\t(?:[^\t\r\n]*\t){8}-?[\d.]+\t-?[\d.]+\s')
_GEONAMES_COLUMNS = {0: "country", 1: "postal_code", 9: "latitude", 10: "longitude"}
_LIMITS = {"latitude": 90, "longitude": 180}


def degrees(name: str) -> pl.Expr:
    """A column of latitudes or longitudes as numbers; null for what is none."""
    text = pl.col(name).str.strip_chars(" \t\xa0'°").str.replace(",", ".", literal=True).str.replace("\u2212", "-")
    number = text.cast(pl.Float64, strict=False)
    return pl.when(number.abs() <= _LIMITS[name]).then(number).alias(name)


def read_geonames(data: bytes | None, file: str) -> Table | None:
    """A postal file of GeoNames, which has no header, as the table `places`. None for any other file."""
    if data is None or not _GEONAMES_ROW.match(data):
        return None
    lines = pl.Series(data.decode().splitlines()).to_frame("line").with_row_index("row", 1)
    lines = lines.filter(pl.col("line").str.strip_chars() != "")
    parts = pl.col("line").str.split("\t").list
    cells = lines.select(parts.get(at, null_on_oob=True).alias(name) for at, name in _GEONAMES_COLUMNS.items())
    if len(short := lines.filter(cells["longitude"].is_null())):
        raise InputError(f"{file}, row {short['row'][0]}: has too few cells for a postal file of GeoNames")
    placed = cells["latitude"] != ""  # GeoNames lists a few codes whose place it does not know
    return Table(file, lines["row"].filter(placed).to_numpy(), ids=cells.filter(placed).to_dict())


class Gazetteer:
    """A code that is listed several times, as for each village that it serves, lies at their mean."""

    def __init__(self, table: Table | None, faults: Faults) -> None:
        self.file = table.file if table else None
        self._rows = _checked(table, faults) if table else None
        self.countries: list[str] = [] if self._rows is None else sorted(self._rows["country"].drop_nulls().unique())
        self._listed: dict[tuple[str | None, str | None], dict[str | None, Point]] = {}

    def listed(self, country: str | None, code: str, main: str | None) -> Point | None:
        """By the user's table. Its rows without a country are for the `main` one; but a code with letters is itself."""
        for owner in dict.fromkeys([country, *([None] if country == main or not code.isdigit() else [])]):
            points = self._points(owner, country)
            if found := points.get(code) or points.get(district(country, code)):
                return found
        return None

    def covers(self, country: str | None, main: str | None) -> bool:
        return country in self.countries if self.countries else self.file is not None and country == main

    def point(self, country: str | None, code: str, main: str | None) -> Point | None:
        found = self.listed(country, code, main) if self._rows is not None else None
        return found or (zip_code_point(code) if country in WITH_ZIP_CODES else None)

    def _points(self, owner: str | None, country: str | None) -> dict[str | None, Point]:
        """Of the rows of `owner`, with their codes spelled as those of `country`."""
        if (owner, country) not in self._listed and self._rows is not None:
            rows = self._rows.filter(pl.col("country").eq_missing(owner))
            texts = rows["postal_code"].unique()
            codes = pl.Series([postal_code(country, text) for text in texts], dtype=pl.String)
            spelled = rows.with_columns(pl.col("postal_code").replace(texts, codes)).drop_nulls("postal_code")
            means = spelled.group_by("postal_code").agg(pl.col(*_LIMITS).mean().round(6))
            self._listed[owner, country] = {code: (north, east) for code, north, east in means.iter_rows()}
        return self._listed.get((owner, country), {})


def _checked(table: Table, faults: Faults) -> pl.DataFrame:
    texts = pl.DataFrame({"country": pl.Series(dtype=pl.String).clear(len(table))} | table.ids)
    named = texts["country"].drop_nulls().unique()
    codes = pl.Series([country_code(text) for text in named], dtype=pl.String)
    rows = texts.select("postal_code", pl.col("country").replace(named, codes), *map(degrees, _LIMITS))

    def check(name: str, cause: str) -> None:
        bad = (texts[name].is_not_null() & rows[name].is_null()).to_numpy()
        header = table.headers.get(name, name)
        faults.add_rows(table.file, table.rows, bad, header, lambda at: f"{quoted(texts[name][at])} {cause}")

    for name, limit in _LIMITS.items():
        check(name, f"is not a number from -{limit} to {limit}")
    check("country", "is not a country's name or ISO code")
    return rows.drop_nulls(list(_LIMITS))
