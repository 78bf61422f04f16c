"""What prevents one parcel for an order that the plan leaves split."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from planner.analysis.explain.network import Network
from planner.analysis.explain.orders import Order, count_parcels
from planner.analysis.explain.sites import Gathering, Obstacle, Verdict
from planner.analysis.explain.words import item, listed
from planner.analysis.wording import Amounts
from planner.choices import Method, Objective
from planner.plan.model.summary import Summary
from planner.rules.ship_to import ShipTo
from planner.schema.snapshot import LOCK_REASON

_STOPS = {
    "time_limit": "before its time limit",
    "work_limit": "before its work limit",
    "interrupt": "before it was stopped",
}


class Split(NamedTuple):
    sentence: str
    verdicts: Sequence[Verdict] = ()  # warehouse by warehouse, where that adds to the sentence


def why_split(network: Network, order: Order) -> Split | None:
    """None if the order ships in one parcel. Speaks of the stock that is free once the whole plan is applied."""
    if count_parcels(order.after) < 2:
        return None
    if network.plan.snapshot.lines["locked"][order.after[0].line]:
        extras = network.plan.snapshot.extras
        reason = extras[LOCK_REASON][order.after[0].line] if extras is not None and LOCK_REASON in extras else None
        return Split(f"The order is locked, so nothing in it moves{f': {reason}' if reason else ''}.")
    if order.order in network.plan.merges["order"]:
        return Split("It is packed with other orders to its recipient, and the plan counts their parcels together.")
    placed = [part for part in order.after if part.warehouse is not None]
    rest = [part for part in placed if not part.ships_alone]
    alone = listed(item(part.sku) for part in placed if part.ships_alone)
    opening = f"Each unit of {alone} ships alone. " if alone else ""
    if count_parcels(rest) < 2:
        return Split(opening.strip())

    if (apart := network.book.packer.apart) is not None and (places := len({apart[part.line] for part in rest})) > 1:
        addresses = network.book[ShipTo].groups()
        if addresses is not None and len({addresses[part.line] for part in rest}) == places:
            return Split(f"{opening}The order goes to {places:,} addresses, which never share a parcel.")
        return Split(f"{opening}Its lines fall into {places:,} groups, which may not share a parcel.")

    gathering = Gathering(network, order, rest)
    pinned = {line.site: line for line in gathering.lines if line.pinned}
    stays = [f"{item(line.sku)} {line.pinned} and stays at {network.names[site]}" for site, line in pinned.items()]
    if len(pinned) > 1:
        return Split(f"{opening}Lines that cannot move keep it apart: {stays[0]}; {stays[1]}.")
    verdicts = gathering.verdicts()
    if pinned:
        opening += f"The line of {stays[0]}, so only that warehouse could gather the order. "
        verdicts = [verdict for verdict in verdicts if verdict.warehouse == network.names[next(iter(pinned))]]
    sentence = _conclusion(network.plan.summary, verdicts, "the rest" if alone else "it all")
    return Split(opening + sentence, verdicts if len(verdicts) > 1 else ())


def _conclusion(summary: Summary, verdicts: Sequence[Verdict], what: str) -> str:
    best = verdicts[0]
    nearest = f"{best.warehouse} {best.reason}"
    if best.obstacle is Obstacle.NOTHING:
        return f"{best.warehouse} could send {what} in one parcel from free stock{_why_not(summary, best)}"
    if best.obstacle is Obstacle.OTHER_ORDERS:
        if summary.status == "optimal":
            return f"{nearest}. The plan is proven optimal, so no trade with other orders would improve it."
        return f"{nearest}. The search found no trade that pays{_limit(summary)}; one may exist."
    if best.obstacle is Obstacle.REPAIR or len(verdicts) == 1:
        return f"{nearest}."
    return f"No warehouse can send {what} in one parcel: {best.warehouse}, for one, {best.reason}."


def _why_not(summary: Summary, best: Verdict) -> str:
    options, saved, money = summary.options, best.cost_saved, Amounts.of(summary).money
    if options.objective is Objective.COST and saved is not None:
        if saved <= 0:
            return f", but that would cost {f'{money(-saved)} more' if saved else 'the same'}."
        if saved < options.min_saving:
            return f", but that would save only {money(saved)}, less than the minimum of {money(options.min_saving)}."
    elif options.min_saving > Decimal(1):
        return f". The plan asks that each changed order save {options.min_saving} shipments."
    return f". The search did not find that{_limit(summary)}."


def _limit(summary: Summary) -> str:
    if summary.stopped_by in _STOPS:
        return f" {_STOPS[summary.stopped_by]}"
    return "" if summary.options.method is Method.CPSAT else f" with the {summary.options.method} method"
