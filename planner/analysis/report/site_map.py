"""The geometry of the map: the warehouses, the largest flows between them, and the customers as a ground of dots.

The customers draw the country's outline, so the map needs no tiles and no borders, and works anywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import floor, hypot, log10

import numpy as np
import polars as pl
from numpy.typing import NDArray

from planner.geography.distance import EARTH_RADIUS
from planner.plan.plan import VerifiedPlan

WIDTH, TALLEST, LOWEST, MARGIN = 800, 520, 220, 40
CELL = 8  # customers are counted in squares so wide, which also keeps any one address off the map
FLOWS = 14  # more arrows hide each other
OUTLYING = 0.5  # percent of the customers on each side that may be off the map, so that a few don't shrink it
LEAST_SPAN = 0.02  # radians, about 130 km: of a map whose places lie close together
LETTER, LINE = 7.4, 15  # about the room that a label's letter takes
BEND = 0.16  # of an arrow's length, so that the two directions lie apart

Box = tuple[float, float, float, float]  # left, top, right, bottom


@dataclass(frozen=True)
class Site:
    name: str
    x: float
    y: float
    radius: float
    net: int  # units that it gains
    label: tuple[float, float] | None  # the middle of its name; None if there is no room


@dataclass(frozen=True)
class Arrow:
    source: str
    target: str
    units: int
    width: float
    path: str
    head: str


@dataclass(frozen=True)
class SiteMap:
    height: float
    dots: list[tuple[float, str]]  # a width, and the path of the dots that have it
    sites: list[Site]
    arrows: list[Arrow]
    unplaced: int  # warehouses
    scale: tuple[float, str]  # a bar's width, and the distance that it stands for
    width: int = WIDTH


def draw_map(plan: VerifiedPlan, loads: pl.DataFrame, flows: pl.DataFrame) -> SiteMap | None:
    """None without places."""
    network, names = plan.book.network, plan.snapshot.warehouses["warehouse"]
    if not network.mapped:
        return None
    customers, placed = network.points(plan.orders["first_line"].to_numpy()), ~np.isnan(network.site_points[:, 0])
    customers, middle = customers[~np.isnan(customers[:, 0])], _middle(network.site_points[placed])
    customers, sites = (_project(points, middle) for points in (customers, network.site_points[placed]))

    usual = np.percentile(customers if len(customers) else sites, [OUTLYING, 100 - OUTLYING], axis=0, method="nearest")
    shown = np.vstack([sites, usual])
    span, centre = np.maximum(np.ptp(shown, axis=0), LEAST_SPAN), (shown.min(axis=0) + shown.max(axis=0)) / 2
    scale = float(min((np.array([WIDTH, TALLEST]) - 2 * MARGIN) / span))
    height = max(round(span[1] * scale) + 2 * MARGIN, LOWEST)
    customers, sites = ((points - centre) * scale + (WIDTH / 2, height / 2) for points in (customers, sites))

    drawn = list(_sites(dict(zip(names.filter(placed), sites.tolist(), strict=True)), loads, height))
    arrows = list(_arrows({site.name: site for site in drawn}, flows))
    bar = _scale_bar(EARTH_RADIUS[network.distance_unit] / scale, network.distance_unit)
    return SiteMap(height, _dots(customers, height), drawn, arrows, int((~placed).sum()), bar)


def _middle(points: NDArray) -> tuple[float, float]:
    """In radians. The mean of longitudes is taken on the circle, for places on both sides of the date line."""
    latitude, longitude = np.radians(points).T
    return float(latitude.mean()), float(np.angle(np.exp(1j * longitude).sum()))


def _project(points: NDArray, middle: tuple[float, float]) -> NDArray:
    """Equirectangular, true to scale at the middle's latitude. South is down."""
    latitude, longitude = np.radians(points).T
    east = (longitude - middle[1] + np.pi) % (2 * np.pi) - np.pi
    return np.column_stack([east * np.cos(middle[0]), -latitude])


