"""The event column of Surv(), coded 0/1, 1/2 or True/False. `parts` are the expressions of a `SurvCall`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from survform.core.arrays import Mask, Rows
from survform.core.blocks import map_vectors
from survform.errors import DataError, listing
from survform.formula.language.scope import Memory, Scope
from survform.formula.language.syntax import Node
from survform.formula.language.values import Factor, Logical, Value, numeric

_TRUTH = {"true": 1.0, "false": 0.0}
_MOST_CODES = 20  # a column with more distinct numbers is unlikely to hold causes


def read_events(scope: Scope, parts: Mapping[str, Node], value: Value, rows: Rows) -> Mask:
    """Which of the rows end in an event."""
    if isinstance(value, Logical):
        return value.data[rows] == 1
    if isinstance(value, Factor) and not value.holds_numbers:
        return _from_words(parts, value, rows)
    return _from_codes(scope, parts, value, rows)


def censoring_code(memory: Memory, parts: Mapping[str, Node]) -> int:
    """The value that stood for censoring in the data of the fit."""
    if "event" not in parts:
        return 0
    return memory.get(_memory_key(parts["event"]), 0)


def _memory_key(event: Node) -> str:
    return f"coding of {event.text}"


def _from_words(parts: Mapping[str, Node], words: Factor, rows: Rows) -> Mask:
    truth = [_TRUTH.get(level.strip().lower(), np.nan) for level in words.levels]
    if np.isnan(truth).any():
        raise _coding_error(parts, list(words.used().levels))
    return words.spread(truth)[rows] == 1


def _from_codes(scope: Scope, parts: Mapping[str, Node], value: Value, rows: Rows) -> Mask:
    """As in R, the coding is read from all rows, so a subset of 1s among 1/2 is censored."""
    node = parts["event"]

    def learn_censoring_code() -> int:
        low, high = scope.sample(node).range()
        return 1 if low in (1, 2) and high == 2 else 0

    censored = scope.remember(_memory_key(node), learn_censoring_code)
    codes = numeric(value, node.bare)
    used = codes[rows]
    event = np.empty(len(used), dtype=bool)

    def read_block(block: slice) -> bool:
        """Fill in the events, and say whether every other row is censored."""
        np.equal(used[block], censored + 1, out=event[block])
        return np.count_nonzero(event[block]) + np.count_nonzero(used[block] == censored) == len(used[block])

    well_coded = map_vectors(read_block, len(used))
    if not all(well_coded):
        raise _coding_error(parts, np.unique(codes[~np.isnan(codes)]).tolist())
    return event


def _coding_error(parts: Mapping[str, Node], values: list[str] | list[float]) -> DataError:
    event = parts["event"]
    example = 1.0 if 1.0 in values else values[-1]
    times = ", ".join(parts[part].text for part in ("start", "stop") if part in parts)
    fact = f"event column {event.bare!r} holds {listing(values, 10)}; expected 0/1, 1/2 or True/False.\n"
    if set(values) <= {0, 1} or set(values) <= {1, 2}:  # a coding of its own, but not the one that was learned
        fact = f"event column {event.bare!r} holds {listing(values)} here, but is coded otherwise in the fit's data.\n"
    message = f"{fact}Say which values are events, e.g. Surv({times}, {event.text} == {listing([example])})."
    if len(values) > _MOST_CODES and not isinstance(example, str) and "start" not in parts:
        return DataError(f"{fact}If these are the times, they come first: Surv({event.text}, {times}).")
    if len(values) > 2:
        message += "\nFor competing causes, use cuminc() or finegray()."
        message += (
            f'\nFor several states, survfit and coxph take Surv({times}, {event.text}, type="mstate") or a '
            "categorical, whose first level is censoring."
        )
    return DataError(message)
