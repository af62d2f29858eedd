"""The entry point of Fine-Gray regression."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survform.arguments import iteration_limit
from survform.competing.causes import Causes, CensoringCodes, Code, are_repeats, find_cause, read_causes, with_events
from survform.competing.finegray.likelihood import PseudoLikelihood
from survform.competing.finegray.model import FineGrayModel
from survform.competing.finegray.observation import observation_of, refuse_broken_follow_up
from survform.competing.finegray.result import FineGrayFit
from survform.competing.finegray.varying import VaryingPseudoLikelihood
from survform.core.arrays import Mask, Vector
from survform.core.newton import MAX_ITER, evaluate, maximize
from survform.core.partial_likelihood import PartialLikelihood
from survform.core.risk.sets import RiskSets
from survform.dialects import STATA, get_dialect
from survform.errors import warn
from survform.fitting.search import search_from_zero
from survform.fitting.tt import TtArgument, transforms_of
from survform.fitting.variance import clusters_of, robust_variance
from survform.formula.describe import describe
from survform.formula.frame import ModelFrame, Needs, Request
from survform.formula.model_frame import borrowing_frame
from survform.report.layouts.finegray import Outcomes
from survform.results.update import updatable
from survform.types import Data, DialectName, Env, NaAction, PerRowArgument

_NEEDS = Needs(
    "finegray", specials=("strata", "cluster", "offset", "tt"), intercept="implied", causes=True, warns_of_overlap=False
)


@updatable
def finegray(
    formula: str,
    data: Data,
    *,
    cause: Code,
    censored: CensoringCodes = 0,
    id: PerRowArgument | None = None,
    tt: TtArgument | None = None,
    cluster: PerRowArgument | None = None,
    cengroup: PerRowArgument | None = None,
    robust: bool | None = None,
    max_iter: int = MAX_ITER,
    weights: PerRowArgument | None = None,
    subset: PerRowArgument | None = None,
    env: Env | None = None,
    na_action: NaAction = "omit",
    timefix: bool = True,
    dialect: DialectName = "r",
) -> FineGrayFit:
    """Fine and Gray's regression for the cumulative incidence of one cause among several.

    Parameters
    ----------
    formula : str
        ``Surv(time, cause) ~ terms``, or ``Surv(start, stop, cause) ~ terms`` for late entry or covariates that
        change. The terms may include ``strata()``, ``cluster()``, ``offset()`` and ``tt()``. Each stratum has its own
        baseline and its own censoring distribution.
    data : data frame
        A pandas or polars frame, an Arrow table or a dict of columns.
    cause : number or str
        The value of the event column to model. Every other cause competes with it.
    censored : number, str, list or None
        The value or values that mean censoring; None if no row is censored.
    id : str or array, optional
        The subject of each row, which start-stop rows need. After a competing event the last covariates hold.
    tt : function, str or list, optional
        What ``tt(x)`` is at time t: a function of the arrays x and t, or an expression such as "x * log(t)". A list
        gives one for each ``tt()`` term.
    cluster : str or array, optional
        Groups of dependent rows.
    cengroup : str or array, optional
        Groups whose censoring distributions are estimated separately.
    robust : bool, optional
        Whether weights are sampling weights, not counts of repeated rows. By default they are if any is fractional.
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
    timefix : bool
        Treat times that differ by rounding alone as tied.
    dialect : {"r", "stata", "sas"}
        Whose defaults and layout to use.

    Returns
    -------
    FineGrayFit

    Examples
    --------
    >>> import survform as sf
    >>> melanoma = sf.datasets.load("melanoma")
    >>> fit = sf.finegray("Surv(days, status) ~ sex + thick + ulc", melanoma, cause=1, censored=2)
    >>> fit.params.round(4).tolist(), fit.bse.round(4).tolist()
    ([0.4187, 0.0943, 1.1359], [0.2743, 0.0381, 0.3041])
    """
    max_iter = iteration_limit(max_iter)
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
        id=id,
        columns={"cengroup": cengroup},
    )
    frame = borrowing_frame(request, data)
    causes = read_causes(frame, censored)
    modelled = find_cause(frame, causes, cause)
    frame = with_events(frame, causes.codes == modelled)
    transforms = transforms_of(frame, tt, env)
    observation = observation_of(request, frame, causes)
    outcomes = _outcomes(frame, causes, modelled, censored=observation.censored)
    _warn_whole_weights(frame, robust)

    cause_specific = _cause_specific_likelihood(frame)
    # stcrreg starts at the cause-specific estimates, which shows in its iteration log.
    start = _finite_estimates(cause_specific) if frame.dialect is STATA and not transforms else None
    likelihood = PseudoLikelihood.build(cause_specific, observation, repeats=are_repeats(frame, robust))
    refuse_broken_follow_up(likelihood.sets)
    frame = _without_copies(frame, likelihood)
    del cause_specific, causes, observation  # to make room for the search

    labels = frame.design.labels
    if transforms:
        likelihood = VaryingPseudoLikelihood.of(likelihood, labels, transforms)
        labels = likelihood.strata.labels
    names = [label.name for label in labels]
    maximum, null = search_from_zero(
        "finegray", likelihood, names, init=start, max_iter=max_iter, gconv=frame.dialect.cox_gconv
    )
    variance = robust_variance(likelihood, maximum, frame) if labels else np.zeros((0, 0))
    model = FineGrayModel(
        frame=frame.with_snapshot(),
        study=describe(frame),
        labels=labels,
        likelihood=likelihood,
        maximum=maximum,
        null=null,
        robust_variance=variance,
        outcomes=outcomes,
    )
    return FineGrayFit(model)


def _outcomes(frame: ModelFrame, causes: Causes, modelled: int, *, censored: Mask) -> Outcomes:
    """The values of the event column by their role, and the weight of the rows in each role."""
    weights = frame.case_weights
    competing = (causes.codes >= 0) & ~frame.surv.event
    cause = causes.values[modelled]
    return Outcomes(
        cause=cause,
        competing=tuple(value for value in causes.values if value != cause),
        censored=causes.censored,
        n_failed=float(weights[frame.surv.event].sum()),
        n_competing=float(weights[competing].sum()),
        n_censored=float(weights[censored].sum()),
    )


def _warn_whole_weights(frame: ModelFrame, robust: bool | None) -> None:
    has_whole_weights = frame.weights is not None and not frame.fractional_weights and frame.weights.max() > 1
    if has_whole_weights and frame.id is not None and not robust:
        warn(
            "with id the errors take the weights as sampling weights. If they are, pass robust=True; if they are "
            "numbers of subjects, the errors are too large: repeat each subject's rows under new ids."
        )


def _cause_specific_likelihood(frame: ModelFrame) -> PartialLikelihood:
    """Cox's likelihood, in which a competing event is a censoring."""
    risk = RiskSets.build(frame.surv.times, frame.surv.event, frame.strata_codes)
    return PartialLikelihood.build(
        frame.x, risk, efron=False, weights=frame.weights, offset=frame.offset, cluster=clusters_of(frame)
    )


def _finite_estimates(likelihood: PartialLikelihood) -> Vector | None:
    zero = np.zeros(likelihood.x.shape[1])
    at_zero = evaluate(likelihood, zero)
    if not at_zero.finite:
        return None
    maximum = maximize(likelihood, zero, free=at_zero.estimable(), first=at_zero)
    return maximum.params if maximum.converged else None


def _without_copies(frame: ModelFrame, likelihood: PseudoLikelihood) -> ModelFrame:
    """The frame without its ranks of the times and its design matrix, now that the likelihood holds both."""
    unranked = replace(frame, response=replace(frame.surv, ranks=None))
    return unranked.relying_on(likelihood.rows.design)
