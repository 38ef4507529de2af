"""The CP-SAT model: an interval for each operation, and no overlap on each machine."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from search.arrays import ints
from search.parameters import NoParameters
from search.problem import NEVER, NO_MACHINE, UNLIMITED, Problem
from search.run import Run
from search.solution import Solution, earliest


class _OutOfTimeError(Exception):
    pass


class IntervalModel:
    """All schedules whose cost lies from `floor` to `ceiling`."""

    def __init__(self, problem: Problem, floor: int, ceiling: int, over: Callable[[], bool]) -> None:
        self.problem, self._over = problem, over
        self.model = cp_model.CpModel()
        self.horizon = min(problem.horizon, problem.makespan_cap)
        if problem.objective == "makespan":
            self.horizon = min(self.horizon, ceiling)
        self.makespan = self.model.new_int_var(0, self.horizon, "")
        self.start: list[cp_model.IntVar] = []
        self.end: list[cp_model.LinearExprT] = []
        self.chosen: dict[int, cp_model.IntVar] = {}
        self.late: dict[int, cp_model.IntVar] = {}
        self._on_machine: list[list[tuple[int, cp_model.IntervalVar]]] = [[] for _ in problem.machines]
        for v in range(problem.size):
            self._check_time()
            self._add_operation(v)
        self._precedences()
        for m in range(len(problem.machines)):
            self._check_time()
            self._one_at_a_time(m)
            self._load_fits(m)
        self._objective(floor, ceiling)

    def hint(self, solution: Solution) -> None:
        ends = solution.ends(self.problem)
        values = {self.makespan.index: int(ends.max())}
        values |= {x.index: int(t) for x, t in zip(self.start, solution.start, strict=True)}
        values |= {x.index: int(t) for x, t in zip(self.end, ends, strict=True) if isinstance(x, cp_model.IntVar)}
        values |= {x.index: int(solution.option[self.problem.option_owner[o]] == o) for o, x in self.chosen.items()}
        values |= {x.index: max(0, int(ends[v] - self.problem.due[v])) for v, x in self.late.items()}
        self.model.proto.solution_hint.vars.extend(values.keys())
        self.model.proto.solution_hint.values.extend(values.values())

    def read(self, value: Callable[[cp_model.IntVar], int]) -> Solution:
        option = self.problem.option_start[:-1].copy()
        for o, chosen in self.chosen.items():
            if value(chosen):
                option[self.problem.option_owner[o]] = o
        return Solution(ints(value(start) for start in self.start), option)

    def _check_time(self) -> None:
        if self._over():
            raise _OutOfTimeError

    def _add_operation(self, v: int) -> None:
        problem, model = self.problem, self.model
        options = range(problem.option_start[v], problem.option_start[v + 1])
        durations = problem.option_duration[options.start : options.stop].tolist()
        head = int(problem.heads[v])
        last = max(head, self.horizon - int(problem.tails[v]) - min(durations))
        start = model.new_int_var(head, last, "")
        self.start.append(start)
        if len(options) > 1:
            self.chosen |= {o: model.new_bool_var("") for o in options}
            model.add_exactly_one(self.chosen[o] for o in options)
        if min(durations) == max(durations):
            self.end.append(start + durations[0])
        else:
            size = model.new_int_var_from_domain(cp_model.Domain.from_values(durations), "")
            model.add(size == cp_model.LinearExpr.weighted_sum([self.chosen[o] for o in options], durations))
            self.end.append(model.new_int_var(head + min(durations), last + min(durations), ""))
            model.new_interval_var(start, size, self.end[v], "")
        for o, duration in zip(options, durations, strict=True):
            if (m := problem.option_machine[o]) != NO_MACHINE:
                present = self.chosen.get(o, True)
                self._on_machine[m].append(
                    (o, model.new_optional_fixed_size_interval_var(start, duration, present, ""))
                )

    def _precedences(self) -> None:
        """Rows (2) to (6), and the makespan after every product."""
        for before, after in self.problem.arcs():
            self.model.add(self.start[after] >= self.end[before])
        for v in np.flatnonzero(np.diff(self.problem.succ_start) == 0):
            self.model.add(self.makespan >= self.end[v])

    def _one_at_a_time(self, m: int) -> None:
        """Rows (7) to (15). A stop is an interval that takes the whole machine."""
        work = [interval for _, interval in self._on_machine[m]]
        stops = [
            self.model.new_fixed_size_interval_var(start, end - start, "")
            for start, end in self.problem.downtime[m]
            if start < self.horizon
        ]
        count = int(self.problem.capacity[m]) or len(work)
        if count == 1:
            self.model.add_no_overlap(work + stops)
        else:
            self.model.add_cumulative(work + stops, [1] * len(work) + [count] * len(stops), count)

    def _load_fits(self, m: int) -> None:
        """Redundant, but it gives the linear relaxation its grip where operations have options."""
        problem, count = self.problem, int(self.problem.capacity[m])
        options = [o for o, _ in self._on_machine[m]]
        if count == UNLIMITED or (count == 1 and not problem.flexible):
            return
        load = sum(int(problem.option_duration[o]) * self.chosen.get(o, 1) for o in options)
        self.model.add(load <= count * self.makespan)

    def _objective(self, floor: int, ceiling: int) -> None:
        """Row (1), or the total weighted tardiness."""
        problem = self.problem
        cost: cp_model.LinearExprT = self.makespan
        if problem.objective == "tardiness":
            for v in problem.dated.tolist():
                self.late[v] = self.model.new_int_var(0, self.horizon, "")
                self.model.add(self.late[v] >= self.end[v] - int(problem.due[v]))
            cost = cp_model.LinearExpr.weighted_sum(list(self.late.values()), problem.weight[problem.dated].tolist())
        self.model.add_linear_constraint(cost, floor, ceiling)
        self.model.minimize(cost)


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: IntervalModel, run: Run) -> None:
        super().__init__()
        self._model, self._run = model, run

    def on_solution_callback(self) -> None:
        found = self._model.read(self.value)
        self._run.offer(earliest(self._model.problem, found.start.tolist(), found.option.tolist()))


def solve(problem: Problem, run: Run, _: NoParameters) -> None:
    search(problem, run, workers=run.workers, seconds=run.remaining, improve_only=False)


def search(problem: Problem, run: Run, *, workers: int, seconds: float, improve_only: bool) -> None:
    """Search for `seconds`: from the best solution, or with `improve_only` strictly below its cost."""
    until, best, cost = run.seconds + seconds, run.best, run.cost
    try:
        model = IntervalModel(problem, run.bound, cost - improve_only, lambda: run.over or run.seconds > until)
    except _OutOfTimeError:
        return
    if best is not None and not improve_only:
        model.hint(best)

    def prove(bound: float) -> None:
        if abs(bound) < 2**53:  # beyond that, the float may have been rounded up
            run.prove(min(math.ceil(bound - 1e-6), cost))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = run.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = max(0.0, min(until - run.seconds, run.remaining))
    if run.iterations is not None:
        solver.parameters.max_number_of_conflicts = run.iterations
    if improve_only:
        _aim_at_proof(solver.parameters, problem)
    solver.best_bound_callback = prove
    with run.stopping(solver.stop_search):
        status = solver.solve(model.model, _Reporter(model, run))
    if status == cp_model.INFEASIBLE:
        run.prove(cost if best is not None else NEVER)
    elif status == cp_model.OPTIMAL:
        run.prove(model.read(solver.value).cost(problem))
    elif status == cp_model.FEASIBLE:
        prove(solver.best_objective_bound)


def _aim_at_proof(parameters: Any, problem: Problem) -> None:
    """Branching on orders proves far sooner. The linear relaxation pays only for options and tardiness."""
    parameters.use_dynamic_precedence_in_disjunctive = True
    if not problem.flexible and problem.objective == "makespan":
        parameters.linearization_level = 0
        parameters.use_strong_propagation_in_disjunctive = True
