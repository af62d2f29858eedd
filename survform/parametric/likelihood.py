"""The one likelihood of all parametric models. Everything it returns adds over any split of the rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from survform.core.arrays import Index, Matrix, Rows, Vector
from survform.core.blocks import block_rows, map_blocks
from survform.core.newton import Evaluation
from survform.core.products import gram
from survform.core.sandwich import score_spread
from survform.core.sums.groups import Groups
from survform.memory import require_memory
from survform.parametric.distributions.base import Ancillary
from survform.parametric.distributions.jets import Jet
from survform.parametric.outcomes import Outcomes, rows_if_any
from survform.parametric.specification import Specification

_JET_COLUMNS = 5  # what a row's derivatives add to its width, in choosing the size of a block

# How parameters reach the rows: through (k, n) columns, one in each stratum, or, if None, one that all rows share.
_Reach: TypeAlias = Matrix | Groups | None


def centred_columns(x: Matrix, centre: Vector) -> Matrix:
    """(p, n) the centred design, transposed: weighting is several times faster with each column in one piece."""
    n, p = x.shape
    columns = np.empty((p, n))

    def fill(rows: slice) -> None:
        np.subtract(x[rows].T, centre[:, None], out=columns[:, rows])

    map_blocks(fill, n, block_rows(4 * p))
    return columns


@dataclass(frozen=True, eq=False, kw_only=True)
class RowLikelihood:
    """The log likelihood of y. `columns` is the centred design transposed, (p, n); other arrays are (n,).

    `z` is (n, q): the scaled columns of any submodels.
    """

    spec: Specification
    columns: Matrix
    outcomes: Outcomes
    weights: Vector | None = None
    offset: Vector | None = None
    strata: Index | None = None
    cluster: Index | None = None
    z: Matrix | None = None

    def __len__(self) -> int:
        return self.columns.shape[1]

    def take(self, rows: Rows) -> RowLikelihood:
        return RowLikelihood(
            spec=self.spec,
            columns=self.columns[:, rows] if isinstance(rows, slice) else self.columns.take(rows, axis=1),
            outcomes=self.outcomes.take(rows),
            weights=rows_if_any(self.weights, rows),
            offset=rows_if_any(self.offset, rows),
            strata=rows_if_any(self.strata, rows),
            cluster=rows_if_any(self.cluster, rows),
            z=rows_if_any(self.z, rows),
        )

    @property
    def case_weights(self) -> Vector:
        return np.ones(len(self)) if self.weights is None else self.weights

    # Row by row

    def predictor(self, params: Vector) -> Vector:
        """η."""
        p = len(self.columns)
        eta = params[0] * self.columns[0] if p == 1 else np.dot(params[:p], self.columns)  # dot is slow on one column
        return eta if self.offset is None else eta + self.offset

    def ancillary(self, params: Vector) -> Ancillary:
        return self.spec.ancillary(params, self.strata, self.z)

    def terms(self, params: Vector) -> Jet:
        """Each row's unweighted log likelihood."""
        return self.outcomes.terms(self.spec.distribution, self.predictor(params), self.ancillary(params))

    def scores(self, params: Vector) -> Matrix:
        """(n, parameters) each row's unweighted share of the score."""
        require_memory(
            2 * len(self) * len(params),
            f"the scores of {len(self):,} rows in {len(params):,} parameters",
            "A robust variance and dfbeta residuals need them. Use fewer strata or columns.",
        )
        scores = np.empty((len(self), len(params)))

        def fill(rows: slice) -> None:
            part = self.take(rows)
            scores[rows] = self.spec.gradient(part.terms(params), part.columns.T, part.strata, part.z)

        with np.errstate(all="ignore"):
            map_blocks(fill, len(self), block_rows(len(self.columns) + _JET_COLUMNS))
        return scores

    # Summed over the rows

    def __call__(self, params: Vector) -> Evaluation:
        return self._total(params, intercept_only=False)

    def constant_only(self, params: Vector) -> Evaluation:
        """The model whose one coefficient is an intercept."""
        return self._total(params, intercept_only=True)

    def with_free_scale(self, params: Vector) -> Evaluation:
        """The model whose fixed scale is a parameter again."""
        freed = replace(self, spec=replace(self.spec, fixed=None))
        return freed(params)

    def cross_products(self) -> Matrix:
        """X'WX of the centred design, which shows the columns that are collinear."""
        return gram(self.columns.T, self.case_weights)

    def spread(self, params: Vector) -> tuple[Matrix, int]:
        return score_spread(self.scores(params), self.weights, self.cluster)

    @cached_property
    def _with_intercept_only(self) -> RowLikelihood:
        return replace(self, columns=np.ones((1, len(self))))

    def _total(self, params: Vector, *, intercept_only: bool) -> Evaluation:
        def of_rows(rows: RowLikelihood) -> Evaluation:
            return _evaluate(rows._with_intercept_only if intercept_only else rows, params)

        p = 1 if intercept_only else len(self.columns)
        q = 0 if self.z is None else self.z.shape[1]
        block_size = block_rows(p + q + _JET_COLUMNS)
        if 0 < len(self) <= block_size:
            return of_rows(self)
        blocks = map_blocks(lambda rows: of_rows(self.take(rows)), len(self), block_size, combine=sum)
        size = len(params)
        return sum(blocks, start=Evaluation(0.0, np.zeros(size), np.zeros((size, size))))


