"""The mixture cure model (docs/methods/parametric.md, "A cured fraction")."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special

from survform.core.arrays import Mask, Vector
from survform.parametric.distributions.base import Distribution, Metric, Moments
from survform.parametric.distributions.jets import Jet
from survform.parametric.distributions.laws import Parameter

_LEAST_START = 0.01  # of the cured fraction


@dataclass(frozen=True, kw_only=True)
class CureMixture(Distribution):
    """S = π + (1 - π) S₀, where S₀ is `uncured`. Its ancillary parameters are followed by the log odds of π."""

    uncured: Distribution

    def terms(self, y: Vector, exact: Mask, eta: Vector, *ancillary: Parameter) -> Jet:
        *own, log_odds = ancillary
        return _mixed(self.uncured.terms(y, exact, eta, *own), exact, log_odds)

    def log_cured(self, eta: Vector, *ancillary: Parameter) -> Jet:
        *own, log_odds = ancillary
        return _mixed(self.uncured.log_cured(eta, *own), np.zeros(len(eta), dtype=bool), log_odds)

    def quantile(self, prob: Vector, eta: Vector, *ancillary: Parameter) -> Vector:
        *own, log_odds = ancillary
        of_uncured = prob / special.expit(-log_odds)
        never = of_uncured >= 1
        y = self.uncured.quantile(np.where(never, np.nan, of_uncured), eta, *own)
        return np.where(never, np.inf, y)

    def mean(self, eta: Vector, *ancillary: Parameter) -> Vector:
        return np.where(np.isnan(eta), np.nan, np.inf)

    def y_at(self, z: Parameter, eta: Vector, *ancillary: Parameter) -> Vector:
        return self.uncured.y_at(z, eta, *ancillary[:-1])

    def eta_at(self, z: Parameter, y: Vector, *ancillary: Parameter) -> Vector:
        return self.uncured.eta_at(z, y, *ancillary[:-1])

    def mode(self, *ancillary: Parameter) -> Parameter:
        return self.uncured.mode(*ancillary[:-1])

    def eta_unit(self, *ancillary: Parameter) -> float:
        return self.uncured.eta_unit(*ancillary[:-1])

    def measured_from(self, origin: float) -> Distribution:
        return with_cure(self.uncured.measured_from(origin))

    def start(self, moments: Moments, fixed_scale: float | None) -> tuple[float, tuple[float, ...]]:
        """Half of those who were not seen to fail are taken as cured."""
        uncensored = replace(moments, weight=moments.events)
        eta, own = self.uncured.start(uncensored, fixed_scale)
        censored = 1 - moments.events / moments.weight
        return eta, (*own, float(special.logit(max(censored / 2, _LEAST_START))))


@dataclass(frozen=True, kw_only=True)
class _HazardCureMixture(CureMixture):
    metric: ClassVar[Metric] = "ph"


def with_cure(uncured: Distribution) -> CureMixture:
    mixture = _HazardCureMixture if uncured.metric == "ph" else CureMixture
    return mixture(uncured.law, (*uncured.ancillary, "cure"), uncured.time_scale, uncured.origin, uncured=uncured)


def _mixed(uncured: Jet, exact: Mask, log_odds: Parameter) -> Jet:
    """The mixture's log density where `exact` and its log survival elsewhere, from those of the uncured."""
    cured = special.expit(log_odds)
    not_cured = special.expit(-log_odds)
    # The chances of being cured and of not being so, given what was seen.
    seen_cured = np.where(exact, 0.0, special.expit(log_odds - uncured.value))
    seen_not_cured = np.where(exact, 1.0, special.expit(uncured.value - log_odds))
    doubt = seen_cured * seen_not_cured

    failed = -not_cured * np.expm1(np.where(exact, 0.0, uncured.value))
    log_not_cured = special.log_expit(-log_odds)
    late = log_not_cured + np.logaddexp(log_odds, uncured.value)
    log_survival = np.where(failed < 0.5, np.log1p(-failed), late)
    value = np.where(exact, log_not_cured + uncured.value, log_survival)

    # Once the uncured have all failed their derivatives may be infinite, and count for nothing.
    counted = uncured.like([np.where(seen_not_cured == 0, 0.0, part) for part in uncured.parts])
    jet = counted.through(value, first=seen_not_cured, second=doubt)
    in_odds = np.where(exact, -cured, seen_cured * failed)
    last_row = (*(-doubt * slope for slope in counted.slope), doubt - cured * not_cured)
    return replace(jet, slope=(*jet.slope, in_odds), curve=(*jet.curve, last_row))
