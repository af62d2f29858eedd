"""Splitting and tabulating a million people by ten age bands and five periods, and the regressions for rates."""

from __future__ import annotations

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.harness import Workload

AGES, PERIODS = list(range(40, 91, 5)), list(range(1990, 2016, 5))


def register(n: int = 1_000_000) -> pd.DataFrame:
    """People who enter at 40 to 75 in 1990 to 2000, and are followed for up to 15 years."""
    rng = np.random.default_rng(1)
    life, limit = rng.exponential(30, n), rng.uniform(0, 15, n)
    columns = {"age": rng.uniform(40, 75, n), "year": rng.uniform(1990, 2000, n), "x": rng.normal(size=n)}
    return pd.DataFrame({"time": np.minimum(life, limit), "event": (life <= limit).astype(int), **columns})


def c(values: list[int]) -> str:
    return f"c({', '.join(map(str, values))})"


TABLE = f"Surv(time, event) ~ tcut(age, {c(AGES)}) + tcut(year, {c(PERIODS)})"


def tabulate(data: pd.DataFrame) -> pd.Series:
    return sf.pyears(TABLE, data).table[["n", "events", "time"]].max()


WORKLOADS = [
    Workload(
        "pyears, 1,000,000 people, 10 ages × 5 periods",
        register,
        tabulate,
        {"R": f"p <- pyears({TABLE}, d, scale = 1); c(max(p$n), max(p$event), max(p$pyears))"},
        target=2,
    ),
]
