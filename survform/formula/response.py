"""The left side of a formula: Surv() in its several forms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from survform.core.arrays import Index, Mask, Rows, Vector, gather, own_copy
from survform.core.risk.times import ROUNDING, RankedTimes, rank_times
from survform.errors import DataError, listing
from survform.formula.checks import RowChecks
from survform.formula.data.zones import elapsed
from survform.formula.events import read_events
from survform.formula.functions.calls import Call, partial_matches
from survform.formula.language.parser import parse
from survform.formula.language.scope import Scope
from survform.formula.language.syntax import Node
from survform.formula.language.values import Dates, Factor, Value, as_factor, missing, numeric, payload, take

SurvKind: TypeAlias = Literal["right", "counting", "left", "interval"]

FORMS = {
    "right": "Surv(time, event)",
    "counting": "Surv(start, stop, event)",
    "left": 'Surv(time, event, type="left")',
    "interval": 'Surv(lower, upper, type="interval2")',
}
_PARTS = {  # by R's type and the number of arguments
    ("right", 1): ("stop",),
    ("right", 2): ("stop", "event"),
    ("left", 2): ("stop", "event"),
    ("counting", 3): ("start", "stop", "event"),
    ("interval", 3): ("lower", "upper", "code"),
    ("interval2", 2): ("lower", "upper"),
}
_KINDS: dict[str, SurvKind] = {  # by R's type
    "right": "right",
    "left": "left",
    "counting": "counting",
    "interval": "interval",
    "interval2": "interval",
}
_TYPES = [*_KINDS, "mstate"]
_TIMES = ("start", "stop", "lower", "upper")
_RIGHT_CENSORED = 0  # the codes of type="interval"
_EXACT = 1
_LEFT_CENSORED = 2
_INTERVAL_CENSORED = 3


@dataclass(frozen=True)
class SurvCall:
    """Surv() as written: its kind, and the expression for each of start, stop, event, lower, upper and code."""

    node: Node
    kind: SurvKind
    parts: dict[str, Node]
    mstate: bool = False  # whether type="mstate" is written

    def name(self, part: str) -> str:
        return self.parts[part].bare if part in self.parts else ""


@dataclass(frozen=True)
class Surv:
    """Follow-up of n rows over (start, stop], where a `start` of None means from the outset.

    For "left" and "interval" data the event lies in (lower, upper], either of which may be infinite; `stop` is then the
    upper end where that is finite and else the lower, and `event` says that the upper end is finite.
    """

    call: SurvCall
    stop: Vector
    event: Mask
    start: Vector | None = None
    lower: Vector | None = None
    upper: Vector | None = None
    cause: Factor | None = None  # the event column's own values, for competing risks; `event` is then all True
    state: Factor | None = None  # the state that each row ends in; level 0 is censoring, and any other is an `event`
    ranks: RankedTimes | None = None

    @property
    def kind(self) -> SurvKind:
        return self.call.kind

    @property
    def times(self) -> RankedTimes:
        return self.ranks or rank_times(self.stop, self.start)

    @property
    def duration(self) -> Vector:
        return self.stop if self.start is None else self.stop - self.start

    def take(self, rows: Index | Mask) -> Surv:
        return Surv(
            call=self.call,
            stop=self.stop[rows],
            event=self.event[rows],
            start=None if self.start is None else self.start[rows],
            lower=None if self.lower is None else self.lower[rows],
            upper=None if self.upper is None else self.upper[rows],
            cause=None if self.cause is None else take(self.cause, rows),
            state=None if self.state is None else take(self.state, rows),
            ranks=None if self.ranks is None else self.ranks.take(rows),
        )

    def merged(self, old: Vector, new: Vector) -> Surv:
        """With each of the sorted `old` times replaced by its `new` one."""

        def moved(time: Vector) -> Vector:
            place = np.minimum(np.searchsorted(old, time), len(old) - 1)
            return np.where(old[place] == time, new[place], time)

        return replace(self, stop=moved(self.stop), start=None if self.start is None else moved(self.start))

    def with_exact_ends(self) -> Surv:
        """With each interval whose ends differ by rounding alone made an exact time."""
        assert self.lower is not None and self.upper is not None
        with np.errstate(invalid="ignore"):
            exact = np.abs(self.upper - self.lower) < ROUNDING * np.abs(self.upper)
        return replace(self, lower=np.where(exact, self.upper, self.lower))

    def ranked(self, timefix: bool) -> Surv:
        """With the ranks of its times. Those that differ by rounding alone are made equal if `timefix`."""
        exact = rank_times(self.stop, self.start)
        ranks = exact.without_rounding() if timefix else exact
        if ranks is exact:
            return replace(self, ranks=ranks)
        start = None if ranks.start is None else gather(ranks.values, ranks.start)
        return replace(self, stop=gather(ranks.values, ranks.stop), start=start, ranks=ranks)

    def owned(self) -> Surv:
        """With times that later edits of the user's table cannot reach."""
        stop = own_copy(self.stop)
        start = None if self.start is None else own_copy(self.start)
        return replace(self, stop=stop, start=start, upper=stop if self.kind == "left" else self.upper)


