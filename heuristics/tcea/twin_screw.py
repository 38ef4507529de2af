"""One worker's twin-screw chromosomes, and the kernels on them, called in slices that respect the budget."""

from collections.abc import Callable

import numpy as np

from heuristics.lists.serial import new_priorities
from heuristics.tabu.graph import new_graph
from heuristics.tcea import PAPER
from heuristics.tcea.critical_swaps import Elite, descend
from heuristics.tcea.decoding import Coding, express
from heuristics.tcea.operators import Generation, anneal, breed, randomize
from search.arrays import NEVER, Floats, Indices, offsets, owners, zeros
from search.problem import Problem
from search.run import Run
from search.solution import Solution

DECODINGS = ("rescan", "levels")

_SLICE = 400_000
"""Operations decoded in one call: some 5 ms."""
GENES = 40_000_000
"""In one generation. A very large instance gets a smaller population."""


class TwinScrew:
    def __init__(self, problem: Problem, run: Run, decoding: str, worker: int) -> None:
        PAPER.check(problem.features)
        self.problem, self.run, self.slice = problem, run, max(2, _SLICE // (problem.size + 20))
        depth, starts = problem.level.max() - problem.level, problem.job_start
        self.coding = Coding(
            decoding == "levels", starts, owners(starts), depth[starts[:-1]], offsets(np.bincount(depth)),
            new_graph(problem.shop, run.generator(worker)), zeros(len(starts)), new_priorities(problem.size),
        )  # fmt: skip
        self._bundles, self._elite = (problem.shop, self.coding), Elite(*zeros(3, problem.size))

    def generation(self, size: int) -> Generation:
        """Individuals yet to be born cost NEVER."""
        size = min(size, max(2, GENES // (2 * self.problem.size)))
        return Generation(np.zeros((size, 2 * self.problem.size), np.uint32), np.full(size, NEVER))

    def encode(self, solution: Solution, into: Generation) -> None:
        """As individual 0."""
        into.genes[0] = np.concatenate((self.coding.job[np.argsort(solution.start, kind="stable")], solution.option))
        into.cost[0] = express(*self._bundles, into.genes[0])

    def randomize(self, born: Generation, first: int) -> None:
        self._in_slices(born, first, lambda part: randomize(*self._bundles, part))

    def breed(self, parents: Generation, wheel: Floats, rates: tuple[float, float], born: Generation) -> None:
        """All but individual 0, with those `rates` of crossover and mutation."""
        self._in_slices(born, 1, lambda part: breed(*self._bundles, parents, wheel, *rates, part))

    def anneal(self, walk: Generation, steps: int, temperature: float) -> None:
        self._walk(walk, steps, lambda allowed: anneal(*self._bundles, walk, allowed, temperature))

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

    def _offer(self, genes: Indices, cost: int) -> None:
        if cost < self.run.cost:
            express(*self._bundles, genes)
            self.run.offer(self.coding.graph.found.solution())
