"""Numbers the distinct values of a long column. Loading a large snapshot spends most of its time here."""

import numpy as np
import polars as pl

from planner.vectors import firsts

FEW = 500  # below this many cells, plain Python is quicker than a polars query
_SAMPLE = 10_000
_BLOCK = 2**18  # texts compared at once, so that their memory is used again


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique(keys, return_inverse=True)` for int64 keys from 0 up, in less time and memory. Overwrites `keys`."""
    order = _sort(keys)
    starts = firsts(keys)
    return keys[starts], _group_numbers(order, starts)


def _sort(keys: np.ndarray) -> np.ndarray:
    """Sort in place, and return where each key was. Positions ride in the keys' spare bits, which beats argsort."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys)
        keys.sort()
        return order
    order = np.arange(len(keys), dtype=np.int32)
    keys <<= bits
    keys |= order
    keys.sort()
    np.bitwise_and(keys, 2**bits - 1, out=order, casting="unsafe")
    keys >>= bits
    return order


def factorize(cells: pl.Series, sort: bool = False) -> tuple[np.ndarray, pl.Series]:
    """Number the distinct texts, by first appearance or sorted. A null gets -1."""
    if len(cells) < FEW:
        texts = cells.to_list()
        seen = [text for text in dict.fromkeys(texts) if text is not None]
        number = {text: code for code, text in enumerate(sorted(seen) if sort else seen)}
        return np.array([number.get(text, -1) for text in texts], np.int32), pl.Series(list(number), dtype=pl.String)
    if sort and not cells.has_nulls() and cells.gather_every(len(cells) // _SAMPLE + 1).n_unique() > _SAMPLE / 4:
        return _factorize_many(cells)
    names = cells.unique(maintain_order=not sort).drop_nulls()
    names = names.sort() if sort else names
    codes = cells.cast(pl.Enum(names)).to_physical().fill_null(0).to_numpy().astype(np.int32)
    if cells.has_nulls():
        codes[cells.is_null().to_numpy()] = -1
    return codes, names


def _factorize_many(cells: pl.Series) -> tuple[np.ndarray, pl.Series]:
    """Sorting hashes beats a hash table that outgrows the cache. Texts whose hashes collide are set apart after."""
    hashes = (cells.hash().to_numpy() >> np.uint64(len(cells).bit_length() + 1)).view(np.int64)
    order = _sort(hashes)
    starts = firsts(hashes)
    codes, names = _group_numbers(order, starts), cells.gather(order[starts]).rechunk()
    blocks = (slice(first, first + _BLOCK) for first in range(0, len(cells), _BLOCK))
    collided = np.concatenate([(names.gather(codes[block]) != cells[block]).to_numpy() for block in blocks])
    if collided.any():
        own_codes, own_names = factorize(cells.filter(collided))
        codes[collided] = own_codes + len(names)
        names = pl.concat([names, own_names], rechunk=True)
    by_name = names.arg_sort().to_numpy()
    rank = np.empty(len(names), np.int32)
    rank[by_name] = np.arange(len(names))
    return rank[codes], names.gather(by_name)


def _group_numbers(order: np.ndarray, starts: np.ndarray) -> np.ndarray:
    numbers = np.empty(len(order), np.int32)
    numbers[order] = np.cumsum(starts, dtype=np.int32)
    numbers -= 1
    return numbers
