"""For tardiness: a child in which one late job, with all that it waits for, has moved in time as a whole."""

import numpy as np

from heuristics.individual import Individual, LocalSearch
from search.problem import Problem
from search.solution import Solution

_TRIES = 20
_SOONER = 0.6
"""The share of tries that bring the job forward. The others give way to the jobs around it."""


def shift_a_late_job(problem: Problem, local: LocalSearch, parent: Solution) -> Individual:
    """The best of some tries, which is left in the local search."""
    start, _, option, _ = min(
        (_tried(problem, local, parent) for _ in range(_TRIES)), key=lambda one: one.cost
    ).solution
    return local.decode(start, option)


def _tried(problem: Problem, local: LocalSearch, parent: Solution) -> Individual:
    generator, late = local.generator, np.maximum(parent.end[problem.dated] - problem.due[problem.dated], 0)
    k = generator.choice(np.flatnonzero(late)) if late.any() else 0
    is_own = problem.owners[0] == k
    span = parent.end[is_own].max() - parent.start[is_own].min()
    reach = -min(late[k], span) if generator.random() < _SOONER else span
    return local.pack(parent.start + is_own * reach * generator.random() ** 2, 2 ** generator.uniform(0, 4))
