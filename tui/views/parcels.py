"""Orders before and after the plan, parcel by parcel."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, zip_longest

from rich.cells import chop_cells
from rich.text import Text

from planner.analysis.explain.orders import Order, Part, count_parcels
from planner.analysis.explain.words import Dates
from planner.text import counted, visible
from tui.layout import fitted, ruled
from tui.theme import ACCENT, BAD, GOOD, MOVED, MUTED, NOTICE
from tui.views.marks import MOVES, dotted, typed

_SAMPLE = 200  # rows that settle the column widths; longer names further down fold
_TITLES = ("Warehouse", "Ships", "Item", "Stock", "Ship by")


class ParcelTable:
    """One set of columns for several orders. A bracket holds the items of a parcel.

    Where lines are scarce, `brief` gives one to all of a parcel's items that stay and have the same dates.
    """

    def __init__(self, orders: Iterable[Order], dates: Dates, width: int, *, brief: bool = False) -> None:
        self._dates, self._width, self._brief = dates, width, brief
        sides = (side for order in orders for side in (order.after, order.before))
        rows = (cells for side in sides for parcel in self._parcels(side, False) for _, cells in parcel)
        self._widths = [len(title) for title in _TITLES]
        for cells in islice(rows, _SAMPLE):
            self._widths = [max(width, cell.cell_len) for width, cell in zip(self._widths, cells, strict=True)]
        while sum(self._widths) + 19 > width and max(self._widths[0], self._widths[2]) > 6:
            self._widths[0 if self._widths[0] > self._widths[2] else 2] -= 1

    def header(self) -> Text:
        return self._join(Text(), "  ", False, [Text(title, MUTED) for title in _TITLES])

    def write(self, order: Order, note: str = "", journey: Sequence[Text] = ()) -> Iterator[Text]:
        """The `journey`'s phrases follow the order's id, or go below it if they do not fit."""
        changed = any(part.moved for part in order.after)
        title = Text.assemble(typed(order.order_id, "bold"), "  ", parcel_count(order), (note and f"  {note}", NOTICE))
        if (whole := dotted([title, *journey])).cell_len <= self._width or not journey:
            yield ruled(whole, self._width)
        else:
            yield from (ruled(title, self._width), Text.assemble(" " * 7, dotted(journey)))
        if changed:
            yield from self._side(Text("Before", MUTED), order.before, False)
        yield from self._side(Text("After" if changed else ""), order.after, True)

    def _parcels(self, parts: Sequence[Part], after: bool) -> Iterator[Iterator[tuple[Part, list[Text]]]]:
        for _, parcel in groupby(parts, lambda part: part.parcel):
            alike: dict[object, list[Part]] = defaultdict(list)
            for place, part in enumerate(parcel):
                alike[(part.available_on, part.ship_by) if self._brief and not part.moved else place].append(part)
            yield ((run[0], self._cells(run[0], after, len(run))) for run in alike.values())

    def _side(self, label: Text, parts: Sequence[Part], after: bool) -> Iterator[Text]:
        for parcel in self._parcels(parts, after):
            rows: list[tuple[bool, Sequence[Text]]] = []
            for part, cells in parcel:
                if rows:
                    cells[:2] = Text(), Text()
                folded = [self._folded(cell, width) for cell, width in zip(cells, self._widths, strict=True)]
                lines = zip_longest(*folded, fillvalue=Text())
                rows += [(part.moved and after and not place, line) for place, line in enumerate(lines)]
            brackets = "■" if len(rows) == 1 else "┏" + "┃" * (len(rows) - 2) + "┗"
            for bracket, (moved, line) in zip(brackets, rows, strict=True):
                yield self._join(label, Text(bracket + " ", ACCENT if after else MUTED), moved, line)
                label = Text()

    def _folded(self, cell: Text, width: int) -> list[Text]:
        if cell.cell_len <= width:
            return [cell]
        return [Text(piece, cell.style) for piece in chop_cells(cell.plain, width)]

    def _cells(self, part: Part, after: bool, lines: int) -> list[Text]:
        dates, style = self._dates, (MOVED if after else "bold") if part.moved else ""
        goods = f"{part.exact or format(part.quantity, ',')} \N{MULTIPLICATION SIGN} {visible(part.sku)}"
        if lines > 1:
            goods, style = f"{lines:,} lines that stay", MUTED
        due = Text(dates(part.ship_by))
        if part.new_ship_by:
            due = Text(f"{dates(part.ship_by)} → {dates(part.new_ship_by)}", f"bold {NOTICE}")
        if part.warehouse is None:
            return [Text("none yet", NOTICE), Text(), Text(goods), Text(), due]
        if part.late:
            due = Text(f"{due.plain} late", f"bold {BAD}")
        return [
            typed(part.warehouse, "bold" if after else ""),
            Text(dates(part.leaves_on)),
            Text(goods + _packing(part), style),
            Text(dates(part.available_on, "on hand"), "" if part.available_on else MUTED),
            due,
        ]

    def _join(self, label: Text, bracket: Text | str, moved: bool, cells: Sequence[Text]) -> Text:
        warehouse, ships, goods, stock, due = (fitted(*pair) for pair in zip(cells, self._widths, strict=True))
        sign = (f" {MOVES} " if moved else "   ", MOVED)
        return Text.assemble(fitted(label, 7), bracket, warehouse, "  ", ships, sign, goods, "  ", stock, "  ", due)


def parcel_count(order: Order) -> Text:
    before, after = count_parcels(order.before), count_parcels(order.after)
    if before == after:
        return Text(counted(after, "parcel"), MUTED)
    return Text(f"{before:,} → {counted(after, 'parcel')}", GOOD if after < before else NOTICE)


def _packing(part: Part) -> str:
    how = ", each alone" if part.ships_alone else f", in {part.boxes:,} parcels" * ((part.boxes or 1) > 1)
    return how + (f", by {visible(part.service)}" if part.service else "")
