import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import survform as sf
from tests.competing.cases import TIMES, causes, jackknife, tied
from tests.support import close, has_lines, reference, seeds

COLUMNS = ["estimate", "std_error", "lower", "upper"]


@pytest.mark.parametrize(
    ("case", "response", "weights"),
    [("curves", "t, k", None), ("curves, weights", "t, k", "w"), ("curves, late entry", "e, t, k", "w")],
)
def test_curves_match_survfit(case, response, weights):
    table = sf.cuminc(f"Surv({response}) ~ 1", tied(), weights=weights).at(TIMES)
    close(table[COLUMNS].T, list(reference("competing")[case].values()))


@pytest.mark.parametrize(
    ("case", "terms", "rho"), [("gray", "g", 0), ("gray, strata", "g + strata(s)", 0), ("gray, rho", "g", 1)]
)
def test_gray_matches_cmprsk(case, terms, rho):
    test = sf.cuminc(f"Surv(t, k) ~ {terms}", tied()).gray_test(rho=rho)
    close(test[["statistic", "p_value", "df"]], reference("competing")[case])


@pytest.mark.parametrize("conf_type", ["log", "log-log", "plain", "logit", "arcsin"])
def test_without_censoring_it_is_a_binomial_share(conf_type):
    table = sf.cuminc("Surv(t, k) ~ 1", {"t": [0, 1, 1, 2, 3], "k": [1, 2, 1, 1, 2]}, conf_type=conf_type).table
    share = np.array([1, 2, 3, 3, 0, 1, 1, 2]) / 5
    close(table.estimate, share)
    close(table.std_error, np.sqrt(share * (1 - share) / 5))
    assert ((table.lower >= 0) & (table.lower <= share + 1e-12) & (table.upper >= share) & (table.upper <= 1)).all()


def test_a_lone_cause_ends_at_one_with_no_error():
    close(sf.cuminc("Surv(t, k) ~ 1", {"t": [1, 2, 3], "k": [1, 0, 1]}).at([0, 9])[COLUMNS], [0, 0, 0, 0, 1, 0, 1, 1])


def test_clustered_errors_are_the_jackknife():
    data = causes(1, 36)

    def table(weights):
        return sf.cuminc("Surv(entry, time, k) ~ z", data, weights=weights, cluster="unit").at(TIMES)

    close(table(data.w).std_error, jackknife(lambda w: table(w).estimate, data.w, data.unit), 1e-5, 1e-7)


@given(seeds)
def test_weights_are_repeated_rows_in_any_order(seed):
    data = causes(seed)
    repeated = data.loc[data.index.repeat(data.w)].sample(frac=1, random_state=seed)
    a, b = sf.cuminc("Surv(time, k) ~ g", data, weights="w"), sf.cuminc("Surv(time, k) ~ g", repeated)
    close(a.table[COLUMNS], b.table[COLUMNS])
    close(a.gray_test(), b.gray_test())


@given(seeds)
def test_split_follow_up_changes_nothing(seed):
    data = causes(seed).reset_index()
    split = pd.concat([data.assign(entry=0, time=data.time / 2, k=0), data.assign(entry=data.time / 2)])
    a, b = sf.cuminc("Surv(time, k) ~ z", data), sf.cuminc("Surv(entry, time, k) ~ z", split, id="index")
    close(a.at(TIMES)[COLUMNS], b.at(TIMES)[COLUMNS])
    close(a.gray_test(), b.gray_test())


def test_causes_may_be_text_or_categories():
    data = tied()
    names = data.k.map({0: "alive", 1: "a", 2: "b", 3: "c"})
    for column in (names, names.astype("category")):
        table = sf.cuminc("Surv(t, k) ~ g", data.assign(k=column), censored="alive").table
        close(table.estimate, sf.cuminc("Surv(t, k) ~ g", data).table.estimate)
        assert list(table.cause.unique()) == ["a", "b", "c"]
    assert list(sf.cuminc("Surv(t, k) ~ 1", data, censored=[0, 2]).table.cause.unique()) == [1, 3]


