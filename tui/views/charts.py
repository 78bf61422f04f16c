"""Bars drawn with block characters. Shape and sign carry the meaning, so they read without colour."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from tui.theme import ACCENT, GOOD, MUTED, NOTICE

SOLID, SHADED = "▇", "░"


def bar(share: float, width: int) -> str:
    """`share` of `width` cells. Anything above nothing is visible."""
    return SOLID * max(round(min(share, 1) * width), 1) if share > 0 else ""


def progress_bar(planned: float, approved: float, width: int) -> str:
    """Two shares of `width` cells: solid as far as approved, and shaded on to planned."""
    return bar(approved, width).ljust(len(bar(planned, width)), SHADED)


def meter(parts: Sequence[tuple[float, str]], width: int) -> Text:
    """A thin gauge filled with (share, style) parts, left to right."""
    line, filled = Text(), 0.0
    for share, style in parts:
        filled = min(filled + share, 1)
        line.append("━" * max(round(filled * width) - len(line), 0), style)
    return line.append("┄" * (width - len(line)), MUTED)


def balance(rows: Sequence[tuple[str, int, int]], width: int) -> Iterator[Text]:
    """(label, planned, approved) rows as bars either side of zero: see `progress_bar`."""
    label_width = min(max(cell_len(label) for label, _, _ in rows), max(width // 2 - 4, 6))
    figures = [("Planned", "Approved"), *((signed(planned), signed(approved)) for _, planned, approved in rows)]
    first, second = (max(len(pair[side]) for pair in figures) for side in (0, 1))
    half = max((width - label_width - first - second - 6) // 2, 1)
    most = max(max(abs(planned), abs(approved), 1) for _, planned, approved in rows)

    def arm(planned: int, approved: int) -> str:
        return progress_bar(planned / most, approved / most, half).ljust(half)

    axis = f"{'less ' if half > 4 else '':>{half}}┬{' more' if half > 4 else '':<{half}}"
    yield Text(f"{'':{label_width}} {axis}  {'Planned':>{first}}  {'Approved':>{second}}", MUTED)
    for (label, planned, approved), (planned_text, approved_text) in zip(rows, figures[1:], strict=True):
        name = Text(label)
        name.truncate(label_width, overflow="ellipsis", pad=True)
        yield Text.assemble(
            name,
            " ",
            (arm(-planned, -approved)[::-1], NOTICE),
            ("│", MUTED),
            (arm(planned, approved), ACCENT),
            f"  {planned_text:>{first}}  ",
            (f"{approved_text:>{second}}", GOOD if approved else MUTED),
        )


def signed(number: int) -> str:
    return f"{number:+,}" if number else "0"
