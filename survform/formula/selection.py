"""The rows that a request can use: everything is evaluated on all rows, then chosen and checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from survform.core.arrays import Index, Mask, Rows, all_finite
from survform.errors import DataError
from survform.formula.checks import RowChecks, screen_text
from survform.formula.coding import check_planned_width
from survform.formula.data.source import Source
from survform.formula.data.zones import warn_mixed_zones
from survform.formula.follow_up import check_follow_up
from survform.formula.frame import Needs, Request
from survform.formula.language.parser import parse
from survform.formula.language.scope import Scope
from survform.formula.language.syntax import Node
from survform.formula.language.terms import SPECIALS, Terms, expand
from survform.formula.language.values import Basis, Factor, Logical, Value, missing, numeric, owned, payload, take
from survform.formula.response import (
    FORMS,
    Surv,
    SurvCall,
    assemble,
    missing_parts,
    names_states,
    read_call,
    read_columns,
)
from survform.formula.submodels import SubFormula, read_submodel
from survform.formula.variables import read_variable


@dataclass(frozen=True)
class Selection:
    """The formula's values on the rows in use, before any column is made."""

    scope: Scope
    tree: Node
    terms: Terms
    rows: Rows
    n: int
    n_dropped: int
    response: Surv | Value | None
    values: dict[str, Value]  # the variables of the right side, by their text
    given: dict[str, Value]  # weights, cluster, id and the request's other columns
    set_aside: dict[str, Index]  # rows with no time at risk, by the reason
    submodels: dict[str, SubFormula] = field(default_factory=dict)  # their variables are among the `values`


def select(request: Request, scope: Scope) -> Selection:
    """Evaluate everything on all rows, as R does, then apply `subset` and drop the rows that cannot be used."""
    tree, left, terms = read_formula(request, scope)
    check_planned_width(scope, terms, request.needs.max_columns)
    call, parts = read_response(request, scope, left)
    values = _read_variables(request, scope, terms)
    given = _read_arguments(request, scope, terms)
    submodels = {
        name: read_submodel(name, text, scope, request.needs.max_columns) for name, text in request.submodels.items()
    }
    variables = list(terms.variables)
    for submodel in submodels.values():
        values |= _read_variables(request, scope, submodel.terms)
        variables += submodel.terms.variables

    # Most values are finite numbers throughout. One look shows that, and spares them the checks below.
    doubtful_variables = [node for node in variables if not _is_all_numbers(values[node.text])]
    doubtful_arguments = [(name, value) for name, value in given.items() if not _is_all_numbers(value)]

    required = [(node.bare, values[node.text]) for node in _required(request, call, parts, doubtful_variables)]
    required += doubtful_arguments
    required += [(node.bare, read_variable(scope, node)) for node in terms.removed]
    subset = read_subset(request, scope)
    if subset is not None:
        required.append(("subset", subset))
    wanted = _wanted_rows(len(scope.source), subset, given.get("weights"))
    keep, n_missing = _complete_rows(request, scope.source, wanted, _gaps(call, parts, required))

    rows: Rows = slice(None) if keep.all() else np.flatnonzero(keep)
    response: Surv | Value | None = None
    set_aside: dict[str, Index] = {}
    if call is not None:
        response, rows, set_aside = _rows_at_risk(request, scope, call, parts, rows)
    elif left is not None:
        response = owned(take(parts[left.bare], rows))

    doubtful = [(node.bare, values[node.text]) for node in doubtful_variables] + doubtful_arguments
    if call is None:
        doubtful += parts.items()
    _check_values(RowChecks(scope.source, rows), doubtful, given.get("weights"))
    return Selection(
        scope=scope,
        tree=tree,
        terms=terms,
        rows=rows,
        n=len(scope.source) if isinstance(rows, slice) else len(rows),
        n_dropped=n_missing + sum(len(positions) for positions in set_aside.values()),
        response=response,
        values={text: take(value, rows) for text, value in values.items()},
        given={name: take(value, rows) for name, value in given.items()},
        set_aside=set_aside,
        submodels=submodels,
    )


