"""Each warehouse's load by day against its capacity."""

from rich.text import Text

from planner.text import percent
from tui.layout import grid
from tui.model.review import Review
from tui.theme import BAD, MUTED, NOTICE
from tui.views.marks import typed

_MOST_ROWS = 150


def load_by_day(review: Review) -> list[Text]:
    loads = review.plan.loads
    rows = [tuple(Text(title, MUTED) for title in ("", "Due by", "Today", "Planned", "Capacity", "", "Used"))]
    for name, kind, day, capacity, before, after in loads.head(_MOST_ROWS).iter_rows():
        style = BAD if after > capacity else NOTICE if after == capacity else ""
        figures = (Text(f"{figure:,}") for figure in (before, after, capacity))
        used = Text("full" if after == capacity else percent(after, capacity), style)
        rows.append((typed(name), Text(f"{day:%a} {review.dates(day)}"), *figures, Text(kind, MUTED), used))
    more = [Text(f"and {loads.height - _MOST_ROWS:,} more", MUTED)] * (loads.height > _MOST_ROWS)
    return [*grid(rows, right=(2, 3, 4, 6)), *more]
