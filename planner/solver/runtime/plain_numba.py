"""The kernels by numba's public interface alone, for a numba that our own compiler does not work with.

This takes far longer to compile, and the search runs more slowly.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

from planner.solver.runtime.intrinsics import prefetch, trailing_zeros
from planner.solver.runtime.jit import KERNELS, Array, Kernel, kinds_of


def _by_value(tuple_class: Any) -> Any:
    return numba.types.BaseTuple.from_types([numba_type(part) for part in kinds_of(tuple_class).values()], tuple_class)


def numba_type(kind: Any, named_tuple: Callable[[Any], Any] = _by_value) -> Any:
    if isinstance(kind, Array):
        element = numba.from_dtype(kind.dtype)
        return numba.types.Array(element, kind.dimensions, "C") if kind.dimensions else element
    if isinstance(kind, list):
        return numba.types.BaseTuple.from_types([numba_type(part) for part in kind])
    return named_tuple(kind) if hasattr(kind, "_fields") else numba.typeof(kind and kind())


@cache
def compiled(kernel: Kernel) -> Any:
    """A copy of the kernel's function, in which the names of other kernels stand for their compiled copies."""
    function, names = kernel.function, dict(kernel.function.__globals__)
    for name in set(function.__code__.co_names) & set(names):
        if isinstance(names[name], Kernel):
            names[name] = compiled(names[name])
        elif names[name] is prefetch or names[name] is trailing_zeros:
            names[name] = numba.njit(names[name])
    *kinds, result = map(numba_type, kinds_of(function).values())
    options = {"nogil": True, "error_model": "numpy", "cache": bool(numba.config.CACHE_DIR)}
    return numba.njit(result(*kinds), **options)(FunctionType(function.__code__, names))


def load(folder: Path | None) -> None:
    """Make every entry callable. Numba keeps what it compiles in the folder, if there is one."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        for kernel in KERNELS:
            if kernel.role == "entry":
                kernel.compiled = compiled(kernel)
    finally:
        numba.config.CACHE_DIR = before
