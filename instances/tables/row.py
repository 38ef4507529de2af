"""A row of a table reads its cells as names, numbers, times and dates. Faults are gathered with their place."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from operator import attrgetter
from typing import Any, Protocol, TypeVar

from instances.errors import InputError, quote
from instances.model.calendar import UNITS, looks_like_date, working_time
from instances.model.lead_times import LeadTime
from instances.tables import content, durations, vocabulary
from instances.tables.cells import parse_answer, plain_spaces
from instances.tables.headings import Heading, heading_of
from instances.tables.reading import Reading
from instances.tables.sheets import Percent, Sheet, Typed, Unreadable
from instances.text import dates
from instances.text.numerals import is_number, parse_number
from instances.times import as_number, show, tidy

T = TypeVar("T")

_LONG_AGO = 5 * 365 * 86400
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])")
_DUE = ("due", "promised")
_basis = attrgetter("unit", "per")


class Columns(Protocol):
    """A row knows this much of its table."""

    sheet: Sheet
    reading: Reading
    header: list[Any]
    columns: dict[str, int]
    headings: dict[str, Heading]
    unitless: set[str]

    @property
    def decimal(self) -> str | None: ...
    @property
    def date_order(self) -> str | None: ...
    def __contains__(self, column: str) -> bool: ...
    def all_of(self, column: str) -> list[str]: ...
    def assume(self, column: str, guess: str) -> None: ...


class Row:
    """A row gives typed access to its cells. A cell that is blank or at fault reads as None."""

    __slots__ = ("cells", "number_in_sheet", "table")

    def __init__(self, table: Columns, number: int, cells: list[Any]) -> None:
        self.table = table
        self.number_in_sheet = number
        self.cells = cells

    def place(self, column: str | None) -> str:
        """Name the row for a message, and the column if the table has it."""
        table = self.table
        heading = f", column {quote(table.header[table.columns[column]])}" if column and column in table else ""
        return f"{table.sheet.place}, row {self.number_in_sheet}{heading}"

    def fault(self, column: str | None, message: str) -> None:
        self.table.reading.faults.add(f"{self.place(column)}: {message}")

    def cell(self, column: str) -> Any:
        """Return a cell as it stands, or an empty string if the row has no such column."""
        place = self.table.columns.get(column)
        return "" if place is None or place >= len(self.cells) else self.cells[place]

    def shown(self, place: int | None) -> str:
        """Return the cell at a place as text, whether or not its column is in use."""
        cell = self.cells[place] if place is not None and place < len(self.cells) else ""
        return show(tidy(cell)) if isinstance(cell, float) else str(cell)

    def read(self, column: str, parse: Callable[[Any], T], *, required: bool = False) -> T | None:
        """Parse a cell. An error is recorded as a fault, and gives None."""
        cell = self.cell(column)
        if type(cell) is Unreadable and (cell or required or column.startswith(("machine", "duration"))):
            self.fault(column, cell.why)
        elif isinstance(cell, str) and not cell:
            if required:
                self.fault(column, "the cell is empty.")
        else:
            try:
                return parse(cell)
            except InputError as error:
                self.fault(column, f"the formula gives {cell}." if content.is_error(cell) else str(error))
        return None

    def text(self, column: str, *, required: bool = False) -> str | None:
        cell = self.cell(column)
        if type(cell) is str and cell.isascii() and cell and cell[0] != "#":  # the usual case, which needs no parsing
            return cell
        return self.read(column, self.as_text, required=required)

    def filled(self, column: str) -> bool:
        """Tell whether a cell holds more than a dash or the like."""
        return column in self.table.columns and (
            not content.is_blank(cell := self.cell(column)) or type(cell) is Unreadable
        )

    def number(self, column: str, *, required: bool = False, signed: bool = False) -> float | None:
        is_asked = required or self.filled(column)
        return (
            self.read(column, lambda cell: self.as_number(cell, signed=signed), required=required) if is_asked else None
        )

    def share(self, column: str, *, whole_below: float) -> float | None:
        """Read a share, so that 5% is 0.05.

        So is 5 under a heading with %, and under any heading if it is not below `whole_below`.
        """

        def parse(cell: Any) -> float:
            if isinstance(cell, str) and cell.endswith("%"):
                return self.as_number(cell[:-1].strip()) / 100
            value = self.as_number(cell)
            in_percent = self.table.headings[column].unit == "percent"
            if type(cell) is Percent or (value < whole_below and not (in_percent and whole_below <= 1)):
                return value
            if not in_percent:
                self.table.assume(column, f"numbers from {show(whole_below)} up were read as percentages.")
            return value / 100

        return self.read(column, parse) if self.filled(column) else None

    def duration(self, column: str, *, required: bool = False) -> float | None:
        """Read an amount of work, in the plan's unit."""
        if (plain := self._plain_time(column)) is not None:
            if plain:
                self.table.unitless.add(column)
            return plain
        if not (required or self.filled(column)):
            return None
        return self.read(column, lambda cell: self.as_duration(cell, column), required=required)

    def _plain_time(self, column: str) -> int | None:
        """Read the usual case quickly, which is a whole number with no unit anywhere. Any other gives None."""
        cell = self.cell(column)
        table = self.table
        is_whole = (
            0 <= cell < 10**15 if type(cell) is int else type(cell) is str and cell.isdecimal() and len(cell) < 16
        )
        return int(cell) if is_whole and not (table.headings[column].unit or self._unit_column(column)) else None

    def _unit_column(self, column: str) -> str | None:
        """Find the column that gives this one's unit of time, if there is one."""
        columns = self.table.columns
        if (own := f"{column} unit") in columns:
            return own
        return "time unit" if "time unit" in columns else None

    def listed_duration(self, column: str, part: str) -> float | None:
        """Read one of the durations that a cell lists."""
        return self.read(column, lambda _: self.as_duration(part, column))

    def wait(self, column: str, *, signed: bool = False) -> float | None:
        """Read a wait, in the plan's unit."""

        def parse(cell: Any) -> float:
            amount, unit = self._with_unit(cell, column, signed=signed)
            return self.table.reading.wait(amount, unit, self.kind_of_days(column)) if unit else amount

        return self.read(column, parse) if self.filled(column) else None

    def working_days(self, column: str) -> float | None:
        """Read a time in days or weeks as so many of the plant's working days, or give None for any other."""
        reading = self.table.reading
        if not (self.filled(column) and reading.calendar and reading.calendar.shifts):
            return None
        with suppress(InputError):
            amount, unit = self._with_unit(self.cell(column), column, signed=False)
            if unit in ("days", "weeks") and reading.unit != "days":
                return self.read(column, lambda _: reading.plant_time(amount, unit, self.kind_of_days(column)))
        return None

    def lead_time(self, column: str, *, signed: bool = False) -> LeadTime | None:
        def parse(cell: Any) -> LeadTime:
            amount, unit = self._with_unit(cell, column, signed=signed)
            working = self.kind_of_days(column) == durations.WORKING
            return self.table.reading.lead_time(amount, unit, working=working) if unit else LeadTime(amount)

        return self.read(column, parse) if self.filled(column) else None

    def kind_of_days(self, column: str) -> str:
        """Return `WORKING` or `CALENDAR` if the cell or its heading says which days it counts, or an empty string."""
        words = [*str(self.cell(column)).casefold().split(), *self.table.headings[column].words]
        return next(filter(None, map(durations.KINDS_OF_DAYS.get, words)), "")

    def days(self, column: str, week: int) -> float:
        """Read a time in any unit as a number of days, where a `week` has so many days."""
        amount, unit = self.read(column, lambda cell: self._with_unit(cell, column, signed=False)) or (0, "days")
        return amount * (week if unit == "weeks" else durations.SECONDS[unit] / durations.SECONDS["days"])

    def elapsed(self, column: str) -> timedelta:
        """Read a length of time on the wall clock."""
        amount, unit = self._with_unit(self.cell(column), column, signed=False)
        return timedelta(seconds=min(amount * durations.SECONDS[unit or self.table.reading.unit], 200 * 366 * 86400))

    def as_duration(self, cell: Any, column: str, *, signed: bool = False) -> float:
        amount, unit = self._with_unit(cell, column, signed=signed)
        return self.table.reading.work(amount, unit) if unit else amount

    def _with_unit(self, cell: Any, column: str, *, signed: bool) -> tuple[float, str]:
        """Return a cell's amount and its unit.

        The cell's own unit goes before the heading's, and that before the row's.
        """
        table = self.table
        unit = table.headings[column].time_unit
        is_plain = type(cell) in (int, float) or (type(cell) is str and is_number(cell))
        if isinstance(cell, Typed) and unit == "minutes":
            minutes, seconds = divmod(round(durations.seconds_in(cell) / 60), 60)  # stored as hours and minutes
            shown = f"{minutes}:{seconds:02}"
            if column not in table.reading.doubted:
                table.reading.doubted.add(column)
                table.assume(column, f"{shown} in row {self.number_in_sheet} was read as minutes and seconds.")
            cell = shown
        if content.shows_basis(cell) and _basis(heading_of(f"({cell.unit})")) != _basis(table.headings[column]):
            raise InputError(f"it is in {quote(cell.unit)}, and its column is not. Give the column one unit.")
        if not is_plain and durations.has_unit(cell):
            amount, unit = durations.parse(cell, unit, self.as_number)
            return as_number(amount, "the value", signed=signed), unit
        amount = self.as_number(cell, signed=signed)
        if not unit and (beside := self._unit_column(column)):
            unit = self.read(beside, _time_unit) or ""
        if amount and not unit:
            table.unitless.add(column)
        return amount, unit

    def is_date(self, column: str) -> bool:
        """Tell whether a cell is to be read as a date, and not as a length of time."""
        cell = self.cell(column)
        if not isinstance(cell, str):
            return isinstance(cell, date) or (isinstance(cell, time) and self._day_of(column) is not None)
        if not cell or is_number(cell) or content.is_blank(cell):
            return False
        return not durations.has_unit(cell) or self._day_of(column) is not None

    def moment(self, column: str, *, end: bool = False, required: bool = False, signed: bool = False) -> float | None:
        """Read a time, given as a number or a date. Unless `signed`, a date before the calendar's start is 0."""
        clock = self.table.reading.clock
        if (signed or not self.table.reading.unit) and (plain := self._plain_time(column)) is not None:
            return plain
        if not self.filled(column) and (self.filled(f"{column} date") or column not in self.table):
            column += " date"
        if not self.is_date(column):
            return self._plain_moment(column, required=required, signed=signed)
        moment = self.read(
            column,
            lambda _: working_time(self._due(column) if column in _DUE else self.moment_at(column), clock, end=end),
        )
        if moment and clock and moment * UNITS[clock.unit] < -_LONG_AGO:
            self.fault(column, f"this is read as {self.moment_at(column)}, years before the calendar's start.")
        return moment if moment is None or signed else max(0, moment)

    def past_moment(self, column: str, *, end: bool = False, required: bool = False) -> float | None:
        """Read a time that may be past. A date before the calendar's start is negative, and a number must not be."""
        moment = self.moment(column, end=end, required=required)
        return self.moment(column, end=end, signed=True) if moment == 0 and self.is_date(column) else moment

    def due_date(self, column: str = "due") -> date | None:
        """Read when the row is due, if that is a date and not a plain time."""
        return self.read(column, lambda _: self._due(column)) if self.is_date(column) else None

    def _due(self, column: str) -> date:
        """Read the due date. A date at midnight is a day, as programs store days so."""
        due = self.moment_at(column)
        is_day = dates.is_midnight(due) and not self.table.reading.ours and self._day_of(column) is None
        return dates.as_day(due) if is_day else due

    def _plain_moment(self, column: str, *, required: bool, signed: bool) -> float | None:
        """Read a moment that is given as a time from the start, and question one that looks like a date."""
        table = self.table
        cell = self.cell(column)
        clock = table.reading.clock
        if not self.filled(column):
            return self.number(column, required=required)
        if clock and content.is_time_of_day(cell) and not table.headings[column].time_unit:
            self.fault(column, f"{quote(cell)} is a time of day with no date. Add the date, as in 2027-03-05 09:30.")
            return None
        if not table.reading.unit and content.is_numeric(cell):
            return self.number(column, signed=signed)
        length = self.lead_time(column, signed=signed)
        moment = length and length.after(0, clock, table.reading.calendar)
        table.unitless.discard(column)
        if moment and not signed and not table.headings[column].time_unit:
            if looks_like_date(moment, unit := table.reading.unit) and (clock or not table.reading.ours):
                self.fault(column, f"is {show(moment)} a date, or {unit} of work? Write it as year-month-day.")
            elif clock and _DAY_AND_MONTH.fullmatch(str(cell)) and column not in table.reading.doubted:
                table.reading.doubted.add(column)
                table.assume(column, f"{cell} was read as {clock.unit} from the start. A date needs its year.")
        return moment

    def moment_at(self, column: str) -> date:
        """Read a cell as a date, with its day from another column if the cell is a time of day."""
        if (day := self._day_of(column)) is None:
            return self.as_date(self.cell(column))
        clock = dates.parse_clock(self.cell(column))
        moment = datetime.combine(dates.as_day(self.as_date(self.cell(day))), clock)
        begun = self.cell("start") if column == "end" and day != "end date" else ""
        is_overnight = content.is_time_of_day(begun) and clock < dates.parse_clock(begun)
        is_next_day = is_overnight or str(self.cell(column)).startswith("24")
        return moment + timedelta(days=1 if is_next_day else 0)

    def _day_of(self, column: str) -> str | None:
        """Find the column that gives the day, if this cell is a time of day. An end may take the start's day."""
        day = "start date" if column == "end" and self.cell("end date") == "" else f"{column} date"
        has_day = self.table.reading.clock and self.cell(day) != ""
        return day if has_day and content.is_time_of_day(self.cell(column)) else None

    def as_number(self, cell: Any, *, signed: bool = False) -> float:
        if not isinstance(cell, str):
            return as_number(cell, "the value", signed=signed)
        if cell.isdecimal():
            return parse_number(cell, None)
        sheet = self.table.sheet
        mark = self.table.decimal
        if not (mark or sheet.is_csv) and sheet.first_row and _THOUSANDS.fullmatch(cell):
            guess = "text such as 1.200 was read with a decimal point. For thousands, use --decimal comma."
            self.table.reading.log.assume(f"{sheet.title}: {guess}")
        return parse_number(cell, mark or (sheet.decimal if "," not in cell else None), signed=signed)

    def as_date(self, cell: Any) -> date:
        return self.table.reading.local(dates.parse_zoned(cell, self.table.date_order))

    def as_text(self, cell: Any) -> str:
        if not isinstance(cell, str):
            if isinstance(cell, date | time):
                raise InputError(f"the spreadsheet has turned this name into {cell}. Format the column as text.")
            return show(cell) if isinstance(cell, float) else str(cell)
        if cell[0] == "#" and content.is_error(cell):
            raise InputError(cell)
        return cell if cell.isascii() or self.table.reading.ours else plain_spaces(cell) or cell


def _time_unit(cell: Any) -> str:
    if (unit := vocabulary.time_units().get(str(cell).casefold())) is None:
        raise InputError(f"{quote(cell)} is no unit of time.")
    return unit


def is_ticked(row: Row, column: str) -> bool | None:
    """Read a cell as yes or no. A blank one gives None."""
    return row.read(column, parse_answer) if row.filled(column) else None
