"""The local search for a shop in which a sequence on each unit settles all times: tabu search on the critical path."""

from functools import cached_property

import numpy as np

from heuristics.graph import listed_by, new_state
from heuristics.individual import Individual
from heuristics.kernels.building import build, find_starts
from heuristics.kernels.bundles import FAR, Graph
from heuristics.kernels.dispatching import Queues, dispatch, new_queues
from heuristics.kernels.memory import Memory, new_memory
from heuristics.kernels.packing import pack
from heuristics.kernels.tabu import tabu_search
from search.arrays import Ints, Numbers
from search.run import Run
from search.solution import Solution

TENURE = 5
_SLICE = 4_000_000
"""Operations swept in one call of the tabu search: some 10 ms, after which the run is asked if it is over."""


class TabuSearch:
    splices = 0.0
    cost_of_move = 1

    def __init__(
        self, graph: Graph, run: Run, generator: np.random.Generator, tenure: int = TENURE, *, whole: bool = True
    ) -> None:
        """What is found for the `whole` problem is offered to the run."""
        self.graph, self.run, self.generator, self.whole = graph, run, generator, whole
        self.tenure = tenure
        self.state = new_state(graph, generator)

    @cached_property
    def _queues(self) -> Queues:
        return new_queues(self.graph)

    @cached_property
    def _memory(self) -> Memory:
        return new_memory(self.graph)

    def decode(self, priority: Numbers, option: Ints) -> Individual:
        self.state.order[:] = np.argsort(priority, kind="stable")
        self.state.option[:] = option
        return self.build()

    def dispatch(self, priority: Numbers, arrival_weight: float = 0, cost_weight: float = 0) -> Individual:
        dispatch(
            self.graph, self.state, self._queues, priority.astype(np.int64), float(arrival_weight), float(cost_weight)
        )
        return self.build()

    def pack(self, priority: Numbers, cost_weight: float = 0) -> Individual:
        self.state.order[:] = listed_by(self.graph, priority)
        pack(self.graph, self.state, float(cost_weight))
        return self.decode(self.state.latest[: self.graph.size], self.state.option)

    def build(self) -> Individual:
        """The schedule of the state's order and options."""
        cost, state = build(self.graph, self.state), self.state
        self.run.spend(1)
        return self._found(cost, state.end, state.option, state.unit)

    def improve(self, patience: int, moves: int = FAR, until: float = 1) -> Individual:
        graph, memory, run = self.graph, self._memory, self.run
        tally = memory.tally[0]
        tally["best"], tally["tenure"] = FAR, self.tenure
        tally["clock"] += 100 * self.tenure
        while True:
            allowed = run.allow(min(moves, max(10, _SLICE // (self.cost_of_move * (graph.size + 100)))))
            made = self._search(allowed, patience)
            run.spend(made)
            moves -= made
            best = self._found(int(tally["best"]), memory.best_end, memory.best_option, memory.best_unit)
            if made < allowed or not moves or run.over or run.progress >= until:
                return best

    def _search(self, moves: int, patience: int) -> int:
        return tabu_search(self.graph, self.state, self._memory, moves, patience)

    def _found(self, cost: int, end: Ints, option: Ints, unit: Ints) -> Individual:
        found = Individual(cost, solution_of(self.graph, end, option, unit))
        if self.whole and cost < self.run.cost:
            self.run.offer(found.solution)
        return found


def solution_of(graph: Graph, end: Ints, option: Ints, unit: Ints) -> Solution:
    """From copies of a search's arrays."""
    end = end[: graph.size].copy()
    start = end - graph.option_duration[option]
    if graph.rules:
        find_starts(graph, graph.rules, option, end, start)
    return Solution(start, end, option.copy(), unit.astype(np.int64))
