"""The snapshot as pydantic models: the one definition of each column's type and range."""

from datetime import date as Date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from planner.schema import limits

Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH)]
Day = Annotated[Date, Field(ge=limits.FIRST_DATE, le=limits.LAST_DATE)]
Units = Annotated[Decimal, Field(ge=0, le=limits.QUANTITY, decimal_places=limits.QUANTITY_DECIMALS)]
Count = Annotated[Decimal, Field(ge=-limits.QUANTITY, le=limits.QUANTITY, decimal_places=limits.QUANTITY_DECIMALS)]
Amount = Annotated[Decimal, Field(ge=0, le=limits.AMOUNT, decimal_places=6)]
Weight = Annotated[Decimal, Field(gt=0, le=limits.AMOUNT, decimal_places=6)]
Capacity = Annotated[int, Field(ge=0, le=limits.QUANTITY * 1000)]


class Row(BaseModel):
    """Other fields are allowed; those of an order line come through to the plan."""

    model_config = ConfigDict(extra="allow", defer_build=True)


class OrderLine(Row):
    """Units of one SKU that an order still has to ship, and the lot that holds them."""

    order_id: Id
    sku: Id
    quantity: Units = Field(description="Units still to ship.")
    warehouse: Id | None = Field(description="Null: none yet.")
    ship_by: Day | None = Field(description="The promised ship date. Null: as soon as its stock allows.")
    available_on: Day | None = Field(None, description="When the reserved units arrive. Null: on hand.")
    locked: bool | None = Field(None, description="Nothing in this order may move.")
    zone: Id | None = Field(None, description="Where the order goes, as the lanes name it.")
    ship_by_latest: Day | None = Field(None, description="The line may wait until then, with --use-windows.")
    ship_to: Id | None = Field(None, description="Lines with different values never share a parcel.")
    max_parcels: Annotated[int, Field(ge=1, le=limits.QUANTITY)] | None = Field(None, description="1: ship complete.")


class StockLot(Row):
    """Units of one SKU at one warehouse that become available on one date. Give `quantity` or `available`."""

    warehouse: Id
    sku: Id
    quantity: Count | None = Field(None, description="All units, the reserved ones included.")
    available: Count | None = Field(None, description="The unreserved units, in place of quantity.")
    available_on: Day | None = Field(None, description="Arrival date. Null: on hand.")
    safety_stock: Units | None = Field(None, description="Units that the planner does not take.")


class Warehouse(Row):
    """A warehouse's rules. One that is not listed is open, with no limit and no handling cost."""

    warehouse: Id
    status: Literal["open", "no_new", "closed"] | None = None
    max_units: Capacity | None = None
    handling_cost: Amount | None = Field(None, description="Per parcel.")
    daily_units: Capacity | None = Field(None, description="What can leave on one open day.")
    daily_parcels: Capacity | None = None
    open_days: Id | None = Field(None, description="Such as Mon-Fri. Null: every day.")
    max_weight: Weight | None = Field(None, description="Of one parcel.")


class CalendarDay(Row):
    """One day's capacity at a warehouse, in place of the usual. 0 closes the day."""

    warehouse: Id
    date: Day
    units: Capacity | None = None
    parcels: Capacity | None = None


class Restriction(Row):
    """The warehouse `never` takes a line with this value in a column of the orders or SKUs, or takes `only` such."""

    warehouse: Id
    column: Id
    value: Id
    rule: Literal["never", "only"]


class Rate(Row):
    """What a parcel of up to some weight costs by one service."""

    warehouse: Id
    zone: Id
    up_to_weight: Weight
    cost: Amount
    service: Id | None = None
    transit_days: Annotated[int, Field(ge=0, le=limits.TRANSIT_DAYS)] | None = None


class Lane(Row):
    """What a parcel costs from one warehouse to one zone."""

    warehouse: Id
    zone: Id
    fixed_cost: Amount
    cost_per_weight: Amount | None = None
    transit_days: Annotated[int, Field(ge=0, le=limits.TRANSIT_DAYS)] | None = None


class Sku(Row):
    """How one SKU ships."""

    sku: Id
    weight: Amount | None = Field(None, description="Of one unit, in the unit that cost_per_weight uses.")
    ships_alone: bool | None = Field(None, description="Each unit is a parcel of its own.")


class OtherCells(Row):
    """The cells that a column with a role may hold."""

    units: Units | None = None
    count: Count | None = None
    expiry: Day | None = None


class Instance(BaseModel):
    """The queue of unpicked orders, with the stock that can serve them."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    orders: list[OrderLine]
    stock: list[StockLot]
    warehouses: list[Warehouse] | None = None
    lanes: list[Lane] | None = None
    skus: list[Sku] | None = None
    calendar: list[CalendarDay] | None = None
    restrictions: list[Restriction] | None = None
    rates: list[Rate] | None = None


ROW_MODELS: dict[str, type[Row]] = {
    "orders": OrderLine,
    "stock": StockLot,
    "warehouses": Warehouse,
    "lanes": Lane,
    "skus": Sku,
    "calendar": CalendarDay,
    "restrictions": Restriction,
    "rates": Rate,
}
