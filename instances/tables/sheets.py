"""A sheet is a grid of cells, wherever it came from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import chain
from typing import Any, Self

HEADER_DEPTH = 50
"""The header must be among so many rows from the top."""


@dataclass(eq=False)
class Sheet:
    """A sheet holds the raw cells of one table, and what its file says about how to read them."""

    name: str
    place: str
    """Errors call the sheet by this."""
    rows: list[list[Any]]
    decimal: str | None = "point"
    """The kind of file implies this decimal mark."""
    is_csv: bool = False
    cut_short: bool = False
    first_row: int = 1
    """Messages give the first row this number. It is 0 where the header is not one of the user's rows."""
    title: str = ""
    """A summary calls the sheet by this, which has no path."""
    is_spaced: bool = False
    """Only spaces part its cells, so none can be empty."""
    parts: tuple["Sheet", ...] = ()
    """These are the user's sheets, if it was put together from several."""
    hidden: Sequence[int] = ()
    """A workbook hides these rows, counted from 0, or has filtered them out."""
    kind: str = ""
    """A mapping says that it is this kind of table."""
    alternatives: list[str] | None = None
    """A mapping says that the rows which agree in these columns are the options of one step."""
    is_confirmed: bool = True
    """What a mapping says is settled, unless some line of it is still marked as a guess."""
    filtered: Collection[int] = ()
    """A mapping has chosen its rows by the columns at these places."""
    filtering: Sequence[tuple[str, bool]] = ()
    """These are the remarks on that choice of rows, each with whether it may be a slip."""
    headers: list[int] | None = field(default=None, init=False)
    """These rows could be its header. It is None until they have been looked for."""

    @property
    def is_empty(self) -> bool:
        return not any(cell != "" for row in self.rows for cell in row)


class Unreadable(str):
    """An unreadable cell has no known value. That is an error only if the value is needed."""

    why: str

    def __new__(cls, shown: str, why: str) -> Self:
        cell = super().__new__(cls, shown)
        cell.why = why
        return cell


class Percent(float):
    """A percentage is a number that a spreadsheet shows times 100."""


class Typed(time):
    """A typed time is shown as a time of day. A spreadsheet stores a typed 1:30 as hours, whatever was meant."""


class Measured(float):
    """A measured number is one that a spreadsheet shows with a unit."""

    unit: str

    def __new__(cls, number: float, unit: str) -> Self:
        cell = super().__new__(cls, number)
        cell.unit = unit
        return cell


_NUMBER_OR_DATE = float, datetime


def sheet_from_rows(rows: list[dict[Any, Any]], place: str, name: str = "schedule") -> Sheet:
    """Make a sheet of dicts, with their keys as its header."""
    keys = list(dict.fromkeys(chain.from_iterable(rows)))[:1000]
    # pandas leaves a cell empty with NaN or NaT, which differ from themselves
    cells = [
        ["" if cell is None or (isinstance(cell, _NUMBER_OR_DATE) and cell != cell) else cell for cell in values]
        for values in (map(row.get, keys) for row in rows)
    ]
    return Sheet(name, place, [list(map(str, keys)), *cells], first_row=0, title=name)
