"""What each header of a table is: one of our columns, a column with a role, or a column whose values judge rows."""

from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.match import Used, in_own_layout, match_columns
from planner.snapshot.meaning.quantities import settle_order_quantity
from planner.snapshot.meaning.roles import Roles, find_roles, setting, stated_meanings
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.profiles.profile import COMMON, profiles
from planner.snapshot.table import RawTable


def read_headers(name: str, raw: RawTable, system: str, settings: Settings, faults: Faults) -> tuple[Used, Roles]:
    profile, chosen = profiles()[system].of(name), settings.columns.get(name, {})
    stated = stated_meanings(name, raw, settings.meaning.get(name, {}), faults)
    foreign = [header for header in raw.columns if header not in ALIASES[name]]
    ignoring = [convention for convention in profile.conventions if convention.means == "ignore"]
    barred = {header for convention in ignoring for header in convention.among(foreign, raw.columns)}
    barred |= {header for header, own in stated.items() if own.means not in (None, "day", "fill")}
    used = match_columns(name, raw, chosen, profile, barred, faults)
    common = [] if system == COMMON else profiles()[COMMON].of(name).conventions
    roles = find_roles(name, raw, used, stated, [*profile.conventions, *common])
    own_layout = in_own_layout(name, raw)
    if name == "orders":
        settle_order_quantity(raw, used, roles, "quantity" in chosen)
        if own_layout or "ship_by" in chosen:
            roles.withdraw("fallback", to="ignore")
        if used.get("quantity") == ["quantity"]:
            _doubt_subtraction(raw, roles)
    elif own_layout and used.get("available_on") == ["available_on"]:
        roles.withdraw("incoming", to="ignore")
    passed_over = {
        key for column, keys in ALIASES[name].items() if (name, column) != ("orders", "quantity") for key in keys
    }
    roles.role |= {header: "ignore" for header in roles.unknown(raw, used) if simplified(header) in passed_over}
    return used, roles


def _doubt_subtraction(raw: RawTable, roles: Roles) -> None:
    """Our `quantity` is the rest to ship, unless a user has only renamed the ordered quantity."""
    for header in roles.having("subtract"):
        if header not in roles.stated and raw.columns[header].str.contains("[1-9]").any():
            advice = setting("orders", header, '"ignore" (or = "subtract")')
            raw.doubts.append(f"{quoted(header)} is subtracted; if quantity is already the rest, say so {advice}")
