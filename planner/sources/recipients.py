"""Tells recipients apart by a keyed digest, so that a snapshot holds no name or street.

Without the key, nobody can try out a list of addresses against a snapshot. It stays in the user's own data folder.
"""

import hmac
import os
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice

import polars as pl
from platformdirs import user_data_path

from planner.redaction import keep_secret
from planner.rules.addressees import plain
from planner.schema.spelling import NOTHING

KEY_VARIABLE = "PLANNER_RECIPIENT_KEY"
_DIGITS = 32  # hexadecimal: 128 bits, so two recipients never share a digest


def digests(recipients: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """By order, of a name, a street and any further fields. There is none if one of the first two is blank."""
    flat = pl.Series([field for fields in recipients.values() for field in fields], dtype=pl.String)
    text = pl.when(~flat.str.strip_chars().str.to_lowercase().is_in(list(NOTHING))).then(flat)
    cells = iter(pl.select(plain(text)).to_series().to_list())
    known = {order: list(islice(cells, len(fields))) for order, fields in recipients.items()}
    known = {order: fields for order, fields in known.items() if len(fields) > 1 and all(fields[:2])}
    key = _key() if known else b""
    return {order: hmac.new(key, repr(own).encode(), "sha256").hexdigest()[:_DIGITS] for order, own in known.items()}


def _key() -> bytes:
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
