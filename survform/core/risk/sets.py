"""Risk sets: who is under observation at each time, within each stratum (docs/methods/core.md, "Risk sets")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survform.core import compiled
from survform.core.arrays import (
    Index,
    Mask,
    Matrix,
    Vector,
    bin_sums,
    fits_table,
    gather,
    index_type,
    ranges,
    renumber,
    stable_order,
)
from survform.core.risk.times import RankedTimes, distinct
from survform.core.sums.groups import Groups
from survform.core.sums.intervals import sum_covering, sum_within
from survform.core.sums.lookups import Lookup, Lookups, with_zero_last
from survform.core.sums.running import Segments

_CANCELLATION = 1e6  # a sum this far below what was subtracted from it has lost too many digits
_SEARCH_IN_ORDER_FROM = 10_000  # times


@dataclass(frozen=True)
class Grid:
    """K slots, each one time in one stratum. Stratum s holds slots bounds[s]:bounds[s + 1], in order of time."""

    time: Vector
    bounds: Index

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def stratum(self) -> Index:
        """(K,) the stratum of each slot."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @cached_property
    def segments(self) -> Segments:
        """The strata, for running sums within them."""
        return Segments(self.bounds)

    def slots(self, stratum: int) -> slice:
        return slice(int(self.bounds[stratum]), int(self.bounds[stratum + 1]))

    def locate(self, time: Vector, strata: Index | None = None) -> Index:
        """For each time, the first slot of its stratum that is later, or the end of the stratum."""
        one_stratum = len(self.bounds) == 2
        if strata is None or one_stratum:
            return _passed(self.time, time)
        values, ranks = np.unique(self.time, return_inverse=True)
        keys = strata * len(values) + _passed(values, time)
        slot_keys = self.stratum * len(values) + ranks
        return np.searchsorted(slot_keys, keys)


def _passed(values: Vector, time: Vector) -> Index:
    """How many of the sorted values are at or before each time. Searching in order of time stays in the cache."""
    if len(time) < _SEARCH_IN_ORDER_FROM or np.isnan(time).any():
        return np.searchsorted(values, time, side="right")
    times, codes = distinct(time)
    return gather(np.searchsorted(values, times, side="right"), codes)


def are_dwarfed(sums: Vector, *, by: float) -> bool:
    """Whether these positive sums would lose too many digits if a number as large as `by` were added and taken off."""
    return bool((by / sums).sum() > _CANCELLATION * len(sums))


@dataclass(frozen=True)
class _Cells:
    """The rows' ends as numbers below `size`, which sort by stratum and then by time."""

    stop: Index
    start: Index | None
    size: int
    keys: Index | None = None  # each cell's stratum * n_times + time, if that is not simply its number

    @classmethod
    def of(cls, times: RankedTimes, strata: Index | None, n_strata: int) -> _Cells:
        n_times = len(times.values)
        size = n_strata * n_times
        stop = times.stop
        start = times.start
        if strata is not None:
            stop = strata * n_times + stop
            start = None if start is None else strata * n_times + start
        n = len(stop)
        if fits_table(size, n):
            return cls(stop, start, size)
        keys, codes = renumber(stop if start is None else np.concatenate([stop, start]), size)
        return cls(stop=codes[:n], start=None if start is None else codes[n:], size=len(keys), keys=keys)


