"""Checks on the rows in use. Each names the column, the rows and the way out."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from survform.core.arrays import Mask, Matrix, Rows, all_finite, any_in_row
from survform.errors import DataError, listing, warn
from survform.formula.data.columns import beyond_floats
from survform.formula.data.source import Source
from survform.formula.language.syntax import Node
from survform.formula.language.values import Factor, Value, numeric

_FEW_BANDS = 12
_GROUPS_NAMED = 5
_BAND = re.compile(r"(?!\d+[.,][\d.,]*$)[<>=≤≥ ]*-?\d.*")  # 1-2, 3+, >=4 or 3b, but not the mistyped number 1,5
_IDLE_MARK = re.compile(
    r"""(?<!\d)[^\w+\-<>=≤≥%]  # a space or a mark other than a sign, unless it has a digit before it
    |[^\w+\-<>=≤≥%](?!\d)      # and another after it
    |_
    |(?<=[^\W\d])-(?=\w)       # a hyphen within a word
    """,
    re.VERBOSE,
)


class RowChecks:
    """Checks on arrays that hold the `rows` of `source`."""

    def __init__(self, source: Source, rows: Rows) -> None:
        self.source = source
        self.rows = rows

    def place(self, bad: Mask) -> str:
        positions = np.arange(len(self.source))[self.rows]
        return self.source.rows_phrase(positions[bad])

    def refuse(self, bad: Mask, fact: str, advice: str) -> None:
        if np.count_nonzero(bad):
            raise DataError(f"{fact} in {self.place(bad)}.\n{advice}")

    def finite(self, values: Matrix, name: str) -> None:
        if all_finite(values):
            return
        advice = "Correct the values, or leave the rows out with subset=."
        self.refuse(any_in_row(np.isinf(values)), f"{name!r} is infinite", advice)


def number_surplus(value: Value) -> int:
    """How many more cells of a text column spell a number than do not."""
    if not isinstance(value, Factor) or not value.text:
        return 0
    counts = np.bincount(value.data + 1, minlength=len(value.levels) + 1)[1:]
    spells_number = np.isfinite(value.parsed)
    return int(counts[spells_number].sum() - counts[~spells_number].sum())


def screen_text(node: Node, value: Value, surplus: float | None = None) -> Value:
    """Text that is all numbers becomes numbers; text that is mostly numbers is refused, unless it is a few bands.

    If `value` only holds an example of each level, `surplus` is the `number_surplus` of the whole column.
    """
    if not isinstance(value, Factor) or not value.text:
        return value
    if value.numbers is not None:
        return numeric(value, node.bare)
    if node.kind != "name":
        return value
    if surplus is None:
        surplus = number_surplus(value)
    if surplus <= 0:
        return value

    way_out = f"as.numeric({node.text}) for numbers, or factor({node.text}) for categories"
    used = value.used()
    stray = [level for level, number in zip(used.levels, used.parsed) if not np.isfinite(number)]
    if not stray:
        warn(f"column {node.bare!r} holds numbers as text, and is used as numbers. Write {way_out}.")
        return value.spread(value.parsed)
    if len(used.levels) <= _FEW_BANDS and all(_BAND.fullmatch(level.strip()) for level in stray):
        return value
    raise DataError(
        f"column {node.bare!r} is mostly numbers, but also holds {listing(stray)}.\n"
        f"Correct those cells, or write {way_out}. as.numeric() treats such cells as missing."
    )


def warn_rounded_identifiers(name: str, value: Value) -> None:
    """Long identifiers that reach us as floats, as pandas makes of integers with a gap, have lost their last digits."""
    if isinstance(value, np.ndarray) and beyond_floats(value[np.isfinite(value)]):
        warn(
            f"{name!r} holds floating-point numbers of 16 digits or more, so different identifiers may have become "
            "one. Read the column as text, or with dtype='Int64'."
        )


def warn_alike_levels(name: str, factor: Factor) -> None:
    """Levels such as 'Male' and 'male '. Signs and marks between digits still count: ER+ and ER-, 1.5 and 15."""
    if factor.numbers is not None:
        return
    alike = defaultdict(list)
    for level in factor.levels:
        essence = _IDLE_MARK.sub("", level.strip().casefold())
        alike[essence].append(level)
    groups = [levels for essence, levels in alike.items() if essence and len(levels) > 1]
    if groups:
        named = "; ".join(listing(levels) for levels in groups[:_GROUPS_NAMED])
        warn(
            f"{name!r} has levels that differ only in case, spaces or punctuation: "
            f"{named}. They are kept apart; recode them if they are one."
        )
