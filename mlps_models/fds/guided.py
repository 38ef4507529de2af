"""Look for a better schedule near the best one, by failure-directed search that tries the best one's side first.

That is solution-guided search (Beck, 2007). It finds the changes to many machines at once that tabu search misses.
"""

import math
import threading

from mlps_models.fds import SUPPORT
from mlps_models.fds.branching import REFUTED, SOLVED
from mlps_models.fds.choices import new_choices
from mlps_models.fds.model import SlotModel, is_exact
from mlps_models.fds.search import MakespanTrial, Searcher
from search.run import Run
from search.solution import Solution

LARGEST = 2000
"""With more options than this, a descent takes too long to gain anything."""
_STREAM = 3000


def suits(model: SlotModel) -> bool:
    """Tell whether what the model allows is a schedule of the problem, and whether that is small enough."""
    return is_exact(model.problem) and model.grain == 1 and len(model.problem.option_machine) <= LARGEST


class GuidedSearch:
    """Each worker that calls `advance` has a search of its own, just below the run's best makespan."""

    seconds_to_finish = math.inf

    def __init__(self, model: SlotModel, run: Run) -> None:
        self.model = model
        self.run = run
        self.workers = run.workers
        self.is_spent = False
        self._generator = run.generator(_STREAM)
        self._per_thread = threading.local()

    def advance(self, _seconds_left: float) -> Solution | None:
        """Search for some 10 ms. A schedule that it finds is offered, and returned."""
        searcher = self._searcher()
        verdict = searcher.advance()
        if verdict == REFUTED:
            self.run.prove(searcher.trial.makespan + 1, SUPPORT.name)
        schedule = self.model.schedule(searcher.windows.limit) if verdict == SOLVED else None
        self.run.offer(schedule)
        if verdict == SOLVED and self.run.cost > searcher.trial.makespan:  # it would only find the same again
            self.is_spent = True
        return schedule

    def _searcher(self) -> Searcher:
        """Return this worker's searcher. For a new best schedule it is a new one, which keeps the ratings."""
        best = self.run.best
        assert best is not None
        makespan = min(self.model.horizon, best.makespan - 1)
        last = getattr(self._per_thread, "searcher", None)
        if last is None or last.trial.makespan > makespan:
            choices = last.choices if last else new_choices(self.model, self._generator, is_guided=True)
            choices.target[:] = self.model.starts(best)
            self._per_thread.searcher = Searcher(self.model, choices, MakespanTrial(makespan))
        return self._per_thread.searcher
