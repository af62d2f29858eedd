"""Fine-Gray regression against cmprsk, and against our own Cox fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.data import cohort, covariates, terms
from benchmarks.harness import Workload


def causes(n: int, p: int) -> pd.DataFrame:
    """The cohort, with two in five of its events put down to a competing cause."""
    frame = cohort(n, p)
    return frame.assign(cause=frame.event * (1 + (np.random.default_rng(2).uniform(size=n) < 0.4)))


def finegray(data: pd.DataFrame, p: int) -> list[pd.Series]:
    fit = sf.finegray(f"Surv(time, cause) ~ {terms(p)}", data, cause=1, timefix=False)
    return [fit.params, fit.bse]


def crr(p: int) -> str:
    columns = ", ".join(f"d${name}" for name in covariates(p))
    return f"f <- cmprsk::crr(d$time, d$cause, cbind({columns})); c(f$coef, sqrt(diag(f$var)))"


WORKLOADS = [
    Workload(
        "Fine-Gray, 5,000 × 5", lambda: causes(5_000, 5), lambda d: finegray(d, 5), {"crr": crr(5)}, 20, tolerance=1e-3
    ),
    Workload(
        "Fine-Gray, 1,000,000 × 10",
        lambda: causes(1_000_000, 10),
        lambda d: finegray(d, 10),
        {"our coxph": lambda d: sf.coxph(f"Surv(time, cause == 1) ~ {terms(10)}", d, timefix=False).bse},
        1 / 5,
        tolerance=None,
        design_cells=10_000_000,
    ),
]
