"""The objective: a sum or a maximum of terms, into which each of the user's objectives is turned."""

from dataclasses import replace
from datetime import time

import numpy as np

from instances.calendar import Shift
from instances.errors import InputError, choose, quote
from instances.machine import Machine
from instances.model import Instance, Job
from instances.objectives import OBJECTIVES
from instances.operation import Operation
from instances.times import plus
from search.arrays import NEVER, Ints, zeros
from search.bundles import Bundle
from search.features import Feature

OVER_CAP = 2**59
"""A schedule that is longer than the cap costs this, plus its makespan."""
_SHAPES = {
    "makespan": Feature.MAKESPAN,
    "max-tardiness": Feature.MAKESPAN,
    "tardiness": Feature.TARDINESS,
    "flow-time": Feature.TARDINESS,
}
_ROUND_THE_CLOCK = (Shift(tuple(range(7)), time(), time()),)


class Objective(Bundle):
    """In a sum, a term is its operation's weight times its tardiness. In a maximum, it is its lateness."""

    is_sum: bool
    terms: Ints
    due: Ints
    """Of each operation, as is `weight`."""
    weight: Ints
    cap: int
    """On the makespan."""

    def value(self, end: Ints) -> int:
        late = end[self.terms] - self.due[self.terms]
        if not self.is_sum:
            return int(late.max())
        if self.cap < NEVER and end.max() > self.cap:
            return OVER_CAP + int(end.max())
        return int(np.maximum(late, 0) @ self.weight[self.terms])


def objective_of(size: int, terms: Ints, due: Ints | int, weight: Ints | None = None, cap: int = NEVER) -> Objective:
    """With weights it is a sum."""
    dues, weights = np.full(size, NEVER), zeros(size)
    dues[terms], weights[terms] = due, 0 if weight is None else weight
    return Objective(weight is not None, np.sort(terms), dues, weights, cap)


def shape_of(name: str) -> Feature:
    """Flow time is tardiness from the releases, and the greatest tardiness is a makespan `with_deliveries`."""
    if choose("objective", name, OBJECTIVES) not in _SHAPES:
        raise InputError(f"no method can take the objective {quote(name)}.")
    return _SHAPES[name]


def with_deliveries(instance: Instance, moment: float) -> Instance:
    """Each dated job is followed by a delivery that lasts from its due date to the `moment`.

    The last delivery then ends as long after that moment as the latest job is late. They come after the instance's own
    jobs. All share the stretch after the last due date, which is one more job, released then: no tardiness is negative.
    """
    name = "delivery"
    while any(taken.startswith(name) for taken in (*instance.index, *instance.all_machines)):
        name += "'"
    road = Machine(name, unlimited=True, shifts=_ROUND_THE_CLOCK if "shifts" in instance.features else ())
    dated = [(job.id, job.due) for job in instance.jobs if job.due is not None]
    last = max(due for _, due in dated)
    own = [Job(f"{name} {k}", [Operation(name, plus(last, -due))], name, [job]) for k, (job, due) in enumerate(dated)]
    shared = Job(name, [Operation(name, plus(moment, -last))], release=last)
    return replace(instance, jobs=[*instance.jobs, *own, shared], machines=[*instance.machines, road])
