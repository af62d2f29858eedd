"""What every result has: a summary in each program's style, and a notebook display."""

from __future__ import annotations

import inspect
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from survform.dialects import Dialect, R
from survform.errors import choose, listing, probability
from survform.formula.design import source_name
from survform.formula.frame import ModelFrame
from survform.formula.response import Surv
from survform.report import r
from survform.report.document import BLANK, Heading
from survform.report.facts import STYLES, Study
from survform.report.summary import Summary

Other = TypeVar("Other")


class Result:
    """What every result has. A result cannot be changed, and hands out copies of its tables."""

    @property
    def _dialect(self) -> Dialect:
        return R

    def summary(self, style: str | None = None, level: float = 0.95, **options: Any) -> Summary:
        """The printed output, which shows as HTML in a notebook and has `to_html()` and `to_latex()`.

        Parameters
        ----------
        style : {"r", "stata", "stata-classic", "sas"}, optional
            Whose layout to use; by default the dialect's. A style never changes a number.
        level : float
            The confidence level of any limits shown.
        hr : bool
            For a regression in Stata's styles: False shows coefficients instead of ratios, as ``nohr`` does.
        """
        known = list(inspect.signature(self._layout).parameters)
        if unknown := [name for name in options if name not in known]:
            raise TypeError(f"this summary has no option {unknown[0]!r}; it takes {listing(known)}.")
        return self._layout(self._style(style), probability("level", level), **options)

    def _as(self, kind: type[Other], **changes: Any) -> Other:
        """A result of a related class with these fields, but for the changes."""
        shared = {name: getattr(self, name) for name in inspect.signature(kind).parameters if name not in changes}
        return kind(**shared, **changes)

    def _style(self, style: str | None) -> str:
        return self._dialect.name if style is None else choose("style", style, STYLES)

    def _layout(self, style: str, level: float) -> Summary:
        raise NotImplementedError

    def _brief(self) -> Summary:
        """What the bare result shows."""
        return self.summary()

    def __str__(self) -> str:
        return str(self._brief())

    def __repr__(self) -> str:
        return repr(self._brief())

    def _repr_html_(self) -> str:
        return self._brief()._repr_html_()


def plain_summary(title: str, table: pd.DataFrame, digits: int = 4) -> Summary:
    """A titled table, for results that have no layout in any of the three programs."""
    return Summary([Heading(title), BLANK, r.frame_table(table, digits)], table)


def describe(frame: ModelFrame) -> Study:
    """The facts about a frame's rows that layouts print."""
    weights, clusters = frame.weights, frame.id if frame.cluster is None else frame.cluster

    def total(values: Any) -> float:
        return float(np.sum(values) if weights is None else weights @ values)

    size = float(frame.n if weights is None else weights.sum())
    follow_up: dict[str, Any] = {"names": {"response": frame.tree.args[0].bare}}
    if isinstance(surv := frame.response, Surv):
        coding = f"coding of {surv.call.parts['event'].text}" if "event" in surv.call.parts else ""
        follow_up = {
            "names": {part: surv.call.name(part) for part in surv.call.parts},
            "censored": str(frame.design.memory.get(coding, 0)),
            "n_events": int(np.count_nonzero(surv.event)),
            "weighted_events": float(np.count_nonzero(surv.event)) if weights is None else total(surv.event),
            "time_at_risk": total(surv.duration),
        }
    subjects = size if frame.id is None else np.sum(np.bincount(frame.id, frame.case_weights) / np.bincount(frame.id))
    return Study(
        function=frame.function,
        formula=frame.formula,
        arguments=frame.arguments,
        n=frame.n,
        n_read=len(frame.source),
        n_dropped=frame.n_dropped,
        weighted_n=size,
        n_subjects=float(subjects),
        strata=", ".join(map(source_name, frame.design.terms.special("strata"))),
        n_clusters=None if clusters is None else int(clusters.max()) + 1,
        **follow_up,
    )
