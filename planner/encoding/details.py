"""The rules on days, weights, addresses and whole lines, as the solver's arrays."""

import numpy as np

from planner.rules.book import RuleBook
from planner.solver.model.problem import DAY, DETAIL, LIMIT, SITE
from planner.vectors import AT_ONCE, Ints

EPOCH = 719_163  # the ordinal of 1970-01-01


def ordinals(days: Ints) -> Ints:
    return np.maximum(days + EPOCH, 0)


def encode_details(book: RuleBook, lines: Ints) -> np.ndarray:
    details = np.zeros(len(lines) if book.detailed else 0, DETAIL)
    if book.detailed:
        details["weight"] = book.weight.of_item[book.item[lines]]
        details["address"] = 0 if book.packer.apart is None else book.packer.apart[lines]
        details["whole"] = book.whole_lines.whole[lines] if book.options.whole_lines else -1
    return details


def encode_sites(book: RuleBook) -> np.ndarray:
    sites, bounds = np.zeros(book.sites, SITE), np.searchsorted(book.daily.spans["site"], np.arange(book.sites + 1))
    sites["max_weight"], sites["calendar"] = book.weight.most, book.calendar.row_of_site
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
