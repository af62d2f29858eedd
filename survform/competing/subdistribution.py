"""Fine and Gray's risk sets, in which a row stays after a competing event (docs/methods/competing.md, "Fine-Gray")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survform.core.arrays import Groups, Index, Mask, Matrix, PerRow, Vector, running_sum
from survform.core.risk import Grid, RiskSets
from survform.core.times import RankedTimes


def by_row(values: Vector, like: Matrix) -> Matrix:
    """`values` shaped to multiply the rows of a vector or a matrix."""
    return values if like.ndim == 1 else values[:, None]


def lookup(values: Matrix, slots: Index) -> Matrix:
    """values[slots], with 0 for slot -1."""
    return np.concatenate([values, np.zeros((1, *values.shape[1:]))]).take(slots, axis=0)


def slot_before(grid: Grid, position: Index, strata: Index | None) -> Index:
    """The slot before each position, or -1 at the start of a stratum."""
    return np.where(position > (0 if strata is None else grid.bounds[strata]), position - 1, -1)


def _staying(risk: RiskSets, rows: Mask) -> Groups:
    """These rows by the first slot after their own time, if their stratum has one."""
    end = len(risk.grid) if risk.strata is None else risk.grid.bounds[risk.strata + 1]
    return Groups(np.where(rows & (risk.leave < end), risk.leave, -1).astype(np.int32), len(risk.grid))


@dataclass(frozen=True, eq=False)
class Censoring:
    """The Kaplan-Meier estimate G of staying uncensored. Its strata are stratum * n_groups + censoring group."""

    risk: RiskSets
    n_groups: int
    n_risk: Vector
    hazard: Vector

    @classmethod
    def build(
        cls, times: RankedTimes, censored: Mask, strata: Index | None, group: Index | None, weights: Vector | None
    ) -> Censoring:
        n_groups = 1 if group is None else int(group.max()) + 1
        cells = strata if group is None else group if strata is None else strata * n_groups + group
        risk = RiskSets.build(times, censored, cells)
        n_risk = risk.at_risk(weights)
        return cls(risk, n_groups, n_risk, np.minimum(risk.events(weights) / n_risk, 1))

    def members(self, group: int) -> Mask:
        if self.risk.strata is None:
            return np.ones(len(self.risk), dtype=bool)
        return self.risk.strata % self.n_groups == group

    def latest(self, time: Vector, cells: Index | None) -> Index:
        """The last slot up to each time in its cell, or -1. A cell after the last that has rows has no slots."""
        grid = self.risk.grid
        if cells is None or self.risk.strata is None:
            return grid.locate(time) - 1
        known = np.minimum(cells, len(grid.bounds) - 2)
        return np.where(cells == known, slot_before(grid, grid.locate(time, known), known), -1)

    def cells_of(self, grid: Grid, group: int) -> Index | None:
        """The cell of a censoring group at each slot of the events' grid."""
        return None if self.risk.strata is None else grid.stratum * self.n_groups + group

    def uncensored(self, time: Vector, cells: Index | None) -> Vector:
        """G just before each time."""
        with np.errstate(divide="ignore"):
            logs = running_sum(np.log1p(-self.hazard), self.risk.grid.bounds)
        return np.exp(lookup(logs, self.latest(np.nextafter(time, -np.inf), cells)))

    def integral(self, values: Matrix) -> Matrix:
        """For each row, the integral of values / n_risk against its censoring martingale."""
        values = values / by_row(self.n_risk, values)
        integral = self.risk.accumulate(values * by_row(-self.hazard, values))
        integral[self.risk.event] += values[self.risk.leave[self.risk.event] - 1]
        return integral


