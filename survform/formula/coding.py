"""Which columns the terms make, in R's order and under R's names, and the limit on their number."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from survform.errors import FormulaError, listing, warn
from survform.formula.functions.bases import planned_width
from survform.formula.language.scope import Scope
from survform.formula.language.syntax import Node
from survform.formula.language.terms import MAX_COLUMNS, Term, Terms
from survform.formula.variables import Variable, source_name
from survform.labels import Label

# An "implied" intercept has no column, but factors are coded as if it had one, as in a Cox model.
Intercept: TypeAlias = Literal["column", "implied"]

_NO_COLUMNS = ("strata", "cluster", "offset", "frailty")  # specials that, on their own, add no column
_MANY_LEVELS = 100  # a factor with more is probably an identifier, and is named as the cause of a wide model


class _Coded(NamedTuple):
    """A variable within one term."""

    variable: Variable
    contrasts: bool  # whether its reference level is left out there


def column_variables(terms: Terms) -> list[Node]:
    """The variables that take part in some column."""
    positions = {i for term in terms.terms if _makes_columns(terms, term) for i in term}
    return [terms.variables[i] for i in sorted(positions)]


def column_labels(
    terms: Terms, variables: Mapping[str, Variable], intercept: Intercept, max_columns: int
) -> tuple[Label, ...]:
    """The label of each column of the design matrix. Within an interaction the first variable varies fastest."""
    return _named_apart(list(_labels(terms, tuple(variables.items()), intercept, max_columns)))


@lru_cache(maxsize=16)
def _labels(
    terms: Terms, by_text: tuple[tuple[str, Variable], ...], intercept: Intercept, max_columns: int
) -> tuple[Label, ...]:
    """A model that is fitted again and again, to the same levels, is labelled once."""
    variables = dict(by_text)
    labels = [Label()] if intercept == "column" and terms.intercept else []
    codings = _codings(terms, variables, has_intercept=terms.intercept or intercept == "implied")
    _check_width(codings, n_intercepts=len(labels), max_columns=max_columns)
    for coding in codings:
        slowest_first = [variable.parts(contrasts) for variable, contrasts in reversed(coding)]
        labels += [Label(parts[::-1]) for parts in itertools.product(*slowest_first)]
    return tuple(labels)


def _makes_columns(terms: Terms, term: Term) -> bool:
    return len(term) > 1 or terms.variables[term[0]].function not in _NO_COLUMNS


def _codings(terms: Terms, variables: Mapping[str, Variable], *, has_intercept: bool) -> list[list[_Coded]]:
    """R's rule: a factor takes contrasts if the term without it is empty or lies within an earlier term.

    In a model with no intercept, the first factor takes all its levels, and so stands in for one.
    """
    codings = []
    earlier: list[set[int]] = []
    for term in terms.terms:
        if _makes_columns(terms, term):
            coding = []
            for i in term:
                variable = variables[terms.variables[i].text]
                contrasts = variable.is_factor and has_intercept and _is_spanned(set(term) - {i}, earlier)
                coding.append(_Coded(variable, contrasts))
                if variable.is_factor:
                    has_intercept = True
            codings.append(coding)
        earlier.append(set(term))
    return codings


def _is_spanned(margin: set[int], earlier: list[set[int]]) -> bool:
    return not margin or any(margin <= term for term in earlier)


def _named_apart(labels: list[Label]) -> tuple[Label, ...]:
    """R calls both level 2 of dose and a column dose2 by that name. Here the first is dose[2]."""
    if len({label.name for label in labels}) == len(labels):
        return tuple(labels)
    shared = _shared_names(labels)
    apart = [replace(label, bracketed=True) if label.name in shared else label for label in labels]
    if _shared_names(apart):
        raise FormulaError(f"several coefficients would be named {listing(shared)}; rename a column or its levels.")
    names = [label.name for label in apart if label.bracketed]
    warn(
        f"R would give several coefficients the name {listing(shared)}. Here they are {listing(names, 12)}: "
        "what stands in brackets is a level of a factor, or a column of a basis."
    )
    return tuple(apart)


def _shared_names(labels: list[Label]) -> list[str]:
    counts = Counter(label.name for label in labels)
    return [name for name, count in counts.items() if count > 1]


def check_planned_width(scope: Scope, terms: Terms, max_columns: int = MAX_COLUMNS) -> None:
    """Refuse polynomials and splines that together pass the limit on columns, before any of them is made."""
    widths = [1 if scope.calls_user(node) else planned_width(scope, node) for node in terms.variables]
    if max(widths, default=1) <= 1:
        return
    total = sum(math.prod(widths[i] for i in term) for term in terms.terms)
    if total > max_columns:
        widest = terms.variables[widths.index(max(widths))]
        raise widest.error(
            f"the model has at least {total:,} columns; the limit is {max_columns:,}. "
            "Give the splines and polynomials fewer columns, or use fewer terms."
        )


def _check_width(codings: list[list[_Coded]], n_intercepts: int, max_columns: int) -> None:
    total = n_intercepts + sum(_term_width(coding) for coding in codings)
    if total <= max_columns:
        return
    widest_term = max(codings, key=_term_width)
    widest = widest_of(coded.variable for coded in widest_term)
    advice = advice_to_narrow(widest, otherwise="Use fewer terms.")
    raise widest.node.error(f"the model has {total:,} columns; the limit is {max_columns:,}. {advice}")


def _term_width(coding: list[_Coded]) -> int:
    return math.prod(variable.count(contrasts) for variable, contrasts in coding)


def widest_of(variables: Iterable[Variable]) -> Variable:
    return max(variables, key=lambda variable: variable.full_width)


def advice_to_narrow(widest: Variable, *, otherwise: str) -> str:
    """The way out of a model with too many columns."""
    if widest.levels is None or len(widest.levels) <= _MANY_LEVELS:
        return otherwise
    name = source_name(widest.node)
    return f"{name!r} has {len(widest.levels):,} levels; adjust for it by strata({name}) or frailty({name})."
