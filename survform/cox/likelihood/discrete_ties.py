"""Cox's conditional logistic likelihood for tied events (docs/methods/cox.md, "Exact ties")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from survform.core.arrays import Index, Mask, Matrix, Vector, chunks, ranges
from survform.core.blocks import map_parts
from survform.core.newton import Evaluation
from survform.core.partial_likelihood import PartialLikelihood
from survform.core.products import gram
from survform.cox.likelihood.exact_ties import ExactLikelihood
from survform.cox.likelihood.few_subsets import has_few_subsets, like_sets

_BATCH = 1 << 13  # members of risk sets that one thread takes at once
_RUN = 64 * _BATCH  # those that are listed at once
_MOST_TILTS = 200
_NEAR_ENOUGH = 0.1  # heads, between the expected number and d
_NEGLIGIBLE = 40  # a term that is this far below the largest, on the log scale, adds nothing


@dataclass(frozen=True)
class _Batch:
    """Slots of like size. `members` is (slots, size) and padded; `real` says which of its cells are rows."""

    slots: Index
    members: Index
    real: Mask


class DiscreteLikelihood(ExactLikelihood):
    """Its denominator is, up to a known factor, the chance that coins with odds t * exp(eta) show exactly d heads.

    With t set so that d is the expected number, a few points of the characteristic function give that chance.
    Where a risk set has few subsets of d rows, it is quicker to list them.
    """

    def __init__(self, rows: PartialLikelihood) -> None:
        few_subsets = has_few_subsets(rows.risk.n_risk, rows.events.count)
        matched = few_subsets.all() and rows.risk.n_risk.sum() <= len(rows.risk)  # as if each row were in one set
        super().__init__(rows, every_slot=bool(matched))
        few = few_subsets[self.tied]
        self.small_sets = like_sets(rows.risk, self.tied[few])
        self.large_slots = self.tied[~few]

    def tied_terms(self, beta: Vector, eta: Vector) -> Evaluation:
        p = len(beta)
        total = Evaluation(0.0, np.zeros(p), np.zeros((p, p)), size=np.zeros(p))
        total = sum(map_parts(lambda sets: sets.terms(self.rows.x, eta), self.small_sets), total)
        sizes = self.rows.risk.n_risk[self.large_slots].astype(np.intp)
        for run in chunks(sizes, _RUN):
            terms = map_parts(partial(self._batch_terms, eta), self._batches(self.large_slots[run]))
            total = sum(terms, total)
        return total

    def _batches(self, slots: Index) -> list[_Batch]:
        members, position = self.rows.risk.members(slots)
        sizes = np.bincount(position, minlength=len(slots))
        starts = np.cumsum(sizes) - sizes
        by_size = np.argsort(sizes, kind="stable")
        size_class = np.ceil(2 * np.log2(sizes[by_size]))  # within one, sizes differ by a factor under √2
        batches = []
        for alike in np.split(by_size, np.flatnonzero(np.diff(size_class)) + 1):
            for part in chunks(sizes[alike], _BATCH):
                chosen = alike[part]
                real = np.arange(sizes[chosen].max()) < sizes[chosen, None]
                padded = np.zeros(real.shape, dtype=np.intp)
                padded[real] = members[ranges(starts[chosen], sizes[chosen])]
                batches.append(_Batch(slots[chosen], padded, real))
        return batches

    def _batch_terms(self, eta: Vector, batch: _Batch) -> Evaluation:
        """The axes are s for slots, k for points on the circle, r for a slot's rows and p for columns."""
        risk = self.rows.risk
        members = batch.members
        d = self.rows.events.count[batch.slots]
        fails = batch.real & risk.event[members] & (risk.leave[members] - 1 == batch.slots[:, None])
        logit = _tilt(np.where(batch.real, eta[members], -np.inf), batch.real, d)
        heads = special.expit(logit)
        tails = special.expit(-logit)
        variance = heads * tails

        # The chance of d heads, and each point's share of it.
        angle, weight = _circle(variance.sum(axis=1), members.shape[1])
        z = np.exp(1j * angle)[:, None]
        factor = heads[:, None, :] * z + tails[:, None, :]
        mass = factor.prod(axis=2) * np.exp(-1j * d[:, None] * angle) * weight
        probability = mass.real.sum(axis=1)
        mass /= probability[:, None]
        loglik = -np.logaddexp(0, np.where(fails, -logit, logit)).sum() - np.log(probability).sum()

        # How far the condition of d heads moves each coin's chance.
        shift = np.divide(z - 1, factor, out=factor)  # a coin's tilted chance less its plain one, over its variance
        first = np.einsum("sk,skr->sr", mass, shift).real * variance
        second = np.einsum("sk,skr,skr->sr", mass, shift, shift).real * variance**2
        own_variance = variance + first * (tails - heads) - second

        x = self.rows.x[members]
        flat_x = x.reshape(members.size, -1)
        moved = (shift @ (x * variance[:, :, None]).astype(complex)).reshape(mass.size, -1)
        mean = np.einsum("sr,srp->sp", first, x)
        gross = gram(flat_x, own_variance.ravel())
        information = gross + ((moved.T * mass.ravel()) @ moved).real - mean.T @ mean
        score = (fails - heads - first).ravel() @ flat_x
        return Evaluation(float(loglik), score, information, size=np.abs(np.diag(gross)))


def _tilt(eta: Matrix, real: Mask, d: Vector) -> Matrix:
    """Each row of eta shifted so that its logistic chances sum to d, near enough: the result holds for any shift."""
    size = real.sum(axis=1)
    log_odds = special.logit(d / size)
    low = log_odds - eta.max(axis=1)
    high = log_odds - np.where(real, eta, np.inf).min(axis=1)
    shift = log_odds - np.where(real, eta, 0).sum(axis=1) / size
    for _ in range(_MOST_TILTS):
        chance = special.expit(eta + shift[:, None])
        surplus = chance.sum(axis=1) - d
        unsettled = np.abs(surplus) > _NEAR_ENOUGH
        if not unsettled.any():
            break
        low = np.where(surplus < 0, shift, low)
        high = np.where(surplus > 0, shift, high)
        slope = (chance * (1 - chance)).sum(axis=1)
        newton = shift - surplus / np.maximum(slope, 1e-100)
        bracketed = np.where((newton > low) & (newton < high), newton, (low + high) / 2)
        shift = np.where(unsettled, bracketed, shift)
    return eta + shift[:, None]


def _circle(variance: Vector, size: int) -> tuple[Vector, Vector]:
    """The angles and weights of a trapezoid rule on the upper half circle, less the angles that add nothing."""
    enough = min(int(8.5 * np.sqrt(variance.max()) + 12), size + 1)
    points = enough // 2 * 2 + 1  # an odd number keeps off the angle π, where a factor can vanish
    angle = 2 * np.pi * np.arange(points // 2 + 1) / points
    angle = angle[variance.min() * (1 - np.cos(angle)) < _NEGLIGIBLE]
    return angle, np.where(angle > 0, 2.0, 1.0) / points
