"""The partial likelihood of Breslow and Efron (docs/methods/cox.md, "Cox"), which the Cox and Fine-Gray models share.

An evaluation has three steps. Rows are summed into risk sets; each slot turns its sums into a hazard; the rows are
weighted by the hazard that they were exposed to. The first and last steps add over any split of the rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from survform.core.arrays import (
    Index,
    Mask,
    Matrix,
    PerRow,
    Scalar,
    Vector,
    fill_blocks,
    gather,
    index_type,
    scatter,
)
from survform.core.blocks import block_rows, map_blocks
from survform.core.centre import subtract_centre, typical_row
from survform.core.inference import ratio
from survform.core.narrowing import SAFE, close_gaps
from survform.core.newton import Evaluation
from survform.core.products import cross_products_for
from survform.core.risk.sets import RiskSets
from survform.core.sandwich import spread_of
from survform.core.slots import Events, Hazard, RiskSums, Slots
from survform.core.sums.groups import Groups
from survform.core.sums.lookups import Lookup, Lookups, with_zero_last


@dataclass(frozen=True)
class Risks:
    """Each row's linear predictor, and its weighted risk weight * exp(eta - excess)."""

    eta: Vector
    risk: Vector
    excess: Vector | None  # what was taken off eta to keep its exponential finite
    total: Vector  # (K,) sums of `risk`
    careful: bool  # whether sums over risk sets must avoid subtraction: see `RiskSets.cancels`


