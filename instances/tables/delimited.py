"""Read a table from a text file, with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from itertools import islice

from instances.errors import InputError
from instances.tables.headings import heading_of, is_known
from instances.tables.sheets import HEADER_DEPTH, Sheet
from instances.text import limits
from instances.text.source import Source, once_per_source

GUARDED = re.compile(r"'*[=+\-@\t\r]")
"""Text that a spreadsheet would run as a formula is written to CSV behind an apostrophe."""

_MARKS = ",;\t|"
_GAPS = (re.compile(r"\s{2,}"), re.compile(r"\s+"))
_LETTER = re.compile(r"[^\W\d_]")


def has_header(source: Source) -> bool:
    """Tell whether a text file has a row of known column names near its top."""
    score, _ = _separator(source)
    return score >= 2


def is_table(source: Source) -> bool:
    """Tell whether a text file has any row of names, with rows as long below it."""
    score, _ = _separator(source)
    return score > 0


@once_per_source
def _separator(source: Source) -> tuple[float, str | re.Pattern[str]]:
    """Find the separator that gives the most column names in a row, and return its score and itself."""
    lines = [line[:5000].strip("\n") for line in islice(io.StringIO(source.text[: 2**20]), HEADER_DEPTH)]
    scores = [(_score(_split(lines, mark), tidy_only=False), mark) for mark in _MARKS]
    best: tuple[float, str | re.Pattern[str]] = max(scores, key=lambda score: score[0])
    if not best[0]:
        spaced = [(_score(_split(lines, gap), tidy_only=True), gap) for gap in _GAPS]
        best = max([best, *spaced], key=lambda score: score[0])
    return best


def _split(lines: list[str], mark: str | re.Pattern[str]) -> list[list[str]]:
    """Split lines roughly into cells, which is enough to score a separator."""
    if isinstance(mark, str):
        return [re.sub(r'"[^"]*"', lambda text: text[0].replace(mark, " "), line).split(mark) for line in lines]
    return [_spaced(line, mark) if not line.startswith("#") else [] for line in lines]


def _spaced(line: str, gap: re.Pattern[str]) -> list[str]:
    """Split a line at its gaps. Quotation marks and brackets keep a cell together."""
    kept = re.sub(r'"[^"]*"|\[[^][]*\]', lambda text: text[0].strip('"').replace(" ", "\0"), line.strip())
    return [cell.replace("\0", " ") for cell in gap.split(kept)] if kept else []


def _score(rows: list[list[str]], *, tidy_only: bool) -> float:
    """Count the known column names in the row that is most like a header. A tidy grid counts for half a name."""
    rows = [row for row in rows if any(row)]
    best = 0.0
    for r, row in enumerate(rows):
        names = [cell for cell in row[:100] if _LETTER.search(cell)]
        if len(row) < 2 or not names:
            continue
        below = [len(other) == len(row) for other in rows[r + 1 :]]
        is_tidy = 2 * len(names) >= len(row) and below[:1] == [True] and sum(below) >= 0.7 * len(below)
        known = sum(is_known(heading_of(cell)) for cell in names)
        if is_tidy and (known or not tidy_only):
            best = max(best, known + 0.5)
        elif known > 1 and not tidy_only:
            best = max(best, known)
    return best


def read(source: Source) -> Sheet:
    """Read a text file as one sheet, with the separator that suits it best."""
    text = source.text
    _, mark = _separator(source)
    _check_size(text, mark)
    if isinstance(mark, str):
        rows = _rows(text, mark)
    else:
        rows = [[line] if line.startswith("#") else _spaced(line, mark) for line in text.splitlines()]
    cut_short = not text.endswith("\n") and len(rows) > 2 and 0 < len(rows[-1]) < min(map(len, rows[-3:-1]))
    return Sheet(
        source.name.stem,
        str(source.path),
        rows,
        decimal="point" if mark == "," else None,
        is_csv=True,
        cut_short=cut_short,
        title=source.name.name,
        is_spaced=not isinstance(mark, str),
    )


def _check_size(text: str, mark: str | re.Pattern[str]) -> None:
    cells = (
        text.count(mark) if isinstance(mark, str) else sum(1 for _ in islice(mark.finditer(text), limits.VALUES + 1))
    )
    if text.count("\n", 0, -1) >= limits.TABLE_LINES or cells > limits.VALUES:
        raise InputError(f"too large: a table may have {limits.OPERATIONS:,} rows and {limits.VALUES:,} cells.")


def _rows(text: str, mark: str) -> list[list[str]]:
    """Parse the text as CSV with this separator."""
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    try:
        rows = [[_unguarded(cell.strip()) for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}. Is a quotation mark left open?") from None
    if text.count('"') % 2 and rows[-1] and "\n" in rows[-1][-1]:
        raise InputError(f"row {len(rows)}: a quotation mark is left open.")
    return rows


def _unguarded(cell: str) -> str:
    """Remove what protects a cell from a spreadsheet: the apostrophe before a formula, or the ="..." around digits."""
    if cell[:1] == "'" and GUARDED.match(cell):
        return cell[1:]
    return cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' and cell[2:-1].isdecimal() else cell
