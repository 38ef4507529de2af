"""A plant is an instance made from a planner's own tables, with all that the planner's layer knows of it."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from instances.model.calendar import Calendar, Shift
from instances.model.document import VERSION, job_entry
from instances.model.frozen import FrozenDict
from instances.model.instance import Instance, recast
from instances.model.job import Job
from instances.model.schedule import RUNNING
from instances.model.side_rules import Step
from instances.text.dates import is_midnight
from instances.text.documents import as_object
from planning import storage
from planning.mrp import remarks
from planning.mrp.job_info import JobInfo
from planning.mrp.master import Master
from planning.mrp.pegging import Pegging

_KEY = "plant"
_set = object.__setattr__


class WorkDone(NamedTuple):
    """A record of work done holds what a table of work in progress says of a step."""

    status: str
    remaining: float | None = None
    pieces: float | None = None
    """The number of pieces that are done."""
    machine: str | None = None
    start: float | None = None
    end: float | None = None
    order: str | None = None
    """The report is kept for as long as this order is open, even while the plan has no such lot."""
    scrap: float = 0


class Turn(NamedTuple):
    """A turn gives the shifts in which a person fills a place in a team."""

    person: str
    shifts: tuple[Shift, ...]


Roster = tuple[Turn, ...]
WorkInProgress = Mapping[tuple[str, float], WorkDone]
"""The work done, by job and by the step's number in the routing."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Plant(Instance, key=_KEY):
    """A plant is an instance with master data, a pegging and work in progress, all of which count in `==`."""

    job_info: Mapping[str, JobInfo] = FrozenDict()
    due_dates: Mapping[str, date] = FrozenDict()
    """Each job's due date as it was given. Working time cannot tell a Sunday from the Friday before."""
    rosters: Mapping[str, tuple[Roster, ...]] = FrozenDict()
    """For each team whose people take turns, a roster for each of its units."""
    relays: Mapping[str, int] = FrozenDict()
    """These teams are people with different skills who hand a step over, each with how many they are."""
    unit_groups: Mapping[str, tuple[str, ...]] = FrozenDict()
    """For each work centre of which only some units are ever down, the machines that it has become, itself first."""
    master: Master | None = None
    """An ERP's tables, from which the orders can be netted again."""
    pegging: Pegging | None = None
    netted_jobs: tuple[Job, ...] = ()
    """The jobs as they came from the `pegging`. It is empty once they have been changed."""
    work_done: WorkInProgress = FrozenDict()
    whole_jobs: Mapping[str, Job] = FrozenDict()
    """The jobs that `work_done` has shortened, as they were before."""
    offset: float = 0
    """The time of the file's own start, once the calendar has been extended back to an old plan's."""
    is_start_inferred: bool = False
    """Whether the calendar's start was taken from the dates, so that a later reading may have another."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle()

    def __hash__(self) -> int:
        return super().__hash__()

    @property
    def can_net(self) -> bool:
        """Tell whether the orders can be netted again, which they cannot if the jobs have been changed since."""
        return self.master is not None and bool(self.netted_jobs)

    @cached_property
    def waits(self) -> set[Step]:
        """Name the steps that only stand for a wait."""
        steps = ((job, step) for job, info in self.job_info.items() for step in info.waits)
        return {step for step in steps if self.find_operation(*step)}

    @property
    def has_running_steps(self) -> bool:
        return any(work.status == RUNNING for work in self.work_done.values())

    @cached_property
    def netting_remarks(self) -> tuple[str, ...]:
        """List what netting has had to assume."""
        return tuple(remarks.of_pegging(self.master, self.pegging)) if self.master and self.pegging else ()

    @property
    def assumed(self) -> tuple[str, ...]:
        """List what reading and netting have had to assume, without repeats."""
        return tuple(dict.fromkeys((*self.report.assumed, *self.netting_remarks)))

    def with_facts(self, **facts: Any) -> "Plant":
        """Copy it with other values for the fields that only a plant has, without checking the jobs again."""
        plant = recast(self, Plant, **facts)
        plant._settle()
        return plant

    def simplest(self) -> Instance:
        """Return the plant itself, or a plain instance if it knows nothing more than one."""
        is_plain = not any(getattr(self, name) for name in _OWN_FIELDS)
        return recast(self, Instance) if is_plain else self

    def to_dict(self) -> dict[str, Any]:
        """Write the plant as JSON. The netted jobs become a digest, so that an edit of the file's jobs is noticed."""
        document = super().to_dict()
        stored = storage.to_entries(self, _STORED_FIELDS)
        if self.netted_jobs:
            stored["netted_jobs"] = _digest(self.jobs)
        return document | {"version": VERSION, _KEY: stored}

    @classmethod
    def _with_stored(cls, instance: Instance, stored: Any) -> Instance:
        """Make a plant of an instance and of the facts that `to_dict` stored with it."""
        facts = storage.read_fields(cls, as_object(stored, "it", (), _OWN_FIELDS), _STORED_FIELDS)
        is_netted = "netted_jobs" in stored and stored["netted_jobs"] == _digest(instance.jobs)
        plant = as_plant(instance).with_facts(**facts, netted_jobs=instance.jobs if is_netted else ())
        if plant.pegging:
            plant.pegging.check_acyclic()
        return plant

    def _settle(self) -> None:
        """Freeze the mappings, and forget the netted jobs if the jobs differ from them."""
        for name in _DERIVED:
            vars(self).pop(name, None)
        for name in ("job_info", "due_dates", "rosters", "relays", "unit_groups", "work_done", "whole_jobs"):
            if type(table := getattr(self, name)) is not FrozenDict:
                _set(self, name, FrozenDict(table))
        _set(self, "netted_jobs", self.jobs if tuple(self.netted_jobs) == self.jobs else ())


_OWN_FIELDS = [one.name for one in fields(Plant)[len(fields(Instance)) :]]
_DERIVED = ("waits", "netting_remarks")
"""These cached properties follow from the plant's own fields."""
_STORED_FIELDS = [name for name in _OWN_FIELDS if name != "netted_jobs"]


def as_plant(instance: Instance) -> Plant:
    """See any instance as a plant. A plain one has no master data, no pegging and no work in progress."""
    return instance if isinstance(instance, Plant) else recast(instance, Plant)


def bare_problem(instance: Instance) -> Instance:
    """Leave out all that has no bearing on which schedules are feasible, or on their values."""
    work = as_plant(instance).work_done
    bare = recast(instance, Instance, unit="")
    return as_plant(bare).with_facts(work_done=work, job_info=as_plant(instance).job_info) if work else bare


def _digest(jobs: Sequence[Job]) -> str:
    return hashlib.sha256(json.dumps([job_entry(job, None) for job in jobs], sort_keys=True).encode()).hexdigest()[:16]


def telling_due_dates(due_dates: Mapping[str, date], jobs: Iterable[Job], clock: Calendar | None) -> dict[str, date]:
    """Keep only the due dates that say more than their jobs' times, as a Sunday or a day before the start does."""

    def is_implied(given: date, due: float | None) -> bool:
        if not clock or due is None:
            return False
        moment = clock.to_date(due, end=True)
        return given == moment or (is_midnight(moment) and given == moment.date() - timedelta(1))

    return {job.id: given for job in jobs if (given := due_dates.get(job.id)) and not is_implied(given, job.due)}
