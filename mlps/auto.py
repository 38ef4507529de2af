"""`auto`: TCEA on every worker, one of which turns to proving whenever the search has little to show."""

from heuristics import tcea
from instances.problem import Problem
from instances.run import Run
from mlps_models import refutation

_LONGEST = 600
"""Shares of the time limit are taken of at most this many seconds."""
_SMALL = 150
"""Operations up to which CP-SAT may close any gap; on more, only a narrow one."""
_PLENTY = 4
"""With this many workers, one is always worth sparing."""
_MODEL_SIZE = 1500
"""Options, for each 10 seconds of the budget."""


def solve(problem: Problem, run: Run, parameters: tcea.Parameters) -> None:
    """A count of iterations must give one schedule always, so then nothing that follows the clock takes part."""
    tcea.search(problem, run, parameters, _Prover(problem, run) if run.iterations is None else lambda: None)


def warm_up(problem: Problem) -> None:
    refutation.warm_up(problem)


class _Prover:
    """Called between one worker's searches. The cheap proofs come first."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.budget = min(run.time_limit, _LONGEST)
        self.relaxed = problem.objective != "makespan"
        self.next_turn = 0.0

    def __call__(self) -> None:
        run = self.run
        if run.over or not run.trace:
            return
        stalled = run.seconds >= 3 * run.trace[-1][0] + 0.02
        if not self.relaxed and (stalled or run.seconds >= 0.03 * self.budget):
            self.relaxed = True
            self._relax()
        elif self.relaxed and run.seconds >= self.next_turn and self._is_worth_a_model():
            self._search_model()

    def _relax(self) -> None:
        if self.problem.flexible:
            from mlps_models import assignment

            assignment.prove(self.problem, self.run, 0.03 * self.budget)
        refutation.prove(self.problem, self.run, 0.06 * self.budget)

    def _is_worth_a_model(self) -> bool:
        run, size = self.run, self.problem.size
        if len(self.problem.option_machine) > _MODEL_SIZE * max(1, self.budget / 10):
            return False
        if size <= _SMALL or run.workers >= _PLENTY:
            return run.seconds >= 1.5 * run.trace[-1][0]
        return run.seconds >= 3 * run.trace[-1][0] and run.cost <= 1.03 * run.bound

    def _search_model(self) -> None:
        """Each turn is longer than all before it. A lone worker gives half of its time."""
        from mlps_models import cpsat

        run = self.run
        seconds = max(2 * run.seconds, 0.05 * self.budget)
        cpsat.search(self.problem, run, workers=1, seconds=seconds, improve_only=True)
        self.next_turn = run.seconds + seconds * (run.workers == 1)
