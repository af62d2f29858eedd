"""Parametric regression."""

from survform.parametric.fit import lifereg, streg, survreg
from survform.parametric.ranking import rank_distributions
from survform.parametric.result import ParametricFit
from survform.parametric.shapes import hazard_shapes

__all__ = ["ParametricFit", "hazard_shapes", "lifereg", "rank_distributions", "streg", "survreg"]