# The formula


def read_formula(request: Request, scope: Scope) -> tuple[Node, Node | None, Terms]:
    """The whole tree, its left side, and its terms."""
    tree = parse(request.formula)
    left, right = _sides(tree, request.needs)
    names = right.names()
    columns = tuple((name, scope.resolve(name) or name) for name in names)
    others = _other_columns(scope, left) if "." in names else ()
    terms = _expanded(right, columns, others, request.needs.max_columns)
    _check_specials(request, terms)
    return tree, left, terms


def _other_columns(scope: Scope, left: Node | None) -> tuple[str, ...]:
    """What . stands for."""
    in_response = set() if left is None else {scope.resolve(name) for name in left.names()}
    return tuple(name for name in scope.source.names if name not in in_response)


@lru_cache(maxsize=64)
def _expanded(right: Node, columns: tuple[tuple[str, str], ...], others: tuple[str, ...], max_columns: int) -> Terms:
    """A formula that is fitted again and again is expanded once. `columns` pairs each of its names with its column."""
    column_of = dict(columns)
    return expand(right, others, resolve=lambda name: column_of.get(name, name), max_columns=max_columns)


def _sides(tree: Node, needs: Needs) -> tuple[Node | None, Node]:
    if tree.kind == "chain" and tree.words == ("~",):
        return tree.args[0], tree.args[1]
    if tree.kind == "unary" and tree.value == "~" and "none" in needs.responses:
        return None, tree.args[0]
    example = "cases ~ x" if "plain" in needs.responses else "Surv(time, event) ~ x"
    raise tree.error(f"a formula has a response, one ~ and then the terms, as in {example}. For no terms, write ~ 1.")


def _check_specials(request: Request, terms: Terms) -> None:
    needs = request.needs
    for node in terms.variables:
        if node.function in SPECIALS and node.function not in needs.specials:
            raise node.error(f"{needs.function} does not take {node.function}(); remove the term.")
    allowed = {"cluster": 1 if request.cluster is None else 0, "frailty": 1}
    for special, most in allowed.items():
        found = terms.special(special)
        if len(found) > most:
            raise found[-1].error(f"a model takes one {special}. To combine two, write {special}(interaction(a, b)).")


# Values on all rows


def read_response(request: Request, scope: Scope, left: Node | None) -> tuple[SurvCall | None, dict[str, Value]]:
    """Surv() and its parts by name; or no call, and a plain response under its own text."""
    needs = request.needs
    if left is None:
        return None, {}
    if "plain" in needs.responses and left.function != "Surv":
        return None, {left.bare: _plain_response(scope, left)}
    call = read_call(scope, left)
    if call.kind not in needs.responses:
        forms = " or ".join(FORMS.get(kind, "a plain response") for kind in needs.responses if kind != "none")
        message = f"{needs.function} takes {forms}."
        if call.kind in ("left", "interval"):
            message += " For left- or interval-censored times, use survreg or survfit."
        raise left.error(message)
    return call, read_columns(scope, call)


def _plain_response(scope: Scope, left: Node) -> Value:
    if left.function != "cbind":
        return scope.column(left)
    return Basis(np.column_stack([numeric(scope.column(arg), arg.bare) for arg in left.args]))


def _read_variables(request: Request, scope: Scope, terms: Terms) -> dict[str, Value]:
    values = {node.text: read_variable(scope, node) for node in terms.variables}
    if request.needs.intercept is not None:
        for node in terms.ordinary:
            values[node.text] = screen_text(node, values[node.text])
    return values


def _read_arguments(request: Request, scope: Scope, terms: Terms) -> dict[str, Value]:
    """The per-row arguments. Those that are expressions are checked for mixed time zones, along with the terms."""
    arguments = {"weights": request.weights, "cluster": request.cluster, "id": request.id, **request.columns}
    given = {name: scope.argument(argument, name) for name, argument in arguments.items() if argument is not None}
    expressions = [scope.parse(text) for text in (request.subset, *arguments.values()) if isinstance(text, str)]
    for node in (*terms.variables, *expressions):
        warn_mixed_zones(scope, node)
    if "weights" in given:
        given["weights"] = numeric(given["weights"], "weights")
    return given


