"""Finds the stock's sites that may be no warehouse: a shelf, another name for one, a sum, or a place for rejects."""

import re

import numpy as np

from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import quoted
from planner.snapshot.findings import Finding, means
from planner.snapshot.table import Table
from planner.snapshot.words.signs import says, spells

_LISTED = 64  # sites in a hint
_NO_SHIPPING = "and which may not ship"


def doubtful_sites(tables: dict[str, Table], sites: Names, items: Names) -> np.ndarray:
    """True for those that must take no new lines until planner.toml says what they are."""
    orders, stock, names = tables["orders"], tables["stock"], sites.names.to_list()
    in_orders, in_stock = sites.used_by("orders"), sites.used_by("stock")
    confirmed = (
        sites.used_by("warehouses")
        | sites.used_by("lanes")
        | sites.used_by("rates")
        | np.isin(names, list(stock.confirmed_sites))
    )
    spare = [names[site] for site in np.flatnonzero(in_stock & ~in_orders & ~confirmed)]
    unstocked = [names[site] for site in np.flatnonzero(in_orders & ~in_stock)]
    barred: set[str] = set()

    def doubt(found: list[str], why: str, renames: dict[str, str] | None = None, bar: bool = True) -> None:
        if found := [site for site in found if site not in barred]:
            barred.update(found if bar else [])
            header, listed = stock.headers["warehouse"], found[:_LISTED]
            shown = ", ".join(map(quoted, found[:3])) + (f" and {len(found) - 3:,} more" if len(found) > 3 else "")
            answers = (
                means(header, {"rename": renames}, "they are the same")
                if renames
                else means(header, {"drop": listed}, "nothing ships from there"),
                means(header, {"keep": listed}, "they are warehouses of their own"),
            )
            translated = why == _NO_SHIPPING and not any(spells(site, "no_shipping") for site in found)
            evidence, effect = f"names {shown}, where no order is, {why}", "no line moves there" if bar else ""
            stock.report(Finding(header, evidence, effect, "guessed" if translated else "assumed", answers=answers))

    doubt([site for site in spare if says(site, "no_shipping")], _NO_SHIPPING)
    doubt(_sums(stock, sites, items, spare), "and whose stock is the sum of the others")
    if unstocked and spare:
        parts = {site: own for own in unstocked[:_LISTED] for site in spare if _related(site, own)}
        own_names = orders.own_names and stock.own_names
        if parts or len(unstocked) > 1 or not own_names:  # else the lines at that one warehouse are simply short
            pairs = list((parts or dict(zip(spare, unstocked, strict=False))).items())[:_LISTED]
            missing = " or ".join(map(quoted, unstocked[:3]))
            why = f"and the stock does not list {missing}: the files may name sites differently"
            doubt(spare, why, dict(pairs), bar=bool(parts) or not own_names)
    return np.isin(names, list(barred))


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.casefold()).strip()


def _related(first: str, second: str) -> bool:
    first, second = f" {_words(first)} ", f" {_words(second)} "
    return first in second or second in first


def _sums(stock: Table, sites: Names, items: Names, candidates: list[str]) -> list[str]:
    """The sites that hold, of every SKU, just what all the others hold together."""
    if not candidates or stock.own_names or sites.used_by("stock").sum() < 3:
        return []
    units = stock.array("quantity" if "quantity" in stock.values else "available", float, 0, float)
    site, item = sites.codes["stock"], items.codes["stock"]
    held = np.bincount(site, units, len(sites.names))
    found = []
    for code in np.flatnonzero(np.isclose(held * 2, held.sum()) & np.isin(sites.names.to_list(), candidates)):
        own, total = (np.bincount(item, weights) for weights in (units * (site == code), units))
        # With a single SKU it is as likely to be chance.
        if np.allclose(own * 2, total) and np.count_nonzero(own) > 1:
            found.append(sites.names[int(code)])
    return found
