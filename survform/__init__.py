"""Survival analysis from R formulas, with the numbers and the printed tables of R, Stata and SAS."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from survform import datasets, trial
    from survform.competing import (
        CumulativeIncidence,
        DependentCensoring,
        FineGrayFit,
        Incidence,
        cuminc,
        dependent_censoring,
        finegray,
    )
    from survform.cox.assess import assess
    from survform.cox.cumulative import cumulative_residuals
    from survform.cox.fit import coxph, phreg, stcox
    from survform.cox.result import CoxFit
    from survform.cox.zph import cox_zph
    from survform.curves import LifeTable, RankTest, lifetable, survdiff, survfit
    from survform.errors import ConvergenceWarning, DataError, DataWarning, FormulaError
    from survform.files import read_data
    from survform.parametric import ParametricFit, hazard_shapes, lifereg, rank_distributions, streg, survreg
    from survform.rates import (
        GlmFit,
        Lexis,
        PersonYears,
        PiecewiseFit,
        Rate,
        RateComparison,
        RateTable,
        glm,
        lexis,
        piecewise,
        pyears,
        rate,
        survexp,
        survsplit,
        tmerge,
    )
    from survform.report.summary import Summary
    from survform.results.anova import anova
    from survform.results.compare import compare
    from survform.results.curves import Curves

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "CoxFit",
    "CumulativeIncidence",
    "Curves",
    "DataError",
    "DataWarning",
    "DependentCensoring",
    "FineGrayFit",
    "FormulaError",
    "GlmFit",
    "Incidence",
    "Lexis",
    "LifeTable",
    "ParametricFit",
    "PersonYears",
    "PiecewiseFit",
    "RankTest",
    "Rate",
    "RateComparison",
    "RateTable",
    "Summary",
    "anova",
    "assess",
    "compare",
    "cox_zph",
    "coxph",
    "cuminc",
    "cumulative_residuals",
    "datasets",
    "dependent_censoring",
    "finegray",
    "glm",
    "hazard_shapes",
    "lexis",
    "lifereg",
    "lifetable",
    "phreg",
    "piecewise",
    "pyears",
    "rank_distributions",
    "rate",
    "read_data",
    "stcox",
    "streg",
    "survdiff",
    "survexp",
    "survfit",
    "survreg",
    "survsplit",
    "tmerge",
    "trial",
]

# Each family is imported on first use, so that a script pays only for the ones that it calls.
_HOMES = {
    "competing": [
        "CumulativeIncidence",
        "DependentCensoring",
        "FineGrayFit",
        "Incidence",
        "cuminc",
        "dependent_censoring",
        "finegray",
    ],
    "cox.assess": ["assess"],
    "cox.cumulative": ["cumulative_residuals"],
    "cox.fit": ["coxph", "phreg", "stcox"],
    "cox.result": ["CoxFit"],
    "cox.zph": ["cox_zph"],
    "curves": ["LifeTable", "RankTest", "lifetable", "survdiff", "survfit"],
    "errors": ["ConvergenceWarning", "DataError", "DataWarning", "FormulaError"],
    "files": ["read_data"],
    "parametric": ["ParametricFit", "hazard_shapes", "lifereg", "rank_distributions", "streg", "survreg"],
    "rates": [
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
    ],
    "report.summary": ["Summary"],
    "results.anova": ["anova"],
    "results.compare": ["compare"],
    "results.curves": ["Curves"],
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'survform' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), None)
    module = importlib.import_module(f"survform.{home or name}")
    globals()[name] = module if home is None else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
