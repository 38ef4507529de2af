"""`auto`: TCEA on every worker, one of which turns to proving whenever the search has little to show."""

from heuristics import dispatch, tcea, windows
from heuristics.individual import Individual
from mlps_models import assignment, refutation
from search.problem import Problem
from search.run import Run

_LONGEST = 600
"""Shares of the time limit are taken of at most this many seconds."""
_SMALL = 150
"""Operations up to which CP-SAT may close any gap. On more, it goes on only while it gains or the gap is narrow."""
_NARROW = 1.03
_PLENTY = 4
"""With this many workers, one is always worth sparing."""
_MODEL_SIZE = 3000
"""Options, for each 10 seconds of the budget."""


def solve(problem: Problem, run: Run, parameters: tcea.Parameters) -> None:
    """A count of iterations must give one schedule always, so then nothing that follows the clock takes part."""
    tcea.search(problem, run, parameters, _Prover(problem, run) if run.iterations is None else lambda: None)
    if run.best is None and not run.over and problem.shop.is_tied:  # there may be no schedule at all
        from mlps_models.cpsat import solving as cpsat

        cpsat.search(problem, run, workers=run.workers, seconds=run.remaining, improve_only=False)


def warm_up(problem: Problem) -> None:
    tcea.warm_up(problem)
    refutation.warm_up(problem)


class _Prover:
    """Called between one worker's searches. The cheap proofs come first."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.budget = min(run.time_limit, _LONGEST)
        self.relaxed = problem.objective != "makespan"
        self.fits = len(problem.option_machine) <= _MODEL_SIZE * max(1, self.budget / 10)
        self.fits &= problem.size <= windows.LARGE  # there, all workers would wait for this one
        self.next_turn = 0.0
        self.promising = True
        """Until a turn of CP-SAT fails to close a quarter of the gap."""

    def __call__(self) -> Individual | None:
        run = self.run
        if run.over or not run.trace:
            return None
        if not self.relaxed:
            if self._has_stalled(3) or run.seconds >= 0.03 * self.budget:
                return self._relax()
        elif self.fits and run.seconds >= self.next_turn and self._is_worth_a_model():
            self._search_model()
        return None

    def _has_stalled(self, factor: float) -> bool:
        """Whether the run has lasted `factor` times as long as it took to find its best."""
        return self.run.seconds >= factor * self.run.trace[-1][0] + 0.02

    def _relax(self) -> Individual | None:
        """Returns a schedule with the machines' loads balanced, which single moves reach only slowly."""
        self.relaxed, balanced = True, None
        if self.problem.flexible:
            balanced = assignment.prove(self.problem, self.run, 0.03 * self.budget)
        refutation.prove(self.problem, self.run, 0.06 * self.budget)
        if balanced is None or self.run.over or self.problem.shop.is_tied:
            return None
        return dispatch.with_options(self.problem, self.run, balanced)

    def _is_worth_a_model(self) -> bool:
        if self._can_go_on():
            return self._has_stalled(1.5 if self.problem.size <= _SMALL else 3) or self._is_last_chance()
        return self.promising and (self._has_stalled(3) or self._is_last_chance())

    def _can_go_on(self) -> bool:
        run = self.run
        return self.problem.size <= _SMALL or run.workers >= _PLENTY or run.cost <= _NARROW * run.bound

    def _is_last_chance(self) -> bool:
        return self.promising and self.run.seconds >= 0.6 * self.budget

    def _search_model(self) -> None:
        """Each turn is longer than all before it, unless it is a mere try. A lone worker gives half of its time."""
        from mlps_models.cpsat import solving as cpsat

        run, bound = self.run, self.run.bound
        seconds = max(2 * run.seconds * self._can_go_on(), 0.12 * self.budget)
        cpsat.search(self.problem, run, workers=1, seconds=seconds, improve_only=True)
        self.promising = run.bound - bound > (run.cost - bound) / 4
        self.next_turn = run.seconds + seconds * (run.workers == 1)
