"""Variances of curves from each row's influence, with no n×K array (docs/methods/competing.md, "Influence")."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from survform.core.arrays import Index, Matrix, Vector, stable_order
from survform.core.products import gram
from survform.core.risk.sets import Grid
from survform.core.sandwich import score_spread
from survform.core.sums.groups import Groups
from survform.core.sums.running import running_sum


@dataclass(frozen=True, eq=False, kw_only=True)
class Units:
    """What is independent: the clusters if there are any, and otherwise the rows."""

    weights: Vector | None
    cluster: Index | None
    repeats: bool  # whether a row of weight w stands for w independent rows

    def take(self, rows: Index) -> Units:
        weights = None if self.weights is None else self.weights[rows]
        return Units(
            weights=weights, cluster=None if self.cluster is None else self.cluster[rows], repeats=self.repeats
        )

    def spread(self, influence: Matrix) -> tuple[Matrix, int]:
        """The sum of the outer products of the units' influence, and their number. `influence` is unweighted."""
        if self.repeats and self.weights is not None:
            return gram(influence, self.weights), int(self.weights.sum())
        return score_spread(influence, self.weights, self.cluster)

    def totals(self, influence: Matrix) -> Matrix:
        """(n, p) for each row, the influence of the whole unit that it belongs to."""
        if self.cluster is not None:
            weights = np.ones(len(influence)) if self.weights is None else self.weights
            clusters = Groups(self.cluster, int(self.cluster.max()) + 1)
            return clusters.moments(weights, influence)[self.cluster]
        if self.repeats or self.weights is None:
            return influence
        return influence * self.weights[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class PathTerm:
    """One term of the rows' influence on a curve: a function of time, and each row's multiple of it."""

    basis: Vector  # (K,)
    opening: Vector  # (n,) the multiple from the row's first slot on
    closing: Vector  # (n,) the multiple from its last slot to the end of its stratum


@dataclass(frozen=True, eq=False, kw_only=True)
class _Changes:
    """The 2n changes of the units' z: one where each row enters, and one where it leaves."""

    slots: Index
    before: Matrix  # (2n, q)
    after: Matrix
    weights: Vector | None = None  # of z z'


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths:
    """Each row's unweighted influence on a curve at slot k, as basis[k] · z, where z changes just twice.

    z is `opening` from the row's slot `first`, and `closing` from its slot `last` to the end of its stratum.
    """

    grid: Grid
    basis: Matrix  # (K, q)
    first: Index
    opening: Matrix  # (n, q)
    last: Index
    closing: Matrix  # (n, q)

    @classmethod
    def of(cls, terms: Sequence[PathTerm], grid: Grid, *, first: Index, last: Index) -> Paths:
        return cls(
            grid=grid,
            basis=np.column_stack([term.basis for term in terms]),
            first=first,
            opening=np.column_stack([term.opening for term in terms]),
            last=last,
            closing=np.column_stack([term.closing for term in terms]),
        )

    def variance(self, units: Units) -> Vector:
        """(K,) the sum over units of their squared influence."""
        if units.cluster is None:
            changes = self._changes_of_rows(units)
        else:
            changes = self._changes_of_clusters(units.cluster, units.weights)
        variance = np.zeros(len(self.grid))
        for a, b in combinations_with_replacement(range(self.basis.shape[1]), 2):
            change = changes.after[:, a] * changes.after[:, b] - changes.before[:, a] * changes.before[:, b]
            if changes.weights is not None:
                change *= changes.weights
            moment = running_sum(np.bincount(changes.slots, change, len(self.grid)), self.grid.bounds)
            occurrences = 1 if a == b else 2
            variance += occurrences * self.basis[:, a] * self.basis[:, b] * moment
        return np.maximum(variance, 0)

    def _changes_of_rows(self, units: Units) -> _Changes:
        weights = units.weights
        if weights is not None:
            weights = np.tile(weights if units.repeats else weights**2, 2)
        return _Changes(
            slots=np.concatenate([self.first, self.last]),
            before=np.concatenate([np.zeros_like(self.opening), self.opening]),
            after=np.concatenate([self.opening, self.closing]),
            weights=weights,
        )

    def _changes_of_clusters(self, cluster: Index, weights: Vector | None) -> _Changes:
        """A cluster's z is the running sum of its rows' weighted jumps, afresh in each stratum."""
        slots = np.concatenate([self.first, self.last])
        jumps = np.concatenate([self.opening, self.closing - self.opening])
        if weights is not None:
            jumps *= np.tile(weights, 2)[:, None]
        cluster = np.tile(cluster, 2)
        order = stable_order(cluster * len(self.grid) + slots)
        slots = slots[order]
        jumps = jumps[order]
        cluster_in_stratum = cluster[order] * len(self.grid.bounds) + self.grid.stratum[slots]
        bounds = np.flatnonzero(np.diff(cluster_in_stratum, prepend=-1, append=-1))
        after = running_sum(jumps.copy(), bounds)
        return _Changes(slots=slots, before=after - jumps, after=after)

    def covariance(self, units: Units, totals: Matrix) -> Matrix:
        """(K, p) the sum over units of their influence times another, given as `Units.totals` gives it."""
        weights = 1.0 if units.weights is None else units.weights
        entering = Groups(self.first, len(self.grid))
        leaving = Groups(self.last, len(self.grid))
        covariance = np.zeros((len(self.grid), totals.shape[1]))
        for basis, opening, closing in zip(self.basis.T, self.opening.T, self.closing.T):
            at_entry = entering.moments(weights * opening, totals)
            changes = leaving.moments(weights * (closing - opening), totals, at_entry)
            covariance += basis[:, None] * running_sum(changes, self.grid.bounds)
        return covariance
