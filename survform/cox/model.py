"""The record of a fitted Cox model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from survform.core.arrays import Index, Matrix, Vector
from survform.core.blocks import map_vectors
from survform.core.concordance import Concordance, concordance
from survform.core.linalg import inverse_among
from survform.core.partial_likelihood import PartialLikelihood, Risks
from survform.core.risk.counts import Counts
from survform.core.risk.late_entry import entry_counts
from survform.core.risk.sets import RiskSets
from survform.core.slots import Events, Slots
from survform.cox.availability import Feature, check_quantity
from survform.cox.likelihood.ties import Ties
from survform.cox.prediction.baseline import HazardSums, failing_sums
from survform.cox.reference import ReferenceSums
from survform.fitting.model import FittedModel
from survform.fitting.penalties.model import PenalizedModel
from survform.fitting.variance import warn_weights_as_counts
from survform.types import Data

ByRow: TypeAlias = "pd.Series | pd.DataFrame"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxModel(PenalizedModel):
    """A Cox model with any rule for ties, any covariates and any penalties. `features` says which it has."""

    ties: Ties
    features: frozenset[Feature]
    rows: PartialLikelihood  # in time order, with any random effects in the offset

    # What the model is

    @property
    def all_features(self) -> frozenset[Feature]:
        """`features`, and what only the search shows."""
        return self.features if self.free.any() else self.features | {Feature.NO_COVARIATES}

    @property
    def particulars(self) -> list[str]:
        return ["with Firth's penalty"] if Feature.FIRTH in self.features else []

    def require(self, quantity: str) -> None:
        """Refuse a quantity that this model lacks, by the table in availability.py."""
        group = None if self.frailty is None else self.frailty.term.group_name
        check_quantity(quantity, self.all_features, ties=self.ties, group=group)

    @property
    def bic_n(self) -> float:
        return self.study.n_events if self.dialect.bic_counts == "events" else self.study.weighted_n

    def incomparable(self, other: FittedModel) -> str | None:
        reason = super().incomparable(other)
        if reason or not isinstance(other, CoxModel):
            return reason
        if self.ties != other.ties:
            return f"they handle ties differently ({self.ties} and {other.ties})"
        if not np.array_equal(np.sort(self.n_risk), np.sort(other.n_risk)):
            return "their strata differ, so their partial likelihoods are of different things"
        return None

    @cached_property
    def variance_given_effects(self) -> Matrix:
        """`model_variance` if any random effects were known, as the checks of proportional hazards take them to be."""
        effects = None if self.frailty is None else self.frailty.solution.effects
        if effects is None:
            return self.model_variance
        return inverse_among(self.maximum.at.information + effects.absorbed, self.free)

    # Its linear predictor

    def linear_predictor(self, x: Matrix, offset: Vector | None) -> Vector:
        beta = self.beta
        eta = np.empty(len(x))
        # Unlike a BLAS product, einsum gives equal rows exactly equal values, which concordance counts as ties.
        map_vectors(lambda rows: np.einsum("ij,j->i", x[rows], beta, out=eta[rows]), len(x))
        return eta if offset is None else eta + offset

    def reference(self) -> tuple[Vector, float]:
        """R's reference covariates, and the mean offset."""
        sums = self.reference_sums
        return sums.covariates, sums.offset / self.study.weighted_n

    @cached_property
    def concordance(self) -> Concordance:
        rows = self.rows
        return concordance(rows.risk, self.linear_predictor(rows.x, rows.offset), rows.weights, rows.cluster)

    # Sampling weights

    @property
    def effective_weight(self) -> float:
        """The factor that a martingale variance needs under sampling weights, and otherwise 1."""
        return self.reference_sums.effective_weight if self.sampling_weights else 1.0

    def frees_of_weight_unit(self, what: str) -> bool:
        """Whether to free `what` of the unit of sampling weights. R does not, so its number comes with a warning."""
        if not self.sampling_weights:
            return False
        if self.dialect.pweights:
            return True
        warn_weights_as_counts(what, "Scale them to a mean of 1, or fit with dialect='stata', where it does not.")
        return False

    # Passes over its rows, which the record of a Dask fit makes over the partitions

    @cached_property
    def state(self) -> tuple[Risks, Slots]:
        """The rows' risks and the risk sets' sums at the estimate."""
        return self.rows.state(self.beta)

    @property
    def n_risk(self) -> Vector:
        return self.rows.risk.n_risk

    @cached_property
    def reference_sums(self) -> ReferenceSums:
        return ReferenceSums.of(self.frame)

    @cached_property
    def counts(self) -> tuple[Counts, Index]:
        """The counts at every time, and the rows in each stratum."""
        frame = self.frame
        strata = frame.strata_codes
        risk = RiskSets.build(frame.surv.times, frame.surv.event, strata, all_times=True)
        sizes = np.array([frame.n]) if strata is None else np.bincount(strata)
        return Counts.of(risk, frame.weights), sizes

    def sizes_from(self, time: float) -> Index:
        """The rows in each stratum that are followed to this time."""
        followed = self.frame.surv.stop >= time
        strata = self.frame.strata_codes
        if strata is None:
            return np.array([np.count_nonzero(followed)])
        return np.bincount(strata[followed], minlength=strata.max() + 1)

    @cached_property
    def entries(self) -> Counts | None:
        """The rows that enter at each time, if rows have entry times."""
        return entry_counts(self.frame.surv.times, self.frame.strata_codes, self.frame.weights)

    def hazard_sums(self, *, efron: bool) -> HazardSums:
        """The sums behind Efron's or Breslow's baseline, whichever rule the fit used."""
        rows = self.rows
        risks, slots = self.state
        if efron != (self.ties == "efron"):
            rows = replace(rows, events=Events.of(rows.events.count, rows.events.weight, efron=efron))
            slots = rows.slots(risks)
        return HazardSums(slots, rows.excess(risks), partial(failing_sums, rows, risks))

    def by_row(
        self, values: Callable[[CoxModel], ByRow], name: str, columns: Sequence[Hashable] | None = None
    ) -> ByRow:
        """The values of the fit's own rows: a Series of this name, or a frame with these columns."""
        return values(self)

    def by_new_row(
        self, newdata: Data, values: Callable[[Data], ByRow], name: str, columns: Sequence[Hashable] | None = None
    ) -> ByRow:
        return values(newdata)