def _evaluate(rows: RowLikelihood, params: Vector) -> Evaluation:
    """The chain rule, from the rows' derivatives in η and the ancillary parameters to those in all the parameters."""
    jet = rows.spec.estimated(rows.terms(params))
    if rows.weights is not None:
        jet = jet.times(rows.weights)
    reaches = _reaches(rows)
    scores = [_total(reach, slope) for reach, slope in zip(reaches, jet.slope)]
    ends = accumulate(map(len, scores))
    places = [slice(end - len(score), end) for score, end in zip(scores, ends)]
    hessian = np.empty((len(params), len(params)))
    for i, curves in enumerate(jet.curve):
        for j, curve in enumerate(curves):
            block = _cross_total(reaches[i], reaches[j], curve)
            hessian[places[i], places[j]] = block
            if j < i:
                hessian[places[j], places[i]] = block.T
    information = (hessian + hessian.T) / -2  # as the blocks on the diagonal are symmetric but for rounding
    return Evaluation(float(jet.value.sum()), np.concatenate(scores), information)


def _reaches(rows: RowLikelihood) -> list[_Reach]:
    """For η and each ancillary parameter that is estimated."""
    spec = rows.spec
    reaches: list[_Reach] = [rows.columns]
    if spec.ancillary_model is not None:
        reaches.append(spec.ancillary_columns(rows.z).T)
    elif rows.strata is not None:
        reaches.append(Groups(rows.strata, spec.n_strata))
    elif spec.n_first:
        reaches.append(None)
    if spec.has_kappa:
        reaches.append(None)
    if spec.n_cure:
        reaches.append(spec.cure_columns(rows.z).T)
    return reaches


def _total(reach: _Reach, values: Vector) -> Vector:
    """(k,) the sum of the values times each column."""
    if reach is None:
        return np.add.reduce(values, keepdims=True)
    return reach.total(values) if isinstance(reach, Groups) else np.dot(reach, values)


def _cross_total(left: _Reach, right: _Reach, values: Vector) -> Matrix:
    """The sum of the values times each column of `left` and each of `right`."""
    if left is None:
        return _total(right, values)[None, :]
    if right is None:
        return _total(left, values)[:, None]
    if isinstance(left, Groups):
        return np.diag(left.total(values)) if isinstance(right, Groups) else left.moments(values, right.T)
    if isinstance(right, Groups):
        return right.moments(values, left.T).T
    return np.dot(left * values, right.T)
