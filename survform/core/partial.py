"""The partial likelihood of Breslow and Efron (docs/methods.md, "Cox"), which the Cox and Fine-Gray models share.

An evaluation has three steps. Rows are summed into risk sets; each slot turns its sums into a hazard; the rows are
weighted by the hazard that they were exposed to. The first and last steps add over any split of the rows.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from survform.core.arrays import (
    Groups,
    Index,
    Matrix,
    PerRow,
    Vector,
    block_gram,
    chunks,
    fill_blocks,
    gather,
    gram,
    ranges,
    rows_of,
)
from survform.core.blocks import block_rows, map_blocks, map_parts
from survform.core.inference import ratio
from survform.core.newton import Evaluation
from survform.core.risk import RiskSets
from survform.core.sandwich import spread_of

_SAFE = 300.0  # the largest |linear predictor| whose exponential can be summed and inverted
_GAP = 50.0  # a row this far below another adds nothing to a risk set that holds both


@dataclass(frozen=True)
class Events:
    """Each slot's events. `tied` lists the slots that get Efron's correction."""

    count: Vector
    weight: Vector
    tied: Index

    @classmethod
    def of(cls, count: Vector, weight: Vector, *, efron: bool) -> Events:
        return cls(count, weight, np.flatnonzero(count > 1) if efron else np.zeros(0, dtype=np.intp))

    def take(self, slots: Index) -> Events:
        return Events(self.count[slots], self.weight[slots], np.flatnonzero(np.isin(slots, self.tied)))


@dataclass(frozen=True)
class Risks:
    """Each row's linear predictor, and its weighted risk weight * exp(eta - excess)."""

    eta: Vector
    risk: Vector
    excess: Vector | None  # what was taken off eta to keep its exponential finite
    total: Vector  # (K,) sums of `risk`
    careful: bool


@dataclass(frozen=True)
class RiskSums:
    """Sums of risk and of risk * x over each risk set, and over the events of each tied slot."""

    total: Vector
    moments: Matrix
    tied_total: Vector
    tied_moments: Matrix

    def __add__(self, other: RiskSums) -> RiskSums:
        return RiskSums(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))


@dataclass(frozen=True)
class Hazard:
    """Each slot's hazard increment, and how much less of it a row bears if it is one of the slot's tied events."""

    step: Vector
    relief: Vector


class Slots:
    """What follows from the risk sums at each slot.

    Efron's j-th of d denominators is total * (1 - f * share) with f = j / d. Writing u = 1 / (1 - f * share), the
    weighted sums of u, f u, u², f u² and f² u² are all that any formula needs.
    """

    def __init__(self, sums: RiskSums, events: Events) -> None:
        self.sums, self.events, tied = sums, events, events.tied
        occupied = bool(sums.total.min(initial=1) > 0)
        self.inverse = 1 / sums.total if occupied else ratio(1.0, sums.total, 0.0)
        logs, self.tied_u, self.fu, self.tied_uu, self.fuu, self.ffuu = _efron_sums(
            sums.tied_total * self.inverse[tied], events
        )
        totals = sums.total if occupied else np.where(events.weight > 0, sums.total, 1.0)
        self.loglik = -float(events.weight @ np.log(totals) + logs.sum())
        self.hazard = Hazard(self.u * self.inverse, self.fu * self.inverse[tied])

    def _in_every_slot(self, tied: Vector) -> Vector:
        if not len(tied):
            return self.events.weight
        sums = self.events.weight.copy()
        sums[self.events.tied] = tied
        return sums

    @property
    def u(self) -> Vector:
        return self._in_every_slot(self.tied_u)

    @property
    def uu(self) -> Vector:
        return self._in_every_slot(self.tied_uu)

    def information(self) -> Matrix:
        """The sum over events of the outer product of the risk set's mean, which the information lacks."""
        tied = self.events.tied
        outer = gram(self.sums.moments, self.uu * self.inverse**2)
        if len(tied):
            square = self.inverse[tied] ** 2
            mixed = self.sums.moments[tied].T @ (self.sums.tied_moments * (self.fuu * square)[:, None])
            outer += gram(self.sums.tied_moments, self.ffuu * square) - mixed - mixed.T
        return outer

    def mean(self) -> Matrix:
        """(K, p) the mean of x in the risk set, averaged over Efron's denominators."""
        return self.means()(slice(None))

    def means(self) -> PerRow:
        """`mean` as a function of some slots."""
        weight, tied = self.events.weight, self.events.tied
        whole, position = ratio(self.u, weight, 0.0) * self.inverse, np.full(len(weight), -1, dtype=np.int32)
        position[tied] = np.arange(len(tied))
        less = self.sums.tied_moments * (self.fu / weight[tied] * self.inverse[tied])[:, None]

        def of_slots(slots: Index | slice) -> Matrix:
            mean = rows_of(self.sums.moments, slots) * whole[slots, None]
            _subtract_where(mean, less, position[slots])
            return mean

        return of_slots

    def drift(self) -> Matrix:
        """(K, p) minus the derivative of the hazard step by the coefficients."""
        tied, square = self.events.tied, self.inverse**2
        drift = self.sums.moments * (self.uu * square)[:, None]
        drift[tied] -= self.sums.tied_moments * (self.fuu * square[tied])[:, None]
        return drift

    def relief_drift(self) -> Matrix:
        """The same for the relief, in the tied slots."""
        square = self.inverse[self.events.tied, None] ** 2
        return (
            self.sums.moments[self.events.tied] * self.fuu[:, None] - self.sums.tied_moments * self.ffuu[:, None]
        ) * square


