"""Information matrices: which columns they determine, and their inverses."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from survform.core.arrays import Mask, Matrix, Vector
from survform.core.inference import ratio

_COLLINEAR = float(np.finfo(float).eps ** 0.75)  # R's tolerance for a pivot
_LOST = 1e-13  # a pivot; well below R's, so that a column which barely passed at the start is not lost at the end
_LEAST_SLOPE = 1e-3  # between scaled columns; rounding alone can give a smaller one
_LEAST_DIAGONAL = 1e-150  # scaling by a smaller one would overflow
_LEAST_EIGENVALUE = 1e-10  # of a matrix with a unit diagonal


def independent_columns(information: Matrix, size: Vector | None = None, least_pivot: float = _COLLINEAR) -> Mask:
    """Which columns add something to those before them. As in R, the later of two collinear columns goes.

    `size` is what each diagonal element was before anything was subtracted from it; rounding is judged against that.
    """
    scaled = _scaled(information, size)
    if _has_full_rank(scaled, least_pivot):
        return np.ones(len(scaled), dtype=bool)
    root = np.zeros_like(scaled)  # the Cholesky factor, with zeros for each column whose pivot is too small
    for j in range(len(scaled)):
        column = scaled[j:, j] - root[j:, :j] @ root[j, :j]
        pivot = column[0]
        if pivot > least_pivot:
            root[j:, j] = column / np.sqrt(pivot)
    return np.diag(root) > 0


def undetermined_columns(information: Matrix, size: Vector | None = None) -> Mask:
    """The columns whose pivots are lost in rounding, and those with which they are collinear."""
    kept = independent_columns(information, size, least_pivot=_LOST)
    undetermined = ~kept
    if undetermined.any():
        scaled = _scaled(information, size)
        inverse, _ = positive_inverse(scaled[np.ix_(kept, kept)])
        slopes = inverse @ scaled[np.ix_(kept, ~kept)]  # of each lost column on the others
        undetermined[kept] = (np.abs(slopes) > _LEAST_SLOPE).any(axis=1)
    return undetermined


def _scaled(information: Matrix, size: Vector | None) -> Matrix:
    size = information.diagonal() if size is None else size
    scale = 1 / np.sqrt(np.where(size > 0, size, np.inf))
    return information * (scale[:, None] * scale)


def _has_full_rank(scaled: Matrix, least_pivot: float) -> bool:
    root = _cholesky(scaled)
    return root is not None and bool((root.diagonal() ** 2 > least_pivot).all())


def _cholesky(matrix: Matrix) -> Matrix | None:
    """The lower factor, or None if there is none. On a small matrix, NumPy's checks take longer than LAPACK's work."""
    if not len(matrix):  # which LAPACK refuses
        return None
    root, failed_pivot = lapack.dpotrf(matrix, lower=True)
    return None if failed_pivot else root


def positive_inverse(information: Matrix) -> tuple[Matrix, bool]:
    """The inverse, and whether the matrix is positive definite. If not, its eigenvalues are first made positive."""
    if not len(information):
        return np.zeros((0, 0)), True
    root = _cholesky(information)
    if root is not None:
        inverse_root, _ = lapack.dtrtri(root, lower=True)
        return np.dot(inverse_root.T, inverse_root), True
    diagonal = np.abs(information.diagonal())
    scale = 1 / np.sqrt(np.where(diagonal > _LEAST_DIAGONAL, diagonal, 1.0))
    units = scale[:, None] * scale
    values, vectors = np.linalg.eigh(information * units)
    positive_values = np.maximum(np.abs(values), _LEAST_EIGENVALUE)
    return (vectors / positive_values) @ vectors.T * units, False


def positive_solve(information: Matrix, score: Vector) -> tuple[Vector, bool]:
    """`positive_inverse` times the score. The inverse itself is made only if the matrix is not positive definite."""
    if len(score):  # LAPACK refuses an empty matrix
        _, solution, failed_pivot = lapack.dposv(information, score, lower=True)
        if not failed_pivot:
            return solution, True
    inverse, positive_definite = positive_inverse(information)
    return inverse @ score, positive_definite


def inverse_among(information: Matrix, free: Mask) -> Matrix:
    """The inverse over the free parameters, with zeros in the other rows and columns."""
    if free.all():
        return positive_inverse(information)[0]
    inverse = np.zeros_like(information)
    block = np.ix_(free, free)
    inverse[block] = positive_inverse(information[block])[0]
    return inverse


def standard_errors(variance: Matrix) -> Vector:
    """The roots of the diagonal, which rounding may have made slightly negative."""
    return np.sqrt(np.maximum(np.diag(variance), 0))


def quadratic_form(value: Vector, variance: Matrix) -> tuple[float, int]:
    """value' variance^- value, and the rank of the variance."""
    keep = independent_columns(variance)
    return float(value @ inverse_among(variance, keep) @ value), int(keep.sum())


def variance_root(variance: Matrix) -> Matrix:
    """L with L L' = variance, which may be singular and have any units."""
    errors = np.sqrt(np.abs(np.diag(variance)))
    if not np.isfinite(variance).all():
        return np.full_like(variance, np.nan)
    correlation = ratio(variance, np.outer(errors, errors), 0.0)
    values, vectors = np.linalg.eigh(correlation)
    return errors[:, None] * vectors * np.sqrt(np.maximum(values, 0))
