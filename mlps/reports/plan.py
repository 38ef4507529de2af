"""Every report is made from a `PlanView`, which this module defines."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from instances.errors import InputError
from instances.model.calendar import Calendar
from instances.model.instance import Instance
from instances.model.objectives import value_by
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.slack import slack_of
from instances.text.dates import as_datetime, is_midnight, show_date
from instances.times import brief
from mlps.reports.analysis import Analysis
from mlps.reports.causes import Causes
from mlps.reports.orders import OrderOutcome, mean_lead_time, orders_of
from mlps.reports.tabulation import Listing
from planning.plant import as_plant
from planning.progress.changes import Changes
from planning.progress.lineage import Lineage
from planning.written.rows import written_rows
from validation.violations import Violation


@dataclass(frozen=True, kw_only=True)
class PlanView:
    """A plan's view holds a schedule, ours or another solver's, and all that is known about it."""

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
    """It makes the content of the JSON file."""
    origin: str = ""
    trace: Sequence[tuple[float, float]] = ()
    seconds: float = 0
    violations: Sequence[Violation] = ()
    changes: Changes | None = None
    late_buffer: float | None = None
    buffer: float | None = None
    lineage: Callable[[], Lineage | None] = lambda: None
    period: tuple[float, float] = (-math.inf, math.inf)
    """The work lists have only the steps that meet this span."""
    further: Sequence[Listing] = ()
    """The page shows these lists too."""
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
        """Return each operation's slack, or None if the schedule is not feasible."""
        return slack_of(self.analysis, self.objective) if self.is_feasible else None

    @cached_property
    def orders(self) -> list[OrderOutcome]:
        return [] if self.makespan is None else orders_of(self.instance, self.schedule)

    @cached_property
    def missing(self) -> list[Step]:
        """List the steps that the schedule lacks."""
        if not self.violations:
            return []
        jobs = (job for job in self.instance.jobs if not job.optional)
        steps = ((job.id, step) for job in jobs for step in range(1, len(job.operations) + 1))
        return [step for step in steps if step not in self.analysis.place]

    @cached_property
    def unfinished(self) -> set[str]:
        """Name the jobs that never end, as they lack a step or wait for a job that does."""
        names = {job for job, _ in self.missing}
        jobs = self.instance.jobs
        for j in self.instance.order if names else ():
            if any(jobs[other].id in names for other in self.instance.waits_for[j]):
                names.add(jobs[j].id)
        return names

    @cached_property
    def lead_time(self) -> float | None:
        """Return the products' mean lead time, or None if the schedule is not feasible."""
        return mean_lead_time(self.instance, self.orders) if self.is_feasible else None

    @cached_property
    def late_orders(self) -> list[OrderOutcome]:
        """List the late orders, the costliest first."""
        late = (order for order in self.orders if order.late)
        return sorted(late, key=lambda order: -order.late * self.instance.jobs[self.instance.index[order.job]].weight)

    @cached_property
    def written(self) -> dict[int, ScheduledOperation]:
        """List the rows that files and work lists have, by their places in the schedule."""
        return written_rows(self.instance, self.schedule)

    @cached_property
    def promised(self) -> set[str]:
        """Name the jobs whose due date the customer was given."""
        return {job for job, info in as_plant(self.instance).job_info.items() if info.is_promised}

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.instance, self.schedule)

    @cached_property
    def causes(self) -> Causes:
        """Explain the orders' ends. A job that a replan has added has waited only since then."""
        since: dict[str, float] = {}
        if self.changes:
            since = {entry.job: self.changes.now for entry in self.changes.added}
        if pegging := as_plant(self.instance).pegging:
            jobs = [(order.job, order.key) for order in pegging.orders.values()]
            jobs += [(lot.job, lot.order or "") for lot in pegging.lots.values()]
            since = {job: pegging.orders[key].since for job, key in jobs if key in pegging.orders} | since
        return Causes(self.analysis, lambda job: since.get(job, 0))

    @property
    def unit(self) -> str:
        """Name the unit of its lengths of time, if any. "Working hours" skip the time when the plant is closed."""
        if (clock := self.instance.clock) is None:
            return self.instance.unit
        if clock.shifts or clock.holidays:
            return f"working {clock.unit}"
        return clock.unit if clock is self.instance.calendar else f"clock {clock.unit}"

    @property
    def work_unit(self) -> str:
        """Name the unit of the times that count only while a machine is open."""
        return self.unit.replace("clock", "working")

    def with_unit(self, heading: str, *, is_work: bool = False) -> str:
        """Add the unit to a column's heading, if there is one."""
        if not self.unit:
            return heading
        return f"{heading} ({self.work_unit if is_work else self.unit})"

    @cached_property
    def calendar(self) -> Calendar | None:
        """Return the instance's calendar, unless the schedule runs further than it reaches."""
        calendar = self.instance.clock
        try:
            if calendar:
                calendar.to_date(max((max(abs(e.start), abs(e.end)) for e in self.schedule), default=0))
                calendar.to_date(self.makespan or 0)
        except InputError:
            return None
        return calendar

    def when(self, time: float, *, end: bool = False) -> str:
        """Write a time as the planner knows it: as a date, if there is a calendar."""
        cell = self.cell(time, end=end)
        return f"{cell + timedelta(seconds=30):%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else brief(time)

    def date_entry(self, name: str, time: float) -> dict[str, str]:
        """Return a time as the JSON's entry `<name>_date`, or nothing if it has no date."""
        cell = self.cell(time, end=name == "end")
        return {f"{name}_date": show_date(cell)} if isinstance(cell, date) else {}

    def due(self, job: str) -> date | float | None:
        """Return a job's due date as it was given. A due date at midnight is the day that ends then."""
        time = self.instance.jobs[self.instance.index[job]].due
        given = as_plant(self.instance).due_dates.get(job)
        if given and self.calendar and max(0, self.calendar.to_time(given, end=True)) == time:
            return given
        cell = self.cell(time, end=True)
        return cell.date() - timedelta(1) if isinstance(cell, datetime) and is_midnight(cell) else cell

    def due_text(self, job: str) -> str:
        due = self.due(job)
        if due is None:
            return "-"
        return show_date(due) if isinstance(due, date) else brief(due)

    def days_late(self, order: OrderOutcome) -> int | None:
        """Count the calendar days by which an order is late, each that is begun. Return None without dates."""
        due = self.due(order.job)
        end = self.cell(order.end, end=True)
        if not (isinstance(due, date) and isinstance(end, datetime)):
            return None
        last = due if isinstance(due, datetime) else as_datetime(due) + timedelta(1)
        return max(1, math.ceil((end - last) / timedelta(1))) if order.late else 0

    def cell(self, time: float | None, *, end: bool = False) -> datetime | float | None:
        """Return a time for a spreadsheet's cell: as a date, if there is a calendar that reaches it."""
        with suppress(InputError):
            if self.calendar and time is not None:
                return self.calendar.to_date(time, end=end)
        return time
