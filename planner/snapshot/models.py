"""The snapshot as pydantic models. Each table has the columns here, and those that the rules declare."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, create_model

from planner.rules.catalog import columns_of
from planner.schema.columns import Count, Day, Id, Units


class Row(BaseModel):
    """Other fields are allowed; those of an order line come through to the plan."""

    model_config = ConfigDict(extra="allow", defer_build=True)


Model = TypeVar("Model", bound=Row)
ROW_MODELS: dict[str, type[Row]] = {}


def _table(name: str) -> Callable[[type[Model]], type[Model]]:
    """Adds the rules' columns to a model, and lists it in ROW_MODELS."""

    def complete(model: type[Model]) -> type[Model]:
        fields: dict[str, Any] = {
            column.name: (column.cell, Field(description=column.description))
            if column.required
            else (column.cell | None, Field(None, description=column.description))
            for column in columns_of(name)
        }
        whole = create_model(model.__name__, __base__=model, __doc__=model.__doc__, __module__=__name__, **fields)
        ROW_MODELS[name] = whole
        return whole

    return complete


@_table("orders")
class OrderLine(Row):
    """Units of one SKU that an order still has to ship, and the lot that holds them."""

    order_id: Id
    sku: Id
    quantity: Units = Field(description="Units still to ship.")
    warehouse: Id | None = Field(description="Null: none yet.")
    ship_by: Day | None = Field(description="The promised ship date. Null: as soon as its stock allows.")
    available_on: Day | None = Field(None, description="When the reserved units arrive. Null: on hand.")


@_table("stock")
class StockLot(Row):
    """Units of one SKU at one warehouse that become available on one date. Give `quantity` or `available`."""

    warehouse: Id
    sku: Id
    quantity: Count | None = Field(None, description="All units, the reserved ones included.")
    available: Count | None = Field(None, description="The unreserved units, in place of quantity.")
    available_on: Day | None = Field(None, description="Arrival date. Null: on hand.")
    safety_stock: Units | None = Field(None, description="Units that the planner does not take.")


@_table("warehouses")
class Warehouse(Row):
    """A warehouse's rules. One that is not listed is open, with no limit and no handling cost."""

    warehouse: Id


@_table("lanes")
class Lane(Row):
    """What a parcel costs from one warehouse to one zone."""

    warehouse: Id


@_table("skus")
class Sku(Row):
    """How one SKU ships."""

    sku: Id


@_table("calendar")
class CalendarDay(Row):
    """One day's capacity at a warehouse, in place of the usual. 0 closes the day."""

    warehouse: Id


@_table("restrictions")
class Restriction(Row):
    """The warehouse `never` takes a line with this value in a column of the orders or SKUs, or takes `only` such."""

    warehouse: Id | None = Field(None, description="Null: the `service` refuses the line at every warehouse.")


@_table("rates")
class Rate(Row):
    """What a parcel of up to some weight costs by one service."""

    warehouse: Id | None = Field(None, description="Null: all.")


@_table("zones")
class Zone(Row):
    """A carrier's zone for a range of postal codes, or of their beginnings. The most specific row wins."""

    warehouse: Id | None = Field(None, description="Null: all.")


@_table("places")
class Place(Row):
    """Where a postal code is. It wins over the ZIP codes that are built in."""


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
    zones: list[Zone] | None = None
    places: list[Place] | None = None
