"""Postal codes under their usual spellings."""

import re

from planner.schema.spelling import NOTHING, folded

WITH_ZIP_CODES = frozenset({"US", "AS", "FM", "GU", "MH", "MP", "PR", "PW", "VI"})
WITH_POSTCODES = frozenset({"GB", "GG", "IM", "JE"})

# Where codes are all digits and may begin with 0, which a spreadsheet drops.
_DIGITS = dict.fromkeys(("DE", "DZ", "ES", "FI", "FR", "IT", "KR", "MX", "MY", "PL", "SK", "TR", "UA"), 5)
_DIGITS |= {"AU": 4, "DK": 4, "NO": 4, "NZ": 4, "PH": 4, "ZA": 4, "RO": 6, "SG": 6, "JP": 7, "BR": 8}
# Where only the first characters are on the map: GeoNames lists no more, and a carrier's zone needs no more.
_DISTRICT = {"CA": 3, "IE": 3, "MT": 3, "NL": 4, "AR": 4}
_ZIP = re.compile(r"(\d{3,5})(?:[- ]+\d{0,4})?|(\d{4,5})\d{4}", re.ASCII)
_POSTCODE = re.compile(r"([A-Z]{1,2})(\d{1,2}?)([A-Z]?)(\d[A-Z]{2})?")
_COUNTRY_IN_FRONT = re.compile(r"^[A-Z]{1,3}-(?=\d)")  # as in D-10115


def postal_code(country: str | None, text: str | None) -> str | None:
    """The one spelling of a code: capitals and digits only. `2133` and `02133-1001` are the ZIP code `02133`."""
    code = folded(text)
    if not code or code in NOTHING:
        return None
    code = _COUNTRY_IN_FRONT.sub("", code.upper().removesuffix(".0").replace("\u2013", "-"))
    if country in WITH_ZIP_CODES and (found := _ZIP.fullmatch(code)):
        return (found[1] or found[2]).zfill(5)
    code = re.sub(r"[\W_]", "", code)
    digits = _DIGITS.get(country or "", 0)
    if code.isdigit() and len(code) == digits - 1:
        return code.zfill(digits)
    return code or None


def has_only_digits(country: str | None) -> bool:
    """False also for a country whose codes we do not know."""
    return country in WITH_ZIP_CODES or country in _DIGITS


def district(country: str | None, text: str | None) -> str | None:
    """As much of a code as places it: `SW1A` of `SW1A 1AA`, `M5V` of `M5V 2T6`, and all of a ZIP code."""
    if (code := postal_code(country, text)) is None:
        return None
    if country in WITH_POSTCODES and (found := _POSTCODE.fullmatch(code)):
        return "".join(found.groups()[:3])
    if country == "AR":  # a letter for the province comes first
        code = re.sub("^[A-Z]", "", code)
    return code[: _DISTRICT.get(country or "")]


def in_order(country: str | None, code: str) -> str:
    """A code or its beginning, spelled so that ranges and beginnings can be compared as text.

    Only British postcodes need it: `B` is no beginning of `BA1`, nor `E1` of `E14`, and `E9` comes before `E10`.
    """
    if country not in WITH_POSTCODES:
        return code
    if found := _POSTCODE.fullmatch(code):
        area, number, letter, inward = found.groups("")
        return f"{area:0<2}{number:0>2}" + (f"{letter:0<1}{inward}" if inward else letter)
    return f"{code:0<2}"
