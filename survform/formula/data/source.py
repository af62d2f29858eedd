"""The user's table, whatever library it is from, read one column at a time and never written to."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survform.core.arrays import Index, Mask
from survform.core.blocks import map_parts
from survform.errors import DataError, counted, listing
from survform.formula.data.columns import as_series, is_single, library
from survform.formula.data.conversion import to_value
from survform.formula.language.values import Factor, Value

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

VALUE_LABELS = "value_labels"  # frame.attrs[VALUE_LABELS][column][label] is the number that a file coded the label as
VARIABLE_LABELS = "variable_labels"  # frame.attrs[VARIABLE_LABELS][column] is the file's description of the column
ALWAYS_COPIED = 1_000_000  # cells; a snapshot of a table this small is a copy, whatever its library promises
_BY_COLUMN_FROM = 30_000  # rows, from which even a small table is copied sooner a column at a time
_ROWS_NAMED = 5
_FOR_SPACE = (".", "_", "")  # R's read.csv turns the header "wt loss" into wt.loss, and Stata's into wtloss


def is_partitioned(data: object) -> bool:
    return library(data) in ("dask", "dask_expr")


class Source:
    """Names, index labels and columns of a pandas or polars frame, an Arrow table or a dict of columns."""

    def __init__(self, data: Any, argument: str = "data", *, borrow: bool = False) -> None:
        """`data` is whatever the user passed as the `argument`. Its library is told without importing any.

        With `borrow` it holds the user's own frame, so it must be dropped or give way to a `snapshot` within the call.
        """
        if isinstance(data, pd.Series) and argument == "newdata":
            data = data.to_frame().T
        if isinstance(data, Mapping):
            data = _from_mapping(data, argument)
        if isinstance(data, pd.DataFrame):
            self.table = data if borrow else data.copy(deep=False)
            self.index = self.table.index
            names = data.columns.tolist()
        elif library(data) == "polars" and hasattr(data, "height"):
            self.table = data.clone()
            self.index = pd.RangeIndex(data.height)
            names = data.columns
        elif library(data) == "pyarrow" and hasattr(data, "num_rows"):
            self.table = _without_row_labels(data)
            self.index = pd.RangeIndex(data.num_rows)
            names = self.table.schema.names
        else:
            raise DataError(_refusal(data, argument))
        self.names = [str(name) for name in names]
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            self._positions.setdefault(name, []).append(position)

    def __len__(self) -> int:
        return len(self.index)

    def snapshot(self) -> Source:
        """The table as it is now, for a fit that reads further columns later, as `by=` does.

        Arrow and polars never write in place, nor does pandas under copy-on-write, so a large table is shared.
        """
        small = len(self) * len(self.names) <= ALWAYS_COPIED
        if isinstance(self.table, pd.DataFrame):
            snapshot = copy.copy(self)
            wide = len(self) < len(self.names)  # a step for each column would then cost more than its cells
            if _copies_on_write():
                snapshot.table = self.table.copy(deep=small)
            elif wide or (small and len(self) < _BY_COLUMN_FROM):
                snapshot.table = self.table.copy()
            else:
                snapshot.table = _copy_by_column(self.table)
            snapshot.table.attrs = copy.deepcopy(self.table.attrs)
            snapshot.index = snapshot.table.index
            return snapshot
        if not small:
            return self
        if library(self.table) == "polars":
            return Source(_polars_copy(self.table))
        return Source(_arrow_copy(self.table))

    def find(self, name: str, *, exact: bool = False) -> str | None:
        """The column of this name or, failing that, the only one that differs from it in letter case or spaces."""
        if name in self._positions:
            return name
        if exact:
            return None
        wanted = name.casefold()
        alike = [known for known in self._positions if known.casefold() == wanted]
        if not alike:
            alike = [known for known in self._positions if wanted in _without_spaces(known)]
        return alike[0] if len(alike) == 1 else None

    def series(self, name: str) -> pd.Series:
        positions = self._positions[name]
        if len(positions) > 1:
            raise DataError(f"the data has {len(positions)} columns named {name!r}; rename or drop all but one.")
        if isinstance(self.table, pd.DataFrame):
            is_label = name in self.table.columns  # by label is quicker, which tells with thousands of columns
            return self.table[name] if is_label else self.table.iloc[:, positions[0]]
        if library(self.table) == "polars":
            return as_series(self.table.to_series(positions[0]))
        return as_series(self.table[positions[0]])

    def value(self, name: str, case_blind: bool) -> Value:
        """The column as the formula language sees it. A file's value labels keep the numbers behind them."""
        value = to_value(self.series(name), name, case_blind)
        if isinstance(value, Factor) and isinstance(self.table, pd.DataFrame):
            coded = self.table.attrs.get(VALUE_LABELS, {}).get(name, {})
            if coded and all(level in coded for level in value.levels):
                return replace(value, numbers=np.array([coded[level] for level in value.levels], dtype=float))
        return value

    @property
    def variable_labels(self) -> Mapping[str, str]:
        return self.table.attrs.get(VARIABLE_LABELS, {}) if isinstance(self.table, pd.DataFrame) else {}

    def frame(self) -> pd.DataFrame:
        """The whole table in pandas. It may share memory with the user's, so take rows from it rather than write."""
        if isinstance(self.table, pd.DataFrame):
            return self.table
        return pd.DataFrame({name: self.series(name) for name in self.names})

    def rows_phrase(self, rows: Mask | Index) -> str:
        """'row 3', or '12 rows (3, 8, ...)', by index label."""
        labels = self.index[rows]
        if len(labels) == 1:
            return f"row {listing(labels)}"
        named = listing(labels) if len(labels) <= _ROWS_NAMED else f"first {listing(labels[:_ROWS_NAMED])}"
        return f"{counted(len(labels), 'row')} ({named})"


