import datetime
import pickle
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import survform as sf
from tests.support import close

SAVED = Path(__file__).parent / "saved"  # written by tests/reference/files.R
FORMULA = "Surv(weeks, relapse) ~ trt"
LABELS = {"relapse": {0: "well", 1: "relapsed"}, "trt": {0: "placebo", 1: "6-MP"}}
WRITERS = {
    "a.XLSX": lambda data, path: data.to_excel(path, index=False, engine="openpyxl"),
    "a.dta": lambda data, path: data.to_stata(path, write_index=False, version=118),
    "old.dta": lambda data, path: data.to_stata(path, write_index=False, version=114),
    "a.xpt": lambda data, path: pyreadstat.write_xport(data, str(path), file_format_version=5),
    "a.parquet": lambda data, path: data.to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_whole_and_cut_off(tmp_path, name):
    data, path = sf.datasets.load("leukemia"), tmp_path / name
    WRITERS[name](data, path)
    assert sf.read_data(path).to_dict("list") == data.to_dict("list")
    path.write_bytes(path.read_bytes()[:-130])
    with pytest.raises(sf.DataError, match="cut off"):
        sf.read_data(path)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_value_labels_keep_their_codes(tmp_path, version):
    plain = sf.datasets.load("leukemia")
    plain.to_stata(tmp_path / "a.dta", value_labels=LABELS, version=version)
    data = sf.read_data(tmp_path / "a.dta")
    assert data.trt.cat.categories.tolist() == ["placebo", "6-MP"]
    kept = pickle.loads(pickle.dumps(data[data.pair > 2][["weeks", "relapse", "trt"]].dropna().assign(k=1)))
    for event in ("relapse", "relapse == 1", "relapse == 'relapsed'"):
        fit = sf.coxph(f"Surv(weeks, {event}) ~ trt", kept)
        close(fit.params[["trt6-MP"]], sf.coxph(FORMULA, plain, subset="pair > 2").params)
    assert data.head().attrs["value_labels"] is data.attrs["value_labels"]


def test_awkward_labels(tmp_path):
    data = pd.DataFrame({"twice": [1, 2, 3], "some": [1, 5, 99], "age": np.array([100, 90, 77], dtype="int8")})
    labels = {"twice": {1: "é", 2: "b", 3: "b"}, "some": {99: "unknown"}, "age": {2_147_483_622: "refused"}}
    data.to_stata(path := tmp_path / "a.dta", value_labels=labels, write_index=False, version=118)
    path.write_bytes(path.read_bytes().replace(b"M</data>", b"f</data>"))  # the byte of 77 becomes that of .a
    with pytest.warns(sf.DataWarning, match="only some values of 'some'"):
        data = sf.read_data(path)
    assert data.twice.tolist() == ["é", "b (2)", "b (3)"]
    assert data.some.tolist() == [1, 5, 99]
    close(data.age**2, [10_000, 8100, None])


def test_sas_dates_and_text(tmp_path):
    data = pd.DataFrame({"day": [datetime.date(2020, 1, 31), None], "site": ["Oslo", ""], "x": [0.0, 1.0]})
    pyreadstat.write_xport(data, str(tmp_path / "a.xpt"))
    read = sf.read_data(tmp_path / "a.xpt")
    assert read.iloc[0].tolist() == [pd.Timestamp("2020-01-31"), "Oslo", 0]
    assert read.iloc[1].isna().tolist() == [True, True, False]


def test_r_types():
    data = sf.read_data(SAVED / "trial.rds")
    assert data.iloc[0, :7].tolist() == [1, 2, 61.5, True, "Malmö", "low", pd.Timestamp("2020-01-31")]
    assert data.isna().sum().tolist() == [0] + [1] * 9
    assert data.stage.cat.categories.tolist() == ["low", "mid", "high"]
    assert (str(data.seen[0]), data.wait[3]) == ("2020-07-01 00:30:00+02:00", pd.Timedelta(days=3.5))
    assert data.attrs["value_labels"] == {"died": {"alive": 0, "dead": 1}}


def test_r_workspace():
    with pytest.raises(sf.DataError, match="'first' and 'second'.*sheet="):
        sf.read_data(SAVED / "several.rda")
    assert sf.read_data(SAVED / "several.rda", sheet="first").time.tolist() == [3, 5]
    with pytest.warns(sf.DataWarning, match="left out 'y'"):
        assert sf.read_data(SAVED / "several.rda", sheet=1).columns.tolist() == ["time"]


def test_workbook_as_people_keep_it(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Patients")
    for row in (
        [None, "Trial 7"],
        [],
        [None, "Entry ", "dose", "died"],
        [None, "date", "mg", "0/1"],
        [None, datetime.date(2020, 1, 31), 1.234, 1],
        [],
        [None, "13.02.2020", "2,5", "0"],
        [None, datetime.date(2020, 3, 1), "n/a", 1],
        [None, "Total", 3.734, 2],
    ):
        sheet.append(row)
    book.create_sheet("Notes").append(["none"])
    book.save(path := tmp_path / "a.xlsx")
    with pytest.warns(sf.DataWarning) as notices:
        data = sf.read_data(path)
    assert [str(notice.message)[:20] for notice in notices] == [
        "the workbook has the",
        "skipped 1 row above ",
        "skipped 1 row under ",
        "skipped 1 row below ",
    ]
    assert data.Entry.dt.day.tolist() == [31, 13, 1]
    close(data[["dose", "died"]], [1.234, 1, 2.5, 0, None, 1])
    with pytest.raises(sf.DataError, match="Did you mean 'Patients'"):
        sf.read_data(path, sheet="patient")


def test_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[io\]"'):
        sf.read_data(SAVED / "trial.rds")
