"""Weighted inversions: pairs of items in which the earlier has the higher key (docs/methods/core.md, "Concordance")."""

from __future__ import annotations

import math

import numpy as np

from survform.core import compiled
from survform.core.arrays import Array, Index, Matrix, Vector, bin_sums, gather, index_type, scatter, stable_order
from survform.core.blocks import map_blocks, map_parts

_PAIR_BY_PAIR = 100  # items of a sequence, up to which every pair is looked at; their signs must add up in 8 bits
_BATCH = 1 << 17  # items that a thread takes at once
_COLUMNS_OF_WORK = 10  # an item counts as a row of this many columns, in the choice of the compiled loop


def inversions(key: Index, as_earlier: Array, as_later: Array) -> Vector:
    """For each item, the weight of the inversions that it is in. The keys are 0 or more.

    A pair weighs its first item's `as_earlier` times its second's `as_later`: floats, or -1, 0 and 1 in 8 bits.
    """
    if compiled.pays(len(key), _COLUMNS_OF_WORK):
        return compiled.inversions(key, as_earlier, as_later)
    return _of_sequences(key[None], as_earlier[None], as_later[None])[0]


def _of_sequences(key: Index, as_earlier: Array, as_later: Array) -> Matrix:
    """`inversions` within each row of the arguments."""
    n_sequences, length = key.shape
    count = _pair_by_pair if length <= _PAIR_BY_PAIR else _by_blocks
    per_batch = max(_BATCH // max(length, 1), 1)
    if n_sequences <= per_batch:
        return count(key, as_earlier, as_later)
    found = np.empty(key.shape)

    def fill(batch: slice) -> None:
        found[batch] = count(key[batch], as_earlier[batch], as_later[batch])

    map_blocks(fill, n_sequences, per_batch)
    return found


def _pair_by_pair(key: Index, as_earlier: Array, as_later: Array) -> Matrix:
    """Transposed, so that each step compares two positions of all the sequences at once."""
    key = key.T.copy()
    as_earlier = as_earlier.T.copy()
    as_later = as_later.T.copy()
    found = np.zeros_like(as_earlier)
    for lag in range(1, len(key)):
        pairs = (key[:-lag] > key[lag:]).view(np.int8).astype(found.dtype, copy=False)
        pairs *= as_earlier[:-lag]
        pairs *= as_later[lag:]
        found[lag:] += pairs
        found[:-lag] += pairs
    return found.T.astype(float, order="C")


def _by_blocks(key: Index, as_earlier: Array, as_later: Array) -> Matrix:
    """Cut each sequence into blocks by position, and again by rank.

    A pair shares its block of positions, or else its block of ranks, or neither. The first two kinds are inversions of
    shorter sequences, and the third is read from a table of the blocks.
    """
    n_sequences, length = key.shape
    side = math.isqrt(2 * length)
    n_blocks = math.ceil(length / side)
    padded_length = n_blocks * side
    key = _padded(key, padded_length, int(key.max()))
    as_earlier = _padded(as_earlier, padded_length, 0)
    as_later = _padded(as_later, padded_length, 0)
    narrow = np.min_scalar_type(padded_length)

    def in_blocks(values: Array) -> Array:
        return values.reshape(-1, side)

    position = _order_in_rows(key)  # of the item of each rank
    by_rank = (position + padded_length * np.arange(n_sequences)[:, None]).ravel()
    position_block = in_blocks(position.astype(narrow) // side)
    del position, key

    # In order of rank, with the block of positions as the key, the two items of a pair change places.
    same_ranks = _of_sequences(
        position_block,
        as_earlier=in_blocks(gather(as_later.ravel(), by_rank)),
        as_later=in_blocks(gather(as_earlier.ravel(), by_rank)),
    )
    found = in_blocks(scatter(same_ranks.ravel(), by_rank))
    rank = in_blocks(scatter(np.tile(np.arange(padded_length, dtype=narrow), n_sequences), by_rank))
    del same_ranks, position_block, by_rank

    found += _of_sequences(rank, in_blocks(as_earlier), in_blocks(as_later))
    rank_block = np.floor_divide(rank, side, out=rank)
    found += _across_blocks(rank_block, in_blocks(as_earlier), in_blocks(as_later), n_blocks)
    return found.reshape(n_sequences, padded_length)[:, :length]


def _padded(values: Array, length: int, filler: int) -> Array:
    padded = np.full((len(values), length), filler, dtype=values.dtype)
    padded[:, : values.shape[1]] = values
    return padded


def _order_in_rows(key: Index) -> Index:
    """The stable argsort of each row. Short rows are sorted with their positions in the low bits of the keys."""
    n_sequences, length = key.shape
    if n_sequences == 1:
        return stable_order(key[0].astype(np.intp))[None]
    bits = length.bit_length()
    packed = key.astype(index_type((int(key.max()) + 1) << bits))
    packed <<= bits
    packed |= np.arange(length, dtype=packed.dtype)
    packed.sort(axis=1)
    packed &= (1 << bits) - 1
    return packed


def _across_blocks(rank_block: Index, as_earlier: Array, as_later: Array, n_blocks: int) -> Matrix:
    """The pairs that share no block. Each row of the arguments is one block of positions."""
    cells = rank_block + n_blocks * np.arange(len(rank_block))[:, None]

    def partners(direction: int) -> Matrix:
        """For each cell, the weight of the earlier partners of its items or, in direction -1, of the later."""
        weights = as_earlier if direction == 1 else as_later
        # The axes are the sequence, the block of positions and the block of ranks.
        tables = bin_sums(cells.ravel(), weights.ravel(), n_blocks * len(cells)).reshape(-1, n_blocks, n_blocks)
        return _sums_above_right(tables[:, ::direction, ::direction])[:, ::direction, ::direction].ravel()

    earlier, later = map_parts(partners, [1, -1])
    found = np.empty(cells.shape)

    def fill(blocks: slice) -> None:
        np.multiply(earlier.take(cells[blocks]), as_later[blocks], out=found[blocks])
        found[blocks] += later.take(cells[blocks]) * as_earlier[blocks]

    map_blocks(fill, len(cells), max(_BATCH // cells.shape[1], 1))
    return found


def _sums_above_right(tables: Matrix) -> Matrix:
    """For each cell of each table, the sum of the cells in earlier rows and later columns."""
    sums = np.zeros(tables.shape)
    inner = sums[:, 1:, -2::-1]
    np.cumsum(tables[:, :-1, :0:-1], axis=2, out=inner)
    np.cumsum(inner, axis=1, out=inner)
    return sums
