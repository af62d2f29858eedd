"""Stata, SAS and Parquet files, whose columns already have types."""

from __future__ import annotations

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.io.stata import StataReader

from survform.errors import DataError, warn
from survform.files.extras import library
from survform.files.labels import labelled
from survform.files.options import Options

_STATA_MISSING = 2_147_483_621  # in a value label, the code of "."; those of .a to .z follow


def read_stata(content: bytes, path: Path, options: Options) -> pd.DataFrame:
    tagged = content.startswith(b"<stata_dta>")
    if tagged and b"</stata_dta>" not in content[-100:]:
        raise DataError("the file is cut off. Save or copy it again.")
    with StataReader(io.BytesIO(content), convert_categoricals=False) as reader, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered %tC format")
        frame = reader.read()
        tables = reader.value_labels()
        # pandas offers no public list of each column's label set, and its own categories lose the codes.
        sets = dict(zip(frame, reader._lbllist))
    before_unicode = not tagged or b"<release>117" in content[:60]

    def text(value: str) -> str:
        return value.encode("latin-1").decode(options.encoding or "cp1252", "replace") if before_unicode else value

    labels = {
        name: {int(code): text(label) for code, label in tables[key].items() if code < _STATA_MISSING}
        for name, key in sets.items()
        if key in tables
    }
    if before_unicode:
        for name in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]:
            frame[name] = frame[name].map(lambda cell: text(cell) if isinstance(cell, str) else cell)
    return labelled(plain_types(frame), labels)


def read_sas(content: bytes, path: Path, options: Options) -> pd.DataFrame:
    """With pyreadstat: pandas reads a transport file's 0 as 5.4e-79, and reads no format catalogue."""
    readstat = library("pyreadstat", "reading a SAS file")
    transport = content.startswith(b"HEADER RECORD")
    if transport and len(content) % 80:
        raise DataError("the file is cut off. Save or copy it again.")
    if transport and content.count(b"HEADER RECORD*******MEMB") > 1:
        raise DataError("the file holds several data sets. Export the one you need to a file of its own.")
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "data")).write_bytes(content)
        read = readstat.read_xport if transport else readstat.read_sas7bdat
        try:
            frame, about = read(str(copy), encoding=options.encoding, dates_as_pandas_datetime=True)
        except UnicodeDecodeError:
            warn("the file's text is not UTF-8, and was read as cp1252. If that is wrong, pass encoding=.")
            frame, about = read(str(copy), encoding="cp1252", dates_as_pandas_datetime=True)
    formats: dict[str, Any] = {}
    beside = {other.name.lower(): other for other in path.parent.glob("*.[sS][aA][sS]7[bB][cC][aA][tT]")}
    if catalogue := beside.get(f"{path.stem.lower()}.sas7bcat") or beside.get("formats.sas7bcat"):
        formats = readstat.read_sas7bcat(str(catalogue), encoding=options.encoding)[1].value_labels
    used = {name: str(key).rstrip("0123456789.") for name, key in about.original_variable_types.items()}
    return labelled(plain_types(frame), {name: formats[key] for name, key in used.items() if key in formats})


def read_parquet(content: bytes, path: Path, options: Options) -> pd.DataFrame:
    library("pyarrow", "reading a Parquet file")
    frame = pd.read_parquet(io.BytesIO(content), engine="pyarrow")
    return frame.reset_index(drop=not any(name and name not in frame for name in frame.index.names))


def plain_types(frame: pd.DataFrame) -> pd.DataFrame:
    """Numbers in 64 bits, so that age ** 2 cannot overflow; and empty text as missing, as Stata and SAS mean it."""
    columns = {}
    for name, column in frame.items():
        if column.dtype.kind in "if":
            column = column.astype("int64" if column.dtype.kind == "i" else "float64")
        elif column.dtype.kind == "O":
            column = column.mask(column == "")
        columns[name] = column
    return pd.DataFrame(columns)
