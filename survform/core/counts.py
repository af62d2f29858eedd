"""Numbers at risk, failing and censored at each time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Vector
from survform.core.risk import Grid, RiskSets


@dataclass(frozen=True)
class Counts:
    """Weighted (K,) counts on a grid that holds every time at which a row ends. Those of separate rows add."""

    grid: Grid
    n_risk: Vector
    n_event: Vector
    n_censor: Vector

    @classmethod
    def of(cls, risk: RiskSets, weights: Vector | None = None) -> Counts:
        leaving = np.bincount(2 * risk.leave + risk.event, weights, 2 * len(risk.grid) + 2)[2:].astype(float)
        return cls(risk.grid, risk.at_risk(weights), leaving[1::2], leaving[::2])

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            self.grid, self.n_risk + other.n_risk, self.n_event + other.n_event, self.n_censor + other.n_censor
        )
