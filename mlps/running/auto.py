"""`auto`: TCEA on every worker, each of which turns to proving between its searches when that is due."""

import threading

import numpy as np

from heuristics import dispatch
from heuristics.choosing import local_search_for
from heuristics.local_search import Individual
from heuristics.prices import priced_shop
from heuristics.tabu import windows
from heuristics.tcea import memetic
from heuristics.tcea.target_dates import TargetDates
from instances.errors import note
from mlps.running import certifying
from mlps.running.sharing import Fallback, Prover, TimeShare, has_stalled
from mlps_models import cpsat
from mlps_models.bounds import assignment
from mlps_models.fds import model as slots
from mlps_models.fds import proving as fds
from mlps_models.fds.branching import explore
from mlps_models.lagrangian import proving as lagrangian
from mlps_models.lagrangian.pricing import cheapest_plans
from mlps_models.learning import encoding
from mlps_models.learning import proving as learning
from mlps_models.learning.search import search as learn
from search.arrays import Floats
from search.jit import Kernels
from search.problem import Problem
from search.run import Run
from search.solution import Solution
from search.timing import greedy

_LONGEST = 600
"""Shares of the time limit are taken of at most this many seconds."""
SMALL = 150
"""Operations up to which CP-SAT may close any gap. On more, it goes on only while it gains or the gap is narrow."""
LEARNED_OPTIONS, LEARNED_PAIRS = 3000, 60_000
"""On more, or with more pairs of them on single units, clause learning gains nothing in the time that it takes."""
_FIRST_TRY = 0.08
"""The share of the budget in which clause learning may show that it needs no relaxation."""
_NARROW, _TIGHT = 1.03, 1.01
_PLENTY = 4
"""With this many workers, one is always worth sparing."""
_MODEL_SIZE = 3000
"""Options, for each 10 seconds of the budget."""
_WHILE_COMPILING = 10
"""Seconds at most that CP-SAT may take from the compilers."""
CERTIFYING: Kernels = [learn]


def solve(problem: Problem, run: Run, parameters: memetic.Parameters) -> None:
    """A count of iterations must give one schedule always, so then nothing that follows the clock takes part."""
    proofs = _Proofs(problem, run)
    if run.is_certified:
        proofs.begin_certified()
    memetic.search(problem, run, parameters, proofs if run.iterations is None else lambda: None)
    if run.best is None and not run.over and problem.is_tied:  # there may be no schedule at all
        if proofs.share:
            run.in_parallel([proofs.share.take_all] * proofs.share.prover.workers)
        else:
            _ask_cpsat(run, run.workers, run.remaining, improve_only=False)


def kernels(problem: Problem) -> Kernels:
    provers = [learn] if _learns(problem) else [explore] * slots.takes(problem)
    return [*memetic.kernels(problem), *provers, *[cheapest_plans] * lagrangian.takes(problem)]


def _learns(problem: Problem) -> bool:
    """Whether clause learning is the prover. Failure-directed search is quicker wherever it keeps all the rules."""
    if slots.is_exact(problem) or not encoding.takes(problem) or len(problem.option_machine) > LEARNED_OPTIONS:
        return False
    if problem.objective.is_sum:
        return problem.size <= 2 * SMALL
    holds = np.bincount(problem.holdings.machine, minlength=len(problem.machines))
    return bool(holds**2 @ ((problem.capacity == 1) | problem.setups.on_machine[:-1]) <= 2 * LEARNED_PAIRS)


def without_kernels(problem: Problem, run: Run, seconds: float) -> None:
    """While those are compiled: a first schedule, and for a small instance a try at the proof."""
    if problem.size <= windows.LARGE:
        run.offer(greedy(problem))
    if problem.size <= SMALL and not run.over:
        _ask_cpsat(run, run.workers, min(seconds, _WHILE_COMPILING), improve_only=run.best is not None)


def _ask_cpsat(run: Run, workers: int, seconds: float, *, improve_only: bool) -> bool:
    """False if it cannot take the problem."""
    if not cpsat.SUPPORT.takes(run.problem.features):
        return False
    from mlps_models.cpsat.solving import ModelError, search

    try:
        search(run.problem, run, workers=workers, seconds=seconds, improve_only=improve_only)
    except ModelError as error:
        note(f"{error} The search goes on without it.")
        return False
    return True


