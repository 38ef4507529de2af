"""A sheet with its header found and its columns named. Faults are gathered with their row and column."""

import difflib
import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from instances.calendar import UNITS, Calendar
from instances.errors import Faults, InputError, note, quote
from instances.tables import columns
from instances.tables.sheets import HEADER_DEPTH, Sheet
from instances.text import dates
from instances.text.numerals import decimal_mark, is_number, parse_number
from instances.text.source import ReadOptions
from instances.times import as_number, show

T = TypeVar("T")

_LONG_AGO = 5 * 365 * 86400
_TIMES = ("duration", "setup", "run", "release", "due", "start", "end", "min wait", "max wait", "changeover")
_NUMBERS = (*_TIMES, "quantity", "transfer batch", "batch size", "weight", "step", "lower_bound", "upper_bound")
_DATES = ("release", "due", "start", "end", "start date", "end date", "holiday", "value")


class Schema(NamedTuple):
    """A kind of table. Each of `required` is a column, or columns joined by "|" of which one is needed."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return [*(name for names in self.required for name in names.split("|")), *self.optional]

    def locate(self, header: list[Any]) -> dict[str, int]:
        headings = [columns.plain(cell) for cell in header[:1000]]
        found: dict[str, int] = {}
        for column in self.columns:
            ranks = [(columns.rank(h, column), i) for i, h in enumerate(headings) if i not in found.values()]
            if matches := [(rank, i) for rank, i in ranks if rank is not None]:
                found[column] = min(matches)[1]
        return found

    def missing(self, found: dict[str, int]) -> list[str]:
        return [names for names in self.required if not any(name in found for name in names.split("|"))]

    def header_of(self, sheet: Sheet) -> tuple[int, dict[str, int]]:
        """The row that comes nearest to being this schema's header, and its columns."""
        rows = [(r, self.locate(row)) for r, row in enumerate(sheet.rows[:HEADER_DEPTH])]
        return min(rows, key=lambda row: (len(self.missing(row[1])), -len(row[1])), default=(0, {}))

    def fits(self, sheet: Sheet) -> bool:
        return not self.missing(self.header_of(sheet)[1])


class Table:
    def __init__(
        self, sheet: Sheet, schema: Schema, options: ReadOptions, faults: Faults, calendar: Calendar | None = None
    ) -> None:
        self.sheet, self.options, self.faults, self.calendar = sheet, options, faults, calendar
        self.top, self.columns = schema.header_of(sheet)
        self.header = sheet.rows[self.top] if sheet.rows else []
        self._prefer_numbered_steps(schema)
        self._check_header(schema)
        if sheet.cut_short:
            faults.add(f"{sheet.place}, row {len(sheet.rows)}: the file seems to be cut short.")

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __iter__(self) -> Iterator["Row"]:
        """Without blank rows, comments, and the header where a page break repeats it."""
        width = len(self.header)
        for r in range(self.top + 1, len(self.sheet.rows)):
            cells = self.sheet.rows[r]
            filled = len(cells) - cells.count("")
            if not filled or cells == self.header or (filled == 1 and str(cells[0]).startswith("# ")):
                continue
            row = Row(self, r + self.sheet.first_row, cells)
            if self.sheet.is_csv and any(cells[width:]):
                row.fault(None, "there are more cells than columns. Is a comma or semicolon left unquoted?")
            else:
                yield row

    @cached_property
    def decimal(self) -> str | None:
        return self.options.decimal or decimal_mark(self._texts(_NUMBERS))

    @cached_property
    def date_order(self) -> str | None:
        return self.options.date_order or dates.date_order(self._texts(_DATES))

    def _texts(self, names: tuple[str, ...]) -> set[str]:
        places = [self.columns[name] for name in names if name in self.columns]
        rows = self.sheet.rows[self.top + 1 :]
        return {row[i] for row in rows for i in places if i < len(row) and isinstance(row[i], str)}

    def _prefer_numbered_steps(self, schema: Schema) -> None:
        """Beside a column "Seq", one called "Operation" holds names."""
        if "step" in self.columns:
            place, rows = self.columns["step"], self.sheet.rows[self.top + 1 : self.top + 200]
            others = schema.locate([*self.header[:place], "", *self.header[place + 1 :]])
            if "step" in others and not all(re.search(r"\d|^$", str(row[place])) for row in rows if place < len(row)):
                self.columns = others

    def _check_header(self, schema: Schema) -> None:
        place = self.sheet.place + f", row {self.top + 1}" * self.sheet.first_row
        faults = [
            f"{place}: there is no column {' or '.join(map(quote, names.split('|')))}"
            f" (or {', '.join(columns.NAMES[names.split('|')[0]][1:]) or 'the like'})."
            for names in schema.missing(self.columns)
        ]
        used = {columns.plain(self.header[i]) for i in self.columns.values()}
        absent = [column for column in schema.columns if column not in self.columns]
        ignored = [cell for i, cell in enumerate(self.header) if cell != "" and i not in self.columns.values()]
        for cell in ignored:
            if columns.plain(cell) in used:
                faults.append(f"{place}: there are two columns {quote(cell)}.")
            elif not columns.is_known(cell) and (
                near := difflib.get_close_matches(columns.plain(cell), absent, 1, 0.82)
            ):
                faults.append(f'{place}: is column {quote(cell)} meant to be "{near[0]}"? Rename it either way.')
        units = {columns.unit_of(self.header[self.columns[name]]) for name in _TIMES if name in self.columns} - {""}
        if len(units | {unit[0] for unit in UNITS if self.calendar and unit == self.calendar.unit}) > 1:
            faults.append(f"{place}: the times are in different units. Give all in one, the calendar's if any.")
        if faults:
            raise InputError("\n".join(self.faults.lines + faults))
        if ignored:
            note(f"{self.sheet.place}: ignored the column(s) {', '.join(map(quote, ignored[:12]))}.")


