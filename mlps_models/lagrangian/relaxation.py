"""Compute the bound that a set of multipliers gives, on one grid of time."""

import numpy as np

from instances.model.array_hours import for_arrays
from mlps_models.lagrangian.forest import stack_height
from mlps_models.lagrangian.pricing import DEAR, Forest, Multipliers, Plans, TimeGrid, cheapest_plans
from search.arrays import Floats
from search.problem import Problem

_ROUNDING = 1e-9
"""This share of all that is added up is taken off a bound. It is far more than floating point can lose."""


class Relaxation:
    """In the relaxation, products may take any machine at any time, but pay a price for it: the multiplier.

    A real schedule pays at most what all capacity is worth. So its tardiness is at least what the cheapest plans
    cost, less that worth, whatever the prices.
    """

    def __init__(self, problem: Problem, forest: Forest, horizon: int, shift: int) -> None:
        self.problem = problem
        self.forest = forest
        self.shift = shift
        cells = (horizon >> shift) + 2
        edges = np.arange(cells + 1) << shift
        worked = np.array([for_arrays(hours).worked_by(edges) for hours in problem.clocks.calendars])
        reached = np.array([for_arrays(hours).time_at(edges) for hours in problem.clocks.calendars])
        self.grid = TimeGrid(shift, worked, reached)
        self.capacity = np.array([self._capacity(m, edges) for m in range(len(problem.machines))]).reshape(-1, cells)
        """It is in units times ticks, for each cell of each machine's open time."""
        self._plans = Plans(
            stack=np.zeros((stack_height(forest), cells)),
            cost=np.zeros(cells),
            row=np.full(cells, DEAR),
            best=np.zeros((len(forest.parent), cells), np.int32),
            cell=np.zeros(len(forest.parent), np.int64),
        )

    def bound(self, rate: Floats) -> tuple[float, Floats]:
        """Return the bound at these prices, and the cheapest plans' overuse of each cell, along which it rises."""
        rate = np.column_stack((rate, np.zeros(len(rate))))
        multipliers = Multipliers(rate, (np.cumsum(rate, axis=1) - rate) * (1 << self.shift), np.zeros_like(rate))
        cost = cheapest_plans(self.forest, self.grid, multipliers, self._plans)
        worth = self._worth(rate)
        noise = _ROUNDING * (cost + worth + len(self.forest.parent) * multipliers.paid[:, -1].sum() * 1e-3)
        return cost - worth - noise, multipliers.used[:, :-1] - self.capacity

    @property
    def planned_ends(self) -> Floats:
        """Return the ends of the problem's dated operations in the last cheapest plans."""
        ends = np.zeros(self.problem.size)
        ends[self.forest.operation] = ((self._plans.cell + 0.5) * (1 << self.shift)) - self.forest.after
        return ends[self.problem.dated]

    def resampled(self, rate: Floats, other: "Relaxation") -> Floats:
        """Interpolate the other relaxation's prices onto this grid."""
        ours, theirs = ((np.arange(one.capacity.shape[1]) + 0.5) * (1 << one.shift) for one in (self, other))
        return np.array([np.interp(ours, theirs, prices) for prices in rate])

    def _worth(self, rate: Floats) -> float:
        """Return what all capacity is worth at these prices.

        A plan is charged as if it started at the start of its cell. It may really use the cell after, or with breaks
        the two after, so those count at the price of the one before if that is higher.
        """
        dearest = np.pad(rate, ((0, 0), (0, 1)))
        if self.shift:
            cells_after = 2 if self.problem.clocks.pauses else 1
            for _ in range(cells_after):
                dearest[:, 1:] = np.maximum(dearest[:, 1:], dearest[:, :-1])
        beyond = dearest[:, -2:].sum(axis=1) @ self.problem.capacity * (1 << self.shift)
        return float((dearest[:, :-2] * self.capacity).sum() + beyond)

    def _capacity(self, m: int, edges: np.ndarray) -> Floats:
        """Return the machine's capacity in each cell.

        The past has left each unit busy until it is free. Downtime counts from when all are.
        """
        problem = self.problem
        units = int(self.problem.capacity[m])
        hours = problem.clocks.machine_hours(m)
        free = problem.units.free[problem.units.of(m)][:units].tolist()
        left = edges * float(units)
        lost = [(0, time, 1) for time in free if time]
        for start, end in problem.clocks.downtime[m]:
            if end > max(free, default=0):
                lost.append((max([start, *free]), end, units))
        for start, end, count in lost:
            left -= count * np.clip(edges, hours.worked_by(start), hours.worked_by(end)).astype(float)
        return np.diff(left)
