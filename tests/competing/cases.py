"""Data and a numerical jackknife for the tests of competing risks."""

import numpy as np
import pandas as pd

from tests.support import cohort, reference

TIMES = [2, 5, 9]


def tied():
    """The rows behind the reference values."""
    return pd.DataFrame(reference("competing")["data"])


def causes(seed, n=60):
    """The shared cohort, with its events split between causes 1 and 2 in column k."""
    data = cohort(seed, n)
    return data.assign(k=data.event * np.random.default_rng(seed).integers(1, 3, n))


def jackknife(estimate, weights, cluster):
    """Standard errors from the derivative of `estimate(weights)` by the scale of each cluster's weights."""
    base = np.asarray(estimate(weights))
    slopes = [(np.asarray(estimate(weights * (1 + 1e-7 * (cluster == c)))) - base) / 1e-7 for c in np.unique(cluster)]
    return np.sqrt(np.sum(np.square(slopes), axis=0))