@dataclass(frozen=True, eq=False, kw_only=True)
class SubdistributionSets(RiskSets):
    """Risk sets that keep a row after a competing event at T, with weight G(t-) / G(T-).

    The weight is a slot's factor times a row's, so its sums are forward running sums, one for each censoring group.
    """

    censoring: Censoring
    carry: Vector  # (n,) 1 / G(T-) after a competing event, else 0
    uncensored: Matrix  # (groups, K) G(t-)

    @classmethod
    def extend(cls, risk: RiskSets, stop: Vector, competing: Mask, censoring: Censoring) -> SubdistributionSets:
        cells, carry = censoring.risk.strata, np.zeros(len(risk))
        carry[competing] = 1 / censoring.uncensored(stop[competing], None if cells is None else cells[competing])
        uncensored = np.array(
            [censoring.uncensored(risk.grid.time, censoring.cells_of(risk.grid, g)) for g in range(censoring.n_groups)]
        )
        if cells is not None:  # as in crr, a group's G is 0 once its follow-up is over
            ends = np.full((len(risk.grid.bounds) - 1) * censoring.n_groups, -np.inf)
            np.maximum.at(ends, cells, stop)
            uncensored *= risk.grid.time <= ends.reshape(-1, censoring.n_groups)[risk.grid.stratum].T
        return cls(
            risk.grid,
            risk.leave,
            risk.event,
            None,
            risk.strata,
            censoring=censoring,
            carry=carry,
            uncensored=uncensored,
        )

    @cached_property
    def stayers(self) -> list[Groups]:
        """The rows with a competing event in each censoring group, by the first slot in which they are carried."""
        return [_staying(self, (self.carry > 0) & self.censoring.members(g)) for g in range(len(self.uncensored))]

    @cached_property
    def censoring_stayers(self) -> Groups:
        """The same rows by the first censoring time after their event."""
        return _staying(self.censoring.risk, self.carry > 0)

    def at_risk(self, weights: Vector | None = None, *, careful: bool = False) -> Vector:
        sums, carried = super().at_risk(weights), self.carry if weights is None else weights * self.carry
        for stayers, uncensored in zip(self.stayers, self.uncensored):
            sums = sums + uncensored * running_sum(stayers.total(carried), self.grid.bounds)
        return sums

    def moments(self, weights: Vector, x: Matrix, *, careful: bool = False) -> Matrix:
        sums = super().moments(weights, x)
        for stayers, uncensored in zip(self.stayers, self.uncensored):
            carried = running_sum(stayers.moments(weights * self.carry, x), self.grid.bounds)
            carried *= uncensored[:, None]
            sums += carried
        return sums

    def accumulator(self, values: Matrix, *, careful: bool = False) -> PerRow:
        own = super().accumulator(values)
        remaining = [self.remaining(values, group) for group in range(len(self.stayers))]

        def of_rows(rows: Index | slice) -> Matrix:
            sums = own(rows)
            for stayers, ahead in zip(self.stayers, remaining):
                later = lookup(ahead, stayers.codes[rows])
                sums += later * by_row(self.carry[rows], later)
            return sums

        return of_rows

    def remaining(self, values: Matrix, group: int) -> Matrix:
        """The sum of G(t-) * values from each slot to the end of its stratum."""
        return running_sum(values * by_row(self.uncensored[group], values), self.grid.bounds, reverse=True)

    @cached_property
    def _next_slots(self) -> tuple[Index, Index]:
        """For each censoring time: its group, and the first slot at or after it in its stratum, or -1."""
        grid = self.censoring.risk.grid
        strata, groups = np.divmod(grid.stratum, self.censoring.n_groups)
        slots = self.grid.locate(np.nextafter(grid.time, -np.inf), strata)
        return groups.astype(np.int32), np.where(slots < self.grid.bounds[strata + 1], slots, -1).astype(np.int32)

    def remaining_at_censorings(self, values: Matrix) -> Matrix:
        """`remaining` from each censoring time on, in that time's own group."""
        groups, slots = self._next_slots
        parts = (
            lookup(self.remaining(values, g), np.where(groups == g, slots, -1)) for g in range(len(self.uncensored))
        )
        return np.asarray(sum(parts))

    def carried_at_censorings(self, weights: Vector, x: Matrix | None = None) -> Matrix:
        """The sum of weights / G(T-), times x if given, over the competing events before each censoring time."""
        stayers, carried = self.censoring_stayers, weights * self.carry
        sums = stayers.total(carried) if x is None else stayers.moments(carried, x)
        return running_sum(sums, self.censoring.risk.grid.bounds)
