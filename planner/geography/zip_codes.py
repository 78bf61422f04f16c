"""Where the ZIP codes of the United States are. The `zipcodes` package holds them."""

from functools import cache

Point = tuple[float, float]  # latitude and longitude


def zip_code_point(code: str) -> Point | None:
    """None for a code that does not exist, and for military post, which has no place."""
    return _beginning_with(code[0]).get(code) if len(code) == 5 and code.isascii() and code.isdigit() else None


def zip_codes_from(digit: str) -> list[str]:
    """Those that begin with it and have a place, in order."""
    return sorted(_beginning_with(digit))


@cache
def _beginning_with(digit: str) -> dict[str, Point]:
    """The package scans its whole list for each question, and all its records at once take 85 MB."""
    import zipcodes

    found = (row for row in zipcodes.similar_to(digit) if row["zip_code_type"] != "MILITARY")
    points = {row["zip_code"]: (float(row["lat"] or 0), float(row["long"] or 0)) for row in found}
    return {code: point for code, point in points.items() if point != (0, 0)}
