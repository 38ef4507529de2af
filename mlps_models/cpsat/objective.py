"""The model minimises row (1), the total weighted tardiness, or any costs within their limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from instances.model.objectives import EARLY, LATE
from mlps_models.cpsat.calendars import Expression
from mlps_models.cpsat.operations import OperationVariables
from search.arrays import NEVER
from search.costs import Costs
from search.solution import Solution


class ObjectiveExpression:
    """The objective is an expression over the operations' ends, with the variables that it needs."""

    def __init__(self, ops: OperationVariables) -> None:
        self.ops = ops
        self.model = ops.model
        self.problem = ops.problem
        self.makespan = self.model.new_int_var(0, ops.horizon, "")
        self._late: list[tuple[cp_model.IntVar, int, int]] = []
        self._left_out: dict[int, Any] = {}
        for v in self.problem.sinks.tolist():
            self.model.add(self.makespan >= ops.end[v])

    def cost(self, setup_time: list[Any], batches: list[Any]) -> Expression:
        """Return the expression to minimise, adding its variables and limits to the model."""
        objective = self.problem.objective
        dated = self.problem.dated.tolist()
        if self.problem.costs:
            return self._costs(self.problem.costs, setup_time, batches)
        if not objective.is_sum:
            return self.makespan
        late = [self._tardiness(v, int(objective.due[v])) for v in dated]
        return cp_model.LinearExpr.weighted_sum(late, objective.weight[dated].tolist())

    def values(self, solution: Solution) -> Iterator[tuple[Any, int]]:
        """Yield the makespan and each variable for tardiness, with its value in the solution."""
        yield self.makespan, solution.makespan
        yield from ((late, max(0, solution.end[v] - due)) for late, v, due in self._late)

    def _costs(self, costs: Costs, setup_time: list[Any], batches: list[Any]) -> Expression:
        if (costs.terms["kind"] == EARLY).any():
            self._settle_milestones()
        parts: list[Any] = [weight * cp_model.LinearExpr.sum(setup_time) for weight in costs.setup_weight.tolist()]
        for part in np.flatnonzero(costs.batch_weight).tolist():
            parts[part] += int(costs.batch_weight[part]) * cp_model.LinearExpr.sum(batches)
        for name, (part, is_maximum, terms) in zip(costs.names, costs.groups(), strict=True):
            if name == "makespan":
                *_, weight = terms[0]
                parts[part] += weight * self.makespan
                continue
            weighted = [weight * self._term(v, kind, due) for v, kind, due, weight in terms]
            if is_maximum:
                most = max(weight * max(1, due, self.ops.horizon - due) for *_, due, weight in terms)
                weighted = [self.ops.later_of([0, *weighted], most)]
            parts[part] += cp_model.LinearExpr.sum(weighted)
        for total, limit in zip(parts, costs.limit.tolist(), strict=True):
            if limit < NEVER:
                self.model.add(total <= limit)
        return parts[0]

    def _term(self, v: int, kind: int, due: int) -> cp_model.IntVar:
        """Return a variable for whether the operation is late, how early it is, or how late it is."""
        if kind == LATE:
            is_late = self.model.new_bool_var("")
            self.model.add(self.ops.end[v] <= due).only_enforce_if(~is_late)
            return is_late
        if kind == EARLY:
            early = self.model.new_int_var(0, max(0, due), "")
            unless = self._left_out.get(v)
            self.model.add(early >= due - self.ops.end[v]).only_enforce_if([] if unless is None else [~unless])
            return early
        return self._tardiness(v, due)

    def _tardiness(self, v: int, due: int) -> cp_model.IntVar:
        late = self.model.new_int_var(0, self.ops.horizon - min(0, due), "")
        self._late.append((late, v, due))
        self.model.add(late >= self.ops.end[v] - due)
        return late

    def _settle_milestones(self) -> None:
        """A job with no steps, or that is left out, is done as soon as it can be, and cannot wait for its due date."""
        problem = self.problem
        ops = self.ops
        optional = self.problem.marked("optional")
        for v in np.flatnonzero(problem.is_milestone | optional).tolist():
            before = [w for w, _ in problem.preds.of(v)]
            done = ops.later_of([int(problem.windows.release[v]), *(ops.end[w] for w in before)], max(ops.latest))
            if optional[v]:
                self._left_out[v] = ops.takes(problem.options_of(v)[-1])
            self.model.add(ops.end[v] == done).only_enforce_if([self._left_out[v]] if optional[v] else [])
            if not optional[v] and before and all(w in self._left_out for w in before):
                self._left_out[v] = self.model.new_bool_var("")
                self.model.add_bool_and(self._left_out[w] for w in before).only_enforce_if(self._left_out[v])
