"""Each worker anneals a schedule of its own. A blend of two such schedules is a deadlock, so there is no crossover."""

from functools import partial

import numpy as np

from heuristics.insertion import SUPPORT
from heuristics.insertion.annealing import MOST_OUT, STATE, Walk, anneal
from heuristics.insertion.inserting import new_stack
from heuristics.insertion.network import new_network
from heuristics.local_search import ProverHook, new_listed
from heuristics.resource_sequences import link_all
from search.arrays import extents, zeros
from search.bundles import new_record
from search.problem import Problem
from search.random import new_seed
from search.run import Run
from search.solution import Solution

_NODES = 30
"""So many places are tried for each step put back. Beyond `SMALL` operations they are fewer, as each costs more."""
SMALL = 400
_NOISE = 0.6
"""The noise on a place's rank is up to so many typical durations."""
_COOLING = 0.15
"""This is the last temperature, the first being a typical duration. Both are higher in a stiff shop."""


def improve(problem: Problem, run: Run, first: Solution, hook: ProverHook) -> None:
    """Anneal from the first solution on every worker, until the run is over."""
    SUPPORT.check(problem.features)
    run.in_parallel([partial(_walk, problem, run, first, hook, worker) for worker in range(run.workers)])


def _walk(problem: Problem, run: Run, first: Solution, hook: ProverHook, worker: int) -> None:
    if run.over:
        return
    search = InsertionSearch(problem, run, run.generator(worker), first)
    while not run.over:
        search.anneal(problem.typical_cost * search.stiffness * (_COOLING * search.stiffness) ** run.progress)
        offered = hook()
        if offered is not None and offered.cost < search.walk.state.best:
            search = InsertionSearch(problem, run, search.generator, offered.solution)


class InsertionSearch:
    """An insertion search is one worker's annealing of a schedule with tied steps."""

    def __init__(self, problem: Problem, run: Run, generator: np.random.Generator, first: Solution) -> None:
        self.shop = problem.shop
        self.run = run
        self.net = new_network(problem.shop)
        self._best = new_listed(problem.size)
        self.generator = generator
        self.stiffness = 1 + float((np.diff(problem.links.start) > 0).mean())
        """It runs from 1 to 2. A link drags its chain along, so fewer places fit and changes are larger."""
        now = self.net.now
        rings = self.net.rings
        levels = int(np.bincount(problem.job, np.maximum(np.diff(rings.first), 1)).max())
        nodes = max(3, int(_NODES * self.stiffness**2 * min(1, SMALL / problem.size)))
        self._stack = new_stack(levels, nodes, int(_NOISE * problem.shortest.mean()), new_seed(generator))
        now.take(first)
        link_all(self.shop, rings, now, zeros(len(problem.units.free)), self._stack.seed)
        self.walk = Walk(
            state=new_record(STATE),
            current=np.concatenate((now.cells, rings.cells)),
            best=self._best.cells,
            job=extents(problem.job_start),
            chain=extents(problem.chain_start),
            quickest=np.lexsort((problem.option_duration, problem.option_owner))[problem.option_start[:-1]],
            taken_out=zeros(MOST_OUT, 2),
        )
        self.walk.state.cost = self.walk.state.best = problem.objective.value(first.end)
        self._best.take(first)

    def anneal(self, temperature: float, steps: int = 1000) -> None:
        """Anneal for a moment, and offer any better schedule to the run."""
        self.run.spend(anneal(self.shop, self.net, self._stack, self.walk, self.run.allow(steps), temperature))
        if self.walk.state.best < self.run.cost:
            self.run.offer(self._best.solution())
