"""What the likelihood, the search and the predictions ask of a distribution of time.

A distribution ties y, which is time or its log, to a standard law through a z that is linear in the predictor η. It has
one or two ancillary parameters, and one more with a cured fraction, which it takes on the scale of the search.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from survform.core.arrays import Mask, Vector
from survform.parametric.distributions.jets import Jet
from survform.parametric.distributions.laws import Law, Parameter

Metric: TypeAlias = Literal["aft", "ph"]
TimeScale: TypeAlias = Literal["log", "positive", "linear"]  # y is log time, a time from 0 on, or any time
Ancillary: TypeAlias = tuple[Parameter, ...]

_FURTHEST_START = 8  # scales above the location at which the longest time may lie when the search starts
_START_KAPPA = 0.5  # midway between the lognormal and the Weibull


@dataclass(frozen=True)
class Kind:
    """How a kind of ancillary parameter is searched for."""

    logged: bool  # whether it is positive, and searched for as its log
    longest_step: float


# In the order in which tables show them.
KINDS = {
    "scale": Kind(logged=True, longest_step=2.0),
    "shape": Kind(logged=True, longest_step=2.0),
    "gamma": Kind(logged=False, longest_step=np.inf),
    "kappa": Kind(logged=False, longest_step=1.0),
    "cure": Kind(logged=False, longest_step=2.0),  # the log odds of being cured
}


@dataclass(frozen=True, kw_only=True)
class Moments:
    """What start values are made from."""

    mean: float  # of y
    deviation: float  # its standard deviation
    highest: float
    events: float
    weight: float  # of all the rows
    total: float  # of y


@dataclass(frozen=True)
class Distribution(ABC):
    """Arrays are (n,). Every ancillary parameter but κ may differ by row."""

    law: Law
    ancillary: tuple[str, ...]  # keys of KINDS
    time_scale: TimeScale = "log"
    origin: float = 0.0  # from which y is measured: see `measured_from`

    metric: ClassVar[Metric] = "aft"
    # Score tests take the coefficients times exp(first ancillary parameter) to this power.
    score_test_power: ClassVar[int] = 0

    # What each distribution must give

    @abstractmethod
    def terms(self, y: Vector, exact: Mask, eta: Vector, *ancillary: Parameter) -> Jet:
        """The log density of y where `exact` and the log survival elsewhere, in η and the ancillary parameters."""

    @abstractmethod
    def y_at(self, z: Parameter, eta: Vector, *ancillary: Parameter) -> Vector:
        """The y that has this z."""

    @abstractmethod
    def eta_at(self, z: Parameter, y: Vector, *ancillary: Parameter) -> Vector:
        """The η that gives y this z."""

    @abstractmethod
    def mean(self, eta: Vector, *ancillary: Parameter) -> Vector:
        """The mean time."""

    # What it may override

    def shape(self, *ancillary: Parameter) -> Ancillary:
        """Those ancillary parameters that belong to the law."""
        return ancillary[1:]

    def log_hazard(self, y: Vector, eta: Vector, *ancillary: Parameter) -> Jet:
        """The log hazard of y."""
        log_density = self.terms(y, np.ones(len(y), dtype=bool), eta, *ancillary)
        return log_density - self.log_survival(y, eta, *ancillary)

    def log_cured(self, eta: Vector, *ancillary: Parameter) -> Jet:
        """The log of the share that never fails: the limit of `log_survival`. With nobody left it has no slope."""
        unknown = np.full(len(eta), np.nan)
        size = 1 + len(ancillary)
        curve = tuple((unknown,) * (i + 1) for i in range(size))
        return Jet(np.full(len(eta), -np.inf), (unknown,) * size, curve)

    def eta_unit(self, *ancillary: Parameter) -> float:
        """The change in η that moves z by 1, in one stratum."""
        return 1.0

    def measured_from(self, origin: float) -> Distribution:
        """The distribution with y measured from this origin, if that helps the search."""
        return self

    def first_at_spread(self, spread: float) -> float:
        """The first ancillary parameter that gives y about this spread."""
        return float(np.log(spread))

    def start(self, moments: Moments, fixed_scale: float | None) -> tuple[float, tuple[float, ...]]:
        """Start values of η and the ancillary parameters, which move with the unit of time as the estimates do."""
        spread = fixed_scale or _spread(moments)
        # Censored times lie short of their events. For the exponential, this is by how much.
        location = moments.mean + spread * np.log(moments.weight / moments.events)
        if self.law.steep_tail:  # which Newton's method comes down only slowly
            location = max(location, moments.highest - _FURTHEST_START * spread)
        ancillary = [self.first_at_spread(spread)]
        if len(self.ancillary) > 1:
            ancillary.append(_START_KAPPA)
        eta = self.eta_at(self.mode(*ancillary), np.array(location), *ancillary)
        return float(eta), tuple(ancillary)

    # What follows from those

    def from_time(self, time: Vector) -> Vector:
        return np.log(time) if self.time_scale == "log" else time

    def to_time(self, y: Vector) -> Vector:
        return np.exp(y) if self.time_scale == "log" else y

    def log_survival(self, y: Vector, eta: Vector, *ancillary: Parameter) -> Jet:
        return self.terms(y, np.zeros(len(y), dtype=bool), eta, *ancillary)

    def hazard_of_time(self, log_hazard: Vector, y: Vector) -> Vector:
        """The hazard per unit of time, from the log of that per unit of y."""
        return np.exp(log_hazard - y) if self.time_scale == "log" else np.exp(log_hazard)

    def quantile(self, prob: Vector, eta: Vector, *ancillary: Parameter) -> Vector:
        """The y by which this share has failed."""
        z = self.law.quantile(prob, *self.shape(*ancillary))
        return self.y_at(z, eta, *ancillary)

    def mode(self, *ancillary: Parameter) -> Parameter:
        """The most likely z."""
        return self.law.mode(*self.shape(*ancillary))

    def peak(self, eta: Vector, *ancillary: Parameter) -> Vector:
        """The y that this η fits best. For R's distributions it is η."""
        return self.y_at(self.mode(*ancillary), eta, *ancillary)


def _spread(moments: Moments) -> float:
    """A rough scale of y; 1 if the times differ by no more than rounding."""
    spread = max(moments.deviation, (moments.highest - moments.mean) / _FURTHEST_START)
    return spread if spread > 1e-12 * abs(moments.mean) else 1.0
