"""Numbers as readers see them."""

from decimal import Decimal


def percent(part: float | Decimal, whole: float | Decimal) -> str:
    """One decimal, and never rounded to none or all."""
    if not whole:
        return "-"
    text = f"{float(part) / float(whole):.1%}"
    if text == "0.0%" and part:
        return "<0.1%"
    return ">99.9%" if text == "100.0%" and part < whole else text


def money(amount: Decimal, currency: str = "", decimals: int = 2) -> str:
    """A currency of letters follows the amount; a symbol leads it."""
    digits = f"{abs(amount):,.{decimals}f}"
    text = f"{digits}\N{NO-BREAK SPACE}{currency}" if currency.isalpha() else currency + digits
    return f"\N{MINUS SIGN}{text}" if amount < 0 else text
