"""Closed forms, equivalences, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survform as sf
from survform.core import blocks
from survform.results.regression import model_of
from tests.parametric.cases import MODELS, options, simulate
from tests.support import close, has_lines, seeds

F = "Surv(time, event) ~ x + z"
SMALL = pd.DataFrame({"t": [5, 2, 3, 9, 6, 4, 1], "e": [1, 1, 1, 0, 1, 0, 1], "x": [0, 1, np.nan, 0, 1, 1, 1]})
VETERAN = sf.datasets.load("veteran")
models = st.sampled_from(list(MODELS))


def same(a, b):
    close(a.params, b.params, 1e-6, 1e-7)
    close(a.cov_params(), b.cov_params(), 1e-5, 1e-8)
    close([a.llf, a.llnull], [b.llf, b.llnull], 1e-9)


def test_exponential_rates_are_events_over_time():
    fit = sf.streg("Surv(t, e) ~ x", SMALL, dist="exp")
    close(fit.params, np.log([1 / 14, 3 / 13 * 14]))
    close(fit.cov_params(), [1, -1, -1, 1 + 1 / 3])
    close([fit.llf, fit.llnull], [np.log(1 / 14) + 3 * np.log(3 / 13) - 4, 4 * np.log(4 / 27) - 4])
    close(fit.llf_log_time - fit.llf, np.log(5 * 2 * 6))
    expected = np.array([14, 13]) * 4 / 27
    close(fit.tests.statistic["score"], np.sum(([1, 3] - expected) ** 2 / expected))
    close(fit.residuals("cox-snell"), [5 / 14, 6 / 13, 9 / 14, 18 / 13, 12 / 13, 3 / 13])
    assert (fit.nobs, fit.n_events, fit.n_dropped) == (6, 4, 1)


def test_the_two_metrics_are_one_fit():
    aft, ph = (sf.survreg("Surv(time, status) ~ karno + trt", VETERAN, metric=m) for m in ("aft", "ph"))
    jacobian = np.diag([*[-1 / aft.scale] * 3, -1])
    jacobian[:3, 3] = aft.params / aft.scale
    close(ph.params, -aft.params / aft.scale, 1e-9)
    close(ph.cov_params(), jacobian @ aft.cov_params() @ jacobian.T, 1e-8)
    close(ph.tests.loc[["lr", "score"]], aft.tests.loc[["lr", "score"]])
    close(ph.term_tests("score"), aft.term_tests("score"))
    close(ph.ancillary, aft.ancillary, 1e-8)
    close(ph.residuals("response"), aft.residuals("response"))
    close(ph.residuals("deviance"), -aft.residuals("deviance"))
    assert (aft.plot().get_xlabel()[:10], ph.plot().get_xlabel()[:12]) == ("Time ratio", "Hazard ratio")
    assert [line for line in str(aft.summary("stata")).splitlines() if "p |" in line] == [
        line for line in str(ph.summary("stata")).splitlines() if "p |" in line
    ]


@pytest.mark.parametrize("metric", ["aft", "ph"])
@pytest.mark.parametrize("scale", [None, 0.8])
def test_an_offset_is_on_the_scale_of_the_coefficients(metric, scale):
    plain = sf.survreg("Surv(time, status) ~ karno", VETERAN, metric=metric, scale=scale)
    moved = sf.survreg("Surv(time, status) ~ karno + offset(karno / 10 + 50)", VETERAN, metric=metric, scale=scale)
    close(moved.params, plain.params - [50, 0.1])
    close(moved.predict(VETERAN, "median"), plain.predict(kind="median"))


@settings(max_examples=12)
@given(models, seeds)
def test_weights_are_repeated_rows_in_any_order(key, seed):
    d = simulate(key, seed=seed)
    repeated = d.loc[d.index.repeat(d.w)].sample(frac=1, random_state=seed)
    same(sf.survreg(F, d, weights="w", **options(key)), sf.survreg(F, repeated, **options(key)))


@settings(max_examples=12)
@given(models, seeds)
def test_split_follow_up_changes_nothing(key, seed):
    d = simulate(key, seed=seed).assign(start=-50.0)
    split = pd.concat([d.assign(time=d.entry, event=False), d.assign(start=d.entry)])
    whole = sf.survreg(F, d, robust=True, **options(key))
    same(whole, sf.survreg("Surv(start, time, event) ~ x + z", split, id=split.index, robust=True, **options(key)))


@settings(max_examples=12)
@given(models, seeds, st.sampled_from([1e-9, 1e-3, 1e4, 1e12]))
def test_any_unit_of_time_and_any_origin_of_a_covariate(key, seed, unit):
    d = simulate(key, seed=seed)
    fit, moved = (sf.survreg(F, data, **options(key)) for data in (d, d.assign(time=d.time * unit, x=d.x + 1e6)))
    close(
        moved.llf_log_time if key[0] == "weibull" else moved.llf + fit.n_events * np.log(unit),
        fit.llf_log_time if key[0] == "weibull" else fit.llf,
        1e-8,
    )
    close(moved.tidy().statistic[1:], fit.tidy().statistic[1:], 1e-5)
    close(moved.predict(kind="median") / unit, fit.predict(kind="median"), 1e-6, 1e-7)


def test_a_start_from_a_sample_and_threads_change_nothing(monkeypatch):
    d = simulate(("weibull", "aft"), 60_000).assign(rare=lambda d: d.index % 20_000 == 7)
    fits = []
    for threads in (1, 3):
        monkeypatch.setattr(blocks, "thread_count", lambda threads=threads: threads)
        fits.append(sf.survreg(F, d))
    assert model_of(fits[0]).search.rough is not None and fits[0].cov_params().equals(fits[1].cov_params())
    assert sf.survreg(F + " + rare", d).converged
    monkeypatch.setattr("survform.parametric.estimate._SAMPLE_FROM", np.inf)
    same(fits[0], sf.survreg(F, d))


def test_stata_scales_the_sandwich():
    rats = sf.datasets.load("rats")
    r, stata = (f("Surv(time, status) ~ rx", rats, cluster="litter", metric="aft") for f in (sf.survreg, sf.streg))
    close(stata.cov_params(), r.cov_params() * 100 / 99)
    assert list(r.tests.index) == ["lr", "wald", "score", "robust_score"]


def test_term_tests_refit_without_the_term():
    large, small = (
        sf.survreg(f"Surv(time, status) ~ {x}", VETERAN, dist="gamma") for x in ("karno + celltype", "karno")
    )
    close(large.term_tests("lr").loc["celltype"], sf.anova(small, large).table.iloc[1, 2:])


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "gamma", "gengamma"])
def test_the_score_test_stays_near_the_likelihood_ratio_under_strong_effects(dist):
    tests = sf.survreg("Surv(time, status == 2) ~ age + log(bili) + albumin", sf.datasets.load("pbc"), dist=dist).tests
    assert 0.7 < tests.statistic["score"] / tests.statistic["lr"] < 1.5


def test_anova_between_distributions():
    fits = sf.rank_distributions("Surv(time, status) ~ karno", VETERAN).fits
    table = sf.anova(fits["exponential"], fits["weibull"], fits["gengamma"]).table
    close(table.df, [np.nan, 1, 1])
    close(table.statistic.iloc[2], 2 * (fits["gengamma"].llf_log_time - fits["weibull"].llf_log_time))
    wider = sf.survreg("Surv(time, status) ~ karno + celltype", VETERAN, dist="exp")
    for pair in (
        (fits["weibull"], fits["lognormal"]),
        (fits["loglogistic"], fits["gengamma"]),
        (wider, fits["weibull"]),
    ):
        with pytest.raises(sf.DataError, match="special case"):
            sf.anova(*pair)
    with pytest.raises(sf.DataError, match="background"):
        sf.anova(fits["weibull"], sf.survreg("Surv(time, status) ~ karno + trt", VETERAN, bhazard="age / 1e5"))


def test_gamma_means_what_the_dialect_means():
    fits = [f("Surv(time, status) ~ 1", VETERAN, dist="gamma") for f in (sf.survreg, sf.streg, sf.lifereg)]
    assert [list(fit.ancillary.index) for fit in fits] == [["shape"], ["scale", "kappa"], ["scale", "kappa"]]


def test_a_collinear_column_is_set_aside():
    d = simulate(("weibull", "aft"))
    with pytest.warns(sf.DataWarning, match="'I\\(2 \\* x\\)' and 'k' are each"):
        fit = sf.survreg("Surv(time, event) ~ x + I(2 * x) + k + z", d.assign(k=0.1))
    close(fit.params.dropna(), sf.survreg(F, d).params)
    close(fit.predict(kind="mean"), sf.survreg(F, d).predict(kind="mean"))
    assert fit.tests.df.tolist() == [2, 2, 2]


@pytest.mark.parametrize("key", MODELS, ids="-".join)
def test_a_group_with_no_events_is_named(key):
    d = simulate(key).assign(spared=lambda d: ~d.event & (d.g == 1))
    with pytest.warns(sf.ConvergenceWarning, match="for 'sparedTRUE' runs to infinity"):
        fit = sf.survreg("Surv(time, event) ~ x + spared", d, **options(key))
    has_lines(fit, "did not converge")


@pytest.mark.parametrize("key", [key for key in MODELS if MODELS[key][0]], ids="-".join)
def test_a_scale_that_collapses_is_reported(key):
    with pytest.warns(sf.ConvergenceWarning):
        fit = sf.survreg("Surv(t, e) ~ 1", {"t": [400, 650, 700, 900], "e": [0, 0, 0, 1]}, max_iter=40, **options(key))
    has_lines(fit.summary("sas"), "did not converge")


def test_a_peak_below_the_model_with_no_covariates_is_reported():
    """On its way to an infinite κ, that model passes the peak at which the search for this one ends."""
    data = {
        "time": [1883, 976, 2160, 380, 1654, 1602, 1553, 185, 2139, 1482, 182, 160],
        "event": [0, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1],
        "x": [-0.43, -0.51, 0.28, 1.01, 0.38, -0.29, -1.49, -0.78, -0.65, 1.15, -2.13, 0.54],
        "z": [1, 0, 1, 1, 1, 1, 0, 1, 0, 1, 0, 0],
    }
    with pytest.warns(sf.ConvergenceWarning, match="did not converge"):
        fit = sf.survreg("Surv(time, event) ~ x + z", data, dist="gengamma")
    assert fit.llf < fit.llnull


def test_intervals_that_all_overlap_have_no_finite_estimate():
    with pytest.warns(sf.ConvergenceWarning, match="scale"):
        assert not sf.survreg("Surv(a, b, type='interval2') ~ 1", {"a": [1, 2, 3], "b": [9, 8, np.nan]}).converged


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("Surv(t - 1, e) ~ x", {}, "'t - 1' is 0 in .*row"),
        ("Surv(t, 4 + 0 * t, type='interval2') ~ x", {}, "above the upper end"),
        ("Surv(t, e) ~ x", {"dist": "lognormal", "metric": "ph"}, "no 'ph' metric"),
        ("Surv(t, e) ~ x", {"dist": "gompertz", "metric": "aft"}, "no 'aft' metric"),
        ("Surv(t, e) ~ x", {"dist": "wiebull"}, "Did you mean 'weibull'"),
        ("Surv(t, e) ~ x", {"scale": -1}, "positive number"),
        ("Surv(t, e) ~ x", {"dist": "exp", "scale": 2}, "has scale 1"),
        ("Surv(t, e) ~ x", {"dist": "gompertz", "scale": 2}, "no scale"),
        ("Surv(t, e) ~ x", {"bhazard": "-t"}, "bhazard is negative"),
        ("Surv(t, e) ~ x", {"max_iter": 0}, "whole number"),
        ("Surv(t, e, type='left') ~ x", {"bhazard": "t"}, "time of each event"),
        ("Surv(t, e) ~ strata(x)", {"dist": "exp"}, "scale is fixed"),
        ("Surv(t, e) ~ 0", {}, "no coefficients"),
        ("Surv(t, e) ~ I(x * 1e200)", {}, "too large"),
        ("Surv(t, e) ~ offset(1e4 * t)", {"dist": "gompertz"}, "offset"),
    ],
)
def test_refusals(formula, more, message):
    with pytest.raises(ValueError, match=message):
        sf.survreg(formula, SMALL, **more)


def test_time_zero_follows_the_dialect():
    with pytest.warns(sf.DataWarning, match="is 0"):
        assert sf.streg("Surv(t - 1, e) ~ 1", SMALL).nobs == 6
    assert sf.survreg("Surv(t - 1, e) ~ 1", SMALL, dist="gompertz").nobs == 7


@pytest.mark.parametrize("key", MODELS, ids="-".join)
def test_every_layout_shows_the_estimate_after_pickling(key):
    fit = pickle.loads(pickle.dumps(sf.survreg(F, simulate(key), **options(key))))
    for style in ("r", "stata", "stata-classic", "sas"):
        summary = fit.summary(style, hr=False)
        cells = [line.split() for line in str(summary).replace("|", "").splitlines() if line.split()[:1] == ["x"]][-1]
        close(float(cells[2 if style == "sas" else 1]), fit.params["x"], atol=1e-3)
        assert "<table" in summary.to_html() and "tabular" in summary.to_latex()


def test_stata_labels_ratios():
    fit = sf.streg("Surv(time, status) ~ karno", VETERAN, dist="llogistic")
    has_lines(
        fit.summary(tr=True), "Loglogistic AFT regression", "Time ratio", "/lngamma |", "gamma |", "baseline time"
    )
    has_lines(sf.streg("Surv(time, status) ~ karno", VETERAN, dist="gompertz"), "Haz. ratio", "/gamma |")
    with pytest.raises(ValueError, match="time ratios"):
        sf.streg("Surv(time, status) ~ karno", VETERAN).summary(tr=True)


def test_statas_logs_run_through_both_stages_of_a_generalized_gamma():
    fit = sf.streg("Surv(time, status) ~ karno", sf.datasets.load("veteran"), dist="gamma")
    logs = str(fit.summary()).split("Generalized gamma")[0].split("Fitting full model:")
    ends = [float(log.split()[-1]) for log in logs]
    close(ends, [fit.llf_log_time - fit.tests.statistic["lr"] / 2, fit.llf_log_time], rtol=1e-7)


@settings(max_examples=15)
@given(models, seeds)
def test_a_start_from_a_sample_gives_the_plain_fit_in_any_order(key, seed):
    d = simulate(key, 300)
    plain = sf.survreg(F, d, **options(key))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("survform.parametric.estimate._SAMPLE_FROM", 0)
        patch.setattr("survform.parametric.estimate._SAMPLE_SHARE", 4)
        patch.setattr("survform.parametric.estimate._SAMPLE_ROWS_PER_COLUMN", 1)
        sampled = sf.survreg(F, d.sample(frac=1, random_state=seed), **options(key))
    same(sampled, plain)
    close(sampled.tests, plain.tests, 1e-5)


def test_columns_are_judged_on_all_rows_and_not_on_the_sample(monkeypatch):
    monkeypatch.setattr("survform.parametric.estimate._SAMPLE_FROM", 0)
    d = simulate(("weibull", "aft"), 6400)
    fit = sf.survreg(F, d)
    centred = np.column_stack([np.ones(len(d)), d.x - d.x.mean(), d.z - d.z.mean()])
    assert model_of(fit).search.rough is not None
    close(model_of(fit).search.products, centred.T @ centred, atol=1e-8)


def test_a_scale_for_each_of_too_many_strata_is_refused():
    d = pd.DataFrame({"t": np.arange(1.0, 200_001), "g": np.arange(200_000) // 2})
    with pytest.raises(sf.DataError, match="a scale for each of 100,000 strata"):
        sf.survreg("Surv(t) ~ strata(g)", d)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dist": "t", "parms": 2}, "above 2"),
        ({"dist": "t", "parms": [3, 4]}, "one finite number"),
        ({"parms": 4}, "weibull model has none"),
        ({"dist": "rayleigh", "scale": 2}, "has scale 0.5"),
    ],
)
def test_parameters_that_a_distribution_lacks_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        sf.survreg("Surv(time, status) ~ karno", VETERAN, **arguments)


def test_the_rayleigh_is_nested_in_the_weibull_but_no_t_in_another():
    rayleigh = sf.survreg("Surv(time, status) ~ karno", VETERAN, dist="rayleigh")
    weibull = sf.survreg("Surv(time, status) ~ karno", VETERAN)
    close(sf.anova(rayleigh, weibull).table.statistic.iloc[1], 2 * (weibull.llf - rayleigh.llf))
    small = sf.survreg("Surv(time, status) ~ 1", VETERAN, dist="t")
    large = sf.survreg("Surv(time, status) ~ karno", VETERAN, dist="t", parms={"df": 9})
    with pytest.raises(ValueError, match="t on 9 df"):
        sf.anova(small, large)


def test_a_covariate_may_have_the_name_of_an_ancillary_parameter():
    d = VETERAN.assign(kappa=VETERAN.karno)
    fit = sf.survreg("Surv(time, status) ~ kappa", d, dist="gengamma")
    assert list(fit.cov_params().index) == ["(Intercept)", "kappa", "Log(scale)", "(kappa)"]


def test_the_spellings_of_flexsurv():
    formula = "Surv(time, status) ~ karno"
    for spelling, name in {"llogis": "loglogistic", "lnorm": "lognormal"}.items():
        assert sf.survreg(formula, VETERAN, dist=spelling).llf == sf.survreg(formula, VETERAN, dist=name).llf
    with pytest.raises(ValueError, match="write dist='weibull', metric='ph'"):
        sf.survreg(formula, VETERAN, dist="weibullPH")
    with pytest.raises(sf.FormulaError, match="give survreg ancillary="):
        sf.survreg(f"{formula} + shape(karno)", VETERAN)
