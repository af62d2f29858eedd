"""Sums by group. Each is taken in the order of the rows, on any number of threads. A negative group is none."""

from __future__ import annotations

import numpy as np
from numba import float64, int32, int64, optional, uint64

from survform.core.blocks import map_shares
from survform.core.compiled.compiler import Floats, Positions, as_floats, as_positions, compiled_for, read, written

_BATCH = 1024  # rows


def add_by_group(sums: Floats, groups: Positions, values: Floats) -> None:
    """Add each row's value to the sum of its group."""
    _add_values(sums, as_positions(groups), as_floats(values), np.empty(_BATCH, dtype=np.uint64))


def add_rows_by_group(
    sums: Floats, groups: Positions, factor: Floats | float, table: Floats, index: Positions | None
) -> None:
    """Add factor[i] * table[index[i]] to the sum of row i's group, unless that index is negative."""
    index = None if index is None else as_positions(index)
    groups = as_positions(groups)
    factors = as_floats(np.broadcast_to(factor, len(groups)))
    table = as_floats(table)

    # Each thread takes a range of groups. About as many rows lie between each two of these edges.
    sample = groups[::_BATCH]
    edges = [0, *np.sort(sample[sample >= 0]).tolist(), len(sums)]

    def add_share(share: slice) -> None:
        own = slice(edges[share.start], edges[share.stop])
        _add_rows(sums[own], own.start, groups, factors, table, index, np.empty(_BATCH, dtype=np.uint64))

    map_shares(add_share, len(edges) - 1)


@compiled_for((read(int32), int64, int64, optional(read(int32)), int64, written(uint64)))
def _list_rows(
    groups: Positions, first_group: int, n_groups: int, index: Positions | None, start: int, listed: Positions
) -> int:
    """List the rows of these groups in the batch from `start` on, but for any of negative index, and count them.

    The list is made without a branch. One that went either way at random would stall the reading of memory.
    """
    n_listed = 0
    for row in range(start, min(start + len(listed), len(groups))):
        group = groups[uint64(row)] - first_group
        has_value = True if index is None else index[uint64(row)] >= 0
        listed[uint64(n_listed)] = row
        n_listed += (group >= 0) & (group < n_groups) & has_value
    return n_listed


@compiled_for((written(float64), read(int32), read(float64), written(uint64)))
def _add_values(sums: Floats, groups: Positions, values: Floats, listed: Positions) -> None:
    for start in range(0, len(groups), len(listed)):
        n_listed = _list_rows(groups, 0, len(sums), None, start, listed)
        for i in listed[:n_listed]:
            sums[uint64(groups[i])] += values[i]


@compiled_for(
    (written(float64, 2), int64, read(int32), read(float64), read(float64, 2), optional(read(int32)), written(uint64))
)
def _add_rows(
    sums: Floats,
    first_group: int,
    groups: Positions,
    factors: Floats,
    table: Floats,
    index: Positions | None,
    listed: Positions,
) -> None:
    """`sums` are those of the groups from `first_group` on."""
    for start in range(0, len(groups), len(listed)):
        n_listed = _list_rows(groups, first_group, len(sums), index, start, listed)
        for i in listed[:n_listed]:
            group = uint64(groups[i] - first_group)
            source = i if index is None else uint64(index[i])
            factor = factors[i]
            for j in range(sums.shape[1]):
                sums[group, j] += factor * table[source, j]
