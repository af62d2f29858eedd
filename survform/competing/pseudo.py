"""Fine and Gray's pseudolikelihood, with variances that allow for the estimated censoring weights.

The algebra is in docs/methods/competing.md, "Fine-Gray".
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from survform.competing.influence import Paths, Units
from survform.competing.subdistribution import Censoring, SubdistributionSets, lookup
from survform.core.arrays import Index, Mask, Matrix, Vector, running_sum
from survform.core.newton import Evaluation
from survform.core.partial import PartialLikelihood, Risks, Slots
from survform.core.times import RankedTimes

_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True, eq=False)
class Baseline:
    """The cumulative subdistribution hazard at the centre of the columns, and what its variance needs.

    At centred x the influence on the hazard is exp(xb) (own + (x cumhaz - drift)·db), db being that on b.
    """

    cumhaz: Vector
    drift: Matrix
    variance: Vector  # of `own`
    covariance: Matrix  # (K, p) of `own` and db

    def error(self, slots: slice, x: Vector, variance: Matrix) -> Vector:
        """The standard error of the hazard at x, divided by exp(xb)."""
        slope = np.outer(self.cumhaz[slots], x) - self.drift[slots]
        shared = np.einsum("kj,kj->k", slope, slope @ variance + 2 * self.covariance[slots])
        return np.sqrt(np.maximum(self.variance[slots] + shared, 0))


@dataclass(frozen=True, eq=False)
class PseudoLikelihood:
    """Breslow's partial likelihood on subdistribution risk sets. Per-row arrays are in the order of `rows`."""

    rows: PartialLikelihood
    sets: SubdistributionSets
    units: Units

    @classmethod
    def build(
        cls, rows: PartialLikelihood, times: RankedTimes, censored: Mask, group: Index | None, *, repeats: bool
    ) -> PseudoLikelihood:
        """`rows` is the cause-specific likelihood; the other arrays are in the caller's order."""
        times, censored, risk = times.take(rows.order), censored[rows.order], rows.risk
        group = None if group is None else group[rows.order]
        censoring = Censoring.build(times, censored, risk.strata, group, rows.weights)
        sets = SubdistributionSets.extend(risk, times.values[times.stop], ~(censored | risk.event), censoring)
        return cls(replace(rows, risk=sets), sets, Units(rows.weights, rows.cluster, repeats))

    def __call__(self, beta: Vector) -> Evaluation:
        return self.rows(beta)

    def spread(self, beta: Vector) -> tuple[Matrix, int]:
        return self.units.spread(self.influence(beta))

    def influence(self, beta: Vector) -> Matrix:
        """(n, p) each row's unweighted share of the score, with what it adds through the censoring weights."""
        risks, (n, p) = self.rows.risks(beta), self.rows.x.shape
        assert risks is not None
        risks = replace(risks, eta=np.zeros(0))
        influence, width = np.empty((n, p)), max(_CELLS_AT_ONCE // n, p // 10, 1)
        for start in range(0, p, width):  # a few columns at a time, to keep the temporaries small
            columns = slice(start, start + width)
            part = replace(self.rows, x=np.ascontiguousarray(self.rows.x[:, columns]))
            slots = part.slots(risks)
            influence[:, columns] = part.score_residuals(risks, slots)
            influence[:, columns] += self._through_censoring(part.x, risks, slots)
        return influence

    def _through_censoring(self, x: Matrix, risks: Risks, slots: Slots) -> Matrix:
        sets = self.sets
        pull = sets.carried_at_censorings(risks.risk, x) * sets.remaining_at_censorings(slots.hazard.step)[:, None]
        pull -= sets.carried_at_censorings(risks.risk)[:, None] * sets.remaining_at_censorings(slots.drift())
        return sets.censoring.integral(pull)

    def baseline(self, beta: Vector, inverse_information: Matrix) -> Baseline:
        risks, slots = self.rows.state(beta)
        bounds, paths = self.sets.grid.bounds, self._paths(risks, slots)
        totals = self.units.totals(self.influence(beta) @ inverse_information)
        return Baseline(
            running_sum(slots.hazard.step.copy(), bounds),
            running_sum(slots.drift(), bounds),
            paths.variance(self.units),
            paths.covariance(self.units, totals),
        )

    def _paths(self, risks: Risks, slots: Slots) -> Paths:
        """Each row's influence on the baseline hazard at fixed coefficients."""
        sets, censoring, grid = self.sets, self.sets.censoring, self.sets.grid
        risk, step = self.rows.unweighted(risks.risk), slots.hazard.step * slots.inverse
        carried, exposed = sets.carried_at_censorings(risks.risk), running_sum(step.copy(), grid.bounds)
        ahead = sets.remaining_at_censorings(step)
        through = censoring.integral(carried)
        own = sets.event * lookup(slots.inverse, sets.exits.codes) - risk * sets.accumulate(step)
        basis, opening = [np.ones(len(grid)), -exposed], [np.zeros(len(risk)), risk]
        closing = [own + censoring.integral(carried * ahead), np.zeros(len(risk))]
        rate = carried * censoring.hazard / censoring.n_risk
        sums = running_sum(np.column_stack([rate, rate * ahead]), censoring.risk.grid.bounds)
        for group in range(censoring.n_groups):
            member = censoring.members(group)
            beyond = sets.remaining(step, group) - sets.uncensored[group] * step
            so_far = lookup(sums, censoring.latest(grid.time, censoring.cells_of(grid, group)))
            basis += [beyond, so_far[:, 0] * beyond - so_far[:, 1]]
            opening += [np.zeros(len(risk)), member]
            closing += [member * (risk * sets.carry - through), np.zeros(len(risk))]
        # The rows of a stratum with no events have no curve to move; they are parked in a slot with no influence.
        strata = np.zeros(len(risk), dtype=np.intp) if sets.strata is None else sets.strata
        live = (np.diff(grid.bounds) > 0)[strata]
        first, last = sets.opening * live, np.maximum(sets.leave - 1, sets.opening) * live
        before, after = (np.column_stack(z) * live[:, None] for z in (opening, closing))
        return Paths(grid, np.column_stack(basis), first, before, last, after)
