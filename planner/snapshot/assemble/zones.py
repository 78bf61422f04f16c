"""The snapshot's `zones`, from all the charts."""

import re

import numpy as np
import polars as pl

from planner.geography.countries import country_code
from planner.geography.postal import WITH_ZIP_CODES, has_only_digits, in_order
from planner.geography.zones import NO_SERVICE, zone_name
from planner.schema.snapshot import ZONES
from planner.snapshot.assemble.arrays import no_texts, nullable
from planner.snapshot.assemble.rates import sites_of
from planner.snapshot.carrier.files import Carrier, Named, named_like
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.findings import Finding
from planner.snapshot.table import Table

_RANGE = ("site", "service", "country", "postal_from", "postal_to")


def zone_frame(
    carrier: Carrier, rates: pl.DataFrame | None, warehouses: pl.DataFrame, home: str | None, faults: Faults
) -> pl.DataFrame | None:
    """A row that names no country is for that of its warehouse, or else for `home`."""
    parts, cleaned = [], dict[int, pl.DataFrame]()
    countries = warehouses.get_column("country", default=no_texts(warehouses.height))
    for chart in carrier.charts:
        if (table := chart.table) and id(table) not in cleaned:
            cleaned[id(table)] = _rows(table, home, faults)
        if not table:
            continue
        rows = _for_services(chart, cleaned[id(table)], carrier, rates, faults)
        rows = rows.with_columns(warehouse=pl.coalesce(pl.lit(chart.warehouse, pl.String), "warehouse"))
        rows = rows.with_columns(site=sites_of(rows["warehouse"], warehouses))
        if chart.warehouse is not None and chart.warehouse not in warehouses["warehouse"]:
            cause = "which is no warehouse; if it is only idle, list it in the warehouses"
            faults.add("planner.toml", f"[shipping] has zones for {quoted(chart.warehouse)}, {cause}")
        rows = rows.with_columns(pl.coalesce("country", countries.gather(rows["site"]), pl.lit(home, pl.String)))
        _check_ranges(table, rows, faults)
        parts.append(rows.select(ZONES.names()).cast(ZONES))
    return pl.concat(parts).unique(maintain_order=True) if parts else None


def _rows(table: Table, home: str | None, faults: Faults) -> pl.DataFrame:
    blank, days = no_texts(len(table)), table.array("transit_days", int, -1, np.int32)
    rows = pl.DataFrame({name: table.ids.get(name, blank) for name in ZONES if name not in ("site", "transit_days")})
    named = rows["country"]
    known = {text: country_code(text) for text in named.drop_nulls().unique()}
    code = pl.col("postal_from", "postal_to").str.to_uppercase().str.replace(r"\.0$", "")
    rows = rows.with_columns(
        code.str.replace(r"^(\d{5})-\d{4}$", "$1").str.replace_all("[^0-9A-Z]", ""),
        country=pl.Series([known.get(text) for text in named], dtype=pl.String),
        transit_days=nullable(days, days < 0),
        row=table.rows,
    )
    unknown = (named.is_not_null() & rows["country"].is_null()).to_numpy()
    cause = "is not a country's name or ISO code"
    faults.add_rows(table.file, table.rows, unknown, "country", lambda at: f"{quoted(named[at])} {cause}")
    return _with_zeros(table, rows, home)


def _with_zeros(table: Table, rows: pl.DataFrame, home: str | None) -> pl.DataFrame:
    """A spreadsheet makes 10 and 67 of `010` and `067`, which would then be the beginnings of other codes.

    That has happened if no code begins with 0 and, as beginnings, the short ones would mostly be hidden by longer ones.
    """
    ends = rows[_RANGE[3:]].rows()
    ends = [(first.zfill(len(last)) if (first + last).isdigit() else first, last) for first, last in ends]
    digits = [(first, last) for first, last in ends if (first + last).isdigit()]
    kept = any(re.match(r"0\d", code) for name in _RANGE[3:] for code in rows[name])
    widths: dict[int, int] = {}
    for width in sorted({len(last) for _, last in digits}) if not kept else ():
        short = [(first, last) for first, last in digits if len(last) < width and len(last) not in widths]
        full = [(int(first.ljust(width, "0")), int(last)) for first, last in digits if len(last) == width]
        lost = width == 5 and home in WITH_ZIP_CODES and any(len(last) == 4 for _, last in short)
        if width >= 3 and short and (lost or _mostly_hidden(short, full, width)):
            widths |= {len(last): width for _, last in short if not lost or len(last) == 4}
    if widths:
        effect = "they are put back; save the codes as text to settle it"
        table.report(Finding("", "the postal codes seem to have lost their leading zeros", effect, "guessed"))
        ends = [[code.zfill(widths.get(len(own[1]), 0)) if code.isdigit() else code for code in own] for own in ends]  # type: ignore[misc]
    return rows.with_columns(
        pl.Series(name, codes) for name, codes in zip(_RANGE[3:], zip(*ends, strict=True), strict=True)
    )


