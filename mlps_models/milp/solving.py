"""Solve the MILP, with HiGHS or any solver that Pyomo knows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from instances.errors import note
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.operation import Operation
from instances.times import TICKS
from mlps_models import highs, tolerances
from mlps_models.milp.external import ExternalSolver
from mlps_models.milp.horizon import given_horizon, sufficient_horizon
from mlps_models.milp.layout import FORMULATIONS, Layout, check_size
from mlps_models.milp.model import build
from mlps_models.milp.terms import PyomoModel
from mlps_models.milp.values import read_solution, write_values
from search.arrays import NEVER
from search.parameters import setting
from search.problem import Problem
from search.run import Run
from search.timing import greedy


@dataclass(frozen=True)
class Parameters:
    """These parameters choose the MILP's formulation, solver and horizon."""

    formulation: str = setting("tight", choices=FORMULATIONS)
    solver: str = setting("highs")
    horizon: float = setting(0.0, 0, TICKS)
    """The model looks no further. 0 leaves the choice to us."""


def solve(problem: Problem, run: Run, parameters: Parameters) -> None:
    """Solve the MILP. A greedy schedule, or the one given, is the solver's first, and for makespan sets the horizon."""
    check_size(problem)
    other = None if parameters.solver == "highs" else ExternalSolver(parameters.solver)
    given = int(given_horizon(problem, parameters.horizon)) if parameters.horizon else NEVER
    run.offer(greedy(problem))
    if run.over:
        return
    needed = min(sufficient_horizon(problem), problem.objective.cap, NEVER if problem.objective.is_sum else run.cost)
    horizon = min(needed, given)
    layout = Layout(problem, parameters.formulation, tolerances.scale_for(horizon), horizon)
    model = build(layout, lambda: run.over)
    if run.over:
        return
    has_start = run.best is not None and run.best.makespan <= horizon
    if has_start:
        assert run.best
        start = [layout.time(t) for t in run.best.start]
        write_values(model, layout, start, run.best.option.tolist(), run.best.unit.tolist())
    prove = _prover(layout, run, parameters.solver, whole=horizon == needed)
    if other is None:
        _solve_with_highs(model, layout, run, prove, has_start=has_start)
    else:
        other.solve(model, layout, run, prove)


@cache
def warm_up() -> None:
    """Solve a tiny model once, before any other thread can use Pyomo.

    Pyomo loads SciPy and parts of itself on first use, and is left broken if another thread gets there meanwhile.
    """
    problem = Problem(Instance([Job(name, [Operation("M", 1)]) for name in "ab"]))
    solve(problem, Run(problem), Parameters())


def _prover(layout: Layout, run: Run, solver: str, *, whole: bool) -> Callable[[float], None]:
    """Return a function that takes the solver's bound in ticks, and proves as much of it as stands.

    Unless the horizon holds the `whole` problem, a better schedule may lie beyond it.
    """
    problem = layout.problem
    if whole:
        beyond = NEVER
    elif problem.objective.is_sum:
        beyond = 0
    else:
        beyond = int(layout.last_tick) + 1
    shortest = min((lane.duration for lane in layout.lanes if lane.duration), default=layout.horizon)
    ranges = [(layout.horizon, shortest), *((max(weights), min(weights)) for weights in layout.weights)]
    if not all(tolerances.can_resolve(solver, *ends) for ends in ranges):
        note(f"The numbers lie too far apart for the tolerances of {solver}, so its bound is not taken. Try cpsat.")
        return lambda _: None

    def prove(bound: float) -> None:
        size = layout.last_tick * sum(layout.weights[0])
        supported = tolerances.supported(solver, bound, size, layout.weight_scales[0])
        run.prove_on_grid(min(beyond, supported), solver)

    return prove


def _solve_with_highs(
    model: PyomoModel, layout: Layout, run: Run, prove: Callable[[float], None], *, has_start: bool
) -> None:
    """Call HiGHS directly, as Pyomo's own interface reports neither schedules nor bounds before the end."""
    try:
        form = LinearStandardFormCompiler().write(model)
    except InfeasibleConstraintException:  # a link within one operation may leave a row with no variable
        prove(math.inf)
        return
    columns = form.columns
    scale = layout.scale * layout.weight_scales[0]
    program = highs.Program(
        cost=form.c.toarray()[0] / layout.cost_of_tick * scale,
        matrix=form.A,
        rows=(np.full(len(form.rhs), -np.inf), np.array(form.rhs, float)),
        columns=(
            [-np.inf if x.lb is None else x.lb for x in columns],
            [np.inf if x.ub is None else x.ub for x in columns],
        ),
        whole=[x.is_binary() for x in columns],
        scale=scale,
        offset=form.c_offset[0] / layout.cost_of_tick * scale,
    )

    def offer(values: Any) -> None:
        for variable, value in zip(columns, values, strict=True):
            variable.set_value(float(value), skip_validation=True)
        run.offer(read_solution(model, layout))

    first = [x.value for x in columns] if has_start else None
    highs.minimise(program, run, run.remaining, prove, offer, workers=run.workers, first=first)
