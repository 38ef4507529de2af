"""An instance states a scheduling problem in the user's own names and numbers, and checks itself when it is made."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import Any, Self, TypeVar, cast

from instances.errors import InputError, choose, located, name_cycle
from instances.model import document
from instances.model.calendar import UNITS, Calendar, clock_of
from instances.model.consistency import check_whole
from instances.model.frozen import FrozenDict, FrozenList
from instances.model.job import Job
from instances.model.links import Link
from instances.model.machine import Machine
from instances.model.objective_parser import GivenObjective, parts_of
from instances.model.operation import Operation, Option, capped_wait
from instances.model.ordering import CycleError, topological_order
from instances.model.side_rules import SideRule
from instances.model.transport import as_transport
from instances.model.values import Name, as_flag, as_name, as_several
from instances.text import limits
from instances.text.import_report import ImportReport
from instances.times import plus

Kind = TypeVar("Kind", bound="Instance")
LARGE_NEEDS = f"needs of more than {limits.NEED:,} units"
_SUBCLASSES: dict[str, type["Instance"]] = {}
_set = object.__setattr__


@dataclass(frozen=True)
class Instance:
    """An instance is a scheduling problem: jobs on shared machines. It cannot be changed once it is made.

    `machines` needs to list only those that have a property, such as a count. `rules` holds the rarer rules that a JSON
    file or a peer's model may have, such as budgets.

    `transport` gives the time that a part needs from one machine to another, as `{("saw", "mill"): 5}`. It adds to the
    wait between a job's steps.

    The `objective` holds where no other is asked for. With `whole_times`, steps start and end only at whole numbers.
    """

    jobs: Sequence[Job]
    machines: Sequence[Machine] = ()
    name: str = "instance"
    description: str = ""
    calendar: Calendar | None = None
    links: Sequence[Link] = ()
    rules: Sequence[SideRule] = ()
    objective: GivenObjective = "makespan"
    whole_times: bool = False
    transport: Mapping[tuple[str, str], float] = field(default_factory=FrozenDict)
    unit: str = ""
    """The unit of its times, such as "hours", if it is known and there is no calendar to say it."""
    report: ImportReport = field(default=ImportReport(), compare=False, kw_only=True)
    """The report says how the instance's file was understood."""
    order: list[int] = field(init=False, compare=False)
    """The places of the jobs in `jobs`, sorted so that each job comes after all that it waits for."""

    def __init_subclass__(cls, key: str = "") -> None:
        """Register a subclass that stores its further fields under `key` in the JSON, which then gives it back."""
        if key:
            _SUBCLASSES[key] = cls

    def __post_init__(self) -> None:
        _set(self, "jobs", as_several(self.jobs, Job, "jobs"))
        _set(self, "machines", as_several(self.machines, Machine, "machines"))
        _set(self, "name", as_name(self.name, "name"))
        if self.description != "":
            _set(self, "description", as_name(self.description, "description"))
        if not isinstance(self.calendar, Calendar | None):
            raise InputError("calendar must be a Calendar.")
        _set(self, "links", as_several(self.links, Link, "links"))
        _set(self, "rules", as_several(self.rules, SideRule, "rules"))
        _set(self, "transport", as_transport(self.transport))
        _set(self, "unit", choose("time unit", self.unit, UNITS) if self.unit and not self.calendar else "")
        parts_of(self.objective)
        as_flag(self.whole_times, "whole_times")
        if not self.jobs:
            raise InputError("there are no jobs.")
        limits.check_count(self.size)
        check_whole(self)
        try:
            _set(self, "order", FrozenList(topological_order(self.waits_for)))
        except CycleError as cycle:
            names = name_cycle([self.jobs[j].id for j in cycle.nodes])
            raise InputError(f"jobs wait for each other in a cycle: {names}.") from None

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the instance's JSON file, in plain dicts and lists."""
        return document.to_document(self)

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """Make the instance that `to_dict`, or a JSON file, describes. `dataclasses.asdict` gives another form."""
        if isinstance(content, Mapping):
            content = dict(content)
        return cast(Self, from_document(content, "instance", kind=cls))

    @classmethod
    def _with_stored(cls, instance: "Instance", stored: Any) -> "Instance":
        """Add the fields that a subclass has stored under its key. Each subclass with a key implements this."""
        raise NotImplementedError

    @property
    def assumed(self) -> tuple[str, ...]:
        """List what was guessed in making the instance."""
        return self.report.assumed

    def remarks(self) -> dict[str, list[str]]:
        """List what was left out and guessed in making the instance, under the keys that files use for that."""
        remarks = {"ignored": list(self.report.ignored)}
        if self.assumed:
            remarks["assumed"] = list(self.assumed)
        return remarks

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.jobs)} jobs, {self.size} operations>"

    @cached_property
    def size(self) -> int:
        """Count the operations."""
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def index(self) -> dict[str, int]:
        """Map each job's id to its place in `jobs`."""
        return FrozenDict((job.id, j) for j, job in enumerate(self.jobs))

    @cached_property
    def waits_for(self) -> list[list[int]]:
        """List for each job the places of its children and of the jobs in its `after` list."""
        waits = [[self.index[other] for other in job.after] for job in self.jobs]
        for j, job in enumerate(self.jobs):
            if job.parent is not None:
                waits[self.index[job.parent]].append(j)
        return FrozenList(map(FrozenList, waits))

    @cached_property
    def levels(self) -> list[int]:
        """List each job's level, which is one more than the number of jobs above it that have operations."""
        levels = [1] * len(self.jobs)
        for j in reversed(self.order):
            if (parent := self.jobs[j].parent) is not None:
                above = self.index[parent]
                levels[j] = levels[above] + bool(self.jobs[above].operations)
        return FrozenList(levels)

    @cached_property
    def labels(self) -> dict[tuple[str, int], float]:
        """Map a job and a position to the routing's own number, for each step that has one."""
        steps = ((job.id, step, op.label) for job in self.jobs for step, op in enumerate(job.operations, 1))
        return FrozenDict(((job, step), label) for job, step, label in steps if label is not None)

    @cached_property
    def all_machines(self) -> dict[str, Machine]:
        """Map each name to its machine, whether `machines` lists it or not."""
        used = dict.fromkeys(option.machine for job in self.jobs for op in job.operations for option in op.options)
        listed = {machine.id: machine for machine in self.machines}
        others = {name: Machine(name) for name in [*used, *self.needed] if name and name not in listed}
        return FrozenDict(listed | others)

    @cached_property
    def needed(self) -> dict[str, int]:
        """Map each machine that is among some option's needs to the most units that one option takes."""
        options = (option for job in self.jobs for operation in job.operations for option in operation.options)
        most: dict[str, int] = {}
        for name, units in (need for option in options for need in option.needs.items()):
            most[name] = max(units, most.get(name, 0))
        return FrozenDict(most)

    @cached_property
    def operators(self) -> set[str]:
        """Name the needed machines on which no step runs, which are people and tools."""
        if not self.needed:
            return set()
        steps = (step for job in self.jobs for step in job.operations)
        return self.needed.keys() - {option.machine for step in steps for option in step.options}

    @cached_property
    def features(self) -> tuple[str, ...]:
        """Name what the instance uses beyond the textbook shop, by the keys of the instance format."""
        steps = self._steps_with_rules()
        used = {
            "setups": _any_has(self.machines, "setups"),
            "needs": self.needed,
            "breaks": _any_has(self.machines, "breaks"),
            "shifts": _any_has(self.machines, "shifts") or _any_has(self.machines, "overtime"),
            "min_wait": _any_has(steps, "min_wait"),
            "max_wait": any(step.max_wait is not None for step in steps),
            "blocks": _any_has(steps, "blocks"),
            "deadline": any(job.deadline is not None for job in self.jobs),
            "links": self.links,
            "batch": _any_has(self.machines, "batch"),
            "optional": _any_has(self.jobs, "optional"),
            "stretches": _any_has(steps, "stretches"),
            "resumes": _any_has(steps, "resumes"),
            "no_idle": _any_has(self.machines, "no_idle"),
            "transport": self.transport,
            LARGE_NEEDS: self.needed and max(self.needed.values()) > limits.NEED,
        } | dict.fromkeys((rule.key for rule in self.rules), True)
        return tuple(name for name, is_used in used.items() if is_used)

    def _steps_with_rules(self) -> list[Operation]:
        steps = (op for job in self.jobs for op in job.operations)
        return [op for op in steps if op.min_wait or op.max_wait is not None or op.blocks or op.stretches or op.resumes]

    @property
    def pauses(self) -> bool:
        """Tell whether work on some machine pauses, in breaks or outside its own shifts."""
        return "breaks" in self.features or "shifts" in self.features

    @property
    def has_slivers(self) -> bool:
        """Tell whether it could pay to leave a sliver of a step for after a break, so that the step ends later.

        Ever thinner slivers always gain a little, so there is no best schedule, only a limit. Starts are then held to
        whole units, or to the finer grid of the instance's times.
        """
        if not self.pauses or self.whole_times:
            return False
        heads = (head for link in self.links for _, head, _ in link.arcs())
        return "max_wait" in self.features or any(head and head.is_end for head in heads)

    def operation(self, job: Name, step: int) -> Operation:
        """Return a job's operation. The step counts from 1."""
        return self.jobs[self.index[str(job)]].operations[step - 1]

    def find_operation(self, job: str, step: int) -> Operation | None:
        """Return a job's operation, or None if there is no such job or step. The step counts from 1."""
        steps = self.jobs[self.index[job]].operations if job in self.index else ()
        return steps[step - 1] if 1 <= step <= len(steps) else None

    def site(self, option: Option) -> str | None:
        """Name where the part is during an option: on its machine, or else on a need that `transport` names."""
        return option.machine or min(self._sites.intersection(option.needs), default=None)

    def transport_time(self, before: Option, after: Option) -> float:
        """Return the time that a part needs between two steps of its job that take these options."""
        return self.transport.get((self.site(before) or "", self.site(after) or ""), 0) if self.transport else 0

    def least_wait(self, step: Operation, before: Option, taken: Option) -> float:
        """Return the least time from the previous step's end to this one's start, if they take these options.

        It is negative for an overlap, which never exceeds the shorter of the two durations.
        """
        return capped_wait(plus(step.min_wait, self.transport_time(before, taken)), before.duration, taken.duration)

    @cached_property
    def _sites(self) -> frozenset[str]:
        return frozenset(name for way in self.transport for name in way)

    @cached_property
    def clock(self) -> Calendar | None:
        """Return what turns times into dates: the calendar, or the bare wall clock if a machine has its own shifts."""
        return clock_of(self.calendar, own_shifts="shifts" in self.features)

    def shop_times(self) -> set[float]:
        """Collect the times of the setups, breaks, overtime, waits, transport, deadlines and links."""
        times = {t for machine in self.machines for span in (*machine.breaks, *machine.overtime) for t in span}
        times |= {lag for link in self.links for *_, lag in link.arcs()}
        if "deadline" in self.features:
            times |= {job.deadline for job in self.jobs if job.deadline}
        times |= set(self.transport.values())
        times |= {setup.duration for machine in self.machines for setup in machine.setups}
        steps = (op for job in self.jobs for op in job.operations) if self.features else ()
        return times | {wait for op in steps for wait in (op.min_wait, op.max_wait) if wait}


