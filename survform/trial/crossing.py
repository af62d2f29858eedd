"""The chance that repeated tests cross a boundary (docs/methods/trials.md, "Boundaries").

Errors here are totals over the sides. A two-sided test stops at |Z| >= z, and a one-sided test at Z >= z.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from survform.core.arrays import Matrix, Vector
from survform.core.blocks import map_blocks

LEAST_GAIN = 1e-4  # the least relative rise in information between looks; the mesh must resolve its square root
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_REACH = 9.0  # standard deviations beyond which an open end holds no mass that matters
_LOG_POINTS = 16


def quadrature(edges: Vector) -> tuple[Vector, Vector]:
    """Gauss-Legendre nodes and weights on the panels between `edges`."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-10))


@dataclass(frozen=True)
class Next:
    """The trials still running, as a mixture: with weight `mass`, the next Z is normal around `mean`."""

    mass: Vector
    mean: Vector
    sd: float
    sides: int

    def crossing(self, z: float, sides: int | None = None) -> float:
        tails = special.ndtr((self.mean - z) / self.sd)
        if (sides or self.sides) == 2:
            tails += special.ndtr((-z - self.mean) / self.sd)
        return float(self.mass @ tails)

    def limit(self, error: float) -> float:
        """The boundary that is crossed with this probability."""
        if error < 1e-290:
            return np.inf
        return root(lambda z: self.crossing(z) - error, -1.0, 1 - float(special.ndtri(error / self.sides)))


def _walk(
    information: Vector, sides: int, drift: float, limit: Callable[[int, Next], float]
) -> list[tuple[Next, float]]:
    """Carry the score's density from look to look. Its increments are independent, with mean drift × information."""
    gains, steps = np.diff(information, prepend=0), []
    score, mass = np.zeros(1), np.ones(1)
    for look, (scale, gain) in enumerate(zip(np.sqrt(information), gains)):
        ahead = Next(mass, (score + drift * gain) / scale, float(np.sqrt(gain) / scale), sides)
        steps.append((ahead, z := limit(look, ahead)))
        if look + 1 < len(gains):
            high = z if np.isfinite(z) else drift * scale + _REACH
            low = -min(z, high) if sides == 2 else -_REACH
            width = 2 * np.sqrt(gains[look : look + 2].min()) / scale
            nodes, weights = quadrature(np.linspace(low, high, int((high - low) / width) + 2))
            score, mass = nodes * scale, weights * _density(ahead, nodes)
    return steps


def _density(ahead: Next, nodes: Vector) -> Vector:
    def block(rows: slice) -> Vector:
        return np.exp(-0.5 * ((nodes[rows, None] - ahead.mean) / ahead.sd) ** 2) @ ahead.mass

    return np.concatenate(map_blocks(block, len(nodes), 256)) / (ahead.sd * np.sqrt(2 * np.pi))


def crossing_chances(information: Vector, z: Vector, sides: int) -> Vector:
    """Under the null hypothesis, the chance of first crossing at each look."""
    return np.array([ahead.crossing(limit) for ahead, limit in _walk(information, sides, 0, lambda k, _: z[k])])


def sequential_power(information: Vector, z: Vector, sides: int, drift: float) -> float:
    """The chance of crossing the upper boundary, if Z has mean drift × sqrt(information)."""
    return sum(ahead.crossing(limit, 1) for ahead, limit in _walk(information, sides, drift, lambda k, _: z[k]))


def spending_limits(information: Vector, errors: Vector, sides: int) -> Vector:
    """The boundary that spends each look's error."""
    return np.array([limit for _, limit in _walk(information, sides, 0, lambda k, ahead: ahead.limit(errors[k]))])


def correlated_limits(correlation: Matrix, errors: Vector, sides: int) -> Vector:
    """The same for statistics of any correlation, by conditioning on each look in turn along fixed Sobol points."""
    from scipy.stats import qmc

    factor, size = np.linalg.cholesky(correlation), 1 << _LOG_POINTS
    points = qmc.Sobol(len(errors), scramble=False).random_base2(_LOG_POINTS) + 0.5 / size
    mass, normals, limits = np.full(size, 1 / size), np.zeros_like(points), []
    for look, error in enumerate(errors):
        ahead = Next(mass, normals @ factor[look], float(factor[look, look]), sides)
        limits.append(z := ahead.limit(error))
        below = special.ndtr((-z - ahead.mean) / ahead.sd) if sides == 2 else 0.0
        inside = special.ndtr((z - ahead.mean) / ahead.sd) - below
        normals[:, look] = special.ndtri(np.clip(below + points[:, look] * inside, 1e-16, 1 - 1e-16))
        mass = mass * inside
    return np.array(limits)
