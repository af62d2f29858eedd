"""Harrell's concordance and its infinitesimal jackknife variance in n log n (docs/methods/core.md, "Concordance")."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survform.core.arrays import Array, Index, Mask, Vector, bin_sums, gather, index_type, stable_order
from survform.core.risk.sets import RiskSets
from survform.core.risk.times import sort_with_order
from survform.core.sums.groups import Groups
from survform.core.sums.inversions import inversions
from survform.core.sums.running import running_sum


@dataclass(frozen=True)
class Concordance:
    """The share of comparable pairs in which the row with the higher risk fails first; a tie in risk counts half."""

    estimate: float
    std_error: float
    concordant: float
    discordant: float
    tied: float


class _Items(NamedTuple):
    """Each exit, and each late entry with its weight negated, in order of rank and time.

    An event's time is odd, and comes before the even one of its slot's survivors. Strata rank apart, so form no pairs.
    """

    row: Index
    new_rank: Mask  # whether its score or its stratum differs from the last item's
    time: Index
    outliving: Array  # its weight as the one of a pair that lives longer
    failing: Array  # and as the one that fails, which is 0 without an event


def concordance(
    risk: RiskSets, score: Vector, weights: Vector | None, cluster: Index | None, time_weights: Vector | None = None
) -> Concordance:
    """Concordance of a risk score. A pair is an event and another row of its risk set that does not fail then.

    A pair counts with the product of its rows' weights and of the (K,) `time_weights` at the slot of its event.
    """
    found, _ = concordance_and_influence(risk, score, weights, cluster, time_weights)
    return found


def concordance_and_influence(
    risk: RiskSets, score: Vector, weights: Vector | None, cluster: Index | None, time_weights: Vector | None
) -> tuple[Concordance, Vector]:
    """The concordance, and the influence on it of each cluster or, without clusters, of each row."""
    outliving, failing = _pair_weights(risk, weights, time_weights)
    row_concordant, row_tied = _concordant_and_tied(risk, score, outliving, failing)
    row_pairs = _comparable(risk, outliving, failing)
    pairs = float(row_pairs.sum()) / 2  # each pair is counted from both of its rows
    if pairs <= 0:
        return Concordance(estimate=np.nan, std_error=np.nan, concordant=0.0, discordant=0.0, tied=0.0), np.empty(0)
    concordant = float(row_concordant.sum()) / 2
    tied = float(row_tied.sum()) / 2
    estimate = (concordant + tied / 2) / pairs
    influence = (row_concordant + row_tied / 2 - estimate * row_pairs) / pairs
    if cluster is not None:
        influence = bin_sums(cluster, influence)
    found = Concordance(
        estimate=estimate,
        std_error=float(np.sqrt(influence @ influence)),
        concordant=concordant,
        discordant=pairs - concordant - tied,
        tied=tied,
    )
    return found, influence


def _pair_weights(risk: RiskSets, weights: Vector | None, time_weights: Vector | None) -> tuple[Array, Array]:
    """Each row's weight as the one of a pair that lives longer, and as the one that fails."""
    if weights is None and time_weights is None:
        return np.ones(len(risk), dtype=np.int8), risk.event.astype(np.int8)
    outliving = np.ones(len(risk)) if weights is None else weights
    failing = outliving * risk.event
    if time_weights is not None:
        failing[risk.event] *= time_weights[risk.leave[risk.event] - 1]
    return outliving, failing


def _comparable(risk: RiskSets, outliving: Array, failing: Array) -> Vector:
    """For each row, the weight of the pairs that it is in."""
    survivors = replace(risk, leave=risk.leave - risk.event)
    pairs = outliving * survivors.accumulate(risk.events(failing))
    n_outliving = np.append(0, survivors.at_risk(outliving.astype(float)))
    del survivors
    pairs += failing * n_outliving[risk.leave]
    return pairs


def _concordant_and_tied(risk: RiskSets, score: Vector, outliving: Array, failing: Array) -> tuple[Vector, Vector]:
    """For each row, the weight of its concordant pairs, and of its pairs of equal score."""
    items = _items(risk, score, outliving, failing)

    # In order of score, a pair is concordant if the earlier item has the later time.
    found = inversions(items.time, items.outliving, items.failing)
    by_row = Groups(items.row, len(risk))
    concordant = by_row.total(found)
    if items.new_rank.all():
        return concordant, np.zeros(len(risk))
    return concordant, by_row.total(_ties(items))


def _items(risk: RiskSets, score: Vector, outliving: Array, failing: Array) -> _Items:
    narrow = index_type(2 * max(len(risk), len(risk.grid)))
    row: Index = np.arange(len(risk), dtype=narrow)
    time = risk.leave.astype(narrow)
    time *= 2
    time -= risk.event
    if risk.enter is not None:
        late = row[risk.enter > risk.opening]
        row = np.concatenate([row, late])
        score = np.concatenate([score, score[late]])
        time = np.concatenate([time, 2 * risk.enter[late].astype(narrow)])
        outliving = np.concatenate([outliving, -outliving[late]])
        failing = np.concatenate([failing, np.zeros_like(failing[late])])
    order, new_rank = _by_score(score, None if risk.strata is None else risk.strata[row])
    if not new_rank.all():
        order = _ties_by_time(order, new_rank, time)
    return _Items(
        row=order.astype(narrow) if risk.enter is None else gather(row, order),
        new_rank=new_rank,
        time=gather(time, order),
        outliving=gather(outliving, order),
        failing=gather(failing, order),
    )


def _by_score(score: Vector, strata: Index | None) -> tuple[Index, Mask]:
    """The order by stratum and score, and where in it either one changes."""
    order, ordered = sort_with_order(score)
    new_rank = np.ones(len(score), dtype=bool)
    if strata is None:
        new_rank[1:] = ordered[1:] != ordered[:-1]
        return order, new_rank
    by_stratum = stable_order(gather(strata, order))
    order = gather(order, by_stratum)
    ordered = gather(ordered, by_stratum)
    strata = gather(strata, order)
    new_rank[1:] = (ordered[1:] != ordered[:-1]) | (strata[1:] != strata[:-1])
    return order, new_rank


def _ties_by_time(order: Index, new_rank: Mask, time: Index) -> Index:
    """The order, with the items of each rank put in order of time."""
    rank: Index = np.cumsum(new_rank, dtype=np.intp)
    by_time = stable_order(gather(time, order))
    return gather(order, gather(by_time, stable_order(gather(rank, by_time))))


def _ties(items: _Items) -> Vector:
    """For each item, the weight of its pairs with items of the same rank."""
    new_run = items.new_rank | (np.diff(items.time, prepend=-1) != 0)  # a run is of one rank and one time
    run = np.cumsum(new_run) - 1
    rank_bounds = np.append(np.flatnonzero(items.new_rank[new_run]), run[-1] + 1)
    run_failing = bin_sums(run, items.failing)
    run_outliving = bin_sums(run, items.outliving)
    failing_before = running_sum(run_failing.copy(), rank_bounds) - run_failing
    outliving_after = running_sum(run_outliving.copy(), rank_bounds, reverse=True) - run_outliving
    return items.failing * outliving_after[run] + items.outliving * failing_before[run]
