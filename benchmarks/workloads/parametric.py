"""Weibull regression, from a data frame to coefficients and standard errors."""

from __future__ import annotations

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.data import cohort, covariates, terms
from benchmarks.harness import Workload, timed

P = 10
FORMULA = f"Surv(time, event) ~ {terms(P)}"


def ours(data: pd.DataFrame) -> np.ndarray:
    fit = sf.survreg(FORMULA, data)
    return np.concatenate([fit.params, fit.bse])


def with_survival(data: pd.DataFrame) -> np.ndarray:
    import survival

    fit = survival.survreg(FORMULA, data=data, dist="weibull")
    return np.concatenate([np.asarray(survival.coef(fit))[: P + 1], np.sqrt(np.diag(survival.vcov(fit)))[: P + 1]])


def with_lifelines(data: pd.DataFrame) -> np.ndarray:
    from lifelines import WeibullAFTFitter

    fit, order = WeibullAFTFitter().fit(data, "time", "event"), ["Intercept", *covariates(P)]
    return np.concatenate([fit.params_["lambda_"][order], fit.standard_errors_["lambda_"][order]])


def growth(data: pd.DataFrame, seconds: float) -> str:
    return f"{seconds / timed(ours, data.iloc[: len(data) // 4])[0]:.1f} times as long as a quarter of the rows"


WORKLOADS = [
    Workload(
        "Weibull, 1,000,000 × 10",
        lambda: cohort(1_000_000, P),
        ours,
        {
            "R": f"f <- survreg({FORMULA}, d); c(coef(f), sqrt(diag(vcov(f)))[1:{P + 1}])",
            "survival": with_survival,
            "lifelines": with_lifelines,
        },
        target=5,
        tolerance=1e-3,  # lifelines stops early
        design_cells=1_000_000 * P,
        notes=growth,
    )
]
