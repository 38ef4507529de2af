"""TCEA at full strength: the paper's frame, with tabu search on the critical path as its local search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from heuristics import dispatch, windows
from heuristics.evolution import evolve
from heuristics.graph import whole_graph
from heuristics.pool import Pool
from heuristics.targets import Targets
from heuristics.workbench import TENURE, Individual, Workbench
from instances.parameters import setting
from instances.problem import Problem
from instances.run import Run

_IMMIGRANTS = 0.1
"""With tardiness, the share of children that come from the search for target dates."""


@dataclass(frozen=True)
class Parameters:
    population: int = setting(30, 2, 1000)
    """At most; a short run has fewer."""
    patience: float = setting(1.0, 0.01, 100)
    """Scales how long a tabu search goes on without gain."""
    tenure: int = setting(TENURE, 1, 100)
    """A move may not be undone for this many moves, or up to twice as many."""
    spread: float = setting(0.4, 0, 1)
    """How far apart members are kept at first, as a share of the founders' distance."""
    escalation_gap: int = setting(10, 1, 1000)
    """Generations in which no child gains a place, before all but the elite is rebuilt."""


def solve(problem: Problem, run: Run, parameters: Parameters) -> None:
    search(problem, run, parameters, lambda: None)


def search(problem: Problem, run: Run, parameters: Parameters, pause: Callable[[], Individual | None]) -> None:
    """One of the workers calls `pause` between searches, to lend its time to something else.

    A schedule that it returns is searched from next, in place of a founder or a child.
    """
    graph = whole_graph(problem)
    benches = [Workbench(graph, run, run.generator(k), parameters.tenure) for k in range(run.workers)]
    first = dispatch.best_of_rules(problem, benches[0])
    if run.best is not None and run.cost < first.cost:
        first = Individual(run.cost, run.best)
    if problem.size > windows.LARGE and problem.objective == "makespan":
        windows.improve(benches, first, pause)
        return
    pool = Pool(problem, run, parameters.population, parameters.spread)
    workers = [_Worker(problem, pool, bench, parameters) for bench in benches]
    workers[0].seedling, workers[-1].pause = first, pause
    run.in_parallel([partial(evolve, run, worker) for worker in workers])


class _Worker:
    """One thread's view of the shared population. A generation is one child."""

    def __init__(self, problem: Problem, pool: Pool, bench: Workbench, parameters: Parameters) -> None:
        self.problem, self.pool, self.bench, self.parameters = problem, pool, bench, parameters
        self.generator = bench.generator
        self.patience = int(parameters.patience * _patience(problem, bench.run)) + 1
        self.seedling: Individual | None = None
        self.pause: Callable[[], Individual | None] = lambda: None

    @cached_property
    def targets(self) -> Targets | None:
        return Targets(self.problem, self.bench) if len(self.problem.dated) > 1 else None

    @property
    def stagnant(self) -> bool:
        return self.pool.idle > self.parameters.escalation_gap * len(self.pool.members)

    def fill(self) -> None:
        while self.pool.filling and not self.bench.run.over:
            self._found()
            self.pool.add(self.bench.improve(self.patience))
            self.seedling = self.pause()

    def breed(self) -> None:
        """A blend of two parents' start times keeps every order on which they agree."""
        if self.seedling or (self.targets and self.generator.random() < _IMMIGRANTS):
            self._found()
            return
        (_, mother), (_, father) = self.pool.parents(self.generator)
        share = self.generator.uniform(0.3, 0.5)
        inherited = self.generator.random(self.problem.size) < share
        self.bench.decode(
            share * mother.start + (1 - share) * father.start, np.where(inherited, mother.option, father.option)
        )

    def search_locally(self) -> None:
        self.pool.admit(self.bench.improve(self.patience))
        self.seedling = self.pause()

    def keep_elite(self) -> None:
        self.pool.keep_elite()

    def _found(self) -> None:
        if self.seedling:
            self.bench.decode(*self.seedling.solution)
        elif self.targets:
            self.bench.decode(*self.targets.search(self.patience // 3).solution)
        else:
            self._found_at_random()

    def _found_at_random(self) -> None:
        urgency = dispatch.work_remaining(self.problem)
        noise = self.generator.random(self.problem.size) * urgency.max() * self.generator.random()
        self.bench.dispatch(noise - urgency, 0, 2 ** self.generator.uniform(-1, 5))


def _patience(problem: Problem, run: Run) -> float:
    """It grows with the square root of the moves that the budget allows; so does the number of children."""
    moves = run.iterations or run.workers * min(run.time_limit, 1e6) * 1.5e8 / (problem.size + 100)
    return min(8 * math.sqrt(moves), 200 * problem.size) * (0.15 if len(problem.dated) else 1)
