"""The built-in functions on numbers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from survform.core.arrays import Vector
from survform.errors import counted, warn
from survform.formula.calls import Call, same_length
from survform.formula.operators import MAX_SEQUENCE
from survform.formula.sample import Sample
from survform.formula.values import (
    Dates,
    Factor,
    Logical,
    Value,
    as_factor,
    known_codes,
    missing,
    numeric,
    payload,
    text_factor,
)


def _elementwise(function: Callable[[Vector], Vector], call: Call) -> Vector:
    x = call.takes("x").numbers("x")
    return _noting_undefined(call, x, function(x))


def _noting_undefined(call: Call, x: Vector, result: Vector) -> Vector:
    if lost := int(np.count_nonzero(np.isnan(result) & ~np.isnan(x))):
        warn(f"{call.node.text} is undefined for {counted(lost, 'value')}, which become missing.")
    return result


def _log(call: Call) -> Vector:
    x = call.takes("x", "base").numbers("x")
    base = call.number("base", np.e)
    exact = {np.e: np.log, 2: np.log2, 10: np.log10}.get(base)
    return _noting_undefined(call, x, exact(x) if exact else np.log(x) / np.log(base))


def _round(call: Call) -> Vector:
    x, digits = call.takes("x", "digits").numbers("x"), int(np.clip(call.number("digits", 0), -300, 300))
    if digits <= 0:
        return np.round(x, digits)
    # R picks the nearer of the two candidates as they are stored, so 0.15 goes to 0.1; the even one breaks a tie.
    scaled = np.floor(x * 10.0**digits)
    down, up = scaled / 10.0**digits, np.ceil(x * 10.0**digits) / 10.0**digits
    rounded = np.where((x - down < up - x) | ((x - down == up - x) & (scaled % 2 == 0)), down, up)
    return np.where(np.abs(scaled) < 1e15, rounded, x)


def _same_type(values: list[Value], result: Vector) -> Value:
    """Dates among NAs stay dates, and logicals stay logical."""
    if all(isinstance(value, Logical) for value in values):
        return Logical(result)
    return Dates(result) if any(isinstance(value, Dates) for value in values) else result


def _parallel(strict: Any, lenient: Any, call: Call) -> Value:
    values = [call.scope.evaluate(arg) for arg in call.takes("...", "na.rm").rest]
    arrays = same_length(call.node, *(numeric(value, arg.bare) for value, arg in zip(values, call.rest)))
    result = reduce(lenient if call.flag("na.rm", False) else strict, arrays)
    return Dates(result) if any(isinstance(value, Dates) for value in values) else result


def _common(call: Call, values: list[Value], join: Callable[[list[Vector]], Vector]) -> Value:
    """Join values of mixed types in the widest of them: text, numbers or logicals."""
    if not any(isinstance(value, Factor) for value in values):
        return _same_type(values, join([numeric(value, call.node.text) for value in values]))
    factors = [as_factor(value, call.node.text).used() for value in values]
    levels = list(dict.fromkeys(level for factor in factors for level in factor.levels))
    codes = join([np.where(missing(factor), np.nan, factor.codes_in(levels)) for factor in factors])
    return text_factor(np.nan_to_num(codes, nan=-1).astype(np.intp), levels, call.scope.case_blind)


def _ifelse(call: Call) -> Value:
    test = call.takes("test", "yes", "no", required=3).numbers("test")

    def pick(options: list[Vector]) -> Vector:
        condition, yes, no = same_length(call.node, test, *options)
        return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))

    return _common(call, [call.value("yes"), call.value("no")], pick)


def _concatenate(call: Call) -> Value:
    values = [call.scope.evaluate(arg) for arg in call.node.args]
    return _common(call, values, np.concatenate) if values else np.zeros(0)


def _as_numeric(call: Call) -> Vector:
    value = call.takes("x").value("x")
    if call.node.text in call.scope.memory:  # it was a factor in the fit
        value = as_factor(value, call.args["x"].bare)
    if not isinstance(value, Factor) or (value.text and value.numbers is not None):
        return numeric(value, call.args["x"].bare)
    if value.text:
        return _noting_undefined(call, value.spread(np.zeros(len(value.levels))), value.spread(value.parsed))
    levels = call.scope.remember(call.node.text, lambda: call.scope.all_levels(call.args["x"]))
    position = known_codes(value, levels, call.args["x"].bare)  # as in R, a factor gives the positions of its levels
    return np.where(position < 0, np.nan, position + 1)


def _as_character(call: Call) -> Factor:
    factor = call.takes("x").factor("x")
    return text_factor(factor.data, factor.levels, call.scope.case_blind)


def _summary(statistic: Callable[[Sample], float], call: Call) -> Vector:
    skip = call.takes("x", "na.rm").flag("na.rm", False)

    def learn(sample: Sample) -> float:
        if not skip and sample.has_missing():
            raise call.node.error(
                f"{call.args['x'].bare!r} has missing values, so {call.node.text} is missing. Add na.rm = TRUE."
            )
        return statistic(sample)

    return np.array([call.learn(learn)])


def _quantile(call: Call) -> Vector:
    call.takes("x", "probs", "na.rm")
    probs = call.numbers("probs") if "probs" in call else np.linspace(0, 1, 5)
    if not ((probs >= 0) & (probs <= 1)).all():
        raise call.args["probs"].error("probs must lie between 0 and 1.")
    return call.learn(lambda sample: sample.quantiles(probs))


def _seq(call: Call) -> Vector:
    call.takes("from", "to", "by", "length.out", required=2)
    first, last = call.number("from", 0), call.number("to", 0)
    if "length.out" in call:
        return np.linspace(first, last, call.count("length.out", 1, MAX_SEQUENCE))
    step = call.number("by", 1 if last >= first else -1)
    if step == 0 or not 0 <= (last - first) / step < MAX_SEQUENCE:
        raise call.node.error(f"seq() must reach its end in at most {MAX_SEQUENCE:,} steps; check the sign of by.")
    return first + step * np.arange(int((last - first) / step + 1e-10) + 1)


def _power(call: Call) -> Vector:
    return np.power(*same_length(call.node, call.takes("x", "y", required=2).numbers("x"), call.numbers("y")))


_ELEMENTWISE: dict[str, Any] = {
    name: getattr(np, name)
    for name in ("log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "floor", "ceil", "trunc", "sign", "square")
} | {"ceiling": np.ceil, "absolute": np.abs, "sin": np.sin, "cos": np.cos, "tanh": np.tanh}
_SUMMARIES: dict[str, Callable[[Sample], float]] = {
    "mean": Sample.mean,
    "median": lambda sample: float(sample.quantiles(np.array([0.5]))[0]),
    "sd": lambda sample: sample.deviation(sample.mean()),
    "min": lambda sample: sample.range()[0],
    "max": lambda sample: sample.range()[1],
}
FUNCTIONS: dict[str, Callable[[Call], Value]] = {
    **{name: partial(_elementwise, function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_summary, statistic) for name, statistic in _SUMMARIES.items()},
    **dict.fromkeys(("pmin", "minimum"), partial(_parallel, np.minimum, np.fmin)),
    **dict.fromkeys(("pmax", "maximum"), partial(_parallel, np.maximum, np.fmax)),
    **dict.fromkeys(("ifelse", "where"), _ifelse),
    **dict.fromkeys(("is.na", "isnan"), lambda call: Logical(missing(call.takes("x").value("x")).astype(float))),
    "I": lambda call: call.takes("x").value("x"),
    "c": _concatenate,
    "log": _log,
    "round": _round,
    "power": _power,
    "seq": _seq,
    "quantile": _quantile,
    "as.numeric": _as_numeric,
    "as.integer": lambda call: np.trunc(_as_numeric(call)),
    "as.character": _as_character,
    "as.logical": lambda call: Logical(np.abs(np.sign(payload(call.takes("x").numbers("x"))))),
}
