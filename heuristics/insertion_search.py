"""The search for a shop with longest waits or blocking, where nearly any move of one operation is a deadlock."""

import numpy as np

from heuristics.graph import listed_by, slot_counts
from heuristics.individual import Individual
from heuristics.kernels.bundles import FAR, Graph, Holds
from heuristics.kernels.insertion.inserting import WIDTH, Stack
from heuristics.kernels.insertion.network import TALLY, Sequences, Ties, Work, retime
from heuristics.kernels.insertion.rebuilding import MOST_OUT, Walk, add_chains, anneal, copy, cost_of
from heuristics.list_search import ListSearch
from search.arrays import Ints, Numbers, offsets
from search.problem import Problem
from search.run import Run
from search.solution import Solution
from search.timing import unit_sequences

_SLICE = 400_000
"""Operations timed in one call: some 10 ms."""
_LOOK_BACK = 8
"""A small shop's chains may also go before so many of a unit's last steps. In a large one that upsets too much."""
_NODES = 30
"""Places tried for each step that is put back. Beyond `_SMALL` operations they are fewer, as each costs more."""
_SMALL = 400
_NOISE = 0.6
"""In typical durations."""


class InsertionSearch:
    def __init__(self, problem: Problem, graph: Graph, holds: Holds, run: Run, generator: np.random.Generator) -> None:
        assert graph.rules
        self.problem, self.graph, self.run, self.generator = problem, graph, run, generator
        self._untied = ListSearch(problem, graph, holds, run, generator, whole=False)
        self.stiffness = 1 + float((problem.shop.max_wait < FAR).mean())
        """From 1 to 2. A step with a longest wait drags its chain along, so fewer places fit and changes are larger."""
        self.ties = ties = _ties(problem, holds)
        quickest = np.lexsort((problem.option_duration, problem.option_owner))[problem.option_start[:-1]]
        self._empty, self._now, current, best = (_no_sequences(problem, ties, quickest) for _ in range(4))
        self._work = _new_work(problem)
        self._timing = graph, graph.rules, ties, self._now, self._work
        self._walk = Walk(
            current,
            best,
            *_extents(problem),
            quickest,
            np.zeros((MOST_OUT, 2), np.int64),
            nodes=max(3, int(_NODES * self.stiffness**2 * min(1, _SMALL / problem.size))),
            noise=int(_NOISE * problem.shortest.mean()),
        )
        self._bundles = *self._timing, _new_stack(problem, ties, generator), self._walk

    @property
    def cost(self) -> int:
        return int(self._work.tally[0]["cost"])

    def dispatch(self, priority: Numbers) -> Individual | None:
        """Each chain of tied steps at once, in the order in which they would start untied. It may find no places."""
        problem, start = self.problem, self._untied.dispatch(priority, 0, 1).solution.start
        start[problem.job_first[problem.routings.resumed]] = start.min() - 1
        order = listed_by(self.graph, start)
        firsts = order[self._walk.chain[order, 0] == order]
        found = [self._add(firsts, look_back) for look_back in (0, _LOOK_BACK)[: 1 + (problem.size <= _SMALL)]]
        return min(filter(None, found), key=lambda one: one.cost, default=None)

    def _add(self, firsts: Ints, look_back: int) -> Individual | None:
        copy(self._empty, self._now)
        self._work.is_open[:], self._work.rest[:] = False, self.problem.tails + self.problem.shortest
        self.run.spend(1)
        return self._begin() if add_chains(*self._bundles, firsts, look_back) else None

    def adopt(self, solution: Solution) -> Individual | None:
        now, ties = self._now, self.ties
        copy(self._empty, now)
        now.option[:], now.linked[:], now.start[:], now.end[:] = solution.option, 0, solution.start, solution.end
        for v, unit in unit_sequences(self.problem, solution):
            slot, ring = ties.slot_start[v] + now.linked[v], ties.slots + unit
            now.before[slot], now.behind[slot], now.unit[slot] = now.before[ring], ring, unit
            now.behind[now.before[ring]] = now.before[ring] = slot
            now.linked[v] += 1
        return self._begin()

    def anneal(self, temperature: float) -> None:
        """For a moment."""
        run, tally = self.run, self._work.tally[0]
        run.spend(anneal(*self._bundles, (run.allow(1000), _SLICE), temperature))
        if tally["best"] < run.cost:
            run.offer(self._solution(self._walk.best))

    def _begin(self) -> Individual | None:
        work = self._work
        work.is_open[:], work.order[:] = True, np.argsort(self._now.start, kind="stable")
        copy(self._now, self._walk.current)
        if retime(*self._timing, FAR):
            copy(self._now, self._walk.current)
        copy(self._walk.current, self._walk.best)
        work.tally[0]["cost"] = work.tally[0]["best"] = cost = cost_of(self.graph, self._walk.current)
        found = Individual(cost, self._solution(self._walk.current))
        self.run.offer(found.solution)
        return found

    def _solution(self, sequences: Sequences) -> Solution:
        unit = sequences.unit[np.minimum(self.ties.slot_start[:-1], len(sequences.unit) - 1)]
        return Solution(sequences.start.copy(), sequences.end.copy(), sequences.option.copy(), unit)


