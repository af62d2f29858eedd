"""Times as ranks among their distinct values, found once for every later use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Index, Mask, Vector, extremes, gather, ranges, stable_order
from survform.core.blocks import block_rows, map_blocks

ROUNDING = float(np.sqrt(np.finfo(float).eps))


@dataclass(frozen=True)
class RankedTimes:
    """Row i is followed over (values[start[i]], values[stop[i]]], or from the outset if `start` is None."""

    values: Vector
    stop: Index
    start: Index | None = None

    def take(self, rows: Index | Mask) -> RankedTimes:
        return RankedTimes(self.values, self.stop[rows], None if self.start is None else self.start[rows])


def rank_times(stop: Vector, start: Vector | None = None, *, timefix: bool = False) -> RankedTimes:
    """Rank finite times. With `timefix`, times that differ by rounding alone all become the smallest of them."""
    values, codes = distinct(stop if start is None else np.concatenate([stop, start]))
    if timefix:
        fresh = beyond_rounding(values)
        if not fresh.all():
            values, codes = values[fresh], gather(np.cumsum(fresh) - 1, codes)
    return RankedTimes(values, codes[: len(stop)], None if start is None else codes[len(stop) :])


def beyond_rounding(values: Vector) -> Mask:
    """Which of these sorted, distinct times differ from the one before by more than rounding (R's rule)."""
    tolerance = ROUNDING * max(1.0, float(np.abs(values).mean())) if len(values) else 0.0
    return np.diff(values, prepend=-np.inf) > tolerance


def distinct(x: Vector) -> tuple[Vector, Index]:
    """The sorted distinct values of x, which holds no NaN, and each element's position among them."""
    if len(x) > 1000 and np.array_equal(x[:200], np.floor(x[:200])):
        low, high = extremes(x)
        if high - low <= 4 * len(x) and max(-low, high) < 2**52:
            whole, present = np.empty(len(x), dtype=np.intp), np.zeros(int(high - low) + 1, dtype=bool)

            def mark(rows: slice) -> bool:
                block = whole[rows]
                block[:] = x[rows]
                block -= int(low)
                present[block] = True
                return np.array_equal(np.floor(x[rows]), x[rows])

            if all(map_blocks(mark, len(x), block_rows(1))):  # whole numbers are counted, not sorted
                return np.flatnonzero(present) + low, whole if present.all() else (np.cumsum(present) - 1)[whole]
    order, ordered = _sorted(x)
    fresh = np.ones(len(x), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=fresh[1:])
    codes, positions = np.empty(len(x), dtype=np.intp), np.cumsum(fresh)
    map_blocks(lambda rows: codes.put(order[rows], positions[rows] - 1), len(x), block_rows(1))
    return ordered if fresh.all() else ordered[fresh], codes


def _sorted(x: Vector) -> tuple[Index, Vector]:
    """argsort(x), and x in that order. Whole numbers sort far faster, so x is first sorted roughly as such."""
    low, high = extremes(x) if len(x) > 10_000 else (0.0, 0.0)
    if not 1e-250 < high - low < np.inf:
        order = np.argsort(x)
        return order, x[order]
    scale = 2.0 ** (61 - len(x).bit_length()) / (high - low)
    order = stable_order(((x - low) * scale).astype(np.int64))
    ordered = gather(x, order)
    if len(swapped := np.flatnonzero(ordered[1:] < ordered[:-1])):
        keys = ((ordered - low) * scale).astype(np.int64)
        starts = np.searchsorted(keys, unsettled := np.unique(keys[swapped]))
        near = ranges(starts, np.searchsorted(keys, unsettled, side="right") - starts)
        among = near[np.argsort(ordered[near])]
        order[near], ordered[near] = order[among], ordered[among]
    return order, ordered
