"""The sums over rows that give centres and start values (docs/methods/parametric.md, "The search")."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Index, Matrix, Vector
from survform.parametric.distributions.base import Distribution, Moments
from survform.parametric.outcomes import Outcomes
from survform.parametric.specification import Specification


@dataclass(frozen=True, kw_only=True)
class Totals:
    """Weighted sums, which add over any split of the rows. In accelerated time, y is taken net of the offset."""

    weight: float
    x: Vector
    offset: float
    y: float
    squares: float  # of y about its own mean
    highest: float
    events: float
    log_times: float  # over the exact times: the gap between the likelihoods of log time and of time
    counts: Index  # unweighted: exact, right-, left- and interval-censored rows
    n_fractional: int  # rows whose weight is not a whole number

    @classmethod
    def of(
        cls, distribution: Distribution, x: Matrix, outcomes: Outcomes, weights: Vector | None, offset: Vector | None
    ) -> Totals:
        w = np.ones(len(x)) if weights is None else weights
        weight = float(w.sum())
        exact_weights = w * outcomes.exact
        events = exact_weights.sum()
        if outcomes.closed is not None:
            events += w @ outcomes.closed
        y = outcomes.y
        if offset is not None and distribution.metric == "aft":
            y = y - offset
        total = float(w @ y)
        deviation = y - total / (weight or 1.0)  # a partition may be empty
        return cls(
            weight=weight,
            x=w @ x,
            offset=0.0 if offset is None else float(w @ offset),
            y=total,
            squares=float(w @ np.square(deviation, out=deviation)),
            highest=float(y.max(initial=-np.inf)),
            events=float(events),
            log_times=float(exact_weights @ _log_times(distribution, outcomes)),
            counts=_censoring_counts(outcomes),
            n_fractional=0 if weights is None else int(np.count_nonzero(weights % 1)),
        )

    def __add__(self, other: Totals) -> Totals:
        weight = self.weight + other.weight
        squares = self.squares + other.squares
        if self.weight and other.weight:  # add the sum of squares between the two
            gap = self.y / self.weight - other.y / other.weight
            squares += gap**2 * self.weight * other.weight / weight
        return Totals(
            weight=weight,
            x=self.x + other.x,
            offset=self.offset + other.offset,
            y=self.y + other.y,
            squares=squares,
            highest=max(self.highest, other.highest),
            events=self.events + other.events,
            log_times=self.log_times + other.log_times,
            counts=self.counts + other.counts,
            n_fractional=self.n_fractional + other.n_fractional,
        )

    def __radd__(self, zero: int) -> Totals:
        return self

    @property
    def n_exact(self) -> int:
        return int(self.counts[0])

    def centre(self, intercept: bool) -> Vector:
        """What to take from each column. Without an intercept to make up for it, nothing can be taken."""
        centre = np.zeros(len(self.x))
        if intercept:
            centre[1:] = self.x[1:] / self.weight
        return centre

    def start(self, spec: Specification) -> Vector:
        """Start values for the model with an intercept alone."""
        moments = Moments(
            mean=self.y / self.weight,
            deviation=np.sqrt(self.squares / self.weight),
            highest=self.highest,
            events=self.events,
            weight=self.weight,
            total=self.y,
        )
        intercept, ancillary = spec.distribution.start(moments, spec.fixed_scale)
        if spec.distribution.metric == "ph":  # in accelerated time, y is already net of the offset
            intercept -= self.offset / self.weight
        return np.array([intercept, *spec.alike_in_all_rows(ancillary)])


def _log_times(distribution: Distribution, outcomes: Outcomes) -> Vector:
    """The log of each exact time, or NaN if it has none. The other rows get some finite number."""
    if distribution.time_scale == "log":
        return outcomes.y
    positive = np.where(outcomes.y > 0, outcomes.y, np.nan)
    return np.log(np.where(outcomes.exact, positive, 1.0))


def _censoring_counts(outcomes: Outcomes) -> Index:
    n_exact = np.count_nonzero(outcomes.exact)
    n_closed = 0
    n_left = 0
    if outcomes.closed is not None:
        n_closed = int(outcomes.closed.sum())
        n_left = int(np.sum(outcomes.closed & (outcomes.lower == -np.inf)))
    n_right = len(outcomes.y) - n_exact - n_closed
    return np.array([n_exact, n_right, n_left, n_closed - n_left])
