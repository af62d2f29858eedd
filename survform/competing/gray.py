"""Gray's test that groups share one cumulative incidence (docs/methods/competing.md, "Gray's test")."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survform.competing.aalen_johansen import event_free, previous
from survform.core.arrays import Index, Mask, Matrix, Vector, gram, running_sum
from survform.core.inference import ratio
from survform.core.risk import RiskSets


def gray_scores(
    risk: RiskSets, of_cause: Mask, group: Index, weights: Vector | None, rho: float
) -> tuple[Vector, Matrix]:
    """Each group's score and their covariance, summed over strata. The events of `risk` are those of any cause."""
    grid, size = risk.grid, int(group.max()) + 1
    n_risk, own, other, free, free_before, incidence_before = np.empty((6, size, len(grid)))
    for g in range(size):
        member = group == g
        rows, part = risk.take(member), None if weights is None else weights[member]
        n_risk[g], own[g] = rows.at_risk(part), replace(rows, event=of_cause[member]).events(part)
        other[g] = rows.events(part) - own[g]
        free[g] = event_free(own[g] + other[g], n_risk[g], grid)
        free_before[g] = previous(free[g], grid, 1.0)
        incidence = running_sum(free_before[g] * ratio(own[g], n_risk[g], 0.0), grid.bounds)
        incidence_before[g] = previous(incidence, grid, 0.0)

    uncensored = ratio(n_risk, free_before, 0.0)  # how many would be in view had nobody failed
    total, events = uncensored.sum(axis=0), own.sum(axis=0)
    step = ratio(events, total, 0.0)
    spared = 1 - running_sum(step.copy(), grid.bounds)  # one less the pooled incidence
    spared_before = spared + step
    weight = np.maximum(spared_before, 1e-300) ** rho
    exposed = uncensored * (1 - incidence_before)
    score = (own - events * ratio(exposed, exposed.sum(axis=0), 0.0)) @ weight

    variance, share, hazard = np.zeros((size, size)), ratio(uncensored, total, 0.0).T, ratio(step, spared_before, 0.0)
    for g in range(size):
        direct = (np.eye(size)[g] - share) * (weight * uncensored[g])[:, None]
        later = direct * hazard[:, None]
        later = running_sum(later.copy(), grid.bounds, reverse=True) - later
        odds = ratio(spared, free[g], 0.0)
        untied = 1 - np.where(events > 1, ratio(events - 1, total * free_before[g] - 1, 0.0), 0.0)
        variance += gram(direct + (1 - odds)[:, None] * later, untied * ratio(step, uncensored[g], 0.0))
        untied = 1 - np.where(other[g] > 1, ratio(other[g] - 1, n_risk[g] - 1, 0.0), 0.0)
        variance += gram(later, odds**2 * untied * ratio(other[g], uncensored[g] ** 2, 0.0))
    return score, variance
