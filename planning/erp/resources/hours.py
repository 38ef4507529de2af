"""Read when the plant and its machines work: shifts, holidays, downtime and breaks."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime, time, timedelta

from more_itertools import map_reduce

from instances.errors import InputError, quote
from instances.model.calendar import Calendar, Shift
from instances.tables import content, vocabulary
from instances.tables.cells import split_list
from instances.tables.headings import GUESS
from instances.tables.mapping import ACCEPT
from instances.tables.row import Row
from instances.tables.table import Table
from instances.tables.translation import english_weekdays
from instances.text import dates
from planning.outages import Outage, Outages

SpansByMachine = dict[str, list[tuple[float, float]]]
_ROUNDING = 0.05
"""A duration that was rounded to a tenth of an hour may be off by this share."""


class HoursReader:
    """This reads the table of shifts, and the hours that the rows of machines and operators give."""

    def __init__(self, tables: list[Table], *, has_start: bool) -> None:
        self.shifts: dict[str | None, list[Shift]] = {}
        """The shifts by machine, or under None for the plant."""
        self.rows: dict[str | None, Row] = {}
        self.named: dict[str, list[Shift]] = {}
        """The plant's shifts, by their names or else by their hours."""
        self.dated: list[Row] = []
        """The rows that have a date in place of weekdays."""
        rows = [row for table in tables for row in table]
        self.numbered = [] if has_start or not all(content.is_numeric(row.cell("days")) for row in rows) else rows
        """With no start date, the rows may number the plan's days."""
        for row in () if self.numbered else rows:
            if content.is_date(row.cell("days")):
                self.dated.append(row)
                continue
            name = row.text("machine")
            shift = _shift(row)
            shifts = _around_break(row, shift) if shift else []
            self.rows.setdefault(name, row)
            self.shifts.setdefault(name, []).extend(shifts)
            if shifts and name is None:
                self.named.setdefault((row.text("shift") or str(shifts[0].start)).casefold(), []).extend(shifts)
        for name, shifts in self.shifts.items():
            if name and not shifts and not self.rows[name].table.reading.faults.count:
                self.rows[name].fault("machine", f"{quote(name)} is never open. Give it a shift, or downtime.")

    def rename(self, names: Mapping[str, str]) -> None:
        """Move the shifts to the machines' usual names, as the table may call a machine by another."""
        for other in names.keys() & self.shifts.keys():
            self.shifts.setdefault(names[other], []).extend(self.shifts.pop(other))
            self.rows.setdefault(names[other], self.rows.pop(other))

    def overtime(self, known: Collection[str], calendar: Calendar | None) -> SpansByMachine:
        """Read the dated rows as overtime, on the wall clock. A row with no machine opens all that are `known`."""
        spans: SpansByMachine = {}
        for row in self.dated:
            name = row.text("machine")
            day = row.read("days", row.as_date)
            if name is not None and name not in known:
                row.fault(
                    "machine", f"there is no machine {quote(name)}.{row.table.reading.faults.suggest(name, known)}"
                )
            elif str(row.cell("start")).casefold() == "closed":
                row.fault("start", "a date here adds hours. To close a day, make it a holiday, or a break.")
            elif day and calendar and (shift := _shift(row, (0,))):
                for (later,), start, end in _around_break(row, shift):
                    opens = datetime.combine(dates.as_day(day) + timedelta(later), start)
                    moments = opens, opens + (_length(Shift((), start, end)) or timedelta(1))
                    first, last = (max(0, calendar.to_time(moment)) for moment in moments)
                    for machine in [name] if name else sorted(known):
                        spans.setdefault(machine, []).append((first, last))
        return spans

    def of_row(self, row: Row) -> list[Shift]:
        """Read the shifts that a machine's or an operator's row gives it. The list is empty if it works the plant's."""
        table = row.table
        if row.filled("start") and row.filled("end") and table.reading.calendar:
            usual = tuple(sorted({day for shift in self.shifts.get(None, ()) for day in shift.days} or range(7)))
            if not row.filled("days"):
                table.assume("start", f"with no days, these hours hold on {dates.show_weekdays(usual)}.")
            return list(filter(None, [_shift(row, None if row.filled("days") else usual)]))
        if row.filled("start") and row.filled("end"):
            row.fault("start", 'hours of work need times of day, such as 08:00, and a "start" date in the settings.')
        elif any(row.filled(column) for column in ("days", "start", "end")):
            table.reading.log.ignore(f"{table.sheet.title}, hours of work", "they need a start and an end", ACCEPT)
        if not row.filled("shifts"):
            return []
        chosen = self._chosen(row)
        if chosen is None:
            why = "the table of shifts has no such shifts"
            table.reading.log.ignore(f"{table.sheet.title}, shifts {quote(row.cell('shifts'))}", why, ACCEPT)
        return [] if chosen is None or set(chosen) == set(self.shifts.get(None, ())) else chosen

    def _chosen(self, row: Row) -> list[Shift] | None:
        """Find the shifts that a row chooses, by name, or so many from the first on.

        A plural heading counts shifts, and a singular one names them.
        """
        names = split_list((row.text("shifts") or "").casefold())
        count = content.value_of(row.cell("shifts"))
        counts = count is not None and row.table.headings["shifts"].words != ("shift",)
        if not counts and all(name in self.named for name in names):
            return [shift for name in names for shift in self.named[name]]
        if names[0] in vocabulary.words("any") and self.named:
            return self.shifts[None]
        listed = list(self.named.values())
        if count is not None and count in range(1, len(listed) + 1):
            chosen = listed[: int(count)] if counts else [listed[int(count) - 1]]
            return [shift for shifts in chosen for shift in shifts]
        if counts and listed and count and count * _length(first := listed[0][0]) == timedelta(1):
            row.table.assume(
                "shifts", f"{count:g} shifts, more than are listed, were read as round the clock on their days."
            )
            return [Shift(first.days, first.start, first.start)]
        return None


