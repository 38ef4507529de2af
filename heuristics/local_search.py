"""One worker's schedule, and the kernels that build and improve it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from heuristics.graph import new_state
from heuristics.kernels.building import build
from heuristics.kernels.bundles import FAR, Graph
from heuristics.kernels.dispatching import Queues, dispatch, new_queues
from heuristics.kernels.memory import Memory, new_memory
from heuristics.kernels.tabu import tabu_search
from search.arrays import Ints, Numbers
from search.run import Run
from search.solution import Solution

TENURE = 5
_SLICE = 4_000_000
"""Operations swept in one call of the tabu search: some 10 ms, after which the run is asked if it is over."""


class Individual(NamedTuple):
    cost: int
    solution: Solution


class LocalSearch:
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
        """Take the operations by `priority`, which must not fall along any precedence."""
        self.state.order[:] = np.argsort(priority, kind="stable")
        self.state.option[:] = option
        return self.build()

    def dispatch(self, priority: Numbers, arrival_weight: float = 0, cost_weight: float = 0) -> Individual:
        dispatch(
            self.graph, self.state, self._queues, priority.astype(np.int64), float(arrival_weight), float(cost_weight)
        )
        return self.build()

    def build(self) -> Individual:
        """The schedule of the state's order and options."""
        cost, state = build(self.graph, self.state), self.state
        self.run.spend(1)
        return self._found(cost, state.end[: self.graph.size] - state.duration, state.option)

    def improve(self, patience: int, moves: int = FAR, until: float = 1) -> Individual:
        """Tabu search from the schedule last built, until `patience` moves in a row have brought nothing.

        It also ends after `moves`, or when the run's progress reaches `until`.
        """
        graph, memory, run = self.graph, self._memory, self.run
        tally = memory.tally[0]
        tally["best"], tally["tenure"] = FAR, self.tenure
        tally["clock"] += 100 * self.tenure
        while True:
            allowed = run.allow(min(moves, max(10, _SLICE // (graph.size + 100))))
            made = tabu_search(graph, self.state, memory, allowed, patience)
            run.spend(made)
            moves -= made
            best = self._found(int(tally["best"]), memory.best_start, memory.best_option)
            if made < allowed or not moves or run.over or run.progress >= until:
                return best

    def _found(self, cost: int, start: Ints, option: Ints) -> Individual:
        found = Individual(cost, Solution(start.copy(), option.copy()))
        if self.whole and cost < self.run.cost:
            self.run.offer(found.solution)
        return found
