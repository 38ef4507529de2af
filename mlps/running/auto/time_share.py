"""`auto` divides the workers' time between searching and proving by what each has lately gained."""

import math
import threading
import time
from bisect import bisect_right
from typing import Protocol

from search.objective import OVER_CAP
from search.run import Run
from search.solution import Solution

_LATELY = 4
"""A gain is counted from when its side had been given this many times less."""
_SCHEDULE_WORTH = 8
"""A better schedule counts this many times as much as a better bound."""
_LEAST, _MOST = 0.05, 0.4
"""The prover's share of all time lies between these."""
_IN_REACH, _STALLED_IN_REACH = 0.5, 0.9
"""These are its shares while a proof seems to be in reach, before and after the search has stalled."""
_NARROW = 1.015
"""Within this factor of the best value, a bound that still rises may soon meet the optimum, and so find it."""
_EAGER, _LEADING = 0.96, 0.8
_UNSCHEDULED = 0.2
"""This is its share while no schedule meets the deadlines."""
_POLISHING = 0.8
"""At the end, polishing has this share of the time that the prover leaves."""
_FAR = 30
"""A proof is out of reach if it would take this many times the time that is left."""


class Prover(Protocol):
    """A prover raises the run's bound in short spells of work, and may find schedules on the way."""

    @property
    def workers(self) -> int:
        """Return how many workers may work on it at once."""

    @property
    def is_spent(self) -> bool:
        """Tell whether it has no more work to do."""

    @property
    def seconds_to_finish(self) -> float:
        """Estimate how long its proof will still take."""

    def advance(self, seconds_left: float) -> Solution | None:
        """Work for a moment, and tell the run what is gained."""


class Fallback:
    """A fallback lets an exact prover make way for a relaxation if no proof is in reach after a try of some seconds.

    The relaxation gets a quarter of that time to raise the bound, and if it does, all the time that it wants.
    """

    def __init__(self, run: Run, exact: Prover, relaxed: Prover, seconds: float) -> None:
        self.run = run
        self.exact = exact
        self.relaxed = relaxed
        self._exact_try = seconds
        self._relaxed_try = seconds / 4
        self._alone = threading.Lock()

    @property
    def workers(self) -> int:
        return (self.relaxed if self.exact.is_spent else self.exact).workers

    @property
    def is_spent(self) -> bool:
        return self.exact.is_spent and not self._relaxes

    @property
    def seconds_to_finish(self) -> float:
        return self.exact.seconds_to_finish

    @property
    def _relaxes(self) -> bool:
        return self._relaxed_try > 0 and not self.relaxed.is_spent

    def advance(self, seconds_left: float) -> Solution | None:
        began = time.perf_counter()
        bound = self.run.bound
        is_far = self._exact_try <= 0 and self.seconds_to_finish > _FAR * min(seconds_left, 600)
        if (is_far or self.exact.is_spent) and self._relaxes and self._alone.acquire(blocking=False):
            try:
                solution = self.relaxed.advance(seconds_left)
            finally:
                self._alone.release()
            if self.run.bound > bound:
                self._relaxed_try = math.inf
            else:
                self._relaxed_try -= time.perf_counter() - began
        else:
            solution = self.exact.advance(seconds_left)
            self._exact_try -= time.perf_counter() - began
        return solution


def has_stalled(run: Run, factor: float) -> bool:
    """Tell whether the run has lasted `factor` times as long as it took to find its best."""
    return run.seconds >= factor * (run.trace[-1][0] if run.trace else 0) + 0.02


