"""Changes to the data that must not change the fit, and data that strains the arithmetic."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import special

import survform as sf
from tests.support import close, cohort, seeds

FORMULA = "Surv(entry, time, event) ~ x + z + strata(g)"


def same_fit(a, b):
    close([*a.params, *a.bse, a.llf], [*b.params, *b.bse, b.llf])


@given(seeds)
def test_row_order(seed):
    data = cohort(seed)
    fit, shuffled = (
        sf.coxph(FORMULA, d, weights="w", cluster="unit") for d in (data, data.sample(frac=1, random_state=1))
    )
    same_fit(fit, shuffled)
    close(fit.residuals("dfbeta"), shuffled.residuals("dfbeta").sort_index())
    close(fit.concordance.std_error, shuffled.concordance.std_error)


@given(seeds)
def test_units(seed):
    data = cohort(seed)
    fit = sf.coxph(FORMULA, data)
    other = sf.coxph(FORMULA, data.assign(entry=data.entry / 365.25, time=data.time / 365.25, x=data.x * 1e6 + 1e9))
    close([*(other.params * [1e6, 1]), other.llf], [*fit.params, fit.llf])


@given(seeds)
def test_weights_are_repeated_rows(seed):
    data = cohort(seed)
    weighted, repeated = sf.stcox(FORMULA, data, weights="w"), sf.stcox(FORMULA, data.loc[data.index.repeat(data.w)])
    same_fit(weighted, repeated)
    close(weighted.basehaz(method="breslow").iloc[:, 1:], repeated.basehaz(method="breslow").iloc[:, 1:])
    close(weighted.basehaz().survival, repeated.basehaz().survival)
    close(weighted.concordance.estimate, repeated.concordance.estimate)


@given(seeds)
def test_split_follow_up(seed):
    data = cohort(seed).reset_index(names="who")
    middle = (data.entry + data.time) / 2
    split = pd.concat([data.assign(time=middle, event=0), data.assign(entry=middle)])
    whole, parts = (sf.coxph(FORMULA, d, cluster="who") for d in (data, split))
    same_fit(whole, parts)
    close(whole.residuals("martingale"), parts.residuals("martingale").groupby(level=0).sum())
    close(whole.concordance.std_error, parts.concordance.std_error)


def direct_loglik(data, beta):
    eta = data.x.to_numpy() * beta
    at_risk = (data.entry.to_numpy() < data.time.to_numpy()[:, None]) & (
        data.time.to_numpy() >= data.time.to_numpy()[:, None]
    )
    return (eta - special.logsumexp(np.where(at_risk, eta, -np.inf), axis=1))[data.event == 1].sum()


@pytest.mark.parametrize("size", [100, 5000])
@pytest.mark.parametrize("entry", [0, 3])
def test_an_outlier_that_fails_at_once_changes_nothing(size, entry):
    data = cohort(5, 200)
    outliers = pd.DataFrame({"entry": entry, "time": entry + np.array([0.2, 0.4]), "event": 1, "x": [2 * size, size]})
    both = pd.concat([data, outliers], ignore_index=True)
    plain, fit = (sf.stcox("Surv(entry, time, event) ~ x", d) for d in (data, both))
    same_fit(plain, fit)
    close(fit.llf, direct_loglik(both, fit.params["x"]), 1e-10)
    close(fit.residuals("martingale")[:200], plain.residuals("martingale"))
    close(fit.basehaz(method="breslow").cumhaz.iloc[-1], plain.basehaz(method="breslow").cumhaz.iloc[-1])


def test_strata_far_apart():
    data = cohort(6)
    same_fit(sf.coxph(FORMULA, data), sf.coxph(FORMULA, data.assign(x=data.x + 3000 * (data.g == "a"))))


def test_many_blocks_on_any_number_of_threads(monkeypatch):
    data = cohort(7, 80_000)
    fits = []
    for threads in (1, 3):
        monkeypatch.setattr("survform.core.blocks.thread_count", lambda threads=threads: threads)
        fits.append(sf.coxph(FORMULA, data, cluster="unit"))
    assert str(fits[0].summary()) == str(fits[1].summary())
    close(fits[0].params, fits[1].params, 1e-13, 0)
    close(fits[0].params, [0.4, -0.3], atol=0.1)
