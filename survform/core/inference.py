"""Tail areas and critical values, from scipy.special because scipy.stats is slow to import."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special


def critical_value(level: float, df: float | None = None) -> float:
    """The two-sided critical value of the normal distribution, or of Student's t."""
    return float(special.ndtri(0.5 + level / 2) if df is None else special.stdtrit(df, 0.5 + level / 2))


def two_sided_p(statistic: Any, df: float | None = None) -> Any:
    """The two-sided p-value of a normal deviate, or of Student's t."""
    return 2 * (special.ndtr(-np.abs(statistic)) if df is None else special.stdtr(df, -np.abs(statistic)))


def chi_square_p(statistic: Any, df: Any) -> Any:
    """The upper tail of chi-square; NaN where there are no degrees of freedom."""
    df = np.asarray(df, dtype=float)
    return np.where(df > 0, special.chdtrc(np.maximum(df, 1e-9), np.maximum(statistic, 0)), np.nan)[()]


def safe_exp(x: Any) -> Any:
    """exp that overflows to infinity without a NumPy warning."""
    with np.errstate(over="ignore"):
        return np.exp(x)


def ratio(numerator: Any, denominator: Any, otherwise: float = np.nan) -> Any:
    """numerator / denominator, with `otherwise` where the denominator is zero."""
    with np.errstate(all="ignore"):
        return np.where(denominator == 0, otherwise, np.divide(numerator, denominator))[()]
