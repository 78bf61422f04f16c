"""Rows of text as aligned columns, which are never cut short."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from planner.text import visible


def print_table(rows: Sequence[Sequence[str]], names: int = 1) -> None:
    """The first row has the titles. The first so many columns are `names`, and the rest are numbers."""
    cells = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    console = Console(highlight=False, soft_wrap=True)
    for number, row in enumerate(cells):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        parts = (cell + gap if at < names else gap + cell for at, (cell, gap) in enumerate(zip(row, gaps, strict=True)))
        console.print(Text("  ".join(parts).rstrip(), "" if number else "bold"))
