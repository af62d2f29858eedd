"""Parametric regression."""

from survform.parametric.fit import lifereg, streg, survreg
from survform.parametric.result import ParametricFit

__all__ = ["ParametricFit", "lifereg", "streg", "survreg"]
