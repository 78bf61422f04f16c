"""What a new plan keeps of the previous one."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from planner.execution.merging import whole_parties
from planner.execution.rebase import ALREADY_APPLIED, rebase
from planner.execution.salvage import salvage
from planner.execution.salvaged import Effort, Salvaged
from planner.execution.tables import ORIGINS, fitting, ids_of, in_changes
from planner.plan.decisions.succession import Succession
from planner.plan.dependencies.ledger import renumber
from planner.plan.measure.match import differing_orders, find_lines, find_orders
from planner.plan.measure.units import sorted_moves
from planner.plan.model.result import EXPECTED
from planner.plan.model.tables import LOOK_AHEAD
from planner.plan.plan import VerifiedPlan
from planner.rules.book import RuleBook
from planner.text import counted
from planner.vectors import Ints


@dataclass(frozen=True)
class Carried:
    """Made by `carry_over`, for the solver and then for `build_plan`."""

    moves: pl.DataFrame  # MOVES against the new snapshot, in an order in which they fit, approved ones first
    held: pl.Series  # the codes of the orders that the solver must leave alone
    previous: VerifiedPlan
    previous_ids: list[int]  # of each change in `moves`; those of salvaged changes are above the plan's own
    notes: list[str] = field(default_factory=list)
    origins: pl.DataFrame = field(default_factory=ORIGINS.to_frame)  # of the salvaged changes

    def earlier_ids(self, moves: pl.DataFrame) -> Ints:
        """By change id of the new plan's moves: the very same change's entry in `previous_ids`, or 0."""
        keys = ["line", "to_lot", "new_ship_by"]
        new, old = (
            rows.group_by("change_id", *keys)
            .agg(pl.col("quantity").sum())
            .with_columns(size=pl.len().over("change_id"))
            for rows in (moves, self.moves)
        )
        pairs = new.join(old, [*keys, "quantity", "size"], nulls_equal=True, suffix="_carried")
        same = pairs.group_by("change_id", "change_id_carried", "size").len().filter(pl.col("len") == pl.col("size"))
        earlier = np.zeros(moves["change_id"].to_numpy().max(initial=0) + 1, np.int64)
        earlier[same["change_id"].to_numpy()] = np.array([0, *self.previous_ids])[same["change_id_carried"].to_numpy()]
        return earlier

    def approved_first(self, book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
        """Put the changes that are approved by now in front, so that they need no other. Keeps every change."""
        if self.previous.stored is None or not (approved := self.previous.decisions.approved()):
            return moves
        earlier = self.earlier_ids(moves)
        ids = np.arange(1, len(earlier))
        sources = self.origins.group_by("change_id").agg(pl.col("approved_change_id").is_in(approved).all())
        leads = np.isin(earlier[1:], [*approved, *sources.filter("approved_change_id")["change_id"]])
        if leads[: leads.sum()].all():
            return moves
        order = fitting(book, moves, ids[leads].tolist(), ids[~leads].tolist())
        return renumber(moves, order) if len(order) == len(ids) else moves

    def expected(self, book: RuleBook) -> pl.DataFrame:
        """The estimates of the previous plan's look-ahead changes."""
        if "expected_gain" not in (changes := self.previous.changes):
            return EXPECTED.to_frame()
        changes = changes.filter(kind=LOOK_AHEAD)
        return changes.select(
            order=find_orders(book, changes["order_ids"].list.first()), expected_gain="expected_gain"
        ).cast(EXPECTED)

    def succession(self, book: RuleBook, earlier: Ints) -> Succession | None:
        if (stored := self.previous.stored) is None:
            return None
        unchanged = partial(_unchanged, self.previous, book)
        ids = pl.DataFrame({"change_id": earlier.astype(np.int32)}).with_row_index("new")
        salvaged = ids.join(self.origins, "change_id").select("new", "approved_change_id").unique().sort(pl.all())
        order_ids = self.previous.changes["order_ids"]
        same = np.where(earlier > len(order_ids), 0, earlier)
        return Succession(stored.folder, stored.plan_id, order_ids, same, unchanged, salvaged.rows())


def carry_over(previous: VerifiedPlan, book: RuleBook, effort: Effort | None = None) -> Carried:
    """The previous changes that are not rejected and still hold under these rules, and the orders to leave alone.

    With an `effort`, approved changes that do not hold are salvaged.
    """
    changes = previous.changes
    holds: dict[str, str] = {}
    table = changes.select("change_id", decision=pl.lit("pending"), direct=False)
    if previous.stored is not None:
        table, holds = previous.decisions.table(), previous.decisions.held()
    approved = table.filter(decision="approved")["change_id"].to_list()
    # A look-ahead change would keep its order from a real saving, and is proposed again if it still pays.
    pending = table.filter(changes["kind"] != LOOK_AHEAD, decision="pending")["change_id"].to_list()
    pending = sorted(set(pending).difference(_outgrown(previous, book)))

    found = rebase(previous, approved + pending, book)
    moves, valid = found.moves, set(found.moves["change_id"])
    applied = found.stale.filter(pl.col("reason") == ALREADY_APPLIED)["change_id"]
    first, others = ([change for change in ids if change in valid] for ids in (approved, pending))
    kept, saved = fitting(book, moves, first, others), Salvaged()
    if effort is not None and (stale := sorted(set(approved).difference(kept, applied))):
        made = fitting(book, moves, first)
        saved = salvage(previous, book, stale, found.wanted, moves.filter(in_changes(made)), effort)
        stale, made = [*stale, *saved.displaced], [change for change in made if change not in saved.displaced]
        moves = pl.concat([moves.filter(~in_changes(stale)), saved.moves])
        kept = fitting(book, moves, made + ids_of(saved.moves), sorted(set(first).difference(made, stale)) + others)

    refused = changes["order_ids"].filter((table["decision"] == "rejected") & table["direct"]).explode().drop_nulls()
    rejected = [*refused, *(name for name, reason in holds.items() if reason == "rejected")]
    kept_out = [name for name, reason in holds.items() if reason == "kept_out"]
    names = kept_out + _unchanged(previous, book, rejected)
    held = np.unique(find_orders(book, pl.Series(names, dtype=pl.String)))

    notes, in_part = list(saved.notes), set(saved.origins["approved_change_id"])
    if in_part:
        notes.append(f"Salvaged what still holds of {counted(len(in_part), 'approved change')} that went stale.")
    if lost := len(set(approved).difference(kept, applied, in_part)):
        notes.append(f"Left out {counted(lost, 'approved change')} of the previous plan that went stale.")
    moves = sorted_moves(book, renumber(moves, kept))
    return Carried(moves, pl.Series("order", held[held >= 0], pl.Int32), previous, kept, notes, saved.origins)


def _outgrown(previous: VerifiedPlan, book: RuleBook) -> pl.Series:
    """The changes with a recipient who has ordered again. Carried over, they would keep the new order from merging."""
    if book.party is None:
        return pl.Series(dtype=pl.Int32)
    code = find_orders(book, previous.orders["order_id"])
    new = np.setdiff1d(np.flatnonzero(book.party >= 0), code)
    return previous.orders["change_id"].filter(np.isin(code, whole_parties(book, new))).drop_nulls()


def _unchanged(previous: VerifiedPlan, book: RuleBook, order_ids: list[str]) -> list[str]:
    if not order_ids:
        return []
    known = previous.orders.filter(pl.col("order_id").is_in(order_ids))
    then = previous.lines_of(known["order"].to_numpy())
    now = find_lines(book, find_orders(book, known["order_id"]))
    return known.filter(~pl.col("order_id").is_in(differing_orders(then, now).implode()))["order_id"].to_list()
