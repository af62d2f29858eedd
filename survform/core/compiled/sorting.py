"""A radix sort of whole numbers."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from survform.core.compiled.compiler import Positions, compiled_for, read, written

Words: TypeAlias = NDArray[np.uint64]

_DIGIT_BITS = 12  # at most, so that the places of all the digits stay in the cache


def stable_order(keys: Positions, key_bits: int) -> NDArray[np.int64]:
    """The stable argsort. Each key carries its position in its low bits, so the two must fit in 64 bits together."""
    position_bits = len(keys).bit_length()
    words: Words = np.left_shift(keys, position_bits, dtype=np.uint64, casting="unsafe")
    spare: Words = np.arange(len(keys), dtype=np.uint64)
    words |= spare

    n_digits = max(math.ceil(key_bits / _DIGIT_BITS), 1)
    digit_bits = math.ceil(key_bits / n_digits)
    for digit in range(n_digits):
        places = np.zeros(1 << digit_bits, dtype=np.uint64)
        _sort_by_digit(words, position_bits + digit * digit_bits, places, spare)
        words, spare = spare, words

    words &= np.uint64((1 << position_bits) - 1)
    return words.view(np.int64)


@compiled_for((read(uint64), int64, written(uint64), written(uint64)))
def _sort_by_digit(words: Words, shift: int, places: Words, out: Words) -> None:
    """A counting sort by the digit that starts at bit `shift`. `places` holds a 0 for each value of a digit."""
    highest_digit = uint64(len(places) - 1)
    for word in words:
        places[(word >> uint64(shift)) & highest_digit] += uint64(1)

    n_before = uint64(0)
    for value in range(len(places)):
        count = places[value]
        places[value] = n_before
        n_before += count

    for word in words:
        digit = (word >> uint64(shift)) & highest_digit
        out[places[digit]] = word
        places[digit] += uint64(1)