@dataclass(frozen=True, eq=False)
class PartialLikelihood:
    """The likelihood on n rows in time order. `order` holds their positions in the caller's order."""

    x: Matrix  # (n, p), centred
    risk: RiskSets
    events: Events
    weights: Vector | None
    offset: Vector | None
    cluster: Index | None
    order: Index
    centre: Vector
    source: PartialLikelihood | None = None  # the likelihood from which `with_offset` made this one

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
        sort: bool = True,
    ) -> PartialLikelihood:
        """Sort and centre the rows, and count the events.

        `centre` and `events` are given where these rows are only a part of the data. Sorting pays if the rows are used
        again and again; the residuals by event also need it.
        """
        order = risk.time_order() if sort else np.arange(len(x))
        if centre is None:
            centre = typical_row(x)
        x = _centred(x, centre, order if sort else None)
        if weights is not None:
            weights = weights[order]
        if offset is not None:
            offset = offset[order]
        if cluster is not None:
            cluster = cluster[order].astype(index_type(len(x)))
        if sort:
            risk = risk.take(order)
        if events is None:
            events = _count_events(risk, weights, efron=efron)
        return cls(x, risk, events, weights=weights, offset=offset, cluster=cluster, order=order, centre=centre)

    def __call__(self, beta: Vector) -> Evaluation:
        risks = self.risks(beta)
        if risks is None:
            return Evaluation.impossible(len(beta))
        slots = self.slots(risks)
        excess = 0.0 if risks.excess is None else float(self.events.weight @ self.excess(risks))
        return finish(self.row_terms(risks, slots.hazard), slots, excess)

    def state(self, beta: Vector) -> tuple[Risks, Slots]:
        """The risks and slots at coefficients that the search has already accepted."""
        risks = self.risks(beta)
        assert risks is not None
        return risks, self.slots(risks)

    def with_offset(self, offset: Vector) -> PartialLikelihood:
        return replace(self, offset=offset, source=self)

    # The events

    @cached_property
    def failing(self) -> Vector | Mask:
        """(n,) each row's weighted event."""
        return self.risk.event if self.weights is None else self.weights * self.risk.event

    @cached_property
    def tied_rows(self) -> Groups:
        """The rows whose events are in tied slots, by position in `events.tied`."""
        source = self.source
        if source is not None and source.risk is self.risk and source.events is self.events:
            return source.tied_rows
        tied = self.events.tied
        position_by_leave = np.full(len(self.risk.grid) + 1, -1, dtype=np.int32)
        position_by_leave[tied + 1] = np.arange(len(tied))
        return Groups(np.where(self.risk.event, position_by_leave[self.risk.leave], -1), len(tied))

    # From the rows to the risk sets

    def risks(self, beta: Vector, *, rescale: bool = True) -> Risks | None:
        """None if the linear predictor is too spread out for floating point."""
        eta, risk, largest_eta = self._exponentiate(beta)
        excess = None
        if not largest_eta < SAFE:
            if not rescale or not np.isfinite(largest_eta):
                return None
            narrowed = close_gaps(eta, self.risk.strata)
            if narrowed is None:
                return None
            risk = np.exp(narrowed)
            excess = eta - narrowed
        return self._weighted_risks(eta, risk, excess)

    def narrowed_risks(self, eta: Vector, narrowed: Vector) -> Risks:
        """For rows that are a part of the data, whose gaps in eta were closed along with the others'."""
        return self._weighted_risks(eta, np.exp(narrowed), excess=eta - narrowed)

    def linear_predictor(self, beta: Vector) -> Vector:
        eta = fill_blocks(lambda rows: np.dot(self.x[rows], beta), (len(self.x),))
        return eta if self.offset is None else eta + self.offset

    def _weighted_risks(self, eta: Vector, risk: Vector, excess: Vector | None) -> Risks:
        """It overwrites `risk`."""
        if self.weights is not None:
            risk *= self.weights
        total = self.risk.at_risk(risk)
        careful = self.risk.cancels(risk, total)
        if careful:
            total = self.risk.at_risk(risk, careful=True)
        return Risks(eta=eta, risk=risk, excess=excess, total=total, careful=careful)

    def _exponentiate(self, beta: Vector) -> tuple[Vector, Vector, float]:
        """eta, exp(eta) and the largest |eta|, in one pass over memory. Unless that is safe, exp(eta) is unfinished."""
        eta = np.empty(len(self.x))
        risk = np.empty(len(self.x))

        def fill(rows: slice) -> float:
            block = eta[rows]
            if np.count_nonzero(beta):
                np.dot(self.x[rows], beta, out=block)
            else:
                block.fill(0)
            if self.offset is not None:
                block += self.offset[rows]
            largest = float(np.abs(block, out=risk[rows]).max())
            if largest < SAFE:
                np.exp(block, out=risk[rows])
            return largest

        largest_by_block = map_blocks(fill, len(eta), 4 * block_rows(len(beta)))
        return eta, risk, reduce(np.maximum, largest_by_block, 0.0)

    def excess(self, risks: Risks) -> Vector:
        """(K,) the log of the factor by which each slot's true total exceeds `risks.total`."""
        if risks.excess is None:
            return np.zeros(len(risks.total))
        return ratio(self.risk.at_risk(risks.risk * risks.excess, careful=risks.careful), risks.total, 0.0)

    def sums(self, risks: Risks, x: Matrix | None = None) -> RiskSums:
        """The sums of the design, or of other columns in the same row order."""
        x = self.x if x is None else x
        moments = self.risk.moments(risks.risk, x, careful=risks.careful)
        if len(self.events.tied):
            tied_moments = self.tied_rows.moments(risks.risk, x)
            tied_total = self.tied_rows.total(risks.risk)
        else:
            tied_total = np.zeros(0)
            tied_moments = np.zeros((0, x.shape[1]))
        return RiskSums(risks.total, moments, tied_total, tied_moments)

    def slots(self, risks: Risks) -> Slots:
        return Slots(self.sums(risks), self.events, n_rows=len(self.x))

    # From the hazard back to the rows

    def exposure(self, risks: Risks, step: Matrix, relief: Matrix) -> Lookups:
        """For some rows, the sum of `step` over their time at risk, less `relief` if their event is tied.

        It overwrites `step` if that is a matrix.
        """
        accumulated = self.risk.accumulator(step, careful=risks.careful)
        if not len(relief):
            return accumulated
        return accumulated + Lookups(Lookup(with_zero_last(-relief), self.tied_rows.codes))

    def _cumulative_hazard(self, risks: Risks, hazard: Hazard) -> PerRow:
        """For some rows, the baseline hazard that they have borne."""
        return self.exposure(risks, hazard.step, hazard.relief)

    def expected(self, risks: Risks, hazard: Hazard) -> Vector:
        """(n,) each row's weighted expected number of events."""
        return self._cumulative_hazard(risks, hazard)(slice(None)) * risks.risk

    def row_terms(self, risks: Risks, hazard: Hazard, failing: Vector | Mask | None = None) -> Evaluation:
        """The rows' share of the evaluation. Summing over rows, not risk sets, avoids a p×p matrix per slot."""
        cumhaz = self._cumulative_hazard(risks, hazard)
        events = self.failing if failing is None else failing
        cross_products, size = cross_products_for(self.x)

        def block(rows: slice) -> Evaluation:
            observed = events[rows].astype(float)
            expected = cumhaz(rows) * risks.risk[rows]
            information, score = cross_products(self.x[rows], expected, observed - expected)
            return Evaluation(loglik=float(np.dot(observed, risks.eta[rows])), score=score, information=information)

        if len(self.x) <= size:
            return block(slice(None))
        return reduce(add, map_blocks(block, len(self.x), size, combine=sum))

    def unweighted(self, values: Vector) -> Vector:
        return values if self.weights is None else values / self.weights

    # Each row's share of the score

    def scores(self, risks: Risks, slots: Slots) -> Lookups:
        """For some rows, their (rows, p) unweighted shares of the score."""
        return self._direct_scores(risks, slots) + self._drift_scores(risks, slots)

    def _direct_scores(self, risks: Risks, slots: Slots) -> Lookups:
        """x times the martingale residual, less the risk set's mean if the row fails."""
        event = self.risk.event
        less_mean = slots.means().times(-1.0).at(np.where(event, self.risk.exits.codes, -1))
        martingale = event - self.unweighted(self.expected(risks, slots.hazard))
        return Lookups(Lookup(self.x, factor=martingale)) + less_mean

    def _drift_scores(self, risks: Risks, slots: Slots, *, in_place: bool = False) -> Lookups:
        """The part of each row's score that comes through the hazard's dependence on the coefficients."""
        relief = slots.relief_drift()  # first, as `in_place` uses up the moments
        drift = self.exposure(risks, slots.drift(in_place=in_place), relief)
        return drift.times(self.unweighted(risks.risk))

    def score_residuals(self, risks: Risks, slots: Slots) -> Matrix:
        """(n, p) `scores` for all rows."""
        return fill_blocks(self.scores(risks, slots), self.x.shape)

    def spread(self, beta: Vector) -> tuple[Matrix, int]:
        """The middle of the sandwich, and the number of clusters."""
        risks, slots = self.state(beta)
        risks = replace(risks, eta=np.zeros(0))  # frees its memory, as the scores do not need it
        if self.cluster is None:
            return spread_of(self.scores(risks, slots), self.x.shape, self.weights)
        # One part after the other, so that the drift can take the place of the moments in memory.
        totals = np.zeros((self._clusters.size, len(beta)))
        self._add_by_cluster(self._direct_scores(risks, slots), totals)
        self._add_by_cluster(self._drift_scores(risks, slots, in_place=True), totals)
        return totals.T @ totals, len(totals)

    def _add_by_cluster(self, scores: Lookups, totals: Matrix) -> None:
        self._clusters.add_sums(scores if self.weights is None else scores.times(self.weights), totals)

    @cached_property
    def _clusters(self) -> Groups:
        assert self.cluster is not None
        return Groups(self.cluster, int(self.cluster.max()) + 1)

    # Back to the caller's order

    def design(self) -> Matrix:
        """The design matrix as it was given."""
        x = self.restore(self.x)
        x += self.centre
        return x

    def restore(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        """Per-row values back in the caller's order."""
        return gather(values, self._inverse_order)

    @cached_property
    def _inverse_order(self) -> Index:
        return scatter(np.arange(len(self.order)), self.order)


def finish(rows: Evaluation, slots: Slots, excess: float = 0.0) -> Evaluation:
    """The whole evaluation, from the rows' share and the slots'."""
    second_moments = rows.information
    return Evaluation(
        loglik=rows.loglik + slots.loglik - excess,
        score=rows.score,
        information=(second_moments + second_moments.T) / 2 - slots.information(),
        size=second_moments.diagonal().copy(),
    )


def _centred(x: Matrix, centre: Vector, order: Index | None) -> Matrix:
    """x[order] - centre. It leaves x as it is, and copies it once at most."""
    if not centre.any():
        return x if order is None else gather(x, order)
    copy = x.copy() if order is None else gather(x, order)
    subtract_centre(copy, centre)
    return copy


def _count_events(risk: RiskSets, weights: Vector | None, *, efron: bool) -> Events:
    count = risk.events()
    weight = count if weights is None else risk.events(weights)
    return Events.of(count, weight, efron=efron)
