"""PyJobShop on one of our instances, modelled as its documentation advises."""

from functools import partialmethod
from typing import Any
from unittest import mock

import pyjobshop
from ortools.sat.python.cp_model import CpSolver, CpSolverSolutionCallback

from instances.model import Instance
from instances.schedule import Schedule
from search.arrays import ints
from search.problem import NO_MACHINE, Problem
from search.solution import Solution, to_schedule


def solve(
    instance: Instance, objective: str, seconds: float, workers: int, seed: int
) -> tuple[Schedule | None, float, float, list[tuple[float, float]]]:
    """Its schedule, bound, time and trace. It gets our preprocessing, and its model is built for free."""
    problem = Problem(instance, objective)
    model, tracer = _model(problem), _Tracer(problem)
    with mock.patch.object(CpSolver, "solve", partialmethod(CpSolver.solve, solution_callback=tracer)):
        result = model.solve(time_limit=seconds, display=False, num_workers=workers, random_seed=seed)
    took = result.runtime
    if result.status.value not in ("Optimal", "Feasible"):
        return None, 0, took, []
    tasks = result.best.tasks
    solution = Solution(ints(task.start for task in tasks), ints(task.mode for task in tasks))
    return to_schedule(problem, solution), problem.to_value(round(result.lower_bound)), took, tracer.trace


class _Tracer(CpSolverSolutionCallback):
    """PyJobShop keeps no trace, and takes no callback."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem
        self.trace: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.trace.append((self.wall_time, self.problem.to_value(round(self.objective_value))))


def _model(problem: Problem) -> Any:
    model = pyjobshop.Model()
    machines = [
        model.add_machine(breaks=stops) if count == 1 else model.add_renewable(count or problem.size, breaks=stops)
        for count, stops in zip(problem.capacity.tolist(), problem.downtime, strict=False)
    ]
    jobs = {
        v: model.add_job(weight=int(problem.weight[v]), due_date=int(problem.due[v])) for v in problem.dated.tolist()
    }
    tasks = [model.add_task(jobs.get(v), earliest_start=int(problem.release[v])) for v in range(problem.size)]
    options = zip(problem.option_owner, problem.option_machine, problem.option_duration.tolist(), strict=True)
    for v, m, duration in options:
        if m == NO_MACHINE:
            model.add_mode(tasks[v], [], duration)
        else:
            model.add_mode(tasks[v], machines[m], duration, None if problem.capacity[m] == 1 else 1)
    for before, after in problem.arcs():
        model.add_end_before_start(tasks[before], tasks[after])
    if problem.objective == "tardiness":
        model.set_objective(weight_total_tardiness=1)
    return model