class TimeShare:
    """The prover earns its share of the time as the run goes on. A worker that takes a turn works that off."""

    def __init__(self, run: Run, prover: Prover, *, is_eager: bool = False, leads: bool = False) -> None:
        """A prover `is_eager` if its try at the proof also finds better schedules, and `leads` if it finds most."""
        self.run = run
        self.prover = prover
        self.share = 0.0
        """The prover had this share of the time when a worker last asked."""
        self._is_eager = is_eager
        self._least = _LEADING if leads else 0
        self._earned = self._used = self._counted_until = 0.0
        self._bounds = [(0.0, run.bound)]
        """Each pair is the prover's seconds and its bound by then. The schedules that it has found count as a rise."""
        self._savings = [(0.0, 0)]
        """Each pair is the run's seconds, and by how much the prover's schedules had lowered the cost in all."""
        self._provers = 0
        self._lock = threading.Lock()

    def take_turn(self) -> Solution | None:
        """Advance the prover for as long as it is due. If it finds a schedule, end early and return that."""
        solution = None
        while solution is None and not self.run.over and (workers := self._enter()):
            began = time.perf_counter()
            cost = self.run.cost
            solution = self.prover.advance(workers * self.run.remaining)
            with self._lock:
                self._provers -= 1
                self._used += time.perf_counter() - began
                self._record_gains(solution, cost)
        return solution

    def _record_gains(self, solution: Solution | None, cost_before: int) -> None:
        """Credit the prover with a better schedule, and with any rise of the bound. The lock must be held."""
        if solution is not None:
            gain = cost_before - self.run.problem.objective.value(solution.end)
            if 0 < gain < OVER_CAP:
                self._savings.append((self.run.seconds, self._savings[-1][1] + gain))
        merit = self.run.bound + _SCHEDULE_WORTH * self._savings[-1][1]
        if merit > self._bounds[-1][1]:
            self._bounds.append((self._used, merit))

    def take_all(self, until: float) -> None:
        """Give the prover all the time while there is no schedule to search from, up to the progress `until`.

        Each moment's work counts as an iteration.
        """
        while not (self.run.over or self.prover.is_spent or self.run.best or self.run.progress > until):
            self.prover.advance(self.run.workers * self.run.remaining)
            self.run.spend(1)

    def _enter(self) -> float:
        """Admit a worker to the prover, and return the prover's share in workers, or 0 if it is due no more for now."""
        with self._lock:
            self.share = max(self._least, self._share())
            workers = self.share * self.run.workers
            now = self.run.seconds
            workers = min(workers, self.prover.workers)
            self._earned += workers * (now - self._counted_until)
            self._counted_until = now
            if self.prover.is_spent or self._used >= self._earned or self._provers >= math.ceil(workers):
                return 0
            self._provers += 1
            return workers

    def _share(self) -> float:
        """Return the share of the time that the prover deserves now.

        Proving and searching gain about alike each time that their time doubles, so time is best given in proportion to
        gains.
        """
        run = self.run
        if not run.trace:
            return _UNSCHEDULED
        if self._is_eager and not self.prover.seconds_to_finish:
            return _EAGER
        if self.prover.seconds_to_finish < run.workers * min(run.remaining, 20 * run.seconds):
            return _STALLED_IN_REACH if has_stalled(run, 2) else _IN_REACH
        proving = self._bounds[-1][1] - _value_at(self._bounds, self._used / _LATELY)
        if proving and run.is_within(_NARROW):
            return _IN_REACH
        saved = self._savings[-1][1] - _value_at(self._savings, run.seconds / _LATELY)
        searching = max(0, _value_at(run.trace, run.seconds / _LATELY) - run.cost - saved)
        return min(_MOST, max(_LEAST, (proving + 0.1) / (proving + _SCHEDULE_WORTH * searching + 0.5)))


class LateShare(TimeShare):
    """This share is for polishing the best schedule, which is the more likely to last the later it is."""

    def __init__(self, run: Run, polisher: Prover, proving: TimeShare) -> None:
        super().__init__(run, polisher)
        self._proving = proving

    def _share(self) -> float:
        return _POLISHING * self.run.progress**2 * (1 - self._proving.share)


def _value_at(history: list[tuple[float, int]], seconds: float) -> int:
    """Return the value that a history had at a time, or its first value if that time is before it."""
    return history[max(0, bisect_right(history, seconds, key=lambda entry: entry[0]) - 1)][1]
