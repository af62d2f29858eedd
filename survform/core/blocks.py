"""Work on blocks of rows, spread over the threads that the user allows.

Block edges depend on the data alone and results come back in order, so sums do not depend on the thread count.
"""

from __future__ import annotations

import contextvars
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

T = TypeVar("T")
Item = TypeVar("Item")

_BLOCK_CELLS = 1 << 17  # a megabyte of floats
_DOUBLED_FROM = 20  # columns from which a block has twice the cells
_FEWEST_ROWS = 1024
_MOST_ROWS = 1 << 15
_FEWEST_VECTOR_BLOCKS = 8  # blocks of vectors grow only while there are this many to share out
_MOST_BATCHES = 64

_holding = threading.Lock()  # held while BLAS is kept to one thread
_threads = contextvars.ContextVar("threads", default=1)  # how many the present call may use
_workspace = threading.local()


def scratch(size: int) -> NDArray[np.float64]:
    """This thread's room for a temporary, until it next asks for it.

    A Dask worker gives freed memory straight back to the system, so that a new array costs more than filling it.
    """
    if not hasattr(_workspace, "cells") or len(_workspace.cells) < size:
        _workspace.cells = np.empty(size)
    return _workspace.cells[:size]


def block_rows(width: int) -> int:
    """How many rows of this width make a block that stays in the cache, yet is worth handing to a thread."""
    cells = 2 * _BLOCK_CELLS if width >= _DOUBLED_FROM else _BLOCK_CELLS
    if width * _MOST_ROWS <= cells:
        return _MOST_ROWS
    return min(max(cells // width, _FEWEST_ROWS), _MOST_ROWS)


def vector_rows(n: int) -> int:
    """The rows of a block for a few quick steps on vectors of n. Between short steps, threads wait for each other."""
    if n <= 2 * _FEWEST_VECTOR_BLOCKS * _MOST_ROWS:
        return 2 * _MOST_ROWS
    return min(math.ceil(n / _FEWEST_VECTOR_BLOCKS), 8 * _MOST_ROWS)


@cache
def _blas() -> ThreadpoolController:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """The cores of this process, capped by BLAS's limit (OMP_NUM_THREADS, threadpoolctl and their kin)."""
    limits = [_cores()]
    limits += [library.num_threads for library in _blas().lib_controllers]
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdigit():
        limits.append(int(setting))
    return max(1, min(limits))


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process: int, count: int) -> ThreadPoolExecutor:
    """The threads that work beside the caller's. A forked process gets its own."""
    return ThreadPoolExecutor(count, thread_name_prefix="survform")


@contextmanager
def own_threads() -> Iterator[None]:
    """Keep BLAS to one thread meanwhile, and use its share of the cores for blocks instead.

    An idle BLAS thread spins, so a long computation holds this throughout instead of for each set of blocks.
    """
    if not _holding.acquire(blocking=False):  # held further out, or by another of the user's threads
        yield
        return
    token = _threads.set(thread_count())
    limits = {library: limit for library in _blas().lib_controllers if (limit := library.num_threads) > 1}
    try:
        for library in limits:
            library.set_num_threads(1)
        yield
    finally:
        for library, limit in limits.items():
            library.set_num_threads(limit)
        _threads.reset(token)
        _holding.release()


def map_parts(work: Callable[[Item], T], parts: Sequence[Item]) -> list[T]:
    """[work(part) for part in parts], on threads unless a call further out already has them."""
    if len(parts) < 2:
        return [work(part) for part in parts]
    with own_threads():
        return _map_on_threads(work, parts, _threads.get())


def _map_on_threads(work: Callable[[Item], T], parts: Sequence[Item], threads: int) -> list[T]:
    """The caller's thread and the pool's each take the next part that waits, until none is left."""
    results: dict[int, T] = {}
    waiting = deque(range(len(parts)))
    numpy_errors = np.geterr()

    def take_parts() -> None:
        _threads.set(1)
        try:
            with np.errstate(**numpy_errors):
                for number in _taken_from(waiting):
                    results[number] = work(parts[number])
        finally:
            waiting.clear()  # after an error, the other threads stop too

    n_others = min(threads, len(parts)) - 1
    others = [
        _pool(os.getpid(), threads - 1).submit(contextvars.copy_context().run, take_parts) for _ in range(n_others)
    ]
    try:
        contextvars.copy_context().run(take_parts)
    finally:
        wait(others)
    for other in others:
        other.result()  # raises that thread's error
    return [results[number] for number in range(len(parts))]


def _taken_from(waiting: deque[int]) -> Iterator[int]:
    """Empties a queue that other threads are emptying too."""
    while True:
        try:
            number = waiting.popleft()
        except IndexError:
            return
        yield number


def map_blocks(
    work: Callable[[slice], T], n: int, size: int, combine: Callable[[Iterator[Any]], Any] | None = None
) -> list[T]:
    """`work` on each block of `size` rows out of n.

    `combine`, such as `sum`, folds neighbouring results as they come, which bounds the length of the list.
    """
    if n <= size:
        return [work(slice(0, n))] if n else []
    blocks = [slice(start, min(start + size, n)) for start in range(0, n, size)]
    per_batch = math.ceil(len(blocks) / _MOST_BATCHES)
    batches = [blocks[start : start + per_batch] for start in range(0, len(blocks), per_batch)]
    if combine is not None:
        return map_parts(lambda batch: combine(map(work, batch)), batches)
    by_batch = map_parts(lambda batch: [work(block) for block in batch], batches)
    return [result for results in by_batch for result in results]


def map_vectors(work: Callable[[slice], T], n: int) -> list[T]:
    """`map_blocks` for work on vectors of n."""
    return map_blocks(work, n, vector_rows(n))


def map_shares(work: Callable[[slice], None], n: int) -> None:
    """`work` on one share of n items for each thread. It is for work whose result does not depend on the cuts."""
    with own_threads():
        threads = _threads.get()
        map_blocks(work, n, math.ceil(n / threads))
