"""`read_data`: which reader a file goes to."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from survform.errors import DataError, suggestion
from survform.files.delimited import read_delimited
from survform.files.excel import read_excel
from survform.files.options import Options
from survform.files.r import read_r
from survform.files.typed import read_parquet, read_sas, read_stata

_Reader = Callable[[bytes, Path, Options], pd.DataFrame]

# Each format's reader, endings and first bytes. The bytes count for more: an "Excel" export is often plain text.
_FORMATS: dict[str, tuple[_Reader, tuple[str, ...], tuple[bytes, ...]]] = {
    "an Excel": (read_excel, (), (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
    "a Stata": (read_stata, (".dta",), (b"<stata_dta>",)),
    "a SAS": (read_sas, (".sas7bdat", ".xpt"), (b"HEADER RECORD*",)),
    "an R": (read_r, (".rda", ".rdata", ".rds"), ()),
    "a Parquet": (read_parquet, (".parquet", ".pq"), (b"PAR1\x15",)),
}
_COMPRESSED = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_SEPARATORS = {"tab": "\t", r"\t": "\t", "space": " ", r"\s+": " "}


def read_data(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """Read a data file as it was saved: delimited text, Excel, Stata, SAS, R or Parquet.

    Titles, units and totals around a table are skipped, with a `DataWarning`. Value labels become categories in their
    coded order, and formulas still see the codes. Where the file leaves something open, a message names the option that
    settles it.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed as .gz, .bz2 or .xz.
    sheet : str or int, optional
        Which sheet of a workbook, or data frame of an R file: its name, or its position from 0.
    encoding : str, optional
        The encoding of the text, such as cp1252, gbk or cp932.
    sep : str, optional
        The character between cells, or "tab" or "space".
    decimal : str, optional
        The decimal mark, "." or ","; the other one then marks thousands.
    dayfirst : bool, optional
        Whether 03/04/2020 is the 3rd of April.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import survform as sf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("entry;weight;died\\n31.01.2020;61,5;1\\n03.02.2020;n/a;0\\n")
    ...     sf.read_data(path)
           entry  weight  died
    0 2020-01-31    61.5     1
    1 2020-02-03     NaN     0
    """
    options = Options(sheet, encoding, _SEPARATORS.get(sep or "", sep), decimal, dayfirst)
    file = _existing(path)
    content, ending, kind = file.read_bytes(), file.suffix.lower(), "a text"
    try:
        if ending in _COMPRESSED:
            kind = "a compressed"
            content = importlib.import_module(_COMPRESSED[ending]).decompress(content)
            ending = Path(file.stem).suffix.lower()
        if not content:
            raise DataError("the file is empty. Export or copy it again.")
        kinds = [name for name, (_, _, starts) in _FORMATS.items() if content.startswith(starts)]
        kinds += [name for name, (_, endings, _) in _FORMATS.items() if ending in endings]
        kind, reader = (kinds[0], _FORMATS[kinds[0]][0]) if kinds else ("a text", read_delimited)
        frame = reader(content, file, options)
        if frame.empty:
            raise DataError("the file has no rows of data.")
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from None
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # each library fails in its own ways on a damaged file
        raise DataError(
            f"{file.name} cannot be read as {kind} file ({str(error).strip() or type(error).__name__}).\n"
            "It may be cut off, damaged or of another format; export or copy it again."
        ) from error
    return frame


def _existing(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"read_data takes the path of a file, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder; name a file in it.")
    if not file.exists():
        if "://" in str(path):
            raise FileNotFoundError(f"{path} is an address; download the file first.")
        hint = suggestion(file.name, [other.name for other in file.parent.glob("*")])
        raise FileNotFoundError(f"there is no file {file.name!r} in {file.parent.resolve()}.{hint}")
    return file
