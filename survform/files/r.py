"""R's .rda and .rds files, read with rdata, which runs none of their code."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survform.errors import DataError, listing, warn
from survform.files.excel import chosen
from survform.files.extras import library
from survform.files.labels import labelled
from survform.files.options import Options

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


class _Labelled(NamedTuple):
    """A column that the haven package read from Stata, SAS or SPSS."""

    values: Any
    labels: dict[Any, str]


class _Frame(NamedTuple):
    columns: Mapping[str, Any]


def read_r(content: bytes, path: Path, options: Options) -> pd.DataFrame:
    rdata = library("rdata", "reading an R file")
    classes = {"data.frame": lambda columns, _: _Frame(columns), "factor": _factor, "haven_labelled": _labelled}
    classes |= {"Date": _dates, "POSIXct": _times, "difftime": _durations}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # about classes, such as a tibble's, that change no value
        converter = _converter(rdata)(constructor_dict=classes, default_encoding=options.encoding or "utf-8")
        stored = converter.convert(rdata.parser.parse_data(content))
    objects = stored if isinstance(stored, dict) else {path.stem: stored}
    frames = {str(name): item for name, item in objects.items() if isinstance(item, _Frame)}
    if not frames:
        raise DataError("the file holds no data frame. In R, save as.data.frame() of the object.")
    if len(frames) > 1 and options.sheet is None:
        raise DataError(f"the file holds the data frames {listing(frames, 20)}; choose one with sheet=.")
    return _frame(frames[chosen(0 if options.sheet is None else options.sheet, list(frames))])


def _converter(rdata: Any) -> Any:
    """Before 1.0, which needs Python 3.11, rdata drops the names of a vector. Value labels are such names."""
    plain: Any = rdata.conversion.SimpleConverter
    if not rdata.__version__.startswith("0."):
        return plain

    class KeepsLabels(plain):
        def _convert_next(self, data: Any) -> Any:
            value = super()._convert_next(data)
            if getattr(data, "tag", None) is not None and isinstance(value, dict) and next(iter(value)) == "labels":
                value["label names"] = rdata.conversion.convert_attrs(data.value[0], self._convert_next).get("names")
            return value

    return KeepsLabels


def _frame(stored: _Frame) -> pd.DataFrame:
    columns, labels, others = {}, {}, []
    for name, column in ((str(name), column) for name, column in stored.columns.items()):
        if isinstance(column, _Labelled):
            column, labels[name] = column
        if isinstance(column, pd.Categorical | pd.Series):
            columns[name] = column
        elif hasattr(column, "shape") and column.shape[1:] in ((), (1,)):
            columns[name] = _vector(column)
        else:
            others.append(name)
    if others:
        warn(f"left out {listing(others)}: a matrix or a list is not one value per row. In R, split it into columns.")
    return labelled(pd.DataFrame(columns), labels)


def _vector(values: Any) -> Any:
    values = (values if isinstance(values, np.ndarray) else np.asarray(values)).reshape(-1)
    gaps = np.ma.getmaskarray(values)
    if values.dtype.kind == "b":
        return pd.arrays.BooleanArray(np.ma.getdata(values), gaps) if gaps.any() else np.asarray(values)
    if values.dtype.kind in "if":
        return _floats(values) if gaps.any() or values.dtype.kind == "f" else np.asarray(values, dtype="int64")
    return np.array(values.tolist(), dtype=object)


def _floats(values: Any) -> Any:
    """R's NA is a signalling NaN, at which NumPy would warn."""
    with np.errstate(invalid="ignore"):
        floats = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
        return np.where(np.isnan(floats), np.nan, floats)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Categorical:
    levels = ["NA" if level is None else level for level in attributes["levels"].tolist()]
    ordered = "ordered" in attributes["class"]
    return pd.Categorical.from_codes(np.ma.filled(codes, 0) - 1, levels, ordered=ordered)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    values, codes = _vector(values), attributes.get("labels", ())
    names = codes.coords[codes.dims[0]].values if hasattr(codes, "coords") else attributes.get("label names")
    if values.dtype.kind not in "if" or names is None:
        return values
    low, high = np.asarray(attributes.get("na_range", [np.inf, np.inf]))
    declared = np.isin(values, np.asarray(attributes.get("na_values", []))) | ((values >= low) & (values <= high))
    return _Labelled(
        np.where(declared, np.nan, values), dict(zip(_floats(np.asarray(codes)).tolist(), map(str, names)))
    )


def _span(values: Any, seconds: int) -> Any:
    ticks = np.round(_floats(values) * seconds * 1e6)
    return np.where(np.isfinite(ticks), ticks, np.nan).astype("timedelta64[us]")


def _dates(days: Any, attributes: Mapping[str, Any]) -> pd.Series:
    return pd.Series(np.datetime64(0, "us") + _span(days, 86_400))


def _times(seconds: Any, attributes: Mapping[str, Any]) -> pd.Series:
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    return pd.Series(np.datetime64(0, "us") + _span(seconds, 1)).dt.tz_localize("UTC").dt.tz_convert(zone)


def _durations(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    return pd.Series(_span(values, _SECONDS[str(attributes["units"][0])]))
