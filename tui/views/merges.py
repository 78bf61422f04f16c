"""The orders of a merge side by side, so that a planner can see that they go to one door."""

from collections.abc import Iterator

import polars as pl
from rich.cells import chop_cells
from rich.text import Text

from planner.analysis.explain.merges import Merge, addressed_to, read_merges
from planner.text import counted
from tui.layout import beside, ruled
from tui.model.review import Review
from tui.theme import GOOD, MUTED
from tui.views.marks import dotted, typed

_LEAST_COLUMN = 24  # cells for an order. More orders than fit go on below
_GAP = 3


def merge_blocks(review: Review, rows: pl.DataFrame, width: int, *, roomy: bool) -> Iterator[Text]:
    """For rows of `Plan.merges`. The addresses appear once the snapshot is read."""
    for merge in read_merges(rows):
        yield from [Text()] * roomy
        yield ruled(_title(review, merge), width)
        across = max(min(width // _LEAST_COLUMN, len(merge.orders)), 1)
        for start in range(0, len(merge.orders), across):
            heads, goods = [], []
            for order in merge.orders[start : start + across]:
                address = addressed_to(review.plan, order.order) if review.network else []
                heads.append([typed(order.order_id, "bold"), *(typed(row, MUTED) for row in address)])
                goods.append([typed(f"{units} \N{MULTIPLICATION SIGN} {sku}") for units, sku in order.goods])
            longest = max(line.cell_len for block in (*heads, *goods) for line in block)
            column = min(max(longest + _GAP, _LEAST_COLUMN), width // across)
            for blocks in (heads, goods):
                yield from beside([_folded(block, max(column - _GAP, 2)) for block in blocks], column)


def _title(review: Review, merge: Merge) -> Text:
    leaves = f"by {review.dates(merge.leaves_by)}" if merge.leaves_by else "at once"
    packed = Text(f"{len(merge.orders):,} orders in {counted(merge.parcels, 'parcel')}", GOOD)
    return Text.assemble((f"Merge {merge.merge_id}  ", "bold"), dotted([packed, typed(f"{merge.warehouse}, {leaves}")]))


def _folded(lines: list[Text], width: int) -> list[Text]:
    return [Text(piece, line.style) for line in lines for piece in chop_cells(line.plain, width)]
