"""Calendars and downtime say when an option may start and work, and so give its end from its start."""

from bisect import bisect_right
from functools import cached_property
from operator import itemgetter

import numpy as np

from instances.model.array_hours import in_64_bits
from instances.model.resource_calendars import Span, WorkingTime
from search.arrays import Ints, ints, offsets
from search.bundles import Bundle

_END = itemgetter(1)


class CalendarArrays(Bundle):
    """These arrays hold a problem's calendars and downtime.

    Work pauses while its calendar is closed, and never spans a stop of its downtime. Calendar 0 is always open.
    """

    calendars: list[WorkingTime]
    downtime: list[list[Span]]
    """It lists each machine's stops, then none, then those of each set of machines that one option holds."""
    option_calendar: Ints
    option_downtime: Ints
    machine_calendar: Ints
    pauses: bool
    interrupts: bool
    """It is true if there is any break or stop. The fields from here on are the two lists, flat."""
    stop_start: Ints
    stop_from: Ints
    stop_to: Ints
    period_start: Ints
    opens: Ints
    closes: Ints
    worked: Ints
    listed_until: Ints
    weekly: Ints
    week: int

    @cached_property
    def hours(self) -> list[WorkingTime]:
        """List the working time of each option."""
        return [self.calendars[c] for c in self.option_calendar.tolist()]

    def machine_hours(self, machine: int) -> WorkingTime:
        return self.calendars[self.machine_calendar[machine]]

    def fit(self, option: int, start: int, duration: int, machine: int = -1, leaves: int = 0) -> Span:
        """Find the option's earliest start and end from `start` on. It keeps its `machine` until it `leaves`."""
        while True:
            end = self.hours[option].end_from(start, duration)
            if not len(self.stop_from):
                return start, end
            clear = self._clear_from(self.option_downtime[option], start, end)
            if machine >= 0 and leaves > end:
                clear = self._clear_from(machine, clear, leaves)
            if clear == start:
                return start, end
            start = clear

    def longest_stay(self, work: Ints) -> Ints:
        """Bound for each option the time that so much work can take once all weeks are alike."""
        if not self.week:
            return work
        weekly = np.where(self.weekly, self.weekly, self.week)[self.option_calendar]
        return np.where(work > 0, np.minimum(work // weekly + 3, 2**54 // self.week) * self.week, 0)

    @property
    def last_event(self) -> int:
        """Return the time after which there is no stop, and all weeks are alike."""
        settled = (hours.cycle_start if hours.week else hours.opens[-1] for hours in self.calendars)
        return max(int(self.stop_to.max(initial=0)), *settled)

    def mirrored(self, origin: int) -> "CalendarArrays":
        """Return these calendars with time running backwards from `origin`."""
        calendars = [_mirrored(hours, origin) for hours in self.calendars]
        downtime = [[(origin - end, origin - start) for start, end in stops[::-1]] for stops in self.downtime]
        return clocks(calendars, downtime, self.option_calendar, self.option_downtime, self.machine_calendar)

    def _clear_from(self, downtime: int, start: int, end: int) -> int:
        """Return the end of the first stop that meets this span, or `start` if none does."""
        stops = self.downtime[downtime]
        k = bisect_right(stops, start, key=_END)
        return stops[k][1] if k < len(stops) and stops[k][0] < end else start


def clocks(
    calendars: list[WorkingTime],
    downtime: list[list[Span]],
    option_calendar: Ints,
    option_downtime: Ints,
    machines: Ints,
) -> CalendarArrays:
    """Lay out the calendars and the downtime in flat arrays."""
    stop_from = ints(start for stops in downtime for start, _ in stops)
    stop_to = ints(end for stops in downtime for _, end in stops)
    return CalendarArrays(
        calendars,
        downtime,
        option_calendar,
        option_downtime,
        machines,
        pauses=len(calendars) > 1,
        interrupts=len(calendars) > 1 or any(downtime),
        stop_start=offsets([len(stops) for stops in downtime]),
        stop_from=stop_from,
        stop_to=stop_to,
        period_start=offsets([len(hours.opens) for hours in calendars]),
        opens=in_64_bits(time for hours in calendars for time in hours.opens),
        closes=in_64_bits(time for hours in calendars for time in hours.closes),
        worked=in_64_bits(time for hours in calendars for time in hours.worked[:-1]),
        listed_until=in_64_bits(hours.listed_until for hours in calendars),
        weekly=ints(hours.weekly for hours in calendars),
        week=max(hours.week for hours in calendars),
    )


def _mirrored(hours: WorkingTime, origin: int) -> WorkingTime:
    periods = ((max(opens, 0), min(closes, origin)) for opens, closes in hours.periods(0, origin))
    edges = [0, *(time for period in periods if period[0] < period[1] for time in period), origin]
    return WorkingTime([(origin - b, origin - a) for a, b in zip(edges[-2::-2], edges[::-2], strict=True) if a < b])
