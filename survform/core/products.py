"""Cross-products of a matrix, summed over blocks of rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from survform.core import compiled
from survform.core.arrays import Matrix, Vector
from survform.core.blocks import block_rows, map_blocks, scratch, vector_rows

# From a block of x, its weights and its values: X'WX, and X' times the values.
CrossProducts: TypeAlias = Callable[[Matrix, Vector, Vector], tuple[Matrix, Vector]]

_WIDE = 24  # columns from which a row is long enough for NumPy to loop over
_GRAM_ROWS = 6000  # of a narrow matrix; BLAS has a quicker kernel for products this small


def gram(x: Matrix, weights: Vector, *, summed_from: int = 0) -> Matrix:
    """X'WX. If x holds sums, the number of rows that they were `summed_from` chooses the loop."""
    n, p = x.shape
    if n <= block_rows(p):
        return _block_gram(x, weights)
    is_compiled = _is_compiled(x, max(n, summed_from))

    def block(rows: slice) -> Matrix:
        if is_compiled:
            return compiled.cross_products(x[rows], weights[rows], weights[rows])[0]
        return _block_gram(x[rows], weights[rows])

    size = vector_rows(n) if is_compiled else block_rows(p)
    return sum(map_blocks(block, n, size, combine=sum), np.zeros((p, p)))


def cross_products_for(x: Matrix) -> tuple[CrossProducts, int]:
    """The quickest way for blocks of this matrix, and the rows of such a block."""
    n, p = x.shape
    if _is_compiled(x, n):
        return compiled.cross_products, vector_rows(n)  # the loop cuts its own pieces to fit the cache
    return _cross_products, block_rows(p)


def _is_compiled(x: Matrix, n_rows: int) -> bool:
    p = x.shape[1]
    return p < _WIDE and x.flags.c_contiguous and compiled.pays(n_rows, p)  # last, as it loads Numba


def _cross_products(x: Matrix, weights: Vector, values: Vector) -> tuple[Matrix, Vector]:
    sums = np.dot(values, x)
    return _block_gram(x, weights), sums


def _block_gram(x: Matrix, weights: Vector) -> Matrix:
    # Unlike @, np.dot lets other threads run however small its result is.
    if x.shape[1] < _WIDE and len(x) > _GRAM_ROWS:
        return _gram_in_pieces(x, weights)
    if x.shape[1] < _WIDE or not weights.min(initial=0) >= 0:
        return np.dot(x.T * weights, x)
    rooted = x * np.sqrt(weights)[:, None]
    return np.dot(rooted.T, rooted)  # BLAS computes one triangle of this


def _gram_in_pieces(x: Matrix, weights: Vector) -> Matrix:
    n, p = x.shape
    total = np.zeros((p, p))
    for start in range(0, n, _GRAM_ROWS):
        rows = slice(start, start + _GRAM_ROWS)
        piece = x[rows]
        weighted = scratch(piece.size).reshape(p, len(piece))  # transposed, so that NumPy loops along the columns
        np.multiply(piece.T, weights[rows], out=weighted)
        total += np.dot(weighted, piece)
    return total