def _length(shift: Shift) -> timedelta:
    start, end = (datetime.combine(date.min, clock) for clock in (shift.start, shift.end))
    return (end - start) % timedelta(1)


def _shift(row: Row, days: tuple[int, ...] | None = None) -> Shift | None:
    if str(row.cell("start")).casefold() == "closed":
        return None
    days = days or row.read("days", _weekdays, required=True)
    if re.search(r"\d", str(row.cell("days"))) and not content.is_date(row.cell("days")):
        row.table.assume("days", "day 1 was read as Monday.")
    start, end = (row.read(column, dates.parse_clock, required=True) for column in ("start", "end"))
    if start == end == time() and not row.table.reading.ours and not str(row.cell("end")).startswith("24"):
        row.table.assume("end", 'a shift from 00:00 to 00:00 was read as 24 hours. For none, write "closed".')
    return None if days is None or start is None or end is None else Shift(days, start, end)


def _weekdays(cell: object) -> tuple[int, ...]:
    if re.search(r"[089]|\d\d", str(cell)):
        raise InputError(
            f"{quote(cell)} is no weekday from 1, which is Monday, to 7. Give dates, or translate the numbers in a "
            'mapping, as in { is = "days", values = { "0" = "Mon", "1" = "Tue" } }.'
        )
    try:
        return dates.parse_weekdays(re.sub(r"\d", lambda day: dates.WEEKDAYS[int(day[0]) - 1], str(cell)))
    except InputError:
        return dates.parse_weekdays(english_weekdays(str(cell)))


def _around_break(row: Row, shift: Shift) -> list[Shift]:
    """Split a shift in two at its row's break, if there is one."""
    if not (row.filled("break start") or row.filled("break end")):
        return [shift]
    start, end = (row.read(column, dates.parse_clock, required=True) for column in ("break start", "break end"))
    if start is None or end is None or start == end:
        return [shift]
    before, after = (_length(shift._replace(end=clock)) for clock in (start, end))
    if not timedelta() < before < after < (_length(shift) or timedelta(1)):
        row.fault("break start", "the break does not lie within the shift.")
    days = tuple((day + (end < shift.start)) % 7 for day in shift.days)
    return [shift._replace(end=start), Shift(days, end, shift.end)]


def holidays_in(row: Row) -> list[date]:
    """List the days of a row's holiday: one, or all up to the row's end."""
    first = row.read("holiday", row.as_date, required=True)
    column = "end" if "end" in row.table else "end date"
    last = row.read(column, row.as_date) or first
    days = last.toordinal() - first.toordinal() if first and last else 0
    if not 0 <= days <= 366:
        row.fault(column, "a holiday ends on or after its first day, and within a year.")
    return [dates.as_day(first) + timedelta(k) for k in range(min(days, 366) + 1)] if first else []


