"""Anneal a smooth makespan or tardiness, by the sweeps of `sweeps.py`. The smoothing falls with the temperature."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heuristics.local_search import Individual
from heuristics.tabu import SMOOTHING
from heuristics.tabu.search import TabuSearch
from heuristics.tabu.sweeps import ORIGIN, Direction, Exits, Sweep, sweep_to_and_fro
from search.arrays import Floats, zeros
from search.problem import Problem

SIZE, GAP = 1500, 1.1
"""Smoothing is for a large shop that stays far above its bound, as no one machine or chain explains its cost."""
_LONGEST = 1250
"""The smoothing is kept so large that no smooth length passes this, as its exponential must fit a float."""
_SLICE, _FEWEST_ROUNDS = 60_000, 4
"""So many operations are swept to and fro between two changes of temperature, which takes some 2 ms."""
_MOVES = 4
"""A sweep takes as long as this many moves of the tabu search, and counts as that many evaluations."""


class Cooling(NamedTuple):
    """Each pair has a value at the start and at the end, in mean durations."""

    smoothing: tuple[float, float]
    temperature: tuple[float, float]
    """It is given times the root of the count of operations. Random shops of any size freeze in between."""
    doubt: tuple[float, float] = (1, 1)


_FOR_MAKESPAN = Cooling(smoothing=(0.8, 0.1), temperature=(1.8, 0.55))
_FOR_TARDINESS = Cooling(smoothing=(1.4, 0.09), temperature=(2.2, 0.37), doubt=(3.5, 0.4))
_SWELLING, _SHRINKING = 0.23, 1.4
"""A hot schedule is longer than it will be, at first by this share, which falls by this power of the time left.

Without that allowance all jobs would look late, and some would be put last that could have been in time.
"""


def suits(problem: Problem) -> bool:
    is_taken = problem.allows("smoothing") and SMOOTHING.takes(problem.features)
    return is_taken and problem.size >= SIZE and not problem.units.free.any()


def anneal(local: TabuSearch, start: Individual, until: float, hook: Callable[[], object] = lambda: None) -> Individual:
    """Cool down until the run's progress reaches `until`, and build the best schedule. Options stay as they are."""
    run = local.run
    size = local.shop.size
    began = run.progress
    best = local.decode(start.solution.start, start.solution.option)
    sweeps = Sweeps(local)
    typical = max(1.0, float(local.graph.duration.mean()))
    cooling = _FOR_TARDINESS if local.shop.objective.is_sum else _FOR_MAKESPAN
    rounds = max(_FEWEST_ROUNDS, _SLICE // size)
    while not run.over and run.progress < until:
        done = min(1, (run.progress - began) / (until - began))
        smoothing, temperature, doubt = (typical * first * (last / first) ** done for first, last in cooling)
        swelling = _SWELLING * (1 - done) ** _SHRINKING
        built = sweeps.make(rounds, smoothing, temperature / size**0.5, doubt, swelling)
        best = built if done < 0.5 else min(best, built, key=lambda one: one.cost)
        run.spend(run.allow(2 * rounds * _MOVES))
        hook()
    return local.decode(best.solution.start, best.solution.option)


class Sweeps:
    """This anneals the sequences that the local search has last built, by sweeps in both directions."""

    def __init__(self, local: TabuSearch) -> None:
        self.local = local
        shop = local.shop
        graph = local.graph
        paths = np.zeros((2, len(graph.end)))
        by_jobs = np.zeros((2, shop.size))
        self.forwards = Direction(shop.preds, graph.joins, graph.first_pred, graph.before.copy(), paths[0], by_jobs[0])
        self.backwards = Direction(shop.succs, graph.forks, graph.first_succ, graph.behind.copy(), paths[1], by_jobs[1])
        weight = shop.objective.weight[graph.exits].astype(float)
        self.exits = Exits(shop.objective.is_sum, graph.exits, weight, np.zeros_like(weight), np.zeros_like(weight))
        start = np.zeros(shop.size)
        self.work = Sweep(
            factor=np.zeros(shop.size),
            order=graph.order.copy(),
            placed=graph.order.copy(),
            start=start,
            key=start.view(np.int64),
            bucket_start=zeros(shop.size // 2 + 1),
            noise=local.generator.exponential(size=2 * shop.size),
            seed=graph.seed,
        )
        self.duration = graph.duration.copy()
        self._least_smoothing = max(1, self.duration.max()) / _LONGEST * 4
        """One operation's factor, and its square, must fit a float too."""
        self.smoothing = max(self._least_smoothing, graph.end.max() / _LONGEST)
        while not self._fits():
            self.smoothing *= 1.2
        self._excess = self.smooth_ends() - graph.end[graph.exits]
        """By so much each exit's smooth length passes its true one."""

    def make(self, rounds: int, smoothing: float, temperature: float, doubt: float, swelling: float) -> Individual:
        """Sweep backwards and forwards in each round, and build the schedule. All but the `swelling` are in ticks."""
        local = self.local
        exits = self.exits.operations
        wanted = max(smoothing, self.smooth_ends().max() / _LONGEST, self._least_smoothing)
        self._excess *= wanted / self.smoothing
        self.smoothing = wanted
        self.exits.due[:] = (local.shop.objective.due[exits] / (1 - swelling) + self._excess) / wanted + ORIGIN
        self._sweep(rounds, temperature / wanted, doubt / wanted)
        local.graph.order[:] = self.work.placed
        built = local.build()
        self._excess += (self.smooth_ends() - built.solution.end[exits] - self._excess) / 2
        return built

    def smooth_ends(self) -> Floats:
        """Return each exit's smooth length, in ticks."""
        return (np.log(self.forwards.paths[self.exits.operations]) - ORIGIN) * self.smoothing

    def _fits(self) -> bool:
        self._sweep(0, 0, 1)
        return bool(self.smooth_ends().max() <= _LONGEST * self.smoothing)

    def _sweep(self, rounds: int, temperature: float, doubt: float) -> None:
        shop = self.local.shop
        release = shop.windows.release
        begins = (release > 0) | (shop.preds.counts == 0)
        self.forwards.paths[shop.size : 2 * shop.size] = begins * np.exp(release / self.smoothing + ORIGIN)
        self.work.factor[:] = np.exp(self.duration / self.smoothing)
        self.work.order[:] = self.work.placed
        sweep_to_and_fro(self.forwards, self.backwards, self.exits, self.work, rounds, temperature, doubt)
