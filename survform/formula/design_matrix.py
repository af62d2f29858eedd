"""The numbers of the design matrix: each column is a product of covariates and indicators of levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from survform.core.arrays import Array, Matrix
from survform.core.blocks import block_rows, map_blocks
from survform.formula.coding import advice_to_narrow, widest_of
from survform.formula.language.values import Value
from survform.formula.variables import Variable
from survform.labels import Label, Part
from survform.memory import ALWAYS_ALLOWED, require_memory

_BYTES_PER_NUMBER = 8


class Ingredient(NamedTuple):
    """One variable's share of a column."""

    variable: str
    level: int | None = None  # of a factor: the position of the level that it indicates
    column: int | None = None  # of a basis


Recipe: TypeAlias = list[Ingredient]  # what is multiplied to make one column; the intercept's is empty


def recipes_of(variables: Mapping[str, Variable], labels: Sequence[Label]) -> list[Recipe]:
    positions = {}
    for text, variable in variables.items():
        names = variable.suffixes if variable.levels is None else variable.levels
        positions[text] = {name: i for i, name in enumerate(names)}

    def ingredient(part: Part) -> Ingredient:
        if part.level is not None:
            return Ingredient(part.variable, level=positions[part.variable][part.level])
        if variables[part.variable].width:
            return Ingredient(part.variable, column=positions[part.variable][part.suffix])
        return Ingredient(part.variable)

    return [[ingredient(part) for part in label.parts] for label in labels]


def design_matrix(
    variables: Mapping[str, Variable], recipes: list[Recipe], values: Mapping[str, Value], n: int
) -> Matrix:
    """The (n, p) matrix, in which a missing value is NaN in each column that is made from it."""
    width = len(recipes)
    if not variables and not width:  # as for curves, whose variables only form groups
        return np.empty((n, 0))
    _require_room(variables, n, width)
    encoded = {text: variable.encode(values[text]) for text, variable in variables.items()}
    gappy = [text for text, variable in variables.items() if variable.is_factor and np.isnan(encoded[text]).any()]
    made_from = {text: [any(part.variable == text for part in recipe) for recipe in recipes] for text in gappy}
    x = np.empty((n, width))

    def fill(rows: slice) -> None:
        # A block is made transposed, so that each column is written to contiguous memory.
        block = np.empty((width, rows.stop - rows.start))
        for j, recipe in enumerate(recipes):
            block[j] = _product(recipe, encoded, rows)
        for text, columns in made_from.items():
            block[np.ix_(np.array(columns, dtype=bool), np.isnan(encoded[text][rows]))] = np.nan
        x[rows] = block.T

    with np.errstate(invalid="ignore", over="ignore"):
        map_blocks(fill, n, block_rows(width))
    return x


def _product(recipe: Recipe, encoded: Mapping[str, Matrix], rows: slice) -> Array | float:
    if not recipe:
        return 1.0
    product = _values_of(recipe[0], encoded, rows)
    for ingredient in recipe[1:]:
        product = product * _values_of(ingredient, encoded, rows)
    return product


def _values_of(ingredient: Ingredient, encoded: Mapping[str, Matrix], rows: slice) -> Array:
    values = encoded[ingredient.variable]
    if ingredient.level is not None:
        return values[rows] == ingredient.level
    if ingredient.column is not None:
        return values[rows, ingredient.column]
    return values[rows]


def _require_room(variables: Mapping[str, Variable], n: int, width: int) -> None:
    if not variables or 2 * n * width <= ALWAYS_ALLOWED:
        return
    gigabytes = _BYTES_PER_NUMBER * n * width / 1e9
    what = f"a design matrix of {n:,} rows and {width:,} columns ({gigabytes:,.1f} GB) and a working copy"
    widest = widest_of(variables.values())
    advice = advice_to_narrow(widest, otherwise="Use fewer terms or rows, or pass a Dask data frame.")
    require_memory(2 * n * width, what, advice)