def read_call(scope: Scope, node: Node) -> SurvCall:
    """Which form of Surv() is written, and which expression is which part of it."""
    if node.function != "Surv":
        raise node.error(f"the left side must be Surv(), as in Surv({node.text}, event) ~ ...")
    call = Call(scope, node).takes("time", "time2", "event", "type", "origin")
    given = [call.args[name] for name in ("time", "time2", "event") if name in call]
    surv_type = _read_type(call, len(given))
    part_names = _PARTS.get((surv_type, len(given)))
    if part_names is None:
        forms = [*FORMS.values(), 'Surv(time, time2, code, type="interval")']
        raise node.error(f"Surv() is written as {', '.join(forms)} or Surv(time).")
    parts = dict(zip(part_names, given))
    if "origin" in call:
        parts |= {part: _since(parts[part], call.args["origin"]) for part in _TIMES if part in parts}
    mstate = "type" in call and partial_matches(call.string("type", ""), _TYPES) == ["mstate"]
    return SurvCall(node, _KINDS[surv_type], parts, mstate=mstate)


def _read_type(call: Call, n_given: int) -> str:
    """As in R, the start of a type's name will do, and the arguments decide where the type does not."""
    written = call.string("type", "mstate")
    matches = partial_matches(written, _TYPES)
    if len(matches) != 1:
        raise call.args["type"].error(f"type={written!r} is not known; choose {listing(_TYPES, last='or')}.")
    if matches[0] != "mstate":
        return matches[0]
    return "counting" if n_given == 3 else "right"


def _since(time: Node, origin: Node) -> Node:
    """The expression time - origin."""
    return parse(f"{_as_operand(time)} - {_as_operand(origin)}")


def _as_operand(node: Node) -> str:
    return node.text if node.kind in ("name", "number", "call") else f"({node.text})"


def read_columns(scope: Scope, call: SurvCall) -> dict[str, Value]:
    """The parts on every row, times as numbers."""
    columns: dict[str, Value] = {}
    for part, node in call.parts.items():
        columns[part] = _read_time(scope, node) if part in _TIMES else scope.column(node)
    if "code" in columns:
        return _coded_ends(scope, call, columns)
    return columns


def _read_time(scope: Scope, node: Node) -> Vector:
    value = elapsed(scope, node)
    if isinstance(value, Dates):
        raise DataError(
            f"time column {node.bare!r} holds dates, not durations.\n"
            f"Subtract the date on which follow-up starts, e.g. Surv({node.bare} - entry, event)."
        )
    return numeric(value, node.bare)


def _coded_ends(scope: Scope, call: SurvCall, columns: dict[str, Value]) -> dict[str, Value]:
    """The ends that type="interval" means. The second time counts only where the code is 3."""
    first = payload(columns["lower"])
    second = payload(columns["upper"])
    code = numeric(columns["code"], call.name("code"))
    RowChecks(scope.source, slice(None)).refuse(
        ~np.isnan(code) & ~np.isin(code, (_RIGHT_CENSORED, _EXACT, _LEFT_CENSORED, _INTERVAL_CENSORED)),
        f"{call.name('code')!r} is not 0, 1, 2 or 3",
        "Code 0 for censored on the right, 1 for an exact time, 2 for censored on the left and 3 for an interval.",
    )
    lower = np.where(code == _LEFT_CENSORED, -np.inf, first)
    upper = np.select([code == _RIGHT_CENSORED, code == _INTERVAL_CENSORED], [np.inf, second], default=first)
    unknown = np.isnan(code) | np.isnan(lower) | np.isnan(upper)
    return {"lower": np.where(unknown, np.nan, lower), "upper": np.where(unknown, np.nan, upper)}


def missing_parts(call: SurvCall, columns: dict[str, Value]) -> dict[str, Mask]:
    """Where each part is missing, by name. One open end of an interval is not missing."""
    if call.kind == "interval":
        no_lower = ~np.isfinite(numeric(columns["lower"], "lower"))
        no_upper = ~np.isfinite(numeric(columns["upper"], "upper"))
        return {call.node.text: no_lower & no_upper}
    return {call.name(part): missing(value) for part, value in columns.items()}


def names_states(call: SurvCall, columns: dict[str, Value]) -> bool:
    """Whether the event is a factor of three or more levels, which plain text is not, or has type="mstate"."""
    event = columns.get("event")
    if event is None or call.kind == "left":
        return False
    return call.mstate or (isinstance(event, Factor) and not event.text and len(event.levels) > 2)


def assemble(
    scope: Scope, call: SurvCall, columns: dict[str, Value], rows: Rows, *, causes: bool, states: bool = False
) -> Surv:
    """The response on these rows. With `causes` the event keeps its own values; with `states` it may be a state."""
    times = {part: payload(value)[rows] for part, value in columns.items() if part != "event"}
    if call.kind == "interval":
        return _interval_censored(call, times["lower"], times["upper"])
    stop = times["stop"]
    start = times.get("start")
    if "event" not in columns:
        return Surv(call, stop, event=_all_events(stop))
    if causes:
        cause = as_factor(take(columns["event"], rows), call.name("event")).used()
        return Surv(call, stop, event=_all_events(stop), start=start, cause=cause)
    if states and names_states(call, columns):
        state = take(as_factor(columns["event"], call.name("event")), rows)
        return Surv(call, stop, event=state.data > 0, start=start, state=state)
    event = read_events(scope, call.parts, columns["event"], rows)
    if call.kind == "left":
        return Surv(call, stop, event=_all_events(stop), lower=np.where(event, stop, -np.inf), upper=stop)
    return Surv(call, stop, event=event, start=start)


def _all_events(stop: Vector) -> Mask:
    return np.ones(len(stop), dtype=bool)


def _interval_censored(call: SurvCall, lower: Vector, upper: Vector) -> Surv:
    """A missing end is an open one."""
    lower = np.where(np.isnan(lower), -np.inf, lower)
    upper = np.where(np.isnan(upper), np.inf, upper)
    event = upper < np.inf
    return Surv(call, stop=np.where(event, upper, lower), event=event, lower=lower, upper=upper)
