"""Reading a running sum at slots that may lie before its start."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Index, Mask, Matrix, Vector
from survform.core.risk.sets import Grid
from survform.core.sums.lookups import with_zero_last

NO_SLOT = -1


def lookup(values: Matrix, slots: Index) -> Matrix:
    """values[slots], with 0 for `NO_SLOT`. The values are (K,) or (K, p)."""
    return with_zero_last(values).take(slots, axis=0)


def slot_before(grid: Grid, position: Index, strata: Index | None) -> Index:
    """The slot before each position, or `NO_SLOT` at the start of a stratum."""
    start = 0 if strata is None else grid.bounds[strata]
    return np.where(position > start, position - 1, NO_SLOT)


def held_between(values: Vector, moves: Mask, grid: Grid) -> Vector:
    """(K,) each slot's value as of the stratum's last move, which keeps rounding out of the flat stretches."""
    slots = np.arange(len(grid))
    last_move = np.where(moves, slots, 0)
    starts = grid.bounds[:-1]
    last_move[starts] = starts
    return values[np.maximum.accumulate(last_move)]