def test_a_censoring_code_that_does_not_occur():
    data = pd.DataFrame({"t": [1, 2, 3], "k": [1, 2, 3], "how": ["alive", "relapse", "death"]})
    with pytest.raises(sf.DataError, match="censored=9 does not occur: 'k' holds 1, 2 and 3"):
        sf.cuminc("Surv(t, k) ~ 1", data, censored=9)
    with pytest.raises(sf.DataError, match="censored='alive'"):
        sf.cuminc("Surv(t, how) ~ 1", data)
    with pytest.warns(sf.DataWarning, match="'death' and 'relapse'. Every row"):
        sf.cuminc("Surv(t, how) ~ 1", data[1:])
    assert sf.cuminc("Surv(t, how) ~ 1", data, censored="alive", subset="t > 1").nobs == 2
    has_lines(sf.cuminc("Surv(t, k) ~ 1", data[:2]), "no row is censored")
    has_lines(sf.cuminc("Surv(t, k) ~ 1", data, censored=None), "no row is censored")


def test_three_numbers_and_no_zero_may_hide_the_censoring_code():
    melanoma = sf.datasets.load("melanoma")
    with pytest.warns(sf.DataWarning, match="'status' holds 1, 2 and 3. Every row is taken as an event"):
        sf.cuminc("Surv(days, status) ~ ulc", melanoma)
    with pytest.warns(sf.DataWarning, match="censored=None"):
        sf.finegray("Surv(days, status) ~ ulc", melanoma, cause=1)


def test_refusals():
    data = tied()
    with pytest.raises(sf.FormulaError, match="needs the cause"):
        sf.cuminc("Surv(t) ~ 1", data)
    with pytest.raises(sf.DataError, match="are censored"):
        sf.cuminc("Surv(t, k) ~ 1", data, subset="k == 0")
    with pytest.raises(ValueError, match="only one"):
        sf.cuminc("Surv(t, k) ~ 1", data).gray_test()
    with pytest.raises(ValueError, match="sampling weights"):
        sf.cuminc("Surv(t, k) ~ g", data, weights="w").gray_test()
    with pytest.raises(sf.DataError, match=r"(?s)k == 1.*cuminc\(\) or finegray\(\)"):
        sf.coxph("Surv(t, k) ~ g", data)


def test_a_risk_set_that_empties_before_others_enter_is_reported():
    with pytest.warns(sf.DataWarning, match="fails before others enter"):
        sf.cuminc("Surv(e, t, k) ~ 1", {"e": [0, 2, 2], "t": [1, 3, 4], "k": [1, 2, 0]})


@pytest.mark.parametrize("style", ["r", "stata", "stata-classic", "sas"])
def test_summaries_survive_pickling(style):
    curves = sf.cuminc("Surv(days, status) ~ ulc", sf.datasets.load("melanoma"), censored=2)
    summary = pickle.loads(pickle.dumps(curves)).summary(style, times=[2000])
    has_lines(summary, "ulc=0 115 16 7 92", "ulc=1 1 2000 0.3897", "Gray's", "1 26.12")
    close(summary.table[COLUMNS], curves.at(2000)[COLUMNS])


def test_plots():
    curves = sf.cuminc("Surv(t, k) ~ z", tied())
    ax = curves.plot(cause=2, at_risk=[0, 5])
    close([line.get_ydata()[-1] for line in ax.lines], curves.at(99).query("cause == 2").estimate)
    assert str(((tied().t >= 5) & (tied().z == 1)).sum()) in [text.get_text() for text in ax.texts]
    assert [len(panel.collections) for panel in curves.plot(kind="stacked")] == [3, 3]
    with pytest.raises(sf.DataError, match="1, 2 and 3"):
        curves.plot(cause=4)