def _without_spaces(name: str) -> list[str]:
    """The ways in which other programs spell a header that has spaces, in lower case."""
    return [joint.join(name.split()).casefold() for joint in _FOR_SPACE]


def _copies_on_write() -> bool:
    major_version = int(pd.__version__.partition(".")[0])
    return major_version >= 3 or pd.get_option("mode.copy_on_write") is True


def _copy_by_column(table: pd.DataFrame) -> pd.DataFrame:
    """`copy()` would go on to join the columns of each type, and so hold them twice."""
    copies = map_parts(lambda column: column.reset_index(drop=True), [column for _, column in table.items()])
    copied = pd.DataFrame(dict(enumerate(copies)), copy=False)
    copied.index = table.index.copy()
    copied.columns = table.columns.copy()
    return copied


# A polars or Arrow table that was made from NumPy arrays shares their memory, and the user may write to those.


def _polars_copy(table: pl.DataFrame) -> pl.DataFrame:
    backwards = np.arange(len(table))[::-1].copy()  # polars may answer a request for all rows in order with a view
    return table[backwards].reverse()


def _arrow_copy(table: pa.Table) -> pa.Table:
    from pyarrow.types import is_primitive

    all_rows = np.arange(len(table))
    columns = [column.take(all_rows) if is_primitive(column.type) else column for column in table.columns]
    return type(table).from_arrays(columns, schema=table.schema)


def _without_row_labels(table: pa.Table) -> pa.Table:
    """Arrow keeps a pandas frame's unnamed index as a column, which `~ .` would take for a covariate."""
    kept = [i for i, name in enumerate(table.schema.names) if not re.fullmatch(r"__index_level_\d+__", name)]
    return table if len(kept) == table.num_columns else table.select(kept)


def is_reordering(a: pd.Index, b: pd.Index) -> bool:
    """Whether two indexes hold the same labels, once each, in different orders."""
    return len(a) == len(b) and not a.equals(b) and a.is_unique and b.is_unique and bool(a.isin(b).all())


def _from_mapping(given: Mapping[str, Any], argument: str) -> pd.DataFrame:
    """A dict of columns, in which a single value stands for a whole column."""
    names = _names_of_columns(given, argument)
    cells = {name: as_series(item) if name in names else _scalar(item) for name, item in given.items()}
    if not names:
        return pd.DataFrame(cells, index=[0])
    indexes = [cells[name].index for name in names]
    if all(index.equals(indexes[0]) for index in indexes):
        return pd.DataFrame(cells)

    labelled = [item.index for item in given.values() if isinstance(item, pd.Series)]
    all_labelled = len(labelled) == len(names)
    if all_labelled and all(index.is_unique for index in labelled):
        return pd.DataFrame(cells)  # pandas aligns them
    if all_labelled or any(is_reordering(index, labelled[0]) for index in labelled):
        raise DataError(
            f"the Series in {argument} have different indexes, so it is unclear which values share a row.\n"
            "Put the columns in one data frame, or give them all as arrays in one order."
        )
    by_position = {name: cells[name].array for name in names}
    return pd.DataFrame(cells | by_position)


def _names_of_columns(given: Mapping[str, Any], argument: str) -> set[str]:
    """The entries that are not single values. They must be of one length."""
    lengths = {}
    for name, item in given.items():
        if is_single(item):
            continue
        if not hasattr(item, "__len__"):
            raise DataError(f"{name!r} in {argument} is a {type(item).__name__}; give a list, an array or one value.")
        lengths[name] = len(item)
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{name}: {length}" for name, length in lengths.items())
        raise DataError(f"the columns of {argument} differ in length ({sizes}); give each one value per row.")
    return set(lengths)


def _scalar(single: Any) -> Any:
    return as_series(single).iloc[0] if isinstance(single, np.ndarray) else single


def _refusal(data: object, argument: str) -> str:
    if is_partitioned(data):
        return (
            f"{argument} is a Dask frame, which only coxph, survreg, survfit, survdiff and pyears take as data.\n"
            "If it fits in memory, pass data.compute()."
        )
    advice = ""
    if isinstance(data, str):
        advice = f" Load it first, with sf.read_data({data!r}) or sf.datasets.load({data!r})."
    elif library(data) == "polars":
        advice = " Call .collect() on a lazy frame."
    return (
        f"{argument} must be a pandas or polars frame, an Arrow table or a dict of columns, "
        f"not {type(data).__name__}.{advice}"
    )
