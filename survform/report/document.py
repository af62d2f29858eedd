"""A summary as data: blocks of finished text, which one renderer per format lays out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

Cells: TypeAlias = Sequence[str]


@dataclass(frozen=True)
class Text:
    """Lines, with their spacing kept. Text("") is an empty line between blocks."""

    text: str = ""


@dataclass(frozen=True)
class Heading:
    """A title, centred within `width` if that is given."""

    text: str
    width: int = 0


@dataclass(frozen=True)
class Rule:
    """A line across a table."""


@dataclass(frozen=True)
class Section:
    """A row that names the rows below it."""

    text: str


Row: TypeAlias = Cells | Rule | Section


@dataclass(frozen=True)
class Table:
    """Rows of cells. Every field after `align` affects plain text alone.

    A column is as wide as its widest cell, or as `widths` says if that is more. Short rows are padded with blanks.
    """

    header: Sequence[Cells]
    rows: Sequence[Row]
    align: str = "l"  # "l" or "r" for each column; columns beyond its end are "r"
    widths: Sequence[int] = ()
    gap: int = 1
    bar: bool = False  # a vertical line after the first column
    rules: str = ""  # any of "t" (top), "h" (under the header) and "b" (bottom)
    box: bool = False  # Stata's list style
    indent: int = 0
    centre: int = 0  # centre the table within this width
    spans: Sequence[tuple[int, int, int, str]] = ()  # (header row, first column, last column, text)

    @property
    def n_columns(self) -> int:
        return max((len(row) for row in (*self.header, *self.rows) if not isinstance(row, Rule | Section)), default=0)

    def alignment(self, column: int) -> str:
        return self.align[column] if column < len(self.align) else "r"

    def padded(self, cells: Cells, n_columns: int) -> list[str]:
        return [*cells, *[""] * (n_columns - len(cells))]

    def abridged(self, most: int) -> Table:
        if len(self.rows) <= most:
            return self
        note = Section(f"... {len(self.rows) - 2 * (most // 3):,} more rows; print() shows all ...")
        return replace(self, rows=[*self.rows[: most // 3], note, *self.rows[-(most // 3) :]])


Block: TypeAlias = Text | Heading | Table
BLANK = Text()
RULE = Rule()


def by_column(*columns: Cells) -> list[Row]:
    """Rows from columns."""
    return [list(row) for row in zip(*columns, strict=True)]
