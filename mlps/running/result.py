"""A search returns a `Result`, whose schedule has passed the validator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from instances.model.instance import Instance
from instances.model.objective_parser import DELIVERY, names_in, parts_of, ranks
from instances.model.objectives import Figures, figure_of, figures_of, gap, value_by
from instances.model.schedule import Schedule, SearchRecord, with_search
from instances.text.source import PathLike
from mlps.reports import answers
from mlps.reports.plan import PlanView
from mlps.reports.summary import summary
from mlps.reports.tables import schedule_rows
from mlps.reports.writing import Moment, write_plan
from mlps.running.collector import collector_paused
from mlps.running.faults import InfeasibleScheduleError, report_false_bound
from mlps.running.provenance import provenance_of
from mlps.running.settings import Settings
from planning.plant import as_plant
from planning.progress.changes import Changes
from planning.progress.lineage import Lineage, lineage_of
from planning.progress.snapshot import PlanSnapshot, snapshot_of, with_snapshot
from planning.progress.snapshot_file import plan_document
from planning.written.waits import hastened
from validation.checker import Checker

if TYPE_CHECKING:
    import pandas as pd


Status = Literal["optimal", "feasible", "unknown", "infeasible"]


@dataclass(frozen=True)
class Conflict:
    """A conflict says why there is no schedule."""

    jobs: list[str]
    """These jobs cannot be scheduled together. If time allowed, none of them can be left out of the list."""
    text: str
    """It says in words which rules clash."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """`solve` and `replan` return a result. Printing it shows a summary, and a notebook shows its Gantt chart too."""

    instance: Instance
    schedule: Schedule | None
    """This is the best schedule, passed by the validator. It is None if the status is "unknown" or "infeasible"."""
    method: str
    seed: int
    objective: str
    status: Status
    """It is "optimal" (proven), "feasible", "unknown", or "infeasible" (proven to have no schedule)."""
    makespan: float | None
    """The last operation ends at this time."""
    tardiness: float | None
    """This is the total weighted tardiness, whatever the objective. It is None if no job has a due date."""
    lower_bound: float
    """This is a proven lower bound on `value`."""
    seconds: float
    """The search took this long, without compiling."""
    trace: Sequence[tuple[float, float]]
    """It has a pair of the seconds and the value for each improvement."""
    evaluations: int = 0
    """The heuristics tried this many schedules. A move of a local search counts as one."""
    interrupted: bool = False
    """It says whether Ctrl-C ended the search."""
    changes: Changes | None = None
    """After `replan`, it has the operations that were `moved`, `added`, `dropped` and `redone`."""
    flow_time: float | None = None
    """This is the total weighted flow time."""
    max_tardiness: float | None = None
    """This is the greatest tardiness. It is None if no job has a due date."""
    late_buffer: float | None = None
    """With late timing, this margin was asked for before due dates."""
    buffer: float | None = None
    """This margin was asked for before due dates, with either timing."""
    parent: str = field(default="", compare=False)
    """It stands for the plan that this one was made from, if that was one of ours."""
    bound_source: str = "none"
    """It names the bound or prover that gave `lower_bound`, or showed that there is no schedule."""
    conflict: Conflict | None = None
    """It says why there is no schedule, if the status is "infeasible"."""
    caveats: Sequence[str] = ()
    """These sentences limit the meaning of the status."""
    values: Mapping[str, float] = field(default_factory=dict)
    """It has the value of each objective that `objective` names."""
    settings: Settings = field(default_factory=Settings, compare=False)
    machine: dict[str, Any] | None = field(default=None, compare=False)
    """It describes the machine on which the result was found, if that is not this one."""

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """Return the run's versions, parameters, workers, budget and processor, and the instance's hash."""
        return provenance_of(self.instance, self.settings, self.machine)

    @cached_property
    def lineage(self) -> Lineage | None:
        """Return the digests of what the plan was made from, if it has orders to compare."""
        is_dated = self.tardiness is not None or as_plant(self.instance).pegging
        if self.schedule is None or not is_dated:
            return None
        return lineage_of(self.instance, self.schedule, self.parent, self.changes.now if self.changes else 0)

    @cached_property
    def _view(self) -> PlanView:
        """Keep one view for all reports, so that slack and causes are worked out once."""
        return plan_of(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_view"}

    @property
    def value(self) -> float | None:
        """Return the value of the objective, or with "then" of its first part."""
        return value_by(self.objective, self)

    @property
    def gap(self) -> float | None:
        """It is `value / lower_bound - 1`. It is None without a schedule, or if the bound is 0 and the value is not."""
        return gap(self.value, self.lower_bound)

    @property
    def ignored(self) -> list[str]:
        """List what the instance's file held that may bear on the plan, and was not used."""
        return list(self.instance.report.ignored)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the schedule file."""
        names = ("method", "seed", "objective", "status", "makespan", "tardiness", "lower_bound", "gap", "seconds")
        document = {name: getattr(self, name) for name in names}
        if self.tardiness is None:
            del document["tardiness"]
        document |= {figure_of(self.objective): self.value, "value": self.value, "values": dict(self.values)}
        document |= {"bound_source": self.bound_source, "caveats": list(self.caveats)}
        document |= {"evaluations": self.evaluations, "provenance": self.provenance}
        if self.conflict is not None:
            document["conflict"] = asdict(self.conflict)
        if self.late_buffer is not None:
            document["timing"] = "late"
        if self.buffer is not None or (self.late_buffer is not None and self.objective != DELIVERY):
            document["buffer"] = self.buffer or 0
        if self.changes is not None:
            document["changes"] = self.changes.to_dict()
        plan = self._view
        schedule = with_search(plan.schedule, replace(plan.schedule.search, trace=tuple(self.trace)))
        return plan_document(self.instance, schedule, document | answers.entries(plan), plan.slack, self.lineage)

    def to_dataframe(self) -> "pd.DataFrame":
        """Make a table with a row for each operation, with dates if the instance has a calendar."""
        import pandas as pd

        header, *rows = schedule_rows(self._view, with_slack=False)
        return pd.DataFrame(rows, columns=list(header))

    def to_pyjobshop(self) -> Any:
        """Return the schedule as a PyJobShop `Solution`, if the instance came from a PyJobShop model."""
        from instances.peers.pyjobshop_solutions import to_solution

        return to_solution(self.instance, self.schedule)

    def write(self, path: PathLike, *, since: Moment | None = None, until: Moment | None = None) -> None:
        """Save the schedule as .json, .csv or .xlsx, or its chart as .png, .svg, .pdf or .html.

        A workbook's work lists have only the steps between `since` and `until`, which are times or dates.
        """
        with collector_paused():
            write_plan(self._view, Path(path), since, until)

    def __str__(self) -> str:
        with collector_paused():
            return summary(self._view)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.objective} {self.value}, lower bound {self.lower_bound}>"

    def _repr_html_(self) -> str:
        from mlps.reports.page import notebook_html

        return notebook_html(self._view)


def plan_of(result: Result) -> PlanView:
    """View a result as a plan for reports."""
    origin = f"{result.method}, seed {result.seed}, {result.seconds:.2f} s"
    if result.interrupted:
        origin += ", interrupted"
    shared = ("instance", "status", "objective", "lower_bound", "trace", "seconds", "changes", "late_buffer", "buffer")
    return PlanView(
        **{name: getattr(result, name) for name in (*shared, *Figures._fields)},
        schedule=result.schedule or Schedule([]),
        document=result.to_dict,
        lineage=lambda: result.lineage,
        caveats=result.caveats,
        conflict=result.conflict.text if result.conflict else "",
        origin=origin,
    )


def checked_result(
    instance: Instance,
    schedule: Schedule | None,
    settings: Settings,
    *,
    proven: bool,
    clock: Callable[[], float],
    **facts: Any,
) -> Result:
    """Validate a schedule, and make a result of it.

    Every result is made here or in `with_schedule`, so that each schedule has passed the validator.
    """
    figures = _checked_figures(instance, schedule, settings.method, settings.objective)
    status: Status
    if schedule is None:
        status = "infeasible" if proven else "unknown"
    else:
        status = "optimal" if proven else "feasible"
        schedule = _as_plan(schedule, instance, SearchRecord(settings.objective, facts["trace"]))
    return Result(
        instance=instance,
        method=settings.method,
        seed=settings.seed,
        settings=settings,
        objective=settings.objective,
        status=status,
        **figures._asdict(),
        schedule=schedule,
        seconds=round(clock(), 4),
        **facts,
    )


def with_schedule(result: Result, schedule: Schedule, clock: Callable[[], float], **facts: Any) -> Result:
    """Give a result another schedule of the same problem, for which the result's bound holds too."""
    if "earliness" not in names_in(result.objective):
        schedule = hastened(as_plant(result.instance), schedule)
    if result.schedule is not None and schedule.operations is result.schedule.operations:
        figures = Figures(*(getattr(result, name) for name in Figures._fields))
    else:
        figures = _checked_figures(result.instance, schedule, result.method, result.objective)
    value = value_by(result.objective, figures) or 0
    seconds = round(clock(), 4)
    trace = [point for point in result.trace if point[1] >= value]
    if not trace or trace[-1][1] > value:
        trace.append((seconds, value))
    record = SearchRecord(result.objective, tuple(trace), facts.get("late_buffer"), facts.get("buffer"))
    schedule = _as_plan(schedule, result.instance, record)
    if value < result.lower_bound:
        report_false_bound(result.method, result.lower_bound, value)
        result = replace(result, lower_bound=0, bound_source="none")
    status: Status = "optimal" if _is_optimal(result, value, figures) else "feasible"
    return replace(result, schedule=schedule, status=status, seconds=seconds, trace=trace, **figures._asdict(), **facts)


