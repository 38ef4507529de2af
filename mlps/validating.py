"""The verdict on a schedule from any solver."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instances.collector import collector_paused
from instances.errors import InputError, note
from instances.model import Instance
from instances.problem import Problem
from instances.schedule import Schedule, completions, tardiness
from instances.solution import from_schedule
from instances.times import as_number, tidy
from mlps.files import PathLike, as_instance, read_schedule
from mlps.result import gap
from mlps_models.bounds import lower_bound
from validation.checker import Checker
from validation.violations import Violation

if TYPE_CHECKING:
    from validation.substitution import Substitution

TOLERANCE = 1e-6


@dataclass(frozen=True, repr=False)
class Verdict:
    """The bound, the gap and the saving are about the makespan, and are worked out when asked for."""

    instance: Instance
    schedule: Schedule
    makespan: float | None
    violations: list[Violation]
    model: "Substitution | None" = None
    """With `model=True`: the MILP's number of `rows`, and its own `violations`."""

    @property
    def feasible(self) -> bool:
        return not self.violations and not (self.model and self.model.violations)

    def __bool__(self) -> bool:
        return self.feasible

    @cached_property
    def tardiness(self) -> float | None:
        return None if self.schedule.deadlock else tardiness(self.instance, completions(self.instance, self.schedule))

    @cached_property
    def lower_bound(self) -> float:
        return self._problem.to_time(lower_bound(self._problem))

    @property
    def gap(self) -> float | None:
        return gap(self.makespan, self.lower_bound) if self.feasible else None

    @cached_property
    def left_shift_saving(self) -> float | None:
        """By how much the makespan falls if each operation starts as early as the same orders allow."""
        if not self.feasible or self.makespan is None:
            return None
        shifted = from_schedule(self._problem, self.schedule).makespan(self._problem)
        return max(0, tidy(self.makespan - self._problem.to_time(shifted)))

    def to_dict(self) -> dict[str, Any]:
        names = ("feasible", "makespan", "tardiness", "lower_bound", "gap", "left_shift_saving")
        document = {name: getattr(self, name) for name in names}
        document |= {"notes": list(self.schedule.notes), "violations": [v.to_dict() for v in self.violations]}
        if self.model:
            document["model"] = {"rows": self.model.rows, "violations": [v.to_dict() for v in self.model.violations]}
        return document

    def write(self, path: PathLike) -> None:
        """The schedule with its violations marked, in any format that a Result is written in."""
        from mlps.reports import write_plan
        from mlps.reports.plan import Plan

        write_plan(Plan.of_verdict(self), Path(path))

    def __str__(self) -> str:
        from mlps.reports.summary import verdict_summary

        return verdict_summary(self)

    def __repr__(self) -> str:
        return f"<Verdict: makespan {self.makespan}, {len(self.violations)} violations>"

    @cached_property
    def _problem(self) -> Problem:
        with collector_paused():
            return Problem(self.instance)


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

        try:
            return replace(verdict, model=substitute(instance, schedule, violations, checker.slack))
        except InputError as error:
            note(f"The MILP was not evaluated: {str(error).partition(' Use the method')[0]}")
    return verdict
