"""What a push will do and what it did, in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cli.deciding import listed
from planner.text import counted

if TYPE_CHECKING:
    from planner.sources.change import Change
    from planner.sources.push.result import Result

_SHOWN = 10  # moves, and refusals


def preview(result: "Result", *, everything: bool) -> Iterator[str]:
    """Of the last round."""
    last = result.rounds[-1] if result.rounds else None
    if last is None:
        return
    if last.checked is None:
        yield "A push left these orders in more parcels than they had, and that can now be mended."
    elif len(result.pulled_rounds) > 1:
        yield "Some changes could not be made. This is what can be saved of them, within what was approved."
    counts = last.counts()
    planned, actions = counts["planned"], [action for change in result.work for action in _actions(change)]
    yield (
        f"{counted(planned['changes'], 'change')} for {result.shop}: {counted(planned['orders'], 'order')} in"
        f" {counted(planned['steps'], 'step')}, to save {counted(planned['shipments_saved'], 'parcel')}."
    )
    if planned["merges"]:
        yield f"It marks {_merges(planned['merges'], planned['shipments_saved_by_merging'])}"
    for action in actions if everything else actions[:_SHOWN]:
        yield f"  {action}"
    if len(actions) > _SHOWN and not everything:
        yield f"  and {len(actions) - _SHOWN:,} more, which --dry-run lists"
    if departing := planned["orders_departing"]:
        yield f"Salvaged, within the approval but not exactly as approved: {counted(departing, 'order')}."
    if len(result.pulled_rounds) == 1:
        yield from left_out(counts)


def _actions(change: "Change") -> Iterator[str]:
    yield from (f"{step.name}: {step.text}" for step in change.steps if not step.stays)
    yield from (merge.text for merge in change.merges)


def _merges(merges: int, saves: int) -> str:
    return f"{counted(merges, 'merge')}, to save {counted(saves, 'more parcel')} if the packers pack them together."


def left_out(counts: dict[str, Any]) -> Iterator[str]:
    if skipped := counts["skipped"]:
        reasons = ", ".join(f"{number:,} {reason.replace('_', ' ')}" for reason, number in skipped.items())
        yield f"Skipped {counted(sum(skipped.values()), 'approved change')} ({reasons})."
    if atomic := counts["changes_without_steps"]:
        yield f"Left out {counted(atomic, 'change')} that cannot be made one order at a time."


def outcome(counts: dict[str, Any]) -> Iterator[str]:
    """Ends with the parcels that were saved."""
    for refusal in counts["refusals"][:_SHOWN]:
        yield f"Change {listed(refusal['change_ids'])} was not made in full: {refusal['reason']}"
    if len(counts["refusals"]) > _SHOWN:
        yield f"So were {len(counts['refusals']) - _SHOWN:,} more; the review has each reason."
    if counts["orders_mended"]:
        yield f"Mended {counted(counts['orders_mended'], 'order')} that a push had left in more parcels."
    if counts["merges_marked"]:
        yield f"Marked {_merges(counts['merges_marked'], counts['shipments_saved_by_merging'])}"
    made = counted(counts["changes_pushed"], "change")
    made += f" and part of {counts['changes_in_part']:,} more" if counts["changes_in_part"] else ""
    saved, in_all = counts["shipments_saved"], counts["shipments_saved_by_plan"]
    yield (
        f"Pushed {made}, moving {counted(counts['orders_changed'], 'order')}."
        f" The shop shows {counted(saved, 'parcel')} saved"
        + ("." if saved == in_all else f", and {in_all:,} by all pushes of this plan.")
    )
