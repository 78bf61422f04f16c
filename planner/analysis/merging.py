"""What `--merge-recipients` would find in a snapshot, without planning."""

from decimal import Decimal

import numpy as np
from pydantic import BaseModel

from planner.options import Options
from planner.plan.measure.merges import merge
from planner.plan.model.result import MOVES
from planner.rules.addressees import address_headers
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot


class Merging(BaseModel):
    orders: int  # that may share a parcel with another
    recipients: int  # of those orders
    shipments_saved: int  # if nothing moves
    money_saved: float | None  # likewise, where there are costs
    currency: str | None
    shipments_saved_if_all_merge: int  # one for each order beyond a recipient's first; it takes stock that can move


def count_merges(snapshot: Snapshot) -> Merging | None:
    """None if the orders do not say who they go to."""
    addressed = snapshot.extras is not None and all(address_headers(snapshot.extras)[:2])
    if not addressed and "recipient" not in snapshot.lines:
        return None
    book = RuleBook(snapshot, Options.model_validate({"merge_recipients": True}))
    party = np.empty(0, np.int32) if book.party is None else book.party[book.party >= 0]
    shipments, money = 0, Decimal(0)
    if len(party):
        gains = merge(book, MOVES.to_frame(), np.zeros(snapshot.order_count, np.int32)).gains
        shipments, money = int(gains["shipments"].sum()), Decimal(gains["cost"].sum())
    recipients = len(np.unique(party))
    return Merging(
        orders=len(party),
        recipients=recipients,
        shipments_saved=shipments,
        money_saved=None if snapshot.lanes is None else float(round(money, 2)),
        currency=book.network.currency,
        shipments_saved_if_all_merge=max(len(party) - recipients, shipments),
    )
