"""Reports the unused columns that look as if they change what a row means. No list of names will ever be whole.

A column is judged by the words of its header and by what it holds. Names, prices and the like stay quiet.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from planner.schema.spelling import read_flag
from planner.snapshot.cells import dates, numbers
from planner.snapshot.faults import quoted
from planner.snapshot.meaning.quantities import AS_EXPORTED
from planner.snapshot.meaning.roles import Roles, sample, setting, toml_text
from planner.snapshot.meaning.verdicts import VALUES_SHOWN
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.table import RawTable

_FEW_VALUES = 25  # a column with more is free text or an id, not a status


def _words(text: str) -> re.Pattern[str]:
    """Whole words of a header. One that ends in `-` is the start of a word."""
    choices = "|".join(text.split()).replace("-", "[a-z]*")
    return re.compile(rf"\b({choices})\b")


_HARMLESS = _words("""
    price- cost- amount- amt value valuation tax- vat discount- margin- profit revenue currency fee- dut(y|ies) rate
    name title description desc notes? comments? remarks? memo message tags? email- phone- url image barcode upc ean
    gtin weight- kg lbs? grams? oz length width height volume dimension- gift- marketing newsletter fragile hazmat prime
    business residential signature insur- featured promo- coupon priority rush bill- payment paid financial
    reorder- restock- min minimum max maximum preferred target forecast- sold sales? average avg velocity days? age
    lead category brand colou?r preis betrag prix precio
""")
_STATUS = _words("\\w*status- stat stage phase disposition condition progress statut estado stato zustand etat")
_QUANTITY = _words("""
    \\w*qty- quantit- qte \\w*menge cantidad anzahl aantal units pieces pcs eaches count reserv- allocat- commit- pick-
    pack- shipped deliver- dispatch- fulfil- cancel- refund- return- remain- outstanding open backorder- back damage-
    defect- block- hold held quarantin- qc qa inspect- scrap- expired unavailable unsell- unfulfil- transit consign-
    promised earmark- gesperrt reserviert geliefert
""")
_FACTOR = _words("factor conversion multiplier faktor per (pack|case|box|carton)\\s?(size|qty|quantity) casepack")
_UNIT = _words("uom uo\\sm um u\\sm unit measure \\w*einheit me unite unidad packaging")
_EXPIRY = _words(
    "expir- exp best\\sbefore (use|sell)\\sby shelf\\slife valid\\s(to|until) removal mhd verfall- dluo caduc-"
)
_EVENT = _words("cancell?ed voided shipped delivered fulfilled dispatched picked packed closed completed tracking")
_FLAG = _words("""
    is has flag- hold held block- lock- cancel- void- closed? complete- delet- ship- pick- pack- drop- collect- return-
    active inactive enabled? disabled? sellable saleable available usable test virtual frozen stop- quarantin- damage-
    reject- consign- exclude- archived? gesperrt sperr- storn-
