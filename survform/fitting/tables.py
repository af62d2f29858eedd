"""The tables of estimates and tests that follow from a fitted model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd

from survform.core.arrays import Columns, Index, Mask, Matrix, Vector
from survform.core.inference import chi_square_p, ratio, safe_exp, two_sided_p
from survform.core.linalg import standard_errors
from survform.errors import flag
from survform.fitting.model import ChiSquare, FittedModel, SubmodelFit, TestKind
from survform.report.facts import Estimates

Key = TypeVar("Key", bound=str)

TIDY = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]
_TIDY_RATIOS = ["ratio", "std_error", "statistic", "p_value", "ratio_low", "ratio_high"]


def estimate_columns(estimate: Vector, error: Vector, low: Vector, high: Vector, df: float | None = None) -> Columns:
    """The columns of `Estimates.table` that follow from estimates, their standard errors and their limits."""
    statistic = ratio(estimate, error)
    ratios = safe_exp(estimate)
    with np.errstate(all="ignore"):
        return {
            "estimate": estimate,
            "std_error": error,
            "statistic": statistic,
            "p_value": two_sided_p(statistic, df),
            "conf_low": low,
            "conf_high": high,
            "chi_square": statistic**2,
            "ratio": ratios,
            "ratio_std_error": ratios * error,
            "ratio_low": safe_exp(low),
            "ratio_high": safe_exp(high),
            "inverse_ratio": safe_exp(-estimate),
        }


def estimates(model: FittedModel, level: float, submodel: SubmodelFit | None = None) -> Estimates:
    """All that the layouts and the plots show of the coefficients, or of a submodel's. An aliased one's row is NaN."""
    labels = model.labels if submodel is None else submodel.frame.design.labels
    places = slice(len(labels)) if submodel is None else submodel.places
    columns = _columns_at(model, level, places)
    names = model.names if submodel is None else [label.name for label in labels]
    values = np.column_stack(list(columns.values()))
    table = pd.DataFrame(values, index=pd.Index(names, name="term"), columns=list(columns))
    diverging = tuple(np.flatnonzero(model.maximum.diverging[places]).tolist())
    return Estimates(labels=labels, table=table, level=level, robust=model.robust, diverging=diverging)


def _columns_at(model: FittedModel, level: float, places: Index | slice) -> Columns:
    low, high = model.limits(level)
    error = standard_errors(model.variance)[places]
    model_error = standard_errors(model.model_variance)[places]
    columns = estimate_columns(model.estimate[places], error, low[places], high[places], model.t_df)
    columns["model_std_error"] = model_error
    columns["error_ratio"] = ratio(error, model_error)
    free = model.maximum.free[places]
    return {name: np.where(free, column, np.nan) for name, column in columns.items()}


def tidy_columns(table: pd.DataFrame, exponentiate: bool) -> pd.DataFrame:
    """The `TIDY` columns of a table of estimates. `exponentiate` applies to the estimate and its limits alone."""
    return table[_tidy_sources(exponentiate)].set_axis(TIDY, axis=1)


def tidy(model: FittedModel, *, level: float, exponentiate: bool = False) -> pd.DataFrame:
    columns = _columns_at(model, level, slice(len(model.labels)))
    shown = {name: columns[source] for name, source in zip(TIDY, _tidy_sources(exponentiate))}
    return pd.DataFrame({"term": pd.Index(model.names), **shown})


def _tidy_sources(exponentiate: bool) -> list[str]:
    return _TIDY_RATIOS if flag("exponentiate", exponentiate) else TIDY


def chi_square_table(tests: Mapping[Key, ChiSquare], index_name: str) -> pd.DataFrame:
    statistic = np.array([value for value, _ in tests.values()], dtype=float)
    df = np.array([count for _, count in tests.values()] or np.zeros(0, dtype=int))  # whole, but for penalized terms
    columns = {"statistic": statistic, "df": df, "p_value": chi_square_p(statistic, df)}
    return pd.DataFrame(columns, index=pd.Index(list(tests), name=index_name, dtype=object))


def global_tests(model: FittedModel) -> pd.DataFrame:
    """A row for each kind of test that every covariate's coefficient is 0."""
    return chi_square_table(model.global_tests, "test")


def term_tests(model: FittedModel, kind: TestKind = "wald") -> pd.DataFrame:
    """A row for each term, tested with all the others in the model. A submodel's are named as "cure: age"."""
    terms = dict(model.terms)
    for submodel in model.submodels:
        terms |= {f"{submodel.argument}: {term}": columns for term, columns in model.terms_of(submodel).items()}
    return tests_of_terms(model, kind, terms)


def tests_of_terms(model: FittedModel, kind: TestKind, terms: Mapping[str, Mask]) -> pd.DataFrame:
    return chi_square_table({term: model.test(kind, columns) for term, columns in terms.items()}, "term")


def by_coefficient(model: FittedModel, values: Vector, name: str) -> pd.Series:
    """The first of the values under the coefficients' names, with NaN for an aliased one."""
    shown = np.where(model.free, values[: len(model.labels)], np.nan)
    return pd.Series(shown, index=_index_of(tuple(model.names)).copy(deep=True), name=name, copy=False)


@lru_cache(maxsize=16)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    """pandas copies an index of text far faster than it makes one, which tells in a bootstrap of small fits."""
    return pd.Index(list(names))


def per_row(model: FittedModel, values: Matrix, name: str, index: pd.Index | None = None) -> pd.Series | pd.DataFrame:
    """A Series, or a frame with a column per parameter, under `index` or else the labels of the rows in use."""
    if index is None:
        index = model.frame.index
    if values.ndim == 1:
        return pd.Series(values, index=index, name=name)
    width = values.shape[1]
    free = model.maximum.free[:width]
    if not free.all():
        values = np.where(free, values, np.nan)
    return pd.DataFrame(values, index=index, columns=(model.names + model.other_names)[:width], copy=False)


def measure_name(model: FittedModel, exponentiate: bool | None) -> tuple[str, bool]:
    """What a table or a plot of the coefficients shows, and whether that is a ratio; by default, if it means one."""
    as_ratio = model.ratio_label is not None if exponentiate is None else flag("exponentiate", exponentiate)
    if not as_ratio:
        return "Coefficient", False
    return model.ratio_label or "exp(coefficient)", True
