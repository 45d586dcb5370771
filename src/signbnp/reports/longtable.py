"""Tables as LaTeX, in which a user's text stays text."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from signbnp.reports.page import Table

PREAMBLE = "% Needs \\usepackage{booktabs,longtable}. Names in other scripts need XeLaTeX or LuaLaTeX."
_ABSENT = "--"
_LETTERS_A_LINE = 18
_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\textdagger{}",
    "²": r"\textsuperscript{2}",
}


def escape(text: str) -> str:
    return "".join(_SPECIAL.get(character, character) for character in " ".join(text.split()))


def number_cell(text: str) -> str:
    return re.sub(r"(?<![\de])-", "$-$", escape(text)) or _ABSENT


def _text_cell(text: str) -> str:
    """A narrow column would stretch the spaces of a text that wraps."""
    wraps = len(text) > _LETTERS_A_LINE
    return rf"\parbox[t]{{\linewidth}}{{\raggedright {escape(text)}\strut}}" if wraps else escape(text)


def longtable(columns: str, caption: str, label: str, head: Sequence[Sequence[str]], body: Any) -> list[str]:
    """All cells are LaTeX already. A row opens with a brace, lest `\\\\` take a [ or * as its argument."""

    def lines(rows: Any) -> list[str]:
        return [f"{{{first}}} & " + " & ".join(rest) + r" \\" for first, *rest in rows]

    top = [r"\toprule", *lines(head), r"\midrule"]
    return [
        r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{caption}}}\label{{tab:{label}}} \\",
        *(*top, r"\endfirsthead", *top, r"\endhead"),
        *lines(body),
        *(r"\bottomrule", r"\end{longtable}", r"\endgroup"),
    ]


def tables_latex(tables: Iterable[Table], label: str) -> str:
    """A page's tables, with their notes in the captions. Text and headings wrap, so that they fit a page."""
    lines = [PREAMBLE]
    for number, table in enumerate((each.without_empty_columns() for each in tables if each.rows), 1):
        is_text = [j in table.text_columns for j in range(len(table.header))]
        head = [
            r"\shortstack[r]{" + r"\\".join(map(escape, textwrap.wrap(name, _LETTERS_A_LINE))) + "}"
            for name in table.header
        ]
        body = [
            [
                _text_cell(cell) if text or not cell else number_cell(cell)
                for cell, text in zip(row, is_text, strict=True)
            ]
            for row in table.rows
        ]
        columns = "".join(r"p{0.13\linewidth}" if text else "r" for text in is_text)
        caption = escape(" ".join([f"{table.caption}.", *table.notes]))
        lines += longtable(columns, caption, f"{label}-{number}", [head], body)
    return "\n".join(lines) + "\n"
