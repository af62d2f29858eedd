"""Numbers at risk, failing and censored at each time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survform.core.arrays import Index, Mask, Matrix, Vector, bin_sums
from survform.core.blocks import map_blocks, vector_rows
from survform.core.risk.sets import Grid, RiskSets
from survform.core.risk.times import RankedTimes
from survform.core.sums.groups import Groups
from survform.core.sums.running import running_sum

_ROWS_PER_CELL = 4  # with fewer, merging rows saves nothing
_BLOCK_ROWS_PER_CELL = 4  # with fewer, adding up the blocks' tallies costs more than making them


@dataclass(frozen=True)
class Counts:
    """Weighted (K,) counts on a grid that holds every time at which a row ends. Those of separate rows add.

    From `by_group` they are (K, G), with a column per group.
    """

    grid: Grid
    n_risk: Vector
    n_event: Vector
    n_censor: Vector

    @classmethod
    def of(cls, risk: RiskSets, weights: Vector | None = None) -> Counts:
        cells = 2 * _ends(risk) + risk.event
        leaving = bin_sums(cells, weights, 2 * (len(risk.grid) + 1))[2:]
        return cls(risk.grid, n_risk=risk.at_risk(weights), n_event=leaving[1::2], n_censor=leaving[::2])

    @classmethod
    def by_group(cls, risk: RiskSets, groups: Index, n_groups: int, weights: Vector | None = None) -> Counts:
        """The counts of each group on the one grid, as a rank test needs them."""
        cells = _ends(risk) * n_groups  # a cell is a slot, a group and a status
        cells += groups
        cells *= 2
        cells += risk.event

        def tally(weights: Vector | None) -> Counts:
            leaving = bin_sums(cells, weights, 2 * n_groups * (len(risk.grid) + 1)).reshape(-1, n_groups, 2)[1:]
            n_censor = leaving[..., 0]
            n_event = leaving[..., 1]
            net = n_censor + n_event
            if risk.entries is not None:
                net -= _entering(risk.entries, groups, n_groups, weights)
            n_risk = running_sum(net, risk.grid.bounds, reverse=True)
            return cls(risk.grid, n_risk=n_risk, n_event=n_event, n_censor=n_censor)

        counts = tally(weights)
        if weights is not None and risk.entries is not None:
            nobody = tally(weights=None).n_risk == 0
            counts.n_risk[nobody] = 0  # not the rounding that is left when weights cancel
        return counts

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            self.grid,
            n_risk=self.n_risk + other.n_risk,
            n_event=self.n_event + other.n_event,
            n_censor=self.n_censor + other.n_censor,
        )


def _ends(risk: RiskSets) -> Index:
    """One past each row's last slot, or 0 for a row that is in no risk set, as one may be on a grid of event times."""
    return risk.exits.codes.astype(np.intp) + 1


def _entering(entries: Groups, groups: Index, n_groups: int, weights: Vector | None) -> Matrix:
    """(K, G) the weight that enters just after each slot."""
    cells = (entries.codes + 1).astype(np.intp) * n_groups + groups
    return bin_sums(cells, weights, n_groups * (entries.size + 1)).reshape(-1, n_groups)[1:]


class MergedRows(NamedTuple):
    times: RankedTimes
    event: Mask
    codes: Index | None
    weights: Vector | None


def merge_ties(times: RankedTimes, event: Mask, codes: Index | None, weights: Vector | None, size: int) -> MergedRows:
    """Rows alike in time, event and code (below `size`) as one weighted row each, if that makes them far fewer.

    They have the same `Counts`, at the price of one pass over the rows.
    """
    n_times = len(times.values)
    n_cells = 2 * n_times * size  # a cell is a code, a time and a status
    if times.start is not None or _ROWS_PER_CELL * n_cells > len(event):
        return MergedRows(times, event, codes, weights)

    def tally(rows: slice) -> Vector:
        cells = 2 * times.stop[rows]
        cells += event[rows]
        if codes is not None:
            cells += codes[rows] * (2 * n_times)
        return bin_sums(cells, None if weights is None else weights[rows], n_cells)

    block_size = max(vector_rows(len(event)), _BLOCK_ROWS_PER_CELL * n_cells)
    totals = np.sum(map_blocks(tally, len(event), block_size, combine=sum), axis=0)
    occupied = np.flatnonzero(totals)
    code, stop = np.divmod(occupied // 2, n_times)
    return MergedRows(
        times=RankedTimes(times.values, stop),
        event=occupied % 2 == 1,
        codes=None if codes is None else code,
        weights=totals[occupied],
    )
