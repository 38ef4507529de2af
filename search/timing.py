"""The earliest times for operations that are taken in a given order, in plain Python for any problem."""

import heapq
from collections.abc import Sequence

import numpy as np

from search.arrays import NEVER, Ints, Numbers, groups, ints
from search.problem import Problem
from search.shop import NO_OPERATION
from search.solution import Solution

ANY = -1
"""In place of an option or a unit: the one that ends first."""
_STEPS = 60
"""For each operation, after which tied steps that still push each other on count as a deadlock."""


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
    timing = _Timing(problem, option, unit, not_before)
    order = timing.place_all(priority, ends if problem.shop.is_tied else None)
    if problem.shop.is_tied and not timing.settle(order):
        return None
    return Solution(*map(ints, (timing.start, timing.end, timing.option, timing.unit)))


def shifted_left(problem: Problem, solution: Solution) -> Solution:
    start, end, option, unit = (array.tolist() for array in solution)
    return earliest(problem, start, option, unit, ends=end) or solution


def job_order(problem: Problem, priority: Sequence[float] | Numbers) -> list[int]:
    """By the priority of their first steps, each after all that it waits for. Those that have begun go first."""
    first = np.asarray(priority, float)[problem.job_first]
    first[problem.routings.resumed] = -np.inf
    successors, job, key = groups(problem.succ, problem.succ_start), problem.job.tolist(), first.tolist()
    waiting, last, order = np.diff(problem.pred_start)[problem.job_first].tolist(), problem.job_last.tolist(), []
    queue = sorted((key[j], j) for j in range(len(key)) if not waiting[j])
    while queue:
        order.append(j := heapq.heappop(queue)[1])
        for after in (job[v] for v in successors[last[j]]):
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(queue, (key[after], after))
    return order


def job_by_job(problem: Problem, priority: Sequence[float], option: Sequence[int] | None = None) -> Solution | None:
    """One whole job after another, which ties between steps seldom bring to a deadlock."""
    return earliest(problem, np.argsort(job_order(problem, priority))[problem.job].tolist(), option)


def unit_sequences(problem: Problem, solution: Solution) -> list[tuple[int, int]]:
    """Each operation with each unit that it holds in the solution, in the order of their starts."""
    start, end, option, unit = (array.tolist() for array in solution)
    timing = _Timing(problem, option, unit, None)
    return [(v, u) for v in timing.place_all(start, end) for _, u, _ in timing.behind[v]]


def greedy(problem: Problem) -> Solution | None:
    """By the most work remaining."""
    return (job_by_job if problem.shop.is_tied else earliest)(problem, (-problem.tails - problem.shortest).tolist())


