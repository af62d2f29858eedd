"""The one type of survival curves, whichever method made them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survform.core.arrays import Vector
from survform.core.inference import critical_value
from survform.core.steps import Columns, Curve
from survform.dialects import Dialect
from survform.report.facts import Study
from survform.report.summary import Summary
from survform.results.base import Result, plain_summary


@dataclass(frozen=True, eq=False, repr=False)
class Curves(Result):
    """Survival curves, one per group. Every table runs group by group, and by time within a group."""

    _groups: tuple[Any, ...]
    _curves: tuple[Curve, ...]
    _title: str  # the method, as "Cox model"
    _study: Study
    _defaults: Dialect
    _conf_type: str
    _level: float = 0.95

    @property
    def _dialect(self) -> Dialect:
        return self._defaults

    def _stacked(self, parts: list[Columns]) -> pd.DataFrame:
        sizes = [len(next(iter(part.values()))) for part in parts]
        groups = pd.Index(self._groups, tupleize_cols=False).repeat(sizes)
        return pd.DataFrame(
            {"group": groups} | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        )

    def _at(self, times: Vector | None) -> pd.DataFrame:
        return self._stacked([curve.at(times, self._conf_type, critical_value(self._level)) for curve in self._curves])

    @property
    def table(self) -> pd.DataFrame:
        """`group time n_risk n_event n_censor survival std_error lower upper cumhaz cumhaz_std_error`."""
        return self._at(None)

    def at(self, times: Any) -> pd.DataFrame:
        """The same columns at the given times."""
        return self._at(np.sort(np.atleast_1d(np.asarray(times, dtype=float))))

    def _layout(self, style: str, level: float) -> Summary:
        return plain_summary(self._title, self.table)
