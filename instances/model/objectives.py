"""These functions measure a schedule by each objective."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.model.batches import loads_of
from instances.model.instance import Instance
from instances.model.objective_parser import Sum, names_in, parts_of, ranks
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import Schedule
from instances.model.unit_assignment import setups_before
from instances.times import MICRO, from_micro, from_product, to_micro

Target = tuple[int, float, float]
"""A target is a job whose end counts, the time from which it does, and its weight."""
TARDY, LATE, EARLY = range(3)
"""A target's term is its weight times how late the job ends, or whether it ends late, or how early it ends."""


class Definition(NamedTuple):
    """A definition says which kind of term each of an objective's `targets` has, and how the terms make its value."""

    kind: int
    is_maximum: bool


DEFINITIONS = {
    "makespan": Definition(TARDY, is_maximum=True),
    "tardiness": Definition(TARDY, is_maximum=False),
    "flow-time": Definition(TARDY, is_maximum=False),
    "max-tardiness": Definition(TARDY, is_maximum=True),
    "weighted-max-tardiness": Definition(TARDY, is_maximum=True),
    "late-jobs": Definition(LATE, is_maximum=False),
    "earliness": Definition(EARLY, is_maximum=False),
    "setup-time": Definition(TARDY, is_maximum=False),  # it has no targets, and counts the setups instead
    "loads": Definition(TARDY, is_maximum=False),  # and this counts the batches
}
UNDATED = ("makespan", "flow-time", "setup-time", "loads")
"""These objectives need no due dates."""


class Figures(NamedTuple):
    """The figures are a schedule's values by the commonest objectives. All are None if there is no schedule."""

    makespan: float | None = None
    tardiness: float | None = None
    """This is the total weighted tardiness. It and `max_tardiness` are None if no job has a due date."""
    flow_time: float | None = None
    """The weighted sum of each product's end minus its release."""
    max_tardiness: float | None = None
    values: Mapping[str, float] = MappingProxyType({})
    """This maps each name in the objective that was asked for to its value."""


def figure_of(objective: str) -> str:
    """Return the name that an objective's value has as an attribute, and in files."""
    name = objective.replace("-", "_")
    return name if name in Figures._fields else "value"


def value_by(objective: str, holder: Any) -> float | None:
    """Read an objective's value from anything that has its `Figures` as attributes.

    With "then", that is the value of the first part.
    """
    if figure_of(objective) != "value":
        return getattr(holder, figure_of(objective))
    return ranks(objective, holder.values)[0] if holder.values else None


def figures_of(instance: Instance, schedule: Schedule, objective: str = "makespan") -> Figures:
    """Measure a schedule by the commonest objectives, and by each name in the given one."""
    done = completions(instance, schedule)
    asked = names_in(objective)
    dated = ("tardiness", "max-tardiness") if any(job.due is not None for job in instance.jobs) else ()
    values = {name: _value(name, instance, schedule, done) for name in dict.fromkeys(("flow-time", *dated, *asked))}
    return Figures(
        makespan=max(done),
        tardiness=values.get("tardiness"),
        flow_time=values["flow-time"],
        max_tardiness=values.get("max-tardiness"),
        values={name: values[name] for name in asked},
    )


def ranks_of(instance: Instance, schedule: Schedule, objective: str) -> tuple[float, ...]:
    """Compute a schedule's value by each part of an objective. The schedule with the lesser tuple is the better."""
    return ranks(objective, figures_of(instance, schedule, objective).values)


def capped_bound(bound: float, value: float | None, objective: str) -> float:
    """Lower a bound to a feasible schedule's value, if it passes that only because the value's terms were rounded."""
    rounding = sum(factor for _, factor in parts_of(objective)[0]) / MICRO
    return value if value is not None and value < bound <= value + rounding else bound


def unrounded_value(instance: Instance, schedule: Schedule, part: Sum) -> Fraction:
    """Compute a sum of objectives exactly, in millionths.

    With decimal weights, it has more places than a result shows.
    """
    done = completions(instance, schedule)
    return Fraction(sum(to_micro(factor) * _product(name, instance, schedule, done) for name, factor in part), MICRO**2)


def _value(name: str, instance: Instance, schedule: Schedule, done: list[float]) -> float:
    return max(done) if name == "makespan" else from_product(_product(name, instance, schedule, done))


