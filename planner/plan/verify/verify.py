"""Runs every check on a plan, and raises what they find."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import polars as pl

from planner.errors import VerificationError
from planner.plan.measure.effects import Effects
from planner.plan.model.summary import Summary
from planner.plan.verify.rules import gain_faults, line_faults, move_faults
from planner.plan.verify.subsets import subset_faults
from planner.rules.book import RuleBook

_SHOWN = 12


def require(faults: Iterable[str]) -> None:
    if found := list(islice(faults, _SHOWN + 1)):
        listed = [*found[:_SHOWN], *(["and more"] if len(found) > _SHOWN else [])]
        raise VerificationError("\n  ".join(["the plan fails verification:", *listed]))


def verify_form(book: RuleBook, moves: pl.DataFrame) -> None:
    """A plan's moves name lines and lots that exist, and its changes are numbered in turn."""
    require(_malformed(book, moves))
    ids = moves["change_id"].to_numpy()
    if len(ids) and (ids[0] != 1 or not np.isin(np.diff(ids), (0, 1)).all()):
        require(["the changes are not numbered 1, 2, 3 and so on"])


def verify_moves(book: RuleBook, moves: pl.DataFrame) -> None:
    require(worded(pl.concat([line_faults(book, moves), move_faults(book, moves)])))


def verify_placements(book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame) -> None:
    if not placements.is_empty():
        require(_malformed(book, placements))
        require(_placement_faults(book, moves, placements))


def verify_changes(
    book: RuleBook, flows: pl.DataFrame, effects: Effects, changes: pl.DataFrame, handovers: pl.DataFrame
) -> None:
    """Each change gains, and any set of `changes` that includes their `needs` is feasible."""
    needs = changes.select("change_id", giver="needs").explode("giver").drop_nulls()
    require([*worded(gain_faults(book, effects)), *subset_faults(book, flows, needs, handovers)])


def verify_bound(summary: Summary) -> None:
    if summary.lower_bound > summary.shipments_after:
        require([f"the lower bound {summary.lower_bound} is above the plan's {summary.shipments_after} shipments"])
    if summary.cost_lower_bound is not None and summary.cost_lower_bound > (summary.cost_after or 0):
        require([f"the lower bound {summary.cost_lower_bound} is above the plan's cost of {summary.cost_after}"])


def _malformed(book: RuleBook, moves: pl.DataFrame) -> Iterator[str]:
    if any(moves[name].has_nulls() for name in ("change_id", "line", "quantity", "to_lot")):
        yield "a move lacks its change, line, quantity or lot"
        return
    for name, size in (("line", len(book.order)), ("to_lot", len(book.lot_site))):
        rows = moves[name].to_numpy()
        if ((rows < 0) | (rows >= size)).any():
            yield f"a move's {name} is not in the snapshot"


def _placement_faults(book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame) -> Iterator[str]:
    """The figures before count placed lines, so those places must be real ones."""
    line = placements["line"].to_numpy()
    for message in pl.concat([line_faults(book, placements), move_faults(book, placements)])["message"]:
        yield f"first assignment: {message}"
    if (book.lot[line] >= 0).any():
        yield "a line that has a warehouse is given a first one"
    if not np.isin(line, moves["line"].to_numpy()).all():
        yield "a first assignment is in no change"
    if (book.resources.free_after(placements) < 0).any():
        yield "the first assignments take more stock or room than is free"


def worded(faults: pl.DataFrame) -> Iterator[str]:
    for change, message in faults.select("change_id", "message").head(_SHOWN + 1).iter_rows():
        yield f"change {change}: {message}"
