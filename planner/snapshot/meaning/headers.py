"""What each header of a table is: one of our columns, a column with a role, or a column whose values judge rows."""

from collections.abc import Callable, Mapping

from planner.snapshot.config import Headers
from planner.snapshot.faults import Faults
from planner.snapshot.findings import Finding, ignored, means
from planner.snapshot.meaning.match import Matcher, Used, in_own_layout, is_our_name
from planner.snapshot.meaning.probe import Probe
from planner.snapshot.meaning.quantities import settle_order_quantity
from planner.snapshot.meaning.roles import Roles, find_roles, stated_meanings
from planner.snapshot.profiles.aliases import ALIASES
from planner.snapshot.profiles.meaning import OF_OWN_COLUMNS, Meaning
from planner.snapshot.profiles.profile import conventions_of, profiles
from planner.snapshot.table import RawTable


def read_headers(
    name: str,
    raw: RawTable,
    system: str,
    chosen: Headers,
    meanings: Mapping[str, Meaning],
    probe: Callable[[str], Probe],
    faults: Faults,
) -> tuple[Used, Roles]:
    """`chosen` and `meanings` are this table's [columns] and [meaning]."""
    profile = profiles()[system].of(name)
    stated = stated_meanings(name, raw, meanings, faults)
    foreign = [header for header in raw.columns if header not in ALIASES[name]]
    ignoring = [convention for convention in profile.conventions if convention.means == "ignore"]
    barred = {header for convention in ignoring for header in convention.among(foreign, raw.columns)}
    barred |= {header for header, own in stated.items() if own.means not in (None, *OF_OWN_COLUMNS)}
    used = Matcher(name, raw, probe, faults).match(chosen, profile, barred)
    roles = find_roles(raw, used, stated, conventions_of(name, system), probe)
    own_layout = in_own_layout(name, raw)
    if name == "orders":
        settle_order_quantity(raw, used, roles, "quantity" in chosen)
        if own_layout or "ship_by" in chosen:
            roles.withdraw("fallback", to="ignore")
        if used.get("quantity") == ["quantity"]:
            _doubt_subtraction(raw, roles)
    elif own_layout and used.get("available_on") == ["available_on"]:
        roles.withdraw("incoming", to="ignore")
    for column in ALIASES[name].keys() - ({"quantity"} if name == "orders" else set()):  # those passed over
        roles.role |= {header: "ignore" for header in roles.unknown(raw, used) if is_our_name(name, column, header)}
    return used, roles


def _doubt_subtraction(raw: RawTable, roles: Roles) -> None:
    """Our `quantity` is the rest to ship, unless a user has only renamed the ordered quantity."""
    for header in roles.having("subtract"):
        if header not in roles.stated and raw.columns[header].str.contains("[1-9]").any():
            answers = ignored(header, "quantity is already the rest"), means(header, "subtract", "it is not")
            roles.findings.append(Finding(header, "is subtracted", certainty="assumed", answers=answers))
