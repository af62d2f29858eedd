"""Example data sets."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

_FOLDER = Path(__file__).parent / "_datasets"
if not _FOLDER.is_dir():
    _FOLDER = Path(__file__).parent.parent / "datasets"


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.csv"))


def load(name: str) -> pd.DataFrame:
    return pd.read_csv(_FOLDER / f"{name}.csv")
