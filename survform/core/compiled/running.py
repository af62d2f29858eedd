"""Running sums that restart in each segment. Threads take whole segments."""

from __future__ import annotations

import numpy as np
from numba import float64, int32, int64, uint64

from survform.core.blocks import map_shares
from survform.core.compiled.compiler import Floats, Positions, as_floats, as_positions, compiled_for, read, written


def running_sum(values: Floats, bounds: Positions, direction: int) -> None:
    """Cumulative sums in place between each two of `bounds`, forwards or, in direction -1, backwards."""
    bounds = as_positions(bounds)
    if values.ndim == 1:
        _sum_values(values, bounds, direction)
        return
    rows = values.reshape(len(values), -1)
    map_shares(lambda share: _sum_rows(rows, bounds[share.start : share.stop + 1], direction), len(bounds) - 1)


@compiled_for((written(float64), read(int32), int64))
def _sum_values(values: Floats, bounds: Positions, direction: int) -> None:
    for segment in range(len(bounds) - 1):
        first = bounds[segment] if direction == 1 else bounds[segment + 1] - 1
        total = 0.0
        for step in range(bounds[segment + 1] - bounds[segment]):
            row = uint64(first + direction * step)
            total += values[row]
            values[row] = total


@compiled_for((written(float64, 2), read(int32), int64))
def _sum_rows(values: Floats, bounds: Positions, direction: int) -> None:
    """Segments, rows and columns are all taken in the one direction, in which the processor then reads ahead."""
    width = values.shape[1]
    n_segments = len(bounds) - 1
    for turn in range(n_segments):
        segment = turn if direction == 1 else n_segments - 1 - turn
        first = bounds[segment] if direction == 1 else bounds[segment + 1] - 1
        for step in range(1, bounds[segment + 1] - bounds[segment]):
            row = first + direction * step
            if direction == 1:
                for j in range(width):
                    values[uint64(row), j] += values[uint64(row - 1), j]
            else:
                for j in range(width - 1, -1, -1):
                    values[uint64(row), uint64(j)] += values[uint64(row + 1), uint64(j)]


def running_moments(x: Floats, weights: Floats, slots: Positions, row_bounds: Positions, bounds: Positions) -> Floats:
    """(K, p) the sums of weights * x over the rows of each slot and of the later slots in its segment.

    The rows are in order of their slots, but for those of slot -1, which count nowhere. Segment s holds the slots
    bounds[s]:bounds[s + 1], and the rows row_bounds[s]:row_bounds[s + 1].
    """
    sums = np.empty((bounds[-1], x.shape[1]))
    x = as_floats(x)
    weights = as_floats(weights)
    slots = as_positions(slots)
    row_bounds = as_positions(row_bounds)
    bounds = as_positions(bounds)

    def fill(share: slice) -> None:
        ends = slice(share.start, share.stop + 1)
        _sweep(sums, x, weights, slots, row_bounds[ends], bounds[ends], np.empty(x.shape[1]))

    map_shares(fill, len(bounds) - 1)
    return sums


@compiled_for((written(float64, 2), int64, int64, read(float64)))
def _copy_to_rows(sums: Floats, start: int, stop: int, total: Floats) -> None:
    for row in range(start, stop):
        for j in range(len(total)):
            sums[row, j] = total[j]


@compiled_for(
    (written(float64, 2), read(float64, 2), read(float64), read(int32), read(int32), read(int32), written(float64))
)
def _sweep(
    sums: Floats, x: Floats, weights: Floats, slots: Positions, row_bounds: Positions, bounds: Positions, total: Floats
) -> None:
    """From the last row to the first. Each row writes the total so far to its slot, whose first row thus prevails."""
    for segment in range(len(bounds) - 2, -1, -1):
        total[:] = 0
        reached = bounds[segment + 1]
        for row in range(row_bounds[segment + 1] - 1, row_bounds[segment] - 1, -1):
            i = uint64(row)
            slot = slots[i]
            if slot < 0:
                continue
            if slot + 1 < reached:  # the slots between have no row of their own
                _copy_to_rows(sums, slot + 1, reached, total)
            reached = slot
            weight = weights[i]
            for column in range(len(total) - 1, -1, -1):  # so that memory is read in one direction
                j = uint64(column)
                so_far = total[j] + weight * x[i, j]
                total[j] = so_far
                sums[uint64(slot), j] = so_far
        if bounds[segment] < reached:
            _copy_to_rows(sums, bounds[segment], reached, total)
