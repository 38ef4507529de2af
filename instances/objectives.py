"""What a schedule is measured by."""

from instances.model import Instance
from instances.schedule import Schedule
from instances.times import from_product, to_micro

OBJECTIVES = ("makespan", "tardiness")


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


def tardiness(instance: Instance, done: list[float]) -> float | None:
    """Total weighted tardiness, or None if no job has a due date."""
    dated = [(job.weight, job.due, end) for job, end in zip(instance.jobs, done, strict=True) if job.due is not None]
    late = (to_micro(weight) * (to_micro(end) - to_micro(due)) for weight, due, end in dated if end > due)
    return from_product(sum(late)) if dated else None


def gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None or (value and not bound):
        return None
    return value / bound - 1 if bound else 0.0
