"""Array types, and sums by group and within segments."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from survform.core.blocks import block_rows, map_blocks, map_parts

Vector: TypeAlias = NDArray[Any]  # (n,) floats
Matrix: TypeAlias = NDArray[Any]  # (n, p) floats in C order
Index: TypeAlias = NDArray[Any]  # (n,) integers
Mask: TypeAlias = NDArray[Any]  # (n,) booleans
Columns: TypeAlias = dict[str, Vector]  # a table
PerRow: TypeAlias = Callable[[Any], Matrix]  # values for some rows, given as a slice or an Index

_SHORT_SEGMENT = 64
_GROUP_ROWS = 1 << 16
_WIDE = 24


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


def extremes(x: Vector) -> tuple[float, float]:
    """The least and the greatest value that is not NaN, or (inf, -inf), in one pass over memory."""
    ends = map_blocks(lambda rows: (np.fmin.reduce(x[rows]), np.fmax.reduce(x[rows])), len(x), block_rows(1))
    lows, highs = np.array([*ends, (np.inf, -np.inf)]).T
    return float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs))


def any_in_row(flags: Mask) -> Mask:
    return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))


def gram(x: Matrix, weights: Vector) -> Matrix:
    """X'WX, summed over blocks of rows."""
    parts = map_blocks(lambda rows: block_gram(x[rows], weights[rows]), len(x), block_rows(x.shape[1]), combine=sum)
    return np.asarray(sum(parts, np.zeros((x.shape[1], x.shape[1]))))


def block_gram(x: Matrix, weights: Vector) -> Matrix:
    if x.shape[1] < _WIDE or not weights.min(initial=0) >= 0:
        return (x.T * weights) @ x
    rooted = x * np.sqrt(weights)[:, None]
    return rooted.T @ rooted  # BLAS computes one triangle of this


def gather(values: Matrix, rows: Index) -> Matrix:
    """values[rows], on threads."""
    out = np.empty((len(rows), *values.shape[1:]), dtype=values.dtype)
    size = 2 * block_rows(math.prod(values.shape[1:]))
    values = np.ascontiguousarray(values)
    map_blocks(lambda part: values.take(rows[part], axis=0, out=out[part], mode="wrap"), len(rows), size)
    return out


def rows_of(values: Matrix, rows: Index | slice) -> Matrix:
    return values[rows] if isinstance(rows, slice) else values.take(rows, axis=0)


def fill_blocks(values: PerRow, shape: tuple[int, ...]) -> Matrix:
    """The values of all rows, computed a block at a time."""
    out = np.empty(shape)
    map_blocks(lambda rows: np.copyto(out[rows], values(rows)), shape[0], block_rows(math.prod(shape[1:])))
    return out


