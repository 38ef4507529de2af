"""The tables of one source share its faults, its calendar and its unit of time while they are read."""

import math
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, timezone
from typing import Any

from instances.errors import Faults, InputError
from instances.model.calendar import Calendar
from instances.model.lead_times import LeadTime
from instances.tables.durations import CALENDAR, SECONDS, WORKING
from instances.text.import_report import ImportLog
from instances.text.source import ReadOptions, Source, once_per_source

_LONG = ("days", "weeks")
_DAY = SECONDS["days"]


@dataclass
class Reading:
    """A reading holds what the tables of one source share, and converts their times to the plan's unit."""

    options: ReadOptions
    log: ImportLog = field(default_factory=ImportLog)
    clock: Calendar | None = None
    """This calendar turns dates into times."""
    calendar: Calendar | None = None
    """This is the plant's own calendar, with its shifts."""
    unit: str = ""
    """The plan's unit of time is the calendar's, or else the first that a heading or a cell names."""
    ours: bool = False
    """mlps wrote the tables, so they mean just what they say."""
    faults: Faults = field(default_factory=Faults)
    tables: list[Any] = field(default_factory=list)
    """These are all the tables that were opened, even in vain."""
    units: set[str] = field(default_factory=set)
    """These are all the units of time that were met."""
    unitless: list[str] = field(default_factory=list)
    """These columns of durations have plain numbers and no unit."""
    doubted: set[str] = field(default_factory=set)
    """In these columns, the user has been told that a cell may be a date or another time than was read."""

    zone: timezone | None = None
    """The first date with an offset from UTC sets the plant's clock."""

    def local(self, moment: date) -> date:
        """Put a date on the plant's clock."""
        if not isinstance(moment, datetime):
            return moment
        if (offset := moment.utcoffset()) is not None:
            self.zone = self.zone or timezone(offset)
            if timezone(offset) != self.zone:
                self.log.assume(f"The dates have several offsets from UTC, and were all put into {self.zone}.")
                moment = moment.astimezone(self.zone)
        return datetime.combine(moment.date(), moment.time())

    def work(self, amount: float, unit: str) -> float:
        """Convert an amount of work to the plan's unit."""
        if self._converts(unit) and unit in _LONG and self._working_day() < _DAY:
            raise InputError(
                "a day of work could be 24 hours, or one day's shifts. Give the time in hours. Outside work may be "
                "in days: give it no work centre, or one whose count is unlimited."
            )
        return self._scaled(amount, unit)

    def wait(self, amount: float, unit: str, kind: str = "") -> float:
        """Convert a wait to the plan's unit.

        Where time is working time, a day's wait is a day's shifts, unless it is of the `kind` CALENDAR.
        """
        shifts = self.calendar.shifts if self.calendar and unit in _LONG else ()
        is_converted = self._converts(unit)
        is_worked = bool(shifts and self.clock and self.clock.shifts)
        weekdays = len({day for shift in shifts for day in shift.days})
        if is_worked and (is_converted or kind):
            return self.plant_time(amount, unit, kind)
        if shifts and kind == WORKING and unit == "days" and weekdays < 7:
            if amount % weekdays:
                raise InputError("on the wall clock, this limit in working days has no fixed length. Give it in hours.")
            return self._scaled(amount / weekdays, "weeks")
        return self._scaled(amount, unit)

    def plant_time(self, amount: float, unit: str, kind: str) -> float:
        """Convert days or weeks to the time for which the plant is open in them."""
        assert self.calendar
        if kind == CALENDAR:
            return self._most_work_in(amount * SECONDS[unit] / _DAY) / SECONDS[self.unit]
        weekdays = len({day for shift in self.calendar.shifts for day in shift.days})
        day = self._working_day()
        if kind != WORKING or amount % 1 or len({shift.days for shift in self.calendar.shifts}) > 1:
            self.log.assume(f"A wait of a day was read as {day / 3600:g} hours of work, the plant's longest day.")
        return amount * (weekdays if unit == "weeks" else 1) * day / SECONDS[self.unit]

    def _most_work_in(self, days: float) -> float:
        """Return the most seconds of work that so many calendar days can hold.

        A wait of so much work is never too short. Whole weeks are exact.
        """
        assert self.calendar
        if abs(days) > 36_500:
            raise InputError("this is more than 100 years.")
        week = Calendar(datetime(2001, 1, 1), "seconds", self.calendar.shifts)
        weeks, rest = divmod(abs(days), 7)
        opens = [datetime.combine(date(2001, 1, 8 + day), shift.start) for shift in week.shifts for day in shift.days]
        most = max(week.to_time(start + timedelta(rest)) - week.to_time(start) for start in opens)
        if rest:
            self.log.assume("A wait in calendar days was read as the most work that so many days can hold.")
        work_per_week = week.to_time(date(2001, 1, 15)) - week.to_time(date(2001, 1, 8))
        return math.copysign(weeks * work_per_week + most, days)

    def lead_time(self, amount: float, unit: str, *, working: bool = False) -> LeadTime:
        """Convert an amount to a lead time. Days and weeks are the calendar's, unless they are `working` days."""
        if not (self._converts(unit) and unit in _LONG and self.clock):
            return LeadTime(self._scaled(amount, unit))
        days = amount * SECONDS[unit] / _DAY
        if abs(days) > 36_500:
            raise InputError("this is more than 100 years.")
        return LeadTime(0, days, working)

    def _converts(self, unit: str) -> bool:
        """Record a unit, and tell whether it differs from the plan's. A plan that has none yet takes this one."""
        self.unit = self.unit or unit
        self.units.add(unit)
        return unit != self.unit

    def _scaled(self, amount: float, unit: str) -> float:
        return amount * SECONDS[unit] / SECONDS[self.unit] if self._converts(unit) else amount

    def _working_day(self) -> float:
        """Return the seconds of work in the plant's longest day."""
        if not (self.calendar and self.calendar.shifts):
            return _DAY
        week = Calendar(datetime(2001, 1, 1), "seconds", self.calendar.shifts)
        return max(week.to_time(date(2001, 1, d + 1)) - week.to_time(date(2001, 1, d)) for d in range(1, 8))


@once_per_source
def reading_of(source: Source) -> Reading:
    """Return the reading that all tables of an instance share."""
    return Reading(source.options, source.log)
