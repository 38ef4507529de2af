"""A schedule, in the user's own names and numbers. It need not be feasible."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from instances.model import Instance
from instances.times import tidy


class ScheduledOperation(NamedTuple):
    job: str
    step: int
    """The operation's position in its job, from 1."""
    machine: str | None
    start: float
    end: float


@dataclass(frozen=True)
class Schedule:
    """The operations, and what the file that they came from stated or left to be inferred."""

    operations: Sequence[ScheduledOperation]
    stated_makespan: float | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was inferred in reading it, such as numbering from 0 or 1."""
    deadlock: tuple[tuple[str, int], ...] = ()
    """Of machine orders that no times can satisfy: the (job, step) that wait for each other."""
    precision: float = field(default=0, compare=False)
    """How far the times may be off through rounding, as when they were given as dates."""
    trace: tuple[tuple[float, float], ...] = field(default=(), compare=False)
    objective: str | None = field(default=None, compare=False)
    redated: float | None = field(default=None, compare=False)
    """The first time at which the file's dates are not those of the instance's calendar."""

    def __post_init__(self) -> None:
        entries = tuple(e if type(e) is ScheduledOperation else ScheduledOperation(*e) for e in self.operations)
        object.__setattr__(self, "operations", entries)

    def __iter__(self) -> Iterator[ScheduledOperation]:
        return iter(self.operations)

    def __len__(self) -> int:
        return len(self.operations)

    def __repr__(self) -> str:
        return f"<Schedule of {len(self)} operations>"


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
    dated = [(job.weight, end - job.due) for job, end in zip(instance.jobs, done, strict=True) if job.due is not None]
    return tidy(sum(weight * tidy(late) for weight, late in dated if late > 0)) if dated else None
