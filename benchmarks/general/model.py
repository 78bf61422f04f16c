"""The model of the paper's §2 as a matrix, tightened as anyone would before handing it to a solver.

A parcel exists only on one of its order's own dates, and only where some line could use it. A pick is the units of
a line that one lot puts in one parcel. The columns are the picks, then the parcels:

    minimise   the parcels used
    such that  each line's picks add up to its quantity
               each lot's picks fit its stock                    (only for lots that can run out)
               a pick is at most min(quantity, stock) * its parcel
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from planner.errors import InputError
from planner.rules.packer import group_by_day
from planner.schema.snapshot import Snapshot
from planner.vectors import days

_NOISE = 1e-6  # in a solver's continuous values


@dataclass(frozen=True)
class Model:
    matrix: sparse.csr_array
    row_lower: np.ndarray  # -inf where there is none
    row_upper: np.ndarray
    upper: np.ndarray  # of each column; the lower bounds are 0
    today: np.ndarray  # a value for every column
    picks: pl.DataFrame

    @property
    def shipments_today(self) -> int:
        return int(self.today[self.picks.height :].sum())

    def judge(self, values: np.ndarray) -> tuple[int, int]:
        """The shipments that a solution saves, counted as the planner counts them, and the orders it changes."""
        picked = values[: self.picks.height]
        used = self.picks.filter(picked > _NOISE)
        _, heads = group_by_day(*(used[name].to_numpy() for name in ("origin", "arrives", "due")))
        return self.shipments_today - len(np.unique(heads)), used.filter(pl.col("lot") != pl.col("own_lot"))[
            "order"
        ].n_unique()


def _is_plain(snapshot: Snapshot) -> bool:
    """Whether the snapshot has neither rules nor dirty data, of which §2 knows nothing."""
    sites = snapshot.warehouses
    return snapshot.lanes is None and not (
        snapshot.problems.height
        or snapshot.lines["lot"].null_count()
        or snapshot.lines["locked"].any()
        or snapshot.lots["safety_stock"].sum()
        or snapshot.skus["ships_alone"].any()
        or (sites["status"] != "open").any()
        or sites["max_units"].count()
    )


def build_model(snapshot: Snapshot) -> Model:
    if not _is_plain(snapshot):
        raise InputError("the paper's model takes no rules, lanes or data problems")
    picks = _list_picks(snapshot)
    line, lot, parcel, most, quantity, today = (
        picks[name].to_numpy() for name in ("line", "lot", "parcel", "most", "quantity", "today")
    )
    pick, parcel_count = np.arange(picks.height), int(parcel.max(initial=-1)) + 1
    columns = picks.height + parcel_count

    def rows(row: np.ndarray, column: np.ndarray, values: np.ndarray, count: int) -> sparse.csr_array:
        return sparse.csr_array((values.astype(np.int64), (row, column)), shape=(count, columns))

    ones, stock = np.ones(picks.height), snapshot.lots["quantity"].to_numpy()
    scarce = np.flatnonzero(np.bincount(lot, most, len(stock)) > stock)
    demand = snapshot.lines["quantity"].to_numpy()
    blocks = [
        rows(line, pick, ones, len(demand)),
        rows(lot, pick, ones, len(stock))[scarce],
        rows(pick, pick, ones, picks.height) - rows(pick, picks.height + parcel, most, picks.height),
    ]
    return Model(
        matrix=sparse.vstack(blocks, format="csr"),
        row_lower=np.concatenate([demand, np.full(len(scarce) + picks.height, -np.inf)]),
        row_upper=np.concatenate([demand, stock[scarce], np.zeros(picks.height, np.int64)]),
        upper=np.concatenate([most, np.ones(parcel_count, np.int64)]),
        today=np.concatenate([quantity * today, np.bincount(parcel[today], minlength=parcel_count) > 0]),
        picks=picks,
    )


def _list_picks(snapshot: Snapshot) -> pl.DataFrame:
    sites = snapshot.warehouses.height
    lines = snapshot.lines.select("order", "item", "quantity", own_lot="lot", due=days(snapshot.lines["ship_by"]))
    lots = snapshot.lots.select("item", "site", stock="quantity", arrives=days(snapshot.lots["available_on"]))
    own = lots[lines["own_lot"]]
    origins = lines["order"].to_numpy().astype(np.int64) * sites + own["site"].to_numpy()
    leaves_today, _ = group_by_day(origins, own["arrives"].to_numpy(), lines["due"].to_numpy())
    return (
        lines.with_columns(leaves_today=leaves_today)
        .with_row_index("line")
        .join(lines.select("order", day="due").unique(), on="order")
        .filter(pl.col("day") <= pl.col("due"))
        .join(lots.with_row_index("lot").filter(pl.col("stock") > 0), on="item")
        .filter(pl.col("arrives") <= pl.col("day"))
        .sort("order", "site", "day", "line", "lot")
        .with_columns(
            parcel=pl.struct("order", "site", "day").rle_id().cast(pl.Int64),
            origin=pl.col("order").cast(pl.Int64) * sites + pl.col("site"),
            most=pl.min_horizontal("quantity", "stock"),
            today=(pl.col("lot") == pl.col("own_lot")) & (pl.col("day") == pl.col("leaves_today")),
        )
    )
