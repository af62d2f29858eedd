"""Structured names of design columns, which each program's layout spells in its own way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property


@dataclass(frozen=True)
class Part:
    """One variable's share of a column."""

    variable: str  # as R writes it: factor(stage)
    source: str  # without the call that only marks it as a factor: stage
    level: str | None = None  # the factor level that the column indicates
    suffix: str = ""  # which column of a basis
    levels: tuple[str, ...] = ()  # all levels of the factor, in order
    reference: str | None = None  # the level left out, if the term uses contrasts
    special: str | None = None  # "strata" or "tt"
    named_by_source: bool = False  # as the columns of rcs(age) are, which are age and age'
    transition: str = ""  # such as _1:2, which then ends both `variable` and `source`

    def of_transition(self, name: str) -> Part:
        ending = f"_{name}"
        return replace(self, variable=self.variable + ending, source=self.source + ending, transition=ending)

    def without_transition(self) -> Part:
        variable = self.variable.removesuffix(self.transition)
        return replace(self, variable=variable, source=self.source.removesuffix(self.transition), transition="")


@dataclass(frozen=True)
class Label:
    """A column of the design matrix: a product of parts, or the intercept if there are none."""

    parts: tuple[Part, ...] = ()
    bracketed: bool = False  # whether R's name is another column's too, so that this one is dose[2] and not dose2

    @cached_property
    def name(self) -> str:
        """R's name for the column, unless it is `bracketed`."""
        return ":".join(map(self._spelled, self._plain_parts)) + self._transition or "(Intercept)"

    @property
    def _transition(self) -> str:
        """R writes it once, at the very end."""
        return self.parts[0].transition if self.parts else ""

    @property
    def _plain_parts(self) -> tuple[Part, ...]:
        return tuple(part.without_transition() for part in self.parts) if self._transition else self.parts

    def _spelled(self, part: Part) -> str:
        ending = f"{part.level or ''}{part.suffix}"
        if part.named_by_source:
            return f"{part.variable}[{part.source}{ending}]" if self.bracketed else part.source + ending
        return f"{part.variable}[{ending}]" if self.bracketed and ending else part.variable + ending

    @cached_property
    def term(self) -> str:
        """R's name for the term that the column belongs to."""
        return ":".join(part.variable for part in self._plain_parts) + self._transition or "(Intercept)"

    def of_transition(self, name: str) -> Label:
        """The column in one transition among several states, whose variables count as others than the rest's."""
        return replace(self, parts=tuple(part.of_transition(name) for part in self.parts))

    @classmethod
    def plain(cls, name: str) -> Label:
        """A label that every program spells as given."""
        return cls((Part(name, name),))
