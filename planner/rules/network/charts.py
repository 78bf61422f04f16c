"""Finds the row of a zone chart that holds for each place."""

from bisect import bisect_left
from collections import defaultdict

import numpy as np
import polars as pl

from planner.geography.postal import in_order
from planner.vectors import Ints

_AFTER_ALL = "~"  # sorts after every character of a code


class Charts:
    def __init__(self, zones: pl.DataFrame, places: pl.DataFrame) -> None:
        self._zones = zones.with_row_index("row")
        codes = places.select("country", "postal_code")
        known = codes.unique(maintain_order=True).with_row_index("code")
        numbered = codes.join(known, codes.columns, "left", nulls_equal=True, maintain_order="left")
        self._code, self._count = np.append(numbered["code"].to_numpy(), known.height), known.height
        listed = defaultdict(list)
        for number, country, code in known.drop_nulls("postal_code").iter_rows():
            listed[country].append((in_order(country, code), number))
        self._sorted: dict[str | None, tuple[list[str], Ints]] = {}
        for country, own in listed.items():
            own.sort()
            self._sorted[country] = [code for code, _ in own], np.array([number for _, number in own])
        self._found: dict[tuple[str | None, int], Ints | None] = {}

    def rows(self, service: str | None, site: int, places: Ints) -> Ints | None:
        """By place, a row of `zones` or -1. None if the site has no chart for the service."""
        if (service, site) not in self._found:
            chart = self._zones.filter(
                pl.col("site").is_null() | (pl.col("site") == site),
                pl.col("service").is_null() | pl.col("service").eq_missing(service),
            )
            self._found[service, site] = self._entered(chart) if chart.height else None
        found = self._found[service, site]
        return None if found is None else found[self._code[places]]

    def _entered(self, chart: pl.DataFrame) -> Ints:
        """By code. A more specific row is entered later: by service, longer codes, a narrower range, and site."""
        ranges = []
        columns = chart.select("row", "site", "service", "country", "postal_from", "postal_to")
        for row, site, service, country, first, last in columns.iter_rows():
            first, last = in_order(country, first), in_order(country, last)
            width = _number(last) - _number(first.ljust(len(last), "0"))
            ranges.append(((service is not None, len(last), -width, site is not None, first, row), country, last))
        found = np.full(self._count + 1, -1, np.int32)
        for (*_, first, row), country, last in sorted(ranges):
            for own, (codes, numbers) in self._sorted.items():
                if country is None or own is None or own == country:
                    found[numbers[bisect_left(codes, first) : bisect_left(codes, last + _AFTER_ALL)]] = row
        return found


def _number(code: str) -> int:
    return int(code, 10 if code.isdigit() else 36)
