"""Survival if censoring is not independent (docs/methods/competing.md, "Dependent censoring")."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Vector
from survform.core.inference import ratio


def dependent_survival(n_event: Vector, n_censor: Vector, rho: float) -> Vector:
    """One group's curve, if the censored go on to fail at `rho` times the rate of those still followed.

    The counts are (K,), at every time when a row ends. At a tie, events come first.
    """
    leaving = n_event + n_censor
    followed = np.append(np.cumsum(leaving[:0:-1])[::-1], 0)
    if rho == np.inf:
        return followed / leaving.sum()
    survivors = followed + n_censor
    spared = ratio(survivors, survivors + rho * n_event, 1.0)
    # The censored who are still alive follow unseen[k] = unseen[k - 1] * spared[k] + n_censor[k]. Summing logs keeps
    # the products from underflowing.
    with np.errstate(divide="ignore"):
        decay = np.cumsum(np.log(np.maximum(spared, 1e-300)))
        unseen = np.exp(np.logaddexp.accumulate(np.log(n_censor) - decay) + decay) * (spared > 0)
    return np.minimum.accumulate(np.minimum((followed + unseen) / leaving.sum(), 1))
