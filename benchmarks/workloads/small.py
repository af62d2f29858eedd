"""Small fits from the formula to the estimates, many in a row as in a bootstrap. Times are of all the fits together."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import survform as sf
from benchmarks.data import cohort, terms
from benchmarks.harness import Run, Workload

FITS = 100
REGRESSION = f"Surv(time, event) ~ {terms(3)}"
WITH_FACTOR = f"{REGRESSION} + factor(group)"
COMPARISON = "Surv(time, event) ~ group"


def repeated(fit: Run, data: pd.DataFrame) -> Any:
    return [fit(data) for _ in range(FITS)][-1]


def sample() -> pd.DataFrame:
    return cohort(200, 3, groups=2)


def resample() -> pd.DataFrame:
    """Rows drawn twice are tied, as in every bootstrap."""
    return cohort(200, 3, groups=4).sample(frac=1, replace=True, random_state=1)


def small(name: str, fit: Run, in_r: str, data: Callable[[], pd.DataFrame] = sample, target: float = 2) -> Workload:
    return Workload(
        f"{name}, {FITS} times",
        data,
        partial(repeated, fit),
        {"R": f"for (i in 1:{FITS}) value <- {in_r}; value"},
        target=target,
    )


WORKLOADS = [
    small("Cox 200 × 3", lambda d: sf.coxph(REGRESSION, d).params, f"coef(coxph({REGRESSION}, d))"),
    small(
        "Cox 200 × 6, with ties and a factor",
        lambda d: sf.coxph(WITH_FACTOR, d).params,
        f"coef(coxph({WITH_FACTOR}, d))",
        data=resample,
        target=1,
    ),
    small("Weibull 200 × 3", lambda d: sf.survreg(REGRESSION, d).params, f"coef(survreg({REGRESSION}, d))"),
    small(
        "log-rank test, 200 rows", lambda d: sf.survdiff(COMPARISON, d).statistic, f"survdiff({COMPARISON}, d)$chisq"
    ),
]
