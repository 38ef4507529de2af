"""Work out what the MILP needs before it is built: its lanes, the pairs that may collide, and its size."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from instances.errors import InputError, choose
from instances.times import MICRO
from mlps_models import tolerances
from mlps_models.milp import SUPPORT
from search.arrays import NONE, Flags, groups, ints
from search.problem import Problem

FORMULATIONS = ("tight", "paper")
PAIRS = 100_000
"""Past this many pairs of operations that share a machine, HiGHS rarely gets through the first relaxation."""


class Lane(NamedTuple):
    """A lane is one way to run an operation: an option, on one unit of its machine."""

    operation: int
    option: int
    machine: int
    unit: int
    duration: float

    @property
    def place(self) -> tuple[int, int]:
        """Return the machine and the unit, which are a key of `Layout.on_unit`."""
        return self.machine, self.unit


class Layout:
    """A layout holds the lanes and the numbers from which the MILP's rows are built.

    Times here are in the model's unit, which is `scale` times a tick. No schedule passes `horizon`.
    """

    def __init__(
        self, problem: Problem, formulation: str, scale: float, horizon: float, *, has_all_lanes: bool = False
    ) -> None:
        self.problem = problem
        self.scale = scale
        self.tight = choose("formulation", formulation, FORMULATIONS) == "tight"
        check_size(problem)
        if problem.clocks.pauses:
            raise InputError('the MILP cannot pause work for breaks or shifts. Use the method "cpsat" or "auto".')
        SUPPORT.check(problem.features)
        self.last_tick = horizon
        self.horizon = self.time(horizon)
        self.heads = [self.time(head) for head in problem.heads]
        self.tails = [self.time(tail) for tail in problem.tails]
        self.weights = _weights(problem)
        """It lists the weights of the objective's terms, and then of each limit's, in the problem's whole numbers."""
        self.weight_scales = [tolerances.scale_for_weights(max(weights)) for weights in self.weights]
        """A solver gets each of those lists times its factor here."""
        unit = problem.weight_tick * problem.factor
        if problem.costs:
            unit = (problem.costs.unit or 0) / MICRO / problem.tick
        self.cost_of_tick = scale * unit / MICRO
        """The model's objective gains this much when the problem's cost gains 1."""
        self.pools = np.flatnonzero(problem.is_needed & (problem.capacity > 0)).tolist()
        """Pools are the machines that are needs. Their units flow from one operation to the next, and have no lanes."""
        room = np.maximum(horizon - problem.heads - problem.tails, problem.shortest)
        self.has_room = problem.option_duration <= room[problem.option_owner]
        """It tells for each option whether it can end by the horizon. Only those have lanes, unless all do."""
        self.lanes = list(self._lanes(self.has_room | has_all_lanes))
        self.longest = max(lane.duration for lane in self.lanes)
        self.lanes_of: list[list[int]] = [[] for _ in range(problem.size)]
        self.on_unit: dict[tuple[int, int], list[int]] = {}
        for k, lane in enumerate(self.lanes):
            self.lanes_of[lane.operation].append(k)
            if problem.option_holds[lane.option] and lane.machine not in self.pools:
                self.on_unit.setdefault(lane.place, []).append(k)
        self.collisions = list(self._collisions())
        self.leaders: list[list[int]] = [[] for _ in self.lanes]
        """It lists for each lane those whose batch it may join. The longest of a batch leads it."""
        self.members: list[list[int]] = [[] for _ in self.lanes]
        if problem.batch.any():
            self._pair_for_batches()

    def _pair_for_batches(self) -> None:
        """Fill `leaders` and `members` with the pairs of lanes that may share a batch."""
        for pair in self.collisions:
            leader, member = sorted(pair, key=lambda k: (-self.lanes[k].duration, k))
            if self._may_share(leader, member):
                self.leaders[member].append(leader)
                self.members[leader].append(member)

    def _may_share(self, leader: int, member: int) -> bool:
        """Tell whether the two lanes have one recipe, and fit in one batch."""
        problem = self.problem
        v, w = self.lanes[leader].operation, self.lanes[member].operation
        batch = problem.batch[self.lanes[leader].machine]
        room = batch - problem.sizes[v] - problem.sizes[w]
        return bool(batch and room >= 0 and problem.steps[v].recipe == problem.steps[w].recipe)

    def time(self, ticks: float) -> float:
        """Convert ticks to the model's unit."""
        scaled = float(ticks) * self.scale
        return round(scaled, 9) if self.scale * 10**6 >= 1 else scaled

    def stops(self, lane: Lane) -> Iterator[tuple[int, int, float, float]]:
        """Yield the downtime that the lane could meet by the horizon: the machine, the stop's number, and its times."""
        problem = self.problem
        head = problem.heads[lane.operation]
        is_blocking = problem.holdings.until[lane.operation] != NONE
        latest = self.last_tick - (0 if is_blocking else problem.tails[lane.operation])
        for m, _ in problem.demands[lane.option]:
            for s, (start, end) in enumerate(problem.clocks.downtime[m]):
                may_meet = (end > head and start < latest) if self.tight else start < self.last_tick
                if may_meet:
                    yield m, s, self.time(start), self.time(min(end, self.last_tick))

    def held_until(self, lane: int, machine: int) -> list[int]:
        """List the operation, if there is one, until whose start the lane holds the machine."""
        until = int(self.problem.holdings.until[self.lanes[lane].operation])
        return [until] if machine == self.lanes[lane].machine and until != NONE else []

    def users(self, pool: int) -> dict[int, list[tuple[int, int]]]:
        """Map each operation that may hold some of the pool to those lanes and their numbers of units."""
        users: dict[int, list[tuple[int, int]]] = {}
        for k, lane in enumerate(self.lanes):
            if units := dict(self.problem.demands[lane.option]).get(pool):
                users.setdefault(lane.operation, []).append((k, units))
        return users

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Yield each pair of lanes on one unit, the lower operation first."""
        return (pair for lanes in self.on_unit.values() for pair in combinations(lanes, 2))

    def _lanes(self, is_wanted: Flags) -> Iterator[Lane]:
        """Yield the lanes of each option that is wanted."""
        problem = self.problem
        for option in np.flatnonzero(is_wanted).tolist():
            v, m = int(problem.option_owner[option]), int(problem.option_machine[option])
            units = 1 if m == NONE or m in self.pools else max(1, problem.capacity[m])
            for unit in range(units):
                yield Lane(v, option, m, unit, self.time(problem.option_duration[option]))

    def _collisions(self) -> Iterator[tuple[int, int]]:
        """Yield the pairs of lanes that nothing but their machine keeps apart."""
        ancestors = [1 << v for v in range(self.problem.size)]
        if self.tight and (self.problem.preds.lag >= 0).all():
            for v, preds in enumerate(groups(self.problem.preds.other, self.problem.preds.start)):
                for before in preds:
                    ancestors[v] |= ancestors[before]
        for first, second in self.pairs():
            if not ancestors[self.lanes[second].operation] >> self.lanes[first].operation & 1:
                yield first, second


def check_size(problem: Problem) -> None:
    """Refuse a problem whose MILP would be too large to be useful."""
    machines = ints(m for demands in problem.demands for m, _ in demands)
    users = np.bincount(machines, minlength=len(problem.machines)).astype(float)
    pairs = (users * (users - 1) / 2) @ np.where(problem.is_needed, 2, problem.capacity)
    pairs += users @ np.diff(problem.clocks.stop_start)[: len(users)]
    if pairs + problem.size > PAIRS or problem.size > PAIRS // 10:
        raise InputError(
            f"the MILP would have {problem.size:,} operations and {int(pairs):,} pairs to order, too many to be "
            f'useful (the limits are {PAIRS // 10:,} and {PAIRS:,}). Use the method "auto".'
        )


def _weights(problem: Problem) -> list[list[int]]:
    """List the weights in each part of the objective, or just 1 for a part that has none."""
    if (costs := problem.costs) is None:
        return [problem.objective.weight[problem.dated].tolist() or [1]]
    part = costs.part[costs.terms["group"]]
    parts = []
    for k in range(len(costs.limit)):
        weights = costs.terms["weight"][part == k].tolist()
        weights += filter(None, (int(costs.setup_weight[k]), int(costs.batch_weight[k])))
        parts.append(weights or [1])
    return parts