def with_lineage(result: Result, parent: Schedule | None) -> Result:
    """Record which plan a result was made from. A plan for `delivery` carries its lineage into a replan by itself."""
    lineage = parent.search.lineage if parent is not None else None
    result = replace(result, parent=lineage.plan if lineage else "")
    if result.schedule is None or result.objective != DELIVERY:
        return result
    record = replace(result.schedule.search, lineage=result.lineage)
    carrying = replace(result, schedule=with_search(result.schedule, record))
    vars(carrying)["lineage"] = result.lineage  # it would come out the same
    return carrying


def _is_optimal(result: Result, value: float, figures: Figures) -> bool:
    """Tell whether a result proves another schedule optimal. With "then", it must be no worse than a proven one."""
    if value > result.lower_bound:
        return False
    if len(parts_of(result.objective)) == 1:
        return True
    if result.status != "optimal" or not result.values:
        return False
    return ranks(result.objective, figures.values) <= ranks(result.objective, result.values)


def _as_plan(schedule: Schedule, instance: Instance, search: SearchRecord) -> Schedule:
    """Give a schedule all that a later replan needs to know of it."""
    snapshot = snapshot_of(instance) or (PlanSnapshot(instance.clock) if as_plant(instance).offset else None)
    return with_search(with_snapshot(schedule, snapshot) if snapshot else schedule, search)


def _checked_figures(instance: Instance, schedule: Schedule | None, method: str, objective: str) -> Figures:
    """Validate a schedule and return its figures. An infeasible one raises an `InfeasibleScheduleError`."""
    if schedule is None:
        return Figures(values={})
    if violations := Checker(instance, schedule, tolerance=0).violations():
        raise InfeasibleScheduleError(f"{method} made an infeasible schedule: {violations[0]}")
    return figures_of(instance, schedule, objective)
