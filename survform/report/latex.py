"""Blocks as LaTeX that needs no package."""

from __future__ import annotations

import re
from collections.abc import Iterable

from survform.report.document import Block, Heading, Rule, Section, Table, Text
from survform.report.text import header_cells

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*"}  # after \\ these would start its options
    | dict.fromkeys("\n\r\t", " ")
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
    }
)
_PAGE_ROWS = 40


def render(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(rf"\noindent\textbf{{{_escaped(block.text)}}}")
        elif isinstance(block, Table):
            parts += _tables(block)
        elif isinstance(block, Text) and block.text.strip("- \n"):
            lines = (_escaped(line) for line in block.text.split("\n") if line.strip("- "))
            parts.append("\\noindent " + " \\\\\n".join(lines))
    return "\n\n\\smallskip\n".join(parts) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"(?<![\w.-])-(?=[\d.])", "$-$", text.strip().translate(_ESCAPES))


def _tables(table: Table) -> list[str]:
    """One tabular per page of rows."""
    count = table.n_columns
    if not count:
        return []
    end, rule = r" \\", r"\hline"

    def merged(span: int, side: str, text: str) -> str:
        return rf"\multicolumn{{{span}}}{{{side}}}{{{_escaped(text)}}}" if span > 1 else _escaped(text)

    head = [
        " & ".join(merged(span, "c", text) for _, span, text in header_cells(table, row)) + end
        for row in range(len(table.header))
    ]
    body = []
    for row in table.rows:
        if isinstance(row, Rule):
            body.append(rule)
        elif isinstance(row, Section):
            body.append(merged(count, "l", row.text) + end)
        else:
            body.append(" & ".join(map(_escaped, table.padded(row, count))) + end)
    opening = rf"\noindent\begin{{tabular}}{{{''.join(map(table.alignment, range(count)))}}}"
    top, bottom = ([rule, *head, rule], [rule]) if head else ([], [])
    pages = (body[start : start + _PAGE_ROWS] for start in range(0, max(len(body), 1), _PAGE_ROWS))
    return ["\n".join([opening, *top, *page, *bottom, r"\end{tabular}"]) for page in pages]
