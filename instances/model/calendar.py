"""The plant calendar translates between dates and working time."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from instances.errors import InputError, choose, quote
from instances.times import MICRO, tidy

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_DAY = 86400
_YEARS = 200


class Shift(NamedTuple):
    """A shift begins on each of its `days` (0 is Monday). If `end` <= `start`, it passes midnight."""

    days: tuple[int, ...]
    start: time
    end: time


def as_shifts(given: Any) -> tuple[Shift, ...]:
    """Check a list of shifts, and sort the days of each."""
    try:
        shifts = tuple(Shift(tuple(sorted(set(days))), start, end) for days, start, end in given)
    except (TypeError, ValueError):
        raise InputError("shifts must be a list of Shift, each with a list of days.") from None
    for days, start, end in shifts:
        if not (days and set(days) <= set(range(7)) and type(start) is type(end) is time):
            raise InputError("a shift needs days from 0 (Monday) to 6, and two times of day.")
    return shifts


@dataclass(frozen=True)
class Calendar:
    """A calendar maps times to dates.

    Time 0 is `start`, and time counts `unit`s of work. With no shifts, the plant never closes.

    A holiday cancels the shifts that begin on it. Dates are the plant's wall clock, with no time zone.
    """

    start: datetime
    unit: str = "hours"
    shifts: Sequence[Shift] = ()
    holidays: Sequence[date] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.start, datetime) or self.start.tzinfo or not 1900 <= self.start.year <= 9000:
            raise InputError(f"the calendar's start {quote(self.start)} must be a local date and time.")
        choose("time unit", self.unit, UNITS)
        shifts = as_shifts(self.shifts)
        if not isinstance(self.holidays, Iterable):
            raise InputError("holidays must be a list of dates.")
        object.__setattr__(self, "holidays", tuple(self.holidays))
        if any(type(day) is not date for day in self.holidays):
            raise InputError("each holiday must be a date.")
        object.__setattr__(self, "shifts", shifts)
        object.__setattr__(self, "holidays", tuple(sorted(set(self.holidays))))
        object.__setattr__(self, "_hash", hash((self.start.toordinal(), len(shifts), len(self.holidays))))

    def __hash__(self) -> int:
        return self.__dict__["_hash"]

    def to_time(self, moment: date, *, end: bool = False) -> float:
        """Return the working time at `moment`, which is negative before the start.

        A bare date stands for the start of its day, or with `end` for its end.
        """
        if not isinstance(moment, datetime):
            moment = datetime.combine(min(moment, date(9999, 1, 1)), time()) + timedelta(days=end)
        clock = (moment - self.start).total_seconds()
        return tidy((clock if clock < 0 else _periods(self).worked_by(clock)) / UNITS[self.unit])

    def to_date(self, working_time: float, *, end: bool = False) -> datetime:
        """Return a working time's date, to the second. At a break, an `end` is before it and a start is after it."""
        worked = working_time * UNITS[self.unit]
        if abs(worked) > _YEARS * 365 * _DAY:
            raise _too_far()
        if abs(worked - round(worked)) < 0.1:  # six places of a day are 0.09 s
            worked = round(worked)
        clock = worked if worked < 0 else _periods(self).clock_at(worked, end)
        return self.start + timedelta(seconds=round(clock))

    def to_dates(self, start: float, end: float) -> tuple[datetime, datetime]:
        """Return the dates at which a stretch of work starts and ends."""
        last = self.to_date(end, end=True)
        return min(self.to_date(start), last), last

    def closed_spans(self, until: int) -> list[tuple[int, int]]:
        """List when the plant is closed up to `until`, in millionths of the unit on the wall clock from the start."""
        unit = UNITS[self.unit]
        periods = _periods(self)
        periods.worked_by(until * unit / MICRO)  # lists the periods that far

        def in_millionths(moments: list[float]) -> list[int]:
            return [(int(seconds) * MICRO + unit // 2) // unit for seconds in moments]

        opens = in_millionths(periods.opens)
        closes = in_millionths(periods.closes)
        gaps = zip([0, *closes], [*opens, until], strict=False)
        return [(start, min(end, until)) for start, end in gaps if start < min(end, until)]


def clock_of(calendar: Calendar | None, *, own_shifts: bool) -> Calendar | None:
    """Return what turns times into dates: the calendar, or the bare wall clock if machines have their own shifts."""
    return Calendar(calendar.start, calendar.unit) if calendar and own_shifts else calendar


def _too_far() -> InputError:
    return InputError(f"a date lies more than {_YEARS} years from the calendar's start. Is its unit right?")


def _seconds(clock: time) -> int:
    return clock.hour * 3600 + clock.minute * 60 + clock.second


class _Periods:
    """A calendar's unbroken periods of work are listed in seconds from its start, as far ahead as was asked for."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.holidays = set(calendar.holidays)
        self.shifts = sorted(calendar.shifts, key=lambda s: s.start) or [Shift(tuple(range(7)), time(), time())]
        self.day = -1  # the night shift of the day before may still be running
        self.lock = threading.Lock()
        self.opens: list[float] = []
        self.closes: list[float] = []
        self.worked: list[float] = [0]

    def worked_by(self, clock: float) -> float:
        """Return the seconds worked by a time on the wall clock."""
        while (self.day - 1) * _DAY <= clock:
            self._add_day()
        period = bisect_right(self.opens, clock) - 1
        return 0 if period < 0 else self.worked[period] + min(clock, self.closes[period]) - self.opens[period]

    def clock_at(self, worked: float, end: bool) -> float:
        """Return the time on the wall clock by which so many seconds are worked."""
        while self.worked[-1] <= worked:
            self._add_day()
        period = max(0, (bisect_left if end else bisect_right)(self.worked, worked) - 1)
        return self.opens[period] + worked - self.worked[period]

    def _add_day(self) -> None:
        with self.lock:
            if self.day > _YEARS * 366:
                raise _too_far()
            day = self.calendar.start.date() + timedelta(days=self.day)
            midnight = self.day * _DAY - _seconds(self.calendar.start.time())
            if day not in self.holidays:
                for days, start, end in self.shifts:
                    if day.weekday() in days:
                        last_midnight = midnight + _DAY if end <= start else midnight
                        self._add(midnight + _seconds(start), last_midnight + _seconds(end))
            self.day += 1

    def _add(self, opens: float, closes: float) -> None:
        opens = max(opens, self.closes[-1] if self.closes else 0)  # shifts may overlap at a handover
        if opens < closes:
            self.opens.append(opens)
            self.closes.append(closes)
            self.worked.append(self.worked[-1] + closes - opens)


_periods = lru_cache(maxsize=8)(_Periods)


def working_time(moment: date, calendar: Calendar | None, *, end: bool = False) -> float:
    """Convert a date to a working time, or raise an error if there is no calendar."""
    if calendar is None:
        raise InputError(
            f"{quote(moment)} is a date, but the instance has no calendar to turn it into a time. Give it a start date."
        )
    return calendar.to_time(moment, end=end)


def looks_like_date(number: float, unit: str) -> bool:
    """Tell whether a number that would be years of work is rather a date: 20270303, or a spreadsheet's day count."""
    is_date = 40_000 < number < 60_000 or 2010 <= number // 10_000 <= 2060
    return is_date and number * UNITS.get(unit, 0) > 3 * 365 * 86400


def date_or_number(value: float, calendar: Calendar | None, *, end: bool = False) -> datetime | float:
    """Choose how to write a time of an instance: as a date if that reads back to the same time, or else as it is."""
    with suppress(InputError):
        if calendar and calendar.to_time(moment := calendar.to_date(value, end=end)) == value:
            return moment
    return value
