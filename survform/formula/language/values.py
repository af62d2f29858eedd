"""What an expression can be: numbers (a float array, NaN for NA), or one of the classes here."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from survform.core.arrays import Array, Index, Mask, Matrix, Vector, all_finite, any_in_row, own_copy, renumber
from survform.core.risk.times import distinct
from survform.errors import DataError, listing
from survform.formula.smoothing import Roughness

FIRST_ROWS = 2000  # if every level occurs in these, the other rows need no look
LARGEST_EXACT = 2**53  # beyond this, floats skip whole numbers
_PUNCTUATION = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"  # in the order in which R sorts it
_DATE_LIKE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}\b|\d{4}[-/]\d\d?[-/]\d\b")


@dataclass(frozen=True)
class Logical:
    """1, 0 or NaN."""

    data: Vector


@dataclass(frozen=True)
class Dates:
    """Days since 1970."""

    data: Vector


@dataclass(frozen=True)
class Basis:
    """The (n, k) columns of a polynomial, a spline or cbind()."""

    data: Matrix
    names: tuple[str, ...] | None = None
    stem: str | None = None  # what stands before each name, if not the whole call
    lines: Matrix | None = None  # of a spline: (k, 1 or 2), a basis of the coefficients that make it straight
    roughness: Roughness | None = None  # of a penalized term

    @property
    def column_names(self) -> tuple[str, ...]:
        """Columns that have no names are numbered from 1."""
        return self.names or tuple(str(j + 1) for j in range(self.data.shape[1]))


@dataclass(frozen=True)
class Clock:
    """A time scale that advances with follow-up, from `data` at time 0, cut into bands."""

    data: Vector
    breaks: Vector
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Factor:
    """Positions in `levels`, or -1 for NA. Text is a factor that the user has not declared as one."""

    data: Index
    levels: tuple[str, ...]
    text: bool = False
    ordered: bool = False
    reference: str | None = None  # if the user chose it
    numbers: Vector | None = None  # the number behind each level, where there is one

    def used(self) -> Factor:
        """Without the levels that no row has."""
        n_levels = len(self.levels)
        if _has_every_level(self.data[:FIRST_ROWS], n_levels) or _has_every_level(self.data, n_levels):
            return self
        # Codes are shifted by 1, so that NA counts as level 0.
        present, codes = renumber(self.data + 1, n_levels + 1)
        kept = present[present > 0] - 1
        has_missing = len(kept) < len(present)
        return replace(
            self,
            data=codes - 1 if has_missing else codes,
            levels=tuple(self.levels[i] for i in kept.tolist()),
            numbers=None if self.numbers is None else self.numbers[kept],
        )

    # Each table that is indexed by `data` ends with the entry for NA, which is where -1 points.

    def codes_in(self, levels: Sequence[str]) -> Index:
        """Each row's position in other levels, or -1."""
        position = {level: i for i, level in enumerate(levels)}
        new_codes = [position.get(level, -1) for level in self.levels]
        return np.array([*new_codes, -1])[self.data]

    def positions_in(self, levels: Sequence[str]) -> Vector:
        """`codes_in` as floats, with NaN where the row is missing."""
        return np.where(self.data < 0, np.nan, self.codes_in(levels))

    def strings(self) -> NDArray[np.object_]:
        """Each row's level, or None."""
        return np.array([*self.levels, None], dtype=object)[self.data]

    def spread(self, per_level: ArrayLike) -> Vector:
        """Each row's element of `per_level`, or NaN."""
        return np.append(np.asarray(per_level, dtype=float), np.nan)[self.data]

    @property
    def holds_numbers(self) -> bool:
        """Whether every level stands for a number, or spells one."""
        return self.numbers is not None or not np.isnan(self.parsed).any()

    @property
    def is_identifier(self) -> bool:
        """Whether it is integers too long for a float, which are held as text but count as numbers."""
        return self.text and self.numbers is not None

    @cached_property
    def parsed(self) -> Vector:
        """The number that each level spells, or NaN."""
        stripped = np.array([level.strip() for level in self.levels], dtype=object)
        return np.asarray(pd.to_numeric(stripped, errors="coerce"), dtype=float)


Value: TypeAlias = Vector | Logical | Dates | Basis | Clock | Factor
SameKind = TypeVar("SameKind", bound=Array | Logical | Dates | Basis | Clock | Factor)