@dataclass(frozen=True, eq=False)
class RiskSets:
    """n rows, in any order, against a grid. Row i is at risk in slots enter[i]:leave[i].

    If event[i], its event falls in slot leave[i] - 1. `enter` is None if every row is at risk from the first slot of
    its stratum, and `strata` is None if there is one stratum.
    """

    grid: Grid
    leave: Index
    event: Mask
    enter: Index | None = None
    strata: Index | None = None

    @classmethod
    def build(
        cls, times: RankedTimes, event: Mask, strata: Index | None = None, *, all_times: bool = False
    ) -> RiskSets:
        """Risk sets at each event time or, with `all_times`, at each time when any row ends."""
        n_times = len(times.values)
        n_strata = 1 if strata is None else int(strata.max(initial=0)) + 1
        cells = _Cells.of(times, strata, n_strata)

        is_slot = np.zeros(cells.size, dtype=bool)
        is_slot[cells.stop if all_times else cells.stop.compress(event)] = True
        slot_keys = np.flatnonzero(is_slot) if cells.keys is None else cells.keys.compress(is_slot)
        grid = Grid(
            time=times.values[slot_keys if strata is None else slot_keys % n_times],
            bounds=slot_keys.searchsorted(np.arange(n_strata + 1) * n_times),
        )

        slots_passed = is_slot.cumsum()
        leave = gather(slots_passed, cells.stop)
        enter = None if cells.start is None else gather(slots_passed, cells.start)
        return cls(grid, leave=leave, event=event, enter=enter, strata=strata)

    @classmethod
    def on_grid(
        cls, grid: Grid, stop: Vector, event: Mask, start: Vector | None = None, strata: Index | None = None
    ) -> RiskSets:
        """Rows against a grid made elsewhere, which must hold their event times."""
        leave = grid.locate(stop, strata)
        enter = None if start is None else grid.locate(start, strata)
        return cls(grid, leave=leave, event=event, enter=enter, strata=strata)

    def __len__(self) -> int:
        return len(self.leave)

    def take(self, rows: Index | Mask) -> RiskSets:
        """Some rows, or the rows in another order, against the same grid."""
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)
        return RiskSets(
            self.grid,
            leave=gather(self.leave, positions),
            event=gather(self.event, positions),
            enter=None if self.enter is None else gather(self.enter, positions),
            strata=None if self.strata is None else gather(self.strata, positions),
        )

    def time_order(self) -> Index:
        """The rows by stratum and last slot. In this order the sums below read memory front to back."""
        return stable_order(self.leave)

    @property
    def opening(self) -> Index:
        """(n,) the first slot of each row's stratum."""
        if self.strata is None:
            return np.broadcast_to(np.intp(0), len(self))
        return self.grid.bounds[self.strata]

    @property
    def first(self) -> Index:
        """(n,) the first slot in which each row is at risk."""
        return self.opening if self.enter is None else self.enter

    @cached_property
    def exits(self) -> Groups:
        """The rows by their last slot. A row that is never at risk is in no group."""
        last_slot = self.leave.astype(index_type(len(self.grid) + 1))
        last_slot -= 1
        if self.strata is not None or self.enter is not None:
            last_slot[self.leave <= self.first] = -1
        return Groups(last_slot, len(self.grid))

    @cached_property
    def entries(self) -> Groups | None:
        """The rows that enter late, by the slot before their first."""
        if self.enter is None:
            return None
        late = (self.enter > self.opening) & (self.leave > self.enter)
        if not late.any():
            return None
        return Groups(np.where(late, self.enter - 1, -1), len(self.grid))

    def events(self, weights: Vector | None = None) -> Vector:
        """(K,) the events in each slot."""
        failing = self.event if weights is None else weights * self.event
        return bin_sums(self.leave, failing, len(self.grid) + 1)[1:]

    @cached_property
    def n_risk(self) -> Vector:
        """(K,) the number of rows at risk."""
        return self._net(weights=None)

    def at_risk(self, weights: Vector | None = None, *, careful: bool = False) -> Vector:
        """(K,) the sum of weights over each risk set. See `cancels` for `careful`."""
        if weights is None:
            return self.n_risk
        if careful:
            return sum_covering(self.first, self.leave, weights, len(self.grid))
        sums = self._net(weights)
        if self.entries is not None:
            sums[self._empty] = 0  # not the rounding that is left when weights cancel
        return sums

    @cached_property
    def _empty(self) -> Index:
        """The slots in which no one is at risk."""
        return np.flatnonzero(self._net(weights=None) == 0)

    def _net(self, weights: Vector | None) -> Vector:
        """(K,) the weight that leaves at or after each slot, less the weight that has yet to enter."""
        sums = self.exits.total(weights)
        if self.entries is not None:
            sums -= self.entries.total(weights)
        return self.grid.segments.running_sum(sums, reverse=True)

    def moments(self, weights: Vector, x: Matrix, *, careful: bool = False) -> Matrix:
        """(K, p) the sum of weights * x over each risk set."""
        if careful:
            return sum_covering(self.first, self.leave, weights[:, None] * x, len(self.grid))
        if compiled.pays(*x.shape) and self.entries is None and self._row_bounds is not None:
            return compiled.running_moments(x, weights, self.exits.codes, self._row_bounds, self.grid.bounds)
        sums = self.exits.moments(weights, x)
        if self.entries is not None:
            self.entries.moments(-weights, x, add_to=sums)
        return self.grid.segments.running_sum(sums, reverse=True)

    @cached_property
    def _row_bounds(self) -> Index | None:
        """Where the rows of each stratum begin, if the rows are in `time_order`."""
        if (self.leave[1:] < self.leave[:-1]).any():
            return None
        return np.searchsorted(self.leave, self.grid.bounds, side="right")

    def accumulate(self, values: Matrix, *, careful: bool = False) -> Matrix:
        """For each row, the sum of `values`, (K,) or (K, p), over the slots in which it is at risk."""
        return self.accumulator(values.astype(float), careful=careful)(slice(None))

    def accumulator(self, values: Matrix, *, careful: bool = False) -> Lookups:
        """`accumulate` as a function of some rows, so that the caller can work in blocks. It overwrites a matrix."""
        if careful:
            return Lookups(Lookup(sum_within(self.first, self.leave, values)))
        running = values
        if values.ndim == 1 or not len(values):  # a matrix is too large to copy
            running = with_zero_last(values)
        self.grid.segments.running_sum(running[: len(values)])
        up_to_exit = Lookup(running, self.exits.codes)
        if self.entries is None:
            return Lookups(up_to_exit)
        return Lookups(up_to_exit, Lookup(running, self.entries.codes, factor=-1.0))

    def cancels(self, weights: Vector, sums: Vector) -> bool:
        """Whether `sums = at_risk(weights)` lost digits to a heavy late entrant, so that `careful` is called for."""
        if self.entries is None or len(self._empty) == len(sums):
            return False
        if len(self._empty):
            sums = np.delete(sums, self._empty)
        if sums.min() <= 0:
            return True
        return are_dwarfed(sums, by=max(sums.max(), weights.max()))

    def n_members(self) -> Vector:
        """(K,) how many rows `members` gives for each slot, at most."""
        return self.n_risk

    def members(self, slots: Index) -> tuple[Index, Index]:
        """Every (row, position in `slots`) pair of a row at risk in one of the sorted `slots`, slot by slot."""
        first = self.first
        rows = np.flatnonzero((self.leave > slots[0]) & (first <= slots[-1]))
        n_before = np.cumsum(np.bincount(slots + 1, minlength=len(self.grid) + 1))  # of `slots`, before each slot
        low = n_before[first[rows]]
        counts = np.maximum(n_before[self.leave[rows]] - low, 0)
        positions = ranges(low, counts)
        order = stable_order(positions)
        return np.repeat(rows, counts)[order], positions[order]
