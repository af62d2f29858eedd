"""Refusal of requests that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import os
from pathlib import Path

from survform.errors import DataError

_ASSUMED = 64 << 30  # where the system does not say


class TooLarge(DataError, MemoryError):
    """A result would not fit in this machine's memory."""


def memory_size() -> int:
    """The bytes of memory that this process could have."""
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED
    try:
        return min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return size


def require_memory(numbers: float, what: str, advice: str) -> None:
    """Refuse `what` if that many 8-byte numbers would take over three quarters of the memory."""
    if numbers > 1e7 and 8 * numbers > 0.75 * (size := memory_size()):
        raise TooLarge(
            f"{what} would take {8 * numbers / 1e9:,.1f} GB; this machine has {size / 1e9:,.1f} GB.\n{advice}"
        )
