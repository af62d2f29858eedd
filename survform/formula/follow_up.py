"""Checks of the response's times, and the rows that have no time at risk."""

from __future__ import annotations

import math

import numpy as np

from survform.core.arrays import Mask, extremes
from survform.formula.checks import RowChecks
from survform.formula.frame import Request
from survform.formula.response import Surv


def check_follow_up(request: Request, surv: Surv, checks: RowChecks) -> tuple[Surv, dict[str, Mask]]:
    """The response with its ties settled, and the rows that have no time at risk, by the reason."""
    # The extremes take one pass over the times, and spare most data the passes of the checks.
    earliest, latest = extremes(surv.stop)
    if math.isinf(earliest) or math.isinf(latest):
        checks.finite(surv.stop, _time_name(surv))
    if surv.start is not None:
        checks.finite(surv.start, surv.call.name("start"))
    if surv.kind == "interval" and (request.timefix or not request.needs.ranked):
        surv = surv.with_exact_ends()
    _refuse_reversed_ends(surv, checks)
    if request.needs.time_scale != "linear" and (earliest < 0 or surv.lower is not None):
        _refuse_negative_times(surv, checks)
    surv = _with_ties_settled(request, surv)
    return surv, _not_at_risk(request, surv, checks, earliest)


def _time_name(surv: Surv) -> str:
    return surv.call.name("stop") or surv.call.node.text


def _refuse_reversed_ends(surv: Surv, checks: RowChecks) -> None:
    if surv.lower is None or surv.upper is None:
        return
    fact = f"the lower end {surv.call.name('lower')!r} is above the upper end {surv.call.name('upper')!r}"
    checks.refuse(surv.lower > surv.upper, fact, "Swap or correct the ends.")


def _refuse_negative_times(surv: Surv, checks: RowChecks) -> None:
    negative = surv.stop < 0
    if surv.lower is not None:
        negative |= np.isfinite(surv.lower) & (surv.lower < 0)
    advice = "Correct the times, or leave the rows out with subset=."
    checks.refuse(negative, f"time {_time_name(surv)!r} is negative", advice)


def _with_ties_settled(request: Request, surv: Surv) -> Surv:
    if request.needs.ranked and surv.lower is None:
        return surv.ranked(request.timefix)
    if request.merged_times is not None:
        return surv.merged(*request.merged_times)
    return surv


def _not_at_risk(request: Request, surv: Surv, checks: RowChecks, earliest: float) -> dict[str, Mask]:
    """Empty intervals, and follow-up that ends at 0 if the dialect leaves it out."""
    name = _time_name(surv)
    unusable = {}
    if surv.start is not None:
        empty = surv.stop <= surv.start
        unusable[f"{name!r} is not after {surv.call.name('start')!r}, so there is no time at risk"] = empty
        at_zero = (surv.stop == 0) & ~empty
    elif earliest <= 0:
        at_zero = surv.stop == 0
    else:
        return {}

    scale = request.needs.time_scale
    dialect = request.dialect
    if scale == "log" and dialect.time_zero == "keep":
        advice = "A model of log time needs times above 0. Leave the rows out with subset=, or give them a small time."
        checks.refuse(at_zero, f"time {name!r} is 0", advice)
    elif scale == "log" or (scale == "positive" and dialect.time_zero == "drop"):
        unusable[f"{name!r} is 0, and dialect={dialect.name!r} leaves out follow-up that ends at 0"] = at_zero
    return {reason: rows for reason, rows in unusable.items() if rows.any()}
