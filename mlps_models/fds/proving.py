"""Raise the bound on the makespan step by step, up to a proof."""

import threading
import time

from mlps_models.fds import SUPPORT
from mlps_models.fds.branching import REFUTED, SOLVED
from mlps_models.fds.choices import new_choices
from mlps_models.fds.model import SlotModel
from mlps_models.fds.search import MakespanTrial, Searcher
from mlps_models.trials import Trials
from search.arrays import Floats
from search.problem import Problem
from search.run import Run
from search.solution import Solution

_STREAM = 1000


class Prover:
    """This prover refutes trial makespans. Any number of workers may call `advance`, and all search the same trial."""

    def __init__(self, problem: Problem, run: Run, prices: Floats | None = None) -> None:
        self.run = run
        self.model = SlotModel(problem, min(run.cost - 1, problem.horizon), prices)
        self._choices = new_choices(self.model, run.generator(_STREAM))
        self._lock = threading.Lock()
        self._per_thread = threading.local()
        self.workers = run.workers
        self._trials = Trials(run.bound // self.model.grain, self.model.horizon)
        self._trial: MakespanTrial | None = None

    @property
    def is_spent(self) -> bool:
        """Tell whether it has nothing left to prove. If the model lacks a rule, that may be before the gap closes."""
        self._trials.narrow(self.run.bound // self.model.grain, (self.run.cost - 1) // self.model.grain)
        return self._trials.floor > self._trials.ceiling

    @property
    def seconds_to_finish(self) -> float:
        return self._trials.seconds_to_finish

    def advance(self, seconds_left: float) -> Solution | None:
        """Search for some 10 ms of the `seconds_left` to it. A schedule that it finds is offered, and returned."""
        with self._lock:
            if self.is_spent:
                return None
            trial = self._trial = self._trial_at(self._trials.limit(seconds_left))
        searcher = getattr(self._per_thread, "searcher", None)
        if searcher is None or searcher.trial is not trial:
            searcher = self._per_thread.searcher = Searcher(self.model, self._choices, trial)
        began = time.thread_time()
        verdict = searcher.advance()
        seconds = time.thread_time() - began
        with self._lock:
            self._trials.spend(seconds if trial.makespan >= self._trials.floor else 0.0)
            if verdict == REFUTED:
                self.run.prove((trial.makespan + 1) * self.model.grain, SUPPORT.name)
                self._trials.refute(trial.makespan)
            elif verdict == SOLVED:
                self._trials.narrow(0, self.model.makespan(searcher.windows.limit) - 1)
        schedule = self.model.schedule(searcher.windows.limit) if verdict == SOLVED else None
        self.run.offer(schedule)
        return schedule

    def _trial_at(self, makespan: int) -> MakespanTrial:
        """Return the trial for the makespan. It keeps the last one's nogoods, unless the makespan has risen."""
        if self._trial is None or self._trial.makespan < makespan:
            return MakespanTrial(makespan)
        return self._trial if self._trial.makespan == makespan else self._trial.lowered(makespan)
