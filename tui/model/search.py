"""Finding rows by order, SKU or warehouse."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from planner.vectors import Flags, Ints


class Field:
    """Names, and the rows they belong to: entry i ties name `name_of[i]` (default i) to row `row_of[i]`."""

    def __init__(self, names: pl.Series, row_of: Ints, name_of: Ints | None = None) -> None:
        self._names, self._row_of, self._name_of = names.fill_null("").str.to_lowercase(), row_of, name_of

    def rows(self, word: str, *, whole: bool) -> Ints:
        hits = self._names == word if whole else self._names.str.contains(word, literal=True)
        if not hits.any():
            return self._row_of[:0]
        flags = hits.to_numpy()
        return self._row_of[flags if self._name_of is None else flags[self._name_of]]


class Index:
    """Letter case is ignored, and every word must match.

    A word that is a whole name finds only that name: W1 does not find W10, which matters when deciding on all that
    is shown. Any other word finds the names that contain it.
    """

    def __init__(self, fields: Sequence[Field], change_of: Ints) -> None:
        self._fields, self._change_of = fields, change_of

    def find(self, text: str) -> Flags:
        text = text.strip().lower()
        if (found := self._named(text, whole=True)).any():
            return found
        if number := re.fullmatch(r"change ([1-9][0-9]{0,8})", text):
            return self._change_of == int(number[1])
        found = ~found
        for word in dict.fromkeys(text.split()):
            exact = self._named(word, whole=True) if word != text else None
            found &= exact if exact is not None and exact.any() else self._named(word, whole=False)
        return found

    def _named(self, word: str, *, whole: bool) -> Flags:
        found = np.zeros(len(self._change_of), bool)
        for field in self._fields:
            found[field.rows(word, whole=whole)] = True
        return found