class Groups:
    """Rows that each belong to one of `size` groups, or to none if their code is negative."""

    def __init__(self, codes: Index, size: int) -> None:
        self.kind = np.int32 if max(len(codes), size) < 2**31 - 1 else np.int64
        self.codes: Index = codes.astype(self.kind, copy=False)
        self.size = size

    @cached_property
    def _members(self) -> tuple[Index, Index]:
        """The rows group by group, and where each group starts among them."""
        rows = np.flatnonzero(self.codes >= 0)
        codes = self.codes if len(rows) == len(self.codes) else self.codes[rows]
        if (codes[1:] < codes[:-1]).any():
            rows = rows[stable_order(codes)]
        starts = np.zeros(self.size + 1, dtype=self.kind)
        np.cumsum(np.bincount(codes, minlength=self.size), out=starts[1:])
        return rows.astype(self.kind), starts

    @cached_property
    def _parts(self) -> list[slice]:
        starts = self._members[1]
        edges = np.searchsorted(starts, np.arange(0, starts[-1], _GROUP_ROWS, dtype=self.kind))
        edges = np.unique(np.concatenate([edges, np.arange(0, self.size, _GROUP_ROWS), [self.size]])).tolist()
        return [slice(*pair) for pair in pairwise(edges)]

    def _each_part(self, fill: Callable[[slice, Index, Index], None]) -> None:
        """fill(groups, their rows, where each group starts among those) for runs of groups."""
        rows, starts = self._members

        def run(part: slice) -> None:
            pointers = starts[part.start : part.stop + 1]
            fill(part, rows[pointers[0] : pointers[-1]], pointers - pointers[0])

        map_parts(run, self._parts)

    def total(self, weights: Vector | None = None) -> Vector:
        """(size,) sums of the weights, or counts."""
        if weights is None or len(self.codes) < _GROUP_ROWS:
            return np.bincount(self.codes + 1, weights, self.size + 1)[1:].astype(float, copy=False)
        return self.moments(None, weights.reshape(-1, 1)).reshape(-1)

    def moments(self, weights: Vector | None, x: Matrix, add_to: Matrix | None = None) -> Matrix:
        """(size, p) sums of weights * x, added in place to `add_to` if that is given."""
        out = np.empty((self.size, x.shape[1])) if add_to is None else add_to
        if not out.size:
            return out
        x = np.ascontiguousarray(x)

        def fill(part: slice, members: Index, pointers: Index) -> None:
            # A sparse product multiplies and adds in one pass, with no n×p temporary.
            factors = np.ones(len(members)) if weights is None else weights.take(members)
            sums = sparse.csr_array((factors, members, pointers), shape=(len(pointers) - 1, len(x))) @ x
            if add_to is None:
                out[part] = sums
            else:
                out[part] += sums

        self._each_part(fill)
        return out

    def sums_of(self, values: Callable[[Index], Matrix], width: int) -> Matrix:
        """(size, width) sums of per-row values that are computed a block of rows at a time."""
        out = np.zeros((self.size, width))

        def fill(part: slice, members: Index, _: Index) -> None:
            for start in range(0, len(members), block_rows(width)):
                rows = members[start : start + block_rows(width)]
                codes = self.codes[rows]
                firsts = np.flatnonzero(np.diff(codes, prepend=-1))
                out[codes[firsts]] += np.add.reduceat(values(rows), firsts)

        self._each_part(fill)
        return out


def running_sum(values: Matrix, bounds: Index, *, reverse: bool = False) -> Matrix:
    """Overwrite `values` with its cumulative sums along axis 0, restarting at each of `bounds`.

    No segment is found by subtracting another's total, so a huge sum in one cannot blur the next.
    """
    if len(bounds) == 2:
        _accumulate(values, reverse)
        return values
    lengths = np.diff(bounds)
    long = lengths > min(_SHORT_SEGMENT, len(lengths))
    for start, length in zip(bounds[:-1][long].tolist(), lengths[long].tolist()):
        _accumulate(values[start : start + length], reverse)
    short = ~long & (lengths > 1)
    firsts, lengths = (bounds[1:] - 1 if reverse else bounds[:-1])[short], lengths[short]
    parts = chunks(lengths, 4 * block_rows(math.prod(values.shape[1:])))
    map_parts(lambda part: _accumulate_short(values, firsts[part], lengths[part], -1 if reverse else 1), parts)
    return values


def _accumulate_short(values: Matrix, firsts: Index, lengths: Index, direction: int) -> None:
    """Many short segments at once, one position at a time."""
    order = np.argsort(-lengths)
    rows, going = firsts[order], len(lengths) - np.cumsum(np.bincount(lengths))
    read = partial(values.take, axis=0) if values.flags.c_contiguous else values.__getitem__
    running = read(rows)
    for count in going[1:-1].tolist():
        rows, running = rows[:count] + direction, running[:count]
        running += read(rows)
        values[rows] = running


def _accumulate(values: Matrix, reverse: bool) -> None:
    """cumsum along axis 0 in place. A large matrix goes in blocks, each starting from the sum of those before."""
    step = -1 if reverse else 1
    if values.ndim == 1 or values.size < 1 << 15:
        np.cumsum(values[::step], axis=0, out=values[::step])
        return
    size = block_rows(values.shape[1])
    sums = np.array(map_blocks(lambda rows: np.ones(rows.stop - rows.start) @ values[rows], len(values), size))
    carry = np.zeros_like(sums)
    carry[::step][1:] = np.cumsum(sums[::step][:-1], axis=0)
    paired = values.shape[1] % 2 == 0 and values.flags.c_contiguous

    def fill(rows: slice) -> None:
        values[rows][::step][0] += carry[rows.start // size]
        block = (values[rows].view(np.complex128) if paired else values[rows])[::step]  # two columns per addition
        np.cumsum(block, axis=0, out=block)

    map_blocks(fill, len(values), size)
