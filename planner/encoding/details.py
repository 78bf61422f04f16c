"""The rules on days, weights, addresses, whole lines, kits and recipients, as the solver's arrays."""

import numpy as np

from planner.rules.book import RuleBook
from planner.solver.model.problem import ANY, DAY, DETAIL, LIMIT, SITE, TIMING, WORKDAYS
from planner.vectors import AT_ONCE, Ints, sum_by

EPOCH = 719_163  # the ordinal of 1970-01-01


def ordinals(days: Ints) -> Ints:
    return np.maximum(days + EPOCH, 0)


def has_members(book: RuleBook) -> bool:
    """Whether merging a recipient's orders can cost more or break a rule, so that the solver must tell them apart."""
    return book.party is not None and (book.packer.weighs or book.daily.applies or bool(book.guarded.any()))


def encode_details(book: RuleBook, lines: Ints) -> np.ndarray:
    details, item, order = np.zeros(len(lines), DETAIL), book.item[lines], book.order[lines]
    details["weight"], details["volume"] = book.weight.of_item[item], book.weight.volume_of_item[item]
    details["address"] = 0 if book.packer.apart is None else book.packer.apart[lines]
    details["whole"] = book.whole_lines.whole[lines] if book.options.whole_lines else -1
    details["kit"] = kit = book.together.kit[lines]
    if book.together.applies:
        most = np.ones(len(book.order), np.int32)
        _, kits, parcels = book.together.count(book.packer.today())
        most[kits] = parcels
        details["kit_parcels"] = most[kit]
    if book.party is not None and has_members(book):
        details["member"] = (order + 1) * (book.party[order] >= 0)
        details["guarded"] = book.guarded[order] & (book.party[order] >= 0)
        details["member_parcels"] = _most_shared_parcels(book)[order] if details["guarded"].any() else 0
    return details


def _most_shared_parcels(book: RuleBook) -> Ints:
    """By order."""
    orders = book.snapshot.order_count
    today, alone = book.packer.today().shipments(orders), sum_by(book.order, book.quantity * book.packer.alone, orders)
    return np.clip((today if book.options.no_new_splits else np.maximum(book.max_parcels.most, today)) - alone, 0, ANY)


def encode_timings(book: RuleBook) -> np.ndarray:
    timings = np.zeros(book.transit.slower.shape, TIMING)
    timings["slower"], timings["ready"] = book.transit.slower, ordinals(book.transit.ready)
    return timings


def encode_carrier_days(book: RuleBook) -> np.ndarray:
    if not book.carrier.weeks or book.today == AT_ONCE:
        return np.zeros((0, 0), WORKDAYS)
    table = np.zeros((len(book.carrier.weeks), book.calendar.span), WORKDAYS)
    table["so_far"] = book.carrier.working(book.today, book.calendar.span).cumsum(axis=1) - 1
    return table


def encode_sites(book: RuleBook) -> np.ndarray:
    sites, bounds = np.zeros(book.sites, SITE), np.searchsorted(book.daily.spans["site"], np.arange(book.sites + 1))
    sites["max_weight"], sites["calendar"] = book.weight.most, book.calendar.row_of_site
    sites["week"] = -1 if book.today == AT_ONCE else book.carrier.week_of_site[: book.sites]
    sites["first_limit"], sites["end_limit"] = book.sites + bounds[:-1], book.sites + bounds[1:]
    return sites


def encode_days(book: RuleBook) -> np.ndarray:
    if not len(book.calendar.sites):
        return np.zeros((0, 0), DAY)
    before, after = book.calendar.nearest_open
    days = np.zeros(before.shape, DAY)
    days["before"], days["after"] = ordinals(before), ordinals(after)
    return days


def daily_limits(book: RuleBook) -> np.ndarray:
    """Without their capacities."""
    spans = book.daily.spans
    limits = np.zeros(len(spans), LIMIT)
    limits["site"], limits["parcels"], limits["last"] = spans["site"], spans["parcels"], ordinals(spans["last"])
    limits["first"] = np.where(spans["first"] == AT_ONCE, 0, ordinals(spans["first"]))
    return limits
