"""The entry point of the rank tests."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np

from survform.arguments import flag, rank_weight
from survform.core.arrays import Index, Vector
from survform.core.curves.log_rank import RankWeight
from survform.core.risk.counts import Counts, merge_ties
from survform.core.risk.sets import RiskSets
from survform.curves.groups import grouping_of
from survform.curves.survdiff.checks import Trend, asks_for_trend, check_groups, check_size, trend_scores
from survform.curves.survdiff.model import Comparison, rank_test
from survform.curves.survdiff.one_sample import OneSampleTest, one_sample_test
from survform.curves.survdiff.result import RankTest
from survform.curves.survdiff.robust import SampledRows
from survform.curves.weights import warn_weights_as_counts
from survform.dialects import Dialect, get_dialect
from survform.formula.data.source import is_partitioned
from survform.formula.describe import describe
from survform.formula.frame import ModelFrame, Needs, Request
from survform.formula.language.values import Factor
from survform.formula.model_frame import borrowing_frame, no_events
from survform.hints import guided
from survform.types import Data, DialectName, Env, NaAction, PerRowArgument

TestName: TypeAlias = Literal[
    "logrank", "log-rank", "gehan", "wilcoxon", "tarone-ware", "peto-prentice", "peto", "fleming-harrington"
]

_NEEDS = Needs("survdiff", specials=("strata", "cluster", "offset"), keeps_rows=False)


@guided
def survdiff(
    formula: str,
    data: Data,
    *,
    test: TestName = "logrank",
    rho: float = 0,
    gamma: float = 0,
    trend: Trend = None,
    cluster: PerRowArgument | None = None,
    robust: bool | None = None,
    weights: PerRowArgument | None = None,
    subset: PerRowArgument | None = None,
    env: Env | None = None,
    na_action: NaAction = "omit",
    timefix: bool = True,
    dialect: DialectName = "r",
) -> RankTest | OneSampleTest:
    """The log-rank test that groups have the same survival, and its weighted kin.

    Parameters
    ----------
    formula : str
        ``Surv(time, event) ~ group`` or ``Surv(start, stop, event) ~ group``. With ``+ strata(a)``, groups are
        compared within the levels of a. ``~ offset(p)`` gives the one-sample test, where p is each row's
        expected probability of surviving its follow-up.
    data : data frame
        A pandas or polars frame, an Arrow table or a dict of columns.
    test : {"logrank", "gehan", "tarone-ware", "peto-prentice", "fleming-harrington"}
        The weight of each event time. "wilcoxon" is another name for "gehan".
    rho, gamma : float
        Fleming and Harrington's weight S^rho (1 - S)^gamma, which either of them implies.
    trend : sequence or True, optional
        A score for each group, for the test of trend. True takes a numeric variable's values, and else 1, 2, 3, ...
    cluster : str or array, optional
        Groups of dependent rows, for a robust variance.
    robust : bool, optional
        Use the sandwich variance of the score. By default it is on with clusters or fractional weights.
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
    RankTest
        The one-sample test has the same `statistic`, `df`, `p_value`, `table`, `variance` and `summary()`.

    Examples
    --------
    >>> import survform as sf
    >>> sf.survdiff("Surv(weeks, relapse) ~ trt", sf.datasets.load("leukemia"))
    Call:
    survdiff(formula = Surv(weeks, relapse) ~ trt)
    <BLANKLINE>
           N Observed Expected (O-E)^2/E (O-E)^2/V
    trt=0 21       21     10.7      9.77      16.8
    trt=1 21        9     19.3      5.46      16.8
    <BLANKLINE>
     Chisq= 16.8  on 1 degrees of freedom, p= 4e-05
    """
    weight = rank_weight(test, rho, gamma)
    defaults = get_dialect(dialect)
    robust = None if robust is None else flag("robust", robust)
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
    )
    if is_partitioned(data):
        from survform.curves.survdiff.partitioned import partitioned_comparison

        return RankTest(rank_test(partitioned_comparison(request, data, weight, trend=trend, robust=robust)))

    frame = borrowing_frame(request, data)  # the result keeps no frame
    if robust is None:
        robust = frame.cluster is not None or frame.fractional_weights
    if frame.fractional_weights and not robust:
        warn_weights_as_counts()
    if frame.offset is not None:
        if asks_for_trend(trend):
            raise ValueError("the one-sample test has no groups to score; remove trend, or offset().")
        return one_sample_test(frame, weight, defaults, robust=robust)
    return RankTest(rank_test(_comparison(frame, weight, defaults, trend=trend, robust=robust)))


def _comparison(frame: ModelFrame, weight: RankWeight, dialect: Dialect, *, trend: Trend, robust: bool) -> Comparison:
    if not frame.surv.event.any():
        raise no_events(frame.surv.call, frame.n)
    groups = frame.groups()
    check_groups(frame, groups)
    n_groups = len(groups.levels)
    rows = None
    if robust:
        risk = RiskSets.build(frame.surv.times, frame.surv.event, frame.strata_codes, all_times=True)
        codes = groups.data
        weights = frame.weights
        rows = SampledRows(
            risk=risk, groups=codes, weights=weights, cluster=frame.cluster, cluster_factor=dialect.cluster_factor
        )
        weight = rows.scaled(weight)
    else:
        risk, codes, weights = _merged_rows(frame, groups)
    check_size(n_groups=n_groups, n_slots=len(risk.grid), n_residuals=frame.n if robust else 0)
    return Comparison(
        counts=Counts.by_group(risk, codes, n_groups, weights),
        sizes=np.bincount(codes, weights).astype(float),
        trend=trend_scores(trend, frame, groups),
        grouping=grouping_of(frame, groups),
        study=describe(frame),
        dialect=dialect,
        weight=weight,
        rows=rows,
    )


def _merged_rows(frame: ModelFrame, groups: Factor) -> tuple[RiskSets, Index, Vector | None]:
    """The risk sets, groups and weights of the rows, once those that are alike are merged."""
    n_groups = len(groups.levels)
    strata = frame.strata_codes
    n_strata = 1 if strata is None else int(strata.max()) + 1
    cells = groups.data if strata is None else strata * n_groups + groups.data
    times, event, merged, weights = merge_ties(
        frame.surv.times, frame.surv.event, cells, frame.weights, size=n_strata * n_groups
    )
    assert merged is not None
    merged_strata = None if strata is None else merged // n_groups
    return RiskSets.build(times, event, merged_strata, all_times=True), merged % n_groups, weights
