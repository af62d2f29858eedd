"""Each path for large data gives the plain path's answer, in any order of rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survform as sf
from survform.core.arrays import renumber, stable_order
from survform.core.centre import typical_row
from survform.core.products import gram
from survform.core.risk.sets import Grid
from survform.core.risk.times import distinct
from survform.core.sums.groups import Groups
from survform.core.sums.lookups import Lookup, Lookups
from survform.core.sums.running import running_sum
from tests.support import close, cohort, seeds

whole_numbers = st.lists(st.integers(-5, 30).map(float), min_size=1, max_size=40)
strays = st.lists(st.floats(allow_nan=False) | st.sampled_from([-5.5, 30.5, 3 + 1e-15, 3 + 2e-15]), max_size=3)


@given(whole_numbers, strays, seeds)
def test_distinct(fast_paths, whole, others, seed):
    given_order = np.array(whole + others)
    for x in (given_order, np.random.default_rng(seed).permutation(given_order)):
        with fast_paths():
            values, codes = distinct(x)
        assert np.array_equal(values, np.unique(x))
        assert np.array_equal(values[codes], x)


@given(seeds, st.sampled_from([1, 9, 5000, 2**62]))
def test_sorting_and_renumbering(fast_paths, seed, size):
    rng = np.random.default_rng(seed)
    keys = rng.choice(rng.integers(0, size, 20), 50)
    with fast_paths():
        order = stable_order(keys)
        kept, codes = renumber(keys, size)
    assert np.array_equal(order, np.argsort(keys, kind="stable"))
    assert np.array_equal(kept, np.unique(keys))
    assert np.array_equal(kept[codes], keys)


@given(seeds, st.sampled_from([(), (1,), (2,), (3,), (2, 3)]), st.integers(0, 20), st.booleans())
def test_running_sums(fast_paths, seed, shape, cuts, reverse):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(50, *shape))
    bounds = np.sort([0, *rng.integers(0, 51, cuts), 50])
    step = -1 if reverse else 1
    want = [np.cumsum(part[::step], axis=0)[::step] for part in np.split(values, bounds[1:-1])]
    with fast_paths():
        close(running_sum(values, bounds, reverse=reverse), np.concatenate(want))


@pytest.mark.parametrize("reverse", [False, True])
def test_an_infinite_value_leaves_the_running_sums_before_it_alone(fast_paths, reverse):
    values = np.ones((20, 2))
    values[10, 0] = np.inf
    step = -1 if reverse else 1
    want = np.cumsum(values[::step], axis=0)[::step]
    with fast_paths():
        close(running_sum(values, np.array([0, 20]), reverse=reverse), want)


@given(seeds, st.integers(1, 40), st.sampled_from([0, 0.3, 0.9, 1]), st.booleans())
def test_sums_by_group(fast_paths, seed, size, share_left_out, in_order):
    rng = np.random.default_rng(seed)
    codes = rng.integers(0, size, 70)
    codes = np.where(rng.uniform(size=70) < share_left_out, -1, np.sort(codes) if in_order else codes)
    x = rng.normal(size=(70, 3))
    weights = rng.uniform(size=70)
    member = codes == np.arange(size)[:, None]
    index = rng.integers(-1, 5, 70)
    added = np.ones((size, 3))
    with fast_paths():
        groups = Groups(codes, size)
        close(groups.total(weights), member @ weights)
        close(groups.moments(weights, x), (member * weights) @ x)
        close(gram(x, weights), (x.T * weights) @ x)
        groups.add_sums(Lookups(Lookup(x), Lookup(x[:5], index, weights)), added)
        close(groups.total(weights), member @ weights)  # now by the runs that the matrices were summed in
        close(groups.total(), member.sum(axis=1))
    close(added, 1 + member @ (x + np.where(index[:, None] < 0, 0, weights[:, None] * x[index])))
    close(groups.moments(weights, x), (member * weights) @ x)


@given(seeds)
def test_locating_times(fast_paths, seed):
    rng = np.random.default_rng(seed)
    grid = Grid(np.array([1, 2.5, 7, 2, 7, 9]), np.array([0, 3, 6]))
    times = np.append(rng.integers(0, 11, 40), [2.5, np.inf])
    strata = rng.integers(0, 2, 42)
    want = grid.locate(times, strata)
    with fast_paths():
        assert np.array_equal(grid.locate(times, strata), want)


def test_the_centre_is_not_misled_by_the_rows_that_are_sampled():
    x = np.random.default_rng(0).normal(size=(400_000, 2)) + np.array([1e9, 0])
    x[::400] = [0, 1e9]
    close(typical_row(x), [1e9, 0], rtol=1e-8)


def cox(data):
    fit = sf.coxph("Surv(entry, time, event) ~ x + z + year + strata(g)", data, weights="w", cluster="unit")
    return [fit.params, fit.bse, fit.residuals("dfbeta").sort_index(), fit.basehaz().cumhaz, sf.cox_zph(fit).table]


def matched_sets(data):
    data = data.assign(set=data.index // 6, entry=data.entry // 3, time=data.time // 4 + 1 + data.entry // 3)
    fits = [
        sf.coxph(f"{response} ~ x + z + strata(set)", data, ties="exact")
        for response in ("Surv(time, event)", "Surv(entry, time, event)")
    ]
    fits.append(sf.coxph("Surv(once, event * z) ~ x + strata(set)", data.assign(once=1), ties="exact"))
    return [[*fit.params, *fit.bse, fit.llf, fit.llnull] for fit in fits]


def concordance(data):
    fits = [
        sf.coxph(formula, data) for formula in ("Surv(time, event) ~ x", "Surv(entry, time, event) ~ z + strata(g)")
    ]
    return [[fit.concordance.estimate, fit.concordance.std_error] for fit in fits]


def survfit(data):
    plain = sf.survfit("Surv(time, event) ~ z", data)
    robust = sf.survfit("Surv(entry, time, event) ~ z", data, weights="w", cluster="unit")
    return [curves.table[["time", "n_risk", "survival", "std_error"]] for curves in (plain, robust)]


def survdiff(data):
    formulas = ("Surv(time, event) ~ g", "Surv(entry, time, event) ~ g + strata(z)")
    return [sf.survdiff(formula, data, rho=1).statistic for formula in formulas]


def cuminc(data):
    return [sf.cuminc("Surv(time, cause) ~ z", data).table.select_dtypes("number")]


def finegray(data):
    fit = sf.finegray("Surv(time, cause) ~ x + z", data, cause=1)
    return [fit.params, fit.bse]


def survreg(data):
    fit = sf.survreg("Surv(time, event) ~ x + g", data, weights="w", cluster="unit")
    return [fit.params, fit.bse, fit.residuals("deviance").sort_index()]


TIMES = {
    "whole": lambda data: data.time,
    "whole but the last": lambda data: np.append(data.time[:-1], data.time.max() + 0.5),
    "tenths": lambda data: np.where(data.z == 1, data.time * 1.1, data.time + data.time / 10),
    "untied": lambda data: data.time + data.index / 100,
}


@pytest.mark.filterwarnings("ignore:the curve of .* falls to 0")
@pytest.mark.parametrize("analysis", [cox, matched_sets, concordance, survfit, survdiff, cuminc, finegray, survreg])
@pytest.mark.parametrize("times", TIMES)
@settings(max_examples=2)
@given(seed=seeds)
def test_analyses(fast_paths, analysis, times, seed):
    data = cohort(seed).assign(
        time=TIMES[times],
        cause=lambda d: d.event * (1 + (d.index % 3 == 0)),
        year=lambda d: 2000 + d.index % 7,
    )
    plain = analysis(data)
    for rows in (data, data.sample(frac=1, random_state=seed)):
        with fast_paths():
            fast = analysis(rows)
        for got, want in zip(fast, plain, strict=True):
            close(got, want, rtol=1e-7)
