"""Gray's test that groups share one cumulative incidence (docs/methods/competing.md, "Gray's test")."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survform.core.arrays import Index, Mask, Matrix, Vector
from survform.core.curves.product_limit import kaplan_meier
from survform.core.inference import ratio
from survform.core.linalg import quadratic_form
from survform.core.products import gram
from survform.core.risk.counts import Counts
from survform.core.risk.sets import RiskSets
from survform.core.sums.running import running_sum

_TINY = 1e-300  # stands for 0 under a negative power


def gray_statistic(
    risk: RiskSets, of_cause: Mask, group: Index, *, weights: Vector | None, rho: float
) -> tuple[float, int]:
    """The chi-square and its degrees of freedom, from scores and variances summed over strata.

    `risk` has a slot at every time when a row ends, and its events are those of any cause.
    """
    groups = _Groups(risk, of_cause, group, weights)
    pooled = _Pooled(groups, rho)
    score = _score(groups, pooled)
    variance = _variance(groups, pooled)
    kept = np.argsort(np.diag(variance))[:-1]  # the scores add to 0, so the largest group is left out
    return quadratic_form(score[kept], variance[np.ix_(kept, kept)])


class _Groups:
    """Each group's counts and curves. All are (groups, K)."""

    def __init__(self, risk: RiskSets, of_cause: Mask, group: Index, weights: Vector | None) -> None:
        self.size = int(group.max()) + 1
        self.bounds = risk.grid.bounds
        counts = Counts.by_group(risk, group, self.size, weights)
        n_event = counts.n_event.T
        self.n_risk = counts.n_risk.T
        self.n_cause = Counts.by_group(replace(risk, event=of_cause), group, self.size, weights).n_event.T
        self.n_other = n_event - self.n_cause
        self.free = self._kaplan_meier(n_event, before=False)  # S(t), free of any event
        self.free_before = self._kaplan_meier(n_event, before=True)
        self.uncensored = ratio(self.n_risk, self.free_before, 0.0)  # h: how many would be in view had nobody failed
        step = self.free_before * ratio(self.n_cause, self.n_risk, 0.0)
        self.incidence_before = running_sum(step.T.copy(), self.bounds).T - step

    def _kaplan_meier(self, n_event: Matrix, *, before: bool) -> Matrix:
        curves = [kaplan_meier(self.n_risk[g], n_event[g], self.bounds, before=before) for g in range(self.size)]
        return np.array(curves)


class _Pooled:
    """The incidence F that the groups share under the null hypothesis. All are (K,)."""

    def __init__(self, groups: _Groups, rho: float) -> None:
        self.uncensored = groups.uncensored.sum(axis=0)
        self.n_cause = groups.n_cause.sum(axis=0)
        self.step = ratio(self.n_cause, self.uncensored, 0.0)
        self.spared = 1 - running_sum(self.step.copy(), groups.bounds)  # 1 - F(t)
        spared_before = self.spared + self.step
        self.hazard = ratio(self.step, spared_before, 0.0)
        self.weight = np.maximum(spared_before, _TINY) ** rho


def _score(groups: _Groups, pooled: _Pooled) -> Vector:
    """Each group's weighted sum of observed less expected events."""
    exposed = groups.uncensored * (1 - groups.incidence_before)
    expected = pooled.n_cause * ratio(exposed, exposed.sum(axis=0), 0.0)
    return (groups.n_cause - expected) @ pooled.weight


def _variance(groups: _Groups, pooled: _Pooled) -> Matrix:
    """The sum over groups of what their events of the cause add, and what their other events add."""
    share = ratio(groups.uncensored, pooled.uncensored, 0.0).T
    identity = np.eye(groups.size)
    variance = np.zeros((groups.size, groups.size))
    for g in range(groups.size):
        uncensored = groups.uncensored[g]
        a = (identity[g] - share) * (pooled.weight * uncensored)[:, None]
        c = _sum_of_later(a * pooled.hazard[:, None], groups.bounds)
        r = ratio(pooled.spared, groups.free[g], 0.0)

        tie_factor = _tie_factor(pooled.n_cause, pooled.uncensored * groups.free_before[g])
        variance += gram(a + (1 - r)[:, None] * c, tie_factor * ratio(pooled.step, uncensored, 0.0))

        tie_factor = _tie_factor(groups.n_other[g], groups.n_risk[g])
        variance += gram(c, r**2 * tie_factor * ratio(groups.n_other[g], uncensored**2, 0.0))
    return variance


def _sum_of_later(values: Matrix, bounds: Index) -> Matrix:
    return running_sum(values.copy(), bounds, reverse=True) - values


def _tie_factor(n_event: Vector, n_risk: Vector) -> Vector:
    return 1 - np.where(n_event > 1, ratio(n_event - 1, n_risk - 1, 0.0), 0.0)
