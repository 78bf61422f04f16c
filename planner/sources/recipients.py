"""Tells recipients apart by a keyed digest, so that a snapshot holds no name or street.

Without the key, nobody can try out a list of addresses against a snapshot. It stays in the user's own data folder.
"""

import hmac
import os
import re
import secrets
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from platformdirs import user_data_path

from planner.redaction import keep_secret

KEY_VARIABLE = "PLANNER_RECIPIENT_KEY"
_DIGITS = 32  # hexadecimal: 128 bits, so two recipients never share a digest


class Recipients:
    def digest(self, fields: Sequence[str], *apart: str) -> str | None:
        """Of a name, a street and the rest of an address. None if one of the first two is missing."""
        plain = [_plain(field) for field in fields]
        if len(plain) < 2 or not all(plain[:2]):
            return None
        return hmac.new(self._key, repr([*plain, *apart]).encode(), "sha256").hexdigest()[:_DIGITS]

    @cached_property
    def _key(self) -> bytes:
        """Where it cannot be kept, each pull has its own. Its orders are still grouped alike."""
        if given := os.environ.get(KEY_VARIABLE):
            return keep_secret(given).encode()
        path, key = user_data_path("fulfillment-planner") / "recipient.key", secrets.token_hex(32).encode()
        with suppress(OSError):
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch(0o600)
            if kept := path.read_bytes():
                return kept
            path.write_bytes(key)
        return key


def _plain(text: str) -> str:
    """Without case, spaces and punctuation. A gap between two digits stays: flat 1-2 is not flat 12."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    spaced = "".join(" " if unicodedata.category(letter)[0] in "PZC" else letter for letter in folded)
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(spaced.split()))
