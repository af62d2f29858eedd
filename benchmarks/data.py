"""Seeded data for the benchmarks."""

from __future__ import annotations

import numpy as np
import pandas as pd


def covariates(p: int) -> list[str]:
    return [f"x{j}" for j in range(p)]


def terms(p: int) -> str:
    return " + ".join(covariates(p))


def cohort(n: int, p: int, *, days: bool = False, late: bool = False, groups: int = 0, seed: int = 1) -> pd.DataFrame:
    """Weibull times under proportional hazards, about 30% censored: time, event, x0 ..., [start], [group]."""
    rng = np.random.default_rng(seed)
    columns = {name: rng.normal(size=n) for name in covariates(p)}
    eta = sum(column * effect for column, effect in zip(columns.values(), np.linspace(-1, 1, p) / np.sqrt(max(p, 1))))
    life, limit = 1000 * (rng.exponential(size=n) * np.exp(-eta)) ** (1 / 1.2), rng.uniform(0, 3650, n)
    time = np.ceil(np.minimum(life, limit)) if days else np.minimum(life, limit)
    frame = pd.DataFrame({"time": time, "event": (life <= limit).astype(int), **columns})
    if late:
        frame["start"] = time * rng.uniform(0, 0.8, n) * (rng.uniform(size=n) < 0.5)
    if groups:
        frame["group"] = rng.integers(0, groups, n)
    return frame
