"""Run CP-SAT on the interval model."""

from typing import Any

from ortools.sat.python import cp_model

from mlps_models.cpsat import SUPPORT, ModelError
from mlps_models.cpsat.model import IntervalModel
from mlps_models.cpsat.operations import OutOfTimeError
from search.features import Feature
from search.parameters import NoParameters
from search.problem import Problem
from search.run import Run
from search.timing import greedy
from search.warm_start import shifted_left

_FINE = 1000
"""A step of more ticks than this makes a fine grid, where the default search may gain one tick per conflict."""
_TRIES: tuple[dict[str, Any], ...] = (
    {},
    {"search_branching": cp_model.AUTOMATIC_SEARCH, "linearization_level": 0},
    {"use_disjunctive_constraint_in_cumulative": False, "num_workers": 1},
    {"cp_model_presolve": False, "num_workers": 1},
    {"optimize_with_core": True},
    {"search_branching": cp_model.LP_SEARCH, "new_linear_propagation": False},
)
"""Every setting creeps so on some tiny problem, which the others settle at once. So each of these gets a try."""
_TINY, _TRY = 30, 0.25
"""That holds for up to so many operations, and a try lasts so many seconds."""


class _Reporter(cp_model.CpSolverSolutionCallback):
    """A reporter offers each of CP-SAT's solutions to the run, shifted left."""

    def __init__(self, model: IntervalModel, run: Run) -> None:
        super().__init__()
        self._model = model
        self._run = run

    def on_solution_callback(self) -> None:
        self._run.offer(shifted_left(self._model.problem, self._model.read(self.value)))


def solve(problem: Problem, run: Run, _: NoParameters) -> None:
    """Solve the problem. With setups and the like, CP-SAT may search long for a first schedule, so it is given one."""
    if problem.instance.features and run.best is None:
        run.offer(greedy(problem))
    search(problem, run, workers=run.workers, seconds=run.remaining, improve_only=False)


def search(problem: Problem, run: Run, *, workers: int, seconds: float, improve_only: bool) -> None:
    """Search for `seconds`: from the best solution, or with `improve_only` strictly below its cost.

    Once no schedule in whole ticks is better, all that is left is to bound those between the ticks.
    """
    until = run.seconds + seconds
    _search_in_turns(problem, run, workers, until, improve_only=improve_only, slivers=False)
    if run.grid_bound >= run.cost:
        if not run.over and Feature.EARLINESS not in problem.features:  # rounded down, a job is earlier
            _search_in_turns(problem, run, workers, until, improve_only=True, slivers=True)
        run.stop()


def _search_in_turns(problem: Problem, run: Run, workers: int, until: float, **aims: bool) -> None:
    """Search until the run's clock reads `until`. A tiny problem on a fine grid first gets some short tries."""
    may_creep = problem.shortest.max() > _FINE and problem.size <= _TINY and run.evaluations is None
    if may_creep:
        for settings in _TRIES:
            if _search(problem, run, workers, min(until, run.seconds + _TRY), settings, **aims):
                return
    _search(problem, run, workers, until, {}, **aims)


def _search(
    problem: Problem,
    run: Run,
    workers: int,
    until: float,
    settings: dict[str, Any],
    *,
    improve_only: bool,
    slivers: bool,
) -> bool:
    """Build one model, search it until `until`, claim the bound that it proves, and tell whether it was settled."""
    best = run.best
    cost = run.cost
    claim = run.prove if slivers else run.prove_on_grid
    ceiling = cost - 1 if improve_only else cost
    try:
        model = IntervalModel(problem, run.bound, ceiling, lambda: run.over or run.seconds > until, slivers=slivers)
    except OutOfTimeError:
        return False
    if best is not None and not improve_only:
        model.hint(best)

    def prove(bound: float) -> None:
        if abs(bound) < 2**48:  # it is a whole number, but for a float's error, which beyond that may reach a half
            claim(min(round(bound), cost), SUPPORT.name)

    solver = _solver_for(problem, run, workers, until, improve_only=improve_only)
    for name, value in settings.items():
        setattr(solver.parameters, name, value)
    solver.best_bound_callback = prove
    with run.stopping(solver.stop_search):
        reporter = None if slivers else _Reporter(model, run)
        status = cp_model.UNKNOWN if run.over else solver.solve(model.model, reporter)
    if status == cp_model.MODEL_INVALID:
        raise ModelError(f"CP-SAT cannot take this instance: {solver.solution_info().splitlines()[0]}")
    if status == cp_model.INFEASIBLE:
        claim(cost, SUPPORT.name)
    elif status == cp_model.OPTIMAL:
        claim(solver.value(model.cost), SUPPORT.name)
    elif status == cp_model.FEASIBLE:
        prove(solver.best_objective_bound)
    return status in (cp_model.INFEASIBLE, cp_model.OPTIMAL)


def _solver_for(problem: Problem, run: Run, workers: int, until: float, *, improve_only: bool) -> cp_model.CpSolver:
    """Return a solver with the run's seed and limits, and with settings that suit the problem."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = run.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = max(0.0, min(until - run.seconds, run.remaining))
    if run.evaluations is not None:
        solver.parameters.max_number_of_conflicts = run.evaluations
    if problem.shortest.max() > _FINE:
        solver.parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
        if problem.objective.is_sum or problem.costs:  # these two refute a sum at once, and not tick by tick
            solver.parameters.linearization_level = 2
            solver.parameters.use_strong_propagation_in_disjunctive = True
    if run.best is None and problem.has_backward_arcs and problem.clocks.pauses:
        solver.parameters.cp_model_presolve = False  # it would go round contradictory links, one break at a time
    if improve_only:
        _aim_at_proof(solver.parameters, problem, is_near=run.spent > 0)
    return solver


def _aim_at_proof(parameters: Any, problem: Problem, *, is_near: bool) -> None:
    """Set the parameters for a proof.

    The linear relaxation pays only for options and tardiness, and strong propagation only near the optimum.
    No setting here is one that OR-Tools calls experimental, as those can abort the process.
    """
    if not problem.flexible and not problem.objective.is_sum:
        parameters.linearization_level = 0
        parameters.use_strong_propagation_in_disjunctive = is_near
