"""What was observed of each row, and its share of the log likelihood (docs/methods/parametric.md, "Likelihood")."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from survform.core.arrays import Index, Mask, Vector
from survform.parametric.distributions import Distribution
from survform.parametric.jets import Jet


@dataclass(frozen=True, eq=False)
class Outcomes:
    """(n,) arrays on the distribution's scale y, where -inf is the outset.

    A row fails at y if `exact`, in (lower, y] if `closed`, and otherwise after y.
    """

    y: Vector
    exact: Mask
    closed: Mask | None = None
    lower: Vector | None = None
    entry: Vector | None = None
    background: Vector | None = None  # the population's hazard of y, at y

    @classmethod
    def of(
        cls,
        distribution: Distribution,
        stop: Vector,
        event: Mask,
        start: Vector | None = None,
        lower: Vector | None = None,
        bhazard: Vector | None = None,
    ) -> Outcomes:
        """From times as `Surv` holds them."""
        exact = event if lower is None else event & (lower == stop)
        if bhazard is not None and distribution.time_scale == "log":
            bhazard = bhazard * stop
        closed = None if lower is None else event & ~exact
        lower, start = (None if time is None else on_scale(distribution, time) for time in (lower, start))
        return cls(distribution.from_time(stop), exact, closed, lower, start, bhazard)

    def take(self, rows: Index | slice) -> Outcomes:
        others = (self.closed, self.lower, self.entry, self.background)
        return Outcomes(self.y[rows], self.exact[rows], *[None if part is None else part[rows] for part in others])

    def terms(self, distribution: Distribution, eta: Vector, ancillary: tuple[Any, ...]) -> Jet:
        """Each row's log likelihood, in η and the ancillary parameters."""
        if self.background is None:
            jet = distribution.terms(self.y, self.exact, eta, *ancillary)
        else:
            jet, rows = distribution.log_survival(self.y, eta, *ancillary), np.flatnonzero(self.exact)
            excess = distribution.log_hazard(self.y[rows], eta[rows], *among(ancillary, rows))
            known = np.log(self.background[rows])
            share = special.expit(excess.value - known)
            total = excess.through(np.logaddexp(excess.value, known), share, share * (1 - share))
            jet += total.scattered(rows, len(eta))
        if self.closed is not None and self.lower is not None:
            rows = np.flatnonzero(self.closed)
            reached = survival_to(distribution, self.lower[rows], eta[rows], among(ancillary, rows))
            jet.put(rows, reached + (jet.take(rows) - reached).complement())
        return jet if self.entry is None else jet - survival_to(distribution, self.entry, eta, ancillary)


def on_scale(distribution: Distribution, time: Vector) -> Vector:
    """Times as y, with -inf for any that are not after the outset."""
    if distribution.time_scale == "linear":
        return time
    return np.where(time > 0, distribution.from_time(np.where(time > 0, time, 1.0)), -np.inf)


def among(ancillary: tuple[Any, ...], rows: Index) -> tuple[Any, ...]:
    return tuple(value[rows] if np.ndim(value) else value for value in ancillary)


def survival_to(distribution: Distribution, y: Vector, eta: Vector, ancillary: tuple[Any, ...]) -> Jet:
    """log S(y), which is 0 at the outset."""
    rows = np.flatnonzero(y != -np.inf)
    return distribution.log_survival(y[rows], eta[rows], *among(ancillary, rows)).scattered(rows, len(y))
