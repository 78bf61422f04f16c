"""Which guesses are made of which table.

Evidence comes before hints, because a column that one guess explains is closed to the rest.
"""

from collections.abc import Callable, Iterable, Mapping

from planner.snapshot.findings import Finding
from planner.snapshot.meaning.guesses import columns, counts, dates, novelty, rows, rules, ties, units, values
from planner.snapshot.meaning.guesses.context import Context
from planner.snapshot.meaning.sheet import Sheet

Guess = Callable[[Sheet, Context], Iterable[Finding]]
Stage = Mapping[str, tuple[Guess, ...]]
OTHERS = "*"

# Before the required columns are missed.
COLUMNS: Stage = {
    "orders": (columns.not_exported, columns.other_key, columns.row_per_unit),
    "stock": (columns.other_key, columns.row_per_unit),
    "skus": (columns.weights, columns.weight_units),
}
# Before the cells of an order's first row are repeated.
ROWS: Stage = {
    "orders": (rows.labelled_totals, rows.footer, rows.sums),
    "stock": (rows.labelled_totals, rows.footer, rows.sums),
    "skus": (rows.without_sku,),
    OTHERS: (rows.labelled_totals,),
}
_UNITS = (units.variants, units.factors, units.second_quantities, units.measures)
_RULES = (rules.limits, rules.rule_flags, rules.site_lists)
_NEW = (novelty.new_columns, novelty.new_values, novelty.unconfirmed)
MEANING: Stage = {
    "orders": (
        values.unknown_values, columns.near_misses, values.known_values, ties.parents, ties.named_lots,
        ties.release_days, units.done_and_open, *_UNITS, units.gone_units, values.statuses, values.flags,
        ties.under_way, ties.reasons, ties.sets, values.policies, values.marks, *_NEW,
    ),
    "stock": (
        values.unknown_values, values.known_values, dates.ledger, counts.movements, dates.expiry, dates.arrivals,
        columns.near_misses, counts.repeated_level, counts.net_quantity, counts.beside_the_quantity,
        counts.parts_of_quantity, counts.held_by_the_queue, ties.owners, *_UNITS, values.statuses, values.flags,
        values.marks, *_NEW,
    ),
    "warehouses": (
        values.unknown_values, values.statuses, values.flags, rules.named_limits, *_RULES, columns.near_misses, *_NEW,
    ),
    "skus": (values.unknown_values, columns.near_misses, values.known_values, *_RULES, *_NEW),
    OTHERS: (values.unknown_values, columns.near_misses, *_RULES, *_NEW),
}  # fmt: skip


def guess(stage: Stage, sheet: Sheet, context: Context) -> None:
    for make in stage.get(sheet.name, stage.get(OTHERS, ())):
        sheet.take(list(make(sheet, context)))
