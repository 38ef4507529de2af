"""A bound on weighted tardiness, which is the sum over time of the weight that is overdue.

What can be finished by a given moment is a knapsack on each machine, so the rest must be overdue then.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from search.arrays import Flags, Ints
from search.problem import Problem

_CELLS = 200_000
"""Periods times dated jobs, for each machine."""
_MACHINES = 12


class _Demand(NamedTuple):
    """On one machine, or on all together."""

    work: Ints
    """Of each dated job."""
    units: int
    margin: int
    """The least head, plus the least time from here to a job's end."""


def tardiness_bound(problem: Problem) -> int:
    dated = problem.dated
    if not len(dated):
        return 0
    due, weight = problem.due[dated], problem.weight[dated]
    earliest, demands = problem.heads[dated] + problem.shortest[dated], list(_demands(problem))
    last = max([earliest.max(), due.min(), *(d.margin + d.work.sum() // d.units + 1 for d in demands)])
    edges = np.unique(np.linspace(due.min(), last, max(2, min(2000, _CELLS // len(dated)))).astype(np.int64))
    is_due, moment = due <= edges[:-1, None], edges[1:] - 1
    possible = is_due & (earliest <= moment[:, None])
    finished = np.min([possible @ weight, *(_most_finished(d, weight, possible, moment) for d in demands)], axis=0)
    queueing = (is_due @ weight - finished) @ np.diff(edges)
    return int(max(queueing, np.maximum(earliest - due, 0) @ weight))


def _demands(problem: Problem) -> Iterator[_Demand]:
    """The busiest machines with the operations that have no other option, and all machines with all."""
    (owner, lead), first = problem.owners, problem.option_start[:-1]
    held = np.minimum.reduceat(problem.option_holds, first) & (owner >= 0)
    machine = np.where(held & (np.diff(problem.option_start) == 1), problem.option_machine[first], -1)
    load = np.bincount(machine + 1, problem.shortest, len(problem.machines) + 1)[1:] / np.maximum(problem.capacity, 1)
    groups = [(machine == m, problem.capacity[m]) for m in np.argsort(-load)[:_MACHINES]]
    for chosen, units in [*groups, (held, problem.capacity.sum())]:
        if chosen.any():
            work = np.bincount(owner[chosen], problem.shortest[chosen], len(problem.dated)).astype(np.int64)
            yield _Demand(work, int(units), int(problem.heads[chosen].min() + lead[chosen].min()))


def _most_finished(demand: _Demand, weight: Ints, possible: Flags, moment: Ints) -> Ints:
    """For each moment, the knapsack's fractional optimum, rounded down as weights are whole."""
    order = np.argsort(demand.work / weight)
    work, room = (demand.work[order] * possible[:, order], np.maximum(moment - demand.margin, 0) * float(demand.units))
    left = room[:, None] - (np.cumsum(work, axis=1) - work)
    share = np.where(work > 0, np.clip(left / np.maximum(work, 1), 0, 1), possible[:, order])
    return np.floor(share @ weight[order] * (1 + 1e-9) + 1e-9).astype(np.int64)
