"""TCEA at full strength runs the paper's frame, with tabu search on the critical path as its local search."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from heuristics import first_schedules
from heuristics.choosing import local_search_for
from heuristics.insertion import annealing
from heuristics.insertion import search as insertion
from heuristics.lists import genetic, justification
from heuristics.lists.search import ListSearch
from heuristics.local_search import Individual, ProverHook
from heuristics.prices import priced_shop
from heuristics.resource_sequences import link_all
from heuristics.tabu import building, needs, smoothing, sweeps, windows
from heuristics.tabu.search import TENURE, TabuSearch, tabu_search
from heuristics.tcea import fluid, large_plants, list_population, racing
from heuristics.tcea.evolution import evolve
from heuristics.tcea.flow import Flow
from heuristics.tcea.initial_population import Initialiser
from heuristics.tcea.population import Population
from heuristics.tcea.smoother import Smoother
from search.arrays import NEVER, Ints
from search.features import Feature
from search.jit import Kernels
from search.objective import objective_of
from search.parameters import setting
from search.problem import Problem
from search.run import Run, SubRun
from search.solution import Solution

_IMMIGRANTS = 0.04
"""With tardiness, this share of the children is built anew, for another order of finishing."""
_LONGER_TENURE = 2.5
"""In a flow with options, every other worker's tenure is so many times as long.

The bottlenecks there have long blocks, and often wide plateaus.
"""


@dataclass(frozen=True)
class Parameters:
    """These parameters set the population and the tabu search of the method `tcea`."""

    population: int = setting(30, 2, 1000)
    """The population has at most so many members; a short run has fewer."""
    patience: float = setting(1.0, 0.01, 100)
    """This scales how long a tabu search goes on without gain."""
    tenure: int = setting(TENURE, 1, 100)
    """A move may not be undone for this many moves, or up to twice as many."""
    spread: float = setting(0.4, 0, 1)
    """Members are at first kept apart by this share of the first members' distance."""
    escalation_gap: int = setting(10, 1, 1000)
    """After so many generations in which no child gains a place, all but the elite is rebuilt."""


def kernels(problem: Problem) -> Kernels:
    first = first_schedules.kernels(problem)
    if problem.has_backward_arcs:
        return [*first, link_all, annealing.anneal]
    kind = local_search_for(problem)
    if fluid.suits(problem):
        first = [*first, fluid.anneal_order]
    if racing.suits(problem):
        return [*first, justification.justify]
    if kind is ListSearch:
        return [*first, genetic.breed, genetic.admit]
    if kind is needs.NeedsSearch:
        return [*first, *with_needs()]
    needed: Kernels = [*first, tabu_search]
    if windows.suits(problem):
        needed.append(windows.find_latest)
    if smoothing.suits(problem):
        needed.append(sweeps.sweep_to_and_fro)
    return needed


def with_needs() -> Kernels:
    """List the kernels that the search with needs calls to improve a schedule."""
    return [building.build, tabu_search, justification.justify, link_all, needs.tabu_search_with_needs]


def search(problem: Problem, run: Run, parameters: Parameters, hook: ProverHook) -> None:
    """Search a problem with a regular objective and no batches, by the engine that suits it.

    Each worker calls `hook` between searches, to lend its time to something else. A schedule that it returns is
    searched from next, in place of a new member or a child.
    """
    if problem.has_backward_arcs:
        _search_with_ties(problem, run, parameters, hook)
        return
    kind = local_search_for(problem)
    shop = priced_shop(problem)
    searches: list[Any] = [kind(shop, run, run.generator(k)) for k in range(run.workers)]
    if kind is TabuSearch:
        for local in searches:
            local.tenure = parameters.tenure
    first = first_schedules.best_of_rules(problem, searches[0])
    if run.best is not None and run.cost < first.cost:
        first = Individual(run.cost, run.best)
    if windows.suits(problem) and problem.objective.is_sum:
        large_plants.improve(searches, first, hook)
    elif windows.suits(problem):
        windows.improve(searches, first, hook)
    elif racing.suits(problem):
        racing.improve(searches, first, hook)
    elif kind is ListSearch:
        list_population.improve(searches, first, hook)
    else:
        _evolve(problem, searches, first, parameters, hook)


def _search_with_ties(problem: Problem, run: Run, parameters: Parameters, hook: ProverHook) -> None:
    """Build a first schedule for a shop with tied steps, and improve it by the insertion search."""
    start = first_schedules.whole_chains(problem, run, share=0.3)
    if start is None and len(problem.objective.limited):
        start = _in_time(problem, run, parameters, hook)
    if start is not None and problem.allows("insertion"):
        insertion.improve(problem, run, start, hook)


