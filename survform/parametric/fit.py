"""The entry points of parametric regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from survform.core.arrays import Vector
from survform.dialects import get_dialect, in_dialect
from survform.errors import DataError
from survform.formula.build import model_frame
from survform.formula.frame import ModelFrame, Needs, Request
from survform.formula.values import numeric
from survform.parametric.ancillary import ancillary_names
from survform.parametric.likelihood import RowLikelihood
from survform.parametric.model import Model, choose_model
from survform.parametric.outcomes import Outcomes
from survform.parametric.result import ParametricFit
from survform.parametric.search import MAX_ITER, ModelLikelihood, Search
from survform.parametric.totals import Totals
from survform.report.facts import Study
from survform.results.base import describe
from survform.results.fitting import clusters_of, robust_variance, warn_aliased, warn_unconverged

_NEEDS = Needs(
    "survreg",
    responses=("right", "counting", "left", "interval"),
    specials=("strata", "cluster", "offset"),
    intercept="column",
    ranked=False,
    events=True,
)
_SAMPLE_FROM = 50_000
_SAMPLE_SHARE = 32


def survreg(
    formula: str,
    data: Any,
    *,
    dist: str = "weibull",
    metric: str | None = None,
    scale: float | None = None,
    bhazard: Any = None,
    id: Any = None,
    cluster: Any = None,
    robust: bool | None = None,
    max_iter: int = MAX_ITER,
    weights: Any = None,
    subset: Any = None,
    env: Mapping[str, Any] | None = None,
    na_action: str = "omit",
    dialect: str = "r",
) -> ParametricFit:
    """Parametric regression of right-, left- or interval-censored times, with or without late entry.

    Parameters
    ----------
    formula : str
        ``Surv(...) ~ terms``, with any form of ``Surv``. The terms may include ``cluster()``, ``offset()`` and
        ``strata()``, which gives each stratum its own scale.
    data : data frame
        A pandas or polars frame, an Arrow table or a dict of columns.
    dist : str
        "exponential", "weibull", "gompertz", "lognormal", "loglogistic", "gamma", "gengamma", "gaussian", "logistic" or
        "extreme", or Stata's or SAS's spelling. In their dialects "gamma" is the generalized gamma.
    metric : {"aft", "ph"}, optional
        Whether the terms act on log time or on the log hazard. The exponential and Weibull have both, and default to
        the dialect's; the Gompertz has "ph" and the others "aft".
    scale : float, optional
        Hold the scale σ at this value.
    bhazard : str or array, optional
        The population's hazard at the end of each row. The model is then of the hazard in excess of it.
    id : str or array, optional
        The subject of each row, by which subjects are counted and a robust variance is clustered.
    cluster : str or array, optional
        Groups of dependent rows, for a robust variance.
    robust : bool, optional
        Use the sandwich variance. By default it is on with clusters.
    max_iter : int
        The most Newton steps.
    weights : str or array, optional
        Case weights.
    subset : str or array, optional
        Which rows to use.
    env : dict, optional
        Values and functions that the formula may name.
    na_action : {"omit", "raise"}
        Drop rows with a missing value, or refuse them.
    dialect : {"r", "stata", "sas"}
        Whose defaults and layout to use.

    Returns
    -------
    ParametricFit

    Examples
    --------
    >>> import survform as sf
    >>> fit = sf.survreg("Surv(time, status) ~ age + sex", sf.datasets.load("lung"))
    >>> fit.params.round(4).tolist(), round(fit.scale, 4)
    ([6.2749, -0.0123, 0.3821], 0.7541)
    """
    defaults = get_dialect(dialect)
    model = choose_model(dist, metric, scale, defaults)
    if not isinstance(max_iter, int | np.integer) or max_iter < 1:
        raise ValueError(f"max_iter={max_iter!r} must be a whole number, 1 or more.")
    needs = replace(_NEEDS, time_scale=model.distribution.time_scale)
    request = Request(
        formula, needs, defaults, weights, subset, env, na_action, False, cluster, id, {"bhazard": bhazard}
    )
    frame = model_frame(request, data)
    if bhazard is not None:
        frame.arguments["bhazard"] = bhazard if isinstance(bhazard, str) else "bhazard"
    outcomes = read_outcomes(model, frame)
    totals = Totals.of(model.distribution, frame.x, outcomes, frame.weights, frame.offset)
    likelihood = row_likelihood(model, frame, outcomes, totals)
    robust = frame.cluster is not None if robust is None else robust
    return estimate(likelihood, totals, describe(frame), frame, robust, max_iter, _sample(likelihood))


@in_dialect(survreg, "stata")
def streg(formula: str, data: Any, **options: Any) -> ParametricFit:
    """`survreg` with Stata's defaults and layout: the exponential and Weibull give hazard ratios.

    Examples
    --------
    >>> import survform as sf
    >>> fit = sf.streg("Surv(weeks, relapse) ~ trt", sf.datasets.load("leukemia"))
    >>> fit.tidy(exponentiate=True).estimate.round(4).tolist()
    [0.0464, 0.1771]
    """
    return survreg(formula, data, **{"dialect": "stata", **options})


@in_dialect(survreg, "sas")
def lifereg(formula: str, data: Any, **options: Any) -> ParametricFit:
    """`survreg` with the defaults and layout of SAS's PROC LIFEREG.

    Examples
    --------
    >>> import survform as sf
    >>> fit = sf.lifereg("Surv(futime, fustat) ~ age + C(resid.ds) + C(rx)", sf.datasets.load("ovarian"))
    >>> fit.params.round(4).tolist()
    [10.5932, -0.0661, 0.5002, -0.5152]
    """
    return survreg(formula, data, **{"dialect": "sas", **options})


def read_outcomes(model: Model, frame: ModelFrame) -> Outcomes:
    surv = frame.surv
    if surv.lower is not None and model.distribution.time_scale == "positive":
        impossible = surv.event & (surv.stop == 0) & (surv.lower < 0)
        frame.checks.refuse(impossible, "the event is before time 0", "Leave the rows out with subset=.")
    return Outcomes.of(model.distribution, surv.stop, surv.event, surv.start, surv.lower, _background(frame))


def _background(frame: ModelFrame) -> Vector | None:
    if "bhazard" not in frame.columns:
        return None
    if frame.surv.lower is not None:
        raise DataError("bhazard needs the time of each event; it cannot go with left- or interval-censored times.")
    bhazard = numeric(frame.columns["bhazard"], "bhazard")
    frame.checks.refuse(bhazard < 0, "bhazard is negative", "It is a rate, per unit of the response's time.")
    return bhazard


def row_likelihood(model: Model, frame: ModelFrame, outcomes: Outcomes, totals: Totals) -> RowLikelihood:
    """The likelihood of the frame's rows. `totals` are those of all the data, of which the frame may be a part."""
    design, n_strata = frame.design, len(frame.design.strata or "1")
    if not design.labels:
        raise frame.tree.args[1].error("the model has no coefficients. For an intercept alone, write ~ 1.")
    if n_strata > 1 and model.fixed is not None:
        raise design.terms.special("strata")[0].error(
            "strata() gives each stratum its own scale, but this model's scale is fixed. "
            "For a rate or a location of its own, put the variable in as a factor."
        )
    return RowLikelihood.build(
        totals.placed(model, n_strata, design.terms.intercept),
        frame.x,
        totals.centre(design.terms.intercept),
        outcomes,
        weights=frame.weights,
        offset=frame.offset,
        strata=frame.strata_codes if n_strata > 1 else None,
        cluster=clusters_of(frame),
    )


