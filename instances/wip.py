"""Work in progress. The instance has only the work that is left, and a step that is running goes on from time 0."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from instances.errors import note
from instances.model import Instance, Job
from instances.operation import Operation, Option
from instances.origin import Origin, WorkDone
from instances.schedule import DONE, RUNNING
from instances.times import tidy

PAUSED = "paused"
"""Partly done, and to be planned like any other step."""
Work = dict[tuple[str, float], WorkDone]


class Names(NamedTuple):
    """Of a row of progress. Its column for the job may have the order alone, or the item alone."""

    job: str
    order: str | None = None
    item: str | None = None


class Report(NamedTuple):
    names: Names
    step: float
    work: WorkDone
    quantity: float | None
    """Of its lot."""
    place: str


class JobFinder:
    """A shop-floor system names the order and the item, where our jobs are ORDER/ITEM, ORDER/ITEM#2 and so on."""

    def __init__(self, jobs: Iterable[str]) -> None:
        self._jobs = dict.fromkeys(jobs)
        self._lots, self._items = defaultdict[str, list[str]](list), defaultdict[str, set[str]](set)
        for job in self._jobs:
            self._lots[base := without_number(job)].append(job)
            self._items[base.partition("/")[0]].add(base)

    def find(self, names: Names) -> list[str]:
        """All the lots that it may mean."""
        job, order, item = names
        if job in self._jobs and f"{order}/{job}" not in self._lots:
            return [job]
        only = self._items.get(job, set()) if not item and len(self._items.get(job, ())) == 1 else set()
        return next(
            (self._lots[name] for name in (f"{order}/{job}", f"{job}/{item}", job, *only) if name in self._lots), []
        )


def without_number(job: str) -> str:
    return re.sub(r"#\d+$", "", job)


def with_implied(jobs: Sequence[Job], origin: Origin, work: Work) -> Work:
    """Of these jobs. What a begun step waits for is done, and a step whose whole quantity is."""
    named, found = {job for job, _ in work}, Work()
    by_name, waits = {job.id: job for job in jobs}, defaultdict[str, list[str]](list)
    for job in jobs:
        waits[job.id] += job.after
        waits[job.parent or ""].append(job.id)
    pending, done = [other for name in named & by_name.keys() for other in waits[name]], set[str]()
    while pending:
        if (name := pending.pop()) not in done:
            done.add(name)
            pending += waits[name]
    for job in (job for job in jobs if job.id in named or job.id in done):
        found |= _of_job(
            job, (origin.papers[job.id].quantity if job.id in origin.papers else None), work, job.id in done
        )
    return found


def _of_job(job: Job, quantity: float | None, work: Work, is_done: bool) -> Work:
    """A step cannot run before the one before it is done, so of several that are partly done only the first does."""
    found, later = Work(), DONE if is_done else ""
    for label in reversed(job.labels):
        own = work.get((job.id, label))
        if later == DONE or (later and not own) or (own and quantity and (own.pieces or 0) >= quantity):
            own = (own or WorkDone(DONE))._replace(status=DONE)
        if own:
            found[job.id, label], later = own, own.status
    unfinished = [key for key, own in found.items() if own.status != DONE]
    return found | {key: found[key]._replace(status=PAUSED) for key in unfinished[:-1]}


def shortened(job: Job, origin: Origin, work: Mapping[tuple[str, float], WorkDone]) -> Job:
    """`work` has all that is implied."""
    steps = zip(job.labels, job.operations, strict=True)
    left = [
        _left(job, label, step, origin, own) if (own := work.get((job.id, label))) else step for label, step in steps
    ]
    return replace(job, operations=left, release=0)


def _left(job: Job, label: float, step: Operation, origin: Origin, work: WorkDone) -> Operation:
    options = [option for option in step.options if work.machine in (None, option.machine)] or list(step.options)
    if work.status == DONE:
        return Operation(options[0].machine, 0, label=step.label)
    options = options if work.status == RUNNING else list(step.options)
    left = [(one.machine, tidy(_time_left(job, label, one, origin, work)), one.needs) for one in options]
    rules = {name: getattr(step, name) for name in ("label", "family", "blocks", "size", "recipe")}
    return Operation(options=left, **rules)


def _time_left(job: Job, label: float, option: Option, origin: Origin, work: WorkDone) -> float:
    if work.remaining is not None:
        return work.remaining
    left = time_for_rest(origin, job.id, label, option, work.pieces or 0)
    return (
        option.duration if not work.pieces else left + (work.status == PAUSED) * _setup(origin, job.id, label, option)
    )


def time_for_rest(origin: Origin, job: str, label: float, option: Option, pieces: float) -> float:
    """Of the run, when so many of the job's pieces are done."""
    share = min(1, pieces / (origin.papers[job].quantity or 1)) if job in origin.papers else 0
    return (option.duration - _setup(origin, job, label, option)) * (1 - share)


def _setup(origin: Origin, job: str, label: float, option: Option) -> float:
    ways = step.ways if (step := origin.routings.get(job, {}).get(label)) else ()
    return min(option.duration, next((way.work.setup for way in ways if way.machine == option.machine), 0))


def note_unpinned(instance: Instance, where: str) -> None:
    if any(work.status == RUNNING for work in instance.origin.work_done.values()):
        note(f"{where} has only the time that each running step still takes, and not that it goes first.")
