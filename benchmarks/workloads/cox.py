"""The Cox model, from a data frame to the coefficient table."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.data import cohort, covariates, terms
from benchmarks.harness import Run, Workload, timed

MILLION = 1_000_000


def ours(formula: str, data: pd.DataFrame, *, summary: bool = False, **options: Any) -> Any:
    fit = sf.coxph(formula, data, **options)
    if summary:
        str(fit.summary())
    return fit.tidy()[["estimate", "std_error"]].to_numpy().T


def rust(formula: str, data: pd.DataFrame, *, summary: bool = False, **options: Any) -> Any:
    import survival

    fit = survival.coxph(formula, data, **options)
    if summary:
        str(survival.model_summary(fit))
    return [list(survival.coef(fit)), np.sqrt(np.diag(survival.vcov(fit)))]


def lifelines(data: pd.DataFrame, **options: Any) -> Any:
    from lifelines import CoxPHFitter

    return CoxPHFitter().fit(data, "time", "event", **options).summary[["coef", "se(coef)"]].to_numpy().T


def in_r(formula: str, options: str = "", summary: bool = False) -> str:
    printing = "capture.output(summary(f)); " * summary
    return f"f <- coxph({formula}, d{options}); {printing}c(coef(f), sqrt(diag(vcov(f))))"


def against_floor(formula: str, p: int, data: pd.DataFrame, seconds: float, **options: Any) -> str:
    """Our time over that of one sort and one X'X per evaluation of the likelihood."""
    x, times = np.ascontiguousarray(data[covariates(p)].to_numpy()), data.time.to_numpy()
    evaluations = len(sf.coxph(formula, data, **options).llf_history)
    floor = timed(lambda _: [np.argsort(times), *(x.T @ x for _ in range(evaluations))], data)[0]
    return f"{seconds / floor:.{1 if seconds < 100 * floor else 0}f} × floor"


def workload(
    name: str, n: int, p: int, target: float, special: str = "", summary: bool = False, **shape: Any
) -> Workload:
    formula = f"Surv({'start, ' * shape.get('late', False)}time, event) ~ {terms(p)}{special}"
    peers: dict[str, Run | str] = {
        "R": in_r(formula, summary=summary),
        "survival": partial(rust, formula, summary=summary),
    }
    if shape.get("days"):  # lifelines loops over distinct times, which takes minutes
        peers["lifelines"] = lifelines
    run, floor = partial(ours, formula, summary=summary), partial(against_floor, formula, p)
    return Workload(name, partial(cohort, n, p, **shape), run, peers, target, 1e-3, n * p, floor)


def thirty_times() -> pd.DataFrame:
    return cohort(5000, 5).assign(time=lambda d: np.ceil(30 * d.time.rank(pct=True)))


_FIVE, _THREE = (f"Surv(time, event) ~ {terms(p)}" for p in (5, 3))
WORKLOADS = [
    workload("Cox 1,000,000 × 10, distinct times", MILLION, 10, 5),
    workload("Cox 1,000,000 × 10, tied days", MILLION, 10, 5, days=True),
    workload("Cox 1,000,000 × 10, late entry", MILLION, 10, 5, late=True),
    workload("Cox 100,000 × 100", 100_000, 100, 5),
    workload("Cox 500,000 × 10, 50,000 strata", 500_000, 10, 3, " + strata(group)", groups=50_000),
    workload("Cox 250,000 × 10, 50,000 clusters", 250_000, 10, 3, " + cluster(group)", groups=50_000),
    Workload(
        "Cox 5,000 × 5, discrete ties at 30 times",
        thirty_times,
        partial(ours, _FIVE, ties="exact"),
        {"R": in_r(_FIVE, ", ties = 'exact'"), "survival": partial(rust, _FIVE, ties="exact")},
        5,
        notes=partial(against_floor, _FIVE, 5, ties="exact"),
    ),
    workload("Cox 1,000,000 × 10, printed summary", MILLION, 10, 2, summary=True),
    Workload(
        "Cox 200 × 3",
        partial(cohort, 200, 3),
        partial(ours, _THREE),
        {"lifelines": lifelines},
        5,
        1e-3,
        notes=partial(against_floor, _THREE, 3),
    ),
]
