"""A fitted Cox model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survform.core.arrays import Index, Matrix, Vector
from survform.core.concordance import Concordance, concordance
from survform.core.counts import Counts
from survform.core.inference import safe_exp
from survform.core.partial import Events, PartialLikelihood, Risks, Slots
from survform.core.risk import RiskSets
from survform.core.steps import CONF_TYPES
from survform.cox.baseline import METHODS, Baseline, product_limit_steps
from survform.cox.residuals import BY_COEFFICIENT, BY_EVENT, BY_ROW, row_residuals, schoenfeld_residuals
from survform.errors import DataError, choose, counted, probability
from survform.formula import response
from survform.formula.design import NewRows
from survform.formula.values import numeric
from survform.memory import require_memory
from survform.report import cox as layouts
from survform.report.summary import Summary
from survform.results.curves import Curves
from survform.results.regression import Regression

EXACT_TIES = ("discrete", "marginal")


@dataclass(frozen=True, eq=False, repr=False)
class CoxFit(Regression):
    """The result of `coxph`, `stcox` and `phreg`."""

    _ties: str
    _partial: PartialLikelihood  # the rows in time order, for residuals and the baseline

    @property
    def ties(self) -> str:
        """The method for tied events."""
        return self._ties

    @property
    def _bic_n(self) -> float:
        return self.n_events if self._dialect.bic_counts == "events" else self._study.weighted_n

    def _incomparable(self, other: Regression) -> str | None:
        if (reason := super()._incomparable(other)) or not isinstance(other, CoxFit):
            return reason
        if self._ties != other._ties:
            return f"they handle ties differently ({self._ties} and {other._ties})"
        same_strata = np.array_equal(np.sort(self._partial.risk.n_risk), np.sort(other._partial.risk.n_risk))
        return None if same_strata else "their strata differ, so their partial likelihoods are of different things"

    def _require(self, what: str, *, scores: bool = False) -> None:
        """Refuse what has no meaning for this fit. `scores` says that it rests on each row's share of the score."""
        if scores and not self._free.any():
            raise ValueError(f"{what} needs covariates, and this model has none.")
        if scores and self._ties in EXACT_TIES and self._tied:
            raise ValueError(
                f"{what} has no meaning with ties={self._ties!r}: the likelihood does not split into a term per row.\n"
                "Fit again with ties='efron'."
            )

    @property
    def _tied(self) -> bool:
        return bool((self._partial.events.count > 1).any())

    @cached_property
    def _state(self) -> tuple[Risks, Slots]:
        return self._partial.state(self._beta)

    @cached_property
    def _sample_centre(self) -> tuple[Vector, float]:
        """R's reference: the mean of each column, but 0 for one that holds only -1, 0 and 1; and the mean offset."""
        frame, x = self._frame, self._frame.x
        indicator = np.array([np.isin(column, (-1, 0, 1)).all() for column in x.T], dtype=bool)
        weights = frame.case_weights if frame.surv.start is None else np.ones(frame.n)  # as R has it
        means = np.where(indicator, 0.0, weights @ x / weights.sum())
        return means, 0.0 if frame.offset is None else float(np.average(frame.offset, weights=frame.weights))

    @property
    def _mean_offset(self) -> float:
        """What R's predictions take off the offset; unlike its curves, they ignore the weights."""
        return 0.0 if self._frame.offset is None else float(self._frame.offset.mean())

    def _linear_predictor(self, x: Matrix, offset: Vector | None) -> Vector:
        # Unlike a BLAS product, einsum gives equal rows exactly equal values, which concordance counts as ties.
        eta = np.einsum("ij,j->i", x, self._beta)
        return eta if offset is None else eta + offset

    @cached_property
    def concordance(self) -> Concordance:
        """Harrell's C within strata: `estimate`, `std_error`, and the `concordant`, `discordant` and `tied` pairs."""
        self._require("concordance")
        rows = self._partial
        return concordance(rows.risk, self._linear_predictor(rows.x, rows.offset), rows.weights, rows.cluster)

    def residuals(self, kind: str = "martingale") -> Any:
        """Residuals under the caller's index labels.

        "martingale", "deviance" and "cox-snell" give a Series. "score", "dfbeta" and "dfbetas" give a frame with a
        column per coefficient. "schoenfeld" and "scaled-schoenfeld" give such a frame with a row per event, by stratum
        and time.
        """
        kind = choose("kind", {"scaledsch": BY_EVENT[1]}.get(kind, kind), BY_ROW + BY_COEFFICIENT + BY_EVENT)
        self._require(f"the {kind} residual", scores=kind not in BY_ROW)
        risks, slots = self._state
        if kind not in BY_EVENT:
            return self._per_row(row_residuals(kind, self._partial, risks, slots, self._model_variance), kind)
        rows, values = schoenfeld_residuals(self._partial, slots)
        if kind == "scaled-schoenfeld":
            values = values @ (self.n_events * self._model_variance)
            values += self._beta
        return self._per_row(values, kind, self._frame.index[self._partial.order[rows]])

    def predict(self, newdata: Any = None, kind: str = "lp", *, centered: bool = False) -> pd.Series:
        """The linear predictor ("lp"), its exponential ("risk"), or the expected events over follow-up ("expected").

        The first two are relative to covariates of 0. With `centered`, they are relative to the sample's means, as with
        R's ``reference="sample"``. A row with a missing value gets NaN.
        """
        kind = choose("kind", kind, ("lp", "risk", "expected"))
        self._require("a prediction")
        if kind == "expected" and newdata is None:
            return self.residuals("cox-snell").rename(kind)
        if newdata is None:
            eta, index = self._linear_predictor(self._frame.x, self._frame.offset), self._frame.index
        else:
            new = self._frame.design.new_rows(newdata, with_strata=kind == "expected")
            if kind == "expected":
                return self._per_row(self._expected(new), kind, new.index)
            eta, index = np.where(new.complete, self._linear_predictor(new.x, new.offset), np.nan), new.index
        if centered:
            eta = eta - self._sample_centre[0] @ self._beta - self._mean_offset
        return self._per_row(eta if kind == "lp" else safe_exp(eta), kind, index)

    def _expected(self, new: NewRows) -> Vector:
        call, baseline = self._frame.surv.call, self._baseline(None)
        call = replace(call, parts={part: node for part, node in call.parts.items() if part != "event"})
        times = {part: numeric(value, part) for part, value in response.read_columns(new.scope, call).items()}
        strata = None if new.strata is None else np.maximum(new.strata, 0)
        cumhaz = {part: np.where(np.isnan(t), np.nan, baseline.cumulative(strata, t)) for part, t in times.items()}
        risk = safe_exp(self._linear_predictor(new.x - self._partial.centre, new.offset))
        return np.where(new.complete, risk * (cumhaz["stop"] - cumhaz.get("start", 0.0)), np.nan)

    def _baseline(self, method: str | None) -> Baseline:
        fitted = "efron" if self._ties == "efron" else "breslow"
        method = (self._dialect.cox_survival or fitted) if method is None else choose("method", method, METHODS)
        (risks, slots), rows = self._state, self._partial
        if (method == "efron") != (fitted == "efron"):
            rows = replace(rows, events=Events.of(rows.events.count, rows.events.weight, efron=method == "efron"))
            slots = rows.slots(risks)
        baseline = Baseline.of(rows.risk.grid, slots, rows.excess(risks))
        if method != "kalbfleisch-prentice":
            return baseline
        x, offset = self._sample_centre
        return baseline.product_limit(
            slots, product_limit_steps(rows, risks, slots), float((x - rows.centre) @ self._beta) + offset
        )

    def basehaz(self, *, centered: bool = False, method: str | None = None) -> pd.DataFrame:
        """The baseline at each event time: `[stratum] time hazard cumhaz cumhaz_std_error survival`.

        It is for covariates of 0 or, with `centered`, at R's reference. `method` is as in `survfit`.
        """
        self._require("the baseline hazard")
        x, offset = self._sample_centre if centered else (np.zeros(len(self._beta)), 0.0)
        x, baseline = x - self._partial.centre, self._baseline(method)
        table = pd.DataFrame(baseline.columns(None, x, float(x @ self._beta) + offset, self._variance))
        if (strata := self._frame.design.strata) is not None:
            table.insert(0, "stratum", np.array(strata, dtype=object)[baseline.grid.stratum])
        return table

    @cached_property
    def _counts(self) -> tuple[Counts, Index]:
        """The counts at every time, and the rows in each stratum."""
        frame, strata = self._frame, self._frame.strata_codes
        risk = RiskSets.build(frame.surv.times, frame.surv.event, strata, all_times=True)
        return Counts.of(risk, frame.weights), np.array([frame.n]) if strata is None else np.bincount(strata)

    def survfit(
        self, newdata: Any = None, *, method: str | None = None, conf_type: str | None = None, level: float = 0.95
    ) -> Curves:
        """The survival curve of each row of `newdata`, with limits; without it, the curve at R's reference.

        `method` is "efron", "breslow" or "kalbfleisch-prentice"; it and `conf_type` default to the dialect's. If
        `newdata` lacks the variables of ``strata()``, each row gets a curve in every stratum.
        """
        self._require("a survival curve")
        conf_type = choose("conf_type", conf_type or self._dialect.conf_type, CONF_TYPES)
        groups, x, offset, strata = self._profiles(newdata)
        counts, sizes = self._counts
        points = int(np.diff(counts.grid.bounds)[strata].sum())
        advice = "Pass fewer rows as newdata, round the times before the fit, or use average_curves() or predict()."
        require_memory(14 * points, f"{counted(len(x), 'curve')} with {points:,} points in all", advice)
        x, baseline = x - self._partial.centre, self._baseline(method)
        eta = self._linear_predictor(x, offset)
        curves = tuple(baseline.curve(counts, sizes[s], s, x[i], eta[i], self._variance) for i, s in enumerate(strata))
        return Curves(
            tuple(groups), curves, "Cox model", self._study, self._dialect, conf_type, probability("level", level)
        )

    def _profiles(self, newdata: Any) -> tuple[list[Any], Matrix, Vector, Index]:
        """The label, covariates, offset and stratum of each curve."""
        design, strata = self._frame.design, None
        if newdata is None:
            groups, x, offset = ["all"], self._sample_centre[0][None, :], np.array([self._sample_centre[1]])
        else:
            new = design.new_rows(newdata, with_strata=design.has_strata(newdata))
            if not len(new.x):
                raise DataError("newdata has no rows; give one row for each curve.")
            groups, x, offset, strata = list(new.index), new.x, np.where(new.complete, new.offset, np.nan), new.strata
        if strata is not None or design.strata is None:
            return groups, x, offset, np.zeros(len(x), dtype=np.intp) if strata is None else np.maximum(strata, 0)
        count = len(design.strata)
        groups = [
            stratum if newdata is None else f"{group}, {stratum}" for group in groups for stratum in design.strata
        ]
        return groups, np.repeat(x, count, axis=0), np.repeat(offset, count), np.tile(np.arange(count), len(x))

    def _facts(self, level: float) -> layouts.CoxFacts:
        return layouts.CoxFacts(
            study=self._study,
            estimates=self._estimates(level),
            tests=self._tests,
            ties=self._ties,
            tied=self._tied,
            history=self.llf_history,
            llnull=self.llnull,
            llf=self.llf,
            aic=self.aic,
            bic=self.bic,
            converged=self.converged,
            gconv=self._dialect.cox_gconv is not None,
        )

    def _printed_concordance(self) -> tuple[float, float] | None:
        return self.concordance.estimate, self.concordance.std_error

    def _layout(self, style: str, level: float, *, hr: bool = True) -> Summary:
        facts = self._facts(level)
        if style == "r":
            blocks = layouts.r_summary(facts, self._printed_concordance() if self._labels else None)
        elif style == "sas":
            blocks = layouts.sas_summary(facts, self.term_tests())
        else:
            blocks = layouts.stata_summary(facts, style == "stata-classic", hr)
        return Summary(blocks, self.tidy(level=level))

    def _brief(self) -> Summary:
        return Summary(layouts.r_print(self._facts(0.95))) if self._dialect.name == "r" else self.summary()
