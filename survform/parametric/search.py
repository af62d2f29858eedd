"""The search for the maximum, which sees sums and never rows (docs/methods/parametric.md, "The search")."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from survform.core.arrays import Mask, Matrix, Vector
from survform.core.linalg import independent_columns, inverse_among, positive_inverse
from survform.core.newton import Evaluation, Maximum, Objective, evaluate, maximize
from survform.errors import DataError
from survform.fitting.likelihood import Likelihood
from survform.fitting.search import watched
from survform.parametric.distributions.base import KINDS
from survform.parametric.specification import Specification
from survform.parametric.totals import Totals

MAX_ITER = 200
_PILOT_ITER = 25  # a sample that needs more steps gives no useful start
_RUNAWAY = 15.0  # an ancillary parameter that has moved this far without converging is taken to be infinite
_LEG = 20  # steps between two looks at whether κ has run away
_HIGHER = 1e-4  # a log likelihood that exceeds another by this much belongs to another peak
_CERTAIN = -1e-9  # a log likelihood per unit of weight above this is 0 but for rounding


class ModelLikelihood(Likelihood, Protocol):
    """What the search needs of `RowLikelihood`, or of a sum of them."""

    @property
    def spec(self) -> Specification: ...

    def constant_only(self, params: Vector, /) -> Evaluation: ...

    def with_free_scale(self, params: Vector, /) -> Evaluation: ...

    def cross_products(self) -> Matrix: ...


@dataclass(frozen=True, kw_only=True)
class Search:
    """The fit with an intercept alone, from which every fit with covariates sets out."""

    likelihood: ModelLikelihood
    totals: Totals
    intercept: bool
    max_iter: int
    products: Matrix  # X'WX of the centred design
    null: Maximum
    rough: Vector | None  # the estimates from a sample of the rows

    @classmethod
    def begin(
        cls,
        likelihood: ModelLikelihood,
        totals: Totals,
        *,
        intercept: bool,
        max_iter: int,
        sample: ModelLikelihood | None = None,
    ) -> Search:
        """`sample` is the likelihood of some of the rows. Its maximum gives start values, and nothing else."""
        spec = likelihood.spec
        with np.errstate(all="ignore"):
            products = likelihood.cross_products()
        if not np.isfinite(products).all():
            raise DataError("a column is too large to square. Rescale it.")
        null = None
        rough = None
        pilot = _pilot(sample, totals) if sample is not None and intercept else None
        if pilot is not None:
            rough_null, rough = pilot
            null = _Climb(likelihood.constant_only, spec, rough_null, max_iter).from_nearby()
        if null is None or not null.converged:
            rough = None
            null = _Climb(likelihood.constant_only, spec, totals.start(spec), max_iter).from_afar()
        return cls(
            likelihood=likelihood,
            totals=totals,
            intercept=intercept,
            max_iter=max_iter,
            products=products,
            null=null,
            rough=rough,
        )

    @cached_property
    def estimable(self) -> Mask:
        """Every parameter but those of aliased columns."""
        return np.concatenate([independent_columns(self.products), self.likelihood.spec.estimable])

    def start(self, free: Mask, *, afresh: bool = False) -> Vector:
        """The null model or, `afresh`, its own start; or the nearest to that which the free columns can come."""
        spec = self.likelihood.spec
        p = len(self.products)
        null = self.null.params if self.null.converged and not afresh else self.totals.start(spec)
        if self.intercept:
            constant = np.zeros(p)
            constant[0] = 1.0
        else:  # the regression of a column of ones on the free columns
            constant = inverse_among(self.products, free[:p]) @ self.totals.x
        start = np.concatenate([null[0] * constant, np.where(free[p:], null[1:], 0.0)])
        if spec.has_kappa:
            start[p + spec.n_first] = np.clip(start[p + spec.n_first], -1, 1)
        return start

    def run(self, free: Mask) -> Maximum:
        """The maximum with the other coefficients at 0."""
        spec = self.likelihood.spec
        with watched("survreg", self.likelihood) as objective:
            maximum = None
            if self.rough is not None and free.all():
                maximum = _Climb(objective, spec, self.rough, self.max_iter).from_nearby()
            if maximum is None or not maximum.converged:
                maximum = _Climb(objective, spec, self.start(free), self.max_iter).from_afar(free)
                if spec.n_cure and self.null.converged:  # a mixture's likelihood may have several peaks
                    other = _Climb(objective, spec, self.start(free, afresh=True), self.max_iter).from_afar(free)
                    maximum = other if other.at.loglik > maximum.at.loglik + _HIGHER else maximum
        all_certain = not self.totals.n_exact and maximum.at.loglik > _CERTAIN * self.totals.weight
        if maximum.converged and all_certain:
            # Every interval has probability 1, which finite estimates only approach.
            return replace(maximum, converged=False, diverging=free)
        if not self.null.converged and self._holds_null(free) and maximum.at.loglik < self.null.at.loglik - _HIGHER:
            # The search for the null model ran off to greater heights, so this is a lesser peak.
            return replace(maximum, converged=False)
        return maximum

    def _holds_null(self, free: Mask) -> bool:
        """Whether the model with these free parameters has the one with an intercept alone as a special case."""
        ancillary = free[len(self.products) :]
        return self.intercept and bool(free[0]) and np.array_equal(ancillary, self.likelihood.spec.estimable)

    def restricted(self, free: Mask) -> Maximum:
        """The same, with an information fit for a score test (docs/methods/parametric.md, "Score tests")."""
        maximum = self.run(free)
        if not maximum.converged:
            return maximum
        spec = self.likelihood.spec
        p = len(self.products)
        # Away from the maximum, a change of parameters adds a term in the score to the information.
        term = np.zeros_like(maximum.at.information)
        if spec.n_first:  # the scale of each stratum, or the intercept of its submodel
            power = spec.uncured.score_test_power
            term[:p, p : p + spec.n_strata] = power * maximum.at.score[:p, None] / spec.n_strata
        information = maximum.at.information + term + term.T
        _, positive_definite = positive_inverse(information[np.ix_(self.estimable, self.estimable)])
        if not positive_definite:  # treat the ancillary parameters as known
            information[:p, p:] = 0
            information[p:, :p] = 0
        return replace(maximum, at=replace(maximum.at, information=information))

    def lagrange_multiplier(self, maximum: Maximum) -> float:
        """The score statistic for a scale that was held fixed, with observed information in σ. NaN if it has none."""
        spec = self.likelihood.spec
        assert spec.fixed is not None
        place = len(self.products)
        at = evaluate(self.likelihood.with_free_scale, np.insert(maximum.params, place, spec.fixed))
        if not at.finite:
            return np.nan
        score = at.score[place] if spec.distribution.metric == "aft" else -at.score[place]  # in log σ
        mixed = np.delete(at.information[place], place)
        efficient = at.information[place, place] - mixed @ maximum.variance @ mixed
        information = efficient + score  # in σ itself, times σ²
        return float(score**2 / information) if information > 0 else np.nan


def _pilot(sample: ModelLikelihood, totals: Totals) -> tuple[Vector, Vector] | None:
    """The sample's estimates with an intercept alone and with all columns, if both fits go well."""
    search = Search.begin(sample, totals, intercept=True, max_iter=_PILOT_ITER)
    if not search.null.converged or not search.estimable.all():
        return None
    maximum = search.run(search.estimable)
    if not maximum.converged:
        return None
    return search.null.params, maximum.params


