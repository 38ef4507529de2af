"""Several searches on one limit, which share their short clauses. The limit rises step by step, up to a proof."""

import threading
import time

from instances.errors import note
from mlps_models.learning import SUPPORT
from mlps_models.learning.encoding import Encoding
from mlps_models.learning.proof import Proof
from mlps_models.learning.search import REFUTED, SOLVED, STUCK
from mlps_models.learning.searcher import Searcher
from mlps_models.trials import Trials
from search.arrays import NEVER
from search.problem import Problem
from search.run import Run
from search.solution import Solution

SEARCHERS = 16
"""At most, at one time. Each has a store of clauses of its own."""
_STREAM = 2000


class _Team:
    """What was learned under one limit holds under a lower one. A higher one takes a new team."""

    def __init__(self, limit: int, proof: Proof | None) -> None:
        self.limit, self.proof = limit, proof
        self.members: list[Searcher] = []
        self.idle: list[Searcher] = []
        self.is_done = False


class Prover:
    """Any number of workers may call `advance`. In a run that is certified, each bound comes with its proof."""

    def __init__(self, problem: Problem, run: Run, horizon: int) -> None:
        self.run, self.workers = run, min(run.workers, SEARCHERS)
        self.encoding = Encoding(problem, run.cost - 1, horizon)
        self.trials = Trials(run.bound, run.cost - 1)
        self._lock, self._generator = threading.Lock(), run.generator(_STREAM)
        self._team: _Team | None = None
        self._last: Searcher | None = None

    @property
    def is_spent(self) -> bool:
        """Whether it has nothing left to prove. If the formula lacks a rule, that may be so before the gap closes."""
        self.trials.narrow(self.run.bound, self.run.cost - 1)
        return self.trials.floor > self.trials.ceiling

    @property
    def seconds_to_finish(self) -> float:
        return self.trials.seconds_to_finish

    def advance(self, seconds_left: float) -> Solution | None:
        """Search for some 10 ms of the `seconds_left` to it. A schedule that it finds is offered, and returned."""
        with self._lock:
            if self.is_spent:
                return None
            is_open_ended = self.trials.ceiling == NEVER - 1
            team = self._team_for(self.trials.ceiling if is_open_ended else self.trials.limit(seconds_left))
            if (searcher := self._idle_member(team)) is None:
                return None
            limit = team.limit
        searcher.aim_at(self.run.best, is_near=limit == self.run.cost - 1)
        began = time.thread_time()
        verdict = searcher.advance(limit)
        seconds = time.thread_time() - began
        found = searcher.schedule() if verdict == SOLVED else None
        self.run.offer(found)
        with self._lock:
            self.trials.spend(seconds * (not team.is_done))
            self._hand_in(team, searcher)
            if verdict == REFUTED and not team.is_done:
                self._claim(team)
            elif verdict in (SOLVED, STUCK):
                self.trials.narrow(0, min(limit, searcher.cost if verdict == SOLVED else 0) - 1)
        return found

    def bisect(self) -> None:
        """Raise the bound as far as propagation alone can."""
        least, most = self.run.bound, self.run.cost - 1
        while least <= most and (self.run.remaining or not self.run.bound):
            team = _Team((least + most) // 2, Proof(self.encoding.formula) if self.run.is_certified else None)
            searcher = Searcher(self.encoding, self._generator, logs=self.run.is_certified)
            verdict = searcher.propagate(team.limit)
            self._hand_in(team, searcher)
            if verdict == REFUTED and not team.is_done:
                self._claim(team)
            least, most = (team.limit + 1, most) if verdict == REFUTED else (least, team.limit - 1)
        self.trials = Trials(self.run.bound, self.run.cost - 1)

    def _team_for(self, limit: int) -> _Team:
        if self._team is None or self._team.is_done or limit > self._team.limit:
            self._team = _Team(limit, Proof(self.encoding.formula) if self.run.is_certified else None)
        self._team.limit = limit
        return self._team

    def _idle_member(self, team: _Team) -> Searcher | None:
        """The one that has come furthest."""
        if team.idle:
            team.idle.sort(key=lambda searcher: searcher.conflicts)
            return team.idle.pop()
        if len(team.members) == self.workers:
            return None
        place, logs = len(team.members), team.proof is not None
        team.members.append(Searcher(self.encoding, self._generator, place, self.workers, logs=logs, like=self._last))
        return team.members[-1]

    def _hand_in(self, team: _Team, searcher: Searcher) -> None:
        """A clause is in the proof before another searcher can use it."""
        if team.proof and not team.is_done and not team.proof.add(searcher.logged(), searcher.names):
            note("The proof of a higher bound has outgrown a certificate, or the space for temporary files.")
            team.is_done = True
            self.trials.narrow(0, -1)
        clauses = searcher.sent()
        for other in team.members:
            if other is not searcher:
                other.receive(clauses)
        team.idle.append(searcher)
        self._last = searcher

    def _claim(self, team: _Team) -> None:
        team.is_done = True
        self.run.prove(team.limit + 1, SUPPORT.name, team.proof)
        self.trials.refute(team.limit)
