"""How a loop is compiled: when its module is first imported, after which Numba keeps it on disk.

A loop works in arrays that its caller provides, and checks no position against their bounds. Positions are made
unsigned, which spares each use of them Numba's test for a negative one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError("NUMBA_DISABLE_JIT is set, and loops that are not compiled would be far slower than NumPy.")

Floats: TypeAlias = NDArray[np.float64]
Positions: TypeAlias = NDArray[np.signedinteger]
Loop = TypeVar("Loop", bound=Callable[..., int | None])


def compiled_for(*signatures: tuple[types.Type, ...], in_any_order: bool = False) -> Callable[[Loop], Loop]:
    """For these types of arguments alone, so that no later call waits for the compiler.

    With `in_any_order` it may regroup sums to suit the processor, as BLAS does. Infinities and NaN keep their meaning.
    """
    liberties = {"reassoc", "contract"} if in_any_order else False
    return cast("Callable[[Loop], Loop]", numba.njit(list(signatures), cache=True, nogil=True, fastmath=liberties))


def read(item: types.Type, dimensions: int = 1) -> types.Array:
    """The type of a contiguous array that the loop only reads."""
    return types.Array(item, dimensions, "C", readonly=True)


def written(item: types.Type, dimensions: int = 1) -> types.Array:
    return types.Array(item, dimensions, "C")


def as_floats(values: NDArray[np.generic]) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def as_positions(values: Positions) -> Positions:
    return np.ascontiguousarray(values, dtype=np.int32)
