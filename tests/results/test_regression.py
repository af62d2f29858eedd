import numpy as np
import pytest

import survform as sf
from tests.support import close, cohort

DATA = cohort(0, 120)
FIT = sf.coxph("Surv(time, event) ~ x + g", DATA)
SMALL = sf.coxph("Surv(time, event) ~ x", DATA)


def test_term_tests_against_separate_fits():
    close(FIT.term_tests("lr").loc["g", ["statistic", "df"]], [2 * (FIT.llf - SMALL.llf), 2])
    close(FIT.term_tests().p_value["x"], FIT.pvalues["x"])
    close(SMALL.term_tests("score").statistic, SMALL.tests.statistic["score"])
    at_small = sf.coxph("Surv(time, event) ~ x + g", DATA, init=[*SMALL.params, 0, 0], max_iter=0)
    score = at_small.residuals("score").sum()
    close(FIT.term_tests("score").statistic["g"], score @ at_small.cov_params() @ score)


def test_robust_score_test_of_a_term_allows_for_the_others():
    data = cohort(1, 4000).assign(twin=lambda d: d.x + np.random.default_rng(0).normal(0, 0.3, len(d)))
    fit = sf.coxph("Surv(time, event) ~ x + twin", data, ties="breslow", robust=True)
    close(fit.term_tests("robust_score").statistic["twin"], fit.term_tests("wald").statistic["twin"], 0.05)


def test_a_contrast_is_a_change_of_reference():
    other = sf.coxph("Surv(time, event) ~ x + C(g, ref='b')", DATA).tidy(level=0.9).iloc[2, 1:]
    close(FIT.contrast({"gc": 1, "gb": -1}, level=0.9), other)
    with pytest.raises(ValueError, match="Did you mean 'gb'"):
        FIT.contrast({"gbb": 1})


def test_tidy_exponentiates_the_estimate_and_limits():
    plain, ratios = FIT.tidy(), FIT.tidy(exponentiate=True)
    close(ratios[["estimate", "conf_low", "conf_high"]], np.exp(plain[["estimate", "conf_low", "conf_high"]]))
    close(ratios.std_error, FIT.bse)
    with pytest.raises(ValueError, match="0.95"):
        FIT.conf_int(level=95)


def test_anova():
    sequential = sf.anova(FIT).table
    close(sequential.llf, [FIT.llnull, SMALL.llf, FIT.llf])
    close(sf.anova(SMALL, FIT).table.loc[2], sequential.loc["g"])


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("Surv(time, event) ~ x + g", {"subset": "unit > 0"}, "different rows"),
        ("Surv(time, 1 - event) ~ x + g", {}, "responses"),
        ("Surv(time, event) ~ x + g", {"ties": "breslow"}, "ties"),
        ("Surv(time, event) ~ x + g + strata(z)", {}, "strata"),
    ],
)
def test_anova_refuses_unlike_likelihoods(formula, options, words):
    with pytest.raises(sf.DataError, match=words):
        sf.anova(SMALL, sf.coxph(formula, DATA, **options))


def test_anova_warns_of_models_that_are_not_nested():
    with pytest.warns(sf.DataWarning, match="not nested"):
        sf.anova(SMALL, sf.coxph("Surv(time, event) ~ g", DATA))
    assert sf.anova(SMALL, sf.coxph("Surv(time, event) ~ ns(x, 3)", DATA)).table.df[2] == 2


def test_anova_sees_an_offset_that_breaks_the_nesting():
    fixed = sf.coxph("Surv(time, event) ~ x + offset(z)", DATA)
    with pytest.warns(sf.DataWarning, match=r"not nested: one lacks 'offset\(z\)'"):
        sf.anova(fixed, FIT)
    assert sf.anova(fixed, sf.coxph("Surv(time, event) ~ x + z", DATA)).table.df[2] == 1


def test_slips_in_arguments_are_named():
    with pytest.raises(TypeError, match="no option 'nohr'; it takes 'style', 'level' and 'hr'"):
        FIT.summary("stata", nohr=True)
    for weights in ([1, 0, 0], {"x": "ten"}):
        with pytest.raises(ValueError, match="by name"):
            FIT.contrast(weights)
