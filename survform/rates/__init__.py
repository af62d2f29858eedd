"""Rates, person-years and Poisson regression."""

from survform.rates.crude import Rate, RateComparison, rate
from survform.rates.glm_fit import glm
from survform.rates.glm_result import GlmFit
from survform.rates.life_lines import Lexis, lexis
from survform.rates.person_years import PersonYears, pyears
from survform.rates.ratetable import RateTable
from survform.rates.splitting import survsplit
from survform.rates.visits import tmerge

__all__ = [
    "GlmFit",
    "Lexis",
    "PersonYears",
    "Rate",
    "RateComparison",
    "RateTable",
    "glm",
    "lexis",
    "pyears",
    "rate",
    "survsplit",
    "tmerge",
]
