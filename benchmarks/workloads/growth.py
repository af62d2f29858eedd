"""How time grows with the rows, and what it costs to import the package."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import survform as sf
from benchmarks.data import cohort, terms
from benchmarks.harness import Workload, timed

FORMULA = f"Surv(time, event) ~ {terms(10)}"
SMALL, LARGE, MOST_GROWTH = 200_000, 2_000_000, 15
FIRST_FIT = f"""
import time
from benchmarks.data import cohort
from survform import coxph

data = cohort(1_000_000, 10)
began = time.perf_counter()
coxph({FORMULA!r}, data)
print(time.perf_counter() - began)
"""


def rows(n: int) -> pd.DataFrame:
    data = cohort(n, 10, groups=4)
    return data.assign(cause=data.event * (1 + data.group % 2), age=60 + 8 * np.clip(data.x0, -2, 2))


def growth(name: str, job: Callable[[pd.DataFrame], Any]) -> Workload:
    def note(_: pd.DataFrame, seconds: float) -> str:
        factor = seconds / timed(job, rows(SMALL))[0]
        return f"{factor:.1f} × the time of {SMALL:,} rows" + " (too steep)" * (factor > MOST_GROWTH)

    return Workload(f"{name}, {LARGE:,} rows", partial(rows, LARGE), job, {}, 0, notes=note)


def importing(modules: str, _: pd.DataFrame) -> None:
    subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)


def first_fit(**environment: str) -> float:
    """The seconds that a fit of a million rows takes in a new process, in which it must load the compiled loops."""
    command = [sys.executable, "-c", FIRST_FIT]
    return float(subprocess.run(command, check=True, capture_output=True, env=os.environ | environment).stdout)


def first_fits(*_: object) -> str:
    with tempfile.TemporaryDirectory() as empty:
        compiling = first_fit(NUMBA_CACHE_DIR=empty)
        loading = min(first_fit(NUMBA_CACHE_DIR=empty) for _ in range(3))
    without = min(first_fit(NUMBA_DISABLE_JIT="1") for _ in range(3))
    return f"the first fit takes {loading:.2g} s, {compiling:.2g} s if it must compile, and {without:.2g} s without"


WORKLOADS = [
    growth("Cox fit", lambda d: sf.coxph(FORMULA, d)),
    growth("Cox fit and summary", lambda d: str(sf.coxph(FORMULA, d).summary())),
    growth("Cox fit and dfbeta", lambda d: sf.coxph(FORMULA, d).residuals("dfbeta")),
    growth("Cox fit and cox_zph", lambda d: sf.cox_zph(sf.coxph(FORMULA, d))),
    growth("survreg", lambda d: sf.survreg(FORMULA, d)),
    growth("survfit", lambda d: sf.survfit("Surv(time, event) ~ group", d).table),
    growth("survdiff", lambda d: sf.survdiff("Surv(time, event) ~ group", d)),
    growth("pyears", lambda d: sf.pyears("Surv(time / 365, event) ~ group + tcut(age, seq(40, 90, 5))", d)),
    growth("finegray", lambda d: sf.finegray(f"Surv(time, cause) ~ {terms(10)}", d, cause=1)),
    Workload("Cox 10,000,000 × 10", partial(cohort, 10**7, 10), partial(sf.coxph, FORMULA), {}, 0, design_cells=10**8),
    Workload(
        "Cox 1,000,000 × 10, Numba", partial(cohort, 10**6, 10), partial(sf.coxph, FORMULA), {}, 0, notes=first_fits
    ),
    Workload(
        "import survform",
        pd.DataFrame,
        partial(importing, "survform"),
        {"pandas, scipy.special and formulaic": partial(importing, "pandas, scipy.special, formulaic")},
        1 / 1.3,
        None,
        notes=lambda data, _: (
            f"{timed(partial(importing, 'survform; survform.coxph'), data)[0]:.2g} s with coxph loaded"
        ),
    ),
]
