"""A level whose one subject fails first: the first Newton step is as large as the number at risk."""

import numpy as np
import pandas as pd
import pytest

import survform as sf
from tests.support import close


def first_to_fail(n, level="rare"):
    rng = np.random.default_rng(n)
    group = [level, *rng.choice(["b", "c"], n - 1)]
    row = np.arange(n)
    return pd.DataFrame({"t": row + 1.0, "first": (row == 0) * 1, "x": rng.normal(size=n), "g": group, "ward": row % 7})


FITS = {
    "coxph": lambda data: sf.coxph("Surv(t) ~ first", data),
    "phreg": lambda data: sf.phreg("Surv(t) ~ first", data),
    "clogit": lambda data: sf.clogit("first ~ exposed + strata(one)", data.assign(exposed=data["first"], one=1)),
    "finegray": lambda data: sf.finegray(
        "Surv(t, why) ~ first", data.assign(why=pd.Categorical(1 + (data.ward == 4), [0, 1, 2])), cause=1
    ),
}


@pytest.mark.parametrize("n", [45, 58, 59, 1000])
@pytest.mark.parametrize("name", FITS)
def test_the_estimate_is_reported_as_infinite(name, n):
    with pytest.warns(sf.ConvergenceWarning, match="runs to infinity"):
        assert not FITS[name](first_to_fail(n)).converged


@pytest.mark.parametrize("n", [44, 65, 110, 1000])
@pytest.mark.parametrize("frailty", ["", " + frailty(ward, theta=0.3)"])
def test_the_other_estimates_are_those_without_the_subject(frailty, n):
    data = first_to_fail(n)
    formula = "Surv(t) ~ x + g" + frailty
    with pytest.warns(sf.ConvergenceWarning, match="for 'grare' runs"):
        fit = sf.coxph(formula, data)
    limit = sf.coxph(formula, data[1:])
    close([fit.params[:2], fit.bse[:2]], [limit.params, limit.bse], atol=1e-6)


def test_a_rare_reference_level_makes_every_other_level_infinite():
    with pytest.warns(sf.ConvergenceWarning, match="for 'gb' and 'gc' runs"):
        sf.coxph("Surv(t) ~ x + g", first_to_fail(45, level="a"))


@pytest.mark.parametrize("init", [45, 58, 100])
def test_a_start_on_the_plateau_is_no_maximum(init):
    with pytest.warns(sf.ConvergenceWarning, match="for 'first' runs"):
        sf.coxph("Surv(t) ~ first", first_to_fail(45), init=init)


def test_a_finite_maximum_is_found_from_the_plateau():
    data = first_to_fail(200).assign(second=lambda d: (d.t == 2) * 1)
    close(sf.coxph("Surv(t) ~ second", data, init=36).params, [np.log(199 * 198) / 2])


def test_firth_gives_the_estimate_of_half_an_event_more_on_each_side():
    close(sf.coxph("Surv(t) ~ first", first_to_fail(45), firth=True).params, [np.log(3 * 44)])


def test_a_column_that_is_barely_estimable_is_not_called_infinite():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 500))
    data = {"t": rng.exponential(np.exp(-3 * noise)), "x": x, "twin": x + 2.5e-6 * noise}
    assert sf.coxph("Surv(t) ~ x + twin", data).converged
