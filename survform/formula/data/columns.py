"""One column of any library as a pandas Series, with its integers exact and its time zone kept."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api import types

from survform.core.arrays import Array, Mask, Vector, extremes
from survform.errors import DataError
from survform.formula.language.values import LARGEST_EXACT

if TYPE_CHECKING:
    import pyarrow as pa

_LONG_INTEGERS = ("int64", "uint64")
_MOMENTS = ("datetime", "datetime64", "date")  # as pandas' infer_dtype() calls them


def library(data: object) -> str:
    """The top-level package that defines the type of `data`."""
    return type(data).__module__.partition(".")[0]


def beyond_floats(numbers: Vector) -> bool:
    """Whether some numbers are so large that neighbouring whole numbers become the same float."""
    low, high = extremes(numbers)
    return max(high, -low) >= LARGEST_EXACT


def is_single(column: object) -> bool:
    """Whether it is one value, such as 60 or np.array(60), rather than a column of values."""
    return types.is_scalar(column) or (isinstance(column, np.ndarray) and column.ndim == 0)


def n_values(column: Any) -> int | None:
    """The length of a column, or None for a single value."""
    return None if is_single(column) else len(column)


def as_series(column: Any) -> pd.Series:
    """Whatever the user passed as a column. A single value becomes a Series of one."""
    if isinstance(column, pd.Series):
        return column
    if library(column) == "pyarrow" and hasattr(column, "null_count"):
        return _from_arrow(column)
    if library(column) == "polars" and hasattr(column, "dtype"):
        return _from_polars(column)
    if isinstance(column, np.ndarray):
        return _from_numpy(column)
    if isinstance(column, list | tuple | set):
        return _from_list(list(column))
    if library(column) in ("pandas", "polars", "pyarrow") and len(getattr(column, "shape", ())) == 2:
        raise DataError(f"expected one column of values, but got a table of shape {column.shape}; pick one column.")
    return pd.Series([column] if types.is_scalar(column) else column)


def _with_gaps(integers: Array, gaps: Mask) -> pd.Series:
    """Floats, as each library's own conversion gives, unless those would merge long identifiers."""
    numbers = np.where(gaps, np.nan, integers)
    return pd.Series(pd.arrays.IntegerArray(integers, gaps) if beyond_floats(numbers) else numbers)


def _from_arrow(column: pa.Array | pa.ChunkedArray) -> pd.Series:
    if column.null_count and str(column.type) in _LONG_INTEGERS:
        return _with_gaps(np.array(column.fill_null(0)), np.array(column.is_null()))
    return column.to_pandas()


def _from_polars(column: Any) -> pd.Series:
    """Without polars' to_pandas(), which needs pyarrow."""
    kind = type(column.dtype).__name__.lower()
    if kind == "enum":
        return pd.Series(pd.Categorical(column.to_numpy(), list(column.dtype.categories), ordered=True))
    if kind in ("int128", "uint128"):
        return pd.Series(column.to_list(), dtype=object)
    if kind in _LONG_INTEGERS and column.null_count():
        return _with_gaps(np.array(column.fill_null(0).to_numpy()), np.array(column.is_null().to_numpy()))
    series = _from_numpy(column.to_numpy())
    if kind == "datetime" and column.dtype.time_zone is not None:  # to_numpy() gives UTC, and drops the zone
        return series.dt.tz_localize("UTC").dt.tz_convert(column.dtype.time_zone)
    return series


def _from_numpy(column: Array) -> pd.Series:
    if column.ndim != 1:
        if column.size != max(column.shape, default=1):
            raise DataError(f"expected one column of values, but got an array of shape {column.shape}.")
        column = column.reshape(-1)
    if np.ma.is_masked(column) and column.dtype.name in _LONG_INTEGERS:
        return _with_gaps(np.ma.filled(column, 0), np.ma.getmaskarray(column))
    return pd.Series(column)


def _from_list(cells: list[object]) -> pd.Series:
    """An array of no dimensions counts as its value, and long integers with gaps keep their digits."""
    series = pd.Series(cells)
    if series.dtype == object:
        return pd.Series([cell[()] if isinstance(cell, np.ndarray) else cell for cell in cells])
    if series.dtype == float and beyond_floats(series.to_numpy()):
        return pd.Series(cells, dtype=object)
    return series


def as_moments(series: pd.Series, name: str) -> pd.Series | None:
    """A column of dates or date-times in pandas' own type, with its time zone if it has one; otherwise None."""
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind == "M":
        series = series.array.__arrow_array__().to_pandas(date_as_object=False)
    if series.dtype.kind == "M":
        return series
    if types.is_object_dtype(series.dtype) and types.infer_dtype(series, skipna=True) in _MOMENTS:
        return _from_date_objects(series, name)
    return None


def _from_date_objects(series: pd.Series, name: str) -> pd.Series:
    """Times in several zones become UTC."""
    present = series.notna().to_numpy()
    tzinfos = (getattr(cell, "tzinfo", None) for cell in series[present])
    zones = {str(zone): zone for zone in tzinfos}  # by name, since some kinds of zone cannot be hashed
    if all(zone is None for zone in zones.values()):
        # NumPy also holds dates such as 9999-12-31, which pandas 2 refuses.
        cells = np.where(present, series.to_numpy(), np.array(None))
        return pd.Series(cells.astype("datetime64[us]"), index=series.index)
    if any(zone is None for zone in zones.values()):
        raise DataError(f"column {name!r} holds times with and without a time zone; give a zone to all, or to none.")
    in_utc = pd.to_datetime(series, utc=True)
    if len(zones) > 1:
        return in_utc
    (zone,) = zones.values()
    return in_utc.dt.tz_convert(zone)
