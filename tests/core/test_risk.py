"""Risk sets against a table of who is at risk when."""

import numpy as np
import pytest
from hypothesis import given

from survform.core.concordance import concordance
from survform.core.risk.sets import RiskSets
from survform.core.risk.times import distinct, rank_times
from survform.core.sums.inversions import inversions
from tests.support import COMPILED, close, cohort, lowered, seeds


def risk_sets(seed, n_strata, n=90):
    data = cohort(seed, n)
    strata, event = np.arange(n) % n_strata, data.event.to_numpy() == 1
    start, stop = data.entry.to_numpy(), data.time.to_numpy()
    risk = RiskSets.build(rank_times(stop, start), event, strata if n_strata > 1 else None)
    time = risk.grid.time[:, None]
    return data, risk, (start < time) & (time <= stop) & (risk.grid.stratum[:, None] == strata)


@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("n_strata", [1, 3, 40])
@given(seed=seeds)
def test_sums(careful, n_strata, seed):
    data, risk, table = risk_sets(seed, n_strata)
    weights, x = np.exp(data.x.to_numpy()), data[["x", "w"]].to_numpy()
    close(risk.at_risk(weights, careful=careful), table @ weights)
    close(risk.moments(weights, x, careful=careful), table * weights @ x)
    close(risk.accumulate(risk.grid.time, careful=careful), risk.grid.time @ table)
    rows, positions = risk.members(np.arange(len(table)))
    close([positions, rows], np.nonzero(table))


def test_a_grid_made_elsewhere():
    data, risk, _ = risk_sets(0, 3)
    again = RiskSets.on_grid(risk.grid, data.time.to_numpy(), risk.event, data.entry.to_numpy(), risk.strata)
    close([again.enter, again.leave], [risk.enter, risk.leave])


@pytest.mark.parametrize("scale", [1, 0.37, 1e9])
def test_distinct_values_by_counting_or_sorting(scale):
    x = np.random.default_rng(0).integers(-50, 3000, 5000) * float(scale)
    for ours, theirs in zip(distinct(x), np.unique(x, return_inverse=True)):
        close(ours, theirs, 0, 0)


@pytest.mark.parametrize("outlier", [1.0, 1e9, 1e300])
def test_distinct_values_that_a_rough_sort_cannot_tell_apart(outlier):
    x = np.random.default_rng(0).normal(size=30_000)
    x = np.concatenate([x, np.nextafter(x[:500], -9), x[:500], [outlier]])
    for ours, theirs in zip(distinct(x), np.unique(x, return_inverse=True)):
        close(ours, theirs, 0, 0)


@pytest.mark.parametrize("n_strata", [1, 30_000])
@pytest.mark.parametrize("tied", [False, True])
def test_sums_over_many_blocks(n_strata, tied):
    rng, n = np.random.default_rng(0), 150_000
    stop = np.ceil(50 * rng.uniform(size=n)) if tied else 50 * rng.uniform(size=n)
    strata, weights, x = rng.integers(0, n_strata, n), rng.uniform(size=n), rng.normal(size=(n, 4))
    risk = RiskSets.build(rank_times(stop, stop - 30 * rng.uniform(size=n)), rng.uniform(size=n) < 0.7, strata)
    close(risk.moments(weights, x), risk.moments(weights, x, careful=True))
    close(risk.at_risk(weights), risk.at_risk(weights, careful=True))
    close(risk.accumulate(x[: len(risk.grid)]), risk.accumulate(x[: len(risk.grid)], careful=True))


@pytest.mark.parametrize("weighted", ["not", "by row", "by row and time"])
@given(seed=seeds)
def test_concordance_counts_every_pair(fast_paths, weighted, seed):
    data, risk, table = risk_sets(seed, 2)
    score = data.x.round(1).to_numpy()
    weights = None if weighted == "not" else data.w.to_numpy(float)
    time_weights = np.linspace(2, 0.5, len(table)) if weighted == "by row and time" else None
    failing = risk.event & (risk.leave - 1 == np.arange(len(table))[:, None])
    pairs = (failing.T * (1.0 if time_weights is None else time_weights)) @ (table & ~failing)
    if weights is not None:
        pairs *= np.outer(weights, weights)
    signs = np.sign(score[:, None] - score)
    deviations = pairs * ((signs + 1) / 2 - np.average((signs + 1) / 2, weights=pairs))
    influence = (deviations.sum(axis=0) + deviations.sum(axis=1)) / pairs.sum()
    want = [*(pairs[signs == sign].sum() for sign in (1, -1, 0)), np.linalg.norm(influence)]

    plain = concordance(risk, score, weights, None, time_weights)
    with fast_paths():
        fast = concordance(risk, score, weights, None, time_weights)
    for found in (plain, fast):
        close([found.concordant, found.discordant, found.tied, found.std_error], want)


@pytest.mark.parametrize("length", [1, 100, 101, 6000])
def test_inversions_of_a_falling_sequence_do_not_overflow(length):
    ones = np.ones(length, dtype=np.int8)
    close(inversions(np.arange(length)[::-1], ones, -ones), np.full(length, 1 - length))
    with lowered(COMPILED):
        close(inversions(np.arange(length)[::-1], ones, -ones), np.full(length, 1 - length))
