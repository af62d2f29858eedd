"""Weighted log-rank tests, from counts by group (docs/methods/curves.md, "Rank tests")."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Index, Mask, Matrix, Vector
from survform.core.curves.product_limit import kaplan_meier, survivors
from survform.core.inference import ratio
from survform.core.linalg import quadratic_form
from survform.core.products import gram
from survform.core.risk.counts import Counts
from survform.core.risk.sets import RiskSets

TESTS = ("logrank", "gehan", "tarone-ware", "peto-prentice", "fleming-harrington")
_POWER_OF_N_RISK = {"logrank": 0, "gehan": 1, "tarone-ware": 0.5}


@dataclass(frozen=True)
class RankWeight:
    """The weight that a test gives to each event time."""

    test: str = "logrank"
    rho: float = 0.0
    gamma: float = 0.0
    subject_weight: float = 1.0  # what one subject adds to the counts, which Peto and Prentice add to those at risk

    def __call__(self, n_risk: Vector, n_event: Vector, bounds: Index) -> Vector:
        """(K,) from the counts of all groups together."""
        if self.test == "peto-prentice":
            return kaplan_meier(n_risk + self.subject_weight, n_event, bounds)
        if self.test == "fleming-harrington":
            survival = kaplan_meier(n_risk, n_event, bounds, before=True)
            base = np.where((survival > 0) | (self.rho >= 0), survival, np.inf)  # a negative power of 0 counts as 0
            return base**self.rho * (1 - survival) ** self.gamma
        return n_risk ** _POWER_OF_N_RISK[self.test]


@dataclass(frozen=True)
class RankScore:
    """(G,) sums over event times and strata, and the (G, G) variance of the score."""

    observed: Vector
    expected: Vector
    weighted_observed: Vector
    score: Vector  # weighted observed - expected
    variance: Matrix

    def chi_square(self) -> tuple[float, int]:
        """The statistic and its degrees of freedom, which are 0 if no two groups were ever at risk together."""
        order = self.variance.diagonal().argsort()[:-1]  # the scores add to 0, so the largest group is left out
        return quadratic_form(self.score[order], self.variance[order][:, order])


@dataclass(frozen=True)
class _Pooled:
    """All groups together, in each of the K slots."""

    n_risk: Vector
    n_event: Vector
    weight: Vector
    share: Matrix  # (K, G) each group's share of those at risk


def _pooled(counts: Counts, weight: RankWeight) -> _Pooled:
    ones = np.ones(counts.n_risk.shape[1])  # a product sums short rows faster than sum() does
    n_risk = counts.n_risk @ ones
    n_event = counts.n_event @ ones
    share = counts.n_risk / np.where(n_risk > 0, n_risk, 1.0)[:, None]
    return _Pooled(n_risk=n_risk, n_event=n_event, weight=weight(n_risk, n_event, counts.grid.bounds), share=share)


def _hypergeometric_variance(pooled: _Pooled) -> Matrix:
    tie_factor = ratio(survivors(pooled.n_risk, pooled.n_event), np.maximum(pooled.n_risk - 1, 0), 0.0)
    # Built from its off-diagonal, the variance is exactly 0 for a group that never meets another.
    between = gram(pooled.share, pooled.weight**2 * pooled.n_event * np.minimum(tie_factor, 1))
    np.fill_diagonal(between, 0)
    return np.diag(between.sum(axis=1)) - between


def rank_score(counts: Counts, weight: RankWeight) -> RankScore:
    """The score and its hypergeometric variance, from `Counts.by_group`. The grid's strata are the test's."""
    pooled = _pooled(counts, weight)
    weighted_observed = pooled.weight @ counts.n_event
    weighted_expected = (pooled.weight * pooled.n_event) @ pooled.share
    return RankScore(
        observed=counts.n_event.sum(axis=0),
        expected=pooled.n_event @ pooled.share,
        weighted_observed=weighted_observed,
        score=weighted_observed - weighted_expected,
        variance=_hypergeometric_variance(pooled),
    )


def comparable_groups(counts: Counts, weight: RankWeight) -> Mask:
    """(G,) which groups are at risk beside another at an event that counts and leaves survivors."""
    pooled = _pooled(counts, weight)
    informative = (pooled.weight * pooled.n_event != 0) & (survivors(pooled.n_risk, pooled.n_event) > 0)
    present = pooled.share[informative] > 0
    several_present = present.sum(axis=1) > 1
    return np.asarray(present[several_present].any(axis=0))


def score_steps(counts: Counts, weight: RankWeight) -> Matrix:
    """(K, G) what each slot adds to the score."""
    pooled = _pooled(counts, weight)
    return pooled.weight[:, None] * (counts.n_event - pooled.n_event[:, None] * pooled.share)


def score_residuals(counts: Counts, weight: RankWeight, risk: RiskSets, groups: Index) -> Matrix:
    """(n, G) each row's unweighted share of the score, for a robust variance."""
    pooled = _pooled(counts, weight)
    weighted_hazard = pooled.weight * ratio(pooled.n_event, pooled.n_risk, 0.0)
    last_slot = risk.leave - 1
    weighted_event = pooled.weight[last_slot] * risk.event
    # The residual is the integral of (own group - share) over the row's martingale: first the share, then the group.
    residuals = (
        risk.accumulate(weighted_hazard[:, None] * pooled.share) - weighted_event[:, None] * pooled.share[last_slot]
    )
    residuals[np.arange(len(groups)), groups] += weighted_event - risk.accumulate(weighted_hazard)
    return residuals
