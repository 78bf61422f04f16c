"""planner stats"""

import json
from pathlib import Path
from typing import Annotated

import typer

from cli.input_options import InputOptions, SnapshotArgument, with_input_options
from planner.errors import InputError


@with_input_options
def stats(
    snapshot: SnapshotArgument = Path(),
    remove_skus: Annotated[
        str | None, typer.Option(metavar="N,N...", help="Show the graph without its N best-connected SKUs: 3,250.")
    ] = None,
    remove_pairs: Annotated[
        str | None, typer.Option(metavar="N,N...", help="Likewise without its N most frequent pairs of SKUs.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the exact counts as JSON.")] = False,
    *,
    inputs: InputOptions,
) -> None:
    """Describe the queue: splits, orders that could merge, and how SKUs connect."""
    from cli.stats_view import show_stats
    from planner.analysis.stats import analyse

    skus, pairs = _counts("--remove-skus", remove_skus), _counts("--remove-pairs", remove_pairs)
    result = analyse(inputs.load(snapshot), skus, pairs)
    if as_json:
        print(json.dumps(result.model_dump(), indent=2))
    else:
        show_stats(result)


def _counts(option: str, text: str | None) -> list[int]:
    words = [] if text is None else [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and len(word) < 19 and int(word) > 0 for word in words):
        raise InputError(f"{option} takes numbers above 0 with commas between them, such as 3,250; got {text!r}")
    return sorted({int(word) for word in words})
