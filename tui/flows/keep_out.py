"""Keeping an order out of the plan, letting it back in, and planning again."""

from collections.abc import Sequence

from rich.text import Text

from planner.text import visible
from tui.dialogs import Confirm, Menu
from tui.flows.decide import numbers
from tui.flows.desk import Desk
from tui.theme import NOTICE
from tui.views.marks import typed

_MOST_CHOICES = 200


def keep_out(desk: Desk, order_ids: Sequence[str]) -> None:
    """Asks which order, if there are several. One that is already out is offered the way back."""
    if len(order_ids) == 1:
        _toggle(desk, order_ids[0])
        return
    choices = [
        Text.assemble(typed(name), ("  kept out" * (name in desk.review.held), NOTICE))
        for name in order_ids[:_MOST_CHOICES]
    ]
    more = Text("Press enter on the change to list all its orders.") if order_ids[_MOST_CHOICES:] else None
    desk.ask(Menu("Keep which order out?", choices, message=more), lambda choice: _toggle(desk, order_ids[choice]))


def confirm_plan_again(desk: Desk) -> None:
    message = Text(
        "Approved changes stay approved, and rejected ones are not proposed again. Kept-out orders stay as they are."
        f" Changes get new numbers. {_duration(desk)}"
    )
    desk.ask(Confirm("Plan again?", message, "Plan again"), lambda _: desk.plan_again())


def _toggle(desk: Desk, order_id: str) -> None:
    decisions, is_out = desk.review.decisions, order_id in desk.review.held
    if is_out:
        heading, verb = f"Let {visible(order_id)} back in?", "Let it in"
        message = Text("The next plan may change it again.")
    else:
        heading, verb = f"Keep {visible(order_id)} out?", "Keep it out"
        preview = decisions.keep_out(order_id, preview=True)
        message = Text("It stays as it is today, in this plan and those that follow.")
        if preview.changed:
            message.append(f" That rejects {numbers(preview.changed)}.")
        if preview.overturned:
            message.append(f" Approved until now: {numbers(preview.overturned)}.", NOTICE)
        message.append(" All other decisions are kept.")

    def store(choice: int) -> None:
        (decisions.let_in if is_out else decisions.keep_out)(order_id)
        desk.say(typed(f"{order_id} is {'back in' if is_out else 'kept out'} · p plans again"))
        if choice == 0:
            desk.plan_again()

    choices = [Text(f"{verb} and plan again now"), Text(f"{verb} and go on reviewing")]
    desk.ask(Menu(heading, choices, message=message.append(f"\n{_duration(desk)}")), store)


def _duration(desk: Desk) -> str:
    options = desk.review.plan.options
    limit = "" if options.work_limit is not None else f" takes up to {options.time_limit:g} s and"
    return f"Planning{limit} can be stopped early."
