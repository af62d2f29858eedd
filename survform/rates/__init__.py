"""Rates, person-years and Poisson regression."""

from survform.rates.crude import Rate, RateComparison, rate
from survform.rates.expected import survexp
from survform.rates.glm_fit import glm
from survform.rates.glm_result import GlmFit
from survform.rates.life_lines import Lexis, lexis
from survform.rates.person_years import PersonYears, pyears
from survform.rates.piecewise_fit import piecewise
from survform.rates.piecewise_result import PiecewiseFit
from survform.rates.ratetable import RateTable
from survform.rates.splitting import survsplit
from survform.rates.visits import tmerge

__all__ = [
    "GlmFit",
    "Lexis",
    "PersonYears",
    "PiecewiseFit",
    "Rate",
    "RateComparison",
    "RateTable",
    "glm",
    "lexis",
    "piecewise",
    "pyears",
    "rate",
    "survexp",
    "survsplit",
    "tmerge",
]
