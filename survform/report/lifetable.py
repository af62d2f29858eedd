"""The actuarial table as Stata's ltable and SAS's LIFETEST print it."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from survform.report import sas
from survform.report.curves import Grouping, sas_share, stata_limits, time_cells
from survform.report.document import BLANK, Block, Heading, Row, Section, Table, by_column
from survform.report.numbers import count, fixed


def _counts(column: pd.Series) -> list[str]:
    return [count(round(value, 2)) for value in column]


def stata_table(grouping: Grouping, tables: Sequence[pd.DataFrame], level: float, classic: bool) -> list[Block]:
    rows: list[Row] = []
    for value, table in zip(grouping.values, tables):
        counts = (_counts(table[name]) for name in ("n_enter", "n_event", "n_censor"))
        shares = ([fixed(v, 4) for v in table[name]] for name in ("survival", "std_error", "lower", "upper"))
        rows += [Section(value)] * grouping.grouped
        rows += by_column(time_cells(table.start), time_cells(table.end), *counts, *shares)
    header = [["", "", "Beg.", "", "", "", "Std."], ["", "", "total", "Deaths", "Lost", "Survival", "error", "", ""]]
    header = [[cell.title() if classic else cell for cell in line] for line in header]
    spans = [(1, 0, 1, "Interval"), (1, 7, 8, stata_limits(level, classic))]
    return [Table(header, rows, "r", (5, 5, 9, 8, 6, 11, 9, 10, 9), rules="hb", spans=spans)]


def sas_table(grouping: Grouping, tables: Sequence[pd.DataFrame]) -> list[Block]:
    """Survival is at the start of each interval; the tables also have failing and failing_std_error."""
    blocks: list[Block] = [Heading("The LIFETEST Procedure", sas.WIDTH), BLANK]
    titles = {
        "failing": ("Conditional", "Probability", "of Failure"),
        "failing_std_error": ("Conditional", "Probability", "Std Error"),
        "survival": ("", "", "Survival"),
        "failure": ("", "", "Failure"),
        "std_error": ("Survival", "Standard", "Error"),
        "density": ("", "", "PDF"),
        "density_std_error": ("PDF", "Standard", "Error"),
        "hazard": ("", "", "Hazard"),
        "hazard_std_error": ("Hazard", "Standard", "Error"),
    }
    first = [("", "", "[Lower,"), ("", "", "Upper)"), ("", "Number", "Failed"), ("", "Number", "Censored")]
    header = list(zip(*first, ("Effective", "Sample", "Size"), *titles.values()))
    for i, (label, table) in enumerate(zip(grouping.labels, tables)):
        if grouping.grouped:
            blocks += sas.title(f"Stratum {i + 1}: {label.replace('=', ' = ', 1)}")
        table = table.assign(failure=1 - table.survival)
        columns = [[count(value) for value in table[name]] for name in ("start", "end")]
        columns += [_counts(table.n_event), _counts(table.n_censor), [fixed(value, 1) for value in table.n_effective]]
        columns += [[sas_share(value) for value in table[name]] for name in titles]
        blocks += sas.section(
            "Life Table Survival Estimates", header, by_column(*columns), "r", [(1, 0, 1, "Interval")]
        )
    return blocks
