"""Cross-products of a narrow matrix, whose rows are too short for NumPy's own loops."""

from __future__ import annotations

import numpy as np
from numba import float64

from survform.core.compiled.compiler import Floats, as_floats, compiled_for, read, written

_PIECE = 64  # rows that are weighted and multiplied while they are in the nearest cache


def cross_products(x: Floats, weights: Floats, values: Floats) -> tuple[Floats, Floats]:
    """X'WX, and X' times the values."""
    p = x.shape[1]
    total = np.zeros((p + 1, p))
    _add_products(total, as_floats(x), as_floats(weights), as_floats(values), np.empty((_PIECE, p + 1)), total.copy())
    return total[:p], total[p]


@compiled_for(
    (written(float64, 2), read(float64, 2), read(float64), read(float64), written(float64, 2), written(float64, 2))
)
def _add_products(total: Floats, x: Floats, weights: Floats, values: Floats, room: Floats, product: Floats) -> None:
    """The values stand beside the weighted columns, so that one product of BLAS gives both."""
    n, p = x.shape
    for start in range(0, n, len(room)):
        rows = slice(start, start + len(room))
        piece = x[rows]
        piece_weights = weights[rows]
        piece_values = values[rows]
        left = room[: len(piece)]
        for i in range(len(piece)):
            weight = piece_weights[i]
            for j in range(p):
                left[i, j] = weight * piece[i, j]
            left[i, p] = piece_values[i]
        np.dot(left.T, piece, product)
        for j in range(p + 1):
            for k in range(p):
                total[j, k] += product[j, k]
