"""A column as a value of the formula language: numbers, logicals, dates, text or categories."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from pandas.api import types

from survform.core.arrays import Array, Vector, float_copy
from survform.core.blocks import map_vectors
from survform.errors import DataError
from survform.formula.data.columns import as_moments, as_series, beyond_floats
from survform.formula.language.values import (
    LARGEST_EXACT,
    Dates,
    Factor,
    Logical,
    Value,
    level_names,
    merge_levels,
    text_factor,
)

_DAY = np.timedelta64(1, "D")
_EPOCH = np.datetime64(0, "s")
# From the letter of a NumPy type to the word that pandas' infer_dtype() has for it.
_KINDS = {"b": "boolean", "m": "timedelta", "i": "integer", "u": "integer", "f": "floating"}
_NUMBERS = ("integer", "integer-na", "floating", "mixed-integer-float", "decimal", "empty")
_DURATIONS = ("timedelta", "timedelta64")


def to_value(column: object, name: str, case_blind: bool) -> Value:
    """A column as the formula language sees it. Numbers may share memory with the column."""
    series = as_series(column)
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return np.asarray(series.values, dtype=float)
    if isinstance(dtype, np.dtype) and dtype.kind in "iu":
        numbers = _exact_floats(np.asarray(series.values))
        return _identifiers(series) if numbers is None else numbers
    if isinstance(dtype, pd.StringDtype):
        return _text(series, name, case_blind)
    moments = as_moments(series, name)
    if moments is not None:
        wall_clock = moments.dt.tz_localize(None).to_numpy()  # see zones.py
        return Dates((wall_clock - _EPOCH) / _DAY)
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind not in "biuf":
        series = series.array.__arrow_array__().to_pandas()
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _categories(series.array, name, case_blind)

    kind = _KINDS.get(series.dtype.kind) or types.infer_dtype(series, skipna=True)
    if kind == "boolean":
        return Logical(_floats(series))
    if kind in _NUMBERS:
        return _numbers(series)
    if kind in _DURATIONS:
        return pd.to_timedelta(series).to_numpy() / _DAY
    if kind == "complex":
        raise DataError(f"column {name!r} holds complex numbers; take their real part or modulus first.")
    return _text(series, name, case_blind)


def _floats(series: pd.Series) -> Vector:
    if series.dtype == object:
        return np.where(series.isna(), np.nan, series).astype(float)
    if isinstance(series.dtype, np.dtype):
        return float_copy(np.asarray(series.values))
    return series.to_numpy(dtype=float, na_value=np.nan)


def _exact_floats(integers: Array) -> Vector | None:
    """None if floats would merge some of them. It takes one pass over memory."""
    numbers = np.empty(len(integers))

    def convert(rows: slice) -> bool:
        numbers[rows] = integers[rows]
        return beyond_floats(numbers[rows])

    too_long = map_vectors(convert, len(integers))
    return None if any(too_long) else numbers


def _numbers(series: pd.Series) -> Vector | Factor:
    numbers = _floats(series)
    if series.dtype.kind != "f" and beyond_floats(numbers) and _all_whole(series):
        return _identifiers(series)
    return numbers


def _all_whole(series: pd.Series) -> bool:
    """Whether it holds whole numbers alone, in types that keep every digit."""
    if series.dtype.kind in "iu":
        return True
    cells = series.dropna()
    if any(isinstance(cell, float | np.floating) and abs(float(cell)) >= LARGEST_EXACT for cell in cells):
        return False
    return all(math.isfinite(cell) and cell == int(cell) for cell in cells)


def _identifiers(series: pd.Series) -> Factor:
    """Whole numbers that floats would merge: the levels keep them apart, and the numbers serve arithmetic."""
    codes, uniques = pd.factorize(series, sort=True)
    whole = [int(unique) for unique in uniques.tolist()]
    return Factor(codes, tuple(map(str, whole)), text=True, numbers=np.array(whole, dtype=float))


def _text(series: pd.Series, name: str, case_blind: bool) -> Factor:
    try:
        codes, uniques = series.array.factorize()
    except TypeError:
        raise DataError(f"column {name!r} holds lists or other containers; each cell must be one value.") from None
    return text_factor(codes, [_cell_text(cell) for cell in uniques.tolist()], case_blind)


def _cell_text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, float):
        return level_names(np.array([cell]))[0]
    return str(cell)


def _categories(column: pd.Categorical, name: str, case_blind: bool) -> Factor:
    """The categories keep their order. Those that are numbers or logicals are spelled as R spells them."""
    categories = column.categories
    as_value = to_value(categories.to_series(), name, case_blind) if len(categories) else None
    numbers: Vector | None = None
    if isinstance(as_value, np.ndarray):
        numbers = as_value
        levels = level_names(numbers)
    elif isinstance(as_value, Logical):
        numbers = as_value.data
        levels = tuple("TRUE" if category else "FALSE" for category in categories)
    else:
        levels = tuple(map(str, categories))
    codes = column.codes.astype(np.intp)
    return merge_levels(Factor(codes, levels, ordered=bool(column.ordered), numbers=numbers))
