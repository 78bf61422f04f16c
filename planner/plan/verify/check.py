"""The one place where moves are measured and verified, for a new plan, for its files and for `apply`."""

from typing import NamedTuple

import polars as pl

from planner.plan.dependencies.ledger import tabulate
from planner.plan.dependencies.needs import hand_over, list_needs
from planner.plan.measure.effects import Effects, measure
from planner.plan.measure.units import spell_out
from planner.plan.verify.steps import verify_steps
from planner.plan.verify.verify import verify_changes, verify_moves, verify_placements
from planner.rules.book import RuleBook


class Checked(NamedTuple):
    details: pl.DataFrame  # MOVE_DETAILS
    effects: Effects
    changes: pl.DataFrame  # `effects.changes`, with their `needs`


def check(
    book: RuleBook,
    moves: pl.DataFrame,
    placements: pl.DataFrame | None = None,
    steps: pl.DataFrame | None = None,
    needs: pl.Series | None = None,
) -> Checked:
    """Raises VerificationError unless every rule holds, for any set of the changes that includes what they need.

    With `steps`, the stock must also suffice after each of those. `needs` are worked out, unless they are given.
    """
    verify_moves(book, moves)
    if steps is not None:
        verify_steps(book, moves, steps)
    if placements is not None:
        verify_placements(book, moves, placements)
    details, effects = spell_out(book.snapshot, moves), measure(book, moves, placements)
    flows = details if steps is None else steps
    handovers = hand_over(tabulate(book, flows))
    needs = list_needs(handovers, effects.changes["change_id"]) if needs is None else needs
    changes = effects.changes.with_columns(needs=needs)
    verify_changes(book, flows, effects, changes, handovers)
    return Checked(details, effects, changes)
