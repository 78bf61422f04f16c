"""The rules that every snapshot is planned under, and the checks that they fit together."""

from collections import Counter
from collections.abc import Sequence

from planner.rules.arrays import SnapshotArrays
from planner.rules.borders import Borders
from planner.rules.calendar import Calendar
from planner.rules.capacity import MaxUnits
from planner.rules.change_size import ChangeSize
from planner.rules.daily import DailyCapacity
from planner.rules.lanes import Lanes
from planner.rules.locks import Locks
from planner.rules.max_parcels import MaxParcels
from planner.rules.places import Places
from planner.rules.priority import Priority
from planner.rules.promises import Promises
from planner.rules.rates import Rates
from planner.rules.readiness import Readiness
from planner.rules.recipients import Recipients
from planner.rules.restrictions import Restrictions
from planner.rules.rule import Eligibility, Packing, Resource, Rule
from planner.rules.ship_to import ShipTo
from planner.rules.ships_alone import ShipsAlone
from planner.rules.splits import NoNewSplits
from planner.rules.status import Status
from planner.rules.stock import Stock
from planner.rules.together import Together
from planner.rules.transit import Transit
from planner.rules.unit_cost import UnitCost
from planner.rules.weight import ParcelWeight
from planner.rules.whole_lines import WholeLines
from planner.rules.windows import Windows
from planner.schema.columns import Column

# Where several rules object, a message names the first.
RULES: list[type[Rule]] = [
    Locks, Status, Lanes, Promises, Stock, Windows, Readiness, Transit, MaxUnits, ShipsAlone, NoNewSplits, ChangeSize,
    Restrictions, Borders, Calendar, DailyCapacity, ShipTo, ParcelWeight, Rates, UnitCost, MaxParcels, WholeLines,
    Together, Places, Priority, Recipients,
]  # fmt: skip


def columns_of(table: str) -> list[Column]:
    """Those that the rules declare."""
    return [column for rule in RULES for column in rule.columns if column.table == table]


def build_rules(arrays: SnapshotArrays) -> dict[type[Rule], Rule]:
    """Raises TypeError where a rule would be passed over in silence."""
    _check_columns(RULES)
    built: dict[type[Rule], Rule] = {}
    for rule in RULES:
        check_kinds(rule)
        if missing := [other.__name__ for other in rule.needs if other not in built]:
            raise TypeError(f"{rule.__name__} needs {missing[0]}, which must be listed before it")
        built[rule] = rule(arrays, *(built[other] for other in rule.needs))
    return built


def check_kinds(rule: type[Rule]) -> None:
    for kind in (Eligibility, Resource, Packing):
        methods = [name for name in vars(kind) if not name.startswith("_") and hasattr(rule, name)]
        if methods and not issubclass(rule, kind):
            raise TypeError(f"{rule.__name__}.{methods[0]} would never be asked: derive the rule from {kind.__name__}")


def _check_columns(rules: Sequence[type[Rule]]) -> None:
    declared = Counter(f"{column.table}.{column.name}" for rule in rules for column in rule.columns)
    if twice := [name for name, count in declared.items() if count > 1]:
        raise TypeError(f"two rules declare the column {twice[0]}")
