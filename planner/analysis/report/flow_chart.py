"""The geometry of the chart of flows: senders on the left, receivers on the right, and ribbons between them."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from planner.text import counted

COLOURS = ("#2563a8", "#e08a1e", "#2e9b76", "#c8485a", "#7d5fb2", "#2aa5bd", "#a3822f", "#d377b0")  # one per warehouse
GREY = "#8b95a1"
LEFT, RIGHT, BAR, GAP = 190, 610, 10, 16  # in a chart 800 wide; a gap has room for a label
FLOW_HEIGHT = 240
ROOM, LONGEST, LETTER = 16, 44, 7.4  # letters of a label that fit, and that fit if the chart shrinks; one's width


@dataclass(frozen=True)
class Node:
    label: str
    colour: str
    units: int
    top: float
    height: float

    @property
    def shown(self) -> str:
        """Names often differ only at their ends, so a very long one loses its middle."""
        half = LONGEST // 2
        return self.label if len(self.label) <= LONGEST else f"{self.label[:half]}…{self.label[1 - half :]}"


@dataclass(frozen=True)
class Ribbon:
    source: Node
    target: Node
    units: int
    path: str


@dataclass(frozen=True)
class FlowChart:
    senders: list[Node]
    receivers: list[Node]
    ribbons: list[Ribbon]
    height: float
    left: int = LEFT
    right: int = RIGHT
    bar: int = BAR

    @property
    def margin(self) -> int:
        """On each side, for long labels."""
        return round(LETTER * max(0, *(len(node.shown) - ROOM for node in (*self.senders, *self.receivers))))


def lay_out(flows: pl.DataFrame, warehouses: list[str]) -> FlowChart | None:
    """The first `warehouses` get a node each, and the rest share one. None if nothing flows."""
    if flows.is_empty():
        return None
    named = warehouses[: len(COLOURS)]
    others, nowhere = len(named), len(named) + 1
    labels = [*named, counted(len(warehouses) - others, "other"), "No warehouse yet"]
    colours = [*COLOURS[:others], GREY, GREY]
    index: dict[str | None, int] = {None: nowhere} | {name: position for position, name in enumerate(named)}
    units: Counter[tuple[int, int]] = Counter()
    for source, target, count in flows.select("from_warehouse", "to_warehouse", "units").iter_rows():
        units[index.get(source, others), index.get(target, others)] += count
    scale = FLOW_HEIGHT / units.total()

    def stack(side: int) -> dict[int, Node]:
        nodes, top = {}, GAP / 2
        for node in sorted({ends[side] for ends in units}):
            total = sum(count for ends, count in units.items() if ends[side] == node)
            nodes[node] = Node(labels[node], colours[node], total, top, total * scale)
            top += total * scale + GAP
        return nodes

    senders, receivers = stack(0), stack(1)
    leaving, arriving = ({key: node.top for key, node in nodes.items()} for nodes in (senders, receivers))
    ribbons = []
    for (source, target), count in sorted(units.items()):
        path = _band(leaving[source], arriving[target], count * scale)
        ribbons.append(Ribbon(senders[source], receivers[target], count, path))
        leaving[source] += count * scale
        arriving[target] += count * scale
    height = FLOW_HEIGHT + GAP * max(len(senders), len(receivers))
    return FlowChart(list(senders.values()), list(receivers.values()), ribbons, height)


def _band(start: float, end: float, width: float) -> str:
    middle, low_start, low_end = (LEFT + RIGHT) // 2, start + width, end + width
    return (
        f"M{LEFT},{start:.1f} C{middle},{start:.1f} {middle},{end:.1f} {RIGHT},{end:.1f} V{low_end:.1f}"
        f" C{middle},{low_end:.1f} {middle},{low_start:.1f} {LEFT},{low_start:.1f} Z"
    )