def spans_in(tables: list[Table], known: Collection[str]) -> SpansByMachine:
    """Read downtime, breaks or overtime, by machine, but for the rows that are about some of its units."""
    spans = (span for span in _spans(tables, known) if not span[0].filled("units down"))
    return map_reduce(spans, lambda span: span[1], lambda span: span[2:])


def outages_in(tables: list[Table], known: Collection[str], counts: Mapping[str, int | None]) -> Outages:
    """Read the rows of downtime that say how many units are down."""
    outages: dict[str, list[Outage]] = {}
    for row, name, start, end in _spans([table for table in tables if "units down" in table], known):
        if (units := row.number("units down")) is None:
            continue
        if (count := counts.get(name, 1)) is None:
            row.fault("units down", f"{quote(name)} has any number of units. Give it a count, or empty this cell.")
        elif type(units) is not int or not 1 <= units <= count:
            row.fault("units down", f"{quote(name)} has {count}, so this must be a whole number from 1 to {count}.")
        else:
            outages.setdefault(name, []).append(Outage(start, end, units))
    return outages


def _spans(tables: list[Table], known: Collection[str]) -> Iterator[tuple[Row, str, float, float]]:
    for table in tables:
        if "end" in table or "end date" in table:
            _drop_duration(table)
        for row in table:
            name = row.text("machine", required=True)
            start, end = _span(row)
            if name is None or start is None or end is None:
                continue
            if name not in known:
                row.fault("machine", f"there is no machine {quote(name)}.{table.faults.suggest(name, known)}")
            elif end < start:
                row.fault("end" if "end" in table else "end date", "it ends before it starts.")
            else:
                yield row, name, start, end


def _drop_duration(table: Table) -> None:
    """Drop a duration beside the ends. A column that was only guessed to be one must agree with them."""
    if "duration" not in table or table.ranks["duration"] < GUESS:
        table.drop_repeat("duration")
        return
    place = table.columns["duration"]
    with table.faults.unless(are_harmless=True):
        by_duration = [_span_length(row) for row in table]
        table.set_aside("duration", "it is not the time from start to end")
        by_end = [_span_length(row) for row in table]
    if all(math.isclose(*lengths, rel_tol=_ROUNDING) for lengths in zip(by_duration, by_end, strict=True)):
        table.repeats.add(place)


def _span_length(row: Row) -> float:
    start, end = _span(row)
    return (end or 0) - (start or 0)


def _span(row: Row) -> tuple[float | None, float | None]:
    """Read a row's span, which lasts up to its end, or for its duration, or for the whole of its day."""
    table = row.table
    clock = table.reading.clock
    start = row.moment("start", required=True)
    if start is None:
        return None, None
    days = _whole_days(row) if clock else None
    if days and clock:
        return start, max(0, clock.to_time(days, end=True))
    if "duration" in table:
        first = "start" if row.filled("start") else "start date"
        if not (clock and row.is_date(first)):
            return start, start + (row.duration("duration", required=True) or 0)
        begun = dates.as_datetime(row.moment_at(first))
        return start, row.read(
            "duration", lambda _: max(0, clock.to_time(begun + row.elapsed("duration"))), required=True
        )
    if not ("end" in table or "end date" in table):
        row.fault(None, 'there is no column "end" (or end date, duration).')
        return None, None
    return start, row.moment("end", end=True, required=True)


def _whole_days(row: Row) -> date | None:
    """Give the row's last day, if it has only days. A workbook stores a day as its midnight."""
    columns = [c for c in ("start", "start date", "end", "end date", "duration") if row.filled(c)]
    moments = [row.read(column, row.as_date) if content.is_date(row.cell(column)) else None for column in columns]
    days = [dates.as_day(moment) for moment in moments if moment and dates.is_midnight(moment)]
    if len(days) < len(columns):
        return None
    first, last = days[0], days[-1]
    if len(days) == 1:
        return first if columns == ["start date"] and "end date" not in row.table else None
    if row.table.reading.ours or not (first == last or type(row.cell(columns[-1])) is datetime):
        return None
    if first != last:
        row.table.assume(columns[-1], "an end at midnight was read as the whole of that day.")
    return last
