"""A user's function inside a result that must survive pickling."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from typing import Any


class Portable:
    """Calls the function. A lambda cannot be pickled, so the copy holds its name alone and says so if it is needed."""

    def __init__(self, function: Callable[..., Any] | None, name: str) -> None:
        self.function = function
        self.name = name

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Portable:
        return function if isinstance(function, cls) else cls(function, getattr(function, "__name__", "function"))

    def __call__(self, *args: Any, **named: Any) -> Any:
        if self.function is None:
            raise ValueError(
                f"this result was unpickled without its function {self.name}, which pickle cannot carry.\n"
                "Define the function with def at the top level of a module, and fit again."
            )
        return self.function(*args, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return Portable, (None, self.name)
        return Portable, (self.function, self.name)
