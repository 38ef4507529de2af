"""Put the whole CP-SAT model together, and convert between its values and a solution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mlps_models.cpsat import SUPPORT, machines
from mlps_models.cpsat.objective import ObjectiveExpression
from mlps_models.cpsat.operations import OperationVariables
from mlps_models.cpsat.sequences import SequenceConstraints
from mlps_models.cpsat.side_rules import SideRules
from search.arrays import ints
from search.batches import with_load_units
from search.problem import Problem
from search.solution import Solution


class IntervalModel:
    """The model holds all schedules in whole ticks whose cost lies from `floor` to `ceiling`.

    With `slivers`, it also holds all others, rounded down. Those may break a rule, so it then serves only for a bound.
    """

    def __init__(
        self, problem: Problem, floor: int, ceiling: int, over: Callable[[], bool], *, slivers: bool = False
    ) -> None:
        SUPPORT.check(problem.features)
        self.problem = problem
        self.ops = OperationVariables(problem, ceiling, over, slivers=slivers)
        self.model = self.ops.model
        self.objective = ObjectiveExpression(self.ops)
        self.joins: dict[tuple[int, int], cp_model.IntVar] = {}
        for m in range(len(problem.machines)):
            self.ops.check_time()
            if problem.batch[m]:
                self.joins |= machines.form_batches(self.ops, m)
            machines.one_at_a_time(self.ops, m)
            machines.workload_fits(self.ops, m, self.objective.makespan)
        self.sequences = SequenceConstraints(self.ops)
        SideRules(self.ops, self.sequences)
        batches = [use.present for m in np.flatnonzero(problem.batch) for use in self.ops.uses[m]]
        self.cost = self.objective.cost(self.sequences.setup_time, batches)
        self.model.add_linear_constraint(self.cost, floor, ceiling)
        self.model.minimize(self.cost)

    def hint(self, solution: Solution) -> None:
        """Give the solver a solution to start from."""
        ops = self.ops
        owner = self.problem.option_owner
        values = [*zip([*ops.start, *ops.end], [*solution.start, *solution.end], strict=True)]
        values += [(x, solution.option[owner[o]] == o) for o, x in ops.chosen.items()]
        values += self.objective.values(solution)
        if not self.joins:
            values += self.sequences.values(solution)
        hints = {x.index: int(value) for x, value in values if isinstance(x, cp_model.IntVar)}
        self.model.proto.solution_hint.vars.extend(hints.keys())
        self.model.proto.solution_hint.values.extend(hints.values())

    def read(self, value: Callable[[Any], int]) -> Solution:
        """Return the solution in which each variable has its `value`."""
        problem = self.problem
        ops = self.ops
        owner = problem.option_owner
        option = problem.option_start[:-1].copy()
        leader = np.arange(problem.size)
        for o, chosen in ops.chosen.items():
            if value(chosen):
                option[owner[o]] = o
        unit = problem.units.start[problem.option_machine[option]]
        for (o, u), taken in self.sequences.on_unit.items():
            if value(taken):
                unit[owner[o]] = u
        for (o, leading), joins in self.joins.items():
            if value(joins):
                leader[owner[o]] = owner[leading]
        solution = Solution(ints(map(value, ops.start)), ints(map(value, ops.end)), option, unit)
        return with_load_units(problem, solution, leader)
