"""A regression for the first ancillary parameter, or for the log odds of cure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from survform.core.arrays import Mask, Matrix, Vector
from survform.core.linalg import independent_columns
from survform.core.products import gram
from survform.formula.frame import ModelFrame
from survform.labels import Label


@dataclass(frozen=True, eq=False, kw_only=True)
class Submodel:
    """Its first column is the intercept.

    The search sees the others centred and divided by their ranges, so that a cap on its steps suits any unit.
    """

    argument: str  # "ancillary" or "cure"
    kind: str  # of the parameter
    labels: tuple[Label, ...]
    centre: Vector
    unit: Vector
    estimable: Mask

    @classmethod
    def of(cls, argument: str, kind: str, frame: ModelFrame) -> Submodel:
        z = frame.x
        ranges = np.ptp(z, axis=0)
        varies = ranges > 0
        centre = np.where(varies, np.average(z, axis=0, weights=frame.weights), z[0])
        centre[0] = 0.0
        unit = np.where(varies, ranges, 1.0)
        products = gram((z - centre) / unit, frame.case_weights)
        return cls(
            argument=argument,
            kind=kind,
            labels=frame.design.labels,
            centre=centre,
            unit=unit,
            estimable=independent_columns(products),
        )

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def unscaling(self) -> Matrix:
        """What turns the search's coefficients into those of the user's columns."""
        matrix = np.diag(1 / self.unit)
        matrix[0] -= self.centre / self.unit
        return matrix
