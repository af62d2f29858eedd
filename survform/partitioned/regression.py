"""Per-row results of a regression on a Dask frame, as Dask collections."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from survform.formula.frame import ModelFrame
from survform.partitioned.frame import PartitionedFrame
from survform.partitioned.table import Table, after


def per_row(
    frame: PartitionedFrame, values: Callable[[ModelFrame], Any], name: str, columns: list[str] | None = None
) -> Any:
    """A lazy Series of the rows in use, or a frame if it has `columns`."""
    return frame.table.collection(after(frame.read, values), _empty(frame.table, name, columns))


def per_new_row(newdata: Any, values: Callable[[pd.DataFrame], pd.Series], name: str) -> Any:
    table = Table(newdata)
    return table.collection(values, _empty(table, name, None))


def _empty(table: Table, name: str, columns: list[str] | None) -> Any:
    index = table.data.index._meta
    if columns is None:
        return pd.Series(dtype=float, index=index, name=name)
    return pd.DataFrame(dtype=float, index=index, columns=columns)
