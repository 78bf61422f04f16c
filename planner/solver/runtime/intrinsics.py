"""Single machine instructions for kernels. compiler/types.py has their code, and these bodies do without it."""

import math
from typing import Any

AHEAD = 16  # picks, by which a pass over the orders prefetches


def prefetch(array: Any, index: int) -> None:
    """Ask for memory ahead of its use, as a large snapshot mostly waits for lots. The index may be out of range."""


def trailing_zeros(bits: int) -> int:
    return round(math.log2(bits & -bits))
