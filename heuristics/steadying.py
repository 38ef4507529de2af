"""The fewest moves from an old plan that reach a given value of the objective."""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heuristics.board import PlanningBoard
from heuristics.kernels.board.annealing import anneal, lay_out
from heuristics.kernels.board.moves import FIRM_WORTH
from heuristics.kernels.board.records import NONE
from instances.model import Instance
from instances.objectives import completions, figure_of, figures_of, targets
from instances.past import Past
from instances.schedule import Schedule, ScheduledOperation, Step
from instances.times import MICRO, to_micro
from search.arrays import NEVER, ints
from search.problem import Problem
from search.run import Run

_FEWEST_MOVES, _MOST_MOVES = 300, 1500
"""For each operation that is not fixed, unless the time is up first. With no time limit it is the fewest."""
_SLICE = np.full(300, NONE)
"""Moves at random."""
_SWEEP_EVERY = 16
"""Slices."""
_HOT, _COLD = 1.2, 0.33
"""In moved operations."""
_WITHIN_BUDGET = 1e4
"""A search that begins within the budget pays this many times more for leaving it."""
_DEARER, _CHEAPER = 1.1, 1.03
"""By these factors the price of lateness changes after each slice, so that the search keeps near the budget."""


@dataclass(frozen=True)
class Wishes:
    """What a new plan should keep of the old one."""

    instance: Instance
    objective: str
    past: Past
    homes: Mapping[Step, ScheduledOperation]
    firm: Container[Step]
    """These stay at home even at a cost to the objective."""

    @cached_property
    def problem(self) -> Problem:
        """Every new plan is in whole ticks of it."""
        times = {time for entry in (*self.past.begun, *self.homes.values()) for time in entry[3:]}
        dues = {job.due for job in self.instance.jobs if job.due is not None}
        return Problem(self.instance, merge=False, moments={self.past.now, *times, *dues})


class Steadying:
    """From a feasible `start`, towards a value no worse than that of `goal`."""

    def __init__(self, wishes: Wishes, start: Schedule, goal: Schedule) -> None:
        self.wishes, self.board = wishes, PlanningBoard(wishes.problem, wishes.past.now)
        self.board.fix({entry[:2] for entry in wishes.past.begun})
        self.board.set_homes(wishes.homes, wishes.firm)
        self._aim_at(goal)
        self.board.load(start)
        self._horizon = self.board.ticks(1.2 * max((entry.end for entry in (*start, *goal)), default=0))

    def search(self, run: Run, stream: int, until: float, share: float = 1) -> None:
        """For a `share` of the moves, or until the run's clock shows that many seconds."""
        board, tally, began = self.board.arrays, self.board.tally, run.seconds
        board.seed[0], tally["best_firm_moved"] = run.generator(stream).integers(2**63), NEVER
        cheapest = 1 / tally["scale"] / max(1, self.board.operations["weight"].max())
        tally["price"] = cheapest = cheapest * (_WITHIN_BUDGET if tally["late"] <= tally["budget"] else 1)
        free = len(board.operations) - len(self.wishes.past.begun)
        each = min(_MOST_MOVES, _FEWEST_MOVES + 3 * free) if until < math.inf else _FEWEST_MOVES
        slices = math.ceil(share * each * free / len(_SLICE))
        anneal(board, ints(()))
        for k in range(slices):
            is_perfect = not (tally["best_firm_moved"] or tally["best_excess"] or tally["best_moved"])
            if is_perfect or run.over or run.seconds >= until:
                break
            tally["temperature"] = _HOT * (_COLD / _HOT) ** max(k / slices, (run.seconds - began) / (until - began))
            if k % _SWEEP_EVERY == 0 and tally["late"] <= tally["budget"]:
                self._sweep_home(lambda: run.over or run.seconds >= until)
            anneal(board, _SLICE)
            excess = tally["late"] - tally["budget"]
            price = tally["price"] * (_DEARER if excess > 0 else 1 / _CHEAPER)
            tally["price"] = min(max(price, cheapest), FIRM_WORTH / max(1, excess) / 100)
        lay_out(board, board.best)

    def _sweep_home(self, is_over: Callable[[], bool]) -> None:
        """With the moved operations out of the way, each is offered its home, the earliest first."""
        board, home = self.board, self.board.operations["home"]
        board.operations["floats"] = False
        board.delay(self._horizon, sweeps=2)
        board.operations["floats"] = ~board.is_real
        order = np.argsort(home, kind="stable")
        moves = np.repeat(order[home[order] != NONE], 2)
        for first in range(0, len(moves), len(_SLICE)):
            if not is_over():
                anneal(board.arrays, moves[first : first + len(_SLICE)])

    def schedule(self, *, advances: bool = True) -> Schedule:
        self.board.tidy_up(advances=advances)
        return self.board.schedule()

    def _aim_at(self, goal: Schedule) -> None:
        """Under an objective that is a maximum, each job has a deadline, and the budget for lateness is 0."""
        board, instance, objective = self.board, self.wishes.instance, self.wishes.objective
        jobs, dues, weights = zip(*targets(instance, objective), strict=True)
        last, done = board.problem.job_last[list(jobs)], completions(instance, goal)
        due, end = ints(map(board.ticks, dues)), ints(board.ticks(done[j]) for j in jobs)
        micro = ints(map(to_micro, weights))
        weight = micro / (np.gcd.reduce(micro) or MICRO)
        if objective in ("makespan", "max-tardiness"):
            due += board.ticks(getattr(figures_of(instance, goal), figure_of(objective)))
        board.operations["due"][last], board.operations["weight"][last] = due, weight
        board.tally["budget"] = weight @ np.maximum(0, end - due)
        deadline = np.full(board.problem.size, NEVER // 2)
        deadline[last[weight > 0]] = np.maximum(due, end)[weight > 0]
        board.operations["latest"] = board.problem.latest_ends(deadline) - board.problem.shortest
