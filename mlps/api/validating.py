"""`validate` gives its verdict on a schedule from any solver."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instances.errors import InputError, note, notes_held_back
from instances.model.instance import Instance
from instances.model.objective_parser import GivenObjective, first_part, names_in, parts_of, ranks
from instances.model.objectives import Figures, capped_bound, check_objective, figure_of, figures_of, gap, value_by
from instances.model.schedule import Schedule
from instances.text.source import PathLike
from instances.times import as_number, brief, tidy
from mlps.api.loading import InstanceSource, as_instance, read_schedule
from mlps.reports import answers
from mlps.reports.plan import PlanView
from mlps.reports.summary import Fact, as_read, heading, ignored, show_facts
from mlps.reports.tabulation import counted, percent
from mlps.reports.writing import Moment, write_plan
from mlps.running.collector import collector_paused
from mlps_models.bounds import lower_bound, static_claim
from planning.plant import as_plant
from planning.progress.day_one import first_past
from planning.progress.renetting import as_planned
from planning.progress.snapshot import stored_snapshot
from planning.progress.snapshot_file import plan_document
from search import timing
from search.arrays import NEVER
from search.problem import Problem
from search.run import NO_CLAIM
from search.warm_start import from_schedule
from validation.checker import Checker
from validation.past import held_to_past
from validation.stated_values import wrong_value
from validation.violations import Substitution, Violation

if TYPE_CHECKING:
    from mlps.running.result import Result

TOLERANCE = 1e-6


@dataclass(frozen=True, repr=False)
class Verdict:
    """A verdict, which `validate` returns, is true if the schedule is feasible. Its bound is found on demand."""

    instance: Instance
    schedule: Schedule
    makespan: float | None
    """The last operation ends at this time."""
    violations: list[Violation]
    """It lists each rule that the schedule breaks, as a `Violation`."""
    model: Substitution | None = None
    """With `model=True`, it has the MILP's number of `rows`, and its own `violations`."""
    asked: str | None = None
    """This is the objective, if one was asked for or searched for."""
    searched: "Result | None" = None
    """With a time limit, this is what our own search made of the schedule."""

    @property
    def feasible(self) -> bool:
        """Tell whether the schedule keeps every rule."""
        return not self.violations and not (self.model and self.model.violations)

    def __bool__(self) -> bool:
        return self.feasible

    @cached_property
    def figures(self) -> Figures:
        if self.schedule.deadlock:
            return Figures()
        return figures_of(self.instance, self.schedule, self.objective)._replace(makespan=self.makespan)

    @property
    def tardiness(self) -> float | None:
        """Return the total weighted tardiness, whatever the objective. It is None if no job has a due date."""
        return self.figures.tardiness

    @property
    def flow_time(self) -> float | None:
        """Return the total weighted flow time."""
        return self.figures.flow_time

    @property
    def max_tardiness(self) -> float | None:
        """Return the greatest tardiness. It is None if no job has a due date."""
        return self.figures.max_tardiness

    @property
    def values(self) -> Mapping[str, float]:
        """Return the value of each objective that `objective` names."""
        return self.figures.values

    @property
    def objective(self) -> str:
        return self.asked or self.instance.objective

    @property
    def value(self) -> float | None:
        """Return the value of the objective, or with "then" of its first part."""
        return value_by(self.objective, self)

    @property
    def lower_bound(self) -> float:
        """Return a proven lower bound on `value`."""
        return capped_bound(self._bound[0], self.value if self.feasible else None, self.objective)

    @property
    def bound_source(self) -> str:
        """Name the bound or prover that gave `lower_bound`."""
        return self._bound[1]

    @property
    def gap(self) -> float | None:
        """It is `value / lower_bound - 1`. The schedule is at most that far from the optimum."""
        return gap(self.value, self.lower_bound) if self.feasible else None

    @property
    def optimal(self) -> bool:
        """Tell whether the schedule is proven optimal."""
        if not self.feasible or self.has_actual_times or self.value is None or self.value > self.lower_bound:
            return False
        later_parts = ranks(self.objective, self.values)[1:]
        if not any(later_parts):
            return True
        best = self.searched
        return best is not None and best.status == "optimal" and later_parts <= ranks(best.objective, best.values)[1:]

    @cached_property
    def left_shift_saving(self) -> float | None:
        """Return by how much the makespan falls if each operation starts as early as the same orders allow."""
        if not self.feasible or self.makespan is None or self.has_actual_times:
            return None
        problem = self._problem if self.objective == "makespan" else Problem(self.instance)
        shifted = from_schedule(problem, self.schedule)
        if shifted:
            return max(0, tidy(self.makespan - problem.to_time(shifted.makespan)))
        return 0 if timing.SUPPORT.takes(problem.features) else None

    def to_dict(self) -> dict[str, Any]:
        """Return what `mlps validate --json` prints."""
        names: tuple[str, ...] = ("feasible", "makespan", "tardiness", "lower_bound", "gap", "left_shift_saving")
        names += ("flow_time", "max_tardiness", "objective", "optimal", "bound_source", "value")
        document = {name: getattr(self, name) for name in names} | {"values": dict(self.values)}
        if self.searched:
            document |= {"best_found": self.searched.value, "caveats": list(self.searched.caveats)}
        document |= self.instance.remarks()
        document |= {"notes": list(self.schedule.notes), "violations": [v.to_dict() for v in self.violations]}
        if self.model:
            document["model"] = {"rows": self.model.rows, "violations": [v.to_dict() for v in self.model.violations]}
        return document

    def write(self, path: PathLike, *, since: Moment | None = None, until: Moment | None = None) -> None:
        """Save the schedule with its violations marked, in any format that a `Result` is written in."""
        with collector_paused():
            write_plan(plan_of_verdict(self), Path(path), since, until)

    def __str__(self) -> str:
        facts = [self._status_fact(), *ignored(self.instance)]
        objective = _stated_objective(self)
        facts += self._figure_facts(objective)
        if self.feasible and not self.has_actual_times and (self.asked or objective == self.objective):
            with collector_paused():
                facts += self._bound_facts()
        rows = self.model.violations if self.model else []
        if self.model:
            facts.append(("MILP", f"{len(rows):,} of {counted(self.model.rows, 'row')} violated", ""))
        lines = [heading(self.instance), show_facts(facts), *self.schedule.notes]
        return "\n".join([*lines, *map(str, self.violations), *map(str, rows)])

    def __repr__(self) -> str:
        return f"<Verdict: makespan {self.makespan}, {len(self.violations)} violations>"

    def _status_fact(self) -> Fact:
        if self.feasible:
            status = "feasible"
            remark = "and proven optimal" if self.searched is not None and self.optimal else ""
        else:
            status = "infeasible"
            remark = counted(len(self.violations), "violation")
        return "status", status, "; ".join(filter(None, (remark, as_read(self.instance))))

    def _figure_facts(self, stated_objective: str) -> list[Fact]:
        """List the makespan, the tardiness, and the terms of both the file's objective and the verdict's."""
        figures = {"makespan": self.makespan, "tardiness": self.tardiness}
        stated = {} if self.schedule.deadlock else figures_of(self.instance, self.schedule, stated_objective).values
        for name, term in {**stated, **self.values}.items():
            if name != "makespan":
                figures[name.replace("-", " ")] = term
        single_term = ((names_in(self.objective)[0], 1),)
        if parts_of(self.objective) != (single_term,):
            figures["value"] = self.value
        return [(name, brief(value), "") for name, value in figures.items() if value is not None]

    def _bound_facts(self) -> list[Fact]:
        """List the bound, the gap, and what a search or a left shift would gain."""
        how = f"proven by {self.bound_source}" if self.searched else "proven without search"
        facts = [
            ("lower bound", brief(self.lower_bound), f"on the {first_part(self.objective)}, {how}"),
            self._gap_fact(),
        ]
        if self.searched:
            best_value = self.searched.value or 0
            if best_value < (self.value or 0):
                facts.append(("best found", brief(best_value), "by our own search"))
            facts += [("caveat", caveat, "") for caveat in self.searched.caveats]
        if self.objective == "makespan" and self.left_shift_saving is not None:
            facts.append(("left shift", f"would save {brief(self.left_shift_saving or 0)}", ""))
        return facts

    def _gap_fact(self) -> Fact:
        if self.optimal or (self.searched and self.searched.status == "optimal"):
            return "gap", percent(self.gap), ""
        qualifier = "" if self.gap is None else "at most "
        advice = "" if self.searched else "--time-limit searches for a higher bound"
        return "gap", qualifier + percent(self.gap), advice

    @cached_property
    def _bound(self) -> tuple[float, str]:
        """Find the bound and its source. Actual times may be shorter than the instance's, so they prove nothing."""
        if self.searched:
            return self.searched.lower_bound, self.searched.bound_source
        try:
            claim = NO_CLAIM if self.has_actual_times else static_claim(self._problem)
        except InputError:  # weights that are too large for a search do not keep a schedule from being checked
            claim = NO_CLAIM
        bound = self._problem.to_value(claim.bound) if claim.bound % NEVER else 0  # NEVER gives 0 too
        return bound, claim.source

    @cached_property
    def has_actual_times(self) -> bool:
        return any(entry.is_actual for entry in self.schedule)

    @cached_property
    def _problem(self) -> Problem:
        with collector_paused():
            return Problem(self.instance, self.objective)


