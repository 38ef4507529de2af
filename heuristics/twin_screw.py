"""One worker's twin-screw chromosomes, and the kernels on them, called in slices that respect the budget."""

from collections.abc import Callable

import numpy as np

from heuristics.graph import new_state
from heuristics.kernels.breeding import Generation, Mating, anneal, breed, randomize
from heuristics.kernels.bundles import FAR, Graph
from heuristics.kernels.critical_swaps import Elite, descend
from heuristics.kernels.decoding import Coding, decode
from heuristics.kernels.heaps import new_heaps
from heuristics.tabu_search import solution_of
from search.arrays import Ints, offsets
from search.problem import Problem
from search.run import Run
from search.solution import Solution

DECODINGS = ("rescan", "levels")

_SLICE = 400_000
"""Operations decoded in one call: some 5 ms."""
_GENES = 40_000_000
"""In one generation. A very large instance gets a smaller population."""


class TwinScrew:
    def __init__(self, problem: Problem, graph: Graph, run: Run, decoding: str, worker: int) -> None:
        self.problem, self.run = problem, run
        self.slice = max(2, _SLICE // (problem.size + 20))
        self._state = new_state(graph, run.generator(worker))
        self._bundles = graph, self._state, _coding(problem, decoding)
        jobs = np.repeat(np.arange(len(problem.job_first)), np.diff(problem.job_start))
        self._elite = Elite(jobs, *np.zeros((3, problem.size), np.int64))

    def generation(self, size: int) -> Generation:
        """Individuals yet to be born cost FAR."""
        size = min(size, max(2, _GENES // (2 * self.problem.size)))
        return Generation(np.zeros((size, 2 * self.problem.size), np.uint32), np.full(size, FAR))

    def encode(self, solution: Solution, into: Generation) -> None:
        """As individual 0."""
        into.genes[0] = np.concatenate((self._elite.job[np.argsort(solution.start, kind="stable")], solution.option))
        into.cost[0] = decode(*self._bundles, into.genes[0])

    def randomize(self, born: Generation, first: int) -> None:
        self._in_slices(born, first, lambda part: randomize(*self._bundles, part))

    def breed(self, mating: Mating, born: Generation, first: int) -> None:
        self._in_slices(born, first, lambda part: breed(*self._bundles, mating, part))

    def anneal(self, walk: Generation, steps: int, temperature: float) -> None:
        self._walk(walk, steps, lambda allowed: anneal(*self._bundles, walk, allowed, float(temperature)))

    def descend(self, walk: Generation, steps: int) -> None:
        self._walk(walk, steps + 1, lambda allowed: descend(*self._bundles, self._elite, walk, allowed))

    def _walk(self, walk: Generation, steps: int, take: Callable[[int], None]) -> None:
        while steps > 0 and not self.run.over:
            take(allowed := self.run.allow(min(steps, self.slice)))
            self.run.spend(allowed)
            self._offer(walk.genes[1], walk.cost[1])
            steps -= allowed

    def _in_slices(self, born: Generation, first: int, bear: Callable[[Generation], None]) -> None:
        """Until there is a schedule, at least one is born whatever the budget."""
        while first < len(born.cost) and not (self.run.over and (first or self.run.best)):
            beyond = first + max(1, self.run.allow(self.slice))
            part = Generation(born.genes[first:beyond], born.cost[first:beyond])
            bear(part)
            self.run.spend(len(part.cost))
            best = part.cost.argmin()
            self._offer(part.genes[best], part.cost[best])
            first = beyond

    def _offer(self, genes: Ints, cost: int) -> None:
        if cost < self.run.cost:
            decode(*self._bundles, genes)
            state = self._state
            self.run.offer(solution_of(self._bundles[0], state.end, state.option, state.unit))


def _coding(problem: Problem, decoding: str) -> Coding:
    depth = problem.level.max() - problem.level
    return Coding(
        by_levels=decoding == "levels",
        job_start=problem.job_start,
        depth=depth[problem.job_start[:-1]],
        depth_start=offsets(np.bincount(depth)),
        counter=np.zeros(len(problem.job_first), np.int64),
        listed=np.zeros(problem.size, np.int64),
        position=np.zeros(problem.size, np.int64),
        waiting=np.zeros(problem.size, np.int64),
        passed=new_heaps(1, problem.size),
    )
