"""The variables of a formula's right side: their values, their names, and how each becomes columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from survform.core.arrays import Matrix, Vector
from survform.dialects import Dialect
from survform.formula.functions.calls import Call
from survform.formula.functions.factors import MARKERS
from survform.formula.functions.frailty import read_frailty
from survform.formula.language.scope import Scope
from survform.formula.language.syntax import Node
from survform.formula.language.terms import Terms
from survform.formula.language.values import Basis, Factor, Logical, Value, as_factor, cross, known_codes, numeric
from survform.formula.smoothing import Roughness
from survform.labels import Part

_WRAPPERS = (*MARKERS, "tt", "tcut", "cluster", "frailty")


def read_variable(scope: Scope, node: Node) -> Value:
    """A variable of the right side on every row; a special gives the value that it wraps."""
    if node.function not in ("cluster", "offset", "tt", "frailty"):
        return scope.column(node)
    call = Call(scope, node)
    if node.function == "frailty":
        read_frailty(call)
    else:
        call.takes("x")
    value = scope.column(call.args["x"])
    if node.function in ("cluster", "frailty") and isinstance(value, Basis):
        raise node.error(f"{node.function}() takes one column that names each row's group.")
    return value


def source_name(node: Node) -> str:
    """The variable without the calls that only mark it as a factor or a special."""
    while node.function in _WRAPPERS and node.args:
        position = node.words.index("x") if "x" in node.words else 0
        node = node.args[position]
    if node.function == "strata":
        return ", ".join(arg.bare for arg in node.args)
    return node.bare


def strata_name(terms: Terms) -> str:
    """The variables within all the strata() terms."""
    return ", ".join(source_name(node) for node in terms.special("strata"))


def strata_of(terms: Terms, values: Mapping[str, Value]) -> Factor | None:
    """The combinations of all the strata() terms."""
    factors = [as_factor(values[node.text], node.text) for node in terms.special("strata")]
    return cross(factors, ", ") if factors else None


def offset_of(terms: Terms, values: Mapping[str, Value]) -> Vector | None:
    """The sum of all the offset() terms."""
    offsets = [numeric(values[node.text], node.args[0].bare) for node in terms.special("offset")]
    return np.sum(offsets, axis=0) if offsets else None


@dataclass(frozen=True)
class Variable:
    """How one variable becomes columns: a factor has `levels`, a basis has `width`, a number has neither."""

    node: Node
    levels: tuple[str, ...] | None = None
    reference: str | None = None
    width: int | None = None
    names: tuple[str, ...] | None = None  # of the columns of a basis, if they are not numbered
    stem: str | None = None  # see `Basis`
    lines: Matrix | None = field(default=None, compare=False)
    roughness: Roughness | None = field(default=None, compare=False)

    @classmethod
    def learn(cls, node: Node, value: Value, dialect: Dialect) -> Variable:
        if isinstance(value, Basis):
            return cls(
                node,
                width=value.data.shape[1],
                names=value.names,
                stem=value.stem,
                lines=value.lines,
                roughness=value.roughness,
            )
        if not isinstance(value, Factor | Logical):
            return cls(node)
        factor = as_factor(value, node.bare).used()
        if factor.reference in factor.levels:
            reference = factor.reference
        elif dialect.reference == "first":
            reference = factor.levels[0]
        else:
            reference = factor.levels[-1]
        return cls(node, levels=factor.levels, reference=reference)

    @property
    def is_factor(self) -> bool:
        return self.levels is not None

    @property
    def full_width(self) -> int:
        """The number of columns if no level is left out."""
        return self.count(contrasts=False)

    def count(self, contrasts: bool) -> int:
        """The number of columns. With `contrasts`, a factor leaves out its reference level."""
        if self.levels is None:
            return self.width or 1
        n_coded = len(self.levels) - 1 if contrasts else len(self.levels)
        return max(n_coded, 1)

    @property
    def suffixes(self) -> tuple[str, ...]:
        """What follows the variable's text in the name of each column of numbers."""
        if self.full_width == 1 and self.stem is None:
            return ("",)
        return self.names or tuple(str(j + 1) for j in range(self.full_width))

    def parts(self, contrasts: bool) -> list[Part]:
        """The label of each column."""
        special = self.node.function if self.node.function in ("strata", "tt") else None
        source = source_name(self.node) if self.stem is None else self.stem
        part = partial(Part, self.node.text, source, special=special, named_by_source=self.stem is not None)
        if self.levels is None:
            return [part(suffix=suffix) for suffix in self.suffixes]
        if not contrasts or len(self.levels) == 1:  # a lone level stays as a column, to be reported as constant
            return [part(level=level, levels=self.levels) for level in self.levels]
        from formulaic.transforms.contrasts import TreatmentContrasts

        coded = TreatmentContrasts(base=self.reference).get_coding_column_names(self.levels)
        return [part(level=str(level), levels=self.levels, reference=self.reference) for level in coded]

    def encode(self, value: Value) -> Matrix:
        """Numbers, or for a factor each row's position in `levels`, with NaN where it is missing."""
        if isinstance(value, Basis):
            return value.data
        if self.levels is None:
            return numeric(value, self.node.bare)
        codes = known_codes(as_factor(value, self.node.bare), self.levels, source_name(self.node))
        return np.where(codes < 0, np.nan, codes)
