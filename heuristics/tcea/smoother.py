"""Decide which workers turn to smoothing, and for how long.

For the makespan, one worker does so once. Under tardiness it wins by far in dense shops with long routings, and gains
nothing in others. So one worker tries it briefly, and all turn to it if that gives the best schedule so far.
"""

from typing import Any

from heuristics import first_schedules
from heuristics.local_search import Individual, LocalSearch, ProverHook
from heuristics.tabu import smoothing
from search.problem import Problem

_TRIAL, _FOR_MAKESPAN = 0.05, 0.4
"""The trial, and smoothing for the makespan, take these shares of the budget."""
_SPARSE = 2
"""Where dated jobs are so many times as long as a machine's work, the evolution wins in the end."""
_UNTIL = 0.9
"""What is left of the budget after this progress goes to polishing."""


class Smoother:
    """A smoother lets each worker anneal at most once. The workers share it."""

    def __init__(self, problem: Problem, searches: list[Any], hook: ProverHook) -> None:
        self.problem = problem
        self.hook = hook
        self._is_sum = problem.objective.is_sum
        is_worth_trying = smoothing.suits(problem) and problem.length_over_workload <= _SPARSE
        candidates = searches if is_worth_trying else []
        self._waiting = set(candidates if self._is_sum else candidates[-1:])
        self._triers = set(candidates[-1:] if self._is_sum else [])
        self._tried: Individual | None = None

    def try_out(self, local: Any, patience: int) -> Individual | None:
        """Return the result of a short annealing, if this worker is the one to try that."""
        if local not in self._triers:
            return None
        self._triers.clear()
        start = first_schedules.paced_by_due_dates(self.problem, local)
        smoothing.anneal(local, start, local.run.progress + _TRIAL)
        self._tried = local.improve(patience, until=local.run.progress + _TRIAL / 4)
        return self._tried

    def is_due(self, local: LocalSearch, best: Individual) -> bool:
        run = local.run
        if local not in self._waiting or run.is_within(smoothing.GAP) or run.progress > _UNTIL - 2 * _TRIAL:
            return False
        return not self._is_sum or best is self._tried

    def anneal(self, local: Any, best: Individual) -> Individual:
        """Return an annealed schedule, which is also left in the worker's local search."""
        self._waiting.remove(local)
        if self._is_sum:
            start = first_schedules.paced_by_due_dates(self.problem, local)
            return smoothing.anneal(local, start, _UNTIL, self.hook)
        return smoothing.anneal(local, best, min(_UNTIL, local.run.progress + _FOR_MAKESPAN))
