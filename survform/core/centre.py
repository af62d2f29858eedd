"""The centre that is taken off the covariates, so that a column far from 0 keeps its digits."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Mask, Matrix, Vector
from survform.core.blocks import block_rows, map_blocks

_SAMPLE_ROWS = 1000
_DISTANT = 4  # interquartile ranges from 0


def typical_row(x: Matrix) -> Vector:
    """A centre that an outlier cannot drag: the median for each column far from 0, and 0 for the others.

    A sample proposes it. A column whose rows as a whole lie far from the proposal is then sorted in full.
    """
    stride = len(x) // _SAMPLE_ROWS
    if stride < 2:
        return _distant_medians(x)
    centre = _distant_medians(x[::stride])
    # The first test implies the second, at a tenth of the cost: √(10 × (3² + 1)) = 10.
    if _near_mean(x[: len(x) // 10 + 1], centre, deviations=3).all():
        return centre
    misjudged = ~_near_mean(x, centre, deviations=10)
    centre[misjudged] = _distant_medians(x[:, misjudged])
    return centre


def subtract_centre(x: Matrix, centre: Vector) -> None:
    """x -= centre, on threads."""
    map_blocks(lambda rows: np.subtract(x[rows], centre, out=x[rows]), len(x), block_rows(x.shape[1]))


def _distant_medians(x: Matrix) -> Vector:
    """Each column's median if that is distant from 0, and else 0."""
    ordered = np.sort(x, axis=0)
    last = len(x) - 1
    median = ordered[last // 2]
    interquartile_range = ordered[3 * last // 4] - ordered[last // 4]
    return np.where(np.abs(median) > _DISTANT * interquartile_range, median, 0.0)


def _near_mean(x: Matrix, centre: Vector, *, deviations: float) -> Mask:
    def sums_and_squares(rows: slice) -> Matrix:
        block = x[rows]
        return np.array([np.dot(np.ones(len(block)), block), np.einsum("ij,ij->j", block, block)])

    with np.errstate(over="ignore", invalid="ignore"):
        parts = map_blocks(sums_and_squares, len(x), block_rows(x.shape[1]), combine=sum)
        mean, mean_square = sum(parts, np.zeros((2, 1))) / len(x)
        variance = mean_square - mean**2
        return (mean - centre) ** 2 <= deviations**2 * variance
