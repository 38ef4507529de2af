"""What every report is made from: a schedule, ours or another solver's, and all that is known about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from instances.calendar import Calendar
from instances.changes import Changes
from instances.errors import InputError
from instances.model import Instance
from instances.schedule import Schedule
from instances.text.dates import show_date
from instances.times import show
from mlps.reports.analysis import Analysis
from validation.violations import Violation


@dataclass(frozen=True, kw_only=True)
class Plan:
    instance: Instance
    schedule: Schedule
    status: str
    objective: str
    makespan: float | None
    tardiness: float | None
    lower_bound: float
    document: Callable[[], dict[str, Any]]
    """Makes the content of the JSON file."""
    origin: str = ""
    trace: Sequence[tuple[float, float]] = ()
    seconds: float = 0
    violations: Sequence[Violation] = ()
    changes: Changes | None = None

    @property
    def value(self) -> float | None:
        return self.makespan if self.objective == "makespan" else self.tardiness

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.instance, self.schedule)

    @cached_property
    def calendar(self) -> Calendar | None:
        """The instance's, unless the schedule runs further than it reaches."""
        calendar = self.instance.clock
        try:
            if calendar:
                calendar.to_date(max((max(abs(e.start), abs(e.end)) for e in self.schedule), default=0))
                calendar.to_date(self.makespan or 0)
        except InputError:
            return None
        return calendar

    def when(self, time: float, *, end: bool = False) -> str:
        """A time as the planner knows it: a date, if there is a calendar."""
        return show_date(self.calendar.to_date(time, end=end)) if self.calendar else show(time)
