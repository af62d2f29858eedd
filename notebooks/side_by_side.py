"""The table that ends each notebook on a set of lecture notes: their figures beside survform's."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from IPython.display import display


class Row(NamedTuple):
    """`printed` holds figures as the notes show them. Where one is wrong, `right` holds them all as they should be."""

    label: str
    printed: str
    ours: object
    right: str | None = None


def rounded_like(figures, values):
    """Each value to as many decimals as the figure in its place, and with its leading zero or none."""
    texts = []
    for figure, value in zip(figures.split(), np.ravel(values), strict=True):
        text = f"{value:.{len(figure.partition('.')[2])}f}"
        texts.append(text.replace("0.", ".", 1) if figure.lstrip("-").startswith(".") and abs(value) < 1 else text)
    return " ".join(texts)


def side_by_side(*rows):
    """Show the rows, then fail unless ours match to the last digit: the notes' figures, or an erratum's right ones."""
    records, faults = [], []
    for label, printed, values, right in (Row(*row) for row in rows):
        wanted = right or printed
        ours = rounded_like(wanted, values)
        if ours != wanted:
            faults.append(f"{label}: expected {wanted}, got {ours}")
        verdict = "DIFFERS" if ours != wanted else "agrees" if ours == printed else "erratum"
        records.append((label, printed.replace(" ", ", "), ours.replace(" ", ", "), verdict))
    table = pd.DataFrame(records, columns=["figure", "notes", "survform", "verdict"])
    with pd.option_context("display.max_rows", None, "display.max_colwidth", None, "display.width", 250):
        display(table.set_index("figure").rename_axis(None))
    if faults:
        raise AssertionError("\n".join(faults))