def _any_has(parts: Sequence[object], attribute: str) -> bool:
    return any(getattr(part, attribute) for part in parts)


def from_document(content: Any, name: str, date_order: str | None = None, kind: type[Instance] = Instance) -> Instance:
    """Make the instance that our JSON describes. It has that `name` unless it states one."""
    arguments = document.fields_in(content, name, date_order, _SUBCLASSES)
    for key in _SUBCLASSES.keys() & content.keys():
        with located(key):
            return _SUBCLASSES[key]._with_stored(Instance(**arguments), content[key])
    return kind(**arguments)


def with_report(instance: Kind, report: ImportReport) -> Kind:
    """Copy an instance with more in its report. `dataclasses.replace` would check every job again."""
    instance = copy(instance)
    _set(instance, "report", instance.report.followed_by(report))
    return instance


def recast(instance: Instance, kind: type[Kind], **changes: Any) -> Kind:
    """Copy an instance as another class, or with other values for a subclass's fields, without checking its jobs."""
    other = object.__new__(kind)
    defaults, dropped = _differences(type(instance), kind)  # type: ignore[arg-type]
    vars(other).update(defaults | vars(instance) | changes)
    for name in dropped - changes.keys():
        vars(other).pop(name, None)
    return other


@cache
def _differences(old: type[Instance], new: type[Instance]) -> tuple[dict[str, Any], set[str]]:
    """Return the defaults of the new class's fields, and the fields and cached properties that only the old one has."""
    defaults = {one.name: one.default for one in fields(new)}
    cached = {name for name in dir(old) if isinstance(getattr(old, name), cached_property) and not hasattr(new, name)}
    return defaults, cached | {one.name for one in fields(old)} - defaults.keys()
