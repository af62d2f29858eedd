"""Cumulative sums that restart in each segment."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from survform.core import compiled
from survform.core.arrays import Array, Index, Scalar, chunks, put_rows
from survform.core.blocks import map_parts

_SHORT_SEGMENT = 64  # rows, up to which many segments are better summed side by side
_BATCH = 1 << 14  # rows of short segments that a thread takes at once


def running_sum(values: NDArray[Scalar], bounds: Index, *, reverse: bool = False) -> NDArray[Scalar]:
    """Overwrite `values` with its cumulative sums along axis 0, restarting at each of `bounds`."""
    return Segments(bounds).running_sum(values, reverse=reverse)


class _Layers(NamedTuple):
    """Short segments side by side: the first row of each, then the second, and so on. The longest come first."""

    rows: Index
    layers: list[slice]


class Segments:
    """The rows between each two of `bounds`. Kept, it spares later sums the work of arranging them."""

    def __init__(self, bounds: Index) -> None:
        self.bounds = bounds

    def running_sum(self, values: NDArray[Scalar], *, reverse: bool = False) -> NDArray[Scalar]:
        """No segment is found by subtracting another's total, so a huge sum in one cannot blur the next."""
        direction = -1 if reverse else 1
        if compiled.is_loaded(values.size) and self._suit_compiled_loop(values):
            compiled.running_sum(values.view(np.float64), self.bounds, direction)
            return values
        if len(self.bounds) == 2:
            _accumulate(values, direction)
            return values
        long, short = self._long_and_short
        for rows in long:
            _accumulate(values[rows], direction)
        map_parts(lambda batch: _accumulate_layers(values, batch, reverse=reverse), short)
        return values

    def _suit_compiled_loop(self, values: Array) -> bool:
        return values.dtype == float and values.flags.c_contiguous and len(values) == self.bounds[-1]

    @cached_property
    def _long_and_short(self) -> tuple[list[slice], list[_Layers]]:
        starts = self.bounds[:-1]
        lengths = np.diff(self.bounds)
        is_long = lengths > min(_SHORT_SEGMENT, len(lengths))
        long = [slice(start, start + length) for start, length in zip(starts[is_long], lengths[is_long])]
        is_short = ~is_long & (lengths > 1)
        starts = starts[is_short]
        lengths = lengths[is_short]
        return long, [_layers(starts[batch], lengths[batch]) for batch in chunks(lengths, _BATCH)]


def _layers(starts: Index, lengths: Index) -> _Layers:
    starts = starts[np.argsort(-lengths, kind="stable")]
    n_longer_than = len(lengths) - np.cumsum(np.bincount(lengths))[:-1]
    rows = np.concatenate([starts[:count] + depth for depth, count in enumerate(n_longer_than)])
    edges = [0, *np.cumsum(n_longer_than).tolist()]
    return _Layers(rows, [slice(start, stop) for start, stop in pairwise(edges)])


def _accumulate_layers(values: Array, batch: _Layers, *, reverse: bool) -> None:
    # `take` is quicker, but would first copy an array that is not contiguous.
    sums = values.take(batch.rows, axis=0) if values.flags.c_contiguous else values[batch.rows]
    layers = [sums[layer] for layer in batch.layers]
    if reverse:
        for deeper, layer in pairwise(reversed(layers)):
            layer[: len(deeper)] += deeper
    else:
        for layer, deeper in pairwise(layers):
            deeper += layer[: len(deeper)]
    put_rows(values, batch.rows, sums)


def _accumulate(values: Array, direction: int) -> None:
    """cumsum along axis 0 in place."""
    directed = values[::direction]
    np.add.accumulate(directed, axis=0, out=directed)
