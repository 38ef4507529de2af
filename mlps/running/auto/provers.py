"""Each worker of `auto` turns to the provers between its searches, when that is due."""

import threading
from collections.abc import Collection
from functools import partial

from heuristics import first_schedules
from heuristics.choosing import local_search_for
from heuristics.local_search import Individual
from heuristics.prices import priced_shop
from heuristics.tcea.target_dates import TargetDates
from mlps.running import certifying
from mlps.running.auto.cpsat_turns import CpsatTurns
from mlps.running.auto.time_share import Fallback, LateShare, Prover, TimeShare, has_stalled
from mlps.running.solver_calls import balance_machines
from mlps_models.bounds.assignment import Balance
from mlps_models.fds import guided
from mlps_models.fds import proving as fds
from mlps_models.lagrangian import proving as lagrangian
from mlps_models.lcg import proving as learning
from search.arrays import Floats
from search.features import Feature
from search.problem import Problem
from search.run import Run
from search.solution import Solution
from search.timing import greedy

_LONGEST = 600
"""Shares of the time limit are taken of at most this many seconds."""
_FIRST_TRY = 0.08
"""Within this share of the budget, clause learning may show that it needs no relaxation."""


class Provers:
    """The provers of a run are chosen and given their turns here. The cheap proofs come first."""

    def __init__(self, problem: Problem, run: Run, engines: Collection[str]) -> None:
        self.problem = problem
        self.run = run
        self.engines = engines
        self.budget = min(run.time_limit, _LONGEST)
        self.has_begun = False
        self.learns = "lcg" in engines
        self.has_no_greedy_solution = False
        """It is true if links have defeated the priority rules. Clause learning then finds better schedules too."""
        self.share: TimeShare | None = None
        self.polishing: LateShare | None = None
        self.cpsat_turns = CpsatTurns(problem, run, self.budget)
        self._alone = threading.Lock()

    def __call__(self) -> Individual | None:
        """Prove for as long as is due, between two searches of a worker, and return any schedule that this gives."""
        if self.run.over:
            return None
        if self._alone.acquire(blocking=False):
            try:
                if self.run.best is None:
                    self._begin_unscheduled()
                elif not self.has_begun:
                    return self._begin()
                if "cpsat" in self.engines and (not self.learns or self.share is None or self.share.prover.is_spent):
                    self.cpsat_turns.take_if_due()
            finally:
                self._alone.release()
        solution = self.share.take_turn() if self.share else None
        if solution is None and self.polishing:
            solution = self.polishing.take_turn()
        return None if solution is None else Individual(self.problem.objective.value(solution.end), solution)

    def begin_certified(self) -> None:
        """Begin with clause learning, which alone can write its proof down.

        It therefore also stands in for the bounds that need no search.
        """
        self.run.offer(greedy(self.problem))
        prover = learning.Prover(self.problem, self.run, certifying.horizon_of(self.problem))
        if self.run.best is not None:
            prover.bisect()
        self.has_begun = True
        self.learns = True
        self.share = TimeShare(self.run, prover, is_eager=True)

    def find_first(self, until: float) -> None:
        """Look for a first schedule by clause learning, until the run's progress passes `until`."""
        if self.run.best is None:
            self._begin_unscheduled()
        if self.share:
            self.run.in_parallel([partial(self.share.take_all, until)] * self.share.prover.workers)

    def _begin_unscheduled(self) -> None:
        """Begin clause learning without a schedule. Once there is one, a new formula has far narrower windows."""
        if self.learns and self.share is None:
            self.share = TimeShare(self.run, learning.Prover(self.problem, self.run, self.problem.horizon))

    def _begin(self) -> Individual | None:
        """Begin proving, once the search has stalled or has had its head start.

        It may return a schedule with the machines' workloads balanced, which single moves reach only slowly.
        """
        problem, run = self.problem, self.run
        balance = Balance()
        if not (has_stalled(run, 3) or run.seconds >= 0.02 * self.budget):
            return None
        self.has_begun = True
        if "assignment" in self.engines:
            balance = balance_machines(run, 0.03 * self.budget)
        if not run.over and (prover := self._prover(balance.prices)):
            self.share = TimeShare(run, prover, is_eager=self.learns, leads=self.has_no_greedy_solution)
            if isinstance(prover, fds.Prover) and guided.suits(prover.model):
                self.polishing = LateShare(run, guided.GuidedSearch(prover.model, run), self.share)
        if balance.option is None or run.over or problem.has_backward_arcs:
            return None
        return first_schedules.with_options(problem, run, balance.option)

    def _prover(self, prices: Floats | None) -> Prover | None:
        """Choose the prover that shares the time with the search, if the engines have one."""
        problem, run = self.problem, self.run
        relaxed = lagrangian.Prover(problem, run, self._schedule_for) if "lagrangian" in self.engines else None
        if not self.learns:
            return fds.Prover(problem, run, prices) if "fds" in self.engines else relaxed
        exact = learning.Prover(problem, run, problem.horizon, leads=self.has_no_greedy_solution)
        return exact if relaxed is None else Fallback(run, exact, relaxed, _FIRST_TRY * self.budget)

    def _schedule_for(self, dates: Floats) -> Solution | None:
        """Make a schedule from the target dates of the Lagrangian relaxation, where that can be done."""
        if self.problem.has_backward_arcs or Feature.BATCH in self.problem.features or len(dates) < 2:
            return None
        local = local_search_for(self.problem)(priced_shop(self.problem), self.run, self.run.generator(0))
        return TargetDates(self.problem, local).schedule_for(dates).solution
