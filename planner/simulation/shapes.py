"""The kinds of queue that `generate` can simulate. Light to import, as the command line lists them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    single_share: float  # of orders with one line
    more_lines: float  # mean lines beyond the first, in the other orders
    warehouses: int = 7
    skus_per_line: float = 0.4  # the size of the catalog
    skew: float = 0.9  # how much of the demand the best sellers take
    pack_sizes: tuple[int, ...] = (1,)
    repeat_share: float = 0.04  # of lines that take more than one pack
    cover: float = 1.5  # stock over demand
    reach: float = 0.9  # chance that the largest warehouse carries a SKU that sells once
    falloff: float = 0.55  # how quickly size and reach drop with a warehouse's rank
    shelf_extra: float = 1.0  # mean packs on a shelf beyond its share of the cover
    inbound_share: float = 0.04  # of shelves with a delivery still to come
    restock_share: float = 0.05  # of shelves filled while the orders came in


SHAPES = {
    "day": Shape(0.5, 2.7),
    "offpeak": Shape(0.67, 2.7),
    "peak": Shape(0.58, 2.7, cover=1.3, shelf_extra=0.8),
    "tight": Shape(0.32, 2.7, cover=1.1, reach=0.8, shelf_extra=0.25, inbound_share=0.12),
    "stores": Shape(0.47, 2.7, warehouses=60, cover=1.2, reach=0.45, falloff=0.35, shelf_extra=0.1),
    "wholesale": Shape(
        0.08, 25, skus_per_line=0.07, skew=0.65, pack_sizes=(1, 1, 2, 4, 6, 12, 12, 24), repeat_share=0.45
    ),
}

LIMITS = ("calendar", "max-parcels", "ship-to", "restrictions", "max-weight", "rates", "daily-units", "daily-parcels")
