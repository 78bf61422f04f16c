"""The carriers' services, each with its settings in the snapshot's own units."""

from fractions import Fraction
from typing import Any, NamedTuple

import polars as pl

from planner.geography.units import DISTANCE, LENGTH, WEIGHT
from planner.schema.snapshot import MILLIONTHS, SHIPPING, Snapshot

# Assumed where nothing else gives a lane's days: the zones of the US Postal Service, and usual days by ground.
ZONE_MILES = (50, 150, 300, 600, 1000, 1400, 1800)
TRANSIT_DAYS = (2, 2, 3, 3, 4, 4, 5, 5)


class Service(NamedTuple):
    name: str | None  # None for `[shipping]` itself
    dim_divisor: Fraction | None  # billed weight is at least volume over this
    transit_on: str | None  # the weekdays that count
    zone_distances: tuple[float, ...] | None
    transit_days: tuple[int, ...] | None  # by zone
    has_own_days: bool  # rather than those of `[shipping]`
    markup: Fraction  # the factor on a price
    surcharge: int  # millionths for each parcel, after the markup

    def marked_up(self, prices: pl.Expr) -> pl.Expr:
        """To the nearest millionth."""
        if self.markup == 1:
            return prices
        above, below = self.markup.as_integer_ratio()
        return ((prices.cast(pl.Int128) * above + below // 2) // below).cast(pl.Int64)


def general_terms(snapshot: Snapshot) -> dict[str, Any]:
    """What `[shipping]` says, with None for the rest."""
    return dict.fromkeys(SHIPPING) if snapshot.shipping is None else snapshot.shipping.row(0, named=True)


def services_of(snapshot: Snapshot) -> list[Service]:
    """`[shipping]` itself, then the services of the rates by name."""
    general = general_terms(snapshot)
    stated = {} if snapshot.shipping is None else snapshot.shipping.rows_by_key("service", named=True, unique=True)
    names = [] if snapshot.rates is None else snapshot.rates["service"].unique().drop_nulls().sort().to_list()
    return [_service(None, {}, general), *(_service(name, stated.get(name, {}), general) for name in names)]


def _service(name: str | None, stated: dict[str, Any], general: dict[str, Any]) -> Service:
    own = {key: value for key, value in stated.items() if value is not None}
    terms = general | own
    divisor = terms["dim_divisor"] and Fraction(terms["dim_divisor"])
    if "dim_divisor" in own:
        divisor *= LENGTH.factor(terms["length_unit"], general["length_unit"]) ** 3
        divisor /= WEIGHT.factor(terms["weight_unit"], general["weight_unit"])
    scale = DISTANCE.factor(terms["distance_unit"], general["distance_unit"]) if "zone_distances" in own else 1
    return Service(
        name=name,
        dim_divisor=divisor,
        transit_on=terms["transit_on"],
        zone_distances=terms["zone_distances"] and tuple(float(far * scale) for far in terms["zone_distances"]),
        transit_days=terms["transit_days"] and tuple(terms["transit_days"]),
        has_own_days="transit_days" in own,
        markup=1 + Fraction(terms["surcharge_percent"] or 0) / 100,
        surcharge=int(Fraction(terms["surcharge"] or 0) * MILLIONTHS),
    )
