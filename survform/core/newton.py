"""Newton's method with step halving, for every likelihood in the package (docs/methods/core.md, "Newton's method")."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from survform.core.arrays import Mask, Matrix, Vector, all_finite
from survform.core.linalg import independent_columns, inverse_among, positive_solve, undetermined_columns

MAX_ITER = 60
_HALVINGS = 50

# The decrement g'Vg, of the score g and the inverse information V, is twice the rise that a step promises.
# The height is the size of the log likelihood, but at least 1.
_NEGLIGIBLE = 1e-24  # a decrement below this share of the height squared ends the search,
_NEGLIGIBLE_AT_MOST = 1e-18  # provided that it is also below this share of the height
_FLAT = 1e-9  # a rise below this share of the height is no rise,
_FLAT_AT_MOST = 1e-6  # provided that it is also below this
_CREEPING = 0.01  # a decrement that keeps more than this share of the last one is not falling quadratically
_ROUNDING_IN_DECREMENT = 1e-12  # of the height
_HARMLESS_DECREMENT = 1e-5  # the estimates are then within 0.003 standard errors of the maximum,
_HARMLESS_AT_START = 1e-3  # and within 0.03 of those at the start: along a ridge, the errors grow without bound
_ROUNDING_IN_LOGLIK = 1e-13  # of the height: a step may lose this much
_DISAPPOINTING = 0.25  # a rise below this share of the decrement is under half of what was promised
_FIRM = 1e-8  # a pivot so far above that of an aliased column that only a leap can lose it
_MOVING = 1e-3  # a parameter still moves if its step is over this share of its value,
_MOVING_AT_LEAST = 1e-4  # and over this share of its standard error at the start
_GCONV_GUARD = 1e-6  # what SAS adds to the denominator of its criterion


@dataclass(frozen=True)
class Evaluation:
    """A log likelihood with its gradient and negative Hessian. Those of separate rows add."""

    loglik: float
    score: Vector
    information: Matrix
    size: Vector | None = None  # the diagonal before cancellation, if that differs: see `independent_columns`

    def __add__(self, other: Evaluation) -> Evaluation:
        size = None
        if self.size is not None and other.size is not None:
            size = self.size + other.size
        return Evaluation(
            loglik=self.loglik + other.loglik,
            score=self.score + other.score,
            information=self.information + other.information,
            size=size,
        )

    def __radd__(self, zero: int) -> Evaluation:
        """Lets `sum` start from 0."""
        return self

    @classmethod
    def impossible(cls, p: int) -> Evaluation:
        """What to return at a point where the likelihood cannot be computed; the step is then halved."""
        return cls(-np.inf, np.zeros(p), np.zeros((p, p)))

    @property
    def finite(self) -> bool:
        return math.isfinite(self.loglik) and all_finite(self.score) and all_finite(self.information)

    def estimable(self) -> Mask:
        """Which parameters are not aliased with earlier ones."""
        return independent_columns(self.information, self.size)

    def undetermined(self, free: Mask) -> Mask:
        """The free parameters that can change, alone or together, with no curvature beyond rounding."""
        if free.all():
            return undetermined_columns(self.information, self.size)
        size = None if self.size is None else self.size[free]
        undetermined = np.zeros(len(free), dtype=bool)
        undetermined[free] = undetermined_columns(self.information[np.ix_(free, free)], size)
        return undetermined

    def score_statistic(self, free: Mask) -> float:
        return float(self.score @ inverse_among(self.information, free) @ self.score)


Objective: TypeAlias = Callable[[Vector], Evaluation]


@dataclass(frozen=True)
class Maximum:
    """Where the search ended. Parameters that were not free keep their start values and have zero variance."""

    params: Vector
    at: Evaluation
    free: Mask
    history: tuple[float, ...]  # the log likelihood at the start and after each step
    converged: bool
    diverging: Mask  # parameters that were still on their way to infinity

    @property
    def variance(self) -> Matrix:
        return inverse_among(self.at.information, self.free)


def maximize(
    objective: Objective,
    start: Vector,
    *,
    free: Mask | None = None,
    first: Evaluation | None = None,
    max_iter: int = MAX_ITER,
    gconv: float | None = None,
    max_step: Vector | None = None,
) -> Maximum:
    """Maximize over the free parameters. `first` is objective(start), if that is at hand.

    With `gconv`, the result is the first iterate that meets SAS's relative gradient criterion. The search still runs to
    its end, because only that shows whether the estimates are finite. `max_step` caps each parameter's step.
    """
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then halved
        return _run(_Search(objective, start, free, first), max_iter, gconv, max_step)


def _run(search: _Search, max_iter: int, gconv: float | None, max_step: Vector | None) -> Maximum:
    if not search.at.finite:  # only the start can be so, as no step is taken to such a point
        return search.result()
    sas_result = None
    while True:
        step = search.newton_step()
        if sas_result is None and search.meets_gconv(step, gconv):
            sas_result = search.result()
        if search.has_settled(step):
            search.judge(step, harmless_decrement=_HARMLESS_DECREMENT)
            if search.converged and max_iter:
                search.params = search.params + step.change  # too small a step to need another evaluation
            break
        if search.iterations >= max_iter:
            break
        has_risen = search.climb(step, max_step)
        if not has_risen:
            search.judge(step, harmless_decrement=0.0)
            break
    if sas_result is not None:
        return replace(sas_result, converged=not search.diverging.any(), diverging=search.diverging)
    return search.result()


def evaluate(objective: Objective, params: Vector) -> Evaluation:
    """The objective at a point that may overflow: the caller checks `finite`."""
    with np.errstate(all="ignore"):
        return objective(params)


class _Step(NamedTuple):
    """The Newton step Vg, with 0 for the parameters that are not free."""

    change: Vector
    decrement: float
    concave: bool  # whether the information is positive definite


class _Search:
    """The point that Newton's method has reached, and the way it came."""

    def __init__(self, objective: Objective, start: Vector, free: Mask | None, first: Evaluation | None) -> None:
        self.objective = objective
        self.params: Vector = np.array(start, dtype=float)
        self.free = np.ones(len(self.params), dtype=bool) if free is None else free
        self.all_free = bool(self.free.all())
        self.at = objective(self.params) if first is None else first
        self.start_information = self.at.information
        self.history = [self.at.loglik]
        self.last_decrement = np.inf
        self.converged = False
        self.diverging: Mask = np.zeros(len(self.params), dtype=bool)

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def height(self) -> float:
        return max(abs(self.at.loglik), 1.0)

    def newton_step(self) -> _Step:
        if self.all_free:
            change, concave = positive_solve(self.at.information, self.at.score)
        else:
            free = self.free
            change = np.zeros(len(self.params))
            change[free], concave = positive_solve(self.at.information[free][:, free], self.at.score[free])
        return _Step(change, decrement=float(change.dot(self.at.score)), concave=concave)

    def meets_gconv(self, step: _Step, gconv: float | None) -> bool:
        return gconv is not None and step.decrement / (abs(self.at.loglik) + _GCONV_GUARD) < gconv

    def has_settled(self, step: _Step) -> bool:
        """Whether more steps would gain nothing.

        Near a finite maximum the decrement falls quadratically. If it only creeps while the likelihood has stopped
        rising, either rounding is all that is left or a parameter is heading for infinity.
        """
        height = self.height
        if step.decrement < min(_NEGLIGIBLE * height, _NEGLIGIBLE_AT_MOST) * height:
            return True
        if not self.iterations:
            return False
        flat = self.history[-1] - self.history[-2] <= min(_FLAT * height, _FLAT_AT_MOST)
        creeping = step.decrement > _CREEPING * self.last_decrement
        return flat and creeping

    def climb(self, step: _Step, max_step: Vector | None) -> bool:
        """Take the step, halved until the likelihood does not fall. False if no part of it will do."""
        change = step.change
        if max_step is not None and np.count_nonzero(np.abs(change) > max_step):
            change = change / (np.abs(change) / max_step).max()
        least_loglik = self.at.loglik - _ROUNDING_IN_LOGLIK * self.height
        for _ in range(_HALVINGS):
            trial = self.params + change
            at = self.objective(trial)
            if at.loglik >= least_loglik and at.finite and not self.overshoots(step, at):
                self.params = trial
                self.at = at
                self.history.append(at.loglik)
                self.last_decrement = step.decrement
                return True
            change = change / 2
        return False

    def overshoots(self, step: _Step, at: Evaluation) -> bool:
        """Whether a step leaps onto a plateau, where the information is lost in rounding and guides no further step.

        A rare level whose one subject fails first does that: its first step is as large as the number at risk. Only
        an evaluation with a `size` tells such a plateau from a place where the likelihood is not concave.
        """
        rise = at.loglik - self.at.loglik
        disappoints = step.decrement > 1 and rise < _DISAPPOINTING * step.decrement
        if at.size is None or not disappoints:
            return False
        was_firm = independent_columns(self.at.information, self.at.size, least_pivot=_FIRM)
        is_lost = ~at.estimable()
        return bool((self.free & was_firm & is_lost).any())

    def judge(self, step: _Step, *, harmless_decrement: float) -> None:
        """Decide, from the step that is left, whether the search has ended at a finite maximum."""
        size = np.abs(step.change)
        start_precision = np.sqrt(np.abs(self.start_information.diagonal()))
        self.diverging = (size > _MOVING * np.abs(self.params)) & (size * start_precision > _MOVING_AT_LEAST)
        only_rounding = step.decrement < _ROUNDING_IN_DECREMENT * self.height
        at_top = only_rounding or (step.decrement < harmless_decrement and self.is_short(step))
        if at_top:
            self.diverging |= self.at.undetermined(self.free)  # on a plateau the step is noise, and may well be 0
        self.converged = at_top and step.concave and not self.diverging.any()

    def is_short(self, step: _Step) -> bool:
        """Whether the step is short by the information at the start too."""
        return bool(abs(step.change @ self.start_information @ step.change) < _HARMLESS_AT_START)

    def result(self) -> Maximum:
        return Maximum(
            params=self.params,
            at=self.at,
            free=self.free,
            history=tuple(self.history),
            converged=self.converged,
            diverging=self.diverging,
        )
