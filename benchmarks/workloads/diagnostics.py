"""Frailty against its peers; the checks of a Cox model against the fit itself."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.data import cohort, terms
from benchmarks.harness import Workload, timed

_FRAILTY = f"Surv(time, event) ~ {terms(5)} + frailty(group)"
_RESIDUALS = ("martingale", "deviance", "cox-snell", "score", "dfbeta", "dfbetas", "schoenfeld", "scaled-schoenfeld")


def shared_frailty() -> pd.DataFrame:
    data = cohort(30_000, 5, groups=3000)
    return data.assign(time=data.time / np.random.default_rng(2).gamma(2, 0.5, 3000)[data.group] ** (1 / 1.2))


def rust_frailty(data: pd.DataFrame) -> Any:
    import survival

    return list(survival.coef(survival.coxph(_FRAILTY, data)))[:5]


def fit(p: int, data: pd.DataFrame) -> sf.CoxFit:
    return sf.coxph(f"Surv(time, event) ~ {terms(p)}", data)


@cache
def million() -> tuple[pd.DataFrame, sf.CoxFit]:
    data = cohort(1_000_000, 10)
    return data, fit(10, data)


def after_fit(name: str, job: Any) -> Workload:
    """The job alone, on a fit that has kept nothing from an earlier call."""

    def run(_: pd.DataFrame) -> Any:
        fitted = million()[1]
        fitted.__dict__.pop("_state", None)
        return job(fitted)

    return Workload(f"{name}, 1,000,000 × 10", lambda: million()[0], run, {"own fit": partial(fit, 10)}, 1 / 3, None)


def assess(data: pd.DataFrame) -> Any:
    return sf.assess(fit(5, data), seed=1)


def assess_growth(_: pd.DataFrame, seconds: float) -> str:
    return f"{timed(assess, cohort(40_000, 5))[0] / seconds:.1f} × as long on 4 × the rows"


WORKLOADS = [
    Workload(
        "Frailty 30,000 × 5, 3,000 groups",
        shared_frailty,
        lambda data: sf.coxph(_FRAILTY, data).params,
        {"R": f"coef(coxph({_FRAILTY}, d))", "survival": rust_frailty},
        5,
        tolerance=0.02,  # the peers search for the variance coarsely
    ),
    after_fit("cox_zph", sf.cox_zph),
    *(after_fit(f"{kind} residuals", partial(sf.CoxFit.residuals, kind=kind)) for kind in _RESIDUALS),
    Workload("assess, 1,000 paths, 10,000 × 5", partial(cohort, 10_000, 5), assess, {}, 0, notes=assess_growth),
]
