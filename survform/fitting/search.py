"""The search for the maximum of a likelihood with no intercept, such as Cox's and Fine and Gray's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
import pandas as pd

from survform.core.arrays import Mask, Vector
from survform.core.blocks import own_threads
from survform.core.newton import Evaluation, Maximum, Objective, evaluate, maximize
from survform.errors import DataError, listing, warn
from survform.fitting.convergence import warn_aliased, warn_cancelled, warn_unconverged
from survform.progress import progress

Init: TypeAlias = "float | Sequence[float] | Vector | Mapping[str, float] | pd.Series"

_DIGITS = 12  # of the log likelihood, that have settled when a search ends


def search_from_zero(
    title: str,
    likelihood: Objective,
    names: Sequence[str],
    init: Init | None,
    max_iter: int,
    gconv: float | None = None,
    remedy: str = "",
) -> tuple[Maximum, Maximum]:
    """The maximum and the null model, with warnings about columns that are aliased or run to infinity."""
    zero = np.zeros(len(names))
    with watched(title, likelihood) as objective:
        at_zero = evaluate(objective, zero)
        if not at_zero.finite:
            raise DataError("the likelihood overflows at 0: a column or the offset is too large. Rescale it.")
        free = at_zero.estimable()
        warn_aliased(names, free)
        warn_cancelled(names, at_zero, free)
        start = zero
        at_start = at_zero
        if init is not None:
            start = _start_values(init, names, free, searching=max_iter > 0)
            at_start = evaluate(objective, start)
        if not at_start.finite:
            raise ValueError("the likelihood overflows at init; give values nearer to 0.")
        maximum = maximize(objective, start, free=free, first=at_start, max_iter=max_iter, gconv=gconv)
    if max_iter:
        warn_unconverged(names, maximum, remedy)
    nobody = np.zeros(len(names), dtype=bool)
    null = Maximum(params=zero, at=at_zero, free=nobody, history=(at_zero.loglik,), converged=True, diverging=nobody)
    return maximum, null


def _start_values(init: Init, names: Sequence[str], free: Mask, *, searching: bool) -> Vector:
    """An aliased column starts at 0, unless the model is only to be evaluated at `init`."""
    start = _by_position(init, names)
    if searching:
        return np.where(free, start, 0.0)
    kept = [name for name, value, estimable in zip(names, start, free) if value and not estimable]
    if kept:
        warn(f"with max_iter=0 the init of {listing(kept)} stays in the linear predictor, though params shows NaN.")
    return start


def _by_position(init: Init, names: Sequence[str]) -> Vector:
    if isinstance(init, Mapping) or (isinstance(init, pd.Series) and init.index.dtype.kind not in "iu"):
        unknown = [name for name in dict(init) if name not in names]
        if unknown:
            raise ValueError(f"init names {listing(unknown)}, but the coefficients are {listing(names, 12)}.")
        init = [init.get(name, 0.0) for name in names]
    start = np.atleast_1d(np.asarray(init, dtype=float))
    if start.shape != (len(names),):
        raise ValueError(f"init has {start.size} values; give one for each of {listing(names, 12)}.")
    return np.nan_to_num(start, nan=0.0)


@contextmanager
def watched(title: str, objective: Objective) -> Iterator[Objective]:
    """The objective, with a progress bar if it is slow. Progress is the share of digits that have settled."""
    with progress(title) as report, own_threads():
        logliks = [math.inf]

        def reporting(params: Vector) -> Evaluation:
            at = objective(params)
            report(_share_settled(logliks[-1], at.loglik), f"iteration {len(logliks)}")
            logliks.append(at.loglik)
            return at

        yield reporting


def _share_settled(before: float, after: float) -> float:
    change = abs(after - before) / max(abs(after), 1)
    if not change < 1:
        return 0.0
    return -math.log10(max(change, 10.0**-_DIGITS)) / _DIGITS
