"""Reading a clean CSV file, against pandas.read_csv. A ratio of 0.67 is 1.5 times its time."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.data import cohort
from benchmarks.harness import Workload

ROWS = 1_000_000


def _saved(frame: pd.DataFrame) -> pd.DataFrame:
    """A stand-in for the data, which holds the file and keeps its folder alive."""
    folder = tempfile.TemporaryDirectory()
    frame.to_csv(path := Path(folder.name, "data.csv"), index=False)
    return pd.DataFrame({"path": [path], "folder": [folder]})


def _numbers() -> pd.DataFrame:
    return _saved(cohort(ROWS, 8, days=True).round(4))


def _registry() -> pd.DataFrame:
    frame, rng = cohort(ROWS, 3, days=True).round(2), np.random.default_rng(1)
    entry = np.datetime64("2000-01-01") + rng.integers(0, 7000, ROWS)
    frame = frame.assign(id=[f"P{i:07d}" for i in range(ROWS)], entry=entry, arm=rng.choice(["drug", "placebo"], ROWS))
    return _saved(frame.assign(weight=np.where(frame.x0 > 1, np.nan, frame.x1)))


WORKLOADS = [
    Workload(
        f"CSV, 1,000,000 rows of {name}",
        data,
        lambda saved: sf.read_data(saved.path[0]).time.sum(),
        {"pandas": lambda saved: pd.read_csv(saved.path[0]).time.sum()},
        target=1 / 1.5,
    )
    for name, data in (("numbers", _numbers), ("identifiers, dates, text and gaps", _registry))
]
