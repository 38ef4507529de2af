"""One search, as Python drives it."""

from collections import deque

import numpy as np

from mlps_models.learning.branching import new_branching
from mlps_models.learning.clauses import new_clauses
from mlps_models.learning.encoding import Encoding
from mlps_models.learning.literals import UNBOUNDED
from mlps_models.learning.log import new_log
from mlps_models.learning.profiles import new_profiles
from mlps_models.learning.search import LOG_BLOCK, OPEN, search
from mlps_models.learning.solver import TALLY, Analysis, Solver
from mlps_models.learning.trail import FACT, new_trail
from search.arrays import NEVER, NONE, Ints, reserved, zeros
from search.bundles import new_record
from search.solution import Solution

CLAUSES, LITERALS = 150_000, 6_000_000
"""Room for learned clauses. Memory is taken only as it is filled."""
EVENTS = 500_000
_FIRST_RESTART, _FIRST_KEPT = 100, 2000
_MAIL, _LETTERS = 100_000, 1000
_WORK = 1_500_000
"""About 10 ms."""


class Searcher:
    """It looks for a schedule that costs at most a limit, which may only fall.

    Of so many `searchers` that share clauses, it is the one at `place`.
    """

    def __init__(
        self, encoding: Encoding, generator: np.random.Generator, place: int = 0, searchers: int = 1, *,
        logs: bool = False, like: "Searcher | None" = None,
    ) -> None:  # fmt: skip
        """It branches as the searcher that it is `like` has learned to."""
        self.encoding, self._mail = encoding, deque[Ints](maxlen=_LETTERS)
        self._target: Solution | None = None
        model, given, named = encoding.model, encoding.clauses, len(encoding.formula.clause_names)
        views, buckets, tally = len(model.initial), int(model.scales["last"][-1]) + 1, new_record(TALLY)
        events = EVENTS + 4 * views + 30 * encoding.problem.size + 3 * len(model.holds)
        tally.imposed, tally.received = NEVER + 1, len(given)
        tally.restart_gap, tally.keep, tally.reduce_at = _FIRST_RESTART, _FIRST_KEPT, 2 * _FIRST_KEPT
        earlier, known = np.full((2, views), UNBOUNDED)
        self.solver: Solver = Solver(
            model, new_trail(model.initial, events),
            new_clauses(buckets, CLAUSES + 2 * named, LITERALS + 2 * len(given) + 8 * views), new_profiles(model),
            new_branching(model, events, generator, like.solver.branching if like else None),
            Analysis(np.full(events, UNBOUNDED), earlier, known, zeros(views), *reserved(8 * events).reshape(4, -1)),
            new_log(logs * (LOG_BLOCK + 100 * events), named + place, searchers),
            np.concatenate((given, zeros(_MAIL))), zeros(_MAIL), tally,
        )  # fmt: skip
        trail = self.solver.trail
        for view in range(2):  # all propagation begins at time 0
            event = trail.events[view]
            event.subject, event.value, event.old, event.kind, event.index = view, -view, UNBOUNDED, FACT, NONE
        trail.tally.length = 2

    @property
    def conflicts(self) -> int:
        return int(self.solver.tally.conflicts)

    @property
    def names(self) -> int:
        """Those of its clauses are below this."""
        return int(self.solver.log.tally.name)

    @property
    def cost(self) -> int:
        """Of its solution, in the formula."""
        return self.encoding.problem.objective.value(self.encoding.ends(self.solver.trail.bound))

    def schedule(self) -> Solution | None:
        return self.encoding.schedule(self.solver.trail.bound)

    def aim_at(self, best: Solution | None, guided: int) -> None:
        """One restart in `guided` looks for a schedule like that one, or none if it is 0."""
        if best is not self._target and best is not None:
            self.solver.branching.target[:], self._target = self.encoding.values(best), best
        self.solver.tally.guided = guided

    def advance(self, limit: int, work: int = _WORK) -> int:
        inbox, tally = self.solver.inbox, self.solver.tally
        while self._mail:
            if tally.received + len(clauses := self._mail.popleft()) <= len(inbox):
                inbox[tally.received : tally.received + len(clauses)] = clauses
                tally.received += len(clauses)
        tally.limit = limit
        return search(self.solver, work)

    def propagate(self, limit: int) -> int:
        """Only until its first decision."""
        verdict, log = OPEN, self.solver.log.tally
        while verdict == OPEN and not self.solver.trail.tally.level and log.length < LOG_BLOCK:
            verdict = self.advance(limit, 1)
        return verdict

    def sent(self) -> Ints:
        """Its short clauses since this was last asked."""
        size, self.solver.tally.sent = self.solver.tally.sent, 0
        return self.solver.outbox[:size].copy()

    def receive(self, clauses: Ints) -> None:
        """Any thread may call this. They are dropped if too many wait."""
        self._mail.append(clauses)

    def logged(self) -> bytes:
        """The steps of its proof since this was last asked."""
        size, self.solver.log.tally.length = self.solver.log.tally.length, 0
        return self.solver.log.data[:size].tobytes()