def _sample(likelihood: RowLikelihood) -> RowLikelihood | None:
    """One row from each run of rows, at a place that no pattern in their order is likely to follow."""
    n = len(likelihood) // _SAMPLE_SHARE
    if len(likelihood) < _SAMPLE_FROM or n < 50 * len(likelihood.columns):
        return None
    return likelihood.take(np.arange(n) * _SAMPLE_SHARE + np.random.default_rng(0).integers(_SAMPLE_SHARE, size=n))


def estimate(
    likelihood: ModelLikelihood,
    totals: Totals,
    study: Study,
    frame: ModelFrame,
    robust: bool,
    max_iter: int = MAX_ITER,
    sample: ModelLikelihood | None = None,
) -> ParametricFit:
    """The fit, from sums alone. Of the frame it reads the design and the dialect, and no row."""
    design = frame.design
    search = Search.begin(likelihood, totals, design.terms.intercept, max_iter, sample)
    names = [label.name for label in design.labels] + ancillary_names(likelihood.model, design.strata)
    warn_aliased(names, search.estimable)
    maximum = search.run(search.estimable)
    if not maximum.at.finite:
        raise DataError(
            "the likelihood cannot be computed at the start values: the offset, the scale or the times are too "
            "extreme for this distribution. Check that the offset is on the scale of the linear predictor."
        )
    if design.terms.intercept and maximum.diverging[1:].any():
        maximum = replace(maximum, diverging=np.append(False, maximum.diverging[1:]))  # it only follows the others
    remedy = (
        f"Look for a group with no events, or try another distribution than {likelihood.model.distribution.name!r}."
    )
    with np.errstate(all="ignore"):
        warn_unconverged(names, maximum, remedy)
        variance = robust_variance(likelihood, maximum, frame) if robust else None
    return ParametricFit(frame, study, design.labels, likelihood, maximum, search.null, variance, search)
