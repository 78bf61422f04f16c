"""Works out the units that a row stands for: in the unit that stock is kept in, and less what is gone."""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext

import numpy as np

from planner.schema import limits
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.match import rank_of
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.profiles.aliases import ORDERED, REST, REST_IN_BASE_UNITS
from planner.snapshot.table import Coded, RawTable, Table

AS_EXPORTED = "quantity (original)"  # carried into our own files, where it shows that `quantity` is worked out
CONVERTING = ("multiply", "base", "subtract_base", "unit", "base_unit")
_ZERO = Decimal(0)
_FINEST = Decimal(1).scaleb(-limits.QUANTITY_DECIMALS)
_WIDE = Context(prec=80)


def settle_order_quantity(raw: RawTable, used: dict[str, list[str]], roles: Roles, chosen: bool) -> None:
    """Leave each role only where it applies: what has shipped is not taken from a quantity that is already the rest."""
    if not used.get("quantity"):
        return
    header = used["quantity"][0]
    ranks = {own: rank for own in raw.columns if (rank := rank_of("orders", "quantity", own)) is not None}
    others = {own: rank for own, rank in ranks.items() if own != header and roles.role.get(own) in (None, "base")}
    rank = ranks.get(header, None if chosen else ORDERED[0])
    if header == "quantity" and AS_EXPORTED in raw.columns:
        rank = REST_IN_BASE_UNITS
    elif header == "quantity" and any(own in ORDERED for own in others.values()):
        rank = REST
    elif header == "quantity" and not chosen and (rest := [other for other in others if others[other] <= REST]):
        used["quantity"] = [best := min(rest, key=others.__getitem__)]
        raw.notes.append(f"quantity is read from {quoted(best)}, not from {quoted(header)}")
        others[header], rank = ranks["quantity"], others.pop(best)
    ordered = [other for other in others if others[other] in ORDERED]
    roles.role |= {other: "ignore" for other in others if other not in roles.role and rank is not None}
    if rank is None:  # a header that planner.toml names: the guard asks about the others
        roles.withdraw("subtract", "subtract_base", "multiply", "base")
    elif rank == REST_IN_BASE_UNITS:
        roles.withdraw("subtract", "subtract_base", "multiply", "base", "unit", to="ignore")
        roles.withdraw(*(["base_unit"] if AS_EXPORTED in raw.columns else []), to="ignore")
    elif rank == REST:
        roles.withdraw("subtract", "subtract_base", to="ignore")
        if ordered and roles.first("base"):
            roles.role[ordered[0]] = "ordered"
        else:
            roles.withdraw("base", to="ignore" if roles.first("multiply") else None)
    elif rank not in ORDERED:  # all that was ordered, in base units
        roles.withdraw("subtract", "multiply", "unit", to="ignore" if roles.first("subtract_base") else None)
    elif roles.first("subtract"):
        roles.withdraw("subtract_base", to="ignore")


def work_out(table: Table, roles: Roles, faults: Faults) -> None:
    cells = table.others
    counts: list[str] = [name for name in ("quantity", "available") if name in table.values]
    if reserved := roles.first("reserved"):
        table.values["reserved"] = cells[reserved]
        for header in roles.having("reserved")[1:]:
            if header in roles.stated:
                known = Coded(table.values["reserved"].codes, [own or _ZERO for own in table.values["reserved"].values])
                table.values["reserved"] = _combine(lambda units, more: units + (more or 0), known, cells[header])
    whole = cells[ordered] if (ordered := roles.first("ordered")) else table.values[counts[0]]

    def apply(names: list[str], reason: str, function: Callable[..., Decimal], *others: Coded) -> None:
        for name in names:
            table.values[name] = _combine(function, table.values[name], *others)
        table.record(reason)

    for header in roles.having("subtract"):
        apply(counts, f"less {quoted(header)}", _less, cells[header])
    if not {"available", "reserved"} <= table.values.keys():  # else those two say all
        for header in roles.having("unavailable"):
            apply([name for name in counts if name == "quantity"], f"less {quoted(header)}", _less, cells[header])
    scaled = [name for name in (*counts, "reserved") if name in table.values]
    if base := roles.first("base"):
        apply(scaled, f"converted as {quoted(base)} shows", _in_ratio, cells[base], whole)
    for header in roles.having("multiply"):
        if not base or header in roles.stated:
            bad = cells[header].array(lambda factor: factor <= 0, False, bool) & table.array(
                counts[0], bool, False, bool
            )
            faults.add_rows(table.file, table.rows, bad, header, lambda _: "a factor must be above 0")
            apply(scaled, f"multiplied by {quoted(header)}", _in_ratio, cells[header], Coded.same(1, len(table)))
    for header in roles.having("subtract_base"):
        apply(counts, f"less {quoted(header)}", _less, cells[header])
    if roles.having("base", "multiply"):
        large = table.array(counts[0], lambda units: abs(units) > limits.QUANTITY, False, bool)
        faults.add_rows(table.file, table.rows, large, None, lambda _: f"converts to over {limits.QUANTITY:,} units")


def share_of_parent(child: Coded, parent_rest: Coded, parent_whole: Coded, child_whole: Coded) -> Coded:
    """What has shipped may be booked on the parent row alone."""

    def rest(units: Decimal, left: Decimal | None, ordered: Decimal | None, whole: Decimal | None) -> Decimal:
        return min(units, _in_ratio(whole or units, left, ordered))

    return _combine(rest, child, parent_rest, parent_whole, child_whole)


def _less(units: Decimal, gone: Decimal | None) -> Decimal:
    """Never below zero: units that were shipped and then refunded are in two columns."""
    return max(units - max(gone or _ZERO, _ZERO), min(units, _ZERO))


def _in_ratio(units: Decimal, above: Decimal | None, below: Decimal | None) -> Decimal:
    if above is None or not below:
        return units
    return (units * above / below).quantize(_FINEST).normalize()


def _combine(function: Callable[..., Decimal], first: Coded, *others: Coded) -> Coded:
    """Row by row, with one call for each distinct set of values. A row with no first value keeps none."""
    codes = first.codes
    for other in others:
        _, at, codes = np.unique(codes.astype(np.int64) * len(other.values) + other.codes, True, True)
    with localcontext(_WIDE):
        values = [
            None if (own := first.at(row)) is None else function(own, *(other.at(row) for other in others))
            for row in at.tolist()
        ]
    return Coded(codes, values)
