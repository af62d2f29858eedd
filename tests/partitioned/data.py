"""A table whose partitions are as awkward as they can be."""

from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd

from tests.support import cohort

DATA = cohort(0, 400).assign(
    x=lambda d: d.x.mask(d.index % 50 == 7),
    site=lambda d: np.where(d.x > 1.3, "Aachen", np.where(d.w == 1, "berlin", "Cork")),
    age=lambda d: 40 + (d.index * 7) % 45,
    who=lambda d: "p" + (d.index % 37).astype(str),
)


def split(data, sizes=(150, 0, 1, 99)):
    """Sorted by x, so that levels, strata and the range of x differ between partitions, and with one that is empty."""
    ordered = data.sort_values("x")
    edges = [0, *np.cumsum(sizes), len(data) - 3, len(data)]
    return dd.from_map(pd.DataFrame.copy, [ordered.iloc[a:b] for a, b in pairwise(edges)], meta=data.iloc[:0])


PARTS = split(DATA)
