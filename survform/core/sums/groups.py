"""Sums of rows by group."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from survform.core import compiled
from survform.core.arrays import Index, Matrix, Rows, Vector, bin_sums, gather, index_type, rows_of, stable_order
from survform.core.blocks import map_blocks, map_parts
from survform.core.sums.lookups import Lookup, Lookups

_GROUP_ROWS = 1 << 16  # the rows that a thread sums at a time as they lie,
_RUN_ROWS = 1 << 14  # and in order of their groups
_SPARSE_FROM = 10_000  # cells of x, from which a sparse product repays the making of its matrix
_FEW_CELLS = 1 << 16  # so few sums stay in the cache
_RARE = 0.02  # a term that no more than this share of the rows have is added row by row
_NO_CELLS = np.zeros(0, dtype=np.intp)


class _Run(NamedTuple):
    """Consecutive groups and their rows. `cells` numbers these groups from 1, and is 0 for a row of no group."""

    groups: slice
    rows: Rows
    cells: Index

    @property
    def n_cells(self) -> int:
        return int(self.groups.stop - self.groups.start) + 1


class Groups:
    """Rows that each belong to one of `size` groups, or to none if their code is negative."""

    def __init__(self, codes: Index, size: int) -> None:
        self._integer = index_type(max(len(codes), size))
        self.codes: Index = codes.astype(self._integer, copy=False)
        self.size = size
        self._runs: list[_Run] | None = None  # made for the first large matrix, and then of use to vectors too
        self._cells_of_matrix: Index = _NO_CELLS  # those of the last small matrix

    def total(self, weights: Vector | None = None) -> Vector:
        """(size,) sums of the weights, or counts."""
        if weights is not None and compiled.is_loaded(len(weights)):
            sums = np.zeros(self.size)
            compiled.add_by_group(sums, self.codes, weights)
            return sums
        if self._runs is None:
            return bin_sums(self._cells, weights, self.size + 1)[1:]
        sums = np.empty(self.size)

        def fill(run: _Run) -> None:
            own_weights = None if weights is None else rows_of(weights, run.rows)
            sums[run.groups] = bin_sums(run.cells, own_weights, run.n_cells)[1:]

        map_parts(fill, self._runs)
        return sums

    def moments(self, weights: Vector | None, x: Matrix, add_to: Matrix | None = None) -> Matrix:
        """(size, p) sums of weights * x, added in place to `add_to` if that is given."""
        width = x.shape[1]
        if x.size < _SPARSE_FROM or not self.size:
            sums = self._moments_by_cell(weights, x)
        elif self.size * width <= _FEW_CELLS and self._has_many_members:
            sums = self._moments_unsorted(weights, np.ascontiguousarray(x))
        elif compiled.pays(*x.shape) and (add_to is None or add_to.flags.c_contiguous):
            out = np.zeros((self.size, width)) if add_to is None else add_to
            compiled.add_rows_by_group(out, self.codes, 1.0 if weights is None else weights, x, index=None)
            return out
        else:
            out = np.empty((self.size, width)) if add_to is None else add_to
            self._sum_runs(Lookup(x, factor=1.0 if weights is None else weights), out, add=add_to is not None)
            return out
        return sums if add_to is None else np.add(add_to, sums, out=add_to)

    def add_sums(self, values: Lookups, out: Matrix) -> None:
        """Add the sums of the rows' values to the (size, p) `out`."""
        if len(self.codes) * out.shape[1] < _SPARSE_FROM:
            out += self._moments_by_cell(None, values(slice(None)))
            return
        for term in values.terms:
            if term.index is not None and np.count_nonzero(term.index >= 0) <= _RARE * len(term.index):
                rows = np.flatnonzero((term.index >= 0) & (self.codes >= 0))
                np.add.at(out, self.codes[rows], term(rows))
            elif compiled.pays(len(self.codes), out.shape[1]):
                compiled.add_rows_by_group(out, self.codes, term.factor, term.table, term.index)
            else:
                self._sum_runs(term, out, add=True)

    def _sum_runs(self, values: Lookup, out: Matrix, *, add: bool) -> None:
        """A sparse product multiplies and adds in one pass, with no n×p temporary."""
        if self._runs is None:
            vars(self).pop("_cells", None)  # frees their memory, as the runs take their place
            self._runs = self._arrange()
        table = np.ascontiguousarray(values.table)

        def fill(run: _Run) -> None:
            factor = values.factor
            factors = rows_of(factor, run.rows) if isinstance(factor, np.ndarray) else np.full(len(run.cells), factor)
            index = run.rows
            if values.index is not None:
                index = rows_of(values.index, run.rows)
                factors = np.where(index < 0, 0.0, factors)
                index = np.maximum(index, 0)
            sums = _membership(run.cells, factors, run.n_cells) @ rows_of(table, index)
            if add:
                out[run.groups] += sums[1:]
            else:
                out[run.groups] = sums[1:]

        map_parts(fill, self._runs)

    def _moments_by_cell(self, weights: Vector | None, x: Matrix) -> Matrix:
        """Each element of x is counted into its own group and column."""
        width = x.shape[1]
        cells = self._cells_of_matrix
        if len(cells) != x.size:
            cells = (self._cells[:, None] * width + np.arange(width)).ravel()
            self._cells_of_matrix = cells
        terms = x if weights is None else x * weights[:, None]
        sums = bin_sums(cells, terms.ravel(), (self.size + 1) * width)
        return sums.reshape(self.size + 1, width)[1:]

    def _moments_unsorted(self, weights: Vector | None, x: Matrix) -> Matrix:
        """Where all the sums stay in the cache, the rows are read as they lie and need no sorting."""

        def block(rows: slice) -> Matrix:
            factors = np.ones(rows.stop - rows.start) if weights is None else weights[rows]
            cells = self.codes[rows] + 1  # cell 0 takes the rows of no group
            return _membership(cells, factors, self.size + 1) @ x[rows]

        return np.asarray(sum(map_blocks(block, len(x), _GROUP_ROWS, combine=sum)))[1:]

    @cached_property
    def _cells(self) -> Index:
        """The groups from 1, with 0 for none, as `bincount` takes them."""
        return np.add(self.codes, 1, dtype=np.intp)

    @cached_property
    def _has_many_members(self) -> bool:
        """Whether the rows are many, and over a quarter of them are in a group."""
        n = len(self.codes)
        return n > _GROUP_ROWS and int(np.count_nonzero(self.codes >= 0)) > n / 4

    def _arrange(self) -> list[_Run]:
        """Runs that have neither too many rows nor too many groups for one thread."""
        is_member = self.codes >= 0
        members = np.arange(len(self.codes), dtype=self._integer)[is_member]
        codes = self.codes[is_member]
        in_order = _is_sorted(codes)
        if not in_order:
            order = stable_order(codes)
            members = gather(members, order)
            codes = gather(codes, order)
        cell_type = np.min_scalar_type(min(self.size, _RUN_ROWS))

        def run(groups: slice) -> _Run:
            start, stop = codes.searchsorted(np.array([groups.start, groups.stop], dtype=codes.dtype))
            own = members[start:stop]
            lie_close = in_order and len(own) and own[-1] - own[0] < 2 * len(own)
            if not lie_close:
                return _Run(groups, rows=own, cells=(codes[start:stop] - groups.start + 1).astype(cell_type))
            span = slice(int(own[0]), int(own[-1]) + 1)  # which needs no gathering
            return _Run(groups, rows=span, cells=np.maximum(self.codes[span] - groups.start + 1, 0).astype(cell_type))

        edges = np.unique(np.concatenate([codes[::_RUN_ROWS], np.arange(0, self.size, _RUN_ROWS), [self.size]]))
        return map_parts(run, [slice(first, last) for first, last in pairwise(edges.tolist())])


def _membership(cells: Index, factors: Vector, n_cells: int) -> sparse.csc_array:
    """(n_cells, n) with each row's factor against its cell."""
    integer = index_type(max(len(cells), n_cells))
    one_per_row = np.arange(len(cells) + 1, dtype=integer)
    return sparse.csc_array((factors, cells.astype(integer, copy=False), one_per_row), shape=(n_cells, len(cells)))


def _is_sorted(codes: Index) -> bool:
    return bool((codes[1:] >= codes[:-1]).all())
