"""Weighted inversions, counted a digit of the keys at a time (docs/methods/core.md, "Concordance")."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numba import float64, int32, int64, uint64
from numpy.typing import NDArray

from survform.core.blocks import map_parts
from survform.core.compiled.compiler import Floats, Positions, as_positions, compiled_for, read, written

Weights: TypeAlias = NDArray[Any]  # floats, or whole numbers, which are counted sooner

_DIGIT_BITS = 4
_BASE = 1 << _DIGIT_BITS


def inversions(key: Positions, as_earlier: Weights, as_later: Weights) -> Floats:
    """For each item, the weight of the pairs that it is in whose earlier item has the higher key."""
    key = as_positions(key)
    kind = np.float64 if as_earlier.dtype.kind == "f" else np.int32
    forwards = (key, as_earlier.astype(kind))
    # Read from its end, with the keys reflected, a later and lower item is an earlier and higher one.
    backwards = (key.max() - key[::-1], as_later[::-1].astype(kind))
    earlier_and_higher, later_and_lower = map_parts(lambda items: _earlier_and_higher(*items), [forwards, backwards])
    earlier_and_higher *= as_later
    later_and_lower *= as_earlier[::-1]
    return np.add(earlier_and_higher, later_and_lower[::-1], dtype=np.float64)


def _earlier_and_higher(key: Positions, weights: Weights) -> Weights:
    """For each item, the weight of the earlier items with a higher key. Two keys first differ in one digit."""
    highest = int(key.max())
    found = np.zeros_like(weights)
    for shift in range(0, highest.bit_length(), _DIGIT_BITS):
        above = np.zeros(((highest >> shift) // _BASE + 1, _BASE), dtype=weights.dtype)
        _add_higher_in_digit(found, key, weights, shift, above)
    return found


@compiled_for(*[(written(kind), read(int32), read(kind), int64, written(kind, 2)) for kind in (int32, float64)])
def _add_higher_in_digit(found: Weights, key: Positions, weights: Weights, shift: int, above: Weights) -> None:
    """above[leading, d] is the weight so far of the keys that have these leading digits and then one over d."""
    nothing = above[0, 0]  # a 0 of the weights' own type
    for i in range(len(key)):
        leading = uint64(key[i] >> (shift + _DIGIT_BITS))
        digit = (key[i] >> shift) % _BASE
        weight = weights[i]
        found[i] += above[leading, uint64(digit)]
        for d in range(above.shape[1]):
            above[leading, d] += weight if d < digit else nothing
