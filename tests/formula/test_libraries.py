"""What reaches a model from pandas, polars, Arrow, NumPy and plain lists."""

import datetime
import decimal
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survform as sf
from survform.formula.data import source
from survform.results.regression import model_of
from tests.support import close, cohort

DATA = cohort(0)
COLUMNS = {name: DATA[name].to_numpy(dtype=float) for name in ("time", "event", "x", "z")}
SMALL_IDS = [None, *(i % 6 for i in range(1, 60))]
LONG_IDS = [None if small is None else 10**17 + small for small in SMALL_IDS]

WITH_LONG_IDS = {
    "arrow": lambda: pa.table(COLUMNS | {"who": pa.array(LONG_IDS, pa.int64())}),
    "arrow, unsigned": lambda: pa.table(COLUMNS | {"who": pa.array(LONG_IDS, pa.uint64())}),
    "arrow, dictionary": lambda: pa.table(
        COLUMNS | {"who": pa.DictionaryArray.from_arrays(SMALL_IDS, sorted(set(LONG_IDS[1:])))}
    ),
    "arrow, chunked": lambda: pa.table(COLUMNS | {"who": pa.chunked_array([LONG_IDS[:9], LONG_IDS[9:]])}),
    "arrow batch": lambda: pa.RecordBatch.from_pydict(COLUMNS | {"who": LONG_IDS}),
    "polars": lambda: pl.DataFrame(COLUMNS | {"who": LONG_IDS}),
    "nullable": lambda: COLUMNS | {"who": pd.array(LONG_IDS, dtype="Int64")},
    "arrow dtype": lambda: COLUMNS | {"who": pd.array(LONG_IDS, dtype="int64[pyarrow]")},
    "objects": lambda: COLUMNS | {"who": pd.Series([np.nan, *LONG_IDS[1:]], dtype=object)},
    "decimals": lambda: COLUMNS | {"who": [None, *map(decimal.Decimal, LONG_IDS[1:])]},
    "list": lambda: COLUMNS | {"who": LONG_IDS},
    "masked": lambda: COLUMNS | {"who": np.ma.masked_equal([0, *LONG_IDS[1:]], 0)},
}


@pytest.mark.parametrize("form", WITH_LONG_IDS)
@pytest.mark.parametrize("term", ["strata(who)", "cluster(who)", "factor(who)"])
def test_long_identifiers_with_a_gap_stay_apart(form, term):
    formula = f"Surv(time, event) ~ x + {term}"
    fit = sf.coxph(formula, WITH_LONG_IDS[form]())
    close(fit.bse, sf.coxph(formula, COLUMNS | {"who": SMALL_IDS}).bse)
    assert fit.n_dropped == 1


def test_long_identifiers_that_are_already_floats_are_reported():
    data = COLUMNS | {"who": 1e17 + 7.0 * np.arange(60)}
    with pytest.warns(sf.DataWarning, match="'who' holds floating-point numbers of 16 digits"):
        sf.coxph("Surv(time, event) ~ x + strata(who)", data)


def test_the_index_that_arrow_keeps_is_no_covariate():
    table = pa.Table.from_pandas(pd.DataFrame(COLUMNS).sort_values("x"))
    assert list(sf.coxph("Surv(time, event) ~ .", table).params.index) == ["x", "z"]


def test_a_polars_enum_has_an_order():
    data = pl.DataFrame(COLUMNS).with_columns(g=pl.Series(list(DATA.g), dtype=pl.Enum(["c", "a", "b"])))
    assert sf.coxph("Surv(time, event) ~ x", data, subset="g > 'c'").nobs == (DATA.g != "c").sum()


TABLES = {
    "pandas": lambda d: d,
    "objects": lambda d: d.astype(object),
    "arrow": pa.Table.from_pandas,
    "arrow dtypes": lambda d: pa.Table.from_pandas(d).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_pandas,
}


def in_berlin(*texts):
    return pd.Series([pd.Timestamp(text) for text in texts]).dt.tz_localize("Europe/Berlin")


def follow_up(data, time="exit - entry", **options):
    return sf.survfit(f"Surv({time}) ~ 1", data, **options).table.time


@pytest.mark.parametrize("table", TABLES)
def test_follow_up_is_the_time_that_has_passed(table):
    entry = in_berlin("2020-03-28 22:00", "2020-10-24 22:00")  # the clocks change in both nights
    stays = pd.DataFrame({"entry": entry, "exit": entry + pd.to_timedelta([12, 5], unit="h")})
    close(follow_up(TABLES[table](stays)), [5 / 24, 12 / 24])
    abroad = stays.assign(exit=stays.exit.dt.tz_convert("America/New_York"))
    close(follow_up(TABLES[table](abroad)), [5 / 24, 12 / 24])


@pytest.mark.parametrize("table", TABLES)
def test_dates_in_one_zone_are_whole_days_apart(table):
    dates = {"entry": in_berlin("2020-03-01", "2020-10-01"), "exit": in_berlin("2020-04-10", "2020-11-10")}
    data = TABLES[table](pd.DataFrame(dates))
    close(follow_up(data), [40])
    assert sf.survfit("Surv(exit - entry) ~ 1", data, subset="entry >= '2020-10-01'").table.n_risk[0] == 1


def test_a_closing_date_in_another_zone():
    data = {"entry": in_berlin("2020-01-01 13:00"), "exit": in_berlin("2020-02-01 13:00")}
    env = {"closing": pd.Timestamp("2020-01-03 12:00", tz="UTC")}
    close(follow_up(data, "pmin(exit, closing) - entry", env=env), [2])


