"""A least-squares natural spline, to guide the eye through a cloud of residuals."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Matrix, Vector


def spline_smooth(x: Vector, y: Matrix, df: int = 4, points: int = 100) -> tuple[Vector, Matrix, Vector]:
    """A grid over x, the smooth of each column of y on it, and its variance there if y had variance 1.

    `df` counts the intercept. Knots are at quantiles of x, and there are fewer if x has few distinct values.
    """
    if not isinstance(df, int | np.integer) or df < 2:
        raise ValueError(f"df={df!r} must be a whole number, 2 (a straight line) or more.")
    grid = np.linspace(x.min(), x.max(), points)
    knots = np.unique(np.quantile(x, np.linspace(0, 1, df), method="nearest"))
    basis, shown = _basis(x, knots), _basis(grid, knots)
    inverse = np.linalg.pinv(basis.T @ basis, hermitian=True)
    return grid, shown @ inverse @ (basis.T @ y), np.einsum("ij,jk,ik->i", shown, inverse, shown)


def _basis(x: Vector, knots: Vector) -> Matrix:
    width = knots[-1] - knots[0] or 1.0
    x, knots = (x - knots[0]) / width, (knots - knots[0]) / width
    cubes = [np.maximum(x - knot, 0) ** 3 / (1 - knot) for knot in knots[:-1]]
    return np.column_stack([np.ones(len(x)), x, *(cube - cubes[-1] for cube in cubes[:-1])])
