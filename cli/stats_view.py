"""A snapshot's statistics as Rich tables and bars."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from planner.analysis.merging import Merging
from planner.analysis.stats import ComponentSize, Contents, Removal, Stats
from planner.analysis.wording import money, plainly
from planner.text import counted, percent, visible

BAR_WIDTH = 24
OWN_ROW_UP_TO = 4  # shipments of a split order, or SKUs of a component; larger ones share a row
NAMED = 3  # of the top SKUs and pairs


def show_stats(stats: Stats) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    for part in _parts(stats, "#" if console.options.ascii_only else "█"):
        console.print(part)


def _parts(stats: Stats, block: str) -> Iterator[RenderableType]:
    queue, largest = stats.queue, stats.largest_component
    if not queue.orders:
        yield "The snapshot has no orders."
        return
    sizes = (queue.orders, "order"), (queue.lines, "line"), (queue.units, "unit"), (queue.skus, "SKU")
    yield Text(", ".join(counted(*size) for size in sizes), "bold")
    yield (
        f"{counted(queue.shipments, 'shipment')} from {counted(queue.warehouses, 'warehouse')}, "
        f"{queue.extra_shipments:,} of them because orders are split"
    )
    if queue.lines_unassigned:
        yield f"Not in any shipment: {counted(queue.lines_unassigned, 'line')} with no warehouse"
    yield from _merging(stats.merging)

    kinds = {
        "Single: one unit": queue.single_orders,
        "Multi: more units": queue.multi_orders,
        "  of which split": queue.split_orders,
    }
    yield from _section("Orders", _bars("Kind", "Orders", kinds, queue.orders, block))
    if queue.split_orders:
        yield from _section("Split orders", _bars("Shape", "Orders", _split_rows(stats), queue.split_orders, block))

    components = _components(stats)
    yield from _section("Components: groups of SKUs that shared orders connect", components)
    degrees = _bars("Other SKUs ordered with it", "SKUs", _degree_rows(stats.degrees), largest.skus, block)
    yield from _section("Degrees in the largest component", degrees)
    yield "Best connected: " + ", ".join(f"{visible(top.sku)} ({top.degree:,})" for top in stats.top_skus[:NAMED])
    if stats.without_skus:
        table = _removals("SKUs", stats.without_skus, largest)
        yield from _section("The largest component without its best-connected SKUs", table)
    if stats.without_pairs:
        table = _removals("Pairs", stats.without_pairs, largest)
        yield from _section("The largest component without the orders of its most frequent pairs", table)
        for pair in stats.top_pairs[:NAMED]:
            yield f"Frequent pair: {visible(' + '.join(pair.skus))} ({counted(pair.orders, 'order')})"


def _merging(merging: Merging | None) -> Iterator[RenderableType]:
    yield from ("", Text("Orders that could share a parcel", "bold"))
    if merging is None:
        yield "Unknown: that takes a recipient column, or each order's name and street."
    elif not merging.orders:
        yield "None: no recipient has two orders that may be merged."
    else:
        saved = counted(merging.shipments_saved, "shipment")
        if merging.money_saved is not None:
            saved += f" and {plainly(visible(money(merging.money_saved, merging.currency or '')))}"
        yield f"{counted(merging.orders, 'order')} could merge, to {counted(merging.recipients, 'recipient')}."
        yield f"Merging them where they are would save {saved}."
        if (most := merging.shipments_saved_if_all_merge) > merging.shipments_saved:
            yield f"Moving stock to merge them all would save about {counted(most, 'shipment')}."
        yield "To plan for it: planner solve --merge-recipients"


def _section(title: str, table: Table) -> Iterable[RenderableType]:
    return "", Text(title, "bold"), table


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim")
    for position, header in enumerate(headers):
        table.add_column(header, justify="right" if position and header else "left", style="" if header else "cyan")
    for row in rows:
        table.add_row(*row)
    return table


def _bars(label: str, unit: str, counts: dict[str, int], whole: int, block: str) -> Table:
    most = max(*counts.values(), 1)
    rows = ((name, f"{n:,}", percent(n, whole), block * round(BAR_WIDTH * n / most)) for name, n in counts.items())
    return _table((label, unit, "Share", ""), rows)


def _split_rows(stats: Stats) -> dict[str, int]:
    rows: Counter[str] = Counter()
    for shipments, orders in stats.splits.by_shipments.items():
        label = shipments if shipments <= OWN_ROW_UP_TO else f"{OWN_ROW_UP_TO + 1} or more"
        rows[f"{label} shipments"] += orders
    return {
        **rows,
        "A shipment of one unit": stats.splits.with_single_shipment,
        "A shipment of one or two units": stats.splits.with_single_or_double_shipment,
    }


def _degree_rows(degrees: dict[int, int]) -> dict[str, int]:
    """Each range is twice as wide as the one before."""
    rows: Counter[str] = Counter()
    for degree, skus in degrees.items():
        bits = degree.bit_length()
        rows[_span(2**bits // 2, 2**bits - 1)] += skus
    return rows


def _span(low: int, high: int) -> str:
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _components(stats: Stats) -> Table:
    largest, *others = stats.components
    middle = [row for row in others if row.size > OWN_ROW_UP_TO]
    groups = [[largest], middle, *([row] for row in others[len(middle) :])]

    def cells(group: list[ComponentSize]) -> list[str]:
        return [
            _span(group[-1].size, group[0].size),
            f"{sum(row.components for row in group):,}",
            percent(sum(row.skus for row in group), stats.queue.skus),
            percent(sum(row.orders for row in group), stats.queue.orders),
            percent(sum(row.split_orders for row in group), stats.queue.split_orders),
        ]

    return _table(("Size in SKUs", "Components", "SKUs", "Orders", "Split orders"), map(cells, filter(None, groups)))


def _removals(what: str, removals: list[Removal], whole: Contents) -> Table:
    headers = (
        f"{what}\nremoved",
        "Orders\nremoved",
        "Components\nleft",
        "Largest keeps:\nSKUs",
        "Orders",
        "Split orders",
    )
    rows = (
        (
            f"{removal.removed:,}",
            f"{removal.orders_removed:,}",
            f"{removal.components:,}",
            percent(removal.largest.skus, whole.skus),
            percent(removal.largest.orders, whole.orders),
            percent(removal.largest.split_orders, whole.split_orders),
        )
        for removal in removals
    )
    return _table(headers, rows)
