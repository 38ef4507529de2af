"""Where a population's first schedules come from."""

from functools import cached_property
from typing import cast

from heuristics import dispatch
from heuristics.balancing import Balancer
from heuristics.flow import Flow
from heuristics.individual import Individual, LocalSearch
from heuristics.tabu_search import TabuSearch
from heuristics.targets import Targets
from search.problem import Problem

_BALANCED = 0.8
"""In a shop with options, the share of founders that begin with balanced loads."""
_IN_FLOW = 0.9
"""In a shop with a flow, the share of the others that follow it."""


class Founder:
    """Leaves a schedule in one worker's local search. `patience` is that of the search that will follow."""

    def __init__(self, problem: Problem, local: LocalSearch, flow: Flow, patience: int) -> None:
        self.problem, self.local, self.flow, self.patience = problem, local, flow, patience
        self.has_targets = len(problem.dated) > 1

    def adopt(self, given: Individual) -> None:
        if self.has_targets:
            self._targets.aim_at(given.solution.end[self.problem.dated])
        self.local.decode(given.solution.start, given.solution.option)

    def found(self) -> None:
        problem, local, generator = self.problem, self.local, self.local.generator
        if self.has_targets:
            start, _, option, _ = self._targets.search(self.patience // 16).solution
            local.decode(start, option)
        elif problem.flexible and problem.shop.is_ordinary and generator.random() < _BALANCED:
            self._balancer.found(self.patience // 2)
        elif self.flow.is_marked and not problem.shop.has_setups and generator.random() < _IN_FLOW:
            local.pack(self.flow.priority(self.flow.rank(generator)), 2 ** generator.uniform(-1, 5))
        else:
            dispatch.at_random(problem, local)

    @cached_property
    def _targets(self) -> Targets:
        return Targets(self.problem, self.local)

    @cached_property
    def _balancer(self) -> Balancer:
        return Balancer(self.problem, cast(TabuSearch, self.local), self.flow)
