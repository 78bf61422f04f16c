"""Runs a kernel as plain Python, for a debugger or a test: its arrays then behave as they do in compiled code."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


class Record:
    """One element of an array of records. Its fields are attributes, and setting one writes to the array."""

    def __init__(self, element: np.void) -> None:
        vars(self)["element"] = element

    def __getattr__(self, field: str) -> Any:
        if field not in self.element.dtype.names:
            raise AttributeError(field)
        return as_in_kernel(self.element[field])

    def __setattr__(self, field: str, value: Any) -> None:
        self.element[field] = value

    def __repr__(self) -> str:
        return repr(dict(zip(self.element.dtype.names, self.element.tolist(), strict=True)))


class Elements(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return as_in_kernel(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value.element if isinstance(value, Record) else value)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))


_WIDEST: dict[str, Callable[[Any], Any]] = {"i": np.int64, "f": np.float64, "b": bool, "u": np.uint64}


def as_in_kernel(value: Any) -> Any:
    """Compiled code reckons in 64 bits, however narrow the field, and counts a truth as 1."""
    if isinstance(value, np.void):
        return Record(value)
    if isinstance(value, np.generic):
        return _WIDEST[value.dtype.kind](value)
    if type(value) is np.ndarray:
        return value.view(Elements)
    if hasattr(value, "_fields") and type(value[0]) is not Elements:
        return type(value)(*map(as_in_kernel, value))
    return value


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with np.errstate(all="ignore"):  # random numbers overflow by design, and infinite prices are subtracted
        return function(*map(as_in_kernel, arguments))