def read_subset(request: Request, scope: Scope) -> Logical | None:
    if request.subset is None:
        return None
    chosen = scope.argument(request.subset, "subset")
    if not isinstance(chosen, Logical):
        raise DataError("subset must be true or false for each row, as in subset='age > 60' or subset='treated == 1'.")
    return chosen


# The choice of rows


def subset_rows(request: Request, scope: Scope) -> Mask:
    """The rows in which `subset` is true."""
    subset = read_subset(request, scope)
    if subset is None:
        return np.ones(len(scope.source), dtype=bool)
    return subset.data == 1


def _required(request: Request, call: SurvCall | None, parts: dict[str, Value], variables: list[Node]) -> list[Node]:
    """The variables in which a missing value drops the row. With several states, each transition decides that."""
    by_transition = request.needs.keeps_gaps and call is not None and names_states(call, parts)
    if by_transition and request.na_action.lower() == "omit":
        return [node for node in variables if node.function in ("cluster", "frailty")]
    return variables


def _wanted_rows(n: int, subset: Logical | None, weights: Value | None) -> Mask:
    """The rows that the user has not left out. A missing subset or weight stays, to be counted as missing."""
    wanted = np.ones(n, dtype=bool) if subset is None else subset.data != 0
    if weights is not None:
        wanted &= payload(weights) != 0
    return wanted


def _gaps(
    call: SurvCall | None, parts: dict[str, Value], required: list[tuple[str, Value]]
) -> Iterator[tuple[str, Mask]]:
    """Where the response and each required value may be missing, by name. One mask at a time, to save memory."""
    if call is None:
        required = [*parts.items(), *required]
    elif not all(map(_is_all_numbers, parts.values())):
        yield from missing_parts(call, parts).items()
    for name, value in required:
        yield name, missing(value)


def _is_all_numbers(value: Value) -> bool:
    return isinstance(value, np.ndarray) and all_finite(value)


def _complete_rows(
    request: Request, source: Source, wanted: Mask, gaps: Iterable[tuple[str, Mask]]
) -> tuple[Mask, int]:
    """The wanted rows that have no gap, and the number that have one."""
    keep = wanted
    n_missing = 0
    for name, gap in gaps:
        if not np.count_nonzero(gap):
            continue
        lost = gap & keep
        if request.na_action.lower() == "raise" and lost.any():
            raise DataError(
                f"{name!r} is missing in {source.rows_phrase(lost)}.\n"
                "Fill the cells, or pass na_action='omit' to drop such rows."
            )
        keep = keep & ~lost
        n_missing += int(np.count_nonzero(lost))
    return keep, n_missing


def _rows_at_risk(
    request: Request, scope: Scope, call: SurvCall, parts: dict[str, Value], rows: Rows
) -> tuple[Surv, Rows, dict[str, Index]]:
    """The response on those of `rows` that have time at risk, their positions, and the others by the reason."""
    surv = assemble(scope, call, parts, rows, causes=request.needs.causes, states=request.needs.states)
    surv, unusable = check_follow_up(request, surv, RowChecks(scope.source, rows))
    if request.needs.keeps_rows:
        surv = surv.owned()
    if not unusable:
        return surv, rows, {}
    positions = np.arange(len(scope.source))[rows]
    usable = ~np.logical_or.reduce(list(unusable.values()))
    set_aside = {reason: positions[mask] for reason, mask in unusable.items()}
    return surv.take(usable), positions[usable], set_aside


def _check_values(checks: RowChecks, named: list[tuple[str, Value]], weights: Value | None) -> None:
    """The values are those of all rows, and the checks are of the rows in use."""
    for name, value in named:
        if not isinstance(value, Factor | Logical):
            checks.finite(payload(value)[checks.rows], name)
    if weights is not None:
        negative = payload(weights)[checks.rows] < 0
        checks.refuse(negative, "the weight is negative", "Weights must be 0 or more; a row of weight 0 is left out.")
