"""Each of the user's regular objectives is turned into a sum or a maximum of terms."""

from dataclasses import replace
from datetime import time

import numpy as np

from instances.model.calendar import Shift
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.machine import Machine
from instances.model.objective_parser import names_in, parts_of
from instances.model.objectives import DEFINITIONS, EARLY, TARDY
from instances.model.operation import Operation
from instances.times import plus
from search.arcs import Windows, end_of
from search.arrays import NEVER, Ints, zeros
from search.bundles import Bundle
from search.features import Feature

OVER_CAP = 2**59
"""A schedule that passes the cap or a deadline costs this, plus by how much it does, plus the cap if there is one."""
_FEATURES = {
    "makespan": Feature.MAKESPAN,
    "max-tardiness": Feature.MAKESPAN,
    "setup-time": Feature.SETUP_TIME,
    "loads": Feature.LOADS,
}
"""These objectives are not stated by the terms of their definitions."""
_ROUND_THE_CLOCK = (Shift(tuple(range(7)), time(), time()),)


class Objective(Bundle):
    """An objective is a sum or a maximum of terms, at most one for each operation.

    In a sum, a term is its operation's weight times its tardiness. In a maximum, it is its lateness.
    """

    is_sum: bool
    terms: Ints
    due: Ints
    """This and `weight` have an entry for each operation."""
    weight: Ints
    cap: int
    """The makespan must not pass this."""
    limited: Ints
    """The ends of these operations have the deadlines in `limit`. A search may pass them on its way."""
    limit: Ints

    def value(self, end: Ints) -> int:
        """Compute the cost of these ends, which is above OVER_CAP if they pass the cap or a deadline."""
        if self.cap < NEVER or len(self.limited):
            excess = int((end[self.limited] - self.limit).max(initial=end.max() - self.cap))
            if excess > 0:
                return OVER_CAP + self.cap % NEVER + excess
        late = end[self.terms] - self.due[self.terms]
        return int(np.maximum(late, 0) @ self.weight[self.terms] if self.is_sum else late.max())

    def within(self, windows: Windows | None) -> "Objective":
        """Return this objective with the deadlines of the windows, or with no deadlines."""
        if windows is None:
            return replace(self, limited=zeros(0), limit=zeros(0))
        limited = np.flatnonzero(windows.deadline[1::2] < NEVER)
        return replace(self, limited=limited, limit=windows.deadline[end_of(limited)])


def objective_of(size: int, terms: Ints, due: Ints | int, weight: Ints | None = None, cap: int = NEVER) -> Objective:
    """Build the objective over these terms: a sum if there are weights, and otherwise a maximum."""
    dues = np.full(size, NEVER)
    dues[terms] = due
    weights = zeros(size)
    weights[terms] = 0 if weight is None else weight
    return Objective(weight is not None, np.sort(terms), dues, weights, cap, zeros(0), zeros(0))


def features_of(objective: str) -> set[Feature]:
    """Return the features that an objective needs.

    Flow time is tardiness from the releases, and the greatest tardiness is a makespan `with_deliveries`.
    """
    parts = parts_of(objective)
    features = {feature for name in names_in(objective) for feature in _features_of_name(name)}
    if any(len(part) > 1 or not part[0][1] for part in parts):
        features = features | {Feature.SUM}
    if len(parts) > 1:
        features = features | {Feature.THEN}
    return features


def _features_of_name(name: str) -> set[Feature]:
    if name in _FEATURES:
        return {_FEATURES[name]}
    kind, is_maximum = DEFINITIONS[name]
    if kind == TARDY:
        return {Feature.WEIGHTED_MAXIMUM if is_maximum else Feature.TARDINESS}
    of_kind = Feature.EARLINESS if kind == EARLY else Feature.LATE_JOBS
    return {of_kind, Feature.WEIGHTED_MAXIMUM} if is_maximum else {of_kind}


def with_deliveries(instance: Instance, moment: float) -> Instance:
    """Follow each dated job by a delivery that lasts from its due date to the `moment`.

    The last delivery then ends as long after that moment as the latest job is late. They come after the instance's own
    jobs. All share the stretch after the last due date, which is one more job, released then: no tardiness is negative.
    """
    name = "delivery"
    while any(taken.startswith(name) for taken in (*instance.index, *instance.all_machines)):
        name += "'"
    road = Machine(name, unlimited=True, shifts=_ROUND_THE_CLOCK if "shifts" in instance.features else ())
    dated = [(job.id, job.due) for job in instance.jobs if job.due is not None]
    last = max(0, *(due for _, due in dated))
    deliveries = [
        Job(f"{name} {k}", [Operation(name, plus(last, -due))], name, [job]) for k, (job, due) in enumerate(dated)
    ]
    shared = Job(name, [Operation(name, plus(moment, -last))], release=last)
    return replace(instance, jobs=[*instance.jobs, *deliveries, shared], machines=[*instance.machines, road])
