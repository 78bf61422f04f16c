"""The warehouses' postal codes: asked for, and kept in a file of their own."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.geography.countries import country_code
from planner.geography.postal import WITH_ZIP_CODES, postal_code
from planner.geography.zip_codes import zip_code_point
from planner.onboarding.items import Address, Choice, Decision, Field, Item, Question, State
from planner.snapshot.carried import address
from planner.snapshot.cells.protection import unprotected
from planner.snapshot.config import Headers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.table import RawTable, Table
from planner.text import counted

_ZIP = 5  # digits. A file may have lost a leading 0, but a code that is typed short is a slip
_GAIN = "the plan knows how far each parcel goes, makes no delivery later, and can use your carrier's prices"


def addresses_in(sheet: Sheet, chosen: Headers) -> tuple[pl.DataFrame, dict[str, str | None]]:
    """The parts of each row's address, and by header the part that it holds."""
    extras = {header: cells for header, cells in sheet.raw.columns.items() if [header] not in sheet.used.values()}
    table = Table(sheet.raw.file, sheet.raw.rows, extras=extras, stated=sheet.by_user)
    return address(sheet.name, table, chosen, Faults()), table.meanings


def is_placed(parts: pl.DataFrame) -> pl.Series:
    return parts["postal_code"].is_not_null() | parts["latitude"].is_not_null()


def address_item(sheets: Mapping[str, Sheet], columns: Mapping[str, Headers], needed: bool) -> Item:
    """`needed`: a rate card waits for it."""
    customers = addresses_in(sheets["orders"], columns.get("orders", {}))[0]
    if not is_placed(customers).any():
        text = f"Export each customer's postal code and country with the orders. With those, {_GAIN}."
        return Item("", "Postal codes", State.WISH, "not in the orders", explanation=text)
    named = (sheets[name].cells("warehouse").drop_nulls().unique() for name in ("orders", "stock"))
    sites = sorted({site.strip() for own in named for site in unprotected(own)} - {""})
    known, placed = dict[str, str](), set[str]()
    countries = customers["country"].head(1000).drop_nulls().mode().sort()
    if listed := sheets.get("warehouses"):
        parts = addresses_in(listed, columns.get("warehouses", {}))[0]
        parts = parts.with_columns(site=listed.cells("warehouse").str.strip_chars()).filter(is_placed(parts))
        known, placed = dict(parts.select("site", "postal_code").drop_nulls().rows()), set(parts["site"])
        countries = pl.concat([parts["country"].drop_nulls(), countries])
    fields = [Field("Country", next(iter(countries), ""), "US"), *(Field(site, known.get(site, "")) for site in sites)]
    text = "Give each warehouse's postal code. For one in another country, write as in: M5V 2T6, CA"
    choice = Choice("Enter their postal codes…", Question(text, fields, partial(_decide, sites)))
    if not (lacking := [site for site in sites if site not in placed]):
        return Item("", "Postal codes", State.FILE, "of all warehouses", ", ".join(known.values()), "", [choice])
    text = f"Where are your warehouses? With their postal codes, {_GAIN}."
    state = State.DOUBT if needed or placed else State.WISH
    return Item(
        "", "Postal codes", state, f"{counted(len(lacking), 'warehouse')} lack one", ", ".join(lacking), text, [choice]
    )


def _decide(sites: list[str], answers: list[str]) -> Decision:
    addresses = {}
    for site, answer in zip(sites, answers[1:], strict=True):
        code, _, named = (part.strip() for part in answer.partition(","))
        if not code:
            continue
        if not (country := country_code(named or answers[0])):
            raise InputError(f"{quoted(named or answers[0])} is not a country's name or code, such as US")
        if country in WITH_ZIP_CODES and (len(code) < _ZIP or not zip_code_point(postal_code(country, code) or "none")):
            raise InputError(f"{site}: {quoted(code)} is not a ZIP code")
        addresses[site] = Address(code, country)
    return Decision(addresses=addresses)


def with_addresses(listed: Sheet | None, chosen: Headers, addresses: Mapping[str, Address], file: str) -> RawTable:
    """The table of warehouses with these addresses, and a row for each that it lacked."""
    key = (listed.header("warehouse") if listed else None) or "warehouse"
    columns = listed.raw.columns if listed else {key: pl.Series(dtype=pl.String)}
    escaped = listed is not None and listed.raw.escaped
    rows = pl.DataFrame({header: unprotected(cells) if escaped else cells for header, cells in columns.items()})
    added = pl.DataFrame(
        {key: [site for site in addresses if site not in rows[key].str.strip_chars()]}, {key: pl.String}
    )
    rows = pl.concat([rows, added], how="diagonal")
    headers = {part: header for header, part in addresses_in(listed, chosen)[1].items()} if listed else {}
    for part in Address._fields:
        header, values = headers.get(part, part), {site: getattr(own, part) for site, own in addresses.items()}
        given = pl.col(key).str.strip_chars().replace_strict(values, default=None, return_dtype=pl.String)
        rows = rows.with_columns(pl.coalesce(given, *([header] if header in rows else [])).alias(header))
    return RawTable(file, rows.to_dict(), np.arange(2, rows.height + 2, dtype=np.int32))
