"""What to solve for, and for how long. A plan keeps the options that made it."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from planner.choices import Method, Objective
from planner.errors import InputError

Amount = Annotated[Decimal, Field(ge=0, le=10**9, decimal_places=6)]


class Options(BaseModel):
    """The options of `planner solve` that shape the plan; docs/rules.md defines the rules they switch on."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_limit: float = Field(60, ge=0, description="Wall seconds, reading and writing included.")
    work_limit: float | None = Field(None, ge=0, description="Replaces the time limit, and makes a run repeatable.")
    method: Method = Method.CPSAT
    seed: int = Field(0, ge=0, lt=2**31)
    workers: int | None = Field(None, ge=1, le=256, description="Threads. Default: the cores, at most 4.")
    objective: Objective = Objective.SHIPMENTS
    repair: bool = Field(False, description="First make late, short and closed-site units good.")
    today: date | None = Field(None, description="Nothing leaves earlier. Default: the earliest ship_by.")
    use_windows: bool = Field(False, description="Let a line wait until its ship_by_latest.")
    no_new_splits: bool = Field(False, description="No order gets more parcels than it has today.")
    one_at_a_time: bool = Field(False, description="Only changes that single-order steps can carry out.")
    min_saving: Amount = Field(Decimal(0), description="Least saving per changed order, in the objective's unit.")
    saving_per_shipment: Amount | None = Field(None, description="Money per shipment saved, without lanes.")

    def replace(self, **values: Any) -> "Options":
        """These options with some values replaced. A bad value raises InputError."""
        try:
            return Options.model_validate(self.model_dump() | values)
        except ValidationError as error:
            faults = (f"option {fault['loc'][0]} = {fault['input']!r}: {fault['msg']}" for fault in error.errors())
            raise InputError("\n".join(faults)) from None
