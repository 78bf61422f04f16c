"""Finds the stock's sites that may be no warehouse: a shelf, another name for one, a sum, or a place for rejects."""

import re

import numpy as np

from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import quoted
from planner.snapshot.meaning.roles import setting, toml_text
from planner.snapshot.table import Table

_SHOWN = 8
_CANNOT_SHIP = re.compile(
    r"\b(damage[sd]?|defect\w*|quarantine\w*|reject\w*|scrap\w*|returns?|rma|transit|intransit|virtual|lost|blocked|hold"
    r"|qc|qa|quality|inspection|repairs?|wip|work in progress|(sub)?totals?|all|sperrlager|retouren?)\b"
)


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

    def doubt(found: list[str], why: str, value: str, bar: bool = True) -> None:
        if found := [site for site in found if site not in barred]:
            barred.update(found if bar else [])
            shown = ", ".join(map(quoted, found[:3])) + (f" and {len(found) - 3:,} more" if len(found) > 3 else "")
            advice = setting("stock", stock.headers["warehouse"], value.replace("SITES", toml_text(found[:_SHOWN])))
            stock.doubts.append(
                f"no order is at {shown}, {why}{'; no line moves there' if bar else ''}. Settle it {advice} "
                f"(or {{ keep = {toml_text(found[:_SHOWN])} }} for warehouses of their own)"
            )

    doubt([site for site in spare if _CANNOT_SHIP.search(_words(site))], "which may not ship", "{ drop = SITES }")
    doubt(_sums(stock, sites, items, spare), "whose stock is the sum of the others", "{ drop = SITES }")
    if unstocked and spare:
        parts = {site: own for own in unstocked[: _SHOWN**2] for site in spare if _related(site, own)}
        own_names = orders.own_names and stock.own_names
        if parts or len(unstocked) > 1 or not own_names:  # else the lines at that one warehouse are simply short
            pairs = list((parts or dict(zip(spare, unstocked, strict=False))).items())[:_SHOWN]
            renames = ", ".join(f"{toml_text(site)} = {toml_text(own)}" for site, own in pairs)
            missing = " or ".join(map(quoted, unstocked[:3]))
            why = f"and the stock does not list {missing}: the files may name sites differently"
            doubt(spare, why, f"{{ rename = {{ {renames} }} }}", bar=bool(parts) or not own_names)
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
