"""Loops that Numba compiles for large data. Each is the twin of some NumPy in its caller.

They are imported on first use, so a caller first asks `pays` or `is_loaded` (docs/methods/core.md, "Compiled loops").
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
