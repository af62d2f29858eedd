"""Nelson-Aalen against what a model expects of it (docs/methods/parametric.md, "Checking the fit")."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Columns, Mask, Matrix, Rows, Vector
from survform.core.curves.product_limit import kaplan_meier
from survform.core.inference import ratio
from survform.core.newton import Maximum
from survform.core.products import gram
from survform.core.risk.sets import Grid, RiskSets
from survform.core.sums.groups import Groups

_FILLING = 200  # extra times, so that the fitted curve is drawn smooth


class FittedRows(ABC):
    """n rows of a fit, with the hazards that the model gives them. Gradients are in the parameters of the search."""

    @property
    @abstractmethod
    def event(self) -> Mask: ...

    @property
    @abstractmethod
    def weights(self) -> Vector | None: ...

    @abstractmethod
    def take(self, rows: Rows) -> FittedRows: ...

    @abstractmethod
    def cumhaz(self) -> tuple[Vector | None, Vector]:
        """Each row's cumulative hazard at entry, if rows enter late, and at exit."""

    @abstractmethod
    def event_scores(self) -> Matrix:
        """(events, parameters) the gradient of the log hazard at each event."""

    @abstractmethod
    def expected_events(self, risk: RiskSets) -> Matrix:
        """(K, 1 + parameters) the events expected of those at risk in each slot, and the gradient of that."""


@dataclass(frozen=True, eq=False)
class Estimation:
    """What all the rows of the fit say of its parameters."""

    variance: Matrix  # the inverse of the information
    products: Matrix  # the variance of the score, as a sum over events
    sampled: bool  # whether the weights are sampling weights

    @classmethod
    def of(cls, rows: FittedRows, maximum: Maximum, *, sampled: bool) -> Estimation:
        scores = rows.event_scores()
        variances = _event_variances(rows, sampled=sampled)
        products = gram(scores, variances[rows.event])
        return cls(maximum.variance, products, sampled)


def compare(rows: FittedRows, stop: Vector, start: Vector | None, estimation: Estimation) -> Columns:
    """The two cumulative hazards of one group at each time, with their errors and that of their difference."""
    event = rows.event
    risk = _risk_sets(stop, event, start, filling=_FILLING)
    n_risk = risk.at_risk(rows.weights)
    n_event = risk.events(rows.weights)
    per_head = ratio(1.0, n_risk, 0.0)

    nelson_aalen = np.cumsum(n_event * per_head)
    variances = _event_variances(rows, sampled=estimation.sampled)
    nelson_aalen_variance = np.cumsum(risk.events(variances) * per_head**2)

    expected = np.cumsum(rows.expected_events(risk) * per_head[:, None], axis=0)
    fitted = expected[:, 0]
    gradient = expected[:, 1:]
    pull = gradient @ estimation.variance  # how the score moves the fitted curve
    sandwich = _row_products(pull @ estimation.products, pull)
    fitted_variance = sandwich if estimation.sampled else _row_products(pull, gradient)

    # The group's events move both curves.
    slots = Groups(risk.leave[event] - 1, len(n_risk))
    scores = slots.moments(variances[event], rows.event_scores())
    covariance = _row_products(pull, np.cumsum(scores * per_head[:, None], axis=0))
    difference_variance = nelson_aalen_variance - 2 * covariance + sandwich
    return {
        "time": risk.grid.time,
        "n_event": n_event,
        "kaplan_meier": kaplan_meier(n_risk, n_event, risk.grid.bounds),
        "nelson_aalen": nelson_aalen,
        "fitted": fitted,
        "difference": nelson_aalen - fitted,
        "std_error": np.sqrt(np.maximum(difference_variance, 0)),
        "nelson_aalen_std_error": np.sqrt(nelson_aalen_variance),
        "fitted_std_error": np.sqrt(fitted_variance),
    }


def cox_snell_hazard(rows: FittedRows) -> Columns:
    """The Nelson-Aalen estimate on the scale of each row's own cumulative hazard, where it should be the identity."""
    start, stop = rows.cumhaz()
    risk = _risk_sets(stop, rows.event, start)
    n_event = risk.events(rows.weights)
    cumhaz = np.cumsum(ratio(n_event, risk.at_risk(rows.weights), 0.0))
    at_events = n_event > 0
    return {"residual": risk.grid.time[at_events], "cumhaz": cumhaz[at_events]}


def _risk_sets(stop: Vector, event: Mask, start: Vector | None, filling: int = 0) -> RiskSets:
    """Against every time of entry or exit, so that nobody comes or goes between two slots."""
    if start is None:
        ends = stop
        earliest = min(stop.min(), 0)
    else:
        ends = np.append(start, stop)
        earliest = ends.min()
    time = np.union1d(ends, np.linspace(earliest, ends.max(), filling))
    return RiskSets.on_grid(Grid(time, np.array([0, len(time)])), stop, event, start)


def _row_products(a: Matrix, b: Matrix) -> Vector:
    return np.einsum("kp,kp->k", a, b)


def _event_variances(rows: FittedRows, *, sampled: bool) -> Vector:
    """(n,) the variance that each row's event brings: its weight as a count, or the square of a sampling weight."""
    weights = np.ones(len(rows.event)) if rows.weights is None else rows.weights
    return weights**2 if sampled else weights
