"""One run of a method: its budget, and the best solution and bound so far. Safe to share among threads."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from search.arrays import NEVER
from search.problem import Problem
from search.solution import Solution


class Run:
    """A method offers solutions and proves bounds until `over`. It is over once the two meet."""

    def __init__(
        self,
        problem: Problem,
        *,
        time_limit: float = math.inf,
        iterations: int | None = None,
        workers: int = 1,
        seed: int = 0,
        began: float | None = None,
    ) -> None:
        self.problem, self.time_limit, self.iterations = problem, time_limit, iterations
        self.workers, self.seed = workers, seed
        self.began = time.perf_counter() if began is None else began
        self.best: Solution | None = None
        self.cost = NEVER
        self.bound = 0
        self.spent = 0
        """Iterations: schedules evaluated."""
        self.trace: list[tuple[float, int]] = []
        self._stopped = False
        self._lock = threading.RLock()
        self._stoppers: list[Callable[[], object]] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.seconds)

    @property
    def progress(self) -> float:
        """The share of the budget that is spent. With a count of iterations, the clock has no say in it."""
        if self.iterations is not None:
            return min(1.0, self.spent / max(1, self.iterations))
        return min(1.0, self.seconds / max(self.time_limit, 1e-9))

    @property
    def over(self) -> bool:
        out_of_iterations = self.iterations is not None and self.spent >= self.iterations
        return self._stopped or out_of_iterations or not self.remaining

    def is_within(self, factor: float) -> bool:
        """Whether the best value of the user's objective is at most that many times its bound."""
        return self.problem.to_value(self.cost) <= factor * self.problem.to_value(self.bound)

    def allow(self, iterations: int) -> int:
        """As many of `iterations` as the budget has left."""
        return iterations if self.iterations is None else max(0, min(iterations, self.iterations - self.spent))

    def spend(self, iterations: int) -> None:
        with self._lock:
            self.spent += iterations

    def offer(self, solution: Solution | None) -> None:
        if solution is None:
            return
        cost = solution.cost(self.problem)
        with self._lock:
            if cost < self.cost and solution.makespan <= self.problem.makespan_cap:
                self.best, self.cost = solution, cost
                self.trace.append((self.seconds, cost))
        self._stop_if_closed()

    def prove(self, bound: int) -> None:
        """Record that no schedule costs less than `bound`. NEVER says that there is none, within the makespan cap."""
        with self._lock:
            self.bound = max(self.bound, int(bound))
        self._stop_if_closed()

    def standing(self) -> tuple[Solution | None, int, int, list[tuple[float, int]]]:
        """The best solution, its cost, the bound and the trace, all of one moment."""
        with self._lock:
            return self.best, self.cost, self.bound, list(self.trace)

    def stop(self) -> None:
        self._stopped = True
        for stopper in list(self._stoppers):
            stopper()

    @contextmanager
    def stopping(self, stopper: Callable[[], object]) -> Iterator[None]:
        """Within the block, `stop` also calls `stopper`: for solvers that cannot look at `over`."""
        self._stoppers.append(stopper)
        try:
            yield
        finally:
            self._stoppers.remove(stopper)

    def generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    def in_parallel(self, tasks: Sequence[Callable[[], object]]) -> None:
        """Run each task on a thread of its own. If one fails, stop the others and raise its error."""
        errors: list[BaseException] = []

        def guarded(task: Callable[[], object]) -> None:
            try:
                task()
            except BaseException as error:
                errors.append(error)
                self.stop()

        threads = [threading.Thread(target=guarded, args=(task,), daemon=True) for task in tasks[1:]]
        for thread in threads:
            thread.start()
        guarded(tasks[0])
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]

    def _stop_if_closed(self) -> None:
        if self.cost <= self.bound:
            self.stop()
