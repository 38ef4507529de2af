"""Operations that are taken in a given order get their earliest times here, in plain Python and for any problem."""

import heapq
from collections.abc import Sequence

import numpy as np

from instances.model.ordering import topological_order
from search.arrays import NONE, Ints, groups, ints, owners
from search.features import ARCS_AND_WINDOWS, COSTS, REGULAR_OBJECTIVES, Feature, Support
from search.linking import strong_components
from search.problem import Problem
from search.solution import Solution

SUPPORT = Support("timing an order", ARCS_AND_WINDOWS | REGULAR_OBJECTIVES | COSTS | {Feature.BATCH})
"""Each operation is a batch of its own, and no operation waits for the sake of its due date."""
ANY = -1
"""In place of an option or a unit, this asks for the one that ends first."""
_ROUNDS = 200
_STEPS = 60
"""After so many steps for each operation, tied operations that still push each other on count as a deadlock."""
Behind = list[tuple[int, int, int]]
"""It lists each machine and unit that an operation takes, with the operation that had it before."""


def earliest(
    problem: Problem,
    priority: Sequence[float],
    option: Sequence[int] | None = None,
    unit: Sequence[int] | None = None,
    *,
    not_before: Ints | None = None,
    ends: Sequence[float] | None = None,
) -> Solution | None:
    """Start each operation as early as it can, taking them by `priority` as far as precedences allow.

    Given the starts of a feasible schedule as priorities, and its `ends`, no operation starts later than it did
    there. Only where steps are tied can there be no such schedule.
    """
    SUPPORT.check(problem.features)
    timing = _Timing(problem, option, unit, not_before)
    order = timing.place_all(priority, ends if problem.has_backward_arcs else None)
    if problem.has_backward_arcs and not timing.settle(order):
        return None
    return Solution(*map(ints, (timing.start, timing.end, timing.option, timing.unit)))


def job_by_job(problem: Problem, priority: Sequence[float], option: Sequence[int] | None = None) -> Solution | None:
    """Time one whole job after another, which ties seldom bring to a deadlock. Those that have begun go first."""
    first = np.asarray(priority, float)[problem.job_first]
    rank = np.argsort(np.lexsort((first, ~np.isin(np.arange(len(first)), problem.resumed))))[problem.job]
    return earliest(problem, _by_circles(problem, rank) if Feature.LINKS in problem.features else rank.tolist(), option)


def greedy(problem: Problem) -> Solution | None:
    """Time the operations by the most work remaining. The result may pass a deadline."""
    if not SUPPORT.takes(problem.features):
        return None
    priority = (-problem.tails - problem.shortest).tolist()
    return job_by_job(problem, priority) if problem.has_backward_arcs else earliest(problem, priority)


