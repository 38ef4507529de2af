"""The local search for a shop with needs: a tabu search on all units' sequences, in turn with justification."""

from functools import cached_property

import numpy as np

from heuristics.graph import slot_counts
from heuristics.individual import Individual
from heuristics.kernels.bundles import FAR, Graph, Holds
from heuristics.kernels.needs.reinserting import Gaps
from heuristics.kernels.needs.slots import Slots, chain, sweep_heads
from heuristics.kernels.needs.tabu import tabu_search
from heuristics.list_search import ListSearch
from heuristics.tabu_search import TabuSearch
from search.arrays import offsets
from search.problem import Problem
from search.run import Run
from search.solution import Solution

_RELAXED = 0.3
"""Every third search begins on the shop without its needs, with this share of the patience."""
_TENURE = 12


class NeedsSearch(ListSearch):
    _searches = 0

    def improve(self, patience: int, moves: int = FAR, until: float = 1) -> Individual:
        self._searches += 1
        if self._searches % 3 == 2:
            self._solve_relaxation(int(patience * _RELAXED))
        best = super().improve(patience, moves, until)
        while not self.run.over:
            self._tabu.follow(best.solution)
            found = self._tabu.improve(int(patience * SlotSearch.patience_share))
            self.decode(found.solution.start, found.solution.option)
            found = min(super().improve(patience, moves, until), found, key=lambda one: one.cost)
            if found.cost >= best.cost:
                return found
            best = found
        return best

    def _solve_relaxation(self, patience: int) -> None:
        """Go on from a good order for the shop without its needs, which is much quicker to search."""
        self._relaxed.decode(self.current.start, self.current.option)
        start, _, option, _ = self._relaxed.improve(patience).solution
        self.decode(start, option)

    @cached_property
    def _relaxed(self) -> TabuSearch:
        return TabuSearch(self.graph, self.run, self.generator, whole=False)

    @cached_property
    def _tabu(self) -> "SlotSearch":
        return SlotSearch(self.problem, self.graph, self.holds, self.run, self.generator)


class SlotSearch(TabuSearch):
    cost_of_move = 5
    patience_share = 0.02

    def __init__(self, problem: Problem, graph: Graph, holds: Holds, run: Run, generator: np.random.Generator) -> None:
        super().__init__(graph, run, generator, _TENURE)
        self.slots = _new_slots(problem, holds)
        widest, nodes = int(np.diff(self.slots.first).max()) + 1, len(self.state.end)
        self.gaps = Gaps(*(np.zeros(size, np.int64) for size in (widest, widest, nodes, nodes, 12 * widest)))

    def follow(self, solution: Solution) -> None:
        assert self.graph.rules
        bundles = self.graph, self.graph.rules, self.state, self.slots
        self.state.order[:], self.state.option[:] = np.argsort(solution.start, kind="stable"), solution.option
        chain(*bundles, solution.start, solution.end, solution.unit)
        sweep_heads(*bundles, 0)

    def _search(self, moves: int, patience: int) -> int:
        assert self.graph.rules
        return tabu_search(
            self.graph, self.graph.rules, self.state, self.slots, self.gaps, self._memory, moves, patience
        )


def _new_slots(problem: Problem, holds: Holds) -> Slots:
    counts, units = slot_counts(problem, holds), np.arange(problem.capacity.sum() + 1)
    users = np.minimum(np.bincount(holds.machine, minlength=len(problem.capacity)), problem.size)
    node = np.concatenate((np.repeat(np.arange(problem.size), counts), 2 * problem.size + units))
    first, listed_start = offsets(counts), offsets(np.repeat(users, problem.capacity))
    unit = np.concatenate((np.zeros(first[-1], np.int64), units))
    listed = np.zeros(listed_start[-1], np.int64)
    return Slots(holds, first, first.copy(), node, unit, 0 * node, 0 * node, listed, listed_start, listed_start.copy())
