"""What every report is made from: a schedule, ours or another solver's, and all that is known about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from instances.calendar import Calendar
from instances.dates import show_date
from instances.errors import InputError
from instances.model import Instance
from instances.problem import Problem
from instances.schedule import Schedule
from instances.schedules.document import to_document
from instances.times import show
from mlps.reports.analysis import Analysis
from mlps_models.bounds import lower_bound
from validation.violations import Violation

if TYPE_CHECKING:
    from mlps.replanning import Changes
    from mlps.result import Result
    from mlps.validating import Verdict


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
    changes: "Changes | None" = None

    @classmethod
    def of_result(cls, result: "Result") -> "Plan":
        shared = ("instance", "status", "objective", "makespan", "tardiness", "lower_bound")
        return cls(
            **{name: getattr(result, name) for name in (*shared, "trace", "seconds", "changes")},
            schedule=result.schedule or Schedule([]),
            document=result.to_dict,
            origin=f"{result.method}, seed {result.seed}, {result.seconds:.2f} s"
            + ", interrupted" * result.interrupted,
        )

    @classmethod
    def of_verdict(cls, verdict: "Verdict") -> "Plan":
        """The bound is worked out anew: one that a file states is not proven."""
        schedule = verdict.schedule
        objective = "makespan" if verdict.tardiness is None else schedule.objective or "makespan"
        problem = Problem(verdict.instance, objective)
        facts: dict[str, Any] = {
            "objective": objective,
            "status": "feasible" if verdict.feasible else "infeasible",
            "makespan": verdict.makespan,
            "tardiness": verdict.tardiness,
            "lower_bound": problem.to_value(lower_bound(problem)),
        }
        return cls(
            **facts,
            instance=verdict.instance,
            schedule=schedule,
            trace=schedule.trace,
            violations=verdict.violations,
            document=lambda: to_document(verdict.instance, schedule, facts),
        )

    @property
    def value(self) -> float | None:
        return self.makespan if self.objective == "makespan" else self.tardiness

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.instance, self.schedule)

    @cached_property
    def calendar(self) -> Calendar | None:
        """The instance's, unless the schedule runs further than it reaches."""
        calendar = self.instance.calendar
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
