"""Lay out a table of text for a terminal, Markdown or LaTeX. Users' text stays text in each."""

import re
import unicodedata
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
    "ß": r"{\ss}",
    "ø": r"{\o}",
    "Ø": r"{\O}",
    "æ": r"{\ae}",
    "Æ": r"{\AE}",
    "ł": r"{\l}",
    "Ł": r"{\L}",
    "–": "--",
    "×": r"\ensuremath{\times}",
    "±": r"\ensuremath{\pm}",
    "≥": r"\ensuremath{\geq}",
    "≤": r"\ensuremath{\leq}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", (f"\\{name}" for name in _GREEK_NAMES.split()), strict=True))
_GREEK |= dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", (rf"\mathrm{{{letter}}}" for letter in "oABEZHIKMNOPTX"), strict=True))
LATEX_PREAMBLE = r"""% Needs \usepackage{booktabs}.
% A character that LaTeX's own fonts lack is shown by its code. If your fonts have it: \newcommand{\mlpschar}[2]{#1}
\providecommand{\mlpschar}[2]{{[}U+#2{]}}"""


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return "<0.01%" if 0 < share < 0.00005 else f"{share:.2%}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 job" or "1,200 jobs"."""
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


class Listing(NamedTuple):
    """A listing is a table of text with a title."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def numeric(self) -> list[bool]:
        """Tell which columns hold figures, and so are aligned on the right."""
        return [all(_FIGURE.fullmatch(row[c]) for row in self.rows) for c in range(len(self.header))]

    def text(self, most: int | None = None) -> str:
        """Lay the table out for a terminal, with no more than `most` rows."""
        if not self.rows:
            return self.title
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows[:most])]
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        numeric = self.numeric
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
        """Write the table in LaTeX. It needs the package booktabs."""
        header, *rows = (" & ".join(map(_as_latex, row)) + r" \\" for row in (self.header, *self.rows))
        columns = "".join("r" if numeric else "l" for numeric in self.numeric)
        opening = [r"\begin{table}", r"\centering\small", rf"\caption{{{_as_latex(self.title)}}}"]
        body = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*opening, *body, r"\end{tabular}", r"\end{table}"])


def _padded(cell: str, width: int, right: bool) -> str:
    blanks = " " * (width - cell_len(cell))
    return blanks + cell if right else cell + blanks


def as_markdown(text: str) -> str:
    """Escape text so that Markdown shows it as it is."""
    escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def _as_latex(text: str) -> str:
    return "".join(map(_latex_character, unicodedata.normalize("NFC", printable(text))))


def _latex_character(character: str) -> str:
    """Write a character so that any LaTeX engine takes it, with no further package or font."""
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    if (name := _GREEK.get(character)) is not None:
        return rf"\ensuremath{{{name}}}"
    return rf"\mlpschar{{{character}}}{{{ord(character):04X}}}"


def unless_empty(listing: Listing) -> list[Listing]:
    return [listing] if listing.rows else []
