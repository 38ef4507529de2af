"""Bound any costs by the sum of a bound on each objective in them."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from instances.model.objectives import EARLY, LATE, TARDY
from mlps_models.bounds.tardiness import tardiness_bound
from search.arrays import NEVER, Ints, ints
from search.costs import Costs
from search.features import Feature
from search.objective import objective_of
from search.problem import Problem


def costs_bound(problem: Problem, costs: Costs, easier: Problem, makespan: int) -> int:
    """Bound the part of the costs that is minimised. `easier` is the problem relaxed, and `makespan` a bound on it."""
    total = int(costs.setup_weight[0]) * _least_setups(problem) + int(costs.batch_weight[0]) * _least_batches(problem)
    for name, (part, is_maximum, rows) in zip(costs.names, costs.groups(), strict=True):
        terms, kinds, due, weight = map(ints, zip(*rows, strict=True))
        kind = kinds[0]
        latest = problem.windows.deadline[1::2]
        late = problem.earliest_ends[terms] - due
        if part or (kind == EARLY and Feature.OPTIONAL in problem.features):
            continue
        if name == "makespan":
            total += int(weight[0] * makespan)
        elif is_maximum or kind != TARDY:
            amounts = {TARDY: late, LATE: late > 0, EARLY: due - latest[terms]}
            least = weight * amounts[kind].clip(0)
            total += int(least.max() if is_maximum else least.sum())
        else:
            features = easier.features - {Feature.MAKESPAN} | {Feature.TARDINESS}
            objective = objective_of(easier.size, terms, due, weight)
            total += tardiness_bound(easier.altered(objective=objective, features=features))
    return total


def _least_batches(problem: Problem) -> int:
    """Bound the number of batches, by the room that each recipe takes among the operations that cannot avoid one."""
    capacity = problem.batch[problem.option_machine]
    is_certain = np.minimum.reduceat(capacity, problem.option_start[:-1]) > 0
    largest = np.maximum.reduceat(capacity, problem.option_start[:-1]).tolist()
    fill = defaultdict[str | None, Fraction](Fraction)
    for v in np.flatnonzero(is_certain).tolist():
        fill[problem.steps[v].recipe] += Fraction(problem.sizes[v], largest[v])
    return sum(max(1, math.ceil(share)) for share in fill.values())


def _least_setups(problem: Problem) -> int:
    """Bound the total setup time.

    A family that cannot avoid a machine is set up there at least once, from another family or from a first state.
    """
    setups = problem.setups
    total = 0
    is_only = np.diff(problem.option_start)[problem.option_owner] == 1
    for m in np.flatnonzero(setups.on_machine).tolist():
        on_it = problem.option_machine == m
        columns, first = np.unique(setups.column[on_it], return_index=True)
        rows: Ints = np.append(setups.row[on_it][first], setups.first_row[problem.units.of(m)])
        times = np.where(np.eye(len(rows), len(columns), dtype=np.bool_), NEVER, setups.table[rows[:, None] + columns])
        is_certain = np.isin(columns, setups.column[on_it & is_only])
        from_start = times[len(columns) :].min(axis=0)[is_certain]
        from_any = times.min(axis=0)[is_certain]
        from_other = times[: len(columns)].min(axis=0, initial=NEVER)[is_certain].clip(None, NEVER // 2**20)
        savings = np.sort((from_other - from_start).clip(0))[::-1]
        total += int(max(from_any.sum(), from_other.sum() - savings[: problem.capacity[m]].sum()))
    return total
