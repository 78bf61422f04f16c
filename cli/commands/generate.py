"""planner generate"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from planner.errors import InputError
from planner.simulation.shapes import LIMITS, SHAPES
from planner.text import counted, visible

DEFAULT_ORDERS = 2_000
ShapeName = StrEnum("ShapeName", list(SHAPES))  # type: ignore[misc]
_SHAPES = (
    "In day, offpeak and peak, a half, two thirds and 58% of the orders have one line. tight has scarce stock,"
    " stores has 60 small sites, and wholesale has about 24 lines an order, in packs."
)


def generate(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.", metavar="DIR")],
    orders: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="How many. Default: 2,000, or all of --baskets.")
    ] = None,
    shape: Annotated[ShapeName, typer.Option(help=_SHAPES)] = ShapeName["day"],
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same files.")] = 1,
    warehouses: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: 7, or 60 stores.")] = None,
    baskets: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Real order_id, sku and quantity to use as the orders.")
    ] = None,
    places: Annotated[bool, typer.Option("--map", help="Add addresses in the United States, and weights.")] = False,
    card: Annotated[bool, typer.Option("--card", help="Add --map and an invented carrier's rate card.")] = False,
    repeats: Annotated[
        float, typer.Option(min=0, max=1, metavar="SHARE", help="Of the orders, go to an earlier one's recipient.")
    ] = 0,
    costs: Annotated[bool, typer.Option("--costs", help="Add zones, lanes, weights, handling and transit.")] = False,
    capacities: Annotated[bool, typer.Option("--capacities", help="Add max_units that bind.")] = False,
    rules: Annotated[
        bool, typer.Option("--rules", help="Add capacities, locks, safety stock, statuses and ships_alone.")
    ] = False,
    late: Annotated[bool, typer.Option("--late", help="Let deliveries slip and stock go missing.")] = False,
    windows: Annotated[bool, typer.Option("--windows", help="Add ship_by_latest.")] = False,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Add a rule that binds: {', '.join(LIMITS)}. May repeat.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the snapshot files that are there.")] = False,
) -> None:
    """Write a synthetic snapshot."""
    from planner.simulation.card import write_shipping
    from planner.simulation.generate import generate as simulate
    from planner.simulation.generate import write_tables
    from planner.snapshot.models import ROW_MODELS
    from planner.snapshot.shipping import SHIPPING_NAME

    names = (*(f"{name}.csv" for name in ROW_MODELS), SHIPPING_NAME)
    present = [path for name in names if (path := folder / name).exists()]
    if present and not force:
        raise InputError(f"{folder} already has {', '.join(path.name for path in present)}; --force replaces them")
    tables = simulate(
        DEFAULT_ORDERS if orders is None and baskets is None else orders,
        seed=seed,
        shape=shape.value,
        warehouses=warehouses,
        baskets=baskets,
        costs=costs,
        capacities=capacities,
        rules=rules,
        late=late,
        windows=windows,
        limit=limit or (),
        places=places,
        card=card,
        repeats=repeats,
    )
    write_tables(tables, folder)
    for path in present:
        if path.stem not in tables:
            path.unlink()  # or it would apply its rules to the new snapshot
    if card:
        write_shipping(folder)
    lines, stock = tables["orders"], tables["stock"]
    counts = (lines["order_id"].n_unique(), "order"), (lines.height, "line"), (stock.height, "stock row")
    print(f"Wrote {', '.join(counted(*count) for count in counts)} to {visible(str(folder))}")
