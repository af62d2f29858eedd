"""The records that a model starts from: the `Request` that a user made, and the `ModelFrame` that answers it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from survform.core.arrays import Index, Matrix, Rows, Vector
from survform.core.split_matrix import AnyMatrix, dense_columns, written_out
from survform.dialects import Dialect
from survform.errors import DataError, choose, flag, warn
from survform.formula.checks import RowChecks
from survform.formula.coding import Intercept
from survform.formula.data.columns import n_values
from survform.formula.data.source import Source
from survform.formula.design import Design, NewRows
from survform.formula.language.scope import Scope
from survform.formula.language.syntax import Node
from survform.formula.language.terms import MAX_COLUMNS, Special
from survform.formula.language.values import Factor, Value, as_factor, cross, missing, named_levels, owned, take
from survform.formula.response import Surv, SurvKind
from survform.formula.variables import source_name
from survform.types import Env, NaAction, PerRowArgument

# A kind of Surv(), any "plain" expression, or "none" for a formula that starts with ~.
ResponseKind: TypeAlias = SurvKind | Literal["plain", "none"]
# Times must be 0 or more on a "positive" scale, and above 0 on a "log" scale. A "linear" scale takes any.
TimeScale: TypeAlias = Literal["positive", "log", "linear"]


@dataclass(frozen=True)
class Needs:
    """What an entry point takes from a formula."""

    function: str
    responses: tuple[ResponseKind, ...] = ("right", "counting")
    specials: tuple[Special, ...] = ()
    intercept: Intercept | None = None  # None if the variables only form groups
    time_scale: TimeScale = "positive"
    ranked: bool = True  # whether the method goes by the order of times, so that `timefix` applies
    causes: bool = False  # keep the event column's own values
    events: bool = False  # refuse data with no events
    states: bool = False  # read a factor of three or more levels as the state that each row ends in
    keeps_gaps: bool = False  # with states, keep the rows that lack a covariate, which some transitions may not use
    warns_of_overlap: bool = True  # whether to, where there are no states; with states, overlaps are refused
    split: bool = False  # whether the method works on `ModelFrame.split_x`
    penalties: bool = False  # whether it takes pspline() and ridge()
    keeps_rows: bool = True  # whether the result may hold the frame's times or variables, which are then copied
    max_columns: int = MAX_COLUMNS


@dataclass(frozen=True)
class Request:
    """A call as the user made it. `columns` holds further per-row arguments by name, such as bhazard."""

    formula: str
    needs: Needs
    dialect: Dialect
    weights: PerRowArgument | None = None
    subset: PerRowArgument | None = None
    env: Env | None = None
    na_action: NaAction = "omit"
    timefix: bool = True
    cluster: PerRowArgument | None = None
    id: PerRowArgument | None = None
    columns: Mapping[str, PerRowArgument | None] = field(default_factory=dict)
    submodels: Mapping[str, str] = field(default_factory=dict)  # one-sided formulas, by their argument
    merged_times: tuple[Vector, Vector] | None = None  # for a partition: the times that `timefix` moves, and where to

    def __post_init__(self) -> None:
        flag("timefix", self.timefix)
        choose("na_action", self.na_action, get_args(NaAction))


@dataclass(frozen=True, eq=False)
class ModelFrame:
    """A formula and a table, reduced to checked arrays. `model_frame()` makes it.

    Every array has one element per row in use, in the caller's order. Under `Needs.keeps_rows`, none shares memory
    with the user's.
    """

    function: str
    tree: Node
    dialect: Dialect
    design: Design
    source: Source
    rows: Rows  # positions in the source
    n: int
    n_dropped: int  # for missing values, or for having no time at risk
    response: Surv | Value | None
    matrix: AnyMatrix | Callable[[], Matrix]  # see `x`
    variables: dict[str, Value]  # see `values`; less the numbers that are columns of the matrix
    weights: Vector | None
    offset: Vector | None
    strata: Factor | None
    cluster: Index | None  # 0, 1, 2, ... with no gaps
    id: Index | None
    columns: dict[str, Value]
    arguments: dict[str, str]  # how the user gave weights, subset, cluster and id, for printing
    submodels: dict[str, ModelFrame] = field(default_factory=dict)  # the same rows under each one-sided formula

    # The model's values

    @property
    def formula(self) -> str:
        return self.tree.text

    @property
    def surv(self) -> Surv:
        assert isinstance(self.response, Surv)
        return self.response

    @property
    def x(self) -> Matrix:
        """The (n, p) design matrix."""
        return written_out(self.split_x)

    @property
    def split_x(self) -> AnyMatrix:
        """`x` as it is held. Under `Needs.split`, factors of many levels are not multiplied out."""
        return self.matrix() if callable(self.matrix) else self.matrix

    @property
    def all_columns(self) -> Matrix:
        """`x`, and then the columns of each submodel."""
        return np.hstack([self.x, *(part.x for part in self.submodels.values())]) if self.submodels else self.x

    def relying_on(self, restore: Callable[[], Matrix]) -> ModelFrame:
        """Without its own matrix, for a model that keeps a rearranged copy and can `restore` this one from it."""
        return replace(self, matrix=restore)

    def with_snapshot(self) -> ModelFrame:
        """With a source that later edits of the user's table cannot reach."""
        source = self.source.snapshot()
        submodels = {name: replace(part, source=source) for name, part in self.submodels.items()}
        return replace(self, source=source, submodels=submodels)

    def with_own_rows(self) -> ModelFrame:
        """The frame that `Needs.keeps_rows` would have given."""
        variables = {text: owned(value) for text, value in self.variables.items()}
        return replace(self, response=self.surv.owned(), variables=variables)

    @property
    def values(self) -> dict[str, Value]:
        """Each variable of the right side, by its text."""
        values = dict(self.variables)
        in_matrix = {text: j for text, j in self.design.plain_columns.items() if text not in values}
        if in_matrix:
            columns = dense_columns(self.split_x, list(in_matrix.values()))
            values.update(zip(in_matrix, columns))
        return values

    @property
    def strata_codes(self) -> Index | None:
        return None if self.strata is None else self.strata.data

    @property
    def case_weights(self) -> Vector:
        return np.ones(self.n) if self.weights is None else self.weights

    @cached_property
    def fractional_weights(self) -> bool:
        return self.weights is not None and not np.array_equal(self.weights, np.floor(self.weights))

    # Groups of rows

    @property
    def group_names(self) -> list[str]:
        return [source_name(node) for node in self.design.terms.ordinary]

    def groups(self, *, with_strata: bool = False) -> Factor:
        """The combinations of the variables that occur, labelled as in sex=1, stage=2; with no variables, "all"."""
        ordinary = self.design.terms.ordinary
        values = self.values
        factors = []
        for node in self.design.terms.variables:
            if node in ordinary:
                factors.append(named_levels(as_factor(values[node.text], node.bare), node.bare))
            elif with_strata and node.function == "strata":
                factors.append(as_factor(values[node.text], node.bare))
        if not factors:
            return Factor(np.zeros(self.n, dtype=np.intp), ("all",))
        return cross(factors, ", ")

    # The rows in the user's table

    @cached_property
    def index(self) -> pd.Index:
        """The labels of the rows in use, for results with one value per row."""
        return row_labels(self.source.index, self.rows)

    @property
    def positions(self) -> Index:
        """Where each row in use stands in the user's table."""
        return np.arange(len(self.source))[self.rows]

    @property
    def checks(self) -> RowChecks:
        return RowChecks(self.source, self.rows)

    @property
    def columns_in_use(self) -> list[str]:
        """The columns of the user's table that the covariates, strata and offsets are made from."""
        columns = [self.source.find(name) for name in self.design.names_in_use]
        return list(dict.fromkeys(column for column in columns if column))

    def with_values_of(self, row: int, names: list[str]) -> NewRows:
        """The rows in use as new data, all with the values that one of them has in the named columns."""
        table = self.source.frame().rename(columns=str).iloc[self.rows]
        if not np.allclose(self.design.new_rows(table).all_columns, self.all_columns):
            raise DataError("the table has been changed since the fit. Fit the model again.")
        copies_of_row = np.full(self.n, row)
        fixed = {name: table[name].iloc[copies_of_row].array for name in names}
        return self.design.new_rows(table.assign(**fixed))

    # Arguments given after the fit

    def lookup(self, given: PerRowArgument, name: str) -> Value:
        """An expression or an array given after the fit, such as `by`, on the rows in use. It may have no gaps."""
        if not isinstance(given, str):
            return self._without_gaps(self._read_array(given, name), name)
        texts = {node.bare: node.text for node in self.design.terms.ordinary if node.kind == "name"}
        text = texts.get(given, given)
        if text in self.variables or text in self.design.plain_columns:
            return self.values[text]
        scope = self.design.scope(self.source)
        value = take(scope.argument(given, name), self.rows)
        self._check_unchanged(scope, scope.parse(given))
        return self._without_gaps(value, given)

    def lookup_groups(self, given: PerRowArgument | Sequence[str], name: str) -> Factor:
        """`lookup` as groups labelled sex=1. A list of expressions gives their combinations."""
        arguments: Sequence[PerRowArgument] = [given]
        if isinstance(given, list | tuple) and len(given) < self.n and all(isinstance(item, str) for item in given):
            arguments = given
        factors = []
        for argument in arguments:
            label = argument if isinstance(argument, str) else name
            factor = as_factor(self.lookup(argument, name), label)
            factors.append(named_levels(factor, label))
        return cross(factors, ", ")

    def _read_array(self, given: PerRowArgument, name: str) -> Value:
        """It may hold a value for each row of the table, or for each row in use."""
        if n_values(given) == self.n != len(self.source):
            return self.design.scope(pd.DataFrame(index=self.index)).argument(given, name)
        return take(self.design.scope(self.source).argument(given, name), self.rows)

    def _check_unchanged(self, scope: Scope, expression: Node) -> None:
        """The expression's columns that are also covariates must still hold what the fit read."""
        values = self.values
        for node in expression.walk():
            at_fit = values.get(node.text)
            if node.kind != "name" or not isinstance(at_fit, np.ndarray):
                continue
            now = take(scope.column(node), self.rows)
            if isinstance(now, np.ndarray) and not np.array_equal(at_fit, now):
                raise DataError(f"{node.bare!r} has been changed since the fit. Fit the model again.")

    def _without_gaps(self, value: Value, label: str) -> Value:
        absent = missing(value)
        if absent.any():
            raise DataError(
                f"{label!r} is missing in {self.checks.place(absent)} of the fit.\n"
                "Fill those cells, or fit again without the rows."
            )
        return value


def row_labels(index: pd.Index, rows: Rows) -> pd.Index:
    """The labels of some rows of the user's table, with a warning if they could be taken for those of others."""
    labels = index[rows]
    if len(labels) == len(index) or index.is_unique:
        return labels
    # pandas refuses to align on labels that repeat, but not where each twin is a row that was left out.
    if labels.is_unique and np.count_nonzero(index.isin(labels)) > len(labels):
        warn(
            "some rows that the fit left out have the same index label as rows that it used, so storing these "
            "values as a column would give them another row's value. Fit on data.reset_index(drop=True)."
        )
    return labels
