"""Looks at the orders of a change that did not go as planned: counts their parcels anew, and names any harm."""

from planner.sources.change import Holdings, Step, totals
from planner.sources.push.journal import DONE, STRANDED, Journal, Record
from planner.sources.push.mover import count_parcels, held_by
from planner.sources.queue import Line
from planner.sources.shop import Audit, Shop
from planner.text import counted


def audit_change(shop: Shop, journal: Journal, record: Record) -> None:
    for steps in record.change.by_order().values():
        begun = [step for step in steps if step.number in record.parcels and not record.detail(step).get("overtaken")]
        as_planned = all(record.state(step) == DONE for step in steps) and not record.detail(steps[-1]).get("unjoined")
        if begun and not as_planned:
            audit_order(shop, journal, record, begun)


def audit_order(shop: Shop, journal: Journal, record: Record, begun: list[Step]) -> None:
    """`begun` are the order's steps for which a call was made. What is found is added to the last of them."""
    first, last = begun[0], begun[-1]
    lines, before, booked = shop.read_order(first.order), record.parcels[first.number], record.saved_on(begun)
    intact = totals(held_by(lines)) == totals(first.before)
    audit = Audit(0) if intact else shop.audit_order(first.order, set().union(*(step.moving() for step in begun)))
    stranded = [step for step in begun if record.state(step) == STRANDED]
    if intact or (audit and audit.shipped):
        others = any(record.detail(step).get("overtaken") for step in record.change.by_order()[first.order])
        untouched = intact and not stranded and (others or held_by(lines) not in _sides(begun))
        saved = booked if untouched else before - count_parcels(lines) - (audit.shipped if audit else 0)
    elif lines:  # it was edited, and a line that was removed is no saving of ours
        saved = min(record.saved_on([step for step in begun if record.state(step) in (DONE, STRANDED)]), 0)
    else:  # it was cancelled or, if the shop cannot say, perhaps shipped from where it was parked
        saved = 0 if audit else min(booked, 0)

    harm = list(audit.harm) if audit else []
    if saved < 0 and not stranded:
        harm += _more_parcels(record, begun, lines, before, before - saved, known=audit is not None)
    found = {"saved": record.detail(last).get("saved", 0) + saved - booked, "held": held_by(lines)}
    found |= {"under_way": False} if audit else {}
    journal.amend(record, last, **found, **({"harm": harm} if harm else {}))


def _sides(steps: list[Step]) -> list[Holdings]:
    return [side for step in steps for side in (step.before, step.after)]


def _more_parcels(
    record: Record, begun: list[Step], lines: list[Line], before: int, now: int, *, known: bool
) -> list[str]:
    name, moves = begun[0].name, "; ".join(step.text for step in begun)
    parcels = f"{counted(now, 'parcel')}, not {before}"
    if not lines:
        verb = "was shipped" if known else "left the queue"
        return [f"Order {name} {verb} in the middle of its change ({moves}), in {parcels}. That is counted."]
    if record.detail(begun[-1]).get("unjoined") or held_by(lines) == begun[0].before:
        return [f"Order {name} is in {parcels}: the shop did not join them after the move ({moves}). Merge by hand."]
    return []