def _efron_sums(share: Vector, events: Events) -> Matrix:
    count = events.count[events.tied].astype(np.intp)
    sums = np.empty((6, len(count)))

    def fill(part: slice) -> None:
        d = count[part]
        f = ranges(np.zeros_like(d), d) / np.repeat(d, d)
        u = 1 / (1 - f * np.repeat(share[part], d))
        fu, starts = f * u, np.cumsum(d) - d
        for row, values in enumerate((-np.log(u), u, fu, u * u, fu * u, fu * fu)):
            sums[row, part] = np.add.reduceat(values, starts)

    map_parts(fill, chunks(count, 1 << 15))
    return sums * (events.weight[events.tied] / count)


def _subtract_where(values: Matrix, table: Matrix, positions: Index) -> None:
    """Subtract table[position] from each row of values whose position is not negative."""
    if len(table):
        rows = np.flatnonzero(positions >= 0)
        values[rows] -= table.take(positions[rows], axis=0)


def typical_row(x: Matrix) -> Vector:
    """A centre that an outlier cannot drag: the median of a sample for each column far from 0, and 0 for the others."""
    sample = np.sort(x[:: max(len(x) // 1000, 1)], axis=0)
    low, middle, high = (sample[int(share * (len(sample) - 1))] for share in (0.25, 0.5, 0.75))
    return np.where(np.abs(middle) > 4 * (high - low), middle, 0.0)


@dataclass(frozen=True, eq=False)
class PartialLikelihood:
    """The likelihood on rows in time order. `order` holds their positions in the caller's order."""

    x: Matrix  # centred
    risk: RiskSets
    events: Events
    weights: Vector | None
    offset: Vector | None
    cluster: Index | None
    order: Index
    centre: Vector

    @classmethod
    def build(
        cls,
        x: Matrix,
        risk: RiskSets,
        *,
        efron: bool,
        weights: Vector | None = None,
        offset: Vector | None = None,
        cluster: Index | None = None,
        centre: Vector | None = None,
        events: Events | None = None,
    ) -> PartialLikelihood:
        """Sort and centre. `centre` and `events` are given where these rows are only a part of the data."""
        order, centre = risk.time_order(), typical_row(x) if centre is None else centre
        ordered = gather(x, order)
        if centre.any():
            map_blocks(
                lambda rows: np.subtract(ordered[rows], centre, out=ordered[rows]), len(x), block_rows(x.shape[1])
            )
        weights, offset, cluster = (None if part is None else part[order] for part in (weights, offset, cluster))
        risk = risk.take(order)
        if events is None:
            count = risk.events()
            events = Events.of(count, count if weights is None else risk.events(weights), efron=efron)
        return cls(ordered, risk, events, weights, offset, cluster, order, centre)

    def __call__(self, beta: Vector) -> Evaluation:
        risks = self.risks(beta)
        if risks is None:
            return Evaluation.impossible(len(beta))
        slots = self.slots(risks)
        excess = 0.0 if risks.excess is None else float(self.events.weight @ self.excess(risks))
        return finish(self.row_terms(risks, slots.hazard), slots, excess)

    def with_offset(self, offset: Vector) -> PartialLikelihood:
        other = replace(self, offset=offset)
        other.__dict__["tied_rows"] = self.tied_rows
        return other

    @cached_property
    def failing(self) -> Vector:
        """(n,) each row's weighted event."""
        return self.risk.event if self.weights is None else self.weights * self.risk.event

    @cached_property
    def tied_rows(self) -> Groups:
        """The rows whose events are in tied slots, by position in `events.tied`."""
        position = np.full(len(self.risk.grid) + 1, -1, dtype=np.int32)
        position[self.events.tied + 1] = np.arange(len(self.events.tied))
        return Groups(np.where(self.risk.event, position[self.risk.leave], -1), len(self.events.tied))

    def risks(self, beta: Vector, *, rescale: bool = True) -> Risks | None:
        """None if the linear predictor is too spread out for floating point."""
        eta, risk = np.empty(len(self.x)), np.empty(len(self.x))

        def fill(rows: slice) -> float:
            np.matmul(self.x[rows], beta, out=eta[rows])
            if self.offset is not None:
                eta[rows] += self.offset[rows]
            with np.errstate(over="ignore"):
                np.exp(eta[rows], out=risk[rows])
            return float(np.abs(eta[rows]).max())

        reach, excess = np.max(map_blocks(fill, len(eta), 4 * block_rows(len(beta))), initial=0), None
        if not reach < _SAFE:
            if not rescale or not np.isfinite(reach) or (packed := _close_gaps(eta, self.risk.strata)) is None:
                return None
            risk, excess = np.exp(packed), eta - packed
        if self.weights is not None:
            risk *= self.weights
        total = self.risk.at_risk(risk)
        careful = self.risk.cancels(risk, total)
        return Risks(eta, risk, excess, self.risk.at_risk(risk, careful=True) if careful else total, careful)

    def excess(self, risks: Risks) -> Vector:
        """(K,) the log of the factor by which each slot's true total exceeds `risks.total`."""
        if risks.excess is None:
            return np.zeros(len(risks.total))
        return ratio(self.risk.at_risk(risks.risk * risks.excess, careful=risks.careful), risks.total, 0.0)

    def sums(self, risks: Risks, x: Matrix | None = None) -> RiskSums:
        """The sums of the design, or of other columns in the same row order."""
        x = self.x if x is None else x
        moments = self.risk.moments(risks.risk, x, careful=risks.careful)
        if not len(self.events.tied):
            return RiskSums(risks.total, moments, np.zeros(0), np.zeros((0, x.shape[1])))
        return RiskSums(risks.total, moments, self.tied_rows.total(risks.risk), self.tied_rows.moments(risks.risk, x))

    def slots(self, risks: Risks) -> Slots:
        return Slots(self.sums(risks), self.events)

    def exposure(self, risks: Risks, step: Matrix, relief: Matrix) -> PerRow:
        """For some rows, the sum of `step` over their time at risk, less `relief` if their event is tied."""
        accumulated = self.risk.accumulator(step, careful=risks.careful)
        tied = self.tied_rows.codes if len(relief) else None
        padded = np.concatenate([relief, np.zeros((1, *relief.shape[1:]))])
        return accumulated if tied is None else lambda rows: accumulated(rows) - padded.take(tied[rows], axis=0)

    def expected(self, risks: Risks, hazard: Hazard) -> Vector:
        """(n,) each row's weighted expected number of events."""
        return self.exposure(risks, hazard.step, hazard.relief)(slice(None)) * risks.risk

    def row_terms(self, risks: Risks, hazard: Hazard, failing: Vector | None = None) -> Evaluation:
        """The rows' share of the evaluation. Summing over rows, not risk sets, avoids a p×p matrix per slot."""
        exposure, events = (
            self.exposure(risks, hazard.step, hazard.relief),
            self.failing if failing is None else failing,
        )

        def block(rows: slice) -> Evaluation:
            x, observed, expected = self.x[rows], events[rows].astype(float), exposure(rows) * risks.risk[rows]
            return Evaluation(float(observed @ risks.eta[rows]), (observed - expected) @ x, block_gram(x, expected))

        p = self.x.shape[1]
        nothing = Evaluation(0.0, np.zeros(p), np.zeros((p, p)))
        return sum(map_blocks(block, len(self.x), block_rows(p), combine=sum), nothing)

    def state(self, beta: Vector) -> tuple[Risks, Slots]:
        """The risks and slots at coefficients that the search has already accepted."""
        risks = self.risks(beta)
        assert risks is not None
        return risks, self.slots(risks)

    def unweighted(self, values: Vector) -> Vector:
        return values if self.weights is None else values / self.weights

    def scores(self, risks: Risks, slots: Slots) -> PerRow:
        """For some rows, their (rows, p) unweighted shares of the score."""
        drift, mean = self.exposure(risks, slots.drift(), slots.relief_drift()), slots.means()
        exposure, risk = self.exposure(risks, slots.hazard.step, slots.hazard.relief), self.unweighted(risks.risk)

        def of_rows(rows: Index | slice) -> Matrix:
            event, own = self.risk.event[rows], risk[rows]
            scores = drift(rows) * own[:, None]
            scores += rows_of(self.x, rows) * (event - own * exposure(rows))[:, None]
            scores[event] -= mean(self.risk.leave[rows][event] - 1)
            return scores

        return of_rows

    def score_residuals(self, risks: Risks, slots: Slots) -> Matrix:
        """(n, p) `scores` for all rows."""
        return fill_blocks(self.scores(risks, slots), self.x.shape)

    def spread(self, beta: Vector) -> tuple[Matrix, int]:
        return spread_of(self.scores(*self.state(beta)), self.x.shape, self.weights, self.cluster)

    def design(self) -> Matrix:
        """The design matrix as it was given."""
        return self.restore(self.x) + self.centre

    def restore(self, values: Matrix) -> Matrix:
        """Per-row values back in the caller's order."""
        return gather(values, self._inverse_order)

    @cached_property
    def _inverse_order(self) -> Index:
        inverse = np.empty_like(self.order)
        inverse[self.order] = np.arange(len(self.order))
        return inverse


def finish(rows: Evaluation, slots: Slots, excess: float = 0.0) -> Evaluation:
    """The whole evaluation, from the rows' share and the slots'."""
    gross = rows.information
    information = (gross + gross.T) / 2 - slots.information()
    return Evaluation(rows.loglik + slots.loglik - excess, rows.score, information, np.diag(gross).copy())


def _close_gaps(eta: Vector, strata: Index | None) -> Vector | None:
    """eta with each stratum's top brought level and every wide gap narrowed, which changes no risk set's shares."""
    if strata is not None:
        top = np.full(int(strata.max()) + 1, -np.inf)
        np.maximum.at(top, strata, eta)
        eta = eta - top[strata]
    order = np.argsort(eta)
    packed = np.empty(len(eta))
    packed[order] = np.cumsum(np.minimum(np.diff(eta[order], prepend=eta[order[0]]), _GAP))
    return packed - packed.max() / 2 if packed.max() < 2 * _SAFE else None
