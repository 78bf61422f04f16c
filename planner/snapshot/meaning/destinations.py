"""Reads `ship_to` and `max_parcels` out of the columns that other systems have for them. Those stay in the output."""

import re

import numpy as np
import polars as pl

from planner.schema.spelling import folded, read_flag
from planner.snapshot.faults import quoted
from planner.snapshot.meaning.guard import spaced
from planner.snapshot.meaning.match import Used
from planner.snapshot.meaning.roles import Roles, setting
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.table import Coded, RawTable, Table

_ADDRESS = re.compile(
    r"\b(addr[a-z]*|adresse|street|strasse|zip[a-z]*|postcode|postal[a-z]*|plz|city|ship\s?(to|group)|recipient"
    r"|destination)\b"
)
_NO_ADDRESS = re.compile(r"bill|mail|\b(from|origin|warehouse|date|qty|quantity|ip)\b")
_SHIP_COMPLETE = re.compile(r"(must|is)?(ship|deliver)complete(flag|only)?|complete(delivery|dlv|shipment)|autlf")
_MAY_SPLIT = re.compile(r"maysplit|(allow|permit)(partial|split)(ship|deliver).*|partial(shipments?|delivery)allowed")
_POLICY = re.compile(r"(shipping|picking)(advice|policy|rule)")
_COMPLETE = ("complete", "shipcomplete", "one", "whenallproductsareready")
_PARTIAL = ("partial", "direct", "assoonaspossible", "backorderallowed", "cancelremainder")


def read_destinations(raw: RawTable, used: Used, roles: Roles, counting: np.ndarray) -> dict[str, pl.Series]:
    """By header, the cells of the address columns that differ within some order; null for the other orders."""
    found = {}
    for header in roles.unknown(raw, used) if used.get("order_id") else ():
        if _ADDRESS.search(spaced(header)) and not _NO_ADDRESS.search(spaced(header)):
            cells = raw.columns[header].str.strip_chars().str.to_lowercase().replace("", None)
            rows = pl.DataFrame({"order": raw.columns[used["order_id"][0]], "cell": cells})
            given = rows.filter(counting).drop_nulls().unique()["order"]
            if len(several := given.filter(given.is_duplicated())):
                elsewhere = ~rows["order"].is_in(several.implode()).fill_null(False)
                found[header] = raw.columns[header].str.strip_chars().set(elsewhere, None)
    roles.role |= dict.fromkeys(found, "ignore")
    return {} if "ship_to" in used else found


def read_ship_complete(raw: RawTable, used: Used, roles: Roles) -> dict[str, np.ndarray]:
    """By header, the rows whose order must leave in one parcel."""
    found = {}
    for header in roles.unknown(raw, used):
        key = simplified(header)
        if not any(kind.fullmatch(key) for kind in (_SHIP_COMPLETE, _MAY_SPLIT, _POLICY)):
            continue
        cells = Coded.of(raw.columns[header])
        verdicts = [_is_complete(key, text) for text in cells.values]
        if None in verdicts:
            advice = setting("orders", header, '"ignore"')
            value = quoted(cells.values[verdicts.index(None)])
            raw.doubts.append(f"{value} in {quoted(header)} is read as ship complete; if it is not, say so {advice}")
        found[header] = np.array([verdict is not False for verdict in verdicts], bool)[cells.codes]
    roles.role |= dict.fromkeys(found, "ignore")
    return found


def _is_complete(header: str, text: str | None) -> bool | None:
    if not (word := simplified(folded(text))) or word in _PARTIAL:
        return False
    if word in _COMPLETE:
        return True
    flag = read_flag(folded(text))
    return flag != bool(_MAY_SPLIT.fullmatch(header)) if isinstance(flag, bool) else None


def add_to(table: Table, addresses: dict[str, pl.Series], complete: dict[str, np.ndarray]) -> None:
    if addresses:
        joined = pl.concat_str(map(pl.lit, addresses.values()), separator=" / ", ignore_nulls=True).replace("", None)
        table.ids["ship_to"] = pl.select(joined).to_series()
        table.notes.append(f"lines that differ in {' or '.join(map(quoted, addresses))} never share a parcel")
    for where in complete.values():
        given = table.values.get("max_parcels", Coded.same(None, len(table)))
        table.values["max_parcels"] = Coded.same(1, len(table)).where(where, given)
    table.meanings |= dict.fromkeys(addresses, "ship_to") | dict.fromkeys(complete, "max_parcels")
