"""Survival curves as arrays: the interface that every curve has, and step functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from survform.core.arrays import Matrix, Vector

CONF_TYPES = ("log", "log-log", "plain", "logit", "arcsin")
Columns = dict[str, Vector]


def survival_limits(survival: Vector, log_error: Vector, conf_type: str, z: float | Vector) -> tuple[Vector, Vector]:
    """Pointwise limits from S and the standard error of log S. They are NaN where S is 0, and 1 where S is 1."""
    with np.errstate(all="ignore"):
        width = z * log_error
        if conf_type == "log":
            lower, upper = survival * np.exp(-width), survival * np.exp(width)
        elif conf_type == "log-log":
            stretch = np.exp(width / -np.log(survival))
            lower, upper = survival**stretch, survival ** (1 / stretch)
        elif conf_type == "plain":
            lower, upper = survival * (1 - width), survival * (1 + width)
        elif conf_type == "logit":
            lower, upper = (special.expit(special.logit(survival) + side * width / (1 - survival)) for side in (-1, 1))
        else:
            angle, half = np.arcsin(np.sqrt(survival)), width * np.sqrt(survival / (1 - survival)) / 2
            lower, upper = (np.sin(np.clip(angle + side * half, 0, np.pi / 2)) ** 2 for side in (-1, 1))
    edge = np.where(survival <= 0, np.nan, survival)
    inside = (survival > 0) & (survival < 1)
    return np.where(inside, np.clip(lower, 0, 1), edge), np.where(inside, np.clip(upper, 0, 1), edge)


class Curve(ABC):
    """One group's survival curve. Methods return the columns of the like-named members of `Curves`."""

    @abstractmethod
    def at(self, times: Vector | None, conf_type: str, z: float) -> Columns:
        """The curve at sorted times, or at its own times."""


@dataclass(frozen=True, eq=False)
class StepCurve(Curve):
    """A right-continuous curve that starts at 1 and moves only at `time`. All arrays are (K,).

    For a model's prediction, `loading()` is (K, p) and carries the coefficients' share of the error:
    cov(H(s), H(t)) = cumhaz_error(s)² - |loading(s)|² + loading(s)·loading(t) for s <= t.
    """

    time: Vector
    n_risk: Vector
    n_event: Vector
    n_censor: Vector
    survival: Vector
    log_error: Vector  # the standard error of log S
    cumhaz: Vector
    cumhaz_error: Vector
    n: float  # rows behind the curve
    loading: Callable[[], Matrix] | None = None

    def at(self, times: Vector | None, conf_type: str, z: float) -> Columns:
        columns = self._columns() if times is None else self._columns_at(times)
        survival, log_error = columns["survival"], columns.pop("log_error")
        lower, upper = survival_limits(survival, log_error, conf_type, z)
        tail = {name: columns.pop(name) for name in ("cumhaz", "cumhaz_std_error")}
        error = survival * np.where(np.isfinite(log_error), log_error, np.nan)
        return columns | {"std_error": error, "lower": lower, "upper": upper} | tail

    def _columns(self) -> Columns:
        return {
            "time": self.time,
            "n_risk": self.n_risk,
            "n_event": self.n_event,
            "n_censor": self.n_censor,
            "survival": self.survival,
            "log_error": self.log_error,
            "cumhaz": self.cumhaz,
            "cumhaz_std_error": self.cumhaz_error,
        }

    def _columns_at(self, times: Vector) -> Columns:
        """As in R, events and censorings are counted since the time before, and n_risk is that of the next exit."""
        passed = np.searchsorted(self.time, times, side="right")
        columns = {"time": times, "n_risk": np.append(self.n_risk, 0)[np.searchsorted(self.time, times)]}
        for name, values in list(self._columns().items())[2:]:
            if name in ("n_event", "n_censor"):
                columns[name] = np.diff(np.append(0, np.cumsum(values))[passed], prepend=0)
            else:
                columns[name] = np.append(float(name == "survival"), values)[passed]
        return columns