def test_zones_mixed_outside_surv_are_reported():
    entry = in_berlin("2020-01-01 13:00")
    data = {"entry": entry, "exit": entry.dt.tz_convert("UTC") + pd.Timedelta(days=1)}
    with pytest.warns(sf.DataWarning, match="mixes the time zones Europe/Berlin and UTC"):
        follow_up(data, subset="exit > entry")


def test_times_with_and_without_a_zone_in_one_column():
    mixed = pd.Series([pd.Timestamp("2020-01-01"), pd.Timestamp("2020-01-01", tz="UTC")], dtype=object)
    with pytest.raises(sf.DataError, match="'exit' holds times with and without a time zone"):
        follow_up({"entry": mixed, "exit": mixed})


def test_the_last_date_of_a_database():
    data = {"entry": [datetime.date(9999, 12, 1), None], "exit": [datetime.date(9999, 12, 31)] * 2}
    close(follow_up(data), [30])
    close(follow_up(pa.table(data)), [30])


def test_arrays_of_no_dimension_in_new_data():
    fit = sf.coxph("Surv(time, event) ~ x + g", DATA)
    want = fit.predict({"x": [0.5], "g": ["b"]})
    close(fit.predict({"x": np.array(0.5), "g": np.array("b")}), want)
    close(fit.predict({"x": [np.array(0.5)], "g": "b"}), want)


SHARING = {"dict": dict, "pandas": lambda c: pd.DataFrame(c, copy=False), "arrow": pa.table, "polars": pl.DataFrame}


@pytest.mark.parametrize("table", SHARING)
def test_a_later_change_to_the_arrays_alters_no_result(table):
    arrays = {name: column.copy() for name, column in COLUMNS.items()}
    fit = sf.coxph("Surv(time, event) ~ x", SHARING[table](arrays))
    for column in arrays.values():
        column[:] = column[::-1].copy()
    want = sf.coxph("Surv(time, event) ~ x", COLUMNS).average_curves("z").table.survival
    close(fit.average_curves("z").table.survival, want)
    close(pickle.loads(pickle.dumps(fit)).average_curves("z").table.survival, want)


@pytest.mark.parametrize("response", ["time, event", "entry, time, event", "time, event, type='left'"])
def test_a_fit_holds_no_view_of_the_times(response):
    data = pd.DataFrame({"time": COLUMNS["time"] + 1.0, "entry": 0.5, "event": COLUMNS["event"], "x": COLUMNS["x"]})
    surv = model_of(sf.survreg(f"Surv({response}) ~ x", data)).frame.surv
    held = [times for times in (surv.start, surv.stop, surv.lower, surv.upper) if times is not None]
    assert not any(np.shares_memory(times, data[name].to_numpy()) for times in held for name in ("entry", "time"))


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"trend": True}])
def test_a_later_change_to_the_arrays_alters_no_rank_test(options):
    rng = np.random.default_rng(0)
    arrays = {"time": rng.exponential(size=60), "group": rng.integers(0, 3, 60).astype(float)}
    want = sf.survdiff("Surv(time) ~ group", pd.DataFrame(arrays), **options)
    test = sf.survdiff("Surv(time) ~ group", pd.DataFrame(arrays, copy=False), **options)
    for column in arrays.values():
        column.sort()
    for dialect in ("r", "stata", "sas"):
        assert str(test.summary(dialect)) == str(want.summary(dialect))


@pytest.mark.parametrize(
    "response", ["time, event", "entry, time, event", "time, event, type='left'", "time, factor(cause)"]
)
def test_a_later_change_to_the_arrays_alters_no_curve(response):
    rng = np.random.default_rng(0)
    cause = rng.integers(0, 3, 60).astype(float)
    entry, wait = rng.exponential([[0.1], [1]], size=(2, 60))
    arrays = {
        "entry": entry,
        "time": entry + wait,
        "cause": cause,
        "event": np.sign(cause),
        "group": np.arange(60.0) % 2,
    }
    formula = f"Surv({response}) ~ group"
    want = sf.survfit(formula, pd.DataFrame(arrays))
    curves = sf.survfit(formula, pd.DataFrame(arrays, copy=False))
    for column in arrays.values():
        column.sort()
    assert pickle.dumps(curves) == pickle.dumps(want)


@pytest.mark.parametrize("rows", [[0, 1, 2], [0, 1, 2, 0, 1, 2]], ids=["wide", "long"])
def test_a_large_table_is_copied_without_copy_on_write(rows, monkeypatch):
    monkeypatch.setattr(source, "ALWAYS_COPIED", 0)
    monkeypatch.setattr(source, "_copies_on_write", lambda: False)
    columns = {"a": [1.5, 2, 3], "b": pd.Categorical(list("xyx")), 7: pd.array([1, None, 3], dtype="Int64")}
    data = pd.DataFrame(columns, index=pd.Index([4, 4, 2], name="id")).assign(c=["u", None, "w"]).iloc[rows].copy()
    data.columns = ["a", "a", 7, "c"]
    want = data.copy()
    snapshot = source.Source(data).snapshot()
    data.iloc[0, 0] = 99
    pd.testing.assert_frame_equal(snapshot.frame(), want)


@pytest.mark.parametrize("always_copied", [0, source.ALWAYS_COPIED])
def test_a_later_change_to_the_frame_alters_no_result(always_copied, monkeypatch):
    monkeypatch.setattr(source, "ALWAYS_COPIED", always_copied)
    data = DATA.copy()
    fit = sf.coxph("Surv(time, event) ~ x", data)
    data.loc[:30, "g"] = "a"
    data.loc[:30, "z"] = 1
    data.index.name = "renamed"
    untouched = sf.coxph("Surv(time, event) ~ x", DATA)
    close(fit.average_curves(["g", "z"]).table.survival, untouched.average_curves(["g", "z"]).table.survival)
    assert fit.residuals().index.name is None
