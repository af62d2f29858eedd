"""Kalbfleisch and Prentice's likelihood for tied events, with no enumeration (docs/methods/cox.md, "Exact ties")."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from survform.core.arrays import Index, Matrix, Vector, chunks
from survform.core.blocks import map_parts
from survform.core.newton import Evaluation
from survform.core.partial_likelihood import PartialLikelihood
from survform.core.products import gram
from survform.core.slots import Hazard
from survform.cox.likelihood.exact_ties import ExactLikelihood

_BATCH = 1 << 10  # events that one thread takes at once
_BISECTIONS = 14
_DEPTH = 36  # the rule ends where the log integrand is this far below its peak
_MOST_NODES = 2000


class MarginalLikelihood(ExactLikelihood):
    """The chance that all tied events precede every survivor's.

    That is the integral over v of exp(v - e^v) * Π(1 - exp(-e^(v + z))), where z is an event's log risk relative to the
    survivors' total. The integrand is log-concave, so the trapezoid rule around its mode converges geometrically.
    """

    @cached_property
    def _survivors(self) -> PartialLikelihood:
        """The rows, with each event taken out of its last risk set."""
        risk = self.rows.risk
        return replace(self.rows, risk=replace(risk, leave=risk.leave - risk.event))

    @cached_property
    def _tied_events(self) -> Index:
        risk = self.rows.risk
        return np.flatnonzero(risk.event & np.isin(risk.leave - 1, self.tied))

    def tied_terms(self, beta: Vector, eta: Vector) -> Evaluation:
        survivors = self._survivors
        risks = survivors.risks(beta)
        assert risks is not None
        d = self.rows.events.count[self.tied].astype(np.intp)
        total = risks.total[self.tied]
        mean = survivors.sums(risks).moments[self.tied] / total[:, None]
        log_total = np.log(total) + survivors.excess(risks)[self.tied]
        z = eta[self._tied_events] - np.repeat(log_total, d)
        x = self.rows.x[self._tied_events] - np.repeat(mean, d, axis=0)
        bounds = np.append(0, np.cumsum(d))

        def batch(slots: slice) -> tuple[Evaluation, Vector]:
            events = slice(bounds[slots.start], bounds[slots.stop])
            return _integrals(z[events], x[events], d[slots])

        batches = map_parts(batch, chunks(d, _BATCH))
        # z also depends on the coefficients through the survivors' total, whose curvature is their variance of x.
        step = np.zeros(len(risks.total))
        step[self.tied] = np.concatenate([pull for _, pull in batches]) / total
        gross = gram(self.rows.x, survivors.expected(risks, Hazard(step, relief=np.zeros(0))))
        information = gross - gram(mean, step[self.tied] * total)
        through_total = Evaluation(0.0, np.zeros(len(beta)), information, size=np.diag(gross).copy())
        return sum((terms for terms, _ in batches), through_total)


def _failure_terms(w: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """log(1 - exp(-e^w)) and its first two derivatives. Below -40 the function is w, and above 6 it is 0."""
    hazard = np.exp(np.clip(w, -40, 6))
    dead = -np.expm1(-hazard)
    slope = hazard * np.exp(-hazard) / dead
    return np.log(dead) + np.minimum(w + 40, 0), slope, slope * (1 - hazard - slope)


def _log_integrand(v: Vector, z: Vector, d: Index) -> tuple[Vector, Vector, Vector]:
    """Its value and first two derivatives, at one v for each slot."""
    starts = np.cumsum(d) - d
    value, slope, bend = _failure_terms(np.repeat(v, d) + z)
    exp_v = np.exp(v)
    return (
        v - exp_v + np.add.reduceat(value, starts),
        1 - exp_v + np.add.reduceat(slope, starts),
        np.add.reduceat(bend, starts) - exp_v,
    )


def _nodes(z: Vector, d: Index) -> tuple[Matrix, Vector]:
    """The (slots, nodes) values of v for the trapezoid rule, and the peak of each log integrand."""
    low = np.zeros(len(d))
    high = np.log(d + 1.0)
    for _ in range(_BISECTIONS):
        mode = (low + high) / 2
        peak, slope, bend = _log_integrand(mode, z, d)
        low = np.where(slope > 0, mode, low)
        high = np.where(slope > 0, high, mode)
    width = 1 / np.sqrt(-bend)

    def edge_from(guess: Vector) -> Vector:
        for _ in range(3):  # by concavity, a Newton step towards the level lands beyond it
            value, slope, _ = _log_integrand(guess, z, d)
            guess = guess - (value - peak + _DEPTH) / slope
        return guess

    left = edge_from(mode - np.minimum(8 * width, 40))
    right = edge_from(mode + np.minimum(8 * width, 3))
    spacing = np.minimum(width / 2.5, 0.3 / np.log(d + 2.0))
    n_nodes = min(int(((right - left) / spacing).max()) + 2, _MOST_NODES)
    return np.linspace(left, right, n_nodes, axis=1), peak


def _integrals(z: Vector, x: Matrix, d: Index) -> tuple[Evaluation, Vector]:
    """The terms of slots with d events each, and for each slot the derivative by a shift of all its z."""
    starts = np.cumsum(d) - d
    v, peak = _nodes(z, d)
    value, slope, bend = _failure_terms(np.repeat(v, d, axis=0) + z[:, None])
    mass = np.exp(v - np.exp(v) + np.add.reduceat(value, starts) - peak[:, None])
    loglik = peak + np.log(mass.sum(axis=1) * (v[:, 1] - v[:, 0]))
    mass /= mass.sum(axis=1, keepdims=True)

    # The score is the mean slope under the integrand, and the information the mean bend less the slope's variance.
    event_mass = np.repeat(mass, d, axis=0)
    pull = (event_mass * slope).sum(axis=1)
    slope -= pull[:, None]
    deviation = np.empty((mass.size, x.shape[1]))
    for j, column in enumerate(x.T):
        deviation[:, j] = np.add.reduceat(slope * column[:, None], starts).ravel()
    gross = gram(x, -(event_mass * bend).sum(axis=1))
    information = gross - gram(deviation, mass.ravel())
    terms = Evaluation(float(loglik.sum()), pull @ x, information, size=np.diag(gross).copy())
    return terms, np.add.reduceat(pull, starts)
