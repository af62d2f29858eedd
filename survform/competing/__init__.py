"""Competing risks and dependent censoring."""

from survform.competing.dependence import DependentCensoring, dependent_censoring
from survform.competing.estimate import CumulativeIncidence, cuminc
from survform.competing.fit import finegray
from survform.competing.incidence import Incidence
from survform.competing.result import FineGrayFit

__all__ = [
    "CumulativeIncidence",
    "DependentCensoring",
    "FineGrayFit",
    "Incidence",
    "cuminc",
    "dependent_censoring",
    "finegray",
]
