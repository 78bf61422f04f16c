"""Distances on the great circle."""

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS = {"mi": 3958.8, "km": 6371.088}


def great_circle(one: NDArray, other: NDArray, unit: str) -> NDArray[np.float64]:
    """The last axis of both is latitude and longitude in degrees, and the others broadcast. NaN stays NaN."""
    one, other = np.radians(one), np.radians(other)
    half = np.sin((one - other) / 2) ** 2
    haversine = half[..., 0] + np.cos(one[..., 0]) * np.cos(other[..., 0]) * half[..., 1]
    return 2 * EARTH_RADIUS[unit] * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