def _product(name: str, instance: Instance, schedule: Schedule, done: list[float]) -> int:
    """Compute the value of one objective as a weight times a time, each in millionths."""
    if name == "makespan":
        return MICRO * to_micro(max(done))
    if name == "setup-time":
        return MICRO * sum(map(to_micro, setups_before(instance, schedule.operations).values()))
    if name == "loads":
        return MICRO**2 * len(loads_of(instance, schedule.operations))
    counted = targets(instance, name)
    kind, is_maximum = DEFINITIONS[name]
    if kind == EARLY:
        done = completions(instance, _as_worked(instance, schedule))
        left_out = _left_out(instance, schedule)
        counted = [(j, due, weight) for j, due, weight in counted if not left_out[j]]
    terms = [to_micro(weight) * _amount(kind, to_micro(done[j]) - to_micro(due)) for j, due, weight in counted]
    return max(terms, default=0) if is_maximum else sum(terms)


def _amount(kind: int, lateness: int) -> int:
    """Compute what a term's weight is multiplied by, in millionths."""
    if kind == LATE:
        return MICRO if lateness > 0 else 0
    return max(0, -lateness if kind == EARLY else lateness)


def _as_worked(instance: Instance, schedule: Schedule) -> Schedule:
    """Move each end that lies in a break back to when the work is done, as a job is early from then on."""
    if not instance.pauses:
        return schedule
    calendars = ResourceCalendars(instance)
    rows = []
    for entry in schedule:
        names = tuple(name for name in (entry.machine, *(entry.needs or ())) if name in instance.all_machines)
        hours = calendars.of(names or (None,))
        if entry.is_actual or hours.is_never_open:
            worked = entry.end
        else:
            worked = from_micro(hours.time_at(hours.worked_by(to_micro(entry.end))))
        rows.append(entry if worked == entry.end else replace(entry, end=max(entry.start, worked)))
    return Schedule(rows)


def _left_out(instance: Instance, schedule: Schedule) -> list[bool]:
    """Tell for each job whether it is optional and not done, or has no steps and only waits for such jobs."""
    scheduled = {entry.job for entry in schedule}
    left_out = [False] * len(instance.jobs)
    for j in instance.order:
        job = instance.jobs[j]
        waits = instance.waits_for[j]
        is_empty_milestone = bool(waits) and not job.operations and all(left_out[other] for other in waits)
        left_out[j] = is_empty_milestone or (job.optional and job.id not in scheduled)
    return left_out


def completions(instance: Instance, schedule: Schedule) -> list[float]:
    """List when each job is done. One that has no operations, or is left out, is done as soon as it could start."""
    done: list[float] = [0] * len(instance.jobs)
    for entry in schedule:
        if (j := instance.index.get(entry.job)) is not None and entry.end > done[j]:
            done[j] = entry.end
    scheduled = {entry.job for entry in schedule} if "optional" in instance.features else ()
    for j in instance.order:
        job = instance.jobs[j]
        if not job.operations or (job.optional and job.id not in scheduled):
            done[j] = max([job.release, *(done[other] for other in instance.waits_for[j])])
    return done


def targets(instance: Instance, name: str) -> list[Target]:
    """List the targets of one objective. By default they are the jobs with due dates.

    Flow time is tardiness in which each product is due at its release.
    """
    jobs = enumerate(instance.jobs)
    match name:
        case "makespan":
            return [(j, 0, 1) for j, _ in jobs]
        case "flow-time":
            return [(j, job.release, job.weight) for j, job in jobs if job.parent is None]
        case "setup-time" | "loads":
            return []
        case "max-tardiness":
            return [(j, job.due, 1) for j, job in jobs if job.due is not None]
    return [(j, job.due, job.weight) for j, job in jobs if job.due is not None]


def check_objective(instance: Instance, objective: str) -> None:
    """Refuse an objective that needs due dates if no job has one."""
    for name in names_in(objective):
        if name not in UNDATED and not targets(instance, name):
            raise InputError(f'the objective "{name}" needs due dates, and no job has a "due".')


def gap(value: float | None, bound: float | None) -> float | None:
    """Return how far a value is above its bound, as a share of the bound, or None if that is undefined."""
    if value is None or bound is None or (value and not bound):
        return None
    return value / bound - 1 if bound else 0.0
