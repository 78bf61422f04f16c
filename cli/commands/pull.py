"""planner pull"""

import json
from pathlib import Path
from typing import Annotated

import typer

from cli.diagnostics import warn
from cli.input_options import warn_of_problems
from cli.sourcing import CONFIG, ConfigOption, using_source
from planner.text import counted, shell_word, visible

_REASONS_SHOWN = 5


def pull(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The snapshot folder to write.")] = Path("snapshot"),
    config: ConfigOption = CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace files in DIR that pull did not write.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the counts as JSON.")] = False,
) -> None:
    """Read the queue and the stock from your order system."""
    from planner.schema.snapshot import LOCK_REASON
    from planner.sources.pull import pull as write_snapshot

    with using_source(config) as (source, _):
        snapshot, pulled, _ = write_snapshot(source, config, out, force=force)
    for note in (*pulled.leftovers, *pulled.notes):
        warn(note)
    warn_of_problems(snapshot)
    lines, extras, reasons = snapshot.lines, snapshot.extras, {}
    if extras is not None and LOCK_REASON in extras:
        locked = lines.select("order", extras[LOCK_REASON]).drop_nulls().unique("order", maintain_order=True)
        reasons = dict(locked[LOCK_REASON].value_counts(sort=True).iter_rows())
    counts = {"orders": snapshot.order_count, "lines": lines.height, "warehouses": snapshot.warehouses.height}
    locked_orders = lines.filter("locked")["order"].n_unique()
    if as_json:
        attention = {"attention": pulled.leftovers}
        print(json.dumps(counts | {"orders_locked": locked_orders, "lock_reasons": reasons} | attention, indent=2))
        return
    sizes = ", ".join(counted(number, noun.removesuffix("s")) for noun, number in counts.items())
    print(f"Wrote {sizes} to {visible(str(out))}.")
    if locked_orders:
        print(f"Locked {counted(locked_orders, 'order')}{':' if reasons else '.'}")
    for reason, number in list(reasons.items())[:_REASONS_SHOWN]:
        print(f"  {number:7,}  {visible(reason)}")
    if len(reasons) > _REASONS_SHOWN:
        print(f"  and for other reasons; see the column {LOCK_REASON} of orders.csv")
    print(f"Next: planner solve {shell_word(out)}")
