"""For a large shop in which much is nearly critical: annealing the order on each unit, by whole sweeps."""

import numpy as np

from heuristics.individual import Individual
from heuristics.kernels.bundles import FAR, Graph
from heuristics.kernels.smoothing import NO_PATH, Direction, Sweep, sweep
from heuristics.tabu_search import TabuSearch
from search.arrays import Floats
from search.run import Run

_SMOOTHING = (0.8, 0.1)
"""At the start and at the end, in mean durations."""
_TEMPERATURE = (1.8, 0.55)
"""The same, times the root of the count of operations. Random shops of any size freeze between these."""
_SLICE = 400_000
"""Operations swept between two changes of temperature: some 20 ms."""
_STILL = -1.0
_MOVES = 25
"""A sweep takes as long as this many moves of the tabu search, and counts as that many iterations."""
SIZE, _GAP = 1500, 1.1


def suits(graph: Graph, run: Run) -> bool:
    """A large shop whose makespan no one machine or chain explains, so that it is far above its bound.

    Paths have no lengths of their own where stops or other rules bear on them.
    """
    is_plain = graph.rules is None and not (graph.stops or len(graph.dated) or graph.ready[graph.size :].any())
    return is_plain and graph.size >= SIZE and not run.is_within(_GAP)


class Sweeps:
    """On the order that the local search has last built."""

    def __init__(self, local: TabuSearch) -> None:
        graph, state = local.graph, local.state
        self.graph, self.duration = graph, state.duration.copy()
        self.forwards = Direction(graph.pred_start, graph.pred, state.before.copy(), np.zeros(len(state.end)))
        self.backwards = Direction(graph.succ_start, graph.succ, state.behind.copy(), np.zeros(len(state.end)))
        self.work = Sweep(
            np.zeros(graph.size), state.order.copy(), state.order.copy(), np.ones(len(state.end), np.bool_),
            np.zeros(graph.size // 2 + 1, np.int32), state.seed,
        )  # fmt: skip

    def make(self, rounds: int, smoothing: float, temperature: float) -> float:
        """Forwards and backwards in each round. The arguments and the smooth makespan returned are in ticks."""
        forwards, backwards, size, makespan = self.forwards, self.backwards, self.graph.size, 0.0
        self.work.duration[:] = self.duration / smoothing
        forwards.length[size:], backwards.length[size:] = _rims(self.graph, smoothing)
        for heat in (_STILL, *[temperature / smoothing] * rounds):
            makespan = sweep(forwards, backwards, self.work, makespan, heat)
            makespan = sweep(backwards, forwards, self.work, makespan, heat)
        return makespan * smoothing


def anneal(local: TabuSearch, start: Individual, until: float) -> Individual:
    """Cool down until the run's progress reaches `until`. Options stay as they are."""
    local.decode(start.solution.start, start.solution.option)
    size, run, began, sweeps = local.graph.size, local.run, local.run.progress, Sweeps(local)
    typical, rounds = max(1.0, float(sweeps.duration.mean())), 1 + _SLICE // (2 * size)
    while not run.over and run.progress < until:
        done = (run.progress - began) / (until - began)
        sweeps.make(rounds, typical * _between(_SMOOTHING, done), typical * _between(_TEMPERATURE, done) / size**0.5)
        run.spend(run.allow(2 * rounds * _MOVES))
    local.state.order[:] = sweeps.work.order
    return local.build()


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** share


def _rims(graph: Graph, unit: float) -> tuple[Floats, Floats]:
    """The boundary nodes' lengths. Paths begin at releases and end at exits, never at a unit."""
    begins = np.zeros(len(graph.ready), np.bool_)
    begins[graph.pred[graph.pred >= graph.size] - graph.size] = True
    return np.where(begins, graph.ready / unit, NO_PATH), np.where(graph.deadline < FAR, 0, NO_PATH)
