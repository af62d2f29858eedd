import numpy as np
import pandas as pd
import pytest

import survform as sf
from tests.support import close, has_lines, reference

SMALL = pd.DataFrame({"age": [0, 50, 0, 50], "year": [1990, 1990, 2000, 2000], "rate": [0.01, 0.02, 0.03, 0.04]})


def test_a_life_line_worked_by_hand():
    data = pd.DataFrame({"age": [48, 48, np.nan], "year": 1999, "t": [30, 1, 1]}, index=list("abc"))
    rates = sf.RateTable(SMALL)
    close(rates.cumhaz(data, "t"), [0.01 + 0.03 + 28 * 0.04, 0.01, np.nan])
    close(rates.hazard(data, "t"), [0.04, 0.03, np.nan])
    assert list(rates.hazard(data, 0).index) == list("abc")
    close(rates.table, SMALL.sort_values(["age", "year"]))


def test_dates_are_calendar_years():
    data = {"age": [20], "entry": pd.to_datetime(["1999-01-01"])}
    close(sf.RateTable(SMALL).cumhaz(data, 2, rmap={"year": "entry"}), 0.04, rtol=1e-3)


def test_expected_events_agree_with_r_in_any_unit(mgus2, us):
    want = reference("rates")["population"]["expected"]
    table = sf.pyears("Surv(t, death) ~ sex + tcut(age, c(0, 70.5, 85, 120))", mgus2, rates=us).table
    close(table[["expected", "smr"]].T, [want, table.events / want])
    months = "Surv(futime, death) ~ sex + tcut(12 * age, 12 * c(0, 70.5, 85, 120))"
    close(sf.pyears(months, mgus2, rates=sf.datasets.load("us_rates"), scale=12).table.expected, want)


def test_expected_events_of_split_and_weighted_rows(mgus2, us):
    rows = sf.survsplit("Surv(t, death) ~ .", mgus2, [1, 7.3])
    found = sf.pyears("Surv(tstart, t, death) ~ 1", rows, rates=us, weights="id")
    close(found.table.expected, us.cumhaz(mgus2, "t") @ mgus2.id)


def test_expected_survival_agrees_with_r(mgus2, us):
    want = reference("rates")["population"]["survival"]
    close(sf.survexp("~ sex", mgus2, us, [1, 10, 30]).table.survival, want)
    close(sf.survexp("Surv(futime, death) ~ sex", mgus2, us, scale=12).at([12, 120, 360]).survival, want)


def test_expected_curve_under_one_rate_is_exponential():
    curves = sf.survexp("~ 1", {"age": [60, 70], "year": [2001, 2005]}, SMALL, [10])
    close(curves.table[["survival", "cumhaz", "hazard", "n_risk"]], [np.exp(-0.4), 0.4, 0.04, 2])
    has_lines(curves, "group time n_risk survival", "all 10 2 0.6703")
    close(curves.quantile([0.5, 1]).time, [np.log(2) / 0.04, np.nan])
    close(curves.rmst(10).estimate, -np.expm1(-0.4) / 0.04)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(age=d.age * 365.25), "'age' looks like days"),
        (lambda d: d.assign(t=d.futime), "looks like days or months"),
        (lambda d: d.assign(year=d.year - 1900), "not a calendar year"),
        (lambda d: d.assign(sex=d.sex.str.lower()), "holds 'f' and 'm', but the rate table has 'F' and 'M'"),
        (lambda d: d.drop(columns="year"), "no column 'year'"),
    ],
)
def test_data_that_does_not_fit_the_table(mgus2, us, change, message):
    with pytest.raises(sf.DataError, match=message):
        us.cumhaz(change(mgus2), "t")
    with pytest.raises(sf.DataError, match=message):
        sf.pyears("Surv(t, death) ~ 1", change(mgus2), rates=us)


def test_follow_up_before_the_table_warns():
    with pytest.warns(sf.DataWarning, match="before the rate table's first, 1990"):
        close(sf.RateTable(SMALL).cumhaz({"age": [1], "year": [1980]}, 5), 0.05)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (SMALL[:3], "0 rows for age=50, year=2000"),
        (pd.concat([SMALL, SMALL[:1]]), "2 rows for age=0, year=1990"),
        (SMALL.assign(deaths=[1, 2, 3, 4]), "drop any other"),
        (SMALL.assign(rate=-1), "negative"),
        (SMALL.rename(columns={"rate": "mx"}), "no column 'rate'"),
    ],
)
def test_bad_tables(frame, message):
    with pytest.raises(sf.DataError, match=message):
        sf.RateTable(frame)