def _has_every_level(codes: Index, n_levels: int) -> bool:
    is_present = np.zeros(n_levels + 1, dtype=bool)
    is_present[codes] = True
    return bool(is_present[:n_levels].all())


def payload(value: Value) -> Array:
    """The array with one element, or one row, for each row of the data."""
    return value if isinstance(value, np.ndarray) else value.data


def take(value: SameKind, rows: Index | Mask | slice) -> SameKind:
    """The value on some of its rows."""
    return cast(SameKind, _with_payload(value, payload(value)[rows]))


def owned(value: Value) -> Value:
    """A value that later edits of the user's table cannot reach. A factor's codes are never the user's."""
    return value if isinstance(value, Factor) else _with_payload(value, own_copy(payload(value)))


def _with_payload(value: Value, data: Array) -> Value:
    return data if isinstance(value, np.ndarray) else replace(value, data=data)  # type: ignore[arg-type]


def missing(value: Value) -> Mask:
    if isinstance(value, Factor):
        return value.data < 0
    return any_in_row(np.isnan(payload(value)))


def numeric(value: Value, name: str) -> Vector:
    """The value as numbers; `name` is how the user wrote it."""
    if isinstance(value, Basis | Clock):
        raise DataError(f"{name} must stand as a term of its own; it cannot be used as a number.")
    if not isinstance(value, Factor):
        return payload(value)
    if value.numbers is not None:
        return value.spread(value.numbers)
    stray = [level for level, number in zip(value.levels, value.parsed) if np.isnan(number)]
    if any(_DATE_LIKE.match(level.strip()) for level in stray):
        raise DataError(
            f"{name!r} holds dates as text, such as {listing(stray, 2)}.\n"
            f"Write as.Date({name}), with format = '%d/%m/%Y' or the like if the year does not come first, "
            "or convert the column with pandas.to_datetime."
        )
    if stray:
        raise DataError(
            f"{name!r} must hold numbers, but holds the text {listing(stray)}.\n"
            f"Correct those cells, or write as.numeric({name}) to treat them as missing."
        )
    return value.spread(value.parsed)


def level_names(numbers: Vector) -> tuple[str, ...]:
    """Numbers as the names of levels: 1, not 1.0."""
    if _are_whole(numbers):
        return tuple(map(repr, numbers.astype(np.int64).tolist()))
    return tuple(map(_number_name, numbers.tolist()))


def _are_whole(numbers: Vector) -> bool:
    """Whether all are whole numbers that keep every digit, so that no two have the same name."""
    is_whole = (numbers == np.floor(numbers)) & (np.abs(numbers) <= LARGEST_EXACT)
    return bool(np.count_nonzero(is_whole) == len(numbers))


def _number_name(number: float) -> str:
    """It depends on this number alone, so that all partitions and new data agree on it."""
    if float(number).is_integer() and abs(number) <= LARGEST_EXACT:
        return str(int(number))
    return f"{number:.15g}".replace("inf", "Inf")


def _date_names(days: Vector) -> tuple[str, ...]:
    moments = pd.to_datetime(days, unit="D").round("s").astype(str)
    return tuple(moment.removesuffix(" 00:00:00") for moment in moments)


def group_codes(value: Value) -> tuple[Vector, Index]:
    """The distinct numbers (or level positions) in a value, and each row's position among them, -1 for NA."""
    if isinstance(value, np.ndarray) and all_finite(value):
        return distinct(value.astype(float, copy=False))
    absent = missing(value)
    if not absent.any():
        return distinct(payload(value).astype(float, copy=False))
    numbers, present_codes = distinct(payload(value)[~absent].astype(float, copy=False))
    codes = np.full(len(absent), -1)
    codes[~absent] = present_codes
    return numbers, codes


def as_codes(positions: Vector) -> Index:
    """Positions held as floats, NaN for NA, as the codes of a factor."""
    return np.nan_to_num(positions, nan=-1).astype(np.intp)


