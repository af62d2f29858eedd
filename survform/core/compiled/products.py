"""Cross-products of a narrow matrix, whose rows are too short for the loops of NumPy and BLAS."""

from __future__ import annotations

import numpy as np
from numba import float64

from survform.core.compiled.compiler import Floats, as_floats, compiled_for, read, written

_PIECE = 96  # rows that are transposed and multiplied while they are in the nearest cache


def cross_products(x: Floats, weights: Floats, values: Floats) -> tuple[Floats, Floats]:
    """X'WX, and X' times the values."""
    p = x.shape[1]
    lower = np.zeros((p, p))
    sums = np.zeros(p)
    _add_products(lower, sums, as_floats(x), as_floats(weights), as_floats(values), np.empty((p + 1, _PIECE)))
    return lower + np.tril(lower, -1).T, sums


@compiled_for(
    (written(float64, 2), written(float64), read(float64, 2), read(float64), read(float64), written(float64, 2)),
    in_any_order=True,
)
def _add_products(lower: Floats, sums: Floats, x: Floats, weights: Floats, values: Floats, columns: Floats) -> None:
    """`lower` gets the lower triangle of X'WX. `columns` is room for a piece of x, transposed, and for one more."""
    p = x.shape[1]
    weighted = columns[p]
    size = len(weighted)
    for start in range(0, len(x), size):
        piece = x[start : start + size]
        piece_weights = weights[start : start + size]
        piece_values = values[start : start + size]
        for i in range(len(piece)):
            for j in range(p):
                columns[j, i] = piece[i, j]

        for j in range(p):
            total = 0.0
            for i in range(len(piece)):
                total += piece_values[i] * columns[j, i]
                weighted[i] = piece_weights[i] * columns[j, i]
            sums[j] += total
            for k in range(j + 1):
                total = 0.0
                for i in range(len(piece)):
                    total += weighted[i] * columns[k, i]
                lower[j, k] += total
