"""TCEA at full strength: the paper's frame, with tabu search on the critical path as its local search."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from heuristics import dispatch, iterated_greedy, list_evolution, smoothing, windows
from heuristics.balancing import Balancer
from heuristics.evolution import evolve
from heuristics.flow import Flow
from heuristics.founding import Founder
from heuristics.graph import whole_graph
from heuristics.individual import Individual, Pause
from heuristics.list_search import ListSearch
from heuristics.mutation import shift_a_late_job
from heuristics.population import Population
from heuristics.searches import local_searches
from heuristics.tabu_search import TENURE, TabuSearch
from search.arrays import Ints
from search.parameters import setting
from search.problem import Problem
from search.run import Run
from search.solution import Solution

_IMMIGRANTS = 0.1
"""With tardiness, the share of children that come from the search for target dates."""
_MUTANTS = 0.4
"""And of the others, the share that come from one parent, mostly a good one."""
_ANNEALING = 0.4
"""A share of the budget."""
_LONGER_TENURE = 2.5
"""For every other worker, in a flow with options. Its bottlenecks have long blocks, and often wide plateaus."""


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


def warm_ups(problem: Problem) -> Iterator[Callable[[Problem], None]]:
    """For the kernels that a short run on a small problem does not reach."""
    if problem.shop.is_ordinary and problem.objective == "makespan":
        yield from [_warm_up_smoothing] * (problem.size >= smoothing.SIZE) + [_warm_up_balancing] * problem.flexible
    if problem.shop.has_needs and not (problem.shop.is_tied or problem.shop.has_many_needs):
        yield _warm_up_second_search


def _warm_up_smoothing(problem: Problem) -> None:
    tabu = TabuSearch(whole_graph(problem), run := Run(problem, iterations=10), run.generator(0))
    smoothing.anneal(tabu, tabu.dispatch(problem.heads), 1)


def _warm_up_balancing(problem: Problem) -> None:
    tabu = TabuSearch(whole_graph(problem), run := Run(problem, iterations=10), run.generator(0))
    Balancer(problem, tabu, Flow(problem)).found(1)


def _warm_up_second_search(problem: Problem) -> None:
    (local,) = local_searches(problem, Run(problem), 1)
    local.dispatch(problem.heads)
    for _ in range(2):
        local.improve(100)


def search(problem: Problem, run: Run, parameters: Parameters, pause: Pause) -> None:
    """Each worker calls `pause` between searches, to lend its time to something else.

    A schedule that it returns is searched from next, in place of a founder or a child.
    """
    if problem.shop.is_tied:
        inserters, start = iterated_greedy.construct(problem, run, dispatch.priorities(problem), run.workers)
        if start is not None:
            iterated_greedy.improve(inserters, start, pause)
        return
    searches = local_searches(problem, run, run.workers, tenure=parameters.tenure)
    first = dispatch.best_of_rules(problem, searches[0])
    if run.best is not None and run.cost < first.cost:
        first = Individual(run.cost, run.best)
    if problem.size > windows.LARGE and problem.objective == "makespan" and not problem.shop.has_needs:
        windows.improve(cast(list[TabuSearch], searches), first, pause)
        return
    if problem.shop.has_many_needs:
        list_evolution.improve(cast(list[ListSearch], searches), first, pause)
        return
    population = Population(problem, run, parameters.population, parameters.spread)
    flow, patience = Flow(problem), int(parameters.patience * _patience(problem, run)) + 1
    if flow.is_marked and problem.flexible and problem.shop.is_ordinary and not len(problem.dated):
        for local in cast(list[TabuSearch], searches[::2]):
            local.tenure = int(_LONGER_TENURE * local.tenure)
    workers = [_Worker(Founder(problem, local, flow, patience), population, parameters, pause) for local in searches]
    workers[0].initial, workers[-1].anneals = first, not problem.shop.has_needs
    run.in_parallel([partial(evolve, run, worker) for worker in workers])


class _Worker:
    """One thread's view of the shared population. A generation is one child."""

    def __init__(self, founder: Founder, population: Population, parameters: Parameters, pause: Pause) -> None:
        self.founder, self.population, self.parameters, self.pause = founder, population, parameters, pause
        self.problem, self.local, self.patience = founder.problem, founder.local, founder.patience
        self.generator = self.local.generator
        self.initial: Individual | None = None
        self.anneals = False
        """Whether its first child is to come from `smoothing`, if that suits the shop."""

    @property
    def stagnant(self) -> bool:
        return self.population.idle > self.parameters.escalation_gap * len(self.population.members)

    def fill(self) -> None:
        while self.population.filling and not self.local.run.over:
            self._found()
            self.population.add(self.local.improve(self.patience))
            self.initial = self.pause()

    def breed(self) -> None:
        anneals, self.anneals, run = self.anneals, False, self.local.run
        if anneals and smoothing.suits((tabu := cast(TabuSearch, self.local)).graph, run):
            smoothing.anneal(tabu, self.population.members[0], min(0.9, run.progress + _ANNEALING))
        elif self.initial or (self.founder.has_targets and self.generator.random() < _IMMIGRANTS):
            self._found()
        elif self.founder.has_targets and self.generator.random() < _MUTANTS:
            members = self.population.members
            parent = members[int(len(members) * self.generator.random() ** 3)]
            shift_a_late_job(self.problem, self.local, parent.solution)
        else:
            self._cross()

    def search_locally(self) -> None:
        self.population.admit(self.local.improve(self.patience))
        self.initial = self.pause()

    def keep_elite(self) -> None:
        self.population.keep_elite()

    def _found(self) -> None:
        if self.initial:
            self.founder.adopt(self.initial)
        else:
            self.founder.found()

    def _cross(self) -> None:
        """A blend of two parents' start times keeps every order on which they agree."""
        (_, mother), (_, father) = self.population.parents(self.generator)
        share = self.generator.uniform(0.3, 0.5)
        inherited = self.generator.random(self.problem.size) < share
        priority = share * mother.start + (1 - share) * father.start
        if self.local.splices and self.generator.random() < self.local.splices:
            priority = _splice(mother, father, self.generator)
        self.local.decode(priority, np.where(inherited, mother.option, father.option))


def _splice(mother: Solution, father: Solution, generator: np.random.Generator) -> Ints:
    """The two-point crossover of project scheduling: her order, but for one stretch of time in which it is his."""
    span = max(mother.makespan, father.makespan) + 1
    first = span * generator.uniform(-0.2, 0.8)
    last = first + span * generator.uniform(0.25, 0.6)
    later = np.where(father.start < last, span + father.start, 2 * span + mother.start)
    return np.where(mother.start < first, mother.start, later)


def _patience(problem: Problem, run: Run) -> float:
    """It grows with the square root of the moves that the budget allows; so does the number of children."""
    moves = run.iterations or run.workers * min(run.time_limit, 1e6) * 1.5e8 / (problem.size + 100)
    return min((16 if len(problem.dated) else 8) * math.sqrt(moves), 200 * problem.size)
