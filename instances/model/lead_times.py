"""A lead time may count days of the calendar, so that its end depends on when it begins."""

from datetime import datetime, timedelta
from typing import NamedTuple

from instances.model.calendar import Calendar
from instances.times import tidy


class LeadTime(NamedTuple):
    """A lead time is a length in the plan's unit, or a number of calendar days or working days."""

    time: float = 0
    """This length is in the plan's unit. It holds if there are no `days`, or no calendar."""
    days: float = 0
    are_working_days: bool = False

    def after(self, now: float, clock: Calendar | None, calendar: Calendar | None) -> float:
        """Return when the lead time ends if it begins `now`.

        The `clock` turns dates into times, and the `calendar` has the plant's shifts.
        """
        if not (self.days and clock and calendar):
            return tidy(now + self.time) if now else self.time
        moment = (clock.to_date(now) if now else clock.start) + timedelta(self.days % 1)
        if not self.are_working_days:
            return clock.to_time(moment + timedelta(self.days // 1))
        return clock.to_time(_working_days_from(moment, int(self.days), calendar))

    def before(self, time: float, clock: Calendar | None, calendar: Calendar | None) -> float | datetime:
        """Return when the lead time must begin to end at that `time`: as a date if there is a `clock`."""
        if not (self.days and clock and calendar):
            begins = tidy(time - self.time)
            return clock.to_date(begins) if clock else begins
        moment = clock.to_date(time) - timedelta(self.days % 1)
        if not self.are_working_days:
            return moment - timedelta(self.days // 1)
        return _working_days_from(moment, -int(self.days), calendar)


def _working_days_from(moment: datetime, days: int, calendar: Calendar) -> datetime:
    """Go so many working days on, or back if they are negative."""
    weekdays = {day for shift in calendar.shifts for day in shift.days} or set(range(5))
    holidays = set(calendar.holidays)
    left = abs(days)
    while left > 0:
        moment += timedelta(1 if days > 0 else -1)
        if moment.weekday() in weekdays and moment.date() not in holidays:
            left -= 1
    return moment
