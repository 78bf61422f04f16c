"""What to solve for, and for how long. A plan keeps the options that made it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from planner.choices import Method, Objective
from planner.errors import InputError

Amount = Annotated[Decimal, Field(ge=0, le=10**9, decimal_places=6)]
# By format of a plan: the options that an earlier one cannot hold.
NEW_IN_FORMAT = {
    2: {"max_change_size", "max_parcels", "whole_lines", "for_push", "look_ahead", "look_ahead_threshold", "gap"},
    3: {"now", "cross_borders", "push_sets_dates", "merge_recipients"},
}
FOR_A_PUSH = ("one_at_a_time", "for_push", "whole_lines")  # what `pull` sets
SWITCHES = ("strict", "raw_csv")  # of the [solve] table, which are for reading and writing


class Options(BaseModel):
    """The options of `planner solve` that shape the plan. A bad value raises pydantic's ValidationError.

    Attributes:
        time_limit: Wall seconds, reading and writing included.
        work_limit: Replaces the time limit with a count of work, and makes a run repeatable.
        method: `cpsat` for the whole search; `swap`, `exchange` or `heuristic` for the paper's heuristics alone.
        seed: For the search's random choices.
        workers: Threads. By default the cores, at most 4.
        objective: Minimise `shipments` or `cost`.
        repair: First make late, short and closed-site units good.
        today: Nothing leaves earlier. By default, the earliest `ship_by`.
        now: The instant, for the warehouses' cut-offs. It needs a time zone, and its date is the default of `today`.
        cross_borders: Let a line move to a warehouse in another customs area than its customer's.
        merge_recipients: Let orders of one recipient share a parcel.
        use_windows: Let a line wait until its `ship_by_latest`.
        no_new_splits: No order gets more parcels than it has today.
        one_at_a_time: Only changes that single-order steps can carry out.
        min_saving: The least saving for each changed order, in the objective's unit.
        max_change_size: The most orders in one change.
        max_parcels: For the orders that have no `max_parcels` of their own.
        whole_lines: No line is divided over more warehouses than today.
        for_push: No ship date moves, and no order outside a change makes way for it. `planner pull` sets this.
        push_sets_dates: Under `for_push`, ship dates may move after all, and the push sets them.
        look_ahead: Also spare the stock that later orders will need, by changes that save nothing today.
        look_ahead_threshold: The least that such a change is expected to save later, in parcels.
        gap: Stop once the saving is proven within this share of the most. By default, once more search is plainly
            not worth it; 0 searches on.
        saving_per_shipment: Money for each shipment saved, where there are no lanes.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_limit: float = Field(60, ge=0)
    work_limit: float | None = Field(None, ge=0)
    method: Method = Method.CPSAT
    seed: int = Field(0, ge=0, lt=2**31)
    workers: int | None = Field(None, ge=1, le=256)
    objective: Objective = Objective.SHIPMENTS
    repair: bool = False
    today: date | None = None
    use_windows: bool = False
    no_new_splits: bool = False
    one_at_a_time: bool = False
    min_saving: Amount = Decimal(0)
    saving_per_shipment: Amount | None = None
    max_change_size: int | None = Field(None, ge=1, le=10**9)
    max_parcels: int | None = Field(None, ge=1, le=10**9)
    whole_lines: bool = False
    for_push: bool = False
    look_ahead: bool = False
    look_ahead_threshold: float = Field(0.015, gt=0)
    gap: float | None = Field(None, ge=0, lt=1)
    now: AwareDatetime | None = None
    cross_borders: bool = False
    push_sets_dates: bool = False
    merge_recipients: bool = False

    @property
    def first_day(self) -> date | None:
        """On which anything can leave, if these options say."""
        return self.today or (self.now.date() if self.now else None)

    @property
    def dates_are_fixed(self) -> bool:
        """Whether the plan is for a push that cannot tell the shop of another ship date."""
        return self.for_push and not self.push_sets_dates

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Options":
        """Those of the `[solve]` table of a planner.toml. A bad value raises InputError."""
        try:
            for name in SWITCHES:
                if not isinstance(table.get(name, False), bool):
                    raise InputError(f"option {name} = {table[name]!r}: use true or false")
            return cls.model_validate({}).replace(**{key: own for key, own in table.items() if key not in SWITCHES})
        except InputError as error:
            raise InputError(f"planner.toml, [solve]: {error}") from None

    def oldest_format(self) -> int:
        """The first format of a plan that can hold these options."""
        given = self.model_dump(exclude_defaults=True).keys()
        return max((number for number, names in NEW_IN_FORMAT.items() if given & names), default=1)

    def beyond_format_1(self) -> bool:
        """Whether one of the options is set that a plan of format 1 cannot hold."""
        return self.oldest_format() > 1

    def replace(self, **values: Any) -> "Options":
        """These options with some values replaced. A bad value raises InputError."""
        try:
            return Options.model_validate(self.model_dump() | values)
        except ValidationError as error:
            faults = (f"option {fault['loc'][0]} = {fault['input']!r}: {fault['msg']}" for fault in error.errors())
            raise InputError("\n".join(faults)) from None
