"""A plan's lineage holds digests of what it was made from, which tell a later replan or comparison what has changed."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from instances.model.frozen import FrozenDict
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.schedule import Schedule


class Lineage(NamedTuple):
    """A lineage says which plan this is, which it was made from, and for what work in what shop."""

    plan: str
    shop: str
    """This stands for the machines, the calendar and all that is not a job."""
    work: Mapping[str, str]
    """For each product, this stands for the jobs of its tree, and for which of them have a pin."""
    bearing: Mapping[str, str]
    """For each order, this stands for its own work, for its machines, and for all other work that may use those."""
    parent: str = ""
    now: float = 0
    notes: tuple[str, ...] = ()
    """These stand for what was said while the instance was read and netted."""

    def has_same_inputs(self, later: "Lineage") -> bool:
        """Tell whether a later plan has the same shop, and no work that is new or changed."""
        return self.shop == later.shop and later.work.items() <= self.work.items()


def unsaid(lines: Iterable[str], old: Lineage | None) -> list[str]:
    """Keep the notes that the user has not had with the old plan."""
    said = set(old.notes if old else ())
    return [line for line in lines if digest(line) not in said]


def lineage_of(instance: Instance, schedule: Schedule, parent: str = "", now: float = 0) -> Lineage:
    """Work out the lineage of a plan for an instance."""
    trees = _trees(instance)
    pins = {row.job for row in schedule if row.pinned}
    work = {
        product: digest(sorted(map(_describe, jobs)), [job.id for job in jobs if job.id in pins])
        for product, jobs in trees.items()
    }
    general = digest(instance.calendar, instance.links, instance.rules, sorted(instance.transport.items()))
    machines = {name: digest(machine) for name, machine in instance.all_machines.items()}
    fixed = {row.job: (row.step, row.start, row.end) for row in schedule if row.is_actual or row.pinned}
    uses = {product: _machines(jobs) for product, jobs in trees.items()}
    states = {product: digest(work[product], [fixed.get(job.id) for job in jobs]) for product, jobs in trees.items()}
    users = defaultdict(list)
    for product, names in uses.items():
        for name in names:
            users[name].append(states[product])
    around = {name: digest(machines[name], sorted(others)) for name, others in users.items()}
    bearing: dict[str, str] = {}
    for product, jobs in trees.items():
        joined = digest(general, states[product], sorted(around[name] for name in uses[product]))
        bearing |= {job.id: joined for job in jobs if job.parent is None or job.due is not None}
    return Lineage(
        plan=digest([(row.job, row.step, row.start) for row in schedule]),
        shop=digest(general, sorted(machines.values())),
        work=FrozenDict(work),
        bearing=FrozenDict(bearing),
        parent=parent,
        now=now,
        notes=tuple(map(digest, dict.fromkeys((*instance.report.notes, *instance.assumed)))),
    )


def digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(errors="replace"), digest_size=6).hexdigest()


def _trees(instance: Instance) -> dict[str, list[Job]]:
    products: dict[str, str] = {}
    trees = defaultdict(list)
    for job in map(instance.jobs.__getitem__, reversed(instance.order)):
        products[job.id] = job.id if job.parent is None else products[job.parent]
        trees[products[job.id]].append(job)
    return {product: sorted(jobs, key=lambda job: job.id) for product, jobs in trees.items()}


def _describe(job: Job) -> str:
    steps = [
        (
            [(option.machine, option.duration, *option.needs.items()) for option in step.options],
            (step.family, step.min_wait, step.max_wait, step.blocks, step.size, step.recipe),
        )
        for step in job.operations
    ]
    return repr((job.id, job.parent, sorted(job.after), job.release, job.due, job.weight, job.deadline, steps))


def _machines(jobs: Iterable[Job]) -> set[str]:
    return {name for job in jobs for step in job.operations for option in step.options for name in option.resources}
