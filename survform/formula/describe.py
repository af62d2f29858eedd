"""The facts about a model frame's rows that summaries print."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from survform.formula.events import censoring_code
from survform.formula.frame import ModelFrame
from survform.formula.response import Surv
from survform.formula.variables import strata_name
from survform.study import Study


def describe(frame: ModelFrame) -> Study:
    weighted_n = float(frame.n if frame.weights is None else frame.weights.sum())
    clusters = frame.id if frame.cluster is None else frame.cluster
    study = partial(
        Study,
        function=frame.function,
        formula=frame.formula,
        arguments=frame.arguments,
        n=frame.n,
        n_read=len(frame.source),
        n_dropped=frame.n_dropped,
        weighted_n=weighted_n,
        n_subjects=_count_subjects(frame, weighted_n),
        strata=strata_name(frame.design.terms),
        n_clusters=None if clusters is None else int(clusters.max()) + 1,
    )
    if isinstance(frame.response, Surv):
        return _with_follow_up(study, frame, frame.response)
    return study(names={"response": frame.tree.args[0].bare})


def _count_subjects(frame: ModelFrame, weighted_n: float) -> float:
    """Each subject counts with the mean weight of its rows. Without `id`, each row is a subject."""
    if frame.id is None:
        return weighted_n
    mean_weights = np.bincount(frame.id, frame.case_weights) / np.bincount(frame.id)
    return float(np.sum(mean_weights))


def _with_follow_up(study: Callable[..., Study], frame: ModelFrame, surv: Surv) -> Study:
    weights = frame.weights
    n_events = int(np.count_nonzero(surv.event))
    return study(
        names={part: surv.call.name(part) for part in surv.call.parts},
        censored=str(censoring_code(frame.design.memory, surv.call.parts)),
        n_events=n_events,
        weighted_events=float(n_events if weights is None else weights @ surv.event),
        time_at_risk=float(surv.duration.sum() if weights is None else weights @ surv.duration),
    )
