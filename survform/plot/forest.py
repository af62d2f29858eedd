"""The forest plot of a regression."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from survform.plot.style import COLOURS, GUIDE, new_axes, plain
from survform.report.facts import Estimates
from survform.report.numbers import percent
from survform.report.paper import coefficient_lines, interval_text

_WIDEST = 12.0  # limits beyond exp(±12) run off the plot


def forest_plot(estimates: Estimates, title: str, as_ratio: bool, ax: Any) -> Any:
    lines = [(name, j) for name, j in coefficient_lines(estimates.labels) if j is None or estimates.labels[j].parts]
    columns = ["ratio", "ratio_low", "ratio_high"] if as_ratio else ["estimate", "conf_low", "conf_high"]
    null, values = float(as_ratio), estimates.table[columns].to_numpy()
    points = np.array([[null, np.nan, np.nan] if j is None else values[j] for _, j in lines])
    texts = ["reference" if j is None else interval_text(*values[j]) for _, j in lines]
    names = [plain(name, 38) for name, _ in lines]
    height = 0.9 + 0.3 * len(lines) * (1.25 if any("\n" in name for name in names) else 1) ** max(
        n.count("\n") for n in names
    )
    ax = new_axes(ax, (5.6 + 0.075 * min(max(map(len, names)), 38), max(height, 1.8)))

    shown = np.append(points[np.isfinite(points)], null)
    if as_ratio:
        shown = np.log(shown[(shown > np.exp(-_WIDEST)) & (shown < np.exp(_WIDEST))])
    margin = 0.06 * (np.ptp(shown) or 1)
    span = np.array([shown.min() - margin, shown.max() + margin])
    if as_ratio:
        span = np.exp(span)
        _ratio_axis(ax, span[1] / span[0])
    y, reference = np.arange(len(lines)), np.array([j is None for _, j in lines])
    ax.axvline(null, **GUIDE)
    ax.hlines(y, *np.clip(points[:, 1:], *span).T, color=COLOURS[0], linewidth=1.6)
    ax.plot(points[~reference, 0], y[~reference], "s", color=COLOURS[0], markersize=6)
    ax.plot(points[reference, 0], y[reference], "s", color="0.4", markerfacecolor="white", markersize=6)
    ax.set(xlim=span, ylim=(len(lines) - 0.4, -0.6), xlabel=f"{title} ({percent(estimates.level)}% limits)")
    ax.set_yticks(y, names)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    for row, text in zip(y, texts):
        ax.annotate(text, (1.02, row), xycoords=ax.get_yaxis_transform(), va="center", annotation_clip=False)
    return ax


def _ratio_axis(ax: Any, spread: float) -> None:
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(5) if spread < 6 else LogLocator(subs=(1, 2, 5) if spread < 200 else (1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
