"""Secrets come from the environment, and are blotted out of every message that leaves the program."""

import os
import re

from planner.errors import InputError

_secrets: set[str] = set()
_SHORTEST = 4  # blotting out less would garble the message, and show where the secret was


def keep_secret(secret: str) -> str:
    """Have this text blotted out of every message from now on. Returns it as it is."""
    if len(secret) >= _SHORTEST:
        _secrets.add(secret)
    return secret


def redacted(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "[secret]")
    return text


def from_environment(variable: str, key: str) -> str:
    """The value of the variable that `key` of [source] names."""
    if value := os.environ.get(variable, "").strip():
        return value
    if re.fullmatch("[A-Z_][A-Z0-9_]*", variable):
        raise InputError(f"planner.toml, [source]: the environment variable {variable} ({key}) is not set")
    # It may be the secret itself, so it is not repeated.
    raise InputError(f"planner.toml, [source]: {key} must be the name of an environment variable that is set")
