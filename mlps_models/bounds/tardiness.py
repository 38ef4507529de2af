"""Bound the weighted tardiness, which is the sum over time of the weight that is overdue.

What can be finished by a given moment is a knapsack on each machine, so the rest must be overdue then.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.model.array_hours import for_arrays
from instances.model.resource_calendars import WorkingTime
from mlps_models.bounds.workload import Workload, workloads
from search.arrays import Flags, Ints
from search.features import ARCS_AND_WINDOWS, Feature, Support
from search.problem import Problem

SUPPORT = Support("the bound on tardiness", frozenset({Feature.TARDINESS}), ARCS_AND_WINDOWS | {Feature.MAKESPAN_CAP})
_CELLS = 200_000
"""Each machine's table has about this many periods times dated jobs."""
_MACHINES = 12


class _Demand(NamedTuple):
    """A demand is the dated jobs' work on one machine, or on all together."""

    work: Ints
    """It has an entry for each dated job."""
    units: int
    hours: WorkingTime
    head: int
    """This is the least head, in open time."""
    lead: int
    """This is the least time from here to a job's end."""

    @property
    def done(self) -> int:
        """Return a time by which the knapsack has room for all of the work."""
        return self.hours.time_at(self.head + int(self.work.sum()) // self.units + 1) + self.lead


def tardiness_bound(problem: Problem) -> int:
    SUPPORT.check(problem.features)
    dated = problem.dated
    if not len(dated):
        return 0
    due, weight = problem.objective.due[dated], problem.objective.weight[dated]
    earliest = problem.earliest_ends[dated]
    demands = list(_demands(problem))
    last = max([earliest.max(), due.min(), *(d.done for d in demands)])
    edges = np.unique(np.linspace(due.min(), last, max(2, min(2000, _CELLS // len(dated)))).astype(np.int64))
    is_due = due <= edges[:-1, None]
    moment = edges[1:] - 1
    possible = is_due & (earliest <= moment[:, None])
    finished = np.min([possible @ weight, *(_most_finished(d, weight, possible, moment) for d in demands)], axis=0)
    queueing = (is_due @ weight - finished) @ np.diff(edges)
    return int(max(queueing, np.maximum(earliest - due, 0) @ weight))


def _demands(problem: Problem) -> Iterator[_Demand]:
    """Yield the busiest machines with the operations that cannot avoid them, and then all machines with all."""
    owner, lead = problem.owners
    busiest = sorted(
        workloads(problem, setups=False), key=lambda one: -one.hours.time_at(int(one.work.sum()) // one.units)
    )
    held = np.flatnonzero(np.minimum.reduceat(problem.option_holds, problem.option_start[:-1]))
    together = Workload(
        held, problem.heads[held], problem.shortest[held], held, int(problem.capacity.sum()), WorkingTime(), []
    )
    for workload in (*busiest[:_MACHINES], together):
        chosen = owner[workload.operations] >= 0
        if chosen.any():
            operations = workload.operations[chosen]
            work = np.bincount(owner[operations], workload.work[chosen], len(problem.dated)).astype(np.int64)
            head = int(workload.heads[chosen].min())
            yield _Demand(work, workload.units, workload.hours, head, int(lead[operations].min()))


def _most_finished(demand: _Demand, weight: Ints, possible: Flags, moment: Ints) -> Ints:
    """Return the most weight that can be finished by each moment.

    It is the knapsack's fractional optimum, rounded down as weights are whole.
    """
    order = np.argsort(demand.work / weight)
    work = demand.work[order] * possible[:, order]
    room = np.maximum(for_arrays(demand.hours).worked_by(moment - demand.lead) - demand.head, 0) * float(demand.units)
    left = room[:, None] - (np.cumsum(work, axis=1) - work)
    share = np.where(work > 0, np.clip(left / np.maximum(work, 1), 0, 1), possible[:, order])
    return np.floor(share @ weight[order] * (1 + 1e-9) + 1e-9).astype(np.int64)
