"""The design of a Dask data frame, as a model frame with no rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survform.errors import DataError, collected_warnings
from survform.formula import response
from survform.formula.checks import screen_text
from survform.formula.data.source import Source
from survform.formula.design import read_variable
from survform.formula.frame import ModelFrame, Request
from survform.formula.language.scope import Scope
from survform.formula.language.syntax import Node
from survform.formula.language.terms import Terms
from survform.formula.language.values import Factor, Value
from survform.formula.model_frame import argument_names, learn_design
from survform.formula.response import Surv
from survform.formula.selection import Selection, read_formula, read_response
from survform.partitioned.learning import WholeScope, columns_of
from survform.partitioned.survey import Survey, crossings
from survform.partitioned.table import Table
from survform.partitioned.unsupported import no_states


@dataclass(frozen=True)
class LearnedFormula:
    """A formula whose transforms have learned their centres and knots from all partitions."""

    scope: WholeScope  # its table has only the columns in use
    tree: Node
    terms: Terms
    call: response.SurvCall


def learn_formula(request: Request, table: Table, arguments: list[str]) -> LearnedFormula:
    """`arguments` are the expressions given as weights=, subset= and so on."""
    names = Scope(Source(pd.DataFrame(columns=table.data.columns)), request.env)
    tree, left, terms = read_formula(request, names)
    assert left is not None
    others = [*terms.variables, *terms.removed, *map(names.parse, arguments)]
    table = table.only(columns_of(names, [left, *others]))
    scope = WholeScope(table, _stand_in(table, names.source.names), request.env, request.dialect.case_blind_levels)
    with collected_warnings():  # evaluating on the stand-in is what makes each transform learn
        call, parts = read_response(request, scope, left)
        assert call is not None
        if request.needs.states and _names_states(scope, call, parts):
            raise no_states(request.needs.function)
        response.assemble(scope, call, parts, slice(0), causes=False)
        for node in others:
            read_variable(scope, node)
    return LearnedFormula(scope=scope, tree=tree, terms=terms, call=call)


def _names_states(scope: WholeScope, call: response.SurvCall, parts: dict[str, Value]) -> bool:
    """A factor that is made from the rows may show its third level in any partition."""
    if response.names_states(call, parts):
        return True
    event = parts.get("event")
    if not isinstance(event, Factor):
        return False
    with_all_levels = replace(event, levels=scope.all_levels(call.parts["event"]))
    return response.names_states(call, {"event": with_all_levels})


def _stand_in(table: Table, names: Iterable[str]) -> pd.DataFrame:
    """Two rows that show what kind each column is. A column that the table lacks is missing throughout."""
    cells = table.first(_first_cells)
    if cells is None or any(cell.isna().all() for cell in cells.values()):
        cells = table.total_if_any(_first_cells, _fill_in)
    if cells is None:
        raise DataError("the data has no rows.")
    missing = np.full(2, np.nan)
    stand_in = pd.DataFrame({name: cells[name].repeat(2).array if name in cells else missing for name in names})
    for cell in cells.values():
        stand_in.attrs |= cell.attrs  # the codes behind value labels
    return stand_in


def _first_cells(table: pd.DataFrame) -> dict[str, pd.Series]:
    """One value of each column, present if any is."""
    return {str(name): column.iloc[[column.notna().argmax()]] for name, column in table.items()}


def _fill_in(a: dict[str, pd.Series], b: dict[str, pd.Series]) -> dict[str, pd.Series]:
    return {name: b[name] if cell.isna().all() else cell for name, cell in a.items()}


def outline_frame(request: Request, formula: LearnedFormula, survey: Survey, *, grouped: bool) -> ModelFrame:
    """With `grouped`, its variables hold each combination of their levels that occurs."""
    values = _level_values(formula, survey, grouped=grouped)
    chosen = Selection(
        scope=formula.scope,
        tree=formula.tree,
        terms=formula.terms,
        rows=slice(0),
        n=0,
        n_dropped=0,
        response=None,
        values=values,
        given={},
        set_aside={},
    )
    design = learn_design(request, chosen)
    return ModelFrame(
        function=request.needs.function,
        tree=formula.tree,
        dialect=request.dialect,
        design=design,
        source=Source(formula.scope.source.frame().iloc[:0]),
        rows=slice(None),
        n=0,
        n_dropped=0,
        response=_empty_response(formula.call),
        matrix=np.zeros((0, len(design.labels))),
        variables={} if request.needs.intercept else values,
        weights=None,
        offset=None,
        strata=None if design.strata is None else Factor(np.zeros(0, dtype=np.intp), design.strata),
        cluster=None,
        id=None,
        columns={},
        arguments=argument_names(request, formula.terms),
    )


def _level_values(formula: LearnedFormula, survey: Survey, *, grouped: bool) -> dict[str, Value]:
    """Each variable with all its levels in their order; any other variable as it is on the stand-in."""
    terms = formula.terms
    factors = {node.text: [node] for node in terms.ordinary if node.text in survey.levels}
    spelled_together = factors | crossings(terms, grouped=grouped)
    with collected_warnings():
        values = {node.text: read_variable(formula.scope, node) for node in terms.variables}
        for key, nodes in spelled_together.items():
            examples = formula.scope.knowledge.scope(survey.levels[key])
            values |= {node.text: read_variable(examples, node) for node in nodes}
    if not grouped:
        for node in terms.ordinary:
            values[node.text] = screen_text(node, values[node.text], survey.surplus.get(node.text))
    return values


def _empty_response(call: response.SurvCall) -> Surv:
    no_times = np.zeros(0)
    no_events = np.zeros(0, dtype=bool)
    if call.kind == "right":
        return Surv(call, no_times, no_events)
    if call.kind == "counting":
        return Surv(call, no_times, no_events, start=no_times)
    return Surv(call, no_times, no_events, lower=no_times, upper=no_times)
