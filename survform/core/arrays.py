"""Array types, and the sorting and gathering that kernels share."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from survform.core import compiled
from survform.core.blocks import block_rows, map_blocks, map_vectors

Vector: TypeAlias = NDArray[np.float64]  # (n,)
Matrix: TypeAlias = NDArray[np.float64]  # (n, p), in C order
Index: TypeAlias = NDArray[np.intp]  # (n,) positions or codes; a kernel may hold them in 32 bits
Mask: TypeAlias = NDArray[np.bool_]  # (n,)
Array: TypeAlias = NDArray[Any]  # for what works alike on floats, integers and booleans
Rows: TypeAlias = Index | slice
Columns: TypeAlias = dict[str, Vector]  # a table
PerRow: TypeAlias = Callable[[Rows], Matrix]  # the values of some rows
Scalar = TypeVar("Scalar", bound=np.generic)

_SCANNED_AT_ONCE = 1 << 18  # rows; one thread reads these in the time that it takes to wake another
_COUNTING_SORT_FROM = 3000  # keys
_DIGIT_BITS = 21  # at most, that a counting sort takes in one round
# A table beats a sort if it has at most this many cells for each key, and this many besides.
_CELLS_PER_KEY = 4
_SPARE_CELLS = 1000


def index_type(size: int) -> type[np.signedinteger[Any]]:
    """The narrower integer type that can count this far."""
    return np.int32 if size < 2**31 - 1 else np.int64


def stable_order(keys: Index) -> Index:
    """The stable argsort of non-negative integers."""
    if len(keys) < _COUNTING_SORT_FROM:
        return keys.argsort(kind="stable")
    size = int(keys.max()) + 1
    key_bits = (size - 1).bit_length()
    if compiled.is_loaded(len(keys)) and key_bits + len(keys).bit_length() <= 64:
        return compiled.stable_order(keys, key_bits)
    n_rounds = math.ceil(key_bits / min(len(keys).bit_length() + 1, _DIGIT_BITS))
    if n_rounds <= 1:
        return _counting_sort(keys, size)
    digit_bits = math.ceil(key_bits / n_rounds)
    n_digits = 1 << digit_bits
    by_last_digit = _counting_sort(keys & (n_digits - 1), n_digits)
    by_other_digits = stable_order(gather(keys >> digit_bits, by_last_digit))
    return gather(by_last_digit, by_other_digits)


def _counting_sort(keys: Index, size: int) -> Index:
    """SciPy transposes a sparse matrix by a counting sort. This one has an entry in each row, in its key's column."""
    n = len(keys)
    integer = index_type(max(n, size))
    entries = (np.ones(n, dtype=bool), keys.astype(integer), np.arange(n + 1, dtype=integer))
    return sparse.csr_array(entries, shape=(n, size)).tocsc().indices.astype(np.intp)


def rows_by_code(codes: Index, size: int) -> list[Index]:
    """The positions of the rows with each code below `size`, in order."""
    ends = np.cumsum(np.bincount(codes, minlength=size))
    return np.split(stable_order(codes), ends[:-1])


def fits_table(size: int, n: int) -> bool:
    """Whether n keys within range(size) are better marked in a table of that size than sorted."""
    return size <= _CELLS_PER_KEY * n + _SPARE_CELLS


def renumber(keys: Index, size: int) -> tuple[Index, Index]:
    """The distinct keys, all within range(size), in order, and each key's position among them."""
    if fits_table(size, len(keys)):
        present = np.zeros(size, dtype=bool)
        present[keys] = True
        return np.flatnonzero(present), position_among(present, keys)
    order = stable_order(keys)
    ordered = keys[order]
    is_new = np.diff(ordered, prepend=-1) > 0
    codes = np.empty(len(keys), dtype=np.intp)
    codes[order] = np.cumsum(is_new) - 1
    return ordered[is_new], codes


def position_among(present: Mask, keys: Index) -> Index:
    """Each key's position among the keys that are marked as present."""
    if present.all():
        return keys
    return (np.cumsum(present) - 1)[keys]


