import pickle

import numpy as np
import pandas as pd
import pytest

import survform as sf
from tests.support import close, cohort

DATA = cohort(0, 100)
FORMULA = "Surv(time, event) ~ x + g"


def test_separation_is_reported_and_the_tests_stand():
    with pytest.warns(sf.ConvergenceWarning, match="'dose'"):
        fit = sf.coxph("Surv(t) ~ dose", {"t": range(1, 7), "dose": [1, 1, 1, 0, 0, 0]})
    assert not fit.converged
    close(fit.tests.statistic["lr"], 2 * np.log(20))
    assert "did not converge" in str(fit.summary())


@pytest.mark.parametrize("entry", [sf.coxph, sf.phreg])
def test_only_the_infinite_estimate_is_named(entry):
    data = cohort(1, 20_000).assign(rare=lambda d: ((d.event == 0) & (d.index < 40)) * 1)
    with pytest.warns(sf.ConvergenceWarning, match="for 'rare' runs"):
        entry("Surv(time, event) ~ x + rare + z", data)


def test_a_perfect_continuous_predictor_warns():
    with pytest.warns(sf.ConvergenceWarning, match="'x'"):
        sf.coxph("Surv(t) ~ x", {"t": np.arange(1, 200), "x": -np.arange(1, 200)}).summary()


def test_too_few_iterations_warn():
    with pytest.warns(sf.ConvergenceWarning, match="max_iter"):
        assert len(sf.coxph(FORMULA, DATA, max_iter=1).llf_history) == 2


def test_a_bad_start_is_halved_back():
    fit = sf.coxph(FORMULA, DATA, init={"x": 8})
    close(fit.params, sf.coxph(FORMULA, DATA).params)
    assert (np.diff(fit.llf_history) > -1e-9).all()


def test_aliased_columns_are_nan_and_the_rest_is_fitted():
    with pytest.warns(sf.DataWarning, match="'I\\(2 \\* x\\)' and 'z'"):
        fit = sf.coxph("Surv(time, event) ~ x + I(2 * x) + z + strata(z)", DATA)
    plain = sf.coxph("Surv(time, event) ~ x + strata(z)", DATA)
    close(fit.params, [plain.params["x"], np.nan, np.nan])
    close(fit.predict(DATA), plain.predict(DATA))
    close(fit.tests, plain.tests)
    for style in ("r", "stata", "sas"):
        assert "I(2 * x)" in str(fit.summary(style))


@pytest.mark.parametrize("ties", ["efron", "discrete", "marginal"])
def test_no_covariates(ties):
    fit = sf.coxph("Surv(time, event) ~ 1", DATA, ties=ties)
    close(fit.llf, sf.coxph(FORMULA, DATA, ties=ties).llnull)
    close(fit.residuals("martingale").sum(), 0)
    assert fit.survfit().table.survival.is_monotonic_decreasing
    assert all(str(fit.summary(style)) for style in ("r", "stata", "stata-classic", "sas"))


@pytest.mark.filterwarnings("ignore:the weights are fractional")
def test_when_the_variance_is_robust():
    def robust(**options):
        return "robust_score" in sf.coxph(FORMULA, DATA, **options).tests.index

    assert robust(cluster="unit") and robust(weights="w / 2") and robust(robust=True)
    with pytest.warns(sf.DataWarning, match="overlap in time"):
        assert robust(id="unit")
    assert not (robust(weights="w") or robust(id=np.arange(100)) or robust(cluster="unit", robust=False))


def test_stata_scales_a_clustered_variance():
    plain, stata = (sf.coxph(FORMULA, DATA, cluster="unit", ties="breslow", dialect=d) for d in ("r", "stata"))
    close(stata.cov_params(), plain.cov_params() * 34 / 33)


def test_curves_in_every_stratum_and_for_missing_values():
    fit = sf.coxph("Surv(time, event) ~ x + strata(z)", DATA)
    table = fit.survfit(pd.DataFrame({"x": [0, np.nan]}, index=["a", "b"])).at([3])
    assert list(table.group) == ["a, z=0", "a, z=1", "b, z=0", "b, z=1"]
    close(table.survival[:2], fit.basehaz().query("time == 3").survival)
    assert table.survival[2:].isna().all()


