"""Many trials at once, each a row, analysed by a log-rank test of their own for untied times."""

import numpy as np


def logrank(time, event, treated):
    order = np.argsort(-time, axis=1)
    event, treated = np.take_along_axis(event, order, 1), treated[order]
    share = np.cumsum(treated, axis=1) / np.arange(1, time.shape[1] + 1)
    return (event * (share - treated)).sum(axis=1) / np.sqrt((event * share * (1 - share)).sum(axis=1))


def within_chance(rejected, probability):
    """Whether the share of trials is within three standard errors of the probability."""
    return abs(np.mean(rejected) - probability) < 3 * np.sqrt(probability * (1 - probability) / len(rejected))
