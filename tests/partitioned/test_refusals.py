import pytest

import survform as sf
from tests.partitioned.data import DATA, PARTS, split

FORMULA = "Surv(time, event) ~ z"


@pytest.mark.parametrize(
    ("function", "formula", "options", "words"),
    [
        (sf.coxph, FORMULA, {"ties": "exact"}, "ties='discrete' with Dask"),
        (sf.coxph, FORMULA, {"firth": True}, "firth"),
        (sf.coxph, FORMULA, {"tt": "x * t"}, "tt= with Dask"),
        (sf.coxph, FORMULA, {"id": "who"}, "id="),
        (sf.coxph, FORMULA, {"weights": DATA.w}, "an array as weights="),
        (sf.coxph, FORMULA + " + frailty(who)", {}, "frailty"),
        (sf.coxph, FORMULA + " + ridge(time)", {}, "ridge"),
        (sf.survreg, FORMULA + " + frailty(who)", {}, "frailty"),
        (sf.survreg, FORMULA, {"cure": "~ z"}, "cure= with Dask"),
        (sf.coxph, FORMULA + " + tt(z)", {"tt": "x * t"}, "tt"),
        (sf.coxph, FORMULA + " + f(age)", {"env": {"f": lambda x: x - x.mean()}}, "depend on the other rows"),
        (sf.coxph, FORMULA, {"subset": "age > 200"}, "none of the 400 rows"),
        (sf.coxph, "Surv(time, 0 * event) ~ z", {}, "no events"),
        (sf.coxph, "Surv(time - 2, event) ~ z", {}, "negative"),
        (sf.coxph, "Surv(time, factor(event + z)) ~ age", {}, "several states"),
        (sf.survfit, "Surv(time, event + z, type='mstate') ~ 1", {}, "several states"),
        (sf.survfit, FORMULA, {"cluster": "who"}, "robust"),
        (sf.survfit, FORMULA, {"standardize": "g"}, "standardize"),
        (sf.survfit, FORMULA, {"start_time": 1e6}, "start_time"),
        (sf.survfit, "Surv(entry, time, type='interval2') ~ z", {}, "interval"),
        (sf.survdiff, FORMULA, {"weights": "w / 2"}, "robust"),
        (sf.cuminc, FORMULA, {}, "only coxph"),
    ],
)
def test_refused_by_name(function, formula, options, words):
    with pytest.raises(sf.DataError, match=words):
        function(formula, PARTS, **options)


@pytest.mark.parametrize(
    "use",
    [
        sf.cox_zph,
        sf.assess,
        lambda f: f.concordance,
        lambda f: f.residuals("schoenfeld"),
        lambda f: f.average_curves("z"),
    ],
)
def test_members_that_need_the_rows_together(use):
    with pytest.raises(sf.DataError, match="with Dask input"):
        use(sf.coxph(FORMULA, PARTS))


def test_warnings_reach_the_caller_once():
    data = split(DATA.assign(entry=DATA.entry.mask(DATA.index < 9, DATA.time)))
    with pytest.warns(sf.DataWarning) as seen:
        sf.coxph("Surv(entry, time, event) ~ sqrt(age - 45) + f(z)", data, env={"f": lambda z: 2 * z})
    assert [("undefined" in str(w.message), "dropped" in str(w.message)) for w in seen] == [
        (True, False),
        (False, True),
    ]


def test_anova_says_when_it_cannot_check_the_nesting():
    with pytest.warns(sf.DataWarning, match="may not be nested: one lacks 'z'"):
        sf.anova(sf.coxph(FORMULA, PARTS), sf.coxph("Surv(time, event) ~ age + w", PARTS))


def test_an_event_column_with_a_third_value_in_one_partition():
    data = split(DATA.assign(status=(DATA.event + 1).mask(DATA.index == len(DATA) - 1, 0)))
    with pytest.raises(sf.DataError, match="several states"):
        sf.coxph("Surv(time, factor(status)) ~ z", data)
    with pytest.raises(sf.DataError, match="2 here, but is coded otherwise|2; expected"):
        sf.coxph("Surv(time, status) ~ z", data)
