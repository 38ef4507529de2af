"""The verdict on a schedule from any solver."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from instances.errors import InputError, note
from instances.model import Instance
from instances.objectives import Figures, figure_of, figures_of, gap, value_by
from instances.schedule import Schedule
from instances.schedules.document import to_document
from instances.text.source import PathLike
from instances.times import as_number, brief, tidy
from mlps.api.loading import as_instance, read_schedule
from mlps.reports.plan import Plan
from mlps.reports.summary import heading, ignored, show_facts
from mlps.reports.tabulation import counted, percent
from mlps.reports.writing import write_plan
from mlps.running.collector import collector_paused
from mlps_models.bounds import lower_bound
from search.following import from_schedule
from search.problem import Problem
from validation.checker import Checker
from validation.violations import Substitution, Violation

TOLERANCE = 1e-6


@dataclass(frozen=True, repr=False)
class Verdict:
    """The bound, the gap and the saving are about the makespan, and are worked out when asked for."""

    instance: Instance
    schedule: Schedule
    makespan: float | None
    violations: list[Violation]
    model: Substitution | None = None
    """With `model=True`: the MILP's number of `rows`, and its own `violations`."""

    @property
    def feasible(self) -> bool:
        return not self.violations and not (self.model and self.model.violations)

    def __bool__(self) -> bool:
        return self.feasible

    @cached_property
    def figures(self) -> Figures:
        if self.schedule.deadlock:
            return Figures()
        return figures_of(self.instance, self.schedule)._replace(makespan=self.makespan)

    @property
    def tardiness(self) -> float | None:
        return self.figures.tardiness

    @property
    def flow_time(self) -> float | None:
        return self.figures.flow_time

    @property
    def max_tardiness(self) -> float | None:
        return self.figures.max_tardiness

    @cached_property
    def lower_bound(self) -> float:
        """Actual times may be shorter than the instance's, so with those nothing is proven."""
        return 0 if self.has_actual_times else self._problem.to_time(lower_bound(self._problem))

    @property
    def gap(self) -> float | None:
        return gap(self.makespan, self.lower_bound) if self.feasible else None

    @cached_property
    def left_shift_saving(self) -> float | None:
        """By how much the makespan falls if each operation starts as early as the same orders allow."""
        if not self.feasible or self.makespan is None or self.has_actual_times:
            return None
        shifted = from_schedule(self._problem, self.schedule)
        return max(0, tidy(self.makespan - self._problem.to_time(shifted.makespan))) if shifted else 0

    def to_dict(self) -> dict[str, Any]:
        names: tuple[str, ...] = ("feasible", "makespan", "tardiness", "lower_bound", "gap", "left_shift_saving")
        names += ("flow_time", "max_tardiness")
        document = {name: getattr(self, name) for name in names}
        document |= self.instance.origin.to_dict()
        document |= {"notes": list(self.schedule.notes), "violations": [v.to_dict() for v in self.violations]}
        if self.model:
            document["model"] = {"rows": self.model.rows, "violations": [v.to_dict() for v in self.model.violations]}
        return document

    def write(self, path: PathLike) -> None:
        """The schedule with its violations marked, in any format that a Result is written in."""
        write_plan(plan_of_verdict(self), Path(path))

    def __str__(self) -> str:
        known = [("status", "feasible", "")]
        if not self.feasible:
            known = [("status", "infeasible", counted(len(self.violations), "violation"))]
        known += ignored(self.instance)
        figures = {"makespan": self.makespan, "tardiness": self.tardiness}
        objective = self.schedule.objective or "makespan"
        figures |= {objective.replace("-", " "): value_by(objective, self)}
        known += [(name, brief(value), "") for name, value in figures.items() if value is not None]
        if objective == "makespan" and (saving := self.left_shift_saving) is not None:
            known += [
                ("lower bound", brief(self.lower_bound), "on the makespan, proven without search"),
                ("gap", percent(self.gap), ""),
                ("left shift", f"would save {brief(saving)}", ""),
            ]
        rows = self.model.violations if self.model else []
        if self.model:
            known.append(("MILP", f"{len(rows):,} of {counted(self.model.rows, 'row')} violated", ""))
        lines = [heading(self.instance), show_facts(known), *self.schedule.notes]
        return "\n".join([*lines, *map(str, self.violations), *map(str, rows)])

    def __repr__(self) -> str:
        return f"<Verdict: makespan {self.makespan}, {len(self.violations)} violations>"

    @cached_property
    def has_actual_times(self) -> bool:
        return any(entry.is_actual for entry in self.schedule)

    @cached_property
    def _problem(self) -> Problem:
        with collector_paused():
            return Problem(self.instance)


def plan_of_verdict(verdict: Verdict) -> Plan:
    """The bound is worked out anew: one that a file states is not proven."""
    instance, schedule = verdict.instance, verdict.schedule
    objective = schedule.objective or "makespan"
    objective = "makespan" if value_by(objective, verdict) is None else objective
    problem, status = Problem(instance, objective), "feasible" if verdict.feasible else "infeasible"
    bound = 0 if verdict.has_actual_times else problem.to_value(lower_bound(problem))
    facts: dict[str, Any] = {"objective": objective, "status": status, "lower_bound": bound}
    stated = {name: getattr(verdict, name) for name in ("makespan", "tardiness", figure_of(objective))}
    plan: Plan = Plan(
        **facts,
        **verdict.figures._asdict(),
        instance=instance,
        schedule=schedule,
        trace=schedule.trace,
        violations=verdict.violations,
        late_buffer=schedule.late_buffer,
        document=lambda: to_document(instance, schedule, facts | stated | plan.lead_time_entry, plan.slack),
    )
    return plan


def validate(
    instance: Instance | PathLike, schedule: Any, *, tolerance: float = TOLERANCE, model: bool = False
) -> Verdict:
    """Check a schedule in any form that `read_schedule` takes, and list every violation.

    With `model`, a schedule that has each operation once, on one of its options, is also put into the MILP,
    unless that is too large.
    """
    instance, tolerance = as_instance(instance), as_number(tolerance, "the tolerance")
    schedule = read_schedule(instance, schedule)
    with collector_paused():
        checker = Checker(instance, schedule, tolerance)
        violations = checker.violations()
    verdict = Verdict(instance, schedule, None if schedule.deadlock else tidy(checker.makespan), violations)
    if model:
        from validation.substitution import substitute

        if verdict.has_actual_times:
            note("The MILP was not evaluated: it knows no actual times.")
            return verdict

        try:
            return replace(verdict, model=substitute(instance, schedule, violations, checker.slack))
        except InputError as error:
            note(f"The MILP was not evaluated: {str(error).partition(' Use the method')[0]}")
    return verdict
