"""Proves that any set of changes that includes what they need fits the stock and the warehouses.

The proof is a list of handovers, which is checked here and never trusted. If each unit that a change takes is either
free or released by a change it needs, and no unit is handed over twice, then no such set can overdraw anything.
"""

from collections.abc import Iterator

import polars as pl

from planner.rules.book import RuleBook

_PAIR = ["resource", "change_id"]


def subset_faults(book: RuleBook, flows: pl.DataFrame, needs: pl.DataFrame, handovers: pl.DataFrame) -> Iterator[str]:
    """`flows` are detailed moves, or STEPS; `needs` has a row per `change_id` and `giver`."""
    for change, giver in needs.filter(~pl.col("giver").is_between(1, pl.col("change_id") - 1)).head(5).iter_rows():
        yield f"change {change} needs {giver}, which is not an earlier change"
    if not handovers.select(pl.col("kept").is_between(0, pl.col("used")).all()).item():
        yield "a change keeps units that it was not given"

    usage = _usage(book, flows)
    received = handovers.group_by(_PAIR).agg(pl.col("used", "kept").sum())
    takers = usage.filter(pl.col("peak") > 0).join(received, _PAIR, "left").fill_null(0)
    lacking = takers.filter((pl.col("used") < pl.col("peak")) | (pl.col("kept") < pl.col("net")))
    for resource, change in lacking.sort("change_id").select(_PAIR).head(5).iter_rows():
        yield f"change {change} takes more of {book.resources.describe(resource)[0]} than is free by then"

    given = handovers.filter(pl.col("giver") > 0)
    unlisted = given.join(needs, ["change_id", "giver"], "anti").sort("change_id")
    for resource, change, giver in unlisted.select(*_PAIR, "giver").head(5).iter_rows():
        yield f"change {change} does not need change {giver}, which frees {book.resources.describe(resource)[0]} for it"

    releases = usage.filter(pl.col("net") < 0).select("resource", giver="change_id", supply=-pl.col("net"))
    sources = handovers.join(releases, ["resource", "giver"], "left").sort("resource", "giver", "change_id")
    free = pl.Series(book.resources.free).gather(sources["resource"])
    supply = pl.when(pl.col("giver") == 0).then(free).otherwise(pl.col("supply").fill_null(0))
    twice = sources.filter(running("kept", ["resource", "giver"]) - pl.col("kept") + pl.col("used") > supply)
    repeated = sources.filter(_same_as_above(["resource", "giver", "change_id"]))
    for resource, change in pl.concat([twice, repeated]).select(_PAIR).head(5).iter_rows():
        yield f"change {change} counts on units of {book.resources.describe(resource)[0]} that are not there for it"


def _usage(book: RuleBook, flows: pl.DataFrame) -> pl.DataFrame:
    """For each resource and change: the `net` units taken, and the `peak` after any of its steps."""
    keys = ["change_id", "step"] if "step" in flows.columns else ["change_id"]
    at, resource, net = book.resources.uses(flows)
    entries = flows.select(keys)[at].with_columns(resource=resource, net=net)
    usage = entries.group_by("resource", *keys).agg(pl.col("net").sum())
    if "step" not in keys:
        return usage.with_columns(peak="net")
    usage = usage.sort("resource", *keys).with_columns(peak=running("net", _PAIR))
    return usage.group_by(_PAIR).agg(pl.col("net").sum(), pl.col("peak").max())


def _same_as_above(keys: list[str]) -> pl.Expr:
    return pl.all_horizontal(pl.col(keys).eq_missing(pl.col(keys).shift()))


def running(name: str, keys: list[str]) -> pl.Expr:
    """`cum_sum().over(keys)` for rows sorted on the keys, without its cost per group."""
    total = pl.col(name).cum_sum()
    return total - pl.when(~_same_as_above(keys)).then(total - pl.col(name)).forward_fill()
