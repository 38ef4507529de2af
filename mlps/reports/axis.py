"""This module places a plan's times on the time axis of a chart."""

from datetime import datetime, timedelta

from instances.model.calendar import UNITS
from instances.times import from_micro, to_micro
from mlps.reports.plan import PlanView

AxisSpan = tuple[float, float]
_CLOSINGS = 800
"""With more closed spans than this, none is drawn, as they would be too narrow to see."""


class Axis:
    """An axis measures a chart's time. With a calendar it is the wall clock, in the calendar's unit from its start."""

    def __init__(self, plan: PlanView) -> None:
        self.calendar = plan.calendar
        self.unit = timedelta(seconds=UNITS[self.calendar.unit] if self.calendar else 1)
        self.skips_closed_time = bool(self.calendar and (self.calendar.shifts or self.calendar.holidays))
        """It is true if the plan's times are working time."""
        times = [time for entry in plan.schedule for time in entry.span]
        first = min([0, *times])
        self.until = max([plan.makespan or 0, *times]) or 1
        self.range = first, self.at(self.until, end=True)

    def at(self, moment: float, *, end: bool = False) -> float:
        """Place a time of the plan on the axis. Where the plant closes, an end goes before the closed time."""
        if not (self.calendar and self.skips_closed_time):
            return moment
        return round(self.of_date(self.calendar.to_date(moment, end=end)), 6)

    def span(self, start: float, end: float) -> AxisSpan:
        """Place a start and an end on the axis, the earlier first."""
        if end < start:
            start, end = end, start
        if not self.skips_closed_time:
            return start, end
        last = self.at(end, end=True)
        return min(self.at(start), last), last

    def of_date(self, moment: datetime) -> float:
        """Place a date on the axis."""
        assert self.calendar
        return (moment - self.calendar.start) / self.unit

    @property
    def closed(self) -> list[AxisSpan]:
        """List the spans in which the whole plant is closed."""
        if not (self.calendar and self.skips_closed_time):
            return []
        spans = self.calendar.closed_spans(to_micro(self.range[1]))
        return [(from_micro(start), from_micro(end)) for start, end in spans] if len(spans) <= _CLOSINGS else []
