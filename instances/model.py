"""An instance, in the user's own names and numbers. Each class checks itself when it is made."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

from instances import limits
from instances.calendar import Calendar, clock_of
from instances.errors import Faults, InputError, name_cycle, quote
from instances.machine import Machine
from instances.operation import Operation
from instances.ordering import CycleError, topological_order
from instances.origin import Origin
from instances.times import MICRO, to_micro
from instances.values import as_name, as_several, as_time

_set = object.__setattr__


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
        _set(self, "operations", as_several(self.operations, Operation, "operations"))
        _set(self, "parent", None if self.parent is None else as_name(self.parent, "parent"))
        if isinstance(self.after, str) or not isinstance(self.after, Iterable):
            raise InputError("after must be a list of job ids.")
        _set(self, "after", tuple(dict.fromkeys(as_name(other, "after") for other in self.after)))
        _set(self, "release", as_time(self.release, "release"))
        _set(self, "due", None if self.due is None else as_time(self.due, "due"))
        _set(self, "weight", as_time(self.weight, "weight"))
        if any(operation.label is not None for operation in self.operations):
            labels = self.labels
            if labels != sorted(set(labels)):
                raise InputError("the labels of a job's operations must rise from one to the next.")
        if self.operations and (self.operations[0].min_wait or self.operations[0].max_wait is not None):
            raise InputError("the first step has a wait, but no step before it. Use a release, or a dummy step.")
        if self.operations and self.operations[-1].blocks:
            raise InputError("the last step blocks its machine, but no step follows it.")

    @property
    def labels(self) -> list[float]:
        """Each step's number in the routing."""
        return [step if op.label is None else op.label for step, op in enumerate(self.operations, 1)]


@dataclass(frozen=True)
class Instance:
    """Jobs on shared machines. `machines` lists only those that need a property."""

    jobs: Sequence[Job]
    machines: Sequence[Machine] = ()
    name: str = "instance"
    description: str = ""
    calendar: Calendar | None = None
    origin: Origin = field(default_factory=Origin, compare=False, kw_only=True)
    """How its file was understood."""
    order: list[int] = field(init=False, compare=False)
    """Job indices, each after all that it waits for."""

    def __post_init__(self) -> None:
        _set(self, "jobs", as_several(self.jobs, Job, "jobs"))
        _set(self, "machines", as_several(self.machines, Machine, "machines"))
        _set(self, "name", as_name(self.name, "name"))
        if self.description != "":
            _set(self, "description", as_name(self.description, "description"))
        if not isinstance(self.calendar, Calendar | None):
            raise InputError("calendar must be a Calendar.")
        if not self.jobs:
            raise InputError("there are no jobs.")
        limits.check_count(self.size)
        self._check_names()
        self._check_shop()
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
        return listed | {name: Machine(name) for name in [*used, *self.needed] if name and name not in listed}

    @cached_property
    def needed(self) -> dict[str, None]:
        """The names of the machines that are among some option's needs."""
        return {name: None for job in self.jobs for op in job.operations for o in op.options for name in o.needs}

    @cached_property
    def features(self) -> tuple[str, ...]:
        """What it uses beyond the textbook shop, by the keys of the instance format."""
        special = [
            op for job in self.jobs for op in job.operations if op.min_wait or op.max_wait is not None or op.blocks
        ]
        used = {
            "setups": any(machine.setups for machine in self.machines),
            "needs": self.needed,
            "breaks": any(machine.breaks for machine in self.machines),
            "shifts": any(machine.shifts for machine in self.machines),
            "min_wait": any(op.min_wait for op in special),
            "max_wait": any(op.max_wait is not None for op in special),
            "blocks": any(op.blocks for op in special),
        }
        return tuple(name for name, there in used.items() if there)

    @property
    def pauses(self) -> bool:
        """Whether work on some machine pauses, in breaks or outside its own shifts."""
        return "breaks" in self.features or "shifts" in self.features

    @property
    def has_slivers(self) -> bool:
        """Whether it could pay to leave a sliver of a step for after a break, so that a longest wait begins later.

        No sliver is the thinnest, so starts are then held to whole units, or to the finer grid of the instance's times.
        """
        return self.pauses and "max_wait" in self.features

    @cached_property
    def clock(self) -> Calendar | None:
        """What turns times into dates: the calendar, or the bare wall clock once a machine has shifts of its own."""
        return clock_of(self.calendar, own_shifts="shifts" in self.features)

    def shop_times(self) -> set[float]:
        """The setups, breaks and waits."""
        times = {t for machine in self.machines for span in machine.breaks for t in span}
        times |= {setup.duration for machine in self.machines for setup in machine.setups}
        steps = (op for job in self.jobs for op in job.operations) if self.features else ()
        return times | {wait for op in steps for wait in (op.min_wait, op.max_wait) if wait}

    def _check_shop(self) -> None:
        for machine in self.machines:
            if machine.shifts and self.calendar is None:
                raise InputError(f"machine {quote(machine.id)} has shifts, so the instance needs a calendar's start.")
            if machine.setups and machine.id in self.needed:
                raise InputError(
                    f"machine {quote(machine.id)} has setups and is also a need. Setups are between the operations "
                    "that run on a machine: make it their machine, or take the setups away."
                )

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
        moments += map(abs, self.shop_times())
        common = math.gcd(MICRO, *map(to_micro, {*durations, *moments}))
        places = next(p for p in range(7) if common % 10 ** (6 - p) == 0)
        work = sum(max(d for _, d in op.options) for job in self.jobs for op in job.operations)
        if self.features:
            setup = max((setup.duration for machine in self.machines for setup in machine.setups), default=0)
            work += self.size * setup + sum(max(0, op.min_wait) for job in self.jobs for op in job.operations)
        if (max(moments) + work) * 10**places >= limits.TICKS:
            raise InputError(
                f"the times add up to {max(moments) + work:.3g} with {places} decimal places, and the limit "
                "is 15 digits in all. Use a larger unit of time, or fewer decimals."
            )


def with_origin(instance: Instance, origin: Origin) -> Instance:
    """`dataclasses.replace` would check every job again."""
    instance = copy(instance)
    _set(instance, "origin", origin)
    return instance
