"""The tables of estimates and tests that regressions hand out."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survform.core.arrays import Matrix, Vector
from survform.core.inference import chi_square_p, ratio, safe_exp, two_sided_p

TIDY = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]


def estimate_columns(estimate: Any, error: Any, low: Any, high: Any, df: float | None = None) -> dict[str, Any]:
    """The columns of `Estimates.table` that follow from an estimate, its standard error and its limits."""
    statistic, ratios = ratio(estimate, error), safe_exp(estimate)
    with np.errstate(all="ignore"):
        derived = {"chi_square": statistic**2, "ratio": ratios, "ratio_std_error": ratios * error}
    on_exp = {"ratio_low": safe_exp(low), "ratio_high": safe_exp(high), "inverse_ratio": safe_exp(-estimate)}
    return dict(zip(TIDY, (estimate, error, statistic, two_sided_p(statistic, df), low, high))) | derived | on_exp


def standard_errors(variance: Matrix) -> Vector:
    return np.sqrt(np.maximum(np.diag(variance), 0))


def chi_square_table(tests: dict[str, tuple[float, int]], name: str) -> pd.DataFrame:
    statistic = np.array([value for value, _ in tests.values()], dtype=float)
    df = np.array([count for _, count in tests.values()], dtype=int)
    columns = {"statistic": statistic, "df": df, "p_value": chi_square_p(statistic, df)}
    return pd.DataFrame(columns, index=pd.Index(list(tests), name=name, dtype=object))
