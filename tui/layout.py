"""Lining text up."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.text import Text

from tui.theme import MUTED


def beside(blocks: Sequence[Sequence[Text]], width: int) -> Iterator[Text]:
    """Blocks of lines next to each other, `width` cells each."""
    for lines in zip_longest(*blocks, fillvalue=Text()):
        joined = Text().join(fitted(line, width) for line in lines)
        joined.rstrip()
        yield joined


def fitted(text: Text, width: int) -> Text:
    cell = Text.assemble(text)
    cell.truncate(width, overflow="ellipsis", pad=True)
    return cell


def grid(rows: Sequence[Sequence[Text]], *, right: Sequence[int] = (), gap: int = 2) -> list[Text]:
    """Rows of cells in columns as wide as their content. The columns in `right` align right."""
    widths = [max(cell.cell_len for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        line = Text()
        for place, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - cell.cell_len)
            line.append(" " * gap if place else "")
            line.append_text(Text.assemble(padding, cell) if place in right else Text.assemble(cell, padding))
        line.rstrip()
        lines.append(line)
    return lines


def ruled(title: Text, width: int) -> Text:
    """A heading with a line to the right edge."""
    return Text.assemble(title, (" " + "─" * (width - title.cell_len - 1) if title.cell_len < width - 1 else "", MUTED))
