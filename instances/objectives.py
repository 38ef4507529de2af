"""What a schedule is measured by."""

from typing import NamedTuple

from instances.errors import InputError, quote
from instances.model import Instance
from instances.schedule import Schedule
from instances.times import from_micro, from_product, to_micro

OBJECTIVES = ("makespan", "tardiness", "flow-time", "max-tardiness")


class Figures(NamedTuple):
    """A schedule's value by each objective. All are None if there is no schedule."""

    makespan: float | None = None
    tardiness: float | None = None
    """Total and weighted. None if no job has a due date, as is the greatest."""
    flow_time: float | None = None
    """The weighted sum of each product's end minus its release."""
    max_tardiness: float | None = None


def figure_of(objective: str) -> str:
    """Its name as an attribute, and in files."""
    return objective.replace("-", "_")


def value_by(objective: str, holder: object) -> float | None:
    """Of anything that has the `Figures` as attributes."""
    return getattr(holder, figure_of(objective))


def figures_of(instance: Instance, schedule: Schedule) -> Figures:
    done = completions(instance, schedule)
    ends = list(zip(instance.jobs, map(to_micro, done), strict=True))
    late = [(job.weight, max(0, end - to_micro(job.due))) for job, end in ends if job.due is not None]
    flows = (to_micro(job.weight) * max(0, end - to_micro(job.release)) for job, end in ends if job.parent is None)
    return Figures(
        makespan=max(done),
        tardiness=from_product(sum(to_micro(weight) * by for weight, by in late)) if late else None,
        flow_time=from_product(sum(flows)),
        max_tardiness=from_micro(max(by for _, by in late)) if late else None,
    )


def completions(instance: Instance, schedule: Schedule) -> list[float]:
    """When each job is done. One with no operations is done as soon as it could start."""
    done: list[float] = [0] * len(instance.jobs)
    for entry in schedule:
        if (j := instance.index.get(entry.job)) is not None and entry.end > done[j]:
            done[j] = entry.end
    for j in instance.order:
        if not instance.jobs[j].operations:
            done[j] = max([instance.jobs[j].release, *(done[other] for other in instance.waits_for[j])])
    return done


def targets(instance: Instance, objective: str) -> list[tuple[int, float, float]]:
    """Each job whose end counts, with the time from which it does, and its weight.

    Flow time is tardiness in which each product is due at its release.
    """
    jobs = enumerate(instance.jobs)
    match objective:
        case "makespan":
            return [(j, 0, 1) for j, _ in jobs]
        case "tardiness":
            return [(j, job.due, job.weight) for j, job in jobs if job.due is not None]
        case "max-tardiness":
            return [(j, job.due, 1) for j, job in jobs if job.due is not None]
        case "flow-time":
            return [(j, job.release, job.weight) for j, job in jobs if job.parent is None]
    raise InputError(f"no method can take the objective {quote(objective)}.")


def gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None or (value and not bound):
        return None
    return value / bound - 1 if bound else 0.0
