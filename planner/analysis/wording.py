"""Numbers as readers see them."""

from decimal import Decimal

from planner.plan.model.summary import Summary


def money(amount: Decimal, currency: str = "", decimals: int = 2) -> str:
    """A currency of letters follows the amount; a symbol leads it."""
    digits = f"{abs(amount):,.{decimals}f}"
    text = f"{digits}\N{NO-BREAK SPACE}{currency}" if currency.isalpha() else currency + digits
    return f"\N{MINUS SIGN}{text}" if amount < 0 else text


def barred_sites(summary: Summary) -> str:
    """What the warehouses of `closed_units_before` are. Only a plan of format 2 can have restrictions."""
    return "closed" if summary.format_version == 1 else "closed or barred"