def as_factor(value: Value, name: str) -> Factor:
    if isinstance(value, Factor):
        return replace(value, text=False) if value.text else value
    if isinstance(value, Logical):
        return Factor(as_codes(value.data), ("FALSE", "TRUE"), numbers=np.array([0.0, 1.0]))
    numbers, codes = group_codes(numeric(value, name))
    if isinstance(value, Dates):
        return Factor(codes, _date_names(numbers), numbers=numbers)
    factor = Factor(codes, level_names(numbers), numbers=numbers)
    return factor if _are_whole(numbers) else merge_levels(factor)


def known_codes(factor: Factor, levels: tuple[str, ...], name: str) -> Index:
    """Positions in the levels of the fit, -1 where missing."""
    codes = factor.codes_in(levels)
    unseen = (codes < 0) & ~missing(factor)
    if unseen.any():
        raise DataError(
            f"{name!r} has the level {listing(take(factor, unseen).used().levels)}, which the fit never saw.\n"
            f"Its levels are {listing(levels, 12)}."
        )
    return codes


def merge_levels(factor: Factor) -> Factor:
    """Join levels of the same name, such as those of 0.3 and 0.1 + 0.2."""
    if len(set(factor.levels)) == len(factor.levels):
        return factor
    levels = tuple(dict.fromkeys(factor.levels))
    first_position: dict[str, int] = {}
    for i, level in enumerate(factor.levels):
        first_position.setdefault(level, i)
    numbers = None if factor.numbers is None else factor.numbers[list(first_position.values())]
    return replace(factor, data=factor.codes_in(levels), levels=levels, numbers=numbers)


def text_factor(codes: Index, levels: Sequence[str], case_blind: bool) -> Factor:
    """Text, with its levels in the dialect's order."""
    in_order = sorted_levels(levels, case_blind)
    as_given = Factor(codes, tuple(levels))
    return Factor(as_given.codes_in(in_order), in_order, text=True)


def sorted_levels(levels: Sequence[str], case_blind: bool) -> tuple[str, ...]:
    """The distinct levels as R sorts them if `case_blind`, and otherwise by their characters' codes."""
    return tuple(sorted(set(levels), key=_collation if case_blind else None))


@lru_cache(maxsize=256)
def _collation(text: str) -> tuple[tuple[tuple[bool, int, str], ...], str, str]:
    """As R sorts in English: punctuation, digits, letters; accents and then case (lower first) only break ties."""
    with_accents = unicodedata.normalize("NFD", text.casefold())
    characters = (character for character in with_accents if not unicodedata.combining(character))
    ranks = tuple((character.isalnum(), _PUNCTUATION.find(character), character) for character in characters)
    return ranks, with_accents, text.swapcase()


def cross(factors: Sequence[Factor], separator: str, *, first_fastest: bool = False) -> Factor:
    """The combinations of levels that occur, the first factor varying slowest unless told otherwise."""
    if len(factors) == 1:
        return factors[0].used()
    present = ~np.logical_or.reduce([missing(factor) for factor in factors])
    rows = slice(None) if present.all() else present

    # Renumbering after each factor keeps the codes below the number of rows, however many combinations there could be.
    slowest_first = factors[::-1] if first_fastest else factors
    combination = np.zeros(int(present.sum()), dtype=np.intp)
    n_combinations = 1
    for factor in slowest_first:
        n_levels = len(factor.levels)
        occurring, combination = renumber(combination * n_levels + factor.data[rows], n_combinations * n_levels)
        n_combinations = len(occurring)

    example_row = np.zeros(n_combinations, dtype=np.intp)
    example_row[combination] = np.flatnonzero(present)
    names_by_factor = [take(factor, example_row).strings() for factor in factors]
    levels = tuple(separator.join(names) for names in zip(*names_by_factor))
    codes = np.full(len(present), -1)
    codes[rows] = combination
    return Factor(codes, levels)


def with_missing_level(factor: Factor) -> Factor:
    """Missing values as a last level, NA. It is <NA> if the text NA is a level already."""
    name = "<NA>" if "NA" in factor.levels else "NA"
    codes = np.where(missing(factor), len(factor.levels), factor.data)
    return merge_levels(Factor(codes, (*factor.levels, name), ordered=factor.ordered, reference=factor.reference))


def named_levels(factor: Factor, name: str) -> Factor:
    """Levels such as sex=1."""
    prefix = f"{name}="
    return replace(factor, levels=tuple([prefix + level for level in factor.levels]), reference=None)
