"""What a search returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instances.model import Instance
from instances.schedule import Schedule, completions, tardiness
from instances.schedules.document import to_document
from validation.checker import Checker

if TYPE_CHECKING:
    from mlps.files import PathLike
    from mlps.replanning import Changes
    from mlps.reports.plan import Plan
    from mlps.settings import Settings


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """A schedule that the validator has passed, or None with the status "unknown"."""

    instance: Instance
    schedule: Schedule | None
    method: str
    seed: int
    objective: str
    status: str
    """ "optimal" (proven), "feasible" or "unknown"."""
    makespan: float | None
    tardiness: float | None
    """Total and weighted, whatever the objective. None if no job has a due date."""
    lower_bound: float
    """On the objective, and proven."""
    seconds: float
    trace: Sequence[tuple[float, float]]
    """(seconds, objective) at each improvement."""
    iterations: int = 0
    interrupted: bool = False
    changes: "Changes | None" = None
    """After `replan`: how the schedule differs from the old plan."""

    @property
    def value(self) -> float | None:
        """The makespan or the tardiness, whichever is the objective."""
        return self.makespan if self.objective == "makespan" else self.tardiness

    @property
    def gap(self) -> float | None:
        """value / lower_bound - 1. None with no schedule, or if only the bound is 0."""
        return gap(self.value, self.lower_bound)

    def to_dict(self) -> dict[str, Any]:
        """The content of the schedule file."""
        names = ("method", "seed", "objective", "status", "makespan", "tardiness", "lower_bound", "gap", "seconds")
        document = {name: getattr(self, name) for name in names}
        if self.tardiness is None:
            del document["tardiness"]
        if self.changes is not None:
            document["changes"] = self.changes.to_dict()
        return to_document(self.instance, replace(self.schedule or Schedule([]), trace=tuple(self.trace)), document)

    def to_dataframe(self) -> Any:
        """A row for each operation, with dates if the instance has a calendar."""
        import pandas as pd

        from mlps.reports.tables import schedule_rows

        header, *rows = schedule_rows(self._plan())
        return pd.DataFrame(rows, columns=list(header))

    def write(self, path: "PathLike") -> None:
        """As .json, .csv, .xlsx, .png, .svg, .pdf or .html."""
        from mlps.reports import write_plan

        write_plan(self._plan(), Path(path))

    def __str__(self) -> str:
        from mlps.reports.summary import summary

        return summary(self._plan())

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.objective} {self.value}, lower bound {self.lower_bound}>"

    def _repr_html_(self) -> str:
        from mlps.reports.page import notebook_html

        return notebook_html(self._plan())

    def _plan(self) -> "Plan":
        from mlps.reports.plan import Plan

        return Plan.of_result(self)


def gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None or (value and not bound):
        return None
    return value / bound - 1 if bound else 0.0


def checked_result(
    instance: Instance,
    schedule: Schedule | None,
    settings: "Settings",
    *,
    proven: bool,
    clock: Callable[[], float],
    **facts: Any,
) -> Result:
    """Every result is made here, so that no schedule leaves without having passed the validator."""
    makespan = late = None
    if schedule is not None:
        checker = Checker(instance, schedule, tolerance=0)
        if violations := checker.violations():
            raise RuntimeError(f"a bug in mlps: {settings.method} made an infeasible schedule: {violations[0]}")
        makespan, late = checker.makespan, tardiness(instance, completions(instance, schedule))
        schedule = replace(schedule, objective=settings.objective, trace=tuple(facts["trace"]))
    return Result(
        instance=instance,
        schedule=schedule,
        method=settings.method,
        seed=settings.seed,
        objective=settings.objective,
        status="unknown" if schedule is None else "optimal" if proven else "feasible",
        makespan=makespan,
        tardiness=late,
        seconds=round(clock(), 4),
        **facts,
    )
