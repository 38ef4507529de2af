"""Solving the MILP, with HiGHS or any solver that Pyomo knows."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from instances.errors import InputError, quote
from instances.parameters import setting
from instances.problem import NEVER, Problem
from instances.run import Run
from instances.solution import ANY_OPTION, earliest
from mlps_models import highs
from mlps_models.milp.layout import FORMULATIONS, Layout, check_size
from mlps_models.milp.model import Model, build
from mlps_models.milp.values import read_solution, write_values

_TIME_LIMIT = {"glpk": "tmlim", "cbc": "sec", "gurobi": "TimeLimit", "cplex": "timelimit", "scip": "limits/time"}


@dataclass(frozen=True)
class Parameters:
    formulation: str = setting("tight", choices=FORMULATIONS)
    solver: str = setting("highs")


def solve(problem: Problem, run: Run, parameters: Parameters) -> None:
    """A greedy schedule, or the one given, is the solver's first, and for makespan sets the horizon."""
    check_size(problem)
    other = None if parameters.solver == "highs" else _installed(parameters.solver)
    run.offer(earliest(problem, (-problem.tails - problem.shortest).tolist(), [ANY_OPTION] * problem.size))
    if run.over:
        return
    horizon = min(problem.horizon, problem.makespan_cap, run.cost if problem.objective == "makespan" else NEVER)
    layout = Layout(problem, parameters.formulation, highs.scale_for(horizon), horizon)
    model = build(layout)
    if run.best is not None:
        write_values(model, layout, [layout.time(t) for t in run.best.start], run.best.option.tolist())
    if other is not None:
        _solve_with(other, parameters.solver, model, layout, run)
    elif not run.over:
        _solve_with_highs(model, layout, run)


def _cost_of_tick(layout: Layout) -> float:
    return layout.scale * layout.problem.weight_tick / 10**6


def _solve_with_highs(model: Model, layout: Layout, run: Run) -> None:
    """Directly, as Pyomo's own interface reports neither schedules nor bounds before the end."""
    form = LinearStandardFormCompiler().write(model)
    columns = form.columns
    program = highs.Program(
        cost=form.c.toarray()[0] / _cost_of_tick(layout) * layout.scale,
        matrix=form.A,
        rows=(np.full(len(form.rhs), -np.inf), np.array(form.rhs, float)),
        columns=(
            [-np.inf if x.lb is None else x.lb for x in columns],
            [np.inf if x.ub is None else x.ub for x in columns],
        ),
        whole=[x.is_binary() for x in columns],
        scale=layout.scale,
    )

    def found(values: Any) -> None:
        for variable, value in zip(columns, values, strict=True):
            variable.set_value(float(value), skip_validation=True)
        run.offer(read_solution(model, layout))

    first = None if run.best is None else [x.value for x in columns]
    highs.minimise(program, run, run.remaining, found=found, first=first)


def _installed(name: str) -> Any:
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
        if solver is None or not solver.available(exception_flag=False):
            raise InputError(f"Pyomo finds no solver {quote(name)} on this machine. Install it, or use highs.")
    return solver


def _solve_with(solver: Any, name: str, model: Model, layout: Layout, run: Run) -> None:
    """Only the bound that the solver states counts: its "optimal" may be within a gap of its own."""
    seconds = max(1, math.floor(min(run.remaining, 1e6)))
    option = _TIME_LIMIT.get(name.removesuffix("_direct"))
    limit = {"options": {option: seconds}} if option else {"timelimit": seconds}
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        results = solver.solve(model, load_solutions=False, **limit)
        if len(results.solution):
            model.solutions.load_from(results)
            if all(start.value is not None for start in model.start.values()):
                run.offer(read_solution(model, layout))
    bound = results.problem.lower_bound
    if isinstance(bound, int | float) and math.isfinite(bound):
        run.prove(min(run.cost, highs.rounded_up(bound / _cost_of_tick(layout))))
