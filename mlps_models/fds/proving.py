"""Raising the bound on the makespan step by step, up to a proof."""

import math
import threading
import time

from mlps_models.fds import SUPPORT
from mlps_models.fds.branching import REFUTED, SOLVED
from mlps_models.fds.choices import new_choices
from mlps_models.fds.model import SlotModel
from mlps_models.fds.search import Searcher, Trial
from search.problem import Problem
from search.run import Run
from search.solution import Solution

_GROWTH = 2.5
"""Each trial is meant to take this many times as long as the one before."""
_OVERRUN = 4
"""One that takes this many times as long as it was meant to is given up for an easier one."""
_LEAP = 3
"""Strides from the best schedule at which the next trial is the proof itself."""
_INSTANT = 0.004
"""Seconds below which trials count as equally quick."""
_STREAM = 1000


class Prover:
    """Any number of workers may call `advance`. All of them search the same trial.

    The time for a refutation grows about exponentially with the trial makespan. `_stride` is the rise in makespan
    that has lately made it grow by `_GROWTH`.
    """

    is_parallel = True

    def __init__(self, problem: Problem, run: Run) -> None:
        self.run, self.model = run, SlotModel(problem, min(run.cost - 1, problem.horizon))
        self._choices = new_choices(self.model, run.generator(_STREAM))
        self._lock, self._own = threading.Lock(), threading.local()
        self._floor, self._ceiling = 0, self.model.horizon
        """The least makespan that is not refuted, and the greatest that is worth a trial."""
        self._stride, self._last_seconds = max(1.0, (self._ceiling - run.bound // self.model.grain) / 64), _INSTANT
        self._trial: Trial | None = None
        self._seconds = 0.0

    @property
    def is_spent(self) -> bool:
        """Whether it has nothing left to prove. If the model lacks a rule, that may be so before the gap closes."""
        self._follow_run()
        return self._floor > self._ceiling

    @property
    def seconds_to_finish(self) -> float:
        """A guess, for one worker."""
        return self._seconds_for(self._ceiling)

    def advance(self, seconds_left: float) -> Solution | None:
        """Search for some 10 ms of the `seconds_left` to it. A schedule that it finds is offered, and returned."""
        began = time.perf_counter()
        with self._lock:
            if self.is_spent:
                return None
            trial = self._trial = self._current_trial(seconds_left)
        searcher = getattr(self._own, "searcher", None)
        if searcher is None or searcher.trial is not trial:
            searcher = self._own.searcher = Searcher(self.model, self._choices, trial)
        verdict = searcher.advance()
        with self._lock:
            self._seconds += time.perf_counter() - began
            if verdict == REFUTED:
                self._note_refuted(trial)
            elif verdict == SOLVED:
                self._ceiling = min(self._ceiling, self.model.makespan(searcher.windows.limit) - 1)
        found = self.model.schedule(searcher.windows.limit) if verdict == SOLVED else None
        self.run.offer(found)
        return found

    def _seconds_for(self, makespan: int) -> float:
        return self._last_seconds * _GROWTH ** min(100, max(1, (makespan + 1 - self._floor) / self._stride))

    def _follow_run(self) -> None:
        self._floor = max(self._floor, self.run.bound // self.model.grain)
        self._ceiling = min(self._ceiling, (self.run.cost - 1) // self.model.grain)

    def _current_trial(self, seconds_left: float) -> Trial:
        """The first is at the bound itself, where propagation is strongest and may lead straight to a schedule."""
        trial = self._trial
        if trial is None or trial.makespan < self._floor:
            self._seconds = 0
            return Trial(self._floor if trial is None else self._next_makespan(seconds_left))
        if trial.makespan > self._ceiling:
            self._stride = min(self._stride, max(1, (self._ceiling - self._floor) / 2))
        elif trial.makespan > self._floor and self._seconds > _OVERRUN * self._seconds_for(trial.makespan):
            self._stride, self._last_seconds = (trial.makespan - self._floor) / 2, self._seconds / _GROWTH
        else:
            return trial
        self._seconds = 0
        return trial.lowered(min(trial.makespan, self._next_makespan(seconds_left)))

    def _next_makespan(self, seconds_left: float) -> int:
        """A stride on; less if time is short; all the way if that may succeed."""
        strides = min(1, max(0.3, math.log(max(1e-9, seconds_left / 2) / self._last_seconds, _GROWTH)))
        if self.seconds_to_finish < min(2 * seconds_left, _GROWTH**_LEAP * self._last_seconds):
            return self._ceiling
        return min(self._ceiling, self._floor + max(0, round(strides * self._stride) - 1))

    def _note_refuted(self, trial: Trial) -> None:
        self.run.prove((trial.makespan + 1) * self.model.grain, SUPPORT.name)
        if trial is self._trial and trial.makespan >= self._floor:
            seconds, rise = max(self._seconds, _INSTANT), trial.makespan + 1 - self._floor
            growth = math.log(max(seconds / self._last_seconds, _GROWTH**0.25), _GROWTH)
            self._stride = max(0.5, math.sqrt(self._stride * max(rise, self._stride / 2) / growth))
            self._last_seconds = max(seconds, self._last_seconds)
        self._floor = max(self._floor, trial.makespan + 1)
