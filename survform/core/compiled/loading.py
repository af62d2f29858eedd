"""When the compiled loops take the place of NumPy. Loading them takes about a second, so only large data does that."""

from __future__ import annotations

import importlib
import os
import sys
from functools import cache

import numpy as np

_MODULES = [f"{__package__}.{name}" for name in ("sums", "running", "products", "sorting", "pairs")]
_LOAD_FROM = 2_000_000  # cells of a matrix
_USE_FROM = 20_000  # cells, once the loops are loaded
_MOST_ROWS = 2**30 - 1  # the loops hold positions, and twice their number, in 32 bits
_LARGEST_BLOCK = 33_000_000  # bytes; the C library takes no notice of a block over 32 MiB


def pays(n_rows: int, n_columns: int) -> bool:
    """Whether a step on a matrix takes its compiled loop. Size alone decides, so a call repeats its digits."""
    return n_rows * n_columns >= _LOAD_FROM and n_rows <= _MOST_ROWS and _load()


def is_loaded(n_cells: int) -> bool:
    """The same for a step that is not worth the wait, and whose loop gives the very digits that NumPy gives."""
    return _USE_FROM <= n_cells <= _MOST_ROWS and _MODULES[-1] in sys.modules and _load()


@cache
def _load() -> bool:
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":  # known without the wait for Numba's import
        return False
    try:
        for module in _MODULES:
            importlib.import_module(module)
        _keep_freed_vectors()
    except Exception:  # Numba is missing or too old for this NumPy, or it cannot write or read its cache
        return False
    return True


def _keep_freed_vectors() -> None:
    """Spare each evaluation of a likelihood the cost of fresh pages for its vectors, which can exceed that of its sums.

    The C library of Linux gives freed memory back at once, but for twice the largest block that it has seen freed.
    """
    np.empty(_LARGEST_BLOCK, dtype=np.uint8)
