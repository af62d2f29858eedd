"""Array types, and sums by group and within segments."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from survform.core.blocks import block_rows, map_blocks, map_parts

Vector: TypeAlias = NDArray[Any]  # (n,) floats
Matrix: TypeAlias = NDArray[Any]  # (n, p) floats in C order
Index: TypeAlias = NDArray[Any]  # (n,) integers
Mask: TypeAlias = NDArray[Any]  # (n,) booleans

_SHORT_SEGMENT = 64


def stable_order(keys: Index) -> Index:
    """The stable argsort of non-negative integers."""
    bits = max(len(keys) - 1, 1).bit_length()
    if len(keys) < 1000 or int(keys.max()).bit_length() + bits > 62:
        return np.argsort(keys, kind="stable")
    # Sorting keys with the position packed into their low bits is several times faster than an argsort.
    packed = keys.astype(np.int64)
    packed <<= bits
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def renumber(keys: Index, size: int) -> tuple[Index, Index]:
    """The distinct keys, all within range(size), in order, and each key's position among them."""
    if size <= 4 * len(keys) + 1000:
        present = np.zeros(size, dtype=bool)
        present[keys] = True
        return np.flatnonzero(present), keys if present.all() else (np.cumsum(present) - 1)[keys]
    order = stable_order(keys)
    ordered = keys[order]
    fresh = np.diff(ordered, prepend=-1) > 0
    codes = np.empty(len(keys), dtype=np.intp)
    codes[order] = np.cumsum(fresh) - 1
    return ordered[fresh], codes


def ranges(starts: Index, lengths: Index) -> Index:
    """arange(start, start + length) for each pair, end to end."""
    ends = np.cumsum(lengths)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - (ends - lengths), lengths)


def chunks(sizes: Index, budget: int) -> list[slice]:
    """Runs of consecutive items whose sizes add up to about `budget`; never less than one item."""
    if not len(sizes):
        return []
    edges = [0, *(np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // budget)) + 1).tolist(), len(sizes)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]


def any_in_row(flags: Mask) -> Mask:
    return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))


def gram(x: Matrix, weights: Vector) -> Matrix:
    """X'WX, summed over blocks of rows."""
    parts = map_blocks(lambda rows: (x[rows].T * weights[rows]) @ x[rows], len(x), block_rows(x.shape[1]), combine=sum)
    return np.asarray(sum(parts, np.zeros((x.shape[1], x.shape[1]))))


class Groups:
    """Rows that each belong to one of `size` groups, or to none if their code is negative."""

    def __init__(self, codes: Index, size: int) -> None:
        self.codes = codes
        self.size = size

    @cached_property
    def _members(self) -> tuple[Index, Index]:
        """The rows group by group, and where each group starts among them."""
        kind = np.int32 if max(len(self.codes), self.size) < 2**31 - 1 else np.int64
        rows = np.flatnonzero(self.codes >= 0)
        codes = self.codes[rows]
        if (codes[1:] < codes[:-1]).any():
            rows = rows[stable_order(codes)]
        return rows.astype(kind), np.concatenate([[0], np.cumsum(np.bincount(codes, minlength=self.size))]).astype(kind)

    def total(self, weights: Vector | None = None) -> Vector:
        """(size,) sums of the weights, or counts."""
        if self._complete:
            return np.bincount(self.codes, weights, self.size).astype(float, copy=False)
        return np.bincount(self.codes + 1, weights, self.size + 1)[1:].astype(float, copy=False)

    @cached_property
    def _complete(self) -> bool:
        return not len(self.codes) or bool(self.codes.min() >= 0)

    def moments(self, weights: Vector, x: Matrix, add_to: Matrix | None = None) -> Matrix:
        """(size, p) sums of weights * x, added in place to `add_to` if that is given."""
        rows, starts = self._members
        out = np.empty((self.size, x.shape[1])) if add_to is None else add_to
        x = np.ascontiguousarray(x)

        def fill(part: slice) -> None:
            # A sparse product multiplies and adds in one pass, with no n×p temporary.
            pointers = starts[part.start : part.stop + 1]
            members = rows[pointers[0] : pointers[-1]]
            shape = (len(pointers) - 1, len(x))
            sums = sparse.csr_array((weights.take(members), members, pointers - pointers[0]), shape=shape) @ x
            if add_to is None:
                out[part] = sums
            else:
                out[part] += sums

        map_parts(fill, self._parts)
        return out

    @cached_property
    def _parts(self) -> list[slice]:
        return chunks(np.diff(self._members[1]) + 1, 1 << 16)


def running_sum(values: Matrix, bounds: Index, *, reverse: bool = False) -> Matrix:
    """Overwrite `values` with its cumulative sums along axis 0, restarting at each of `bounds`.

    No segment is found by subtracting another's total, so a huge sum in one cannot blur the next.
    """
    if reverse:
        running_sum(values[::-1], len(values) - bounds[::-1])
        return values
    if len(bounds) == 2:
        _accumulate(values)
        return values
    starts, lengths = bounds[:-1], np.diff(bounds)
    long = lengths > min(_SHORT_SEGMENT, len(lengths))
    for start, length in zip(starts[long].tolist(), lengths[long].tolist()):
        _accumulate(values[start : start + length])
    starts, lengths = starts[~long], lengths[~long]
    for step in range(1, int(lengths.max(initial=0))):
        going = lengths > step
        starts, lengths = starts[going] + 1, lengths[going]
        values[starts] += values[starts - 1]
    return values


def _accumulate(values: Matrix) -> None:
    """cumsum along axis 0 in place; a matrix goes in blocks that stay in the cache."""
    if values.ndim == 1 or values.size < 1 << 15:
        np.cumsum(values, axis=0, out=values)
        return
    if values.shape[1] % 2 == 0 and values.strides[1] == 8:
        values = values.view(np.complex128)  # two columns per addition
    size = max((1 << 14) // values.shape[1], 16)
    for start in range(0, len(values), size):
        block = values[max(start - 1, 0) : start + size]
        np.cumsum(block, axis=0, out=block)
