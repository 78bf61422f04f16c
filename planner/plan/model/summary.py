"""A plan's figures, as `summary.json` holds them."""

import json
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from planner.options import NEW_IN_FORMAT, Options
from planner.plan.model.result import Stage, StoppedBy

FORMAT_VERSION = 3  # the newest. A plan is written in the oldest format that can hold it.
DAY_RULES = 2


class Summary(BaseModel):
    """Money is exact. A figure that does not apply is None here and left out of the JSON."""

    model_config = ConfigDict(frozen=True)

    format_version: int = 1
    day_rules: int = 1  # by which it was counted: DAY_RULES, or 1 for a plan of release 1.0.0 or 1.1.0
    status: Literal["optimal", "feasible"]
    stopped_by: StoppedBy
    orders: int
    lines: int
    shipments_before: int
    shipments_after: int
    shipments_saved: int
    lower_bound: int
    changes: int
    orders_changed: int
    orders_split_further: int
    split_orders_before: int
    split_orders_after: int
    dates_moved: int
    cost_before: Decimal | None = None
    cost_after: Decimal | None = None
    cost_lower_bound: Decimal | None = None  # under the cost objective
    money_saved: Decimal | None = None  # by the lanes, else by `saving_per_shipment`
    currency: str | None = None  # of every amount
    distance_unit: str | None = None  # where places are known, as for the next two: mi or km
    distance_before: int | None = None  # that all parcels travel
    distance_after: int | None = None
    orders_delivered_later: int | None = None  # where transit times are known: by each order's last day of delivery
    orders_delivered_sooner: int | None = None
    shipments_saved_by_merging: int | None = None  # part of shipments_saved, and real only if the packers do merge
    money_saved_by_merging: Decimal | None = None  # part of money_saved
    repairs: int
    late_units_before: int
    late_units_after: int
    late_days_before: int
    late_days_after: int
    short_units_before: int
    short_units_after: int
    closed_units_before: int
    closed_units_after: int
    lines_assigned: int  # got their first warehouse
    lines_unassigned: int  # still have none
    shipments_added: int  # by first assignments; part of shipments_before
    problems: int
    unread_columns: list[str] | None = None  # each as "file: header"
    changes_carried: int | None = None  # kept from the previous plan
    share_in_small_changes: float | None = None  # of the saving, from 0 to 1, in changes of up to 10 orders
    largest_change_id: int | None = None
    largest_change_orders: int | None = None
    share_in_largest_change: float | None = None
    cap_gave_up_at_most: Decimal | None = None  # under `max_change_size`: from this plan to the bound, which has no cap
    calls: int | None = None  # under `one_at_a_time`. Each takes lines of one order from one warehouse to another.
    calls_for_parking: int | None = None  # of those, the ones that moving all at once would not need
    steps_gave_up: Decimal | None = None  # parcels or money that a brief search found in swaps that have no steps
    skus_lacking_spares: int | None = None  # whose lines those swaps would move
    spares_wanted_for: list[str] | None = None  # those that are worth most, in that order
    look_ahead_changes: int | None = None
    expected_gain: float | None = None  # parcels that those should save later: an estimate, in no other figure
    seconds: float = 0
    stages: list[Stage] = []
    notes: list[str] = []
    options: Options = Field(default_factory=lambda: Options.model_validate({}))
    raw_csv: bool = False  # the CSV files hold users' text with no protecting apostrophe

    def to_json(self, indent: int | None = 2) -> str:
        """JSON whose amounts are numbers with all their digits. `indent=None` gives one line."""
        unknown = {name for number, names in NEW_IN_FORMAT.items() if number > self.format_version for name in names}
        return exact_json(self.model_dump(exclude_none=True, exclude={"options": unknown}), indent)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Summary":
        """The reverse of `to_json`. Raises ValueError."""
        return cls.model_validate(json.loads(text, parse_float=Decimal))


def plain(amount: Decimal) -> str:
    """All the digits that count, with no exponent."""
    text = format(amount, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def exact_json(value: Any, indent: int | None = 2, depth: int = 1) -> str:
    """The json module can write a Decimal only as a string or through a float."""
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, dict) and value:
        ends, parts = "{}", [f"{json.dumps(key)}: {exact_json(item, indent, depth + 1)}" for key, item in value.items()]
    elif isinstance(value, list) and value:
        ends, parts = "[]", [exact_json(item, None, depth + 1) for item in value]
    else:
        return json.dumps(value.isoformat() if isinstance(value, date) else value, default=str)
    if indent is None:
        return ends[0] + ", ".join(parts) + ends[1]
    inner, outer = "\n" + " " * indent * depth, "\n" + " " * indent * (depth - 1)
    return ends[0] + inner + f",{inner}".join(parts) + outer + ends[1]