class _Climb:
    """Newton's method from one start, with capped steps in the ancillary parameters and a watch on them."""

    def __init__(self, objective: Objective, spec: Specification, start: Vector, max_iter: int) -> None:
        self.objective = objective
        self.start = start
        self.max_iter = max_iter
        p = len(start) - spec.n_ancillary
        position = np.arange(len(start))
        self.is_coefficient = position < p
        self.estimable = np.concatenate([np.ones(p, dtype=bool), spec.estimable])
        self.delicate = position >= p + spec.n_first  # κ and the coefficients of cure
        self.scale_waits = p > 1 and spec.n_first > 0 and spec.distribution.metric == "aft"
        self.kappa = p + spec.n_first if spec.has_kappa else None
        self.longest_step = np.array([np.inf] * p + [KINDS[slot.kind].longest_step for slot in spec.slots()])

    def from_nearby(self) -> Maximum:
        """The maximum over all parameters, from a start that is close to it."""
        return self._climb(self.estimable, held_steps=0)

    def from_afar(self, free: Mask | None = None) -> Maximum:
        """κ and any cured fraction are first held at their start values, where the likelihood has a single peak."""
        return self._climb(self.estimable if free is None else free, held_steps=self.max_iter)

    def _climb(self, free: Mask, held_steps: int) -> Maximum:
        if self.delicate.any():
            held = self._newton(self.start, free & ~self.delicate, held_steps)
            maximum = self._release(held, free)
        elif self.scale_waits and held_steps:
            # Far from the maximum, a step in the coefficients and log σ together overshoots.
            held = self._newton(self.start, free & self.is_coefficient, 1)
            maximum = self._go_on(held, free, self.max_iter + 1 - len(held.history))
        else:
            maximum = self._newton(self.start, free, self.max_iter)
        # A scale that collapses to 0 raises the likelihood without bound, which the solver takes for slow progress.
        runaway = self._runaway(maximum)
        if runaway.any() and not maximum.converged:
            return replace(maximum, diverging=runaway)
        return maximum

    def _release(self, maximum: Maximum, free: Mask) -> Maximum:
        """Go on in legs, so as not to follow κ far on its way to infinity."""
        for done in range(0, self.max_iter, _LEG):
            n_before = len(maximum.history)
            maximum = self._go_on(maximum, free, min(_LEG, self.max_iter - done))
            stopped_early = len(maximum.history) - n_before < _LEG
            if stopped_early or (self.kappa is not None and self._runaway(maximum)[self.kappa]):
                break
        return maximum

    def _go_on(self, maximum: Maximum, free: Mask, steps: int) -> Maximum:
        leg = self._newton(maximum.params, free, steps, first=maximum.at)
        return replace(leg, history=maximum.history[:-1] + leg.history)

    def _newton(self, params: Vector, free: Mask, steps: int, first: Evaluation | None = None) -> Maximum:
        return maximize(self.objective, params, free=free, first=first, max_iter=steps, max_step=self.longest_step)

    def _runaway(self, maximum: Maximum) -> Mask:
        capped = np.isfinite(self.longest_step)
        return capped & (np.abs(maximum.params - self.start) > _RUNAWAY)
