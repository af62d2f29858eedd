"""Checks of the arguments that several families take."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from survform.core.arrays import Vector
from survform.core.rank import TESTS, RankWeight
from survform.errors import choose

_TESTS = {name: name for name in TESTS} | {"log-rank": "logrank", "wilcoxon": "gehan", "peto": "peto-prentice"}


def number_list(argument: str, given: Any) -> Vector:
    """One number or several, as a vector."""
    try:
        values = np.atleast_1d(np.asarray(given))
        values = values / np.timedelta64(1, "D") if values.dtype.kind == "m" else values.astype(float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or np.isnan(values).any():
        raise ValueError(f"{argument} must be a number or a list of numbers, with none missing.")
    return values


def iteration_limit(max_iter: Any, least: int = 0) -> int:
    if not isinstance(max_iter, int | np.integer) or max_iter < least:
        raise ValueError(f"max_iter={max_iter!r} must be a whole number, {least} or more.")
    return int(max_iter)


def rank_weight(test: str, rho: float, gamma: float) -> RankWeight:
    """rho or gamma implies Fleming and Harrington's test."""
    test = _TESTS[choose("test", test, _TESTS)]
    for name, value, least in (("rho", rho, -math.inf), ("gamma", gamma, 0)):
        if not isinstance(value, numbers.Real) or not math.isfinite(value) or float(value) < least:
            raise ValueError(f"{name}={value!r} must be a finite number{', 0 or more' * (least == 0)}.")
    if (rho or gamma) and test not in ("logrank", "fleming-harrington"):
        raise ValueError(f"rho and gamma belong to test='fleming-harrington'; remove them, or test={test!r}.")
    return RankWeight("fleming-harrington" if rho or gamma else test, float(rho), float(gamma))


def positive(argument: str, value: Any, *, or_zero: bool = False) -> float:
    """`value`, which must be a finite number above 0."""
    if not isinstance(value, numbers.Real) or not (0 < float(value) < math.inf or (or_zero and value == 0)):
        raise ValueError(f"{argument}={value!r} must be a finite number{', 0 or more' if or_zero else ' above 0'}.")
    return float(value)