class _Timing:
    def __init__(
        self, problem: Problem, option: Sequence[int] | None, unit: Sequence[int] | None, not_before: Ints | None
    ) -> None:
        self.problem, shop, size = problem, problem.shop, problem.size
        self.shop, self.duration, self.machine = shop, problem.option_duration.tolist(), problem.option_machine.tolist()
        self.option, self.unit = (list(given) if given is not None else [ANY] * size for given in (option, unit))
        self.start = (problem.release if not_before is None else np.maximum(problem.release, not_before)).tolist()
        self.end, self.preds = [0] * size, groups(problem.pred, problem.pred_start)
        self.min_wait, self.blocks, self.has_setups = (
            a.tolist() for a in (shop.min_wait, shop.blocks, shop.machine_has_setups)
        )
        units = groups(np.arange(len(shop.unit_free)), shop.unit_start)
        self.free = [sorted((int(shop.unit_free[u]), u) for u in own) for own in units]
        """For each machine, a heap of its units by when they are free."""
        self.last = [NO_OPERATION] * len(shop.unit_free)
        self.behind: list[list[tuple[int, int, int]]] = [[]] * size
        """For each operation, each machine and unit that it takes, and the operation that had it before."""

    def place_all(self, priority: Sequence[float], ends: Sequence[float] | None) -> list[int]:
        """With `ends`, units are handed on as they were in that schedule."""
        problem, order = self.problem, []
        successors, waiting = groups(problem.succ, problem.succ_start), np.diff(problem.pred_start).tolist()
        first = problem.option_start.tolist()
        for heap in self.free if ends else ():
            heap[:] = sorted(
                (max(free, priority[b]) if (b := self.shop.unit_blocker[u]) >= 0 else free, u) for free, u in heap
            )
        queue = sorted((priority[v], v) for v in range(problem.size) if not waiting[v])
        while queue:
            v = heapq.heappop(queue)[1]
            options = range(first[v], first[v + 1]) if self.option[v] == ANY else [self.option[v]]
            self.end[v], self.start[v], self.option[v], self.behind[v] = min(self._tried(v, o) for o in options)
            end = ends[v] if ends else self.end[v]
            self._take_units(v, end, max(end, priority[v + 1]) if ends and self.blocks[v] else end)
            order.append(v)
            for after in successors[v]:
                waiting[after] -= 1
                if not waiting[after]:
                    heapq.heappush(queue, (priority[after], after))
        return order

    def settle(self, order: list[int]) -> bool:
        """Put operations off until no tie is broken. False if that does not end, or passes a deadline."""
        rank, affected = np.argsort(order).tolist(), self._affected()
        max_wait, deadline = self.shop.max_wait.tolist(), self.shop.deadline.tolist()
        queue, queued = list(range(len(order))), [True] * len(order)
        for _ in range(_STEPS * len(order) + 10_000):
            if not queue:
                return True
            v = order[heapq.heappop(queue)]
            o, queued[v] = self.option[v], False
            start = self._ready(v, o, self.behind[v])
            if v + 1 < len(order) and max_wait[v + 1] < NEVER:
                start = max(start, self._start_to_end_from(o, self.start[v + 1] - max_wait[v + 1]))
            start, self.end[v] = self.shop.fit(o, start, self.duration[o], self.start[v + 1] if self.blocks[v] else 0)
            if start > min(deadline[v], self.problem.horizon):
                return False
            for other in affected[v] if start > self.start[v] else ():
                if not queued[other]:
                    queued[other] = True
                    heapq.heappush(queue, rank[other])
            self.start[v] = start
        return False

    def _tried(self, v: int, o: int) -> tuple[int, int, int, list[tuple[int, int, int]]]:
        behind = []
        for m, count in self.shop.demands[o]:
            if self.has_setups[m]:
                own = [(m, u, self.last[u]) for _, u in self.free[m]]
                given = [one for one in own if one[1] == self.unit[v]]
                behind += given or [min(own, key=lambda one: (self._handed_over(o, *one), one))]
            else:
                first = self.free[m][:1] if count == 1 else heapq.nsmallest(count, self.free[m])
                behind += [(m, u, self.last[u]) for _, u in first]
        start, end = self.shop.fit(o, self._ready(v, o, behind), self.duration[o])
        return end, start, o, behind

    def _take_units(self, v: int, end: float, leaves: float) -> None:
        for m, u, _ in self.behind[v]:
            self.last[u], is_own = v, m == self.machine[self.option[v]]
            self.unit[v] = u if is_own else self.unit[v]
            if not self.has_setups[m]:
                heapq.heapreplace(self.free[m], (leaves if is_own else end, u))  # type: ignore[misc]

    def _ready(self, v: int, o: int, behind: list[tuple[int, int, int]]) -> int:
        wait = self.min_wait[v]
        if wait < 0:
            wait = max(wait, -self.duration[o], -self.duration[self.option[v - 1]])
        ready = self.start[v]
        for before in self.preds[v]:
            ready = max(ready, self.end[before] + wait)
        for one in behind:
            ready = max(ready, self._handed_over(o, *one))
        return ready

    def _handed_over(self, o: int, m: int, u: int, before: int) -> int:
        """When the unit is free of the operation `before`, and set up for the option."""
        shop = self.shop
        if before == NO_OPERATION:
            free, blocker = int(shop.unit_free[u]), shop.unit_blocker[u]
        else:
            free, blocker = self.end[before], before + 1 if self._blocks(before, m) else NO_OPERATION
        if blocker != NO_OPERATION:
            free = max(free, self.start[blocker])
        if not self.has_setups[m]:
            return free
        row = shop.unit_row[u] if before == NO_OPERATION else shop.option_row[self.option[before]]
        return shop.calendars[shop.machine_calendar[m]].end_from(free, int(shop.setup[row + shop.option_column[o]]))

    def _blocks(self, v: int, m: int) -> bool:
        return bool(self.blocks[v]) and m == self.machine[self.option[v]]

    def _start_to_end_from(self, o: int, end: int) -> int:
        """The earliest start with which the work ends at `end` or later."""
        hours = self.shop.hours[o]
        return (
            hours.time_at(hours.worked_by(end - 1) + 1 - self.duration[o]) if hours.closed else end - self.duration[o]
        )

    def _affected(self) -> list[list[int]]:
        """For each operation, those that its start bears on."""
        affected = groups(self.problem.succ, self.problem.succ_start)
        for v, behind in enumerate(self.behind):
            if v and (self.blocks[v - 1] or self.shop.max_wait[v] < NEVER):
                affected[v].append(v - 1)
            for m, u, before in behind:
                blocker = self.shop.unit_blocker[u] if before < 0 else before + 1 if self._blocks(before, m) else -1
                for other in (before, blocker):
                    if other != NO_OPERATION:
                        affected[other].append(v)
        return affected
