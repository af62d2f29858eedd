"""The entry point of Aalen's additive hazards model."""

from __future__ import annotations

from typing import get_args

import numpy as np

from survform.arguments import positive
from survform.core.arrays import Index, Mask
from survform.core.linalg import independent_columns
from survform.core.products import gram
from survform.core.risk.sets import RiskSets
from survform.cox.aareg.increments import Increments, TestWeights, increments
from survform.cox.aareg.least_squares import Rows
from survform.cox.aareg.model import AalenModel
from survform.cox.aareg.result import AalenFit
from survform.cox.aareg.variance import martingale_variances, robust_variances
from survform.dialects import get_dialect
from survform.errors import DataError, choose, counted, listing, warn
from survform.fitting.convergence import warn_aliased
from survform.fitting.variance import check_clusters, warn_weights_as_counts
from survform.formula.describe import describe
from survform.formula.frame import ModelFrame, Needs, Request
from survform.formula.model_frame import model_frame
from survform.results.update import updatable
from survform.types import Data, DialectName, Env, NaAction, PerRowArgument

_NEEDS = Needs("aareg", specials=("cluster",), intercept="implied", events=True)
_ROWS_PER_COVARIATE = 3  # the fewest at risk, by default


@updatable
def aareg(
    formula: str,
    data: Data,
    *,
    nmin: float | None = None,
    test: TestWeights = "aalen",
    cluster: PerRowArgument | None = None,
    weights: PerRowArgument | None = None,
    subset: PerRowArgument | None = None,
    env: Env | None = None,
    na_action: NaAction = "omit",
    timefix: bool = True,
    dialect: DialectName = "r",
) -> AalenFit:
    """Aalen's additive hazards model, in which each covariate adds to the hazard an amount that may change with time.

    Parameters
    ----------
    formula : str
        ``Surv(time, event) ~ terms`` or ``Surv(start, stop, event) ~ terms``. The terms may include ``cluster()``.
    data : data frame
        A pandas or polars frame, an Arrow table or a dict of columns.
    nmin : float, optional
        The fit ends when fewer than this many rows are at risk; by default three for each covariate.
    test : {"aalen", "nrisk"}
        The weight of each event time in the tests: Aalen's, by the precision of the step, or the number at risk.
    cluster : str or array, optional
        Groups of dependent rows, for robust errors and tests.
    weights : str or array, optional
        Case weights. The variance takes them as sampling weights, even if they are whole.
    subset : str or array, optional
        Which rows to use.
    env : dict, optional
        Values and functions that the formula may name.
    na_action : {"omit", "raise"}
        Drop rows with a missing value, or refuse them.
    timefix : bool
        Treat times that differ by rounding alone as tied.
    dialect : {"r", "stata", "sas"}
        Whose reference levels and rules for the data to use.

    Returns
    -------
    AalenFit

    Examples
    --------
    >>> import survform as sf
    >>> fit = sf.aareg("Surv(time, status) ~ age + sex + ph.ecog", sf.datasets.load("lung"))
    >>> fit.tests.statistic.round(2).tolist()
    [1.24, 0.99, -3.31, 3.61]
    """
    test = choose("test", test, get_args(TestWeights))
    nmin = None if nmin is None else positive("nmin", nmin, or_zero=True)
    request = Request(
        formula,
        _NEEDS,
        get_dialect(dialect),
        weights=weights,
        subset=subset,
        env=env,
        na_action=na_action,
        timefix=timefix,
        cluster=cluster,
    )
    frame = model_frame(request, data)
    rows, order, free = _rows_in_risk_sets(frame)
    warn_aliased([label.name for label in frame.design.labels], free[1:])
    steps = increments(rows, _count_slots(frame, rows, nmin), test)
    _check_singular_times(rows, steps)

    robust = None
    if frame.cluster is not None:
        check_clusters(frame, n_clusters=int(frame.cluster.max()) + 1, n_params=int(free.sum()))
        robust = robust_variances(rows, steps, frame.cluster[order])
    model = AalenModel(
        frame=frame,
        study=describe(frame),
        free=free,
        event_times=rows.risk.grid.time,
        steps=steps,
        test=test,
        martingale=martingale_variances(steps),
        robust=robust,
    )
    return AalenFit(model)


def _rows_in_risk_sets(frame: ModelFrame) -> tuple[Rows, Index, Mask]:
    """The rows with the columns that are not aliased, their order, and which columns those are."""
    risk = RiskSets.build(frame.surv.times, frame.surv.event)
    order = risk.time_order()
    weights = frame.case_weights[order]
    centre = np.average(frame.x, axis=0, weights=frame.case_weights)
    z = np.column_stack([np.ones(frame.n), frame.x[order] - centre])
    ever_at_risk = (risk.leave > risk.first)[order]
    free = independent_columns(gram(z, weights * ever_at_risk))
    rows = Rows(z=z.compress(free, axis=1), centre=centre[free[1:]], weights=weights, risk=risk.take(order))
    return rows, order, free


def _count_slots(frame: ModelFrame, rows: Rows, nmin: float | None) -> int:
    """As in R, the fit uses as many event times, from the first, as there are with `nmin` at risk."""
    if nmin is None:
        nmin = _ROWS_PER_COVARIATE * len(rows.centre)
    n_risk = rows.risk.at_risk(rows.weights)
    n_slots = int(np.count_nonzero(n_risk >= nmin))
    if not n_slots:
        raise DataError(
            f"at most {n_risk.max():g} are at risk at any event, but the fit needs nmin={nmin:g}.\n"
            "Use fewer covariates, or lower nmin. It counts the rows by their weights, if they have any."
        )
    if frame.fractional_weights and n_slots != np.count_nonzero(rows.risk.n_risk >= nmin):
        warn_weights_as_counts("the choice of the last event time", "Set nmin in the unit of the weights.")
    return n_slots


def _check_singular_times(rows: Rows, steps: Increments) -> None:
    """Those at the end merely end the fit, as too few at risk do."""
    if not steps.regular.any():
        raise DataError(
            "the covariates are constant or collinear among those at risk at every event, so no step can be estimated."
            "\nUse fewer covariates, or merge rare levels."
        )
    last_used = np.flatnonzero(steps.regular)[-1]
    skipped = rows.risk.grid.time[np.flatnonzero(~steps.regular[:last_used])]
    if len(skipped):
        warn(
            f"the covariates are constant or collinear among those at risk at {counted(len(skipped), 'event time')} "
            f"({listing(skipped.tolist())}), which the cumulative coefficients therefore leave out."
        )