def _dots(customers: NDArray, height: float) -> list[tuple[float, str]]:
    """In three sizes: for the squares with up to the median of orders, up to the ninth decile, and more."""
    counts, _, _ = np.histogram2d(
        customers[:, 0], customers[:, 1], bins=[np.arange(0, side + 1, CELL) for side in (WIDTH, height)]
    )
    if not counts.any():
        return []
    size = np.where(counts > 0, np.searchsorted(np.percentile(counts[counts > 0], [50, 90]), counts), -1)
    squares = (np.argwhere(size == own) * CELL + CELL // 2 for own in range(3))
    return [(4 + 1.5 * own, "".join(f"M{x},{y}h0" for x, y in at)) for own, at in enumerate(squares) if len(at)]


def _sites(points: dict[str, list[float]], loads: pl.DataFrame, height: float) -> Iterator[Site]:
    """A circle's area follows the units in the queue. The busiest get their labels first."""
    rows = loads.filter(pl.col("warehouse").is_in(list(points))).select("warehouse", "before", "after").rows()
    most = max(max(before, after, 1) for _, before, after in rows)
    radii = {name: 3 + 8 * (max(before, after) / most) ** 0.5 for name, before, after in rows}
    taken = [(x - radii[name], y - radii[name], x + radii[name], y + radii[name]) for name, (x, y) in points.items()]
    for name, before, after in rows:
        (x, y), gap, wide = points[name], radii[name] + 3, LETTER * len(name)
        corners = ((x - wide / 2, y - gap - LINE), (x + gap, y - LINE / 2), (x - gap - wide, y - LINE / 2))
        boxes = ((left, top, left + wide, top + LINE) for left, top in (*corners, (x - wide / 2, y + gap)))
        box = next((box for box in boxes if _is_free(box, taken, height)), None)
        taken += [box] if box else []
        label = box and (round(box[0] + wide / 2, 1), round(box[3] - 3, 1))
        yield Site(name, round(x, 1), round(y, 1), round(radii[name], 1), after - before, label)


def _is_free(box: Box, taken: list[Box], height: float) -> bool:
    left, top, right, bottom = box
    inside = left >= 0 and top >= 0 and right <= WIDTH and bottom <= height
    return inside and not any(left < own[2] and own[0] < right and top < own[3] and own[1] < bottom for own in taken)


def _arrows(sites: dict[str, Site], flows: pl.DataFrame) -> Iterator[Arrow]:
    rows = flows.select("from_warehouse", "to_warehouse", "units").iter_rows()
    largest = [(sites[start], sites[end], units) for start, end, units in rows if start in sites and end in sites]
    for start, end, units in largest[:FLOWS]:
        width, length = 1 + 6 * units / largest[0][2], hypot(end.x - start.x, end.y - start.y)
        head = 5 + 1.5 * width
        if length < start.radius + end.radius + head + 4:
            continue
        one, other = complex(start.x, start.y), complex(end.x, end.y)
        bend = (one + other) / 2 + 1j * BEND * (other - one)
        leaving, arriving = ((to - at) / abs(to - at) for at, to in ((one, bend), (bend, other)))
        tip = other - arriving * (end.radius + 2)
        neck = tip - arriving * head
        path = f"M{_at(one + leaving * start.radius)} Q{_at(bend)} {_at(neck)}"
        corners = (tip, *(neck + side * arriving * head / 2 for side in (1j, -1j)))
        yield Arrow(start.name, end.name, units, round(width, 1), path, " ".join(map(_at, corners)))


def _at(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _scale_bar(per_pixel: float, unit: str) -> tuple[float, str]:
    """A round distance of up to a sixth of the map's width."""
    most = per_pixel * WIDTH / 6
    power = 10.0 ** floor(log10(most))
    distance = max(step * power for step in (1, 2, 5) if step * power <= most)
    return round(distance / per_pixel, 1), f"{distance:,g} {unit}"
