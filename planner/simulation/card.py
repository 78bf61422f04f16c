"""The rate card of an invented carrier, laid out as real ones are."""

from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

from planner.rules.network.services import TRANSIT_DAYS, ZONE_MILES
from planner.snapshot.shipping import SHIPPING_NAME

SHIPPING = {
    "weight_unit": "lb",
    "distance_unit": "mi",
    "currency": "USD",
    "zone_distances": list(ZONE_MILES),
    "transit_days": list(TRANSIT_DAYS),
}
_POUNDS = (0.25, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 70)
# From the nearest zone to the furthest. As on real cards, distance counts for little until a parcel is heavy.
_PER_PARCEL = (6.2, 7.6)
_PER_POUND = (0.45, 2.1)


def rate_card() -> pl.DataFrame:
    per_parcel, per_pound = (np.geomspace(*ends, len(TRANSIT_DAYS)) for ends in (_PER_PARCEL, _PER_POUND))
    prices = np.round((per_parcel + np.outer(_POUNDS, per_pound)) * 20) / 20  # to 5 cents
    zones = {f"Zone {zone}": [f"{price:.2f}" for price in own] for zone, own in enumerate(prices.T, 1)}
    return pl.DataFrame({"Weight not over (lb)": [f"{pounds:g}" for pounds in _POUNDS], **zones})


def write_shipping(folder: Path) -> None:
    """The card's `[shipping]`, in a file of its own so that no planner.toml is replaced."""
    (folder / SHIPPING_NAME).write_text(tomli_w.dumps({"shipping": SHIPPING}), encoding="utf-8")
