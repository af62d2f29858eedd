"""Figures that show whether a distribution fits, and what shapes it can take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survform.core.arrays import Columns
from survform.plot.steps import draw_limits, draw_steps, place_legend
from survform.plot.style import COLOURS, GUIDE, line_style, new_axes, plain

_TITLES = {"survival": "Survival", "cumhaz": "Cumulative hazard", "loglog": "log(-log survival)", "hazard": "Hazard"}


def fit_plot(kind: str, groups: Sequence[str], pairs: Sequence[Columns], model: str, time_name: str, ax: Any) -> Any:
    """Each of `pairs` has time, observed and fitted."""
    ax, estimate = new_axes(ax), "Nelson-Aalen" if kind == "cumhaz" else "Kaplan-Meier"
    if kind == "loglog":
        ax.set_xscale("log")
    for number, (group, pair) in enumerate(zip(groups, pairs)):
        style, alone = line_style(number), len(groups) == 1
        thin = {"color": "0.25" if alone else style["color"], "linewidth": 0.9}
        draw_steps(ax, pair["time"], pair["observed"], thin, estimate if alone else None)
        draw_steps(ax, pair["time"], pair["fitted"], style | {"linewidth": 2}, model if alone else group, smooth=True)
    ax.set(xlabel=plain(time_name), ylabel=_TITLES[kind])
    if kind != "loglog":
        ax.set_ylim(0, 1.02 if kind == "survival" else None)
    place_legend(ax, None if len(groups) == 1 else f"{model} (lines), {estimate} (steps)")
    return ax


def difference_plot(groups: Sequence[str], curves: Sequence[Columns], model: str, time_name: str, ax: Any) -> Any:
    """Each of `curves` has time, difference, lower and upper."""
    ax = new_axes(ax)
    for number, (group, curve) in enumerate(zip(groups, curves)):
        style = line_style(number)
        draw_limits(ax, curve["time"], curve["lower"], curve["upper"], style["color"])
        draw_steps(ax, curve["time"], curve["difference"], style, group if len(groups) > 1 else None)
    ax.axhline(0, **GUIDE)
    ax.set(xlabel=plain(time_name), ylabel=f"Cumulative hazard: Nelson-Aalen less {model}")
    place_legend(ax)
    return ax


def cox_snell_plot(groups: Sequence[str], curves: Sequence[Columns], ax: Any) -> Any:
    """Each of `curves` has residual and cumhaz."""
    ax = new_axes(ax, (4.8, 4.6))
    for number, (group, curve) in enumerate(zip(groups, curves)):
        points = np.append(0, curve["residual"]), np.append(0, curve["cumhaz"])
        draw_steps(ax, *points, line_style(number), group if len(groups) > 1 else None)
    top = max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot([0, top], [0, top], **GUIDE)
    ax.set(xlabel="Cox-Snell residual", ylabel="Cumulative hazard of the residuals", xlim=(0, top), ylim=(0, top))
    place_legend(ax)
    return ax


def shapes_plot(kind: str, groups: Sequence[str], curves: Sequence[Columns], ax: Any) -> Any:
    ax = new_axes(ax)
    for number, (group, curve) in enumerate(zip(groups, curves), len(ax.lines)):
        draw_steps(ax, curve["time"], curve[kind], line_style(number), group, smooth=True)
    # A hazard that is infinite at 0 would flatten all the rest.
    drawn = [np.asarray(line.get_ydata(), dtype=float) for line in ax.lines]
    tops = [
        np.max(values[len(values) // 20 :], initial=0, where=np.isfinite(values[len(values) // 20 :]))
        for values in drawn
    ]
    ax.set(xlabel="Time", ylabel=_TITLES[kind], ylim=(0, 1.02 if kind == "survival" else 1.1 * max(tops) or 1))
    place_legend(ax)
    return ax


def ranking_plot(table: pd.DataFrame, ax: Any) -> Any:
    ax = new_axes(ax, (6.4, 1.2 + 0.35 * len(table)))
    names = [name + " (not converged)" * (not done) for name, done in zip(table.dist, table.converged)]
    bars = ax.barh(names, table.delta_aic, height=0.6, color=COLOURS[0])
    ax.bar_label(bars, fmt="%.1f", padding=3, fontsize="small")
    ax.invert_yaxis()
    ax.margins(x=0.1)
    ax.set_xlabel("AIC above the best")
    return ax
