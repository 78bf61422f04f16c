"""Approving, rejecting and undoing. Whatever goes beyond the one change under the cursor is counted first."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.text import Text

from planner.analysis.explain.words import listed
from planner.plan.decisions.decisions import Outcome
from planner.text import counted
from tui.dialogs import Confirm, Menu, Notice
from tui.flows.desk import Desk
from tui.theme import MUTED, NOTICE
from tui.views.marks import DOT, mark, saving, typed

_DONE = {"approve": "approved", "reject": "rejected"}
_KEPT_OUT = "an order that is kept out, or needs a change that does. To let it back in, press x on the order."


def numbers(change_ids: Sequence[int]) -> str:
    return f"change{'s' if change_ids[1:] else ''} {listed(map(str, change_ids), most=6)}"


def decide_one(desk: Desk, verb: str, change_id: int, advance: Callable[[], None]) -> None:
    act = partial(getattr(desk.review.decisions, verb), [change_id])
    preview: Outcome = act(preview=True)
    if preview.refused:
        desk.ask(Notice(f"Change {change_id} cannot be approved", Text(f"It moves {_KEPT_OUT}")))
        return

    def store(_: object = None) -> None:
        outcome = act(**_as_previewed(preview))
        if not outcome.refused:
            advance()
        desk.say(_report(outcome, f"change {change_id}"))

    if not preview.implied and not _others_overturned(desk, preview):
        store()
        return
    count, named = counted(len(preview.implied), "other change"), listed(map(str, preview.implied), most=6)
    if not preview.implied:
        lead = "Someone else has decided on this change."
    elif verb == "approve":
        lead = f"Change {change_id} needs what is freed by {count}: {named}."
    else:
        lead = f"What change {change_id} frees is needed by {count}: {named}."
    total = f"{verb.capitalize()} {counted(len(preview.changed), 'change')}"
    desk.ask(Confirm(f"{total}?", _consequences(desk, preview, lead), total), store)


def decide_shown(desk: Desk, verb: str, change_ids: list[int]) -> None:
    """Earlier rejections stand unless the reviewer chooses to overturn them."""
    act = partial(getattr(desk.review.decisions, verb), change_ids)
    preview: Outcome = act(preview=True)
    if not preview.changed:
        desk.say(Text(f"Nothing that is shown is left to {verb}.", MUTED))
        return

    def store(**options: bool) -> None:
        outcome = act(**options)
        desk.say(_report(outcome, counted(len(outcome.changed) - len(outcome.implied), "change")))

    lead = f"{len(preview.changed) - len(preview.implied):,} of the {counted(len(change_ids), 'change')} shown"
    if preview.implied:
        lead += f", and {len(preview.implied):,} not shown that {'they need' if verb == 'approve' else 'need them'}"
    total = f"{verb.capitalize()} {counted(len(preview.changed), 'change')}"
    message = _consequences(desk, preview, lead + ".")
    if verb == "approve" and preview.overturned and (gentle := len(act(preview=True, overrule=False).changed)):
        choices = [f"Approve {counted(gentle, 'change')}, and keep the rejections", f"{total}, the rejected ones too"]
        menu = Menu("Approve all that is shown?", [Text(choice) for choice in choices], message=message)
        desk.ask(menu, lambda choice: store(overrule=choice == 1))
    else:
        options = _as_previewed(preview)
        desk.ask(Confirm(f"{verb.capitalize()} all that is shown?", message, total), lambda _: store(**options))


def undo(desk: Desk) -> int | None:
    """Returns the change to look at again, if the action was about one."""
    outcome = desk.review.decisions.undo()
    if outcome is None:
        desk.say(Text("Nothing of yours to undo.", MUTED))
        return None
    if outcome.order_id is not None:
        message = typed(f"Undone: {outcome.order_id} is {'back in' if outcome.verb == 'keep_out' else 'kept out'}")
    else:
        what = numbers(outcome.changed) if 0 < len(outcome.changed) <= 3 else counted(len(outcome.changed), "change")
        message = Text(f"Undid the {'approval' if outcome.verb == 'approve' else 'rejection'} of {what}")
    if outcome.refused:
        message.append(f"; later decisions keep {len(outcome.refused):,}", NOTICE)
    desk.say(message)
    pick = max if outcome.verb == "approve" else min  # what a change needs comes before it
    return pick(outcome.changed) if 0 < len(outcome.changed) <= 20 else None


def _as_previewed(preview: Outcome) -> dict[str, bool]:
    """An approval must not overturn a rejection that arrives while its question is on screen."""
    return {"overrule": bool(preview.overturned)} if preview.verb == "approve" else {}


def _others_overturned(desk: Desk, outcome: Outcome) -> list[str]:
    """The other reviewers whose decisions would be reversed."""
    if not outcome.overturned:
        return []
    decisions = desk.review.decisions
    names = decisions.table()["reviewer"].gather([change - 1 for change in outcome.overturned]).drop_nulls().unique()
    return sorted(set(names) - {decisions.reviewer})


def _consequences(desk: Desk, outcome: Outcome, lead: str) -> Text:
    shipments, money_saved = desk.review.saving_of(outcome.changed)
    lines = [Text(lead)]
    if outcome.verb == "approve":
        lines.append(Text.assemble("In all, this ", saving(shipments, money_saved, desk.review.amounts.currency)))
    elif shipments > 0:
        lost = money_saved if money_saved and money_saved > 0 else None
        lines.append(Text(f"This gives up a saving of {desk.review.amounts.saving(shipments, lost)}."))
    if outcome.overturned:
        count, others = len(outcome.overturned), listed(_others_overturned(desk, outcome))
        was = f"{'was' if count == 1 else 'were'} {'rejected' if outcome.verb == 'approve' else 'approved'}"
        lines.append(typed(f"{count:,} {was}{others and f' by {others}'}: {numbers(outcome.overturned)}.", NOTICE))
    if outcome.refused:
        lines.append(Text(f"Left out because of kept-out orders: {numbers(outcome.refused)}.", NOTICE))
    return Text("\n").join(lines)


def _report(outcome: Outcome, what: str) -> Text:
    done = _DONE[outcome.verb]
    if not outcome.changed:
        return Text(
            "Not approved: someone else has just rejected it."
            if outcome.refused
            else f"{what.capitalize()} is already {done}.",
            MUTED,
        )
    along = f" and {len(outcome.implied):,} more" if outcome.implied else ""
    return Text.assemble(mark(done), f" {done.capitalize()} {what}{along}", DOT, ("u undoes", MUTED))
