"""`model_frame()`, the steps that make a `ModelFrame`: select the rows, learn the design, fill in the columns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survform.core.arrays import Index
from survform.errors import DataError, counted, listing, warn
from survform.formula.checks import warn_alike_levels, warn_rounded_identifiers
from survform.formula.data.source import Source
from survform.formula.design import Design
from survform.formula.frame import ModelFrame, Needs, Request
from survform.formula.language.scope import Scope
from survform.formula.language.terms import SPECIALS, Terms
from survform.formula.language.values import Factor, Value, group_codes, known_codes, missing, owned, payload, take
from survform.formula.overlap import warn_overlap
from survform.formula.response import Surv, SurvCall
from survform.formula.selection import Selection, select
from survform.formula.split_design import split_design
from survform.formula.submodels import SubFormula
from survform.formula.variables import offset_of, read_variable, source_name, strata_of
from survform.types import Data, PerRowArgument

_GROUPING = ("cluster", "frailty", "strata", "factor", "as.factor")
_MANY_GROUPS = 1000  # the levels of a special with this many are identifiers, and their spellings are not compared


def model_frame(request: Request, data: Data) -> ModelFrame:
    return borrowing_frame(request, data).with_snapshot()


def borrowing_frame(request: Request, data: Data) -> ModelFrame:
    """A frame whose `source` is still the user's table. A result that keeps the frame must take a snapshot."""
    scope = Scope(Source(data, borrow=True), env=request.env, case_blind=request.dialect.case_blind_levels)
    if not len(scope.source):
        raise DataError("the data has no rows.")
    selection = select(request, scope)
    _check_rows(request, selection)
    for name, value in _group_columns(selection).items():
        warn_rounded_identifiers(name, value)
    design = learn_design(request, selection)
    frame = complete(request, selection, design)
    if selection.submodels:
        frame = _with_submodels(request, selection, frame)
    if frame.id is not None and request.needs.warns_of_overlap:
        warn_overlap(frame, selection.given["id"])
    return frame


def _with_submodels(request: Request, selection: Selection, frame: ModelFrame) -> ModelFrame:
    frames = {name: _submodel_frame(request, selection, formula) for name, formula in selection.submodels.items()}
    design = replace(frame.design, subdesigns={name: part.design for name, part in frames.items()})
    formulas = {name: part.formula for name, part in frames.items()}
    return replace(frame, design=design, submodels=frames, arguments=frame.arguments | formulas)


def _submodel_frame(request: Request, selection: Selection, formula: SubFormula) -> ModelFrame:
    values = {node.text: selection.values[node.text] for node in formula.terms.variables}
    own = replace(selection, tree=formula.tree, terms=formula.terms, values=values)
    return complete(request, own, learn_design(request, own))


def _check_rows(request: Request, selection: Selection) -> None:
    """Tell of the rows with no time at risk, and refuse data in which nothing is left to analyse."""
    source = selection.scope.source
    for reason, rows in selection.set_aside.items():
        warn(f"{source.rows_phrase(rows)} dropped: {reason}.")
    if not selection.n:
        raise DataError(f"none of the {counted(len(source), 'row')} can be used: {_why_no_rows(selection)}.")
    if request.needs.events and isinstance(selection.response, Surv) and not selection.response.event.any():
        raise no_events(selection.response.call, selection.n)


def _why_no_rows(selection: Selection) -> str:
    if not selection.n_dropped:
        return "subset and weights leave none"
    scope = selection.scope
    empty = [source_name(node) for node in selection.terms.variables if missing(read_variable(scope, node)).all()]
    if empty:
        return f"{listing(empty)} is missing throughout"
    return "each has a missing value or no time at risk"


def no_events(call: SurvCall, n: int) -> DataError:
    return DataError(
        f"there are no events in the {counted(n, 'row')} in use, so nothing can be estimated.\n"
        f"Check how {call.name('event') or call.node.text!r} is coded: an event is 1 (2 in 1/2 coding) or True."
    )


