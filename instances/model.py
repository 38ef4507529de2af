"""An instance, in the user's own names and numbers. Each class checks itself when it is made."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from instances import limits
from instances.calendar import Calendar
from instances.errors import Faults, InputError, name_cycle, quote
from instances.ordering import CycleError, topological_order
from instances.times import MICRO, as_number, tidy, to_micro

_set = object.__setattr__


def as_name(value: object, what: str) -> str:
    """Names are text; a whole number stands for its digits."""
    if isinstance(value, str) and value.strip():
        if not value.isascii() and value.encode(errors="replace").decode() != value:
            raise InputError(f"{what} {quote(value)} is not valid Unicode.")
        return str(value)
    if hasattr(value, "__index__") and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{what} must be a name or a whole number, not {quote(value)}.")


def _time(value: object, what: str) -> float:
    return tidy(as_number(value, what))


def _several(values: Any, kind: type, what: str) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) else (None,)
    if not all(isinstance(item, kind) for item in items):
        raise InputError(f"{what} must be a list of {kind.__name__}.")
    return items


def _pairs(values: Any, what: str) -> list[tuple[Any, Any]]:
    try:
        return [(first, second) for first, second in values]
    except (TypeError, ValueError):
        raise InputError(f"{what}.") from None


class Option(NamedTuple):
    machine: str | None
    duration: float


def _option(machine: object, duration: object) -> Option:
    return Option(None if machine is None else as_name(machine, "machine"), _time(duration, "duration"))


@dataclass(frozen=True, slots=True, init=False)
class Operation:
    """`Operation("RM", 5)`, a dummy `Operation(duration=12)`, or `Operation(options=[("PM", 3), ("DM", 2)])`.

    `label` is the routing's own number for the step (10, 20, ...), where that is not its position.
    """

    options: tuple[Option, ...]
    label: float | None

    def __init__(
        self,
        machine: str | int | None = None,
        duration: float | None = None,
        *,
        options: Iterable[tuple[str | int | None, float]] | None = None,
        label: float | None = None,
    ) -> None:
        if options is None:
            if duration is None:
                raise InputError("an operation needs a duration, or options.")
            _set(self, "options", (_option(machine, duration),))
        elif machine is not None or duration is not None:
            raise InputError("give either a machine and a duration, or options, not both.")
        else:
            pairs = _pairs(options, "options must be (machine, duration) pairs")
            if not pairs:
                raise InputError("options is empty: the operation could run nowhere.")
            _set(self, "options", tuple(_option(*pair) for pair in pairs))
        _set(self, "label", None if label is None else _time(label, "label"))


@dataclass(frozen=True, slots=True)
class Job:
    """A chain of operations that starts after its children, the jobs in `after`, and its release."""

    id: str
    operations: Sequence[Operation] = ()
    parent: str | None = None
    after: Sequence[str] = ()
    release: float = 0
    due: float | None = None
    weight: float = 1

    def __post_init__(self) -> None:
        _set(self, "id", as_name(self.id, "id"))
        _set(self, "operations", _several(self.operations, Operation, "operations"))
        _set(self, "parent", None if self.parent is None else as_name(self.parent, "parent"))
        if isinstance(self.after, str) or not isinstance(self.after, Iterable):
            raise InputError("after must be a list of job ids.")
        _set(self, "after", tuple(dict.fromkeys(as_name(other, "after") for other in self.after)))
        _set(self, "release", _time(self.release, "release"))
        _set(self, "due", None if self.due is None else _time(self.due, "due"))
        _set(self, "weight", _time(self.weight, "weight"))
        if any(operation.label is not None for operation in self.operations):
            labels = self.labels
            if labels != sorted(set(labels)):
                raise InputError("the labels of a job's operations must rise from one to the next.")

    @property
    def labels(self) -> list[float]:
        """Each step's number in the routing."""
        return [step if op.label is None else op.label for step, op in enumerate(self.operations, 1)]


@dataclass(frozen=True, slots=True)
class Machine:
    """`count` identical machines, or any number if `unlimited`. All of them stop during `downtime`."""

    id: str
    count: int = 1
    unlimited: bool = False
    downtime: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        _set(self, "id", as_name(self.id, "id"))
        _set(self, "count", as_number(self.count, "count"))
        if type(self.count) is not int or self.count < 1:
            raise InputError(f"count must be a whole number from 1, not {self.count}.")
        if not isinstance(self.unlimited, bool):
            raise InputError(f"unlimited must be true or false, not {quote(self.unlimited)}.")
        if self.unlimited and self.count != 1:
            raise InputError("give either a count or unlimited, not both.")
        pairs = _pairs(self.downtime, "downtime must be a list of [start, end] pairs")
        spans = [(_time(start, "downtime"), _time(end, "downtime")) for start, end in pairs]
        for start, end in spans:
            if end < start:
                raise InputError(f"downtime [{start}, {end}] ends before it starts.")
        _set(self, "downtime", _merged(spans))


