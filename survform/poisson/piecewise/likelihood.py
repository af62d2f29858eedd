"""The piecewise-exponential likelihood with its rates profiled out (docs/methods/poisson.md, "Piecewise rates")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from survform.core.arrays import Index, Mask, Matrix, Vector, chunks, stable_order
from survform.core.inference import ratio
from survform.core.newton import Evaluation
from survform.core.products import gram
from survform.core.sandwich import score_spread
from survform.core.split_matrix import AnyMatrix, cross_products, written_out
from survform.core.sums.groups import Groups
from survform.poisson.piecewise.exposure import Exposure

_CELLS_AT_ONCE = 2**18  # rows × bands that the joint sandwich spells out at a time


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """A fit at given coefficients. Risks and rates are relative to a linear predictor of `reference`."""

    reference: float
    risk: Vector  # (n,)
    at_risk: Vector  # (K,) time × risk
    rates: Vector  # (K,)
    means: Matrix  # (K, p) of x, weighted by time × risk


@dataclass(frozen=True, eq=False, kw_only=True)
class PiecewiseLikelihood:
    """x is (n, p), less its `column_means`. Rows are in the caller's order."""

    x: AnyMatrix
    event: Mask
    weights: Vector
    offset: Vector
    cluster: Index | None
    exposure: Exposure

    @cached_property
    def events(self) -> Vector:
        """(K,) weighted events."""
        return np.bincount(self.exposure.final, self._event_weights(), self.exposure.n_bands).astype(float)

    def _event_weights(self) -> Vector:
        return np.where(self.event, self.weights, 0.0)

    @cached_property
    def _sums_over_events(self) -> tuple[Vector, float]:
        """Of x, and of the offset."""
        weights = self._event_weights()
        return weights @ self.x, float(weights @ self.offset)

    def state(self, params: Vector) -> State:
        eta = self.x @ params + self.offset
        reference = float(eta.max())  # so that no risk overflows
        risk = np.exp(eta - reference)
        weighted_risk = self.weights * risk
        at_risk = self.exposure.total(weighted_risk)
        rates = np.where(self.events > 0, ratio(self.events, at_risk, np.inf), 0.0)
        means = ratio(self.exposure.moments(weighted_risk, self.x), at_risk[:, None], 0.0)
        return State(reference=reference, risk=risk, at_risk=at_risk, rates=rates, means=means)

    def expected(self, state: State) -> Vector:
        """(n,) cumulative hazards over follow-up."""
        return state.risk * self.exposure.by_row(state.rates)

    def __call__(self, params: Vector, /) -> Evaluation:
        state = self.state(params)
        events = self.events
        x_sum, offset_sum = self._sums_over_events
        # At the profiled rates the expected events add up to the observed ones, which gives the 1.
        log_rates = special.xlogy(events, state.rates).sum()
        loglik = x_sum @ params + offset_sum + log_rates - events.sum() * (state.reference + 1)
        score = x_sum - events @ state.means
        second_moment = cross_products(self.x, self.weights * self.expected(state))
        information = second_moment - gram(state.means, events)
        return Evaluation(float(loglik), score, information, size=np.diag(second_moment))

    def scores(self, state: State) -> Matrix:
        """(n, p) each row's unweighted share of the score."""
        martingale = self.event - self.expected(state)
        scores = self.exposure.by_row(state.rates[:, None] * state.means) * state.risk[:, None]
        scores += written_out(self.x) * martingale[:, None]
        scores[self.event] -= state.means[self.exposure.final[self.event]]
        return scores

    def spread(self, params: Vector, /) -> tuple[Matrix, int]:
        return score_spread(self.scores(self.state(params)), self.weights, self.cluster)

    def joint_sandwich(self, state: State, inverse_information: Matrix) -> Matrix:
        """The robust variance of the log rates, each at its band's mean of x, and then the coefficients."""
        on_beta = self.scores(state) @ inverse_information
        cluster = np.arange(len(self.x)) if self.cluster is None else self.cluster
        order = stable_order(cluster)
        sizes = np.bincount(cluster)
        bounds = np.append(0, np.cumsum(sizes))
        n_params = self.exposure.n_bands + len(inverse_information)
        rows_at_once = max(_CELLS_AT_ONCE // self.exposure.n_bands, 1)
        variance = np.zeros((n_params, n_params))
        for some in chunks(sizes, rows_at_once):
            rows = order[bounds[some.start] : bounds[some.stop]]
            influence = np.column_stack([self._influence_on_log_rates(state, rows), on_beta[rows]])
            clusters = Groups(cluster[rows] - some.start, some.stop - some.start)
            by_cluster = clusters.moments(self.weights[rows], influence)
            variance += by_cluster.T @ by_cluster
        return variance

    def _influence_on_log_rates(self, state: State, rows: Index) -> Matrix:
        """(rows, K) observed less expected events in each band, over all the events there."""
        martingale = self.exposure.dense(rows) * np.outer(-state.risk[rows], state.rates)
        martingale[np.arange(len(rows)), self.exposure.final[rows]] += self.event[rows]
        return ratio(martingale, self.events, 0.0)
