"""Rates, person-years and Poisson regression."""

from survform.rates.crude import Rate, RateComparison, rate
from survform.rates.person_years import PersonYears, pyears
from survform.rates.ratetable import RateTable

__all__ = ["PersonYears", "Rate", "RateComparison", "RateTable", "pyears", "rate"]
