"""The Kaplan-Meier and Nelson-Aalen estimates, from counts (docs/methods/curves.md, "Kaplan-Meier")."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Index, Vector
from survform.core.counts import Counts
from survform.core.inference import ratio
from survform.core.running import running_sum
from survform.core.steps import StepCurve

ESTIMATORS = ("kaplan-meier", "fleming-harrington")
VARIANCES = ("greenwood", "tsiatis")


def survivors(n_risk: Vector, n_event: Vector) -> Vector:
    """n_risk - n_event, and exactly 0 where sums of weights differ by rounding alone."""
    left = n_risk - n_event
    return np.where(left > 1e-10 * n_risk, left, 0.0)


def kaplan_meier(n_risk: Vector, n_event: Vector, bounds: Index, *, before: bool = False) -> Vector:
    """(K,) survival at each slot or, with `before`, just before it. It restarts at each of `bounds`."""
    with np.errstate(divide="ignore"):
        steps = np.log(np.where(n_event > 0, ratio(survivors(n_risk, n_event), n_risk, 1.0), 1.0))
    if before:
        steps = np.roll(steps, 1)
        steps[bounds[:-1][np.diff(bounds) > 0]] = 0
    return np.exp(running_sum(steps, bounds))


def product_limit(
    counts: Counts,
    stratum: int,
    n: float,
    *,
    estimator: str = "kaplan-meier",
    variance: str | None = None,
    reverse: bool = False,
) -> StepCurve:
    """The curve of one stratum of the grid, which has n rows. With `reverse`, censorings are the events."""
    slots = counts.grid.slots(stratum)
    n_risk, n_event, n_censor = counts.n_risk[slots], counts.n_event[slots], counts.n_censor[slots]
    exposed = n_risk
    if reverse:
        exposed, n_event, n_censor = survivors(n_risk, n_event), n_censor, n_event
    exposed = np.where(n_event > 0, exposed, 1.0)
    left, hazard = survivors(exposed, n_event), n_event / exposed
    cumhaz = np.cumsum(hazard)
    with np.errstate(divide="ignore"):
        errors = {"greenwood": np.sqrt(np.cumsum(hazard / left)), "tsiatis": np.sqrt(np.cumsum(hazard / exposed))}
    if estimator == "kaplan-meier":
        survival, log_error = np.cumprod(left / exposed), errors[variance or "greenwood"]
    else:
        survival, log_error = np.exp(-cumhaz), errors[variance or "tsiatis"]
    tallies = (counts.grid.time[slots], n_risk, n_event, n_censor)
    return StepCurve(*tallies, survival, log_error, cumhaz, errors[variance or "tsiatis"], n)
