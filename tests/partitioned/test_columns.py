"""Indexes, labels and types of columns mean on Dask what they mean in memory."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import survform as sf
from survform.results.regression import model_of
from tests.partitioned.data import DATA, split
from tests.support import close, lowered

FORMULA = "Surv(time, event) ~ x + age"
ROWS = DATA.assign(row=DATA.index)


def from_files(folder):
    """Each partition's index starts at 0."""
    for start in range(0, 400, 40):
        ROWS[start : start + 40].to_parquet(folder / f"{start:03}.parquet", index=False)
    return dd.read_parquet(folder)


def repeating(_):
    """Each label stands twice in its partition."""
    return dd.from_pandas(ROWS.set_axis(ROWS.index // 2), npartitions=3)


@pytest.mark.parametrize("make", [from_files, repeating, lambda _: split(ROWS)])
@pytest.mark.parametrize("function", [sf.coxph, sf.survreg])
def test_values_are_stored_on_their_own_rows(tmp_path, make, function):
    parts = make(tmp_path)
    parted = function(FORMULA, parts)
    whole = function(FORMULA, ROWS)
    lazy = {"residual": parted.residuals("deviance"), "own": parted.predict(), "new": parted.predict(parts)}
    stored = parts.assign(**lazy, change=parted.residuals("dfbeta")["x"])
    got = stored[["row", "residual", "own", "new", "change"]].compute().sort_values("row")
    close(got.residual, whole.residuals("deviance").reindex(ROWS.index))
    close(got.own, whole.predict().reindex(ROWS.index))
    close(got.new, whole.predict(ROWS))
    close(got.change, whole.residuals("dfbeta").x.reindex(ROWS.index))


def test_a_lazy_result_counts_the_rows_in_use(tmp_path):
    assert len(sf.coxph(FORMULA, from_files(tmp_path)).residuals()) == DATA.x.notna().sum()


@pytest.mark.parametrize("terms", ["w", "as.numeric(w)", "I(w == 3)", "x + strata(w == 1)", "factor(as.numeric(w))"])
def test_value_labels(tmp_path, terms):
    labels = {"event": {0: "alive", 1: "dead"}, "w": {1: "low", 3: "middle", 5: "high"}}
    DATA.assign(w=2 * DATA.w - 1).to_stata(tmp_path / "labelled.dta", value_labels=labels)
    data = sf.read_data(tmp_path / "labelled.dta")
    formula = f"Surv(time, event) ~ {terms}"
    parted = sf.coxph(formula, dd.from_pandas(data, npartitions=3))
    pd.testing.assert_series_equal(parted.params, sf.coxph(formula, data).params, rtol=1e-9)


@pytest.mark.parametrize("event", [DATA.event, DATA.event + 1, DATA.event == 1, DATA.event.astype(str)])
def test_an_event_column_of_unknown_categories(event):
    parts = split(DATA.assign(event=event)).astype({"event": "category"})
    close(sf.coxph(FORMULA, parts).params, sf.coxph(FORMULA, DATA).params)


UNIT = DATA.unit // 10
IDENTIFIERS = {
    "long": UNIT + 2**60,
    "long in some partitions": UNIT.where(UNIT > 0, 2**60 + 1),
    "long with a gap": (UNIT + 2**60).astype("Int64").mask(DATA.index == 5),
    "unsigned": UNIT.astype("uint64") + np.uint64(2**63),
    "whole and fractional": (UNIT + 1e15).where(UNIT > 0, 0.5),
    "dates and moments": pd.Timestamp("2020-01-01") + pd.to_timedelta(UNIT.where(UNIT > 0, 0.5), unit="D"),
}


@pytest.mark.parametrize(
    ("kind", "special"),
    [*((kind, "cluster") for kind in IDENTIFIERS), ("long", "strata"), ("long with a gap", "strata")],
)
def test_identifiers(kind, special):
    data = DATA.assign(key=IDENTIFIERS[kind])
    formula = f"{FORMULA} + {special}(key)"
    close(sf.coxph(formula, split(data)).bse, sf.coxph(formula, data).bse, 1e-9)


def test_one_huge_time_ties_no_others():
    data = DATA.assign(time=DATA.time.mask(DATA.index == 3, 1e13))
    close(sf.coxph(FORMULA, split(data)).params, sf.coxph(FORMULA, data, timefix=False).params, 1e-9)


def test_a_stray_row_in_a_partition_of_its_own_does_not_set_the_centre():
    data = DATA.assign(age=DATA.age + 1e9)
    data.loc[0, "age"] += 1000
    parts = dd.from_map(pd.DataFrame.copy, [data[:1], data[1:]])
    with lowered({"core.centre._SAMPLE_ROWS": len(data)}):  # so that it is the median of all rows under any --paths
        fit = sf.coxph(FORMULA, parts)
    assert model_of(fit).likelihood.layout.centre[1] == pytest.approx(data.age.median(), abs=1)
    close(fit.params, sf.coxph(FORMULA, data).params)