def _stated_objective(verdict: Verdict) -> str:
    """Return the objective that the schedule's file states, or the makespan if the instance lacks what that needs."""
    objective = verdict.schedule.search.objective or verdict.instance.objective
    try:
        check_objective(verdict.instance, objective)
    except InputError:
        return "makespan"
    return objective


def plan_of_verdict(verdict: Verdict) -> PlanView:
    """View a verdict as a plan for reports. The bound is worked out anew: one that a file states is not proven."""
    instance, schedule = verdict.instance, verdict.schedule
    objective = _stated_objective(verdict)
    verdict = replace(verdict, asked=objective)
    problem = Problem(instance, objective)
    status = "feasible" if verdict.feasible else "infeasible"
    bound = 0 if verdict.has_actual_times else problem.to_value(lower_bound(problem))
    facts: dict[str, Any] = {"objective": objective, "status": status, "lower_bound": bound}
    stated = {name: getattr(verdict, name) for name in ("makespan", "tardiness", figure_of(objective), "value")}
    stated["values"] = dict(verdict.values)
    stated |= {} if schedule.search.late_buffer is None else {"timing": "late"}
    stated |= {} if schedule.search.buffer is None else {"buffer": schedule.search.buffer}
    lineage = schedule.search.lineage
    plan: PlanView = PlanView(
        **facts,
        **verdict.figures._asdict(),
        instance=instance,
        schedule=schedule,
        trace=schedule.search.trace,
        violations=verdict.violations,
        late_buffer=schedule.search.late_buffer,
        document=lambda: plan_document(instance, schedule, facts | stated | answers.entries(plan), plan.slack, lineage),
        buffer=schedule.search.buffer,
        lineage=lambda: lineage,
    )
    return plan


