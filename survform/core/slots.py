"""What follows from the sums over each risk set: hazard steps, means and their share of the likelihood."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from survform.core.arrays import Index, Matrix, Vector, chunks, index_type, ranges
from survform.core.blocks import block_rows, map_parts, map_vectors
from survform.core.inference import ratio
from survform.core.products import gram
from survform.core.sums.lookups import Lookup, Lookups


class _TiedEvents:
    """The events of some tied slots end to end, each with its f. See `EfronSums`."""

    def __init__(self, count: Vector) -> None:
        self.d = count.astype(np.intp)
        self.firsts = self.d.cumsum() - self.d
        self.f = ranges(np.zeros_like(self.d), self.d) / count.repeat(self.d)

    def sums(self, share: Vector) -> Matrix:
        """(6, slots) the unweighted sums, in the order of `EfronSums`."""
        u = 1 / (1 - self.f * share.repeat(self.d))
        fu = self.f * u
        terms = (-np.log(u), u, fu, u * u, fu * u, fu * fu)
        return np.array([np.add.reduceat(term, self.firsts) for term in terms])


@dataclass(frozen=True)
class Events:
    """The (K,) number and weight of each slot's events. `tied` lists the T slots that get Efron's correction."""

    count: Vector
    weight: Vector
    tied: Index

    @classmethod
    def of(cls, count: Vector, weight: Vector, *, efron: bool) -> Events:
        tied = np.flatnonzero(count > 1) if efron else np.zeros(0, dtype=np.intp)
        return cls(count, weight, tied)

    def take(self, slots: Index) -> Events:
        return Events(self.count[slots], self.weight[slots], np.flatnonzero(np.isin(slots, self.tied)))

    @cached_property
    def few_tied(self) -> _TiedEvents | None:
        """The tied events, if they are few enough to keep from one evaluation to the next."""
        count = self.count[self.tied]
        return _TiedEvents(count) if count.sum() <= block_rows(1) else None


@dataclass(frozen=True)
class RiskSums:
    """Sums of risk and of risk * x over each risk set, and over the events of each tied slot."""

    total: Vector  # (K,)
    moments: Matrix  # (K, p)
    tied_total: Vector  # (T,)
    tied_moments: Matrix  # (T, p)

    def __add__(self, other: RiskSums) -> RiskSums:
        return RiskSums(
            total=self.total + other.total,
            moments=self.moments + other.moments,
            tied_total=self.tied_total + other.tied_total,
            tied_moments=self.tied_moments + other.tied_moments,
        )


@dataclass(frozen=True)
class Hazard:
    """Each slot's hazard increment, and how much less of it a row bears if it is one of the slot's tied events."""

    step: Vector  # (K,)
    relief: Vector  # (T,)


@dataclass(frozen=True)
class EfronSums:
    """(T,) sums over the d events of each tied slot, times the events' mean weight.

    Efron's j-th of d denominators is total * (1 - f * share), where f = j / d and `share` is the events' share of the
    total. With u = 1 / (1 - f * share), the sums of -log u, u, f u, u², f u² and f² u² are all that any formula needs.
    """

    minus_log_u: Vector
    u: Vector
    fu: Vector
    uu: Vector
    fuu: Vector
    ffuu: Vector


_NO_EFRON_SUMS = EfronSums(*np.zeros((len(fields(EfronSums)), 0)))


class Slots:
    """What follows from the risk sums at each of K slots. `inverse` is 1 / total, or 0 where no one is at risk."""

    def __init__(self, sums: RiskSums, events: Events, *, n_rows: int = 0) -> None:
        """`n_rows` are those that were summed in this process. Their number chooses the loops of `gram`."""
        self.n_rows = n_rows
        self.sums = sums
        self.events = events
        self.inverse, step, log_totals = _breslow(sums.total, events.weight)
        self.efron = _NO_EFRON_SUMS
        self.hazard = Hazard(step, relief=np.zeros(0))
        self.loglik = -float(log_totals)
        if len(events.tied):
            tied_inverse = self.inverse[events.tied]
            self.efron = _efron_sums(sums.tied_total * tied_inverse, events)
            step[events.tied] = self.efron.u * tied_inverse
            self.hazard = Hazard(step, relief=self.efron.fu * tied_inverse)
            self.loglik -= float(self.efron.minus_log_u.sum())

    @property
    def u(self) -> Vector:
        """(K,) the weighted sum of u in every slot."""
        return self._in_every_slot(self.efron.u)

    @property
    def uu(self) -> Vector:
        """(K,) the weighted sum of u² in every slot."""
        return self._in_every_slot(self.efron.uu)

    def _in_every_slot(self, in_tied_slots: Vector) -> Vector:
        """Where events are not tied u is 1, so its sums are the events' weight."""
        if not len(in_tied_slots):
            return self.events.weight
        sums = self.events.weight.copy()
        sums[self.events.tied] = in_tied_slots
        return sums

    def information(self) -> Matrix:
        """The sum over events of the outer product of the risk set's mean, which the information lacks."""
        tied = self.events.tied
        factor = self.hazard.step * self.inverse
        if not len(tied):
            return gram(self.sums.moments, factor, summed_from=self.n_rows)
        tied_square = self.inverse[tied] ** 2
        factor[tied] = self.efron.uu * tied_square
        # Of (m - f t)(m - f t)', the part that has the tied events' moments t is this matrix plus its transpose.
        t = self.sums.tied_moments
        m = self.sums.moments[tied]
        with_tied = np.dot((t.T * (self.efron.ffuu / 2) - m.T * self.efron.fuu) * tied_square, t)
        return gram(self.sums.moments, factor, summed_from=self.n_rows) + (with_tied + with_tied.T)

    def means(self) -> Lookups:
        """For some slots, the (slots, p) mean of x in the risk set, averaged over Efron's denominators."""
        weight = self.events.weight
        tied = self.events.tied
        means = Lookups(Lookup(self.sums.moments, factor=ratio(self.u, weight, 0.0) * self.inverse))
        if not len(tied):
            return means
        position_in_tied: Index = np.full(len(weight), -1, dtype=index_type(len(weight)))
        position_in_tied[tied] = np.arange(len(tied))
        correction = self.sums.tied_moments * (self.efron.fu / weight[tied] * self.inverse[tied])[:, None]
        return means + Lookups(Lookup(-correction, position_in_tied))

    def drift(self, *, in_place: bool = False) -> Matrix:
        """(K, p) minus the derivative of the hazard step by the coefficients. `in_place` uses up the moments."""
        tied = self.events.tied
        moments = self.sums.moments
        square = self.inverse**2
        factor = (self.uu * square)[:, None]
        drift = moments if in_place else np.empty(moments.shape)
        map_vectors(lambda slots: np.multiply(moments[slots], factor[slots], out=drift[slots]), len(moments))
        drift[tied] -= self.sums.tied_moments * (self.efron.fuu * square[tied])[:, None]
        return drift

    def relief_drift(self) -> Matrix:
        """(T, p) the same for the relief."""
        tied = self.events.tied
        drift = self.sums.moments[tied] * self.efron.fuu[:, None]
        drift -= self.sums.tied_moments * self.efron.ffuu[:, None]
        drift *= self.inverse[tied, None] ** 2
        return drift


def _breslow(total: Vector, event_weight: Vector) -> tuple[Vector, Vector, float]:
    """1 / total, Breslow's hazard step, and the sum over events of log(total), in one pass over memory."""
    inverse = np.empty(len(total))
    step = np.empty(len(total))

    def fill(slots: slice) -> float:
        denominator = total[slots]
        weight = event_weight[slots]
        if denominator.min() > 0:
            np.divide(1, denominator, out=inverse[slots])
        else:
            inverse[slots] = ratio(1.0, denominator, 0.0)
            denominator = np.where(weight > 0, denominator, 1.0)
        np.multiply(weight, inverse[slots], out=step[slots])
        return float(np.dot(weight, np.log(denominator)))

    log_totals = sum(map_vectors(fill, len(total)))
    return inverse, step, log_totals


def _efron_sums(share: Vector, events: Events) -> EfronSums:
    count = events.count[events.tied]
    if events.few_tied is not None:
        sums = events.few_tied.sums(share)
    else:
        batches = chunks(count.astype(np.intp), block_rows(1))
        sums = np.hstack(map_parts(lambda slots: _TiedEvents(count[slots]).sums(share[slots]), batches))
    sums *= events.weight[events.tied] / count
    return EfronSums(*sums)
