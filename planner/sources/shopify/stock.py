"""The stock of the items that are ordered."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

from planner.sources.queue import Level
from planner.sources.shopify import queries
from planner.sources.shopify.client import Client
from planner.sources.shopify.parcels import Family

MOST_RANGES = 100  # of ids in an export's filter, which keeps it to a few thousand characters


def read_levels(
    client: Client, titles: Mapping[str, str], locations: int, report: Callable[[str], None], *, bulk: bool
) -> list[Level]:
    """`titles` has the items that are wanted, by id."""
    items: Iterator[Family]
    if bulk and titles:
        numbers = sorted(int(key.rpartition("/")[2]) for key in titles)
        items = client.export(queries.export_items(_ranges(numbers)), report)
    else:
        items = _by_pages(client, sorted(titles), locations)
    return [
        Level(item["id"], item["sku"] or titles[item["id"]], own["location"]["id"], own["quantities"][0]["quantity"])
        for item, levels in items
        if item["id"] in titles and item["tracked"]
        for own in levels
        if own["isActive"]
    ]


def _by_pages(client: Client, ids: list[str], locations: int) -> Iterator[Family]:
    (query, at_once), path = queries.items(locations), ("inventoryItem", "inventoryLevels")
    for start in range(0, len(ids), at_once):
        for item in filter(None, client.ask(query, ids=ids[start : start + at_once])["nodes"]):
            yield item, client.pages(queries.MORE_LEVELS, *path, first=item[path[1]], id=item["id"])


def _ranges(numbers: list[int]) -> list[tuple[int, int]]:
    """They cover the sorted numbers, and leave out the widest gaps between them."""
    gaps = sorted(sorted(pairwise(numbers), key=lambda gap: gap[0] - gap[1])[: MOST_RANGES - 1])
    ends = [numbers[0], *(end for gap in gaps for end in gap), numbers[-1]]
    return list(zip(ends[::2], ends[1::2], strict=True))
