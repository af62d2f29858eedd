"""Robust variances and score tests from each row's share of the score."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Groups, Index, Mask, Matrix, Vector, gram
from survform.core.linalg import inverse_among, quadratic_form
from survform.core.newton import Evaluation


def score_spread(scores: Matrix, weights: Vector | None = None, cluster: Index | None = None) -> tuple[Matrix, int]:
    """The sum over clusters of the outer products of their weighted scores, and the number of clusters.

    `scores` is (n, p) and unweighted. Without `cluster`, each row is its own.
    """
    weights = np.ones(len(scores)) if weights is None else weights
    if cluster is None:
        return gram(scores, weights**2), len(scores)
    totals = Groups(cluster, int(cluster.max()) + 1).moments(weights, scores)
    return totals.T @ totals, len(totals)


def sandwich(variance: Matrix, spread: Matrix, clusters: int, *, cluster_factor: bool = False) -> Matrix:
    """variance @ spread @ variance, times g / (g - 1) on request."""
    return variance @ spread @ variance * (clusters / (clusters - 1) if cluster_factor else 1.0)


def robust_score_statistic(at: Evaluation, spread: Matrix, tested: Mask, nuisance: Mask) -> float:
    """The generalized score test of `tested`, at a point where the likelihood is maximal in `nuisance`."""
    projection = (np.eye(len(tested)) - at.information @ inverse_among(at.information, nuisance))[tested]
    return quadratic_form(projection @ at.score, projection @ spread @ projection.T)[0]
