"""Numbers as readers see them."""

from decimal import Decimal


def money(amount: Decimal, currency: str = "", decimals: int = 2) -> str:
    """A currency of letters follows the amount; a symbol leads it."""
    digits = f"{abs(amount):,.{decimals}f}"
    text = f"{digits}\N{NO-BREAK SPACE}{currency}" if currency.isalpha() else currency + digits
    return f"\N{MINUS SIGN}{text}" if amount < 0 else text