def _mostly_hidden(short: list[tuple[str, str]], full: list[tuple[int, int]], width: int) -> bool:
    middles = [(int(first.ljust(width, "0")) + int(last.ljust(width, "9"))) // 2 for first, last in set(short)]
    starts, ends = np.array(sorted(full)).T
    before = np.searchsorted(starts, middles, "right") - 1
    return bool(((before >= 0) & (np.maximum.accumulate(ends)[before] >= middles)).mean() > 0.5)


def _for_services(
    chart: Named, rows: pl.DataFrame, carrier: Carrier, rates: pl.DataFrame | None, faults: Faults
) -> pl.DataFrame:
    """A carrier's chart has a column for each of its services, of which the cards need some."""
    cards = {} if rates is None else dict(rates.group_by("service").agg(pl.col("zone").unique()).rows())
    columns = rows["service"].drop_nulls().unique(maintain_order=True).to_list()
    if chart.table.file not in carrier.published:
        if chart.service is not None:
            rows = rows.filter(pl.col("service").fill_null(chart.service) == chart.service)
            return rows.with_columns(service=pl.lit(chart.service))
        unknown = ~rows["service"].is_in(list(filter(None, cards))).fill_null(True).to_numpy()
        cause = "is not a service of the rates"
        faults.add_rows(
            chart.table.file, chart.table.rows, unknown, "service", lambda at: f"{quoted(rows['service'][at])} {cause}"
        )
        return rows
    if len(columns) == 1:
        return rows.with_columns(service=pl.lit(chart.service, pl.String))
    charted = {name for name, terms in carrier.shipping.services.items() if terms.zones}
    services = [chart.service] if chart.service else sorted(cards.keys() - charted or [None], key=str)
    parts = []
    for service in services:
        asked = carrier.shipping.of(service, "zone_column")
        column = named_like(name, columns) if (name := asked or service) else None
        if column is None and not asked:
            column = _fitting(rows, cards.get(service, []))
        if column is None:
            cause = f"cannot tell which column has the zones{f' of {quoted(service)}' if service else ''}"
            advice = f"name it with zone_column under [shipping{f'.services.{service}' if service else ''}]"
            faults.add(chart.table.file, f"{cause}; {advice} (columns: {', '.join(map(quoted, columns))})")
        elif column != service:
            chart.table.notes.append(f"the zones{f' of {service}' if service else ''} are those under {quoted(column)}")
        parts.append(rows.filter(pl.col("service") == pl.lit(column)).with_columns(service=pl.lit(service, pl.String)))
    return pl.concat(parts)


def _fitting(rows: pl.DataFrame, card: list[str]) -> str | None:
    """The only column of which most zones are on the card."""
    priced, fitting = set(map(zone_name, card)), []
    for column, zones in rows.filter(pl.col("zone") != NO_SERVICE).group_by("service").agg("zone").rows():
        if sum(zone_name(zone) in priced for zone in set(zones)) * 2 > len(set(zones)):
            fitting.append(column)
    return fitting[0] if len(fitting) == 1 else None


def _is_range(country: str | None, first: str, last: str) -> bool:
    if not first or not last or (has_only_digits(country) and not (first + last).isdigit()):
        return False
    return in_order(country, first) <= in_order(country, last) + "~"


def _check_ranges(table: Table, rows: pl.DataFrame, faults: Faults) -> None:
    ends = rows.select("country", "postal_from", "postal_to").rows()
    numbers = rows["row"].to_numpy()
    faults.add_rows(
        table.file,
        numbers,
        np.array([not _is_range(*own) for own in ends], bool),
        None,
        lambda at: f"{quoted(ends[at][1])} to {quoted(ends[at][2])} is no range of postal codes, from low to high",
    )
    first = rows.select(pl.col("row", "zone", "transit_days").first().over(_RANGE))
    faults.add_rows(
        table.file,
        numbers,
        ((first["zone"] != rows["zone"]) | first["transit_days"].ne_missing(rows["transit_days"])).to_numpy(),
        None,
        lambda at: f"the codes from {quoted(ends[at][1])} are also in row {first['row'][at]}, with other values",
    )
