"""For a flexible shop with bottlenecks: schedules that begin with the bottlenecks' loads in balance.

A bottleneck is done soonest if it has quick options only, an even share of them, an operation that can start early to
begin with, and one with little after it to end with. Moves of one operation seldom get all of that right.
"""

import numpy as np

from heuristics.flow import Flow
from heuristics.individual import Individual
from heuristics.kernels.balancing import NOBODY, Balance, rebalance, take_stock
from heuristics.tabu_search import TabuSearch
from search.arrays import Flags, offsets
from search.problem import Problem

_TEMPERATURES = np.geomspace(0.1, 0.001, 12)
"""In squares of the typical duration."""
_STEPS = 8
"""For each option, at each temperature."""
_WORK_WEIGHT = 0.05
_TIGHT = 0.8
"""A bottleneck's load is at least this share of the greatest."""


class Balancer:
    def __init__(self, problem: Problem, local: TabuSearch, flow: Flow) -> None:
        self.problem, self.local, self.flow = problem, local, flow
        machine, units = local.graph.option_machine, np.append(problem.capacity, 0)
        self.balance = Balance(
            margin=np.stack((problem.heads, problem.tails)),
            owner=problem.option_owner,
            offered_start=offsets(np.bincount(machine, minlength=len(units))),
            offered=np.argsort(machine, kind="stable"),
            share=(units > 0) / np.maximum(units, 1),
            option=np.lexsort((local.graph.option_cost, problem.option_owner))[problem.option_start[:-1]],
            load=np.zeros(len(units), np.int64),
            outermost=np.zeros((2, len(units)), np.int64),
            seed=local.state.seed,
        )

    def found(self, patience: int) -> Individual:
        """Another schedule each time."""
        graph, balance, local = self.local.graph, self.balance, self.local
        typical = float(self.problem.shortest.mean())
        take_stock(graph, balance)
        for temperature in _TEMPERATURES * typical**2:
            steps = _STEPS * len(balance.owner)
            rebalance(graph, balance, local.run.bound, _WORK_WEIGHT * typical, temperature, steps)
        load = balance.load * balance.share
        is_tight = load >= _TIGHT * load.max()
        rank = self.flow.rank(local.generator)
        for side, place in ((1, 1.0), (0, 0.0)):
            outermost = balance.outermost[side, is_tight & (balance.outermost[side] != NOBODY)]
            outermost = outermost[balance.margin[side, outermost] > 0]
            is_moved = np.isin(self.flow.product, self.flow.product[outermost])
            rank = np.where(is_moved, place + (2 * side - 1) * 0.05, rank)
        local.graph = graph._replace(option_cost=graph.option_cost + self.problem.horizon * self._barred(is_tight))
        try:
            local.dispatch(self.flow.priority(rank), 0, 2)
            start, _, option, _ = local.improve(patience).solution
        finally:
            local.graph = graph
        return local.decode(start, option)

    def _barred(self, is_tight: Flags) -> Flags:
        """The options that would take work to a bottleneck, or from one."""
        machine, taken = self.local.graph.option_machine, self.balance.option[self.balance.owner]
        return (is_tight[machine] | is_tight[machine[taken]]) & (taken != np.arange(len(taken)))
