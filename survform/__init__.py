"""Survival analysis from R formulas, with the numbers and the printed tables of R, Stata and SAS."""

from survform import competing, curves, datasets, files, parametric, rates, trial
from survform.competing import *  # noqa: F403
from survform.cox.assess import assess
from survform.cox.cumulative import cumulative_residuals
from survform.cox.fit import coxph, phreg, stcox
from survform.cox.result import CoxFit
from survform.cox.zph import cox_zph
from survform.curves import *  # noqa: F403
from survform.errors import ConvergenceWarning, DataError, DataWarning, FormulaError
from survform.files import *  # noqa: F403
from survform.parametric import *  # noqa: F403
from survform.rates import *  # noqa: F403
from survform.report.summary import Summary
from survform.results.anova import anova
from survform.results.compare import compare
from survform.results.curves import Curves

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "CoxFit",
    "Curves",
    "DataError",
    "DataWarning",
    "FormulaError",
    "Summary",
    "anova",
    "assess",
    "compare",
    "cox_zph",
    "coxph",
    "cumulative_residuals",
    "datasets",
    "phreg",
    "stcox",
    "trial",
]
__all__ += [*competing.__all__, *curves.__all__, *files.__all__, *parametric.__all__, *rates.__all__]
