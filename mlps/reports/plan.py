"""What every report is made from: a schedule, ours or another solver's, and all that is known about it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from instances.calendar import Calendar
from instances.changes import Changes
from instances.errors import InputError
from instances.model import Instance
from instances.objectives import value_by
from instances.schedule import Schedule
from instances.slack import slack_of
from instances.text.dates import is_midnight
from instances.times import brief
from mlps.reports.analysis import Analysis
from mlps.reports.orders import Order, mean_lead_time, orders_of
from validation.violations import Violation


@dataclass(frozen=True, kw_only=True)
class Plan:
    instance: Instance
    schedule: Schedule
    status: str
    objective: str
    makespan: float | None
    tardiness: float | None
    flow_time: float | None
    max_tardiness: float | None
    values: Mapping[str, float]
    lower_bound: float
    document: Callable[[], dict[str, Any]]
    """Makes the content of the JSON file."""
    origin: str = ""
    trace: Sequence[tuple[float, float]] = ()
    seconds: float = 0
    violations: Sequence[Violation] = ()
    changes: Changes | None = None
    late_buffer: float | None = None
    caveats: Sequence[str] = ()
    conflict: str = ""

    @property
    def value(self) -> float | None:
        return value_by(self.objective, self)

    @property
    def is_feasible(self) -> bool:
        return self.makespan is not None and not self.violations

    @cached_property
    def slack(self) -> list[float] | None:
        """Of each operation, if the schedule is feasible."""
        return slack_of(self.instance, self.schedule, self.objective) if self.is_feasible else None

    @cached_property
    def orders(self) -> list[Order]:
        return [] if self.makespan is None else orders_of(self.instance, self.schedule)

    @cached_property
    def lead_time(self) -> float | None:
        return mean_lead_time(self.instance, self.orders) if self.is_feasible else None

    @property
    def lead_time_entry(self) -> dict[str, float]:
        return {} if self.lead_time is None else {"mean_lead_time": self.lead_time}

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.instance, self.schedule, self.changes.now if self.changes else 0)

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
        cell = self.cell(time, end=end)
        return f"{cell + timedelta(seconds=30):%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else brief(time)

    def due(self, time: float | None) -> date | float | None:
        """A due date at midnight is the day that ends then."""
        cell = self.cell(time, end=True)
        return cell.date() - timedelta(1) if isinstance(cell, datetime) and is_midnight(cell) else cell

    def due_text(self, time: float) -> str:
        return str(day) if type(day := self.due(time)) is date else self.when(time, end=True)

    def cell(self, time: float | None, *, end: bool = False) -> datetime | float | None:
        """The same, for a spreadsheet."""
        with suppress(InputError):
            if self.calendar and time is not None:
                return self.calendar.to_date(time, end=end)
        return time
