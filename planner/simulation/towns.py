"""Warehouses and customers at real ZIP codes of the contiguous United States."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.geography.distance import great_circle
from planner.geography.zip_codes import zip_code_point, zip_codes_from

# The first warehouses, from the largest. Further ones stand in customers' towns.
HUBS = {
    "Columbus": "43215",
    "Reno": "89501",
    "Dallas": "75201",
    "Newark": "07102",
    "Atlanta": "30303",
    "Denver": "80202",
    "Seattle": "98101",
}
TOWNS = 2_000
_PEOPLE = (8, 10, 10, 14, 10, 5, 7, 12, 7, 17)  # roughly, in percent, by the first digit of their ZIP code
_OVERSEAS = ("006", "007", "008", "009", "967", "968", "969", "995", "996", "997", "998", "999")


class Map(NamedTuple):
    towns: pl.DataFrame  # `postal_code` and `country`. Each has as many customers as any other
    sites: pl.DataFrame  # likewise
    distances: np.ndarray  # by town and site, as a share of the longest


def draw_map(warehouses: int, rng: np.random.Generator, towns: int = TOWNS) -> Map:
    regions = [[code for code in zip_codes_from(str(digit)) if code[:3] not in _OVERSEAS] for digit in range(10)]
    digits = rng.choice(10, towns + warehouses, p=np.divide(_PEOPLE, sum(_PEOPLE)))
    codes = [regions[digit][rng.integers(len(regions[digit]))] for digit in digits]
    codes, sites = codes[:towns], [*HUBS.values(), *codes[towns:]][:warehouses]
    distances = great_circle(_points(codes)[:, None], _points(sites)[None], "mi")
    return Map(_addresses(codes), _addresses(sites), distances / distances.max())


def _points(codes: list[str]) -> np.ndarray:
    return np.array([zip_code_point(code) for code in codes])


def _addresses(codes: list[str]) -> pl.DataFrame:
    return pl.DataFrame({"postal_code": codes, "country": "US"})