""")
# In the cells, whatever the header is called.
_TELLING_VALUE = re.compile(
    r"cancell?ed|void(ed)?|(picked|packed|shipped|delivered|dispatched|refunded)|onhold|.*pickup|click.*collect"
    r"|dropship.*|damaged|defective|blocked|quarantined?|expired|unsellable"
    r"|storniert|versendet|versandt|geliefert|kommissioniert|gesperrt|defekt|abholung|annul[eé]e?|exp[eé]di[eé]e?"
    r"|cancelad[oa]|enviad[oa]|annullato|spedito|geannuleerd|verzonden"
)
_PACKS = re.compile(r"box(es)?|cases?|cartons?|packs?|pallets?|dozen|kartons?")
_VARIANTS = _words("variant\\scode product\\s(color|size|style|configuration)\\sid")


def guard(table: str, raw: RawTable, used: Mapping[str, list[str]], roles: Roles, counting: np.ndarray) -> list[str]:
    """Add a doubt for each such column, and return those that may bear on the quantity.

    `counting` marks the rows that are not left out anyway.
    """
    counts = []
    for header in roles.unknown(raw, used):
        if not any(quoted(header) in doubt for doubt in raw.doubts):
            cells = raw.columns[header] if counting.all() else raw.columns[header].filter(counting)
            if found := next(_suspicions(table, raw, used, header, cells), None):
                if found[0] and AS_EXPORTED in raw.columns:
                    continue  # in a file of our own, where the quantity is worked out already
                raw.doubts.append(f"{quoted(header)} is not used, but {found[1]}")
                counts += [header] if found[0] else []
    return counts


def spaced(header: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)", " ", header[:200])
    return re.sub(r"[\W_]+", " ", text.casefold().replace("é", "e"))


def _suspicions(
    table: str, raw: RawTable, used: Mapping[str, list[str]], header: str, cells: pl.Series
) -> Iterator[tuple[bool, str]]:
    """Whether each bears on the quantity, and its wording. The first is the likeliest."""
    name, texts = spaced(header), sample(cells)
    if not texts:
        return

    def advice(value: str) -> str:
        return f'settle it {setting(table, header, value)} (or = "ignore")'

    if table != "warehouses" and _VARIANTS.search(name) and len(skus := used.get("sku", [])) == 1 and skus != ["sku"]:
        joined = f"[columns.{table}] sku = {toml_text([skus[0], header])}"
        yield False, f"items that differ only in it count as one SKU; join them in planner.toml: {joined}"
    # "Sales" is harmless by itself, but not in "Sales Qty" or "Sales Unit"; "Status Name" is a status.
    if _HARMLESS.search(re.sub(r"\bsales?\b(?= ?(qty|quant|unit|uom|order|status))|(?<=status) name", "", name)):
        return
    values = cells.drop_nulls().unique(maintain_order=True) if len(texts) <= _FEW_VALUES else pl.Series(texts)
    shown = [value.strip() for value in values.head(_FEW_VALUES * 4) if value_key(value)]
    keys = list(map(value_key, shown))
    numeric = sum(bool(numbers.readings(text)) for text in texts) * 2 > len(texts)
    flags = [read_flag(key) for key in keys]
    is_flag = all(isinstance(flag, bool) for flag in flags)
    by_value = advice(f"{{ keep = {toml_text(shown[:VALUES_SHOWN])}, drop = [], lock = [] }}")

    if table != "warehouses":
        if _EXPIRY.search(name) and table == "stock" and not is_flag:
            yield (
                False,
                "looks like an expiry; " + advice('"expiry"' if any(map(dates.readings, texts)) else '"ignore"'),
            )
        if numeric and _FACTOR.search(name) and set(keys) - {"0", "1"}:
            yield True, "looks like a factor on the quantity; " + advice('"multiply"')
        if numeric and _QUANTITY.search(name) and not re.search(r"\b(id|no|number|code|date|at|on|by|time)\s*$", name):
            repeats = any(raw.columns[header].equals(raw.columns[own]) for own in used.get("quantity", []))
            if set(keys) != {"0"} and not _FACTOR.search(name) and not (repeats and re.search("qty|quant", name)):
                yield True, "looks like a second quantity; " + advice('"subtract"')
        if not numeric and (_UNIT.search(name) or all(map(_PACKS.fullmatch, keys))) and len(keys) <= _FEW_VALUES:
            yield True, "looks like a unit of measure; " + advice('"unit"')
    if _STATUS.search(name):
        yield False, f"looks like a status; {by_value}"
    usual = re.search(r"\b(active|enabled|sellable|saleable|available|usable)\b", name) is not None
    if is_flag and (
        any(flag is not usual for flag in flags) if _FLAG.search(name) else not numeric and len(set(flags)) > 1
    ):
        yield False, f"looks like a flag; {by_value}"
    if table == "orders" and _EVENT.search(name) and not is_flag and (not numeric or "tracking" in name):
        yield False, "is filled as if those lines were under way; " + advice('{ lock = ["*"] }')
    if len(texts) <= _FEW_VALUES and (
        telling := [v for v, key in zip(shown, keys, strict=True) if _TELLING_VALUE.fullmatch(key)]
    ):
        yield False, f"holds {quoted(telling[0])}; {by_value}"