def _merged(spans: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    merged: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        elif start < end:
            merged.append((start, end))
    return tuple(merged)


@dataclass(frozen=True)
class Instance:
    """Jobs on shared machines. `machines` lists only those that need a property."""

    jobs: Sequence[Job]
    machines: Sequence[Machine] = ()
    name: str = "instance"
    description: str = ""
    calendar: Calendar | None = None
    order: list[int] = field(init=False, compare=False)
    """Job indices, each after all that it waits for."""

    def __post_init__(self) -> None:
        _set(self, "jobs", _several(self.jobs, Job, "jobs"))
        _set(self, "machines", _several(self.machines, Machine, "machines"))
        _set(self, "name", as_name(self.name, "name"))
        if self.description != "":
            _set(self, "description", as_name(self.description, "description"))
        if not isinstance(self.calendar, Calendar | None):
            raise InputError("calendar must be a Calendar.")
        if not self.jobs:
            raise InputError("there are no jobs.")
        limits.check_count(self.size)
        self._check_names()
        self._check_horizon()
        try:
            _set(self, "order", topological_order(self.waits_for))
        except CycleError as cycle:
            names = name_cycle([self.jobs[j].id for j in cycle.nodes])
            raise InputError(f"jobs wait for each other in a cycle: {names}.") from None

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.jobs)} jobs, {self.size} operations>"

    @cached_property
    def size(self) -> int:
        """The number of operations."""
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each job's place in `jobs`, by id."""
        return {job.id: j for j, job in enumerate(self.jobs)}

    @cached_property
    def waits_for(self) -> list[list[int]]:
        """For each job, its children and the jobs in its `after` list."""
        waits = [[self.index[other] for other in job.after] for job in self.jobs]
        for j, job in enumerate(self.jobs):
            if job.parent is not None:
                waits[self.index[job.parent]].append(j)
        return waits

    @cached_property
    def levels(self) -> list[int]:
        """For each job, one more than the number of jobs above it that have operations."""
        levels = [1] * len(self.jobs)
        for j in reversed(self.order):
            if (parent := self.jobs[j].parent) is not None:
                above = self.index[parent]
                levels[j] = levels[above] + bool(self.jobs[above].operations)
        return levels

    @cached_property
    def labels(self) -> dict[tuple[str, int], float]:
        """By job and position, the routing's own number of each step that has one."""
        steps = ((job.id, step, op.label) for job in self.jobs for step, op in enumerate(job.operations, 1))
        return {(job, step): label for job, step, label in steps if label is not None}

    @cached_property
    def all_machines(self) -> dict[str, Machine]:
        """Every machine by name, listed or not."""
        used = dict.fromkeys(m for job in self.jobs for op in job.operations for m, _ in op.options)
        listed = {machine.id: machine for machine in self.machines}
        return listed | {name: Machine(name) for name in used if name is not None and name not in listed}

    def _check_names(self) -> None:
        faults = Faults()
        for kind, things in (("job", self.jobs), ("machine", self.machines)):
            seen: set[str] = set()
            for thing in things:
                if thing.id in seen:
                    faults.add(f"{kind} id {quote(thing.id)} is repeated.")
                seen.add(thing.id)
        for job in self.jobs:
            for role, others in (("parent", (job.parent,)), ("after", job.after)):
                for other in others:
                    if other is not None and other not in self.index:
                        faults.add(
                            f"job {quote(job.id)} names {role} {quote(other)}, which does not exist."
                            + faults.suggest(other, self.index)
                        )
        faults.raise_any()

    def _check_horizon(self) -> None:
        durations = [d for job in self.jobs for op in job.operations for _, d in op.options]
        moments = [t for job in self.jobs for t in (job.release, job.due or 0)]
        moments += [t for machine in self.machines for span in machine.downtime for t in span]
        common = math.gcd(MICRO, *map(to_micro, {*durations, *moments}))
        places = next(p for p in range(7) if common % 10 ** (6 - p) == 0)
        work = sum(max(d for _, d in op.options) for job in self.jobs for op in job.operations)
        if (max(moments) + work) * 10**places >= limits.TICKS:
            raise InputError(
                f"the times add up to {max(moments) + work:.3g} with {places} decimal places, and the limit "
                "is 15 digits in all. Use a larger unit of time, or fewer decimals."
            )