def _in_time(problem: Problem, run: Run, parameters: Parameters, hook: ProverHook) -> Solution | None:
    """Find a first schedule for the insertion search, which keeps all deadlines, by taking them for due dates."""
    limited = problem.objective.limited
    deadline = problem.windows.deadline.copy()
    deadline[1::2] = NEVER
    dated = problem.altered(
        objective=objective_of(problem.size, limited, problem.objective.limit, np.ones_like(limited)),
        windows=replace(problem.windows, deadline=deadline),
        features=problem.features - {Feature.DEADLINES, Feature.MAKESPAN, Feature.MAKESPAN_CAP} | {Feature.TARDINESS},
    )
    stage = SubRun(run, dated, 1)
    search(dated, stage, parameters, lambda: stage.stop() if hook() or run.best else None)
    return run.best


def _evolve(problem: Problem, searches: list[Any], first: Individual, parameters: Parameters, hook: ProverHook) -> None:
    """Evolve one population that all workers share, until the run is over."""
    run = searches[0].run
    flow = Flow(problem)
    population = Population(problem, run, parameters.population, parameters.spread)
    if flow.is_flow_shop and problem.flexible and not (problem.shop.has_rules or problem.objective.is_sum):
        for local in searches[::2]:
            local.tenure = int(_LONGER_TENURE * local.tenure)
    patience = int(parameters.patience * _patience(problem, run)) + 1
    smoother = Smoother(problem, searches, hook)
    workers = [_Worker(Initialiser(problem, one, flow, patience), population, smoother, parameters) for one in searches]
    workers[0].initial = first
    run.in_parallel([partial(evolve, run, worker) for worker in workers])


class _Worker:
    """A worker is one thread's breeder on the shared population. A generation is one child."""

    def __init__(
        self, initialiser: Initialiser, population: Population, smoother: Smoother, parameters: Parameters
    ) -> None:
        self.initialiser = initialiser
        self.smoother = smoother
        self.population = population
        self.parameters = parameters
        self.hook = smoother.hook
        self.problem = initialiser.problem
        self.local = initialiser.local
        self.patience = initialiser.patience
        self.generator = self.local.generator
        self.initial: Individual | None = None

    @property
    def stagnant(self) -> bool:
        return self.population.idle > self.parameters.escalation_gap * len(self.population.members)

    def fill(self) -> None:
        if smoothed := self.smoother.try_out(self.local, self.patience):
            self.population.add(smoothed)
        while self.population.filling and not self.local.run.over:
            self._create()
            self.population.add(self.local.improve(self.patience))
            self.initial = self.hook()

    def breed(self) -> None:
        best = self.population.members[0]
        if self.smoother.is_due(self.local, best):
            self.smoother.anneal(self.local, best)
        elif self.initial or (self.initialiser.has_target_dates and self.generator.random() < _IMMIGRANTS):
            self._create()
        else:
            self._cross()

    def search_locally(self) -> None:
        self.population.admit(self.local.improve(self.patience))
        self.initial = self.hook()

    def keep_elite(self) -> None:
        self.population.keep_elite()

    def _create(self) -> None:
        if self.initial:
            self.initialiser.adopt(self.initial)
        else:
            self.initialiser.create()

    def _cross(self) -> None:
        """Build a child. A blend of two parents' start times keeps every order on which they agree."""
        (_, mother), (_, father) = self.population.parents(self.generator)
        share = self.generator.uniform(0.3, 0.5)
        inherited = self.generator.random(self.problem.size) < share
        priority = share * mother.start + (1 - share) * father.start
        if self.local.splices and self.generator.random() < self.local.splices:
            priority = _splice(mother, father, self.generator)
        self.local.decode(priority, np.where(inherited, mother.option, father.option))


def _splice(mother: Solution, father: Solution, generator: np.random.Generator) -> Ints:
    """Make project scheduling's two-point crossover: her order, but for one stretch of time in which it is his."""
    span = max(mother.makespan, father.makespan) + 1
    first = span * generator.uniform(-0.2, 0.8)
    last = first + span * generator.uniform(0.25, 0.6)
    later = np.where(father.start < last, span + father.start, 2 * span + mother.start)
    return np.where(mother.start < first, mother.start, later)


def _patience(problem: Problem, run: Run) -> float:
    """Choose the patience. Like the number of children, it grows with the root of the moves that the budget allows."""
    moves = run.evaluations or run.workers * min(run.time_limit, 1e6) * 1.5e8 / (problem.size + 100)
    chains_decide = problem.length_over_workload > 0.5  # jobs are late more for their length than for their order
    return min((16 if chains_decide else 8) * math.sqrt(moves), 200 * problem.size)
