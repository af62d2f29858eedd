"""P-values adjusted for the number of tests."""

from __future__ import annotations

import numpy as np
from scipy import special

from survform.core.arrays import Vector

ADJUSTMENTS = ("holm", "bonferroni", "sidak", "hochberg", "bh", "by", "none")


def adjusted(p_values: Vector, method: str) -> Vector:
    """A NaN stays NaN, and does not count as a test."""
    m = np.count_nonzero(~np.isnan(p_values))
    order, rank = np.argsort(p_values)[:m], np.arange(1, m + 1)
    p = p_values[order]
    if method == "holm":
        p = np.maximum.accumulate((m + 1 - rank) * p)
    elif method == "bonferroni":
        p = m * p
    elif method == "sidak":
        p = -np.expm1(special.xlog1py(m, -p))
    elif method != "none":
        factor = {"hochberg": m + 1 - rank, "bh": m / rank, "by": m / rank * (1 / rank).sum()}[method]
        p = np.minimum.accumulate((factor * p)[::-1])[::-1]
    result = np.full(len(p_values), np.nan)
    result[order] = np.minimum(p, 1)
    return result
