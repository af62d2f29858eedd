"""The entry point of the Kaplan-Meier estimate and its kin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import get_args

from survform.arguments import flag
from survform.core.curves.limits import POINTWISE_TYPES, PointwiseType
from survform.core.curves.product_limit import Estimator, VarianceFormula
from survform.core.curves.steps import StepCurve
from survform.curves.groups import grouping_of, rows_by_group
from survform.curves.survfit.by_group import curves_by_group
from survform.curves.survfit.follow_up import FollowUp, follow_up_of
from survform.curves.survfit.model import curve_set
from survform.curves.survfit.options import Options, checked_ctype, checked_start_time
from survform.curves.survfit.standardized import standardized_curves
from survform.curves.survfit.subjects import CurveSubjects
from survform.curves.survfit.turnbull import MOST_STEPS, IntervalCurve, turnbull
from survform.curves.weights import warn_weights_as_counts
from survform.dialects import get_dialect
from survform.errors import ConvergenceWarning, choose, listing, probability, warn
from survform.fitting.variance import robust_by_default
from survform.formula.data.source import is_partitioned
from survform.formula.describe import describe
from survform.formula.frame import ModelFrame, Needs, Request
from survform.formula.language.values import Factor, as_factor, cross, named_levels, take
from survform.formula.model_frame import borrowing_frame
from survform.hints import guided
from survform.results.curves import Curves
from survform.states.curves.estimate import estimated_states
from survform.states.curves.model import Shares
from survform.states.curves.result import StateCurves
from survform.states.history import refuse_without_states
from survform.types import Data, DialectName, Env, NaAction, PerRowArgument

_NEEDS = Needs(
    "survfit",
    responses=("right", "counting", "left", "interval"),
    specials=("strata", "cluster"),
    states=True,
    keeps_rows=False,
)


@guided
def survfit(
    formula: str,
    data: Data,
    *,
    conf_type: PointwiseType | None = None,
    level: float = 0.95,
    estimator: Estimator = "kaplan-meier",
    ctype: int = 1,
    variance: VarianceFormula | None = None,
    id: PerRowArgument | None = None,
    istate: PerRowArgument | None = None,
    p0: Shares | None = None,
    cluster: PerRowArgument | None = None,
    robust: bool | None = None,
    start_time: float | timedelta | None = None,
    reverse: bool = False,
    standardize: PerRowArgument | Sequence[str] | None = None,
    weights: PerRowArgument | None = None,
    subset: PerRowArgument | None = None,
    env: Env | None = None,
    na_action: NaAction = "omit",
    timefix: bool = True,
    dialect: DialectName = "r",
) -> Curves | StateCurves:
    """Kaplan-Meier and Nelson-Aalen curves by group; Turnbull's for interval data, Aalen-Johansen's for several states.

    Parameters
    ----------
    formula : str
        ``Surv(...) ~ 1``, or ``~ a + b`` for a curve in each combination of the variables. An event that is a
        factor of three or more levels names the state that each row ends in, its first level being censoring.
    data : data frame
        A pandas or polars frame, an Arrow table or a dict of columns.
    conf_type : {"log", "log-log", "plain", "logit", "arcsin", "none"}, optional
        The scale on which the limits are symmetric; by default the dialect's.
    level : float
        The confidence level.
    estimator : {"kaplan-meier", "fleming-harrington"}
        The product-limit estimate, or exp(-H) from the Nelson-Aalen estimate H.
    ctype : {1, 2}
        With 2, tied events add to H as if they had happened one after another.
    variance : {"greenwood", "tsiatis"}, optional
        One formula for both S and H. By default the product-limit estimate has Greenwood's, and H has Tsiatis's.
    id : str or array, optional
        The subject of each row. A row that the subject's next row continues is not counted as censored.
    istate : str or array, optional
        With several states, the one that each row stays in. By default everyone starts in "(s0)".
    p0 : sequence or dict, optional
        With several states, their shares at the start; by default those of the subjects then under observation.
    cluster : str or array, optional
        Groups of dependent rows, for a robust variance.
    robust : bool, optional
        Use the infinitesimal jackknife. By default it is on with clusters, fractional weights or repeated events.
    start_time : float or timedelta, optional
        Condition on survival to this time.
    reverse : bool
        Estimate the curve of the censoring times, whose median is the median follow-up. At a tie, events leave first.
    standardize : str, list of str or array, optional
        Strata. Each group's curve is the mean of its curves within them, weighted by their shares of all groups.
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
    Curves, or StateCurves for several states

    Examples
    --------
    >>> import survform as sf
    >>> sf.survfit("Surv(weeks, relapse) ~ trt", sf.datasets.load("leukemia"))
    Call: survfit(formula = Surv(weeks, relapse) ~ trt)
    <BLANKLINE>
           n events median 0.95LCL 0.95UCL
    trt=0 21     21      8       4      12
    trt=1 21      9     23      16      NA
    """
    defaults = get_dialect(dialect)
    options = Options(
        dialect=defaults,
        conf_type=choose("conf_type", conf_type or defaults.conf_type, POINTWISE_TYPES),
        level=probability("level", level),
        estimator=choose("estimator", estimator, get_args(Estimator)),
        variance=None if variance is None else choose("variance", variance, get_args(VarianceFormula)),
        start_time=checked_start_time(start_time),
        reverse=flag("reverse", reverse),
        ctype=checked_ctype(ctype),
    )
    robust = None if robust is None else flag("robust", robust)
    strata = _strata_arguments(standardize)
    request = Request(
        formula,
        _NEEDS,
        defaults,
        weights=weights,
        subset=subset,
        env=env,
        na_action=na_action,
        timefix=timefix,
        cluster=cluster,
        id=id,
        columns=strata if istate is None else {**strata, "istate": istate},
    )
    if is_partitioned(data):
        refuse_without_states({"istate": istate, "p0": p0})
        from survform.curves.survfit.partitioned import partitioned_curves

        return Curves(partitioned_curves(request, data, options, robust=robust))

    frame = borrowing_frame(request, data)  # only curves of several states keep the frame
    if frame.surv.state is not None:
        _refuse_with_states(options, robust=robust, standardized=bool(strata))
        return StateCurves(
            estimated_states(
                request,
                frame.with_own_rows().with_snapshot(),
                start_time=options.start_time,
                p0=p0,
                conf_type=options.conf_type,
                level=options.level,
            )
        )
    refuse_without_states({"istate": istate, "p0": p0})
    options = replace(
        options,
        robust=_is_robust(frame, robust, variance),
        standardize=", ".join(name.strip() for name in strata) or None,
    )
    groups = frame.groups(with_strata=True)
    grouping = grouping_of(frame, groups)
    study = describe(frame)
    if frame.surv.lower is not None:
        estimates = _interval_curves(frame, groups, options, timefix=timefix)
        return Curves(curve_set(estimates, grouping, study, options, title="Turnbull"))
    rows = follow_up_of(frame, options.start_time)
    groups = take(groups, rows.kept)
    curves = _step_curves(frame, rows, groups, list(strata), options)
    subjects = None if strata else CurveSubjects.of(request, frame, rows, groups, curves, options)
    return Curves(replace(curve_set(curves, grouping, study, options), subjects=subjects))


def _strata_arguments(standardize: PerRowArgument | Sequence[str] | None) -> dict[str, PerRowArgument]:
    """The variables of `standardize` by name, as columns for the model frame."""
    if standardize is None:
        return {}
    names = [standardize] if isinstance(standardize, str) else standardize
    if isinstance(names, list | tuple):
        are_texts = all(isinstance(name, str) for name in names)
        if are_texts and len(set(names)) == len(names):
            return {_column_name(name): name for name in names}
    return {"stratum": standardize}  # a value for each row


def _column_name(variable: str) -> str:
    """A space keeps a variable apart from the argument of the same name."""
    return f"{variable} " if variable in ("weights", "cluster", "id") else variable


def _refuse_with_states(options: Options, *, robust: bool | None, standardized: bool) -> None:
    refused = [name for name in options.not_at_default() if name not in ("conf_type", "start_time")]
    if robust is False:
        refused.append("robust=False")
    if standardized:
        refused.append("standardize")
    if refused:
        raise ValueError(f"the estimate for several states takes no {listing(refused, last='or')}; remove it.")


def _is_robust(frame: ModelFrame, robust: bool | None, variance: str | None) -> bool:
    if robust is None:
        robust = robust_by_default(frame)
    if frame.fractional_weights and not robust:
        warn_weights_as_counts()
    if robust and variance is not None:
        raise ValueError(f"variance={variance!r} is not a robust variance. Remove it, or pass robust=False.")
    return robust


def _step_curves(
    frame: ModelFrame, rows: FollowUp, groups: Factor, strata_names: list[str], options: Options
) -> Sequence[StepCurve]:
    if (options.reverse or strata_names) and rows.may_be_split():
        option = "reverse" if options.reverse else "standardize"
        warn(
            f"some rows start where others end, and {option} takes each row for a subject. If a subject can have "
            "several rows, the curve is wrong: say whose each is, with id=."
        )
    if not strata_names:
        return curves_by_group(rows, groups, options)
    strata = take(_strata(frame, strata_names), rows.kept).used()
    return standardized_curves(rows, groups, strata, options)


def _strata(frame: ModelFrame, names: list[str]) -> Factor:
    """The combinations of the variables of `standardize`."""
    factors = []
    for name in names:
        variable = name.strip()
        factors.append(named_levels(as_factor(frame.columns[name], variable), variable))
    return cross(factors, ", ")


def _interval_curves(frame: ModelFrame, groups: Factor, options: Options, *, timefix: bool) -> list[IntervalCurve]:
    refused = [name for name in options.not_at_default() if name not in ("conf_type", "robust")]
    refused += [name for name in ("cluster", "id") if name in frame.arguments]
    if refused:
        raise ValueError(f"Turnbull's estimate for interval data takes no {listing(refused, last='or')}; remove it.")
    lower = frame.surv.lower
    upper = frame.surv.upper
    assert lower is not None and upper is not None
    weights = frame.case_weights
    curves = [
        turnbull(lower[rows], upper[rows], weights[rows], robust=options.robust, timefix=timefix)
        for rows in rows_by_group(groups)
    ]
    unsettled = [label for label, curve in zip(groups.levels, curves) if not curve.converged]
    if unsettled:
        warn(f"Turnbull's estimate did not converge for {listing(unsettled)}; round the times.", ConvergenceWarning)
    too_long = [label for label, curve in zip(groups.levels, curves) if curve.variance is None]
    if too_long:
        warn(f"the curve of {listing(too_long)} has over {MOST_STEPS:,} steps, so it gets no errors; round the times.")
    return curves
