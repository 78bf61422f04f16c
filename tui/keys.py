"""How a key is bound."""

from textual.binding import Binding


def key(keys: str, action: str, meaning: str = "", *, footer: str = "") -> Binding:
    """`meaning` is the line in the help, and `footer` the word at the foot of the screen.

    Priority bindings run as each key arrives. Keys that come in a burst, as over a slow link, then act in the order
    they were typed, each on the row and the screen that the one before left.
    """
    return Binding(keys, action, footer, show=bool(footer), priority=True, tooltip=meaning)