def test_product_limit_curve_without_covariates_is_kaplan_meier():
    fit = sf.stcox("Surv(t, e) ~ 1", {"t": [1, 1, 2, 3, 4], "e": [1, 1, 0, 1, 1]})
    close(fit.basehaz().survival, [0.6, 0.3, 0])


def test_curves_that_cannot_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr("survform.memory.memory_size", lambda: 10**8)
    with pytest.raises(MemoryError, match="GB.*\n.*fewer rows"):
        sf.coxph(FORMULA, DATA).survfit(DATA.sample(100_000, replace=True, random_state=0)).tidy()


@pytest.mark.filterwarnings("ignore:the weights are fractional")
def test_a_result_is_immutable_and_outlives_its_data():
    data = DATA.copy()
    fit = sf.coxph(FORMULA, data, weights="x^2")
    before = sf.coxph(FORMULA, DATA, weights="x^2")
    data.loc[:, ["x", "time"]] = 0.0
    params = fit.params
    params.iloc[0] = 9
    with pytest.raises(AttributeError):
        fit.llf = 0
    close(
        [*fit.params, *fit.predict(), *fit.basehaz().time], [*before.params, *before.predict(), *before.basehaz().time]
    )


def test_pickling_with_a_lambda():
    fit = pickle.loads(pickle.dumps(sf.coxph("Surv(time, event) ~ f(x)", DATA, env={"f": lambda x: 2 * x})))
    close(fit.residuals(), sf.coxph("Surv(time, event) ~ x", DATA).residuals())
    with pytest.raises(ValueError, match="def at the top level"):
        fit.predict(DATA)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ties": "efrom"}, "Did you mean 'efron'"),
        ({"init": [1]}, "one for each"),
        ({"init": {"y": 1}}, "'y'"),
        ({"max_iter": -1}, "max_iter"),
        ({"dialect": "spss"}, "'stata'"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        sf.coxph(FORMULA, DATA, **options)


def test_a_robust_variance_from_a_few_subjects_warns():
    with pytest.warns(sf.DataWarning, match="2 clusters for 1 parameter,"):
        sf.coxph("Surv(time, event) ~ x", DATA, cluster="z")


def test_text_is_not_a_yes_or_no():
    fit = sf.coxph(FORMULA, DATA)
    actions = [
        lambda: sf.coxph(FORMULA, DATA, robust="False"),
        lambda: sf.coxph(FORMULA, DATA, firth="no"),
        lambda: fit.predict(centered="False"),
        lambda: fit.basehaz(centered="False"),
        lambda: fit.tidy(exponentiate="False"),
        lambda: fit.average_curves("z", standardize="False"),
        lambda: fit.summary("stata", hr="False"),
        lambda: sf.compare([fit], exponentiate="False"),
    ]
    for action in actions:
        with pytest.raises(ValueError, match="must be True or False"):
            action()


def test_no_iterations_keep_the_init_of_a_collinear_column():
    with pytest.warns(sf.DataWarning, match="collinear|stays in the linear predictor"):
        fit = sf.coxph("Surv(time, event) ~ x + I(2 * x)", DATA, init=[0.1, 0.2], max_iter=0)
    same = sf.coxph("Surv(time, event) ~ x", DATA, init=[0.5], max_iter=0)
    close([fit.llf, *fit.residuals(), *fit.predict()], [same.llf, *same.residuals(), *same.predict()])


def test_a_column_that_no_one_centre_suits_is_reported_before_its_error_loses_printed_digits():
    near = sf.coxph("Surv(time, event) ~ x:strata(g)", DATA)
    close(sf.coxph("Surv(time, event) ~ I(x + 10000):strata(g)", DATA).bse, near.bse)
    with pytest.warns(sf.DataWarning, match=r"strata\(g\)a.*last digits of the standard errors"):
        sf.coxph("Surv(time, event) ~ I(x + 100000):strata(g)", DATA)


def test_print_counts_the_subjects():
    fit = sf.coxph("Surv(start, stop, event) ~ age", sf.datasets.load("heart"), id="id")
    assert "n= 172, unique id= 103, number of events= 75" in str(fit)
