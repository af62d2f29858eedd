"""What the discrete and the marginal likelihood share (docs/methods/cox.md, "Exact ties")."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from survform.core.arrays import Matrix, Vector
from survform.core.narrowing import SAFE
from survform.core.newton import Evaluation
from survform.core.partial_likelihood import PartialLikelihood, finish
from survform.core.slots import Events, Slots


class ExactLikelihood(ABC):
    """Slots with one event are Breslow's, unless the subclass takes `every_slot`. The rows are unweighted."""

    def __init__(self, rows: PartialLikelihood, *, every_slot: bool = False) -> None:
        count = rows.events.count
        is_single = (count == 1) & (not every_slot)
        self.rows = rows
        self.single = Events.of(count, is_single.astype(float), efron=False)
        self.tied = np.flatnonzero(~is_single & (count > 0) & (count < rows.risk.n_risk))  # if all fail, it is certain
        single_at_exit = np.append(self.single.weight, 0)[rows.risk.leave - 1]
        self.lone_events = np.where(rows.risk.event, single_at_exit, 0.0)

    def __call__(self, beta: Vector) -> Evaluation:
        rows = self.rows
        if len(self.tied) and not self.single.weight.any():  # so Breslow's sums are not needed
            eta = rows.linear_predictor(beta)
            computable = np.abs(eta).max() < SAFE or rows.risks(beta) is not None
            return self.tied_terms(beta, eta) if computable else Evaluation.impossible(len(beta))
        risks = rows.risks(beta)
        if risks is None:
            return Evaluation.impossible(len(beta))
        slots = Slots(rows.sums(risks), self.single)
        excess = float(self.single.weight @ rows.excess(risks))
        untied = finish(rows.row_terms(risks, slots.hazard, self.lone_events), slots, excess)
        return untied + self.tied_terms(beta, risks.eta) if len(self.tied) else untied

    @abstractmethod
    def tied_terms(self, beta: Vector, eta: Vector) -> Evaluation:
        """The share of the slots in `tied`."""

    def spread(self, beta: Vector) -> tuple[Matrix, int]:
        raise ValueError("a robust variance or score test is not defined for exact ties; use ties='efron'.")
