"""A table of text, for a terminal, Markdown or LaTeX. Users' text stays text in each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

from instances.errors import printable

_FIGURE = re.compile(r"[-+<≥]? ?[\d.,]*(e-\d+)?(%| s|/\d+)?")
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return "<0.01%" if 0 < share < 0.00005 else f"{share:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Listing(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so are aligned on the right."""
        return [all(_FIGURE.fullmatch(row[c]) for row in self.rows) for c in range(len(self.header))]

    def text(self, most: int | None = None) -> str:
        if not self.rows:
            return self.title
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows[:most])]
        widths, numeric = [max(map(cell_len, column)) for column in zip(*rows, strict=True)], self.numeric
        lines = ["  " + "  ".join(map(_padded, row, widths, numeric)).rstrip() for row in rows]
        if more := len(self.rows) + 1 - len(rows):
            lines.append(f"  ... and {more:,} more")
        return "\n".join([self.title, *lines])

    def markdown(self) -> str:
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        header, *rows = ([as_markdown(cell) for cell in row] for row in (self.header, *self.rows))
        lines = ("| " + " | ".join(row) + " |" for row in (header, rule, *rows))
        return "\n".join([as_markdown(self.title), "", *lines])

    def latex(self) -> str:
        """It needs the package booktabs."""
        header, *rows = (" & ".join(map(_as_latex, row)) + r" \\" for row in (self.header, *self.rows))
        columns = "".join("lr"[numeric] for numeric in self.numeric)
        opening = [r"\begin{table}", r"\centering\small", rf"\caption{{{_as_latex(self.title)}}}"]
        body = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}"])


def _padded(cell: str, width: int, right: bool) -> str:
    blanks = " " * (width - cell_len(cell))
    return blanks + cell if right else cell + blanks


def as_markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def _as_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))