class Row:
    """A cell that is blank or at fault reads as None."""

    __slots__ = ("cells", "number_in_sheet", "table")

    def __init__(self, table: Table, number: int, cells: list[Any]) -> None:
        self.table, self.number_in_sheet, self.cells = table, number, cells

    def fault(self, column: str | None, message: str) -> None:
        table = self.table
        heading = f", column {quote(table.header[table.columns[column]])}" if column and column in table else ""
        table.faults.add(f"{table.sheet.place}, row {self.number_in_sheet}{heading}: {message}")

    def cell(self, column: str) -> Any:
        place = self.table.columns.get(column, len(self.cells))
        return self.cells[place] if place < len(self.cells) else ""

    def read(self, column: str, parse: Callable[[Any], T], *, required: bool = False) -> T | None:
        cell = self.cell(column)
        if isinstance(cell, str) and not cell:
            if required:
                self.fault(column, "the cell is empty.")
            return None
        try:
            return parse(cell)
        except InputError as error:
            self.fault(column, str(error))
            return None

    def text(self, column: str, *, required: bool = False) -> str | None:
        return self.read(column, _as_text, required=required)

    def number(self, column: str, *, required: bool = False, signed: bool = False) -> float | None:
        return self.read(column, lambda cell: self.as_number(cell, signed=signed), required=required)

    def is_date(self, column: str) -> bool:
        cell = self.cell(column)
        return isinstance(cell, date) or (isinstance(cell, str) and bool(cell) and not is_number(cell))

    def moment(self, column: str, *, end: bool = False, required: bool = False, signed: bool = False) -> float | None:
        """A time, given as a number or a date. Unless `signed`, a date before the calendar's start is 0."""
        calendar = self.table.calendar
        if not self.is_date(column):
            time = self.number(column, required=required, signed=signed)
            if time and calendar and not signed and dates.looks_like_date(time, calendar):
                self.fault(column, f"is {show(time)} a date, or {calendar.unit} of work? Write it as year-month-day.")
            return time
        time = self.read(column, lambda cell: dates.working_time(self.as_date(cell), calendar, end=end))
        if time and calendar and time * UNITS[calendar.unit] < -_LONG_AGO:
            self.fault(column, f"this is read as {self.as_date(self.cell(column))}, years before the calendar's start.")
        return time if time is None or signed else max(0, time)

    def as_number(self, cell: Any, *, signed: bool = False) -> float:
        if not isinstance(cell, str):
            return as_number(cell, "the value", signed=signed)
        implied = self.table.sheet.decimal if "," not in cell else None
        return parse_number(cell, None if cell.isdecimal() else self.table.decimal or implied, signed=signed)

    def as_date(self, cell: Any) -> date:
        return dates.parse_date(cell, self.table.date_order)


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        if cell in ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!"):
            raise InputError(f"the formula gives {cell}.")
        return cell
    if isinstance(cell, date):
        raise InputError(f"the spreadsheet has turned this name into the date {cell}. Format the column as text.")
    return show(cell) if isinstance(cell, float) else str(cell)
