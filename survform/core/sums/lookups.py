"""Per-row values that are read from tables, so that no n×p array need hold them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from survform.core.arrays import Index, Matrix, Rows, Vector, rows_of


def with_zero_last(table: Matrix) -> Matrix:
    """The table and then a row of zeros, which makes lookups in it quicker."""
    longer = np.empty((len(table) + 1, *table.shape[1:]))
    longer[:-1] = table
    longer[-1] = 0
    return longer


@dataclass(frozen=True, eq=False)
class Lookup:
    """Row i has factor[i] * table[index[i]], or 0 if its index is -1. With no `index` it reads the table's row i."""

    table: Matrix
    index: Index | None = None
    factor: Vector | float = 1.0

    def __call__(self, rows: Rows) -> Matrix:
        if self.index is None:
            values = rows_of(self.table, rows).copy()
        else:
            index = self.index[rows]
            values = self.table.take(index, axis=0)
            if np.count_nonzero(self.table[-1]):  # else -1 has found 0 already
                values[index < 0] = 0
        if isinstance(self.factor, np.ndarray):
            np.multiply(values.T, self.factor[rows], out=values.T)
        elif self.factor != 1:
            values *= self.factor
        return values

    def times(self, factor: Vector | float) -> Lookup:
        plain = not isinstance(self.factor, np.ndarray) and self.factor == 1
        return replace(self, factor=factor if plain else self.factor * factor)

    def at(self, rows: Index) -> Lookup:
        """Its values in these rows, of which some may be -1."""
        index = rows if self.index is None else np.where(rows < 0, -1, self.index[rows])
        factor = self.factor[rows] if isinstance(self.factor, np.ndarray) else self.factor
        return Lookup(self.table, index, factor)


class Lookups:
    """A sum of lookups. Calling it gives the values of some rows, and `Groups.add_sums` sums them by group."""

    def __init__(self, *terms: Lookup) -> None:
        self.terms = terms

    def __call__(self, rows: Rows) -> Matrix:
        values = self.terms[0](rows)
        for term in self.terms[1:]:
            values += term(rows)
        return values

    def __add__(self, other: Lookups) -> Lookups:
        return Lookups(*self.terms, *other.terms)

    def times(self, factor: Vector | float) -> Lookups:
        return Lookups(*(term.times(factor) for term in self.terms))

    def at(self, rows: Index) -> Lookups:
        return Lookups(*(term.at(rows) for term in self.terms))
