"""The least squares problem of each risk set (docs/methods/cohorts.md, "Additive hazards")."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Index, Mask, Matrix, Vector
from survform.core.products import gram
from survform.core.risk.sets import Grid, RiskSets

_MOST_CELLS = 1 << 21  # in the matrices of the slots that are solved at once
_LEAST_EIGENVALUE = 1e-11  # of a risk set's scaled Z'WZ, which is otherwise singular


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    """n rows in time order, in one stratum. z is (n, q): a column of ones, and the covariates less `centre`."""

    z: Matrix
    centre: Vector
    weights: Vector
    risk: RiskSets

    @property
    def uncentring(self) -> Matrix:
        """(q, q) what takes coefficients of z to those of the covariates as they were given."""
        matrix = np.eye(self.z.shape[1])
        matrix[0, 1:] = -self.centre
        return matrix

    def events_in(self, slots: range) -> Index:
        """The rows that fail in these slots."""
        first, last = np.searchsorted(self.risk.leave, [slots.start + 1, slots.stop + 1])
        return first + np.flatnonzero(self.risk.event[first:last])


@dataclass(frozen=True, eq=False)
class Block:
    """A run of k slots. `inverse` is (k, q, q): the inverse of each risk set's Z'WZ, or 0 if that is not `regular`."""

    slots: range
    inverse: Matrix
    regular: Mask


def blocks(rows: Rows, n_slots: int) -> Iterator[Block]:
    """The first slots, a few at a time, so that memory does not grow with their number."""
    q = rows.z.shape[1]
    size = max(_MOST_CELLS // q**2, 1)
    mean_squares = np.average(rows.z**2, axis=0, weights=rows.weights)
    for start in range(0, n_slots, size):
        slots = range(start, min(start + size, n_slots))
        yield Block(slots, *_inverses(_cross_products(rows, slots), mean_squares))


def _cross_products(rows: Rows, slots: range) -> Matrix:
    """(k, q, q) Z'WZ in each slot. The rows that are at risk in all of them are summed once."""
    risk = rows.risk
    enter = np.clip(risk.first, slots.start, slots.stop) - slots.start
    leave = np.clip(risk.leave, slots.start, slots.stop) - slots.start
    throughout = leave - enter == len(slots)
    shared = gram(rows.z, rows.weights * throughout)

    passing = np.flatnonzero((leave > enter) & ~throughout)
    has_late_entry = bool(enter[passing].any())
    grid = Grid(risk.grid.time[slots.start : slots.stop], bounds=np.array([0, len(slots)]))
    within = RiskSets(grid, leave[passing], risk.event[passing], enter=enter[passing] if has_late_entry else None)
    z = rows.z[passing]
    weights = rows.weights[passing]
    moments = [within.moments(weights * column, z, careful=has_late_entry) for column in z.T]
    return np.stack(moments, axis=1) + shared


def _inverses(products: Matrix, mean_squares: Vector) -> tuple[Matrix, Mask]:
    """Rounding is judged against each column's size in the risk set, but no less than its size in all the rows."""
    sizes = np.maximum(np.einsum("kjj->kj", products), products[:, 0, :1] * mean_squares)
    units = np.sqrt(sizes[:, :, None] * sizes[:, None, :])
    scaled = products / units
    regular = np.linalg.eigvalsh(scaled)[:, 0] > _LEAST_EIGENVALUE
    inverse = np.zeros_like(products)
    inverse[regular] = np.linalg.inv(scaled[regular]) / units[regular]
    return inverse, regular