def validate(
    instance: InstanceSource,
    schedule: Any,
    *,
    tolerance: float = TOLERANCE,
    model: bool = False,
    objective: GivenObjective | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    select: str | int | None = None,
    lp: PathLike | None = None,
) -> Verdict:
    """Check a schedule in any form that `read_schedule` takes, and list every violation.

    With `model`, a schedule that has each operation once, on one of its options, is also put into the MILP,
    unless that is too large. With a `time_limit`, a feasible schedule's `objective` gets a bound from a search of up to
    so many seconds, which may prove it `optimal`. `select` and `lp` are as for `read_schedule`.
    """
    instance = as_instance(instance)
    tolerance = as_number(tolerance, "the tolerance")
    schedule = read_schedule(instance, schedule, select=select, lp=lp, objective=objective)
    instance = as_planned(instance, stored_snapshot(schedule))
    with collector_paused():
        schedule, late = _beside_running_steps(instance, schedule, tolerance)
        checker = Checker(instance, schedule, tolerance)
        violations = [*checker.violations(), *late, *wrong_value(instance, schedule, objective)]
    verdict = Verdict(instance, schedule, None if schedule.deadlock else tidy(checker.makespan), violations)
    if objective is not None or time_limit is not None:
        verdict = _judged(verdict, objective, time_limit, workers)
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


def _beside_running_steps(instance: Instance, schedule: Schedule, tolerance: float) -> tuple[Schedule, list[Violation]]:
    """Hold a first plan to the steps that are running, and return it with the violations of that.

    Only a first plan must begin with them. In a replan, they have their actual times.
    """
    plant = as_plant(instance)
    if not plant.has_running_steps or plant.offset or (plant.pegging and plant.pegging.now):
        return schedule, []
    with notes_held_back():
        past = first_past(plant)
    return held_to_past(plant, schedule, past, max(tolerance, schedule.report.precision)) if past else (schedule, [])


def _judged(verdict: Verdict, objective: str | None, time_limit: float | None, workers: int | None) -> Verdict:
    """Give the verdict its objective, and with a time limit the result of a search for a bound.

    The objective is the one that the schedule's file states, unless another is asked for.
    """
    objective = objective or verdict.schedule.search.objective or verdict.instance.objective
    check_objective(verdict.instance, objective)
    if time_limit is None:
        return replace(verdict, asked=objective)
    from mlps.running.settings import check_settings
    from mlps.running.supervising import search

    settings = check_settings("auto", time_limit, None, workers, 0, objective, None)
    can_prove = verdict.feasible and not verdict.has_actual_times
    searched = search(verdict.instance, settings, verdict.schedule) if can_prove else None
    return replace(verdict, asked=objective, searched=searched)
