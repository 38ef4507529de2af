"""What `tcea` does where operations hold many needs at once, as in project scheduling.

There a local search gains less than many cheap children do. So the population is large, and is bred in broods.
"""

import math
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from heuristics import dispatch
from heuristics.individual import Individual
from heuristics.kernels.timelines.recombining import Lists, admit
from heuristics.list_search import ListSearch
from search.problem import Problem
from search.run import Run

_FEWEST, _MOST = 4, 500
_FOUNDING = 0.1
"""The share of the budget that the founders may take."""
_SPREAD = 0.7
"""How far apart members are kept at first, as a share of the founders' distance."""
_BROOD = 3000
"""Operations of the children that one call breeds: some 3 ms."""


def improve(searches: list[ListSearch], first: Individual, pause: Callable[[], object]) -> None:
    """All workers share the population. Each calls `pause` between broods."""
    population = _Population(searches[0], first)
    searches[0].run.in_parallel([partial(population.evolve, search, pause) for search in searches])


def as_lists(individuals: list[Individual]) -> Lists:
    start, end, option, unit = map(np.array, zip(*(one.solution for one in individuals), strict=True))
    costs = np.array([one.cost for one in individuals])
    return Lists(np.argsort(start, kind="stable"), option, start, end, unit, costs)


class _Population:
    def __init__(self, search: ListSearch, first: Individual) -> None:
        founders, size, run = [first], _size(search.problem, search.run), search.run
        until = run.progress + _FOUNDING
        while not run.over and len(founders) < (size if run.progress < until else _FEWEST):
            founders.append(dispatch.at_random(search.problem, search))
        self._members = as_lists(founders)
        start = self._members.start
        self._first_distance = float(np.abs(start - np.roll(start, 1, axis=0)).sum(axis=1).mean())
        self._lock = threading.Lock()

    def evolve(self, search: ListSearch, pause: Callable[[], object]) -> None:
        run, members = search.run, self._members
        while not run.over:
            brood = 1 + min(_BROOD // search.problem.size, run.allow(len(members.cost)) // 4)
            with self._lock:
                mothers, fathers = (self._tournament(search.generator, brood) for _ in range(2))
                worst = int(members.cost.max())
            children = search.breed(mothers, fathers, worst)
            with self._lock:
                admit(members, children, _SPREAD * self._first_distance * (1 - run.progress))
            pause()

    def _tournament(self, generator: np.random.Generator, count: int) -> Lists:
        """Copies of the better of each random pair."""
        cost = self._members.cost
        one, other = generator.integers(len(cost), size=(2, count))
        winners = np.where(cost[one] <= cost[other], one, other)
        return Lists(*(rows[winners] for rows in self._members))


def _size(problem: Problem, run: Run) -> int:
    """It grows with the square root of the children that the budget allows, and is smaller for long lists."""
    children = run.iterations or run.workers * min(run.time_limit, 1e6) * 1.2e6 / problem.size
    return max(_FEWEST, min(_MOST, int(3 * math.sqrt(children / problem.size))))