def _group_columns(selection: Selection) -> dict[str, Value]:
    """The values that say which subject, cluster or stratum each row belongs to, by name."""
    groups = {name: value for name, value in selection.given.items() if name in ("id", "cluster")}
    for node in selection.terms.variables:
        if node.function in _GROUPING and node.args[0].kind == "name":
            groups[node.args[0].bare] = selection.scope.column(node.args[0])
    return groups


def learn_design(request: Request, selection: Selection) -> Design:
    for node in selection.terms.variables:
        value = selection.values[node.text]
        if not isinstance(value, Factor) or node.function == "cut":
            continue
        if node.function not in SPECIALS or len(value.levels) < _MANY_GROUPS:
            warn_alike_levels(source_name(node), value.used())
    design = Design.learn(
        selection.terms,
        selection.values,
        scope=selection.scope,
        dialect=request.dialect,
        intercept=request.needs.intercept,
        max_columns=request.needs.max_columns,
    )
    _check_penalized_terms(request.needs, design)
    return design


def _check_penalized_terms(needs: Needs, design: Design) -> None:
    terms = design.terms
    crossed = {terms.variables[i].text for term in terms.terms if len(term) > 1 for i in term}
    for text, roughness in design.roughness.items():
        node = design.variables[text].node
        instead = "Write a spline with no penalty, such as rcs(x, 4)." if roughness.is_spline else "Write its columns."
        if not needs.penalties:
            raise node.error(f"{needs.function} does not take {node.function}(); coxph and survreg do. {instead}")
        if text in crossed:
            raise node.error(f"{node.function}() is penalized, so it cannot be part of an interaction. {instead}")


def complete(request: Request, selection: Selection, design: Design) -> ModelFrame:
    """Make the columns. The design may come from more data than the selection, as it does for a partition."""
    terms = selection.terms
    values = selection.values
    given = dict(selection.given)
    for node in terms.special("cluster"):
        given["cluster"] = values[node.text]
    weights = given.pop("weights", None)
    cluster = given.pop("cluster", None)
    subject = given.pop("id", None)
    matrix = split_design(design, values, selection.n) if request.needs.split else design.matrix(values, selection.n)
    variables = {text: value for text, value in values.items() if text not in design.plain_columns}
    if request.needs.keeps_rows:
        variables = {text: owned(value) for text, value in variables.items()}
    return ModelFrame(
        function=request.needs.function,
        tree=selection.tree,
        dialect=request.dialect,
        design=design,
        source=selection.scope.source,
        rows=selection.rows,
        n=selection.n,
        n_dropped=selection.n_dropped,
        response=selection.response,
        matrix=matrix,
        variables=variables,
        weights=None if weights is None else np.array(payload(weights)),
        offset=offset_of(terms, values),
        strata=_strata_in_design(selection, design),
        cluster=_numbered(cluster),
        id=_numbered(subject),
        columns={name: take(value, np.arange(selection.n)) for name, value in given.items()},  # copies
        arguments=argument_names(request, terms),
    )


def _strata_in_design(selection: Selection, design: Design) -> Factor | None:
    """The strata with all the design's levels, of which a partition may lack some."""
    strata = strata_of(selection.terms, selection.values)
    if strata is None or design.strata is None or strata.levels == design.strata:
        return strata
    return Factor(known_codes(strata, design.strata, "strata"), design.strata)


def _numbered(groups: Value | None) -> Index | None:
    if groups is None:
        return None
    _, codes = group_codes(groups)
    return codes


def argument_names(request: Request, terms: Terms) -> dict[str, str]:
    """How the user gave the per-row arguments, for printing."""
    arguments = {
        "weights": request.weights,
        "subset": request.subset,
        "cluster": request.cluster,
        "id": request.id,
        "istate": request.columns.get("istate"),
        "terminal": request.columns.get("terminal"),
        "bhazard": request.columns.get("bhazard"),
    }
    names = {name: _as_written(given, name) for name, given in arguments.items() if given is not None}
    for node in terms.special("cluster"):
        names["cluster"] = source_name(node)
    return names


def _as_written(given: PerRowArgument, argument: str) -> str:
    """An expression's text, a Series' own name, or else the name of the argument."""
    if isinstance(given, str):
        return given
    return str(getattr(given, "name", None) or argument)