class _Proofs:
    """Called by each worker between its searches. The cheap proofs come first."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.budget = min(run.time_limit, _LONGEST)
        self.has_begun, self.learns = False, _learns(problem)
        self.share: TimeShare | None = None
        self.model_turns = _ModelTurns(problem, run, self.budget)
        self._alone = threading.Lock()

    def __call__(self) -> Individual | None:
        if self.run.over or not self.run.trace:
            return None
        if self._alone.acquire(blocking=False):
            try:
                if not self.has_begun:
                    return self._begin()
                if not self.learns or self.share is None or self.share.prover.is_spent:
                    self.model_turns.take_if_due()
            finally:
                self._alone.release()
        found = self.share.take_turn() if self.share else None
        return None if found is None else Individual(self.problem.objective.value(found.end), found)

    def begin_certified(self) -> None:
        """Only clause learning can write its proof down, so it also stands in for the bounds that need no search."""
        self.run.offer(greedy(self.problem))
        prover = learning.Prover(self.problem, self.run, certifying.horizon_of(self.problem))
        if self.run.best is not None:
            prover.bisect()
        self.has_begun, self.learns, self.share = True, True, TimeShare(self.run, prover, is_eager=True)

    def _begin(self) -> Individual | None:
        """Returns a schedule with the machines' loads balanced, which single moves reach only slowly."""
        problem, run, balanced = self.problem, self.run, None
        if not (has_stalled(run, 3) or run.seconds >= 0.02 * self.budget):
            return None
        self.has_begun = True
        if assignment.SUPPORT.takes(problem.features):
            balanced = assignment.prove(problem, run, 0.03 * self.budget)
        if not run.over and (prover := self._prover()):
            self.share = TimeShare(run, prover, is_eager=self.learns)
        if balanced is None or run.over or problem.is_tied:
            return None
        return dispatch.with_options(problem, run, balanced)

    def _prover(self) -> Prover | None:
        problem, run = self.problem, self.run
        relaxed = lagrangian.Prover(problem, run, self._schedule_for) if lagrangian.takes(problem) else None
        if not self.learns:
            return fds.Prover(problem, run) if slots.takes(problem) else relaxed
        exact = learning.Prover(problem, run, problem.horizon)
        return exact if relaxed is None else Fallback(run, exact, relaxed, _FIRST_TRY * self.budget)

    def _schedule_for(self, dates: Floats) -> Solution | None:
        if self.problem.is_tied or len(dates) < 2:
            return None
        local = local_search_for(self.problem)(priced_shop(self.problem), self.run, self.run.generator(0))
        return TargetDates(self.problem, local).schedule_for(dates).solution


class _ModelTurns:
    """CP-SAT, for the problems on which it proves more than our own searches, or for what those have left."""

    def __init__(self, problem: Problem, run: Run, budget: float) -> None:
        self.problem, self.run, self.budget = problem, run, budget
        is_rounded = slots.grain_for(problem, min(2 * run.bound, problem.horizon)) > 1
        self.is_second = slots.is_exact(problem)
        """Failure-directed search then proves sooner, but for the last ticks of balanced loads or rounded times."""
        self.is_second &= not (is_rounded and problem.is_tied)
        if not problem.objective.is_sum:
            self.takes_part = problem.flexible or is_rounded or not self.is_second
        else:
            self.takes_part = problem.size <= 2 * SMALL or run.workers >= _PLENTY
        self.takes_part &= len(problem.option_machine) <= _MODEL_SIZE * max(1, budget / 10)
        self.takes_part &= problem.size <= windows.LARGE  # there, all workers would wait for this one
        self.next_turn = 0.0
        self.promising = True
        """Until a turn fails to close a quarter of the gap."""

    def take_if_due(self) -> None:
        """Each turn is longer than all before it, unless it is a mere try. A lone worker gives half of its time."""
        if not (self.takes_part and self.run.seconds >= self.next_turn and self._is_worth_it()):
            return
        run, bound = self.run, self.run.bound
        seconds = max(2 * run.seconds * self._can_go_on(), 0.12 * self.budget)
        self.takes_part = _ask_cpsat(run, 1, seconds, improve_only=True)
        self.promising = run.bound - bound > (run.cost - bound) / 4
        self.next_turn = run.seconds + seconds * (run.workers == 1)

    def _is_worth_it(self) -> bool:
        if self.is_second and not self.run.is_within(_TIGHT):
            return False
        if self._can_go_on():
            return has_stalled(self.run, 1.5 if self.problem.size <= SMALL else 3) or self._is_last_chance()
        return self.promising and (has_stalled(self.run, 3) or self._is_last_chance())

    def _can_go_on(self) -> bool:
        run = self.run
        return self.problem.size <= SMALL or run.workers >= _PLENTY or run.is_within(_NARROW)

    def _is_last_chance(self) -> bool:
        return self.promising and self.run.seconds >= 0.6 * self.budget
