"""Coefficients as a journal shows them, for the forest plot and for models side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

from survform.labels import Label, Part


def _spelled(part: Part) -> str:
    if part.level is not None:
        return part.level if part.special == "strata" else f"{part.source}: {part.level}"
    return part.variable if part.special == "tt" else f"{part.source} {part.suffix}".strip()


def paper_name(label: Label) -> str:
    """stage: 2, age × sex: male."""
    return " × ".join(map(_spelled, label.parts)) or "Intercept"


def coefficient_lines(labels: Sequence[Label]) -> list[tuple[str, int | None]]:
    """Each line's name and coefficient, with None for a reference level, in its place among the levels."""
    lines: list[tuple[str, int | None]] = []
    for _, group in groupby(enumerate(labels), key=lambda item: item[1].term):
        term: list[tuple[str, int | None]] = [(paper_name(label), j) for j, label in group]
        parts = labels[term[0][1] or 0].parts
        if len(parts) == 1 and (reference := parts[0].reference) is not None and parts[0].special is None:
            term.insert(parts[0].levels.index(reference), (f"{parts[0].source}: {reference}", None))
        lines += term
    return lines


def interval_text(estimate: float, low: float, high: float, decimals: int | None = None) -> str:
    """1.52 (1.10, 2.09). By default, two decimals or as many more as show the width to two digits."""
    if math.isnan(estimate):
        return "not estimable"
    if decimals is None:
        width = high - low
        decimals = min(max(2, 1 - math.floor(math.log10(width))), 8) if 0 < width < math.inf else 2
    value, lower, upper = (f"{v:.{decimals}f}" if abs(v) < 1e6 else f"{v:.1e}" for v in (estimate, low, high))
    return f"{value} ({lower}, {upper})"
