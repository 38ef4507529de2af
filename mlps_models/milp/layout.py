"""What the MILP needs to know before it is built: its lanes, the pairs that may collide, and its size."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from instances.errors import InputError, choose
from instances.times import MICRO
from search.arrays import groups
from search.problem import NO_MACHINE, Problem

FORMULATIONS = ("tight", "paper")
PAIRS = 100_000
"""Past this many pairs of operations that share a machine, HiGHS rarely gets through the first relaxation."""


class Lane(NamedTuple):
    """One way to run an operation: an option, on one unit of its machine."""

    operation: int
    option: int
    machine: int
    unit: int
    duration: float


class Layout:
    """Times here are in the model's unit, which is `scale` times a tick. No schedule passes `horizon`."""

    def __init__(self, problem: Problem, formulation: str, scale: float, horizon: float) -> None:
        self.problem, self.scale = problem, scale
        self.tight = choose("formulation", formulation, FORMULATIONS) == "tight"
        check_size(problem)
        self.last_tick, self.horizon = horizon, self.time(horizon)
        self.heads, self.tails = ([self.time(t) for t in times] for times in (problem.heads, problem.tails))
        self.cost_of_tick = scale * problem.weight_tick / MICRO
        self.lanes = list(self._lanes())
        self.longest = max(lane.duration for lane in self.lanes)
        self.lanes_of: list[list[int]] = [[] for _ in range(problem.size)]
        self.on_unit: dict[tuple[int, int], list[int]] = {}
        for k, lane in enumerate(self.lanes):
            self.lanes_of[lane.operation].append(k)
            if problem.option_holds[lane.option]:
                self.on_unit.setdefault((lane.machine, lane.unit), []).append(k)
        self.collisions = list(self._collisions())

    def time(self, ticks: float) -> float:
        scaled = float(ticks) * self.scale
        return round(scaled, 9) if self.scale * 10**6 >= 1 else scaled

    def stops(self, lane: Lane) -> list[tuple[int, float, float]]:
        """The downtime that the lane could meet, up to the horizon, each with its number on the machine."""
        stops = enumerate(self.problem.downtime[lane.machine])
        every = [(s, self.time(a), self.time(min(b, self.last_tick))) for s, (a, b) in stops if a < self.last_tick]
        head, latest = self.heads[lane.operation], self.horizon - self.tails[lane.operation]
        return [(s, start, end) for s, start, end in every if not self.tight or (end > head and start < latest)]

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Of lanes on one unit, the lower operation first."""
        return (pair for lanes in self.on_unit.values() for pair in combinations(lanes, 2))

    def _lanes(self) -> Iterator[Lane]:
        """An option that cannot end by the horizon has none."""
        problem = self.problem
        room = np.maximum(self.last_tick - problem.heads - problem.tails, problem.shortest)
        for option in np.flatnonzero(problem.option_duration <= room[problem.option_owner]).tolist():
            v, m = int(problem.option_owner[option]), int(problem.option_machine[option])
            for unit in range(1 if m == NO_MACHINE else max(1, problem.capacity[m])):
                yield Lane(v, option, m, unit, self.time(problem.option_duration[option]))

    def _collisions(self) -> Iterator[tuple[int, int]]:
        """The pairs that nothing but their machine keeps apart."""
        ancestors = [1 << v for v in range(self.problem.size)]
        for v, preds in enumerate(groups(self.problem.pred, self.problem.pred_start) if self.tight else ()):
            for before in preds:
                ancestors[v] |= ancestors[before]
        for first, second in self.pairs():
            if not ancestors[self.lanes[second].operation] >> self.lanes[first].operation & 1:
                yield first, second


def check_size(problem: Problem) -> None:
    machines = problem.option_machine[problem.option_machine != NO_MACHINE]
    users = np.bincount(machines, minlength=len(problem.machines)).astype(float)
    pairs = (users * (users - 1) / 2) @ problem.capacity + users @ np.diff(problem.down_start)
    if pairs + problem.size > PAIRS or problem.size > PAIRS // 10:
        raise InputError(
            f"the MILP would have {problem.size:,} operations and {int(pairs):,} pairs to order, too many to be "
            f'useful (the limits are {PAIRS // 10:,} and {PAIRS:,}). Use the method "auto".'
        )
