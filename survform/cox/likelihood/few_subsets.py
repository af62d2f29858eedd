"""The conditional logistic likelihood of small risk sets, such as matched sets, by listing their subsets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy import special

from survform.core.arrays import Index, Mask, Matrix, Vector, stable_order
from survform.core.newton import Evaluation
from survform.core.risk.sets import RiskSets

_MOST_SUBSETS = 60  # of a risk set
_BATCH = 1 << 14  # subsets that one thread takes at once


def has_few_subsets(n_risk: Vector, n_event: Vector) -> Mask:
    """Which slots have few ways of choosing their events from their risk set."""
    return special.binom(n_risk, n_event) <= _MOST_SUBSETS


@dataclass(frozen=True)
class LikeSets:
    """Risk sets of one size with d events each. `members` is (size, sets), with the events first."""

    members: Index
    d: int

    def terms(self, x: Matrix, eta: Vector) -> Evaluation:
        """Their share of the likelihood. The axes run over any columns, the members or subsets, and the sets."""
        p = x.shape[1]
        swaps = _swaps(len(self.members), self.d)
        log_odds = swaps @ eta[self.members]  # against the subset that failed
        top = log_odds.max(axis=0)
        chance = np.exp(log_odds - top)
        total = chance.sum(axis=0)
        chance /= total

        own_x = x.take(self.members, axis=0).transpose(2, 0, 1).copy()
        difference = swaps @ own_x
        weighted = difference * chance
        mean = weighted.sum(axis=1)
        second_moments = np.dot(weighted.reshape(p, chance.size), difference.reshape(p, chance.size).T)
        return Evaluation(
            loglik=-float(np.sum(top + np.log(total))),
            score=-mean.sum(axis=1),
            information=second_moments - mean @ mean.T,
            size=second_moments.diagonal() + np.square(own_x[:, 0]).sum(axis=1),
        )


@cache
def _swaps(size: int, d: int) -> Matrix:
    """(subsets, size) how each subset of d members differs from the first d: 1 for one put in, -1 for one left out."""
    chosen = np.array([np.isin(range(size), subset) for subset in combinations(range(size), d)], dtype=float)
    return chosen - chosen[0]


def like_sets(risk: RiskSets, slots: Index) -> list[LikeSets]:
    """The risk sets of the sorted slots, in batches."""
    if not len(slots):
        return []
    members, position = risk.members(slots)
    fails = risk.event[members] & (risk.leave[members] - 1 == slots[position])
    members = members[stable_order(2 * position + ~fails)]
    sizes = np.bincount(position)
    n_events = np.bincount(position[fails])
    starts = np.cumsum(sizes) - sizes
    kinds = sizes * (n_events.max() + 1) + n_events
    batches = []
    for kind in np.flatnonzero(np.bincount(kinds)):
        alike = np.flatnonzero(kinds == kind)
        size = int(sizes[alike[0]])
        d = int(n_events[alike[0]])
        per_batch = max(_BATCH // len(_swaps(size, d)), 1)
        for first in range(0, len(alike), per_batch):
            positions = starts[alike[first : first + per_batch]] + np.arange(size)[:, None]
            batches.append(LikeSets(members[positions], d))
    return batches
