"""A design matrix whose factors are summed by level, not multiplied out (docs/methods/poisson.md, "Many levels").

The functions take a plain matrix too, so that one likelihood serves both.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from survform.core.arrays import Index, Matrix, Vector
from survform.core.products import gram

_ROUNDING = 1e-14  # the share of a constant column that centring may leave


@dataclass(frozen=True, eq=False, kw_only=True)
class SplitMatrix:
    """An (n, p) matrix, with the columns that are mostly zeros held apart. It has `x @ beta` and `weights @ x`."""

    dense: Matrix  # (n, q)
    dense_columns: Index  # (q,) their positions among the p, in order
    levels: sparse.csr_array  # (n, p - q)
    level_columns: Index

    __array_ufunc__ = None  # so that NumPy leaves `weights @ x` to this class

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.dense), len(self.dense_columns) + len(self.level_columns)

    def __len__(self) -> int:
        return len(self.dense)

    def __getitem__(self, rows: slice | Index) -> SplitMatrix:
        return replace(self, dense=self.dense[rows], levels=self.levels[rows])

    def __matmul__(self, beta: Vector) -> Vector:
        return np.asarray(self.dense @ beta[self.dense_columns] + self.levels @ beta[self.level_columns])

    def __rmatmul__(self, weights: Vector) -> Vector:
        sums = np.empty(self.shape[1])
        sums[self.dense_columns] = weights @ self.dense
        sums[self.level_columns] = self.levels.T @ weights
        return sums

    def gram(self, weights: Vector) -> Matrix:
        """X'WX. A row costs the square of its number of terms, however many levels they have."""
        levels = self.levels
        weighted_values = levels.data * np.repeat(weights, np.diff(levels.indptr))
        weighted = sparse.csr_array((weighted_values, levels.indices, levels.indptr), shape=levels.shape)
        mixed = weighted.T @ self.dense
        p = self.shape[1]
        products = np.empty((p, p))
        products[np.ix_(self.dense_columns, self.dense_columns)] = gram(self.dense, weights)
        products[np.ix_(self.level_columns, self.dense_columns)] = mixed
        products[np.ix_(self.dense_columns, self.level_columns)] = mixed.T
        products[np.ix_(self.level_columns, self.level_columns)] = (weighted.T @ levels).toarray()
        return products

    def written_out(self) -> Matrix:
        x = np.zeros(self.shape)
        x[:, self.dense_columns] = self.dense
        cells = self.levels.tocoo()
        x[cells.row, self.level_columns[cells.col]] = cells.data
        return x


AnyMatrix: TypeAlias = Matrix | SplitMatrix


def written_out(x: AnyMatrix) -> Matrix:
    """x with all its zeros."""
    return x.written_out() if isinstance(x, SplitMatrix) else x


def dense_columns(x: AnyMatrix, positions: list[int]) -> Matrix:
    """(len(positions), n) some columns that are not those of levels."""
    if isinstance(x, SplitMatrix):
        return x.dense.T[np.searchsorted(x.dense_columns, positions)]
    return x.T[positions]


def cross_products(x: AnyMatrix, weights: Vector) -> Matrix:
    """(p, p) X'WX."""
    return x.gram(weights) if isinstance(x, SplitMatrix) else gram(x, weights)


def combine_rows(shares: sparse.sparray, x: AnyMatrix) -> AnyMatrix:
    """shares @ x, where `shares` is (m, n)."""
    if isinstance(x, SplitMatrix):
        return replace(x, dense=shares @ x.dense, levels=sparse.csr_array(shares @ x.levels))
    return np.asarray(shares @ x)


def spread_of_rows(x: AnyMatrix, slopes: Vector, cluster: Index | None) -> tuple[Matrix, int]:
    """`score_spread` where each row's score is its slope times x."""
    n = len(x)
    if cluster is None:
        return cross_products(x, slopes**2), n
    n_clusters = int(cluster.max()) + 1
    membership = sparse.csc_array((slopes, cluster, np.arange(n + 1)), shape=(n_clusters, n))
    return cross_products(combine_rows(membership, x), np.ones(n_clusters)), n_clusters


def column_means(x: AnyMatrix, weights: Vector) -> Vector:
    """A centre for x: the weighted means, but 0 for the columns of levels, which must keep their zeros."""
    means = weights @ x / weights.sum()
    if isinstance(x, SplitMatrix):
        means[x.level_columns] = 0
    return means


def centred(x: AnyMatrix, centre: Vector) -> AnyMatrix:
    """x - centre, for a centre from `column_means`. A column that is constant but for rounding becomes exactly 0."""
    if isinstance(x, SplitMatrix):
        return replace(x, dense=_centred(x.dense, centre[x.dense_columns]))
    return _centred(x, centre)


def _centred(x: Matrix, centre: Vector) -> Matrix:
    x = x - centre
    constant = (np.ptp(x, axis=0) <= _ROUNDING * np.abs(centre)) & (centre != 0)
    x[:, constant] = 0
    return x
