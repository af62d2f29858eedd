"""The package's errors and warnings, and the phrases their messages share."""

from __future__ import annotations

import difflib
import inspect
import numbers
import os
import reprlib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from survform.guesses.lookup import spelling_among
from survform.guesses.values import VALUES

Choice = TypeVar("Choice", bound=str)


class FormulaError(ValueError):
    """A formula or an expression cannot be read, or names something that does not exist."""


class DataError(ValueError):
    """The data cannot support the analysis that was asked for."""


class DataWarning(UserWarning):
    """The analysis went ahead, but rows or columns were set aside or look suspect."""


class ConvergenceWarning(UserWarning):
    """An estimate is infinite, or the search for it did not finish."""


_PACKAGE = os.path.dirname(__file__) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Issue a warning that points at the caller's own line."""
    collected = _collected.get()
    if collected is not None:
        collected.append(message)
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of issuing them, as a worker must."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def listing(items: Iterable[object], most: int = 6, last: str = "and") -> str:
    """'1, 2 and 3', with text quoted and a long list cut short."""
    values = list(items)
    shown = [_shown(value) for value in values[:most]]
    if len(values) > most:
        shown.append(f"{len(values) - most:,} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}"


def _shown(value: object) -> str:
    if isinstance(value, str):
        return repr(str(value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def counted(count: float, noun: str) -> str:
    """'1 row', '2,000 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the nearest known name, or nothing if none is near."""
    folded = {option.casefold(): option for option in known}
    near = difflib.get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean {folded[near[0]]!r}?" if near else ""


def choose(argument: str, value: object, options: Iterable[Choice]) -> Choice:
    """The option that `value` spells, in any letter case."""
    known = list(options)
    for option in known:
        if isinstance(value, str) and value.lower() == option:
            return option
    meant = spelling_among(str(value), VALUES, known) or str(value)
    raise ValueError(
        f"{argument}={value!r} is not known; choose {listing(known, len(known), 'or')}.{suggestion(meant, known)}"
    )


def probability(argument: str, value: object) -> float:
    """`value`, which must lie strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{argument}={value!r} must lie strictly between 0 and 1; write 95% as 0.95.")
    return float(value)


def flag(argument: str, value: object) -> bool:
    """A yes-or-no argument. Text is refused, because Python counts "False" and "no" as true."""
    if isinstance(value, bool):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None:
        return False
    if isinstance(value, numbers.Real | np.bool_) and value in (0, 1):
        return bool(value)
    quotes = ", without quotes" if isinstance(value, str) else ""
    raise ValueError(f"{argument}={reprlib.repr(value)} must be True or False{quotes}.")