def _by_circles(problem: Problem, rank: Ints) -> list[int]:
    """Make a priority that keeps together what arcs join in a circle, after all that leads to it, else by `rank`."""
    links = problem.links
    blocking = np.flatnonzero(problem.holdings.until >= 0)
    tails = np.concatenate((problem.preds.other, links.tail // 2, problem.holdings.until[blocking]))
    heads = np.concatenate((owners(problem.preds.start), links.head // 2, blocking))
    circle = strong_components(problem.size, tails, heads)
    waits: list[list[int]] = [[] for _ in range(circle.max() + 1)]
    first = np.full(circle.max() + 1, problem.size)
    np.minimum.at(first, circle, rank)
    name = np.argsort(np.argsort(first, kind="stable"))[circle]
    for before, after in zip(name[tails].tolist(), name[heads].tolist(), strict=True):
        if before != after:
            waits[after].append(before)
    place = np.argsort(topological_order(waits))[name]
    return np.argsort(np.lexsort((rank, linked_heads(problem), place))).tolist()


def linked_heads(problem: Problem) -> Ints:
    """Estimate the earliest starts by all arcs, with some rounds of Bellman and Ford."""
    links = problem.links
    length = problem.shortest
    start = problem.heads.copy()
    before = np.concatenate((problem.preds.other, links.tail // 2))
    after = np.concatenate((owners(problem.preds.start), links.head // 2))
    between = links.lag + links.tail % 2 * length[links.tail // 2] - links.head % 2 * length[links.head // 2]
    lag = np.concatenate((problem.least_lags + length[problem.preds.other], between))
    for _ in range(_ROUNDS):
        reached = start[before] + lag
        if (reached <= start[after]).all():
            break
        np.maximum.at(start, after, reached)
    return start


class _Timing:
    """A timing places operations one by one behind the last on their units, and then delays them until ties hold."""

    def __init__(
        self, problem: Problem, option: Sequence[int] | None, unit: Sequence[int] | None, not_before: Ints | None
    ) -> None:
        self.problem = problem
        size = problem.size
        release = problem.windows.release
        self.duration = problem.option_duration.tolist()
        self.machine = problem.option_machine.tolist()
        self.option = [ANY] * size if option is None else list(option)
        self.unit = [ANY] * size if unit is None else list(unit)
        self.start = (release if not_before is None else np.maximum(release, not_before)).tolist()
        self.end = [0] * size
        self.floor = 0 if not_before is None else int(not_before.max())
        self.preds = groups(problem.preds.other, problem.preds.start)
        self.lags = groups(problem.preds.lag, problem.preds.start)
        self.until = problem.holdings.until.tolist()
        self.has_blocking = bool((problem.holdings.until != NONE).any() or (problem.units.until != NONE).any())
        self.has_transport = bool(problem.transport.is_used)
        self.has_setups = problem.setups.on_machine.tolist()
        machine_units = groups(np.arange(len(problem.units.free)), problem.units.start)
        self.free = [sorted((int(problem.units.free[u]), u) for u in units) for units in machine_units]
        """Each machine has a heap of its units, by when they are free."""
        self.last = [NONE] * len(problem.units.free)
        self.behind: list[Behind] = [[]] * size

    def place_all(self, priority: Sequence[float], ends: Sequence[float] | None) -> list[int]:
        """Place all operations by priority, and return their order.

        With `ends`, units are handed on as they were in that schedule.
        """
        problem = self.problem
        first = problem.option_start.tolist()
        successors = groups(problem.succs.other, problem.succs.start)
        waiting = problem.preds.counts.tolist()
        if ends:
            self._hold_blocked_units(priority)
        order = []
        queue = sorted((priority[v], v) for v in range(problem.size) if not waiting[v])
        while queue:
            v = heapq.heappop(queue)[1]
            if self.option[v] == ANY:
                best = min(self._tried(v, o) for o in range(first[v], first[v + 1]))
            else:
                best = self._tried(v, self.option[v])
            self.end[v], self.start[v], self.option[v], self.behind[v] = best
            end = ends[v] if ends else self.end[v]
            leaves = max(end, priority[self.until[v]]) if ends and self.until[v] >= 0 else end
            self._take_units(v, end, leaves)
            order.append(v)
            for after in successors[v]:
                waiting[after] -= 1
                if not waiting[after]:
                    heapq.heappush(queue, (priority[after], after))
        return order

    def _hold_blocked_units(self, starts: Sequence[float]) -> None:
        """Keep each unit that the past has left blocked until its part's next step starts."""
        until = self.problem.units.until
        for heap in self.free:
            heap[:] = sorted((max(free, starts[until[u]]) if until[u] >= 0 else free, u) for free, u in heap)

    def settle(self, order: list[int]) -> bool:
        """Delay operations until no tie is broken. Return False if that does not end, or passes a deadline."""
        problem = self.problem
        rank = np.argsort(order).tolist()
        affected = self._affected()
        links: list[list[tuple[int, int, int]]] = [[] for _ in order]
        for tail, head, lag in problem.links.rows():
            links[head // 2].append((tail, head, lag))
        queue = list(range(len(order)))
        queued = [True] * len(order)
        deadline = problem.windows.deadline.tolist()
        least_end = problem.windows.least_end.tolist()
        latest = problem.horizon + self.floor
        extra_steps = 10_000 if problem.clocks.interrupts else 0
        for _ in range(_STEPS * len(order) + extra_steps):
            if not queue:
                return True
            v = order[heapq.heappop(queue)]
            queued[v] = False
            o = self.option[v]
            leaves = self.start[self.until[v]] if self.until[v] >= 0 else 0
            start = max([self._ready(v, o, self.behind[v]), *(self._start_by_link(o, *link) for link in links[v])])
            if least_end[v]:
                start = max(start, self._start_to_end_at(o, least_end[v]))
            start, self.end[v] = problem.clocks.fit(o, start, self.duration[o], self.machine[o], leaves)
            if start > min(deadline[2 * v], latest) or self.end[v] > deadline[2 * v + 1]:
                return False
            if start > self.start[v]:
                for other in affected[v]:
                    if not queued[other]:
                        queued[other] = True
                        heapq.heappush(queue, rank[other])
            self.start[v] = start
        return False

    def _tried(self, v: int, o: int) -> tuple[int, int, int, Behind]:
        """Try an option on the units that are ready first, and return its end, its start, itself and those units."""
        behind = []
        for m, count in self.problem.demands[o]:
            if count == 1 and (len(self.free[m]) == 1 or (self.free[m] and not self.has_setups[m])):
                _, u = self.free[m][0]
                behind.append((m, u, self.last[u]))
            elif self.has_setups[m]:
                units = [(m, u, self.last[u]) for _, u in self.free[m]]
                given = [one for one in units if one[1] == self.unit[v]]
                behind += given or [min(units, key=lambda one: (self._handed_over(o, *one), one))]
            else:
                behind += [(m, u, self.last[u]) for _, u in heapq.nsmallest(count, self.free[m])]
        start, end = self.problem.clocks.fit(o, self._ready(v, o, behind), self.duration[o])
        return end, start, o, behind

    def _take_units(self, v: int, end: float, leaves: float) -> None:
        """Make the operation the last on its units.

        It frees its own machine when it `leaves`, and others at its end.
        """
        for m, u, _ in self.behind[v]:
            self.last[u] = v
            is_own = m == self.machine[self.option[v]]
            if is_own:
                self.unit[v] = u
            if not self.has_setups[m]:
                heapq.heapreplace(self.free[m], (leaves if is_own else end, u))  # type: ignore[misc]

    def _ready(self, v: int, o: int, behind: Behind) -> int:
        """Compute when the option could start, after its predecessors and what it stands behind on its units."""
        ready = self.start[v]
        for before, lag in zip(self.preds[v], self.lags[v], strict=True):
            if self.has_transport:
                lag += int(self.problem.transport.detour(self.option[before], o))
            lag = lag if lag >= 0 else max(lag, -self.duration[o], -self.duration[self.option[before]])
            if (reached := self.end[before] + lag) > ready:
                ready = reached
        for m, u, before in behind:
            if (free := self._handed_over(o, m, u, before)) > ready:
                ready = free
        return ready

    def _handed_over(self, o: int, m: int, u: int, before: int) -> int:
        """Compute when the unit is free of the operation `before`, and set up for the option."""
        setups = self.problem.setups
        free = int(self.problem.units.free[u]) if before == NONE else self.end[before]
        if self.has_blocking and (blocker := self._held_until(m, u, before)) != NONE:
            free = max(free, self.start[blocker])
        if not self.has_setups[m]:
            return free
        row = setups.first_row[u] if before == NONE else setups.row[self.option[before]]
        return self.problem.clocks.machine_hours(m).end_from(free, setups.between(row, o))

    def _held_until(self, m: int, u: int, v: int) -> int:
        """Find the operation whose start frees the unit of operation v, or of the past if v is NONE."""
        if v == NONE:
            return int(self.problem.units.until[u])
        return self.until[v] if m == self.machine[self.option[v]] else NONE

    def _start_by_link(self, o: int, tail: int, head: int, lag: int) -> int:
        """Compute the earliest start that a link into the option's operation allows."""
        time = (self.end if tail % 2 else self.start)[tail // 2] + lag
        return self._start_to_end_at(o, time) if head % 2 else time

    def _start_to_end_at(self, o: int, time: int) -> int:
        """Compute the earliest start with which the option ends at `time` or later."""
        hours = self.problem.clocks.hours[o]
        return hours.time_at(hours.worked_by(time - 1) + 1 - self.duration[o])

    def _affected(self) -> list[list[int]]:
        """List for each operation those that its start bears on."""
        affected = groups(self.problem.succs.other, self.problem.succs.start)
        pairs = [(tail // 2, head // 2) for tail, head, _ in self.problem.links.rows()]
        for v, behind in enumerate(self.behind):
            pairs.append((self.until[v], v))
            for m, u, before in behind:
                pairs += [(before, v), (self._held_until(m, u, before), v)]
        for cause, v in pairs:
            if cause != NONE:
                affected[cause].append(v)
        return affected
