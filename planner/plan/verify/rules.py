"""The rules that hold move by move and change by change. Stock and capacity are in `subsets`."""

from decimal import ROUND_CEILING, Decimal

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.plan.measure.effects import Effects
from planner.plan.measure.tally import EXACT
from planner.plan.measure.units import joins
from planner.plan.model.tables import MONEY
from planner.rules.book import RuleBook
from planner.vectors import days, sum_by

FAULTS = pl.Schema({"change_id": pl.Int32, "reason": pl.String, "order_id": pl.String, "message": pl.String})


def move_faults(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """FAULTS: every rule that each move breaks, whatever the other moves do."""
    found, moves = [FAULTS.to_frame()], moves.filter(~joins(book, moves))
    bans = book.bans(moves["line"].to_numpy(), moves["to_lot"].to_numpy(), days(moves["new_ship_by"]))
    for broken, text, _, reason in bans:
        if broken.any():
            bad = moves.filter(broken)
            lines = book.snapshot.lines.select("order_id", "sku")[bad["line"]]
            target = book.snapshot.lots["warehouse"].gather(bad["to_lot"])
            message = pl.format("order {}, SKU {} to {}: {}", "order_id", "sku", "warehouse", pl.lit(text))
            rows = lines.with_columns(bad["change_id"], target)
            found.append(rows.select("change_id", pl.lit(reason).alias("reason"), "order_id", message=message))
    return pl.concat(found)


def line_faults(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """FAULTS of moves that do not add up: too many units, part of a first assignment, an order in two changes."""
    line, quantity, change = (moves[name].to_numpy() for name in ("line", "quantity", "change_id"))
    moved = sum_by(line, quantity, len(book.order))[line]
    owner = np.zeros(book.snapshot.order_count, np.int32)
    owner[book.order[line]] = change
    rules = (
        (quantity <= 0, "has a move of no units"),
        (moved > book.quantity[line], "moves more units than its line has"),
        ((book.lot[line] < 0) & (moved < book.quantity[line]), "gets a first warehouse for part of a line"),
        (owner[book.order[line]] != change, "is in two changes"),
    )
    found = [FAULTS.to_frame()]
    for broken, text in rules:
        if broken.any():
            found.append(_order_faults(book, change[broken], book.order[line[broken]], "rule", text))
    return pl.concat([*found, packing_faults(book, moves)])


def packing_faults(book: RuleBook, flows: pl.DataFrame) -> pl.DataFrame:
    """FAULTS of the MOVES or STEPS that leave an order packed as it may not be."""
    found = [FAULTS.to_frame()]
    if flows.height and book.forbids_states:
        states, leads_to = book.packer.states(flows)
        for ban in book.forbids(states):
            change = flows["change_id"].to_numpy()[leads_to[ban.where]]
            found.append(_order_faults(book, change, states.order[ban.where], ban.reason, ban.message))
    return pl.concat(found)


def gain_faults(book: RuleBook, effects: Effects) -> pl.DataFrame:
    """FAULTS of changes that do not gain enough by themselves, or that give an order parcels which it may not have."""
    options, changes = book.options, effects.changes
    by_cost = options.objective is Objective.COST
    gain = pl.col("cost_saved") if by_cost else pl.col("shipments_saved").cast(MONEY)
    texts = {"cuts no cost" if by_cost else "saves no shipment": gain <= 0}
    if options.min_saving:
        least = min(options.min_saving, Decimal("1e18")).quantize(Decimal("1e-12"), ROUND_CEILING, EXACT)
        too_small = gain < pl.col("orders").cast(pl.Decimal(38, 0)) * pl.lit(least, MONEY)
        texts[f"saves less than {options.min_saving} for each order"] = (gain > 0) & too_small
    found = [
        changes.filter(pl.col("kind") == "saving", broken).select(
            "change_id", reason=pl.lit("no_gain"), order_id=pl.lit(None, pl.String), message=pl.lit(f"it {text}")
        )
        for text, broken in texts.items()
    ]
    orders = effects.orders.join(changes.select("change_id", "kind"), "change_id", maintain_order="left")
    for ban in book.judges(orders):
        change, order = orders.filter(ban.where).select("change_id", "order")
        found.append(_order_faults(book, change.to_numpy(), order.to_numpy(), ban.reason, ban.message))
    return pl.concat(found)


def _order_faults(book: RuleBook, change: np.ndarray, order: np.ndarray, reason: str, text: str) -> pl.DataFrame:
    ids = book.snapshot.lines["order_id"].gather(book.order_starts[order])
    return pl.DataFrame({"change_id": change, "order_id": ids}).select(
        "change_id",
        pl.lit(reason).alias("reason"),
        "order_id",
        message=pl.format("order {} {}", "order_id", pl.lit(text)),
    )
