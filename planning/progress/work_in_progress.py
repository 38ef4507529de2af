"""Take work in progress off the jobs. The instance has only what is left, and a running step goes on from time 0."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from instances.model.job import Job
from instances.model.operation import Operation, Option
from instances.model.schedule import DONE, RUNNING
from instances.times import tidy
from planning.mrp.job_info import JobInfo
from planning.mrp.pegging import PieceCount
from planning.plant import WorkDone, WorkInProgress

PAUSED = "paused"
"""A paused step is partly done, and is planned like any other."""
WorkByStep = dict[tuple[str, float], WorkDone]


class JobNames(NamedTuple):
    """A row of progress names its job by these. Its column for the job may have the order alone, or the item alone."""

    job: str
    order: str | None = None
    item: str | None = None


class ProgressRow(NamedTuple):
    """A row of progress reports the work done on one step, before it is matched to a job."""

    names: JobNames
    step: float
    work: WorkDone
    quantity: float | None
    """This is the size of its lot."""
    place: str


class JobFinder:
    """A finder gives the jobs that a row of progress means, as a shop-floor system names only the order and item."""

    def __init__(self, jobs: Iterable[str], known: Mapping[str, JobInfo]) -> None:
        self._jobs = dict.fromkeys(jobs)
        self._lots = defaultdict[str, list[str]](list)
        self._work_of_order = defaultdict[str | None, set[str]](set)
        for job in self._jobs:
            info = known.get(job, JobInfo())
            self._lots[info.lot_of or job].append(job)
            self._work_of_order[info.order].add(info.lot_of or job)

    def find(self, names: JobNames) -> list[str]:
        """List all the lots that these names may mean."""
        job, order, item = names
        if job in self._jobs and f"{order}/{job}" not in self._lots:
            return [job]
        candidates = [f"{order}/{job}", f"{job}/{item}", job]
        if not item and len(self._work_of_order.get(job, ())) == 1:
            candidates += self._work_of_order[job]
        return next((self._lots[name] for name in candidates if name in self._lots), [])

    def find_like(self, names: JobNames) -> list[str]:
        """For a row about a numbered lot that does not exist, list the lots of the same work."""
        return self.find(names._replace(job=re.sub(r"#\d+$", "", names.job)))


def with_implied(jobs: Sequence[Job], known: Mapping[str, JobInfo], work: WorkInProgress) -> WorkByStep:
    """Return the work in progress of these jobs, with all that it implies.

    What a begun step waits for is done, and so is a step whose whole quantity is.
    """
    named = {job for job, _ in work}
    awaited = _awaited_by(named, jobs)
    implied = WorkByStep()
    for job in jobs:
        if job.id in named or job.id in awaited:
            implied |= _of_job(job, known.get(job.id, JobInfo()).quantity, work, job.id in awaited)
    return implied


def _awaited_by(names: set[str], jobs: Sequence[Job]) -> set[str]:
    """Find all the jobs that those of these names wait for, directly or not."""
    waits = defaultdict[str, list[str]](list)
    for job in jobs:
        waits[job.id] += job.after
        waits[job.parent or ""].append(job.id)
    pending = [other for job in jobs if job.id in names for other in waits[job.id]]
    awaited: set[str] = set()
    while pending:
        name = pending.pop()
        if name not in awaited:
            awaited.add(name)
            pending += waits[name]
    return awaited


def _of_job(job: Job, quantity: float | None, work: WorkInProgress, is_done: bool) -> WorkByStep:
    """Return the work on one job's steps, from the last to the first, with all that it implies.

    A step cannot run before the one before it is done, so of several that are partly done only the first does.
    """
    implied = WorkByStep()
    later_status = DONE if is_done else ""
    for label in reversed(job.labels):
        step_work = work.get((job.id, label))
        has_all_pieces = step_work and quantity and (step_work.pieces or 0) >= quantity
        if later_status == DONE or (later_status and not step_work) or has_all_pieces:
            step_work = (step_work or WorkDone(DONE))._replace(status=DONE)
        if step_work:
            implied[job.id, label] = step_work
            later_status = step_work.status
    unfinished = [key for key in implied if implied[key].status != DONE]
    return implied | {key: implied[key]._replace(status=PAUSED) for key in unfinished[:-1]}


def counts_in(work: WorkInProgress) -> dict[str, list[PieceCount]]:
    """Collect by job the good pieces of the steps that are done, and the scrap of all."""
    counts: dict[str, list[PieceCount]] = {}
    for (job, label), done in work.items():
        good = done.pieces if done.status == DONE and (done.pieces or done.scrap) else None
        if good is not None or done.scrap:
            counts.setdefault(job, []).append(PieceCount(label, good, done.scrap))
    return counts


def shortened(job: Job, info: JobInfo, work: WorkInProgress, *, has_transport: bool) -> Job:
    """Leave only the work that is still to be done. `work` has all that is implied."""
    left = list(job.operations)
    for k, label in enumerate(job.labels):
        step_work = work.get((job.id, label))
        if not step_work:
            continue
        left[k] = _left(left[k], label, info, step_work)
        if k and has_transport and not left[k - 1].options[0].duration:  # The part has been carried already.
            left[k - 1] = Operation(None, 0, label=left[k - 1].label)
    return replace(job, operations=left, release=0)


def _left(step: Operation, label: float, info: JobInfo, work: WorkDone) -> Operation:
    """Make the operation that is left of a step.

    One that is done takes no time, and a running one keeps its machine.
    """
    options = [option for option in step.options if work.machine in (None, option.machine)] or list(step.options)
    if work.status == DONE:
        return Operation(options[0].machine, 0, label=step.label)
    if work.status != RUNNING:
        options = list(step.options)
    left = [(one.machine, tidy(_time_left(label, one, info, work)), one.needs) for one in options]
    rules = {name: getattr(step, name) for name in ("label", "family", "blocks", "size", "recipe")}
    return Operation(options=left, **rules)


def _time_left(label: float, option: Option, info: JobInfo, work: WorkDone) -> float:
    """Return the time that an option still takes. A paused step with pieces done needs its setup again."""
    if work.remaining is not None:
        return work.remaining
    if not work.pieces:
        return option.duration
    setup = _setup(info, label, option) if work.status == PAUSED else 0
    return time_for_rest(info, label, option, work.pieces + work.scrap) + setup


def time_for_rest(info: JobInfo, label: float, option: Option, pieces: float) -> float:
    """Work out the rest of a step's run, when so many of the job's pieces are done."""
    share = min(1, pieces / (info.quantity or 1))
    return (option.duration - _setup(info, label, option)) * (1 - share)


def _setup(info: JobInfo, label: float, option: Option) -> float:
    """Return the part of an option's duration that is the routing's setup."""
    times = (setup.time for setup in info.setups if (setup.step, setup.machine) == (label, option.machine))
    return min(option.duration, next(times, 0))
