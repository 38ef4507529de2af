"""Find prices that give a high bound, by subgradient steps."""

import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from mlps_models.lagrangian import SUPPORT
from mlps_models.lagrangian.forest import forest_of
from mlps_models.lagrangian.relaxation import Relaxation
from search.arrays import Floats
from search.batch_units import with_batches_as_units
from search.problem import Problem
from search.run import Run
from search.solution import Solution

_COARSE, _FINE = 600_000, 14_000_000
"""A grid has about so many options times cells: for the steps, and for the bound that ends a round of them."""
_FEWEST_CELLS = 64
_MOST_CELLS = 512
_FINER = 64
_SLICE = 0.01
_FIRST_ROUND, _LONGER = 100, 1.6
"""The first round has so many steps, and each further one is so many times as long."""
_FIRST_PACE, _SLOWER, _COOLING = 0.5, 0.5, 0.03
"""These set the first step's size, the next round's as a share of it, and a round's last as a share of its first."""
_CLIMBING = 1.02
"""While the second half of a round raises the prices by this factor, they are too low, and the pace is kept."""
_MOMENTUM = 0.92
_BLUR, _SHARP = 0.03, 0.2
"""The overuse is spread over this share of the horizon, and this share of it is added as it is."""
_IDLE_ROUNDS = 2


def takes(problem: Problem) -> bool:
    """Tell whether the relaxation supports the problem, has something to bound, and fits its grid."""
    has_work = SUPPORT.takes(problem.features) and bool(len(problem.dated) and problem.capacity.any())
    return has_work and max(len(problem.option_machine), 8 * len(problem.machines)) * _FEWEST_CELLS <= _FINE


class Prover:
    """This prover raises the bound on tardiness in rounds of subgradient steps, on one worker."""

    workers = 1
    seconds_to_finish = math.inf

    def __init__(self, problem: Problem, run: Run, schedule_for: Callable[[Floats], Solution | None]) -> None:
        """`schedule_for` makes a schedule from a date for each dated operation. The prices suggest good ones."""
        SUPPORT.check(problem.features)
        assert run.best is not None
        problem = with_batches_as_units(problem)
        self._schedule_for = schedule_for
        self._ends = np.zeros(len(problem.dated))
        self.run = run
        self.is_spent = False
        forest = forest_of(problem)
        horizon = int(run.best.end[problem.dated].max() * 1.05)
        options = int(np.diff(problem.option_start)[forest.operation].sum())
        cells = min(_MOST_CELLS, max(_FEWEST_CELLS, _COARSE // options))
        self.coarse = Relaxation(problem, forest, horizon, (horizon // cells).bit_length())
        fine_cells = min(_FINER * cells, _FINE // options)
        self.fine = Relaxation(problem, forest, horizon, (horizon // fine_cells).bit_length())
        self._typical = 0.2 * problem.objective.weight.sum() / problem.capacity.sum()
        """This is a typical price. If all machines stood for a tick, each late product would be a tick later."""
        self._units = np.maximum(problem.capacity, 1)[:, None]
        self._steps = self._rounds()

    def advance(self, _seconds_left: float) -> Solution | None:
        """Take steps for some 10 ms. At the end of a round, return a schedule."""
        until = time.perf_counter() + _SLICE
        for schedule in self._steps:
            if schedule is not None or time.perf_counter() > until:
                return schedule
        self.is_spent = True
        return None

    def _rounds(self) -> Iterator[Solution | None]:
        """Yield None after each step, and a schedule after each round.

        Each round is longer than the one before, mostly slower too, and begins at the best prices so far.
        """
        best = 0.0
        best_rate = np.zeros_like(self.coarse.capacity)
        idle = 0
        pace = _FIRST_PACE
        for number in itertools.count():
            rate = best_rate
            steps = int(_FIRST_ROUND * _LONGER**number)
            for done, rate in enumerate(self._ascent(best_rate, steps, pace)):
                if done == steps // 2:
                    halfway = rate.sum()
                yield None
            bound, _ = self._prove(self.fine, self.fine.resampled(rate, self.coarse))
            is_climbing = rate.sum() > _CLIMBING * halfway
            pace *= 1 if is_climbing else _SLOWER
            idle = 0 if is_climbing or bound > best + (self.run.cost - best) / 100 else idle + 1
            if bound > best or not best:
                best = max(best, bound)
                best_rate = rate
            yield self._schedule_for(self._ends)
            if idle == _IDLE_ROUNDS:
                return

    def _ascent(self, rate: Floats, steps: int, pace: float) -> Iterator[Floats]:
        """Take subgradient steps, and yield the mean of the latest prices after each.

        The cheapest plans all crowd into the cheapest hours, so the direction is smoothed over time and over steps.
        """
        direction = np.zeros_like(rate)
        mean = rate
        for done in range(steps):
            _, excess = self._prove(self.coarse, rate)
            overuse = excess / (self._units << self.coarse.shift)
            direction += (1 - _MOMENTUM) * (_blurred(_blurred(overuse)) + _SHARP * overuse - direction)
            step = np.minimum(pace * _COOLING ** (done / steps) * direction, 2)
            rate = np.maximum(0, rate + step * (self._typical + rate / 2))
            mean = mean + (rate - mean) * min(1, 10 / steps)
            self._ends += (self.coarse.planned_ends - self._ends) * min(1, 5 / steps)
            yield mean

    def _prove(self, relaxation: Relaxation, rate: Floats) -> tuple[float, Floats]:
        """Claim the bound that these prices give, and return it with the overuse of each cell."""
        bound, overuse = relaxation.bound(rate)
        if bound > 0:
            self.run.prove(math.ceil(bound), SUPPORT.name)
        return bound, overuse


def _blurred(values: Floats) -> Floats:
    """Replace each value by the mean over the nearby cells."""
    reach = int(_BLUR * values.shape[1])
    sums = np.cumsum(np.pad(values, ((0, 0), (reach + 1, reach)), mode="edge"), axis=1)
    return (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)