def _ties(problem: Problem, holds: Holds) -> Ties:
    shop, slots = problem.shop, slot_counts(problem, holds)
    blocked_unit, blocked = np.full(problem.size, -1), np.flatnonzero(shop.unit_blocker >= 0)
    blocked_unit[shop.unit_blocker[blocked]] = blocked
    return Ties(
        holds, int(slots.sum()), offsets(slots), np.repeat(np.arange(problem.size), slots), shop.max_wait, shop.blocks,
        shop.deadline, shop.unit_blocker, blocked_unit, problem.due, problem.weight,
    )  # fmt: skip


def _extents(problem: Problem) -> tuple[Ints, Ints]:
    """For each operation, the first and last of its job, and of its chain."""
    jobs = np.column_stack((problem.job_first[problem.job], problem.job_last[problem.job]))
    is_tied = np.roll(problem.shop.blocks, 1) | (problem.shop.max_wait < FAR)
    is_tied[problem.job_first[problem.routings.resumed] + 1] = True
    firsts, chain = np.flatnonzero(~is_tied), np.cumsum(~is_tied) - 1
    return jobs, np.column_stack((firsts[chain], np.append(firsts[1:], problem.size)[chain] - 1))


def _no_sequences(problem: Problem, ties: Ties, option: Ints) -> Sequences:
    ring = np.arange(ties.slots + len(ties.unit_blocker) + 1)
    times = problem.release.copy(), problem.release.copy()
    return Sequences(option.copy(), np.full(problem.size, -1), ring - ties.slots, ring, ring.copy(), *times)


def _new_work(problem: Problem) -> Work:
    size, places = problem.size, 2 ** (problem.size + 1).bit_length()
    return Work(
        tally=np.zeros(1, TALLY),
        queue=np.zeros(places, np.int64),
        queued=np.zeros(size, np.bool_),
        trail=np.zeros((4 * places + 100_000, 3), np.int64),
        rest=np.zeros(size, np.int64),
        is_open=np.ones(size, np.bool_),
        order=np.arange(size),
    )


def _new_stack(problem: Problem, ties: Ties, generator: np.random.Generator) -> Stack:
    levels = int(np.bincount(problem.job, np.maximum(np.diff(ties.slot_start), 1)).max())
    shapes = (levels, WIDTH + 1, 4), levels, levels, levels, (levels, 6), (levels, 3)
    return Stack(*(np.zeros(shape, np.int64) for shape in shapes), generator.integers(2**63, size=1, dtype=np.uint64))  # type: ignore[call-arg]
