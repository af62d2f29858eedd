"""Work on blocks of rows, spread over the threads that the user allows.

Block edges depend on the data alone and results come back in order, so sums do not depend on the thread count.
"""

from __future__ import annotations

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
Item = TypeVar("Item")

_BLOCK_CELLS = 1 << 17
_MOST_BATCHES = 64
_busy = threading.Lock()


def block_rows(width: int) -> int:
    """How many rows of this width make a block that stays in the cache."""
    return min(max(_BLOCK_CELLS // max(width, 1), 1024), 1 << 15)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """The cores of this process, capped by BLAS's limit (OMP_NUM_THREADS, threadpoolctl and their kin)."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [library.num_threads for library in _blas().lib_controllers]
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, *limits, int(setting) if setting.isdigit() else cores))


def map_parts(work: Callable[[Item], T], parts: Sequence[Item]) -> list[T]:
    """[work(part) for part in parts], on threads unless a call further out already has them."""
    if len(parts) < 2 or not _busy.acquire(blocking=False):
        return [work(part) for part in parts]
    try:
        threads = min(thread_count(), len(parts))
        if threads == 1:
            return [work(part) for part in parts]
        context = contextvars.copy_context()  # carries numpy.errstate
        with _blas().limit(limits=1), ThreadPoolExecutor(threads) as pool:
            return list(pool.map(lambda part: context.copy().run(work, part), parts))
    finally:
        _busy.release()


def map_blocks(work: Callable[[slice], T], n: int, size: int, combine: Callable[[Any], Any] | None = None) -> list[T]:
    """`work` on each block of `size` rows out of n.

    `combine`, such as `sum`, folds neighbouring results as they come, which bounds the length of the list.
    """
    blocks = [slice(start, min(start + size, n)) for start in range(0, n, size)]
    if len(blocks) < 2:
        return [work(block) for block in blocks]
    step = -(-len(blocks) // _MOST_BATCHES)
    batches = [blocks[start : start + step] for start in range(0, len(blocks), step)]
    if combine is not None:
        return map_parts(lambda batch: combine(map(work, batch)), batches)
    return [result for batch in map_parts(lambda batch: list(map(work, batch)), batches) for result in batch]
