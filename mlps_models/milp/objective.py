"""The MILP minimises row (1), the total weighted tardiness, or any costs within their limits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from instances.model.objectives import EARLY, LATE
from mlps_models.milp.layout import Layout
from mlps_models.milp.shop import setup_of
from mlps_models.milp.terms import PyomoModel, family, far, leads
from search.arrays import NEVER, NONE
from search.costs import Costs


def completion(model: PyomoModel, layout: Layout) -> None:
    """No product passes the makespan."""
    family(model, "completion", {v: model.end[v] <= model.makespan for v in layout.problem.sinks.tolist()})


def minimise(model: PyomoModel, layout: Layout) -> None:
    """Add the objective, with the variables and rows that it needs."""
    problem = layout.problem
    cost = model.makespan
    if problem.costs:
        cost = 0 * cost + _costs(model, layout, problem.costs)
    elif problem.objective.is_sum:
        dated = problem.dated.tolist()
        model.late = pyo.Var(dated, domain=pyo.NonNegativeReals)
        due = {v: layout.time(min(problem.objective.due[v], layout.last_tick)) for v in dated}
        family(model, "tardiness", {v: model.end[v] - due[v] <= model.late[v] for v in dated})
        weight = {v: int(problem.objective.weight[v]) * problem.weight_tick / 10**6 for v in dated}
        cost = 0 * cost + sum(weight[v] * model.late[v] for v in dated)
    model.objective = pyo.Objective(expr=problem.factor * cost)


def cost_values(model: PyomoModel, layout: Layout, end: Sequence[float]) -> Iterator[tuple[Any, float]]:
    """Yield each of the objective's variables with the value that these ends give it."""
    problem = layout.problem
    if problem.costs is None:
        dated = problem.dated.tolist()
        yield from ((model.late[v], max(0, end[v] - layout.time(problem.objective.due[v]))) for v in dated)
        return
    greatest = dict.fromkeys(model.greatest, 0.0)
    scales = layout.weight_scales
    for k, (v, kind, due, weight, group) in enumerate(problem.costs.terms.tolist()):
        late = end[v] - layout.time(due)
        if kind == LATE:
            value: float = int(late > 0)
        else:
            value = max(0, -late if kind == EARLY else late)
        yield model.term[k], value
        if group in greatest:
            scale = scales[problem.costs.part[group]] * (layout.scale if kind == LATE else 1)
            greatest[group] = max(greatest[group], scale * weight * value)
    yield from ((model.greatest[group], value) for group, value in greatest.items())
    ready = {(v, w): layout.time(problem.windows.release[v]) if w == NONE else end[w] for v, w in model.waited_for}
    yield from ((model.waited_for[v, w], int(time >= end[v])) for (v, w), time in ready.items())


def _costs(model: PyomoModel, layout: Layout, costs: Costs) -> Any:
    """Add the variables and rows of the costs, and return the part that is minimised.

    `term[k]` is how late or early an operation is, or 1 if it is late. Sums are in the model's unit of time.
    """
    terms = costs.terms.tolist()
    rows = {}
    maxima = {}
    domains = [pyo.Binary if kind == LATE else pyo.NonNegativeReals for kind in costs.terms["kind"].tolist()]
    model.term = pyo.Var(range(len(terms)), domain=lambda _, k: domains[k])
    model.greatest = pyo.Var(np.flatnonzero(costs.is_maximum).tolist(), domain=pyo.NonNegativeReals)
    setups = sum(setup_of(layout, *pair) * follows for pair, follows in model.follows.items())
    scales = layout.weight_scales
    parts = [scale * weight * setups for scale, weight in zip(scales, costs.setup_weight.tolist(), strict=True)]
    lanes = (k for k, lane in enumerate(layout.lanes) if layout.problem.batch[lane.machine])
    batches = sum(leads(model, layout, k) for k in lanes)
    for part in np.flatnonzero(costs.batch_weight):
        parts[part] += scales[part] * layout.scale * int(costs.batch_weight[part]) * batches
    for k, (v, kind, due, whole_weight, group) in enumerate(terms):
        weight = whole_weight * scales[costs.part[group]] * (layout.scale if kind == LATE else 1)
        late = model.end[v] - layout.time(due)
        most = max(0, layout.horizon - layout.time(due))
        if kind == LATE:
            rows[v, k] = late <= most * model.term[k]
        elif kind == EARLY:
            rows[v, k] = -late <= model.term[k]
        else:
            rows[v, k] = late <= model.term[k]
        if costs.is_maximum[group]:
            maxima[v, k] = weight * model.term[k] <= model.greatest[group]
        else:
            parts[costs.part[group]] += weight * model.term[k]
    for group in model.greatest:
        parts[costs.part[group]] += model.greatest[group]
    family(model, "terms", rows)
    family(model, "maxima", maxima)
    limits = enumerate(zip(parts, costs.limit.tolist(), strict=True))
    limited = {k: total <= limit * scales[k] * layout.scale for k, (total, limit) in limits if limit < NEVER}
    family(model, "limits", limited)
    has_earliness = (costs.terms["kind"] == EARLY).any()
    _milestones(model, layout, np.flatnonzero(layout.problem.is_milestone & has_earliness).tolist())
    return parts[0] * (layout.cost_of_tick / layout.scale / scales[0])


def _milestones(model: PyomoModel, layout: Layout, operations: list[int]) -> None:
    """A job with no steps cannot wait for its due date: it is done with one that it `waited_for`, or at its release."""
    problem = layout.problem
    rows = dict[tuple[int, int], Any]()
    causes = {v: [NONE, *(w for w, _ in problem.preds.of(v))] for v in operations}
    model.waited_for = pyo.Var([(v, w) for v, awaited in causes.items() for w in awaited], domain=pyo.Binary)
    for v, awaited in causes.items():
        rows[v, v] = sum(model.waited_for[v, w] for w in awaited) >= 1
        for w in awaited:
            ready = layout.time(problem.windows.release[v]) if w == NONE else model.end[w]
            rows[v, w] = model.end[v] <= ready + far(layout) * (1 - model.waited_for[v, w])
    family(model, "done_at_once", rows)
