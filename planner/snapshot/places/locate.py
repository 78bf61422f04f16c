"""From the text of an address to a country and a point, or to the reason why there is none."""

from typing import NamedTuple

import polars as pl

from planner.geography.countries import country_code
from planner.geography.postal import WITH_ZIP_CODES, postal_code
from planner.geography.zip_codes import zip_code_point
from planner.schema.spelling import NOTHING, folded
from planner.snapshot.faults import quoted
from planner.snapshot.places.gazetteer import GEONAMES, Gazetteer, degrees

# Where no country is named, codes are ZIP codes if more than this share of them exist. Of all five-digit numbers 43%
# do, so another country's codes fall far short, and a few mistyped ones do no harm.
ZIP_SHARE = 0.75

_FOUND = pl.Schema({
    "country": pl.String,
    "postal_code": pl.String,
    "latitude": pl.Float64,
    "longitude": pl.Float64,
    "listed": pl.Boolean,
    "covered": pl.Boolean,
    "cause": pl.String,
})  # fmt: skip


class Found(NamedTuple):
    country: str | None
    postal_code: str | None
    latitude: float | None = None
    longitude: float | None = None
    listed: bool = False  # the point is from the user's `places`
    covered: bool = False  # the codes of its country are known
    cause: str | None = None  # why there is no point


class Locator:
    """An address without a country is in one of the `homes`: those of the warehouses, or else the orders' commonest."""

    def __init__(self, gazetteer: Gazetteer, sites: pl.DataFrame, orders: pl.DataFrame) -> None:
        """`sites` and `orders` have the text of the distinct addresses."""
        self._gazetteer = gazetteer
        of_sites, of_orders = _countries(sites), _countries(orders)
        self.homes = of_sites or of_orders[:1] or gazetteer.countries
        self.main = next((own for own in of_orders if own in self.homes), self.homes[0] if self.homes else None)
        self.assumes_zip_codes = not self.homes and self._are_zip_codes(sites, orders)
        if self.assumes_zip_codes:
            self.homes, self.main = ["US"], "US"

    def _are_zip_codes(self, sites: pl.DataFrame, orders: pl.DataFrame) -> bool:
        texts = pl.concat([sites["postal_code"], orders["postal_code"]]).drop_nulls().unique()
        if all(self._gazetteer.listed(None, postal_code(None, text) or "", None) for text in texts):
            return False
        codes = {code for text in texts if (code := postal_code("US", text))}
        return sum(zip_code_point(code) is not None for code in codes) > ZIP_SHARE * len(codes)

    def locate(self, texts: pl.DataFrame) -> pl.DataFrame:
        """The fields of `Found` for each row. Coordinates win over a code; 0, 0 is how systems write none."""
        keys = ["country", "postal_code"]
        distinct = texts.select(keys).unique(maintain_order=True)
        short = distinct["postal_code"].str.len_chars().max() == 3  # so they are beginnings, and have lost no zeros
        found = pl.DataFrame(
            [self._find(country, code, short) for country, code in distinct.iter_rows()], _FOUND, orient="row"
        )
        row = texts.join(distinct.with_row_index(), keys, "left", nulls_equal=True, maintain_order="left")["index"]
        own = texts.select(degrees("latitude"), degrees("longitude"))
        given = own.select(
            ((pl.col("latitude") != 0) | (pl.col("longitude") != 0)) & pl.all_horizontal(pl.all().is_not_null())
        )
        wins, found = given.to_series().fill_null(False), found[row]
        unreadable = texts["latitude"].is_not_null() & found["postal_code"].is_null()
        cause = pl.when(unreadable).then(pl.lit("its latitude and longitude are no place")).otherwise("cause")
        return found.with_columns(
            *(own[name].zip_with(wins, found[name]) for name in own.columns),
            listed=pl.col("listed") & ~wins,
            covered=pl.col("covered") | wins,
            cause=pl.when(~wins).then(cause),
        )

    def _find(self, country_text: str | None, code_text: str | None, only_beginnings: bool) -> Found:
        country = country_code(country_text or "")
        if country is None and folded(country_text) not in ("", *NOTHING):
            return Found(None, None, cause=f"{quoted(country_text)} is not a country's name or ISO code")
        if postal_code(None, code_text) is None:
            return Found(country, None, cause="it has no postal code or coordinates")
        candidates: list[str | None] = [country] if country else [*self.homes] or [None]
        tried = [self._in(own, code_text or "", only_beginnings) for own in candidates]
        if len(placed := [own for own in tried if own.cause is None]) == 1:
            return placed[0]
        if len(tried) == 1:
            return tried[0]
        return Found(None, None, cause=f"it names no country, which its postal code {quoted(code_text)} does not show")

    def _in(self, country: str | None, text: str, only_beginnings: bool) -> Found:
        code, gazetteer = postal_code(None if only_beginnings else country, text) or "", self._gazetteer
        if point := gazetteer.point(country, code, self.main):
            return Found(
                country, code, *point, listed=gazetteer.listed(country, code, self.main) is not None, covered=True
            )
        covered = country in WITH_ZIP_CODES or gazetteer.covers(country, self.main)
        if country is None:
            cause = f"it names no country for its postal code {quoted(text)}; add the column country"
        elif country in WITH_ZIP_CODES:
            cause = f"the ZIP code {quoted(text)} is not on the map; correct it, or list it in places.csv"
        elif covered:
            cause = f"the postal code {quoted(text)} of {country} is not in {gazetteer.file}"
        else:
            how = f"add its rows to {gazetteer.file}" if gazetteer.file else "save it beside the orders as places.txt"
            source = f"{country}.txt from {GEONAMES}{country}.zip"
            cause = f"the postal codes of {country} are not built in; unpack {source} and {how}"
        return Found(country, code, covered=covered, cause=cause)


def _countries(texts: pl.DataFrame) -> list[str]:
    """From the commonest."""
    counts = texts["country"].drop_nulls().value_counts(name="n").sort("n", "country", descending=[True, False])
    return list(dict.fromkeys(filter(None, map(country_code, counts["country"]))))
