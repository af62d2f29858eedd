"""Reference values, small data sets and checks that several test modules share."""

import json
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

seeds = st.integers(0, 10_000)

# What sends even a few rows down the paths of large data (docs/methods/core.md, "Paths that depend on size").
LARGE_DATA = {
    "core.arrays._SCANNED_AT_ONCE": 25,
    "core.arrays._COUNTING_SORT_FROM": 20,
    "core.blocks._MOST_ROWS": 7,
    "core.blocks._MOST_BATCHES": 3,
    "core.blocks.thread_count": lambda: 2,
    "core.sums.inversions._PAIR_BY_PAIR": 5,
    "core.sums.inversions._BATCH": 40,
    "core.sums.groups._GROUP_ROWS": 16,
    "core.sums.groups._RUN_ROWS": 16,
    "core.centre._SAMPLE_ROWS": 3,
    "core.risk.sets._SEARCH_IN_ORDER_FROM": 1,
    "core.sums.running._BATCH": 10,
    "core.sums.groups._SPARSE_FROM": 1,
    "core.products._GRAM_ROWS": 4,
    "cox.likelihood.few_subsets._BATCH": 20,
    "core.risk.times._COUNT_FROM": 0,
    "core.risk.times._ROUGH_SORT_FROM": 0,
    "fitting.penalties.effects.point._BLOCK_CELLS": 2000,
    "formula.data.source._BY_COLUMN_FROM": 0,
}
# And down those of large data that also has many columns, times and strata.
WIDE_DATA = LARGE_DATA | {
    "core.products._WIDE": 1,
    "core.arrays._CELLS_PER_KEY": 0,
    "core.arrays._SPARE_CELLS": 0,
    "core.sums.groups._FEW_CELLS": 0,
    "core.sums.groups._RARE": 1,
    "cox.likelihood.few_subsets._MOST_SUBSETS": 0,
    "core.sums.running._SHORT_SEGMENT": 2,
    "cox.aareg.least_squares._MOST_CELLS": 200,
    "cox.coxnet.search._ALL_AT_ONCE": 0,
    "formula.split_design._FEWEST_CELLS": 1,
    "formula.split_design._FEWEST_LEVELS": 1,
}
# And down those of data so large that Numba's loops take the place of NumPy.
COMPILED = LARGE_DATA | {
    "core.compiled.loading._LOAD_FROM": 1,
    "core.compiled.loading._USE_FROM": 1,
    "core.compiled.products._PIECE": 5,
    "core.compiled.sorting._DIGIT_BITS": 3,
    "core.compiled.sums._BATCH": 6,
    "core.sums.groups._FEW_CELLS": 0,
}
PATHS = {"large": LARGE_DATA, "wide": WIDE_DATA, "compiled": COMPILED}


@contextmanager
def lowered(thresholds):
    """Within this block, the package has these thresholds."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in thresholds.items():
            patch.setattr(f"survform.{name}", value)
        yield


@cache
def reference(topic):
    """The values that tests/reference/<topic>.R wrote."""
    return json.loads((Path(__file__).parent / "reference" / f"{topic}.json").read_text(encoding="utf-8"))


def close(got, want, rtol=1e-6, atol=1e-9):
    """Equal element by element, row by row; null stands for NaN."""
    got = np.asarray(got, dtype=float).ravel()
    want = np.asarray(want, dtype=float).ravel()
    assert got.shape == want.shape
    np.testing.assert_allclose(got, want, rtol=rtol, atol=atol)


def squeezed(text):
    """The lines that are not blank, with their spacing collapsed."""
    return [" ".join(line.split()) for line in str(text).splitlines() if line.strip()]


def has_lines(text, *wanted):
    """Each wanted text stands in a line of its own, in this order, spacing aside."""
    lines = iter(squeezed(text))
    for want in wanted:
        assert any(want in line for line in lines), f"no line with {want!r} in order in:\n{text}"


def cohort(seed, n=60):
    """Tied times, late entry, a number, a 0/1 variable, a factor, clusters and whole weights."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    z = np.arange(n) % 2
    time = np.ceil(6 * rng.exponential(size=n) * np.exp(-0.4 * x + 0.3 * z))
    return pd.DataFrame(
        {
            "entry": np.floor(time * rng.uniform(size=n) * rng.integers(0, 2, n)),
            "time": time,
            "event": (rng.uniform(size=n) < 0.75).astype(int),
            "x": x,
            "z": z,
            "g": rng.permutation(np.resize(list("abc"), n)),
            "unit": np.arange(n) // 3,
            "w": rng.integers(1, 4, n),
        }
    )


def numeric_derivative(function, point, step=1e-5):
    """Central differences; the last axis runs over the elements of the point."""
    point = np.asarray(point, dtype=float)
    slopes = [(np.asarray(function(point + h)) - function(point - h)) / (2 * step) for h in step * np.eye(len(point))]
    return np.stack(slopes, axis=-1)


def check_derivatives(objective, point, rtol=1e-6, atol=1e-6):
    at = objective(np.asarray(point, dtype=float))
    close(at.score, numeric_derivative(lambda p: objective(p).loglik, point), rtol, atol)
    close(at.information, -numeric_derivative(lambda p: objective(p).score, point), rtol, atol)