def ranges(starts: Index, lengths: Index) -> Index:
    """arange(start, start + length) for each pair, end to end."""
    ends = np.cumsum(lengths)
    total = ends[-1] if len(ends) else 0
    return np.arange(total) + np.repeat(starts - (ends - lengths), lengths)


def chunks(sizes: Index, budget: int) -> list[slice]:
    """Runs of consecutive items whose sizes add up to about `budget`; never less than one item."""
    if not len(sizes):
        return []
    chunk_of_item = (np.cumsum(sizes) - sizes) // budget
    breaks = np.flatnonzero(np.diff(chunk_of_item)) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *breaks.tolist(), len(sizes)])]


def extremes(x: Vector) -> tuple[float, float]:
    """The least and the greatest value that is not NaN, or (inf, -inf), in one pass over memory."""

    def of(block: Vector) -> tuple[float, float]:
        return float(np.fmin.reduce(block, initial=np.inf)), float(np.fmax.reduce(block, initial=-np.inf))

    if len(x) <= _SCANNED_AT_ONCE:
        return of(x)
    lows, highs = zip(*map_vectors(lambda rows: of(x[rows]), len(x)))
    return min(lows), max(highs)


def all_finite(values: Array) -> bool:
    """np.isfinite(values).all(), in half the time on a small array, and on threads for a long one."""
    if len(values) > _SCANNED_AT_ONCE:
        return all(map_vectors(lambda rows: np.isfinite(values[rows]).all(), len(values)))
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def any_in_row(flags: Mask) -> Mask:
    """(n,) from flags that are (n,) or (n, p)."""
    return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))


def bin_sums(codes: Index, weights: Vector | Mask | None, size: int = 0) -> Vector:
    """The sum of the weights, or the count, for each code from 0 up to `size` at least."""
    return np.bincount(codes, weights, size).astype(float, copy=False)


def gather(values: NDArray[Scalar], rows: Index) -> NDArray[Scalar]:
    """values[rows], on threads."""
    size = 2 * block_rows(math.prod(values.shape[1:]))
    if len(rows) <= size:
        return np.ascontiguousarray(values[rows])
    out = np.empty((len(rows), *values.shape[1:]), dtype=values.dtype)
    values = np.ascontiguousarray(values)
    # With any mode but the default, NumPy writes straight into `out`.
    map_blocks(lambda part: values.take(rows[part], axis=0, out=out[part], mode="wrap"), len(rows), size)
    return out


def scatter(values: NDArray[Scalar], order: Index) -> NDArray[Scalar]:
    """The array of which `values` is array[order], on threads. `order` is a permutation."""
    out = np.empty_like(values)

    def fill(part: slice) -> None:
        out[order[part]] = values[part]

    map_vectors(fill, len(order))
    return out


def rows_of(values: NDArray[Scalar], rows: Rows) -> NDArray[Scalar]:
    """values[rows], by the quicker way."""
    return values[rows] if isinstance(rows, slice) else values.take(rows, axis=0)


def fill_blocks(values: PerRow, shape: tuple[int, ...]) -> Matrix:
    """The values of all rows, computed a block at a time."""
    out = np.empty(shape)
    map_blocks(lambda rows: np.copyto(out[rows], values(rows)), shape[0], block_rows(math.prod(shape[1:])))
    return out


def float_copy(values: Array) -> Vector:
    """values.astype(float), on threads."""
    if len(values) <= _SCANNED_AT_ONCE:
        return values.astype(float, order="C")
    copy = np.empty(values.shape)
    map_vectors(lambda rows: np.copyto(copy[rows], values[rows]), len(values))
    return copy


def own_copy(values: Vector) -> Vector:
    """A copy of a view of other memory. An array that has its own stays as it is."""
    return values if values.flags.owndata else float_copy(values)


def put_rows(values: NDArray[Scalar], rows: Index, new: NDArray[Scalar]) -> None:
    """values[rows] = new. NumPy moves a row several times faster if it is one item."""
    if values.ndim == 2 and values.size and values.flags.c_contiguous:
        item = np.dtype((np.void, values.itemsize * values.shape[1]))
        values.view(item).put(rows, new.view(item))
    else:
        values[rows] = new
