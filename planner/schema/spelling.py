"""What the readers of numbers, dates and words share."""

import re
import unicodedata
from dataclasses import dataclass

NOTHING = frozenset({"null", "none", "nan", "nat", "na", "n/a", "<na>", "\\n", "-", "--", "\u2013", "\u2014"})
PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\0\u200b\u200e\u200f\ufeff"
FORCED_TEXT = r'^="([^"]*)"$'  # how some exports keep Excel from dropping leading zeros

_YES = (
    "true", "t", "yes", "y", "1", "1.0", "x", "on",
    "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si", "sì", "vero", "sim", "waar", "tak",
)  # fmt: skip
_NO = (
    "false", "f", "no", "n", "0", "0.0", "off",
    "falsch", "nein", "faux", "non", "falso", "não", "nee", "onwaar", "nie", "nej",
)  # fmt: skip
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell's value; `cause` follows the quoted cell in the message."""

    cause: str


def folded(text: str | None) -> str:
    """A cell that is not an id: without padding, protection or letter case, and with plain digits."""
    text = (text or "").strip(PADDING)
    if text[:1] in ("'", "="):
        text = re.sub(FORCED_TEXT, r"\1", text).removeprefix("'").strip()
    return unicodedata.normalize("NFKC", text).lower()


def read_flag(text: str) -> bool | Unreadable:
    return _FLAGS.get(text, Unreadable("is not true or false (also: yes, no, 1, 0)"))


def read_word(text: str) -> str:
    """`No new` is `no_new`."""
    return re.sub(r"[\s-]+", "_", text)
