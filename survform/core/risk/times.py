"""Times as ranks among their distinct values, found once for every later use."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Index, Mask, Vector, extremes, gather, position_among, ranges, scatter, stable_order
from survform.core.blocks import block_rows, map_vectors, scratch

ROUNDING = float(np.sqrt(np.finfo(float).eps))

_COUNT_FROM = 1000  # values from which counting beats sorting,
_RANGE_PER_VALUE = 4  # if they are whole, and their range is at most this many times their number
_EXACTLY_WHOLE = 2**52  # larger floats are all whole
_ROUGH_SORT_FROM = 10_000  # values
_ROUGH_SPARE_BITS = 12  # a rough value has these beyond the bits that count the values, so that few are alike
_NARROWEST_RANGE = 1e-250  # stretching a narrower range over the integers would overflow

_LOPSIDED = 100  # a mean of the times this far above their median is the work of a few huge ones
_WIDEST_TIE = 1e-4  # as a share of the time itself
_LAST_DIGITS = 1e-14  # the same share, for times so large that half a unit is rounding


@dataclass(frozen=True)
class RankedTimes:
    """Row i is followed over (values[start[i]], values[stop[i]]], or from the outset if `start` is None."""

    values: Vector
    stop: Index
    start: Index | None = None

    def take(self, rows: Index | Mask) -> RankedTimes:
        return RankedTimes(self.values, self.stop[rows], None if self.start is None else self.start[rows])

    def without_rounding(self) -> RankedTimes:
        """With times that differ by rounding alone merged; the same object if there are none."""
        is_new = beyond_rounding(self.values)
        if is_new.all():
            return self
        merged = np.cumsum(is_new) - 1
        start = None if self.start is None else gather(merged, self.start)
        return RankedTimes(self.values[is_new], gather(merged, self.stop), start)


def rank_times(stop: Vector, start: Vector | None = None, *, timefix: bool = False) -> RankedTimes:
    """Rank finite times. With `timefix`, times that differ by rounding alone all become the smallest of them."""
    values, codes = distinct(stop if start is None else np.concatenate([stop, start]))
    n = len(stop)
    ranks = RankedTimes(values, stop=codes[:n], start=None if start is None else codes[n:])
    return ranks.without_rounding() if timefix else ranks


def beyond_rounding(values: Vector) -> Mask:
    """Which of these sorted, distinct times differ from the one before by more than rounding."""
    is_new = np.ones(len(values), dtype=bool)
    is_new[1:] = values[1:] - values[:-1] > tolerances(values)[1:]
    return is_new


def tolerances(values: Vector) -> Vector:
    """How far from each of these sorted, distinct times another may lie by rounding (docs/methods/core.md).

    R measures rounding against the mean of the times. That holds here too, unless huge times have dragged the mean.
    """
    if not len(values):
        return np.zeros(0)
    sizes = np.abs(values)
    mean = max(1.0, float(sizes.sum()) / len(sizes))
    sizes_are_sorted = values[0] >= 0
    middle = sizes[(len(sizes) - 1) // 2] if sizes_are_sorted else np.median(sizes)
    median = max(1.0, float(middle))
    scale = np.clip(sizes, median, mean) if mean > _LOPSIDED * median else mean
    if ROUNDING * mean <= _WIDEST_TIE:  # neither limit below can bind
        return np.full(len(values), ROUNDING * scale)
    share_of_time = _WIDEST_TIE * np.maximum(sizes, 1.0)
    half_unit = np.maximum(0.5, _LAST_DIGITS * sizes)  # clock readings in seconds are huge, yet exact
    return np.minimum(ROUNDING * scale, np.minimum(share_of_time, half_unit))


def snap(times: Vector, known: Vector) -> Vector:
    """The times, with each that differs from one of the sorted `known` times by rounding alone made that time."""
    times = np.asarray(times, dtype=float)
    known = known[np.isfinite(known)]
    if not len(known):
        return times
    following = np.searchsorted(known, times)
    below = np.maximum(following - 1, 0)
    above = np.minimum(following, len(known) - 1)
    nearest = np.where(times - known[below] <= known[above] - times, below, above)
    # Times that are known apart stay apart, since each is its own nearest.
    within_rounding = np.abs(times - known[nearest]) <= tolerances(known)[nearest]
    return np.where(within_rounding, known[nearest], times)


def distinct(x: Vector) -> tuple[Vector, Index]:
    """The sorted distinct values of x, which holds no NaN, and each element's position among them."""
    counted = _distinct_by_counting(x) if len(x) > _COUNT_FROM else None
    return _distinct_by_sorting(x) if counted is None else counted


def _distinct_by_counting(x: Vector) -> tuple[Vector, Index] | None:
    """None unless all the values are whole, and in a narrow range."""
    first_block = x[: block_rows(1)]
    if not np.array_equal(np.floor(first_block), first_block):  # which spares most other data the passes below
        return None
    low, high = extremes(x)
    if max(-low, high) >= _EXACTLY_WHOLE or high - low > _RANGE_PER_VALUE * len(x):
        return None
    above_low = np.empty(len(x), dtype=np.intp)
    present = np.zeros(math.ceil(high - low) + 1, dtype=bool)

    def mark(rows: slice) -> bool:
        block = x[rows]
        whole = np.floor(block, out=scratch(len(block)))
        if np.count_nonzero(whole != block):
            return False
        np.subtract(whole, low, out=above_low[rows], casting="unsafe")
        if len(present) > len(whole) or not present.all():  # a few values are soon all found
            present[above_low[rows]] = True
        return True

    if not all(map_vectors(mark, len(x))):
        return None
    return np.flatnonzero(present).astype(float) + low, position_among(present, above_low)


def _distinct_by_sorting(x: Vector) -> tuple[Vector, Index]:
    order, ordered = sort_with_order(x)
    is_new = np.ones(len(x), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    all_differ = is_new.all()
    position = np.arange(len(x)) if all_differ else is_new.cumsum() - 1
    values = ordered if all_differ else ordered[is_new]
    return values, scatter(position, order)


def sort_with_order(x: Vector) -> tuple[Index, Vector]:
    """argsort(x), and x in that order."""
    if len(x) > _ROUGH_SORT_FROM:
        low, high = extremes(x)
        if _NARROWEST_RANGE < high - low < np.inf:
            return _sorted_as_integers(x, low, high)
    order = x.argsort()
    return order, x[order]


def _sorted_as_integers(x: Vector, low: float, high: float) -> tuple[Index, Vector]:
    """Whole numbers sort far faster, so x is sorted roughly as such. Values that round alike are then put right."""
    scale = (2.0 ** (len(x).bit_length() + _ROUGH_SPARE_BITS) - 1) / (high - low)

    def rough(values: Vector) -> Index:
        keys = np.empty(len(values), dtype=np.int64)

        def fill(rows: slice) -> None:
            keys[rows] = (values[rows] - low) * scale

        map_vectors(fill, len(values))
        return keys

    order = stable_order(rough(x))
    ordered = gather(x, order)
    out_of_order = np.flatnonzero(ordered[1:] < ordered[:-1])
    if len(out_of_order):
        keys = rough(ordered)
        unsettled_keys = np.unique(keys[out_of_order])
        starts = np.searchsorted(keys, unsettled_keys)
        ends = np.searchsorted(keys, unsettled_keys, side="right")
        unsettled = ranges(starts, ends - starts)
        settled = unsettled[np.argsort(ordered[unsettled])]
        order[unsettled] = order[settled]
        ordered[unsettled] = ordered[settled]
    return order, ordered
