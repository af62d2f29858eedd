"""The built-in functions that work on numbers row by row."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from survform.core.arrays import Vector
from survform.errors import counted, warn
from survform.formula.functions.calls import Call, Function, same_length
from survform.formula.functions.dates import beside_dates
from survform.formula.language.values import Dates, Logical, Value, missing, numeric

_MOST_DIGITS = 300  # 10 to this power is still a float
_ALL_DIGITS = 1e15  # a number this large has no reliable digits after its point


def noting_undefined(call: Call, x: Vector, result: Vector) -> Vector:
    """`result`, with a warning if it is NaN where its input `x` is not."""
    n_lost = int(np.count_nonzero(np.isnan(result) & ~np.isnan(x)))
    if n_lost:
        warn(f"{call.node.text} is undefined for {counted(n_lost, 'value')}, which become missing.")
    return result


def _elementwise(function: Callable[[Vector], Vector], call: Call) -> Vector:
    x = call.takes("x").numbers("x")
    return noting_undefined(call, x, function(x))


def _from_scipy(name: str, call: Call) -> Vector:
    from scipy import special

    return _elementwise(getattr(special, name), call)


def _log(call: Call) -> Vector:
    x = call.takes("x", "base").numbers("x")
    base = call.number("base", math.e)
    if base in _EXACT_LOGS:
        return noting_undefined(call, x, _EXACT_LOGS[base](x))
    return noting_undefined(call, x, np.log(x) / np.log(base))


def _power(call: Call) -> Vector:
    x, y = _two_operands(call)
    return np.power(x, y)


def _two_operands(call: Call) -> list[Vector]:
    call.takes("x", "y", required=2)
    return same_length(call.node, call.numbers("x"), call.numbers("y"))


# Rounding


def _keeping_dates(call: Call, rounded: Vector) -> Value:
    """A rounded date is a date."""
    return Dates(rounded) if isinstance(call.value("x"), Dates) else rounded


def _to_whole(function: Callable[[Vector], Vector], call: Call) -> Value:
    return _keeping_dates(call, _elementwise(function, call))


def _round(call: Call) -> Value:
    x = call.takes("x", "digits").numbers("x")
    digits = int(np.clip(call.number("digits", 0), -_MOST_DIGITS, _MOST_DIGITS))
    rounded = _round_decimals(x, digits) if digits > 0 else np.round(x, digits)
    return _keeping_dates(call, rounded)


def _round_decimals(x: Vector, digits: int) -> Vector:
    """R picks the nearer of the two candidates as they are stored, so 0.15 goes to 0.1; the even one breaks a tie."""
    scale = 10.0**digits
    units_below = np.floor(x * scale)
    down = units_below / scale
    up = np.ceil(x * scale) / scale
    nearer_down = x - down < up - x
    tied = x - down == up - x
    rounded = np.where(nearer_down | (tied & (units_below % 2 == 0)), down, up)
    return np.where(np.abs(units_below) < _ALL_DIGITS, rounded, x)


# Comparisons


def _parallel_extreme(keeping_na: np.ufunc, skipping_na: np.ufunc, call: Call) -> Value:
    """pmin() and pmax()."""
    call.takes("...", "na.rm")
    names = [arg.bare for arg in call.rest]
    values = beside_dates(call.rest_values(), names)
    arrays = same_length(call.node, *(numeric(value, name) for value, name in zip(values, names)))
    extreme = skipping_na if call.flag("na.rm", default=False) else keeping_na
    result = reduce(extreme, arrays)
    return Dates(result) if any(isinstance(value, Dates) for value in values) else result


def _find_interval(call: Call) -> Vector:
    x = call.takes("x", "vec", "left.open", required=2).numbers("x")
    ends = call.numbers("vec")
    if np.isnan(ends).any() or (np.diff(ends) < 0).any():
        raise call.args["vec"].error("the ends of the intervals must be in increasing order, with none missing.")
    left_open = call.flag("left.open", default=False)
    position = np.searchsorted(ends, x, side="left" if left_open else "right")
    return np.where(np.isnan(x), np.nan, position)


def _xor(call: Call) -> Logical:
    x, y = _two_operands(call)
    return Logical(np.where(np.isnan(x) | np.isnan(y), np.nan, np.logical_xor(x, y)))


def _is_na(call: Call) -> Logical:
    value = call.takes("x").value("x")
    return Logical(missing(value).astype(float))


def _is_finite(call: Call) -> Logical:
    x = call.takes("x").numbers("x")
    return Logical(np.isfinite(x).astype(float))


_EXACT_LOGS: dict[float, np.ufunc] = {math.e: np.log, 2: np.log2, 10: np.log10}
_ELEMENTWISE: dict[str, np.ufunc] = {
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "expm1": np.expm1,
    "sqrt": np.sqrt,
    "square": np.square,
    "abs": np.abs,
    "absolute": np.abs,
    "sign": np.sign,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "asinh": np.arcsinh,
}
_TO_WHOLE: dict[str, np.ufunc] = {"floor": np.floor, "ceiling": np.ceil, "ceil": np.ceil, "trunc": np.trunc}
_NAMES_IN_SCIPY = {"qlogis": "logit", "plogis": "expit", "qnorm": "ndtri", "pnorm": "ndtr"}

# NumPy's names serve as well as R's.
FUNCTIONS: dict[str, Function] = {
    **{name: partial(_elementwise, function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_to_whole, function) for name, function in _TO_WHOLE.items()},
    **{name: partial(_from_scipy, in_scipy) for name, in_scipy in _NAMES_IN_SCIPY.items()},
    **dict.fromkeys(("pmin", "minimum"), partial(_parallel_extreme, np.minimum, np.fmin)),
    **dict.fromkeys(("pmax", "maximum"), partial(_parallel_extreme, np.maximum, np.fmax)),
    **dict.fromkeys(("is.na", "isnan"), _is_na),
    "is.finite": _is_finite,
    "log": _log,
    "round": _round,
    "power": _power,
    "xor": _xor,
    "findInterval": _find_interval,
}
