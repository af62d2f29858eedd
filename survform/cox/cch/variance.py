"""The variance that drawing the subcohort adds to the score (docs/methods/cohorts.md, "Case-cohort samples")."""

from __future__ import annotations

import numpy as np

from survform.core.arrays import Matrix, Vector
from survform.core.products import gram
from survform.cox.cch.likelihood import PseudoLikelihood


def simple_spread(likelihood: PseudoLikelihood, beta: Vector, *, centred: bool) -> Matrix:
    """For one stratum, and scores that already hold any weight."""
    scores = likelihood.scores(beta)[likelihood.drawn]
    if centred:
        scores -= scores.mean(axis=0)
    not_drawn = 1 - len(scores) / likelihood.population[0]
    return not_drawn * scores.T @ scores


def stratified_spread(likelihood: PseudoLikelihood, beta: Vector) -> Matrix:
    """The variance of a total that is estimated from a simple random sample of each stratum."""
    scores = likelihood.scores(beta)[likelihood.drawn]
    stratum = likelihood.stratum[likelihood.drawn]
    spread = np.zeros((len(beta), len(beta)))
    for number, population in enumerate(likelihood.population):
        within = scores[stratum == number]
        covariance = np.atleast_2d(np.cov(within, rowvar=False))
        spread += population * (population / len(within) - 1) * covariance
    return spread


def cohort_spread(likelihood: PseudoLikelihood, beta: Vector) -> Matrix:
    """For Lin and Ying's: the middle of the whole cohort's sandwich, as the sample estimates it."""
    fraction = np.count_nonzero(likelihood.drawn) / likelihood.population[0]
    return gram(likelihood.scores(beta), np.where(likelihood.drawn, fraction, 1.0))
