"""Find the work that a machine, or a set of them, cannot escape, and the makespan that it takes in open time."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.model.array_hours import for_arrays
from instances.model.resource_calendars import WorkingTime
from search.arrays import NONE, Ints, ints, owners
from search.problem import Problem

TOUR = 10
"""Up to this many families, the cheapest way through them all is worked out."""


class Workload(NamedTuple):
    """A workload is the work that some units cannot escape, with the setups that cannot be avoided.

    Heads, work and stops are in the open time of `hours`.
    """

    operations: Ints
    heads: Ints
    work: Ints
    """It is in units times ticks."""
    after: Ints
    """This part of the work is a setup after the operation's end."""
    units: int
    hours: WorkingTime
    stops: list[tuple[int, int]]
    changeovers: int = 0
    """This much further setup time lies somewhere between the first operation and the last."""

    def makespan(self, tails: Ints) -> int:
        """Bound the makespan, given tails that are counted on the wall clock."""
        if not self.hours.closed:
            return self._overrun(tails[self.operations] - self.after)
        last = self._overrun(-self.after)
        return self.hours.time_at(last) + int(tails[self.operations].min())

    def fits(self, latest_ends: Ints) -> bool:
        """Tell whether the work may be done by these ends. Only False is certain."""
        return self._overrun(-for_arrays(self.hours).worked_by(latest_ends[self.operations]) - self.after) <= 0

    def _overrun(self, tails: Ints) -> int:
        """Bound the greatest end plus tail."""
        work_per_unit = -((int(self.work.sum()) + self.changeovers) // -self.units)  # rounded up
        whole = int(self.heads.min() + tails.min()) + work_per_unit
        if self.units == 1:
            return max(whole, _preemptive(self.heads, self.work, tails, self.stops))
        return max(whole, _shared(self.heads, self.work, tails, self.units))


def workloads(problem: Problem, *, setups: bool = True) -> Iterator[Workload]:
    """Yield each machine's workload, from the operations that hold it whatever their option."""
    for m, (operations, work) in _unavoidable(problem):
        hours = problem.clocks.machine_hours(m)
        units = int(problem.capacity[m])
        before = 0 * work
        after = 0 * work
        changeovers = 0
        if setups and problem.setups.on_machine[m]:
            before, after, changeovers = _least_setups(problem, m, operations)
        downtime = [] if problem.setups.on_machine[m] else problem.clocks.downtime[m]
        stops = [(hours.worked_by(start), hours.worked_by(end)) for start, end in downtime]
        heads = for_arrays(hours).worked_by(problem.heads[operations]) - before
        yield Workload(operations, heads, before + work + after, after, units, hours, stops, changeovers)


def pooled_workloads(problem: Problem) -> Iterator[Workload]:
    """Yield the workload of all machines, and of the commonest sets of machines or needs to choose among."""
    starts = problem.option_start.tolist()
    choices = [np.where(problem.option_holds, problem.option_machine, NONE).tolist()]
    if problem.is_needed.any():
        last_held = (demands[-1][0] if demands else NONE for demands in problem.demands)
        choices.append([m if m != NONE and problem.capacity[m] else NONE for m in last_held])
    for machines in choices:
        by_set: dict[frozenset[int], list[int]] = defaultdict(list)
        for v in range(problem.size):
            by_set[frozenset(machines[starts[v] : starts[v + 1]])].append(v)
        by_set = {group: operations for group, operations in by_set.items() if NONE not in group}
        if not by_set:
            continue
        most_sets = max(2, min(64, 200_000 // problem.size))
        commonest = sorted(by_set, key=lambda group: -len(by_set[group]))[:most_sets]
        for group in [frozenset().union(*by_set), *commonest]:
            inside = ints(v for other, operations in by_set.items() if other <= group for v in operations)
            calendars = set(problem.clocks.machine_calendar[list(group)].tolist())
            hours = problem.clocks.calendars[calendars.pop() if len(calendars) == 1 else 0]
            heads = for_arrays(hours).worked_by(problem.heads[inside])
            units = problem.capacity[list(group)].sum()
            yield Workload(inside, heads, problem.shortest[inside], 0 * inside, int(units), hours, [])


def _unavoidable(problem: Problem) -> Iterator[tuple[int, tuple[Ints, Ints]]]:
    """Yield each machine with the operations that cannot avoid it, and the least units times ticks of each."""
    order = np.argsort(problem.holdings.machine, kind="stable")
    option = owners(problem.holdings.start)
    machine = problem.holdings.machine[order]
    owner = problem.option_owner[option[order]]
    work = (problem.holdings.units * problem.option_duration[option])[order]
    first = np.flatnonzero(np.diff(machine * problem.size + owner, prepend=-1))
    if len(first):
        certain = np.diff(first, append=len(owner)) == np.diff(problem.option_start)[owner[first]]
        machine = machine[first][certain]
        owner = owner[first][certain]
        work = np.minimum.reduceat(work, first)[certain]
        names, cuts = np.unique(machine, return_index=True)
        groups = zip(np.split(owner, cuts[1:]), np.split(work, cuts[1:]), strict=True)
        yield from zip(names.tolist(), groups, strict=False)


def _least_setups(problem: Problem, m: int, operations: Ints) -> tuple[Ints, Ints, int]:
    """Split the least setups into a part before each operation, a part after it, and a rest for the machine.

    The first part of a unit's first operation and the last of its last stand out over the ends of the schedule.
    """
    none = np.zeros_like(operations)
    options = np.flatnonzero(problem.option_machine == m)
    columns, first, family, sizes = np.unique(
        problem.setups.column[options], return_index=True, return_inverse=True, return_counts=True
    )
    table = problem.setups.table[problem.setups.row[options[first], None] + columns].astype(float)
    np.fill_diagonal(table, np.where(sizes > 1, table.diagonal(), np.inf))
    if len(options) == 1:
        return none, none, 0
    before = table.min(axis=0)
    after = (table - before).min(axis=1)
    family = family[np.searchsorted(problem.option_owner[options], operations)]
    rest = _shortest_tour(table - before - after[:, None], np.unique(family), int(problem.capacity[m]))
    return before[family].astype(np.int64), after[family].astype(np.int64), rest


def _shortest_tour(table: np.ndarray, families: Ints, units: int) -> int:
    """Bound the setups with which the units get through all these families, from wherever they begin."""
    if len(table) > 200:
        return 0
    for via in range(len(table)):
        table = np.minimum(table, table[:, via, None] + table[via])
    table = table[np.ix_(families, families)]
    np.fill_diagonal(table, np.inf)
    if units > 1 or len(families) > TOUR:
        return int(np.sort(table.min(axis=0))[: max(0, len(families) - units)].sum())
    bits = 1 << np.arange(len(families))
    cost = np.full((1 << len(families), len(families)), np.inf)
    cost[bits, np.arange(len(families))] = 0
    for visited in range(1, len(cost) - 1):
        left = np.flatnonzero(visited & bits == 0)
        onward = (cost[visited, :, None] + table[:, left]).min(axis=0)
        cost[visited | bits[left], left] = np.minimum(cost[visited | bits[left], left], onward)
    return int(cost[-1].min())


def _preemptive(heads: Ints, work: Ints, tails: Ints, stops: list[tuple[int, int]]) -> int:
    """Bound the makespan by Jackson's rule, which always runs the longest tail, and is optimal with interruptions."""
    urgent = 2**62  # a stop is work that goes before all else, and that counts for nothing itself
    arrivals = list(zip(heads.tolist(), (-tails).tolist(), work.tolist(), strict=True))
    arrivals = sorted([*arrivals, *((start, -urgent, end - start) for start, end in stops), (urgent, 0, 0)])
    waiting: list[tuple[int, int]] = []
    now = bound = -urgent
    for head, priority, duration in arrivals:
        while waiting and now < head:
            key, left = heapq.heappop(waiting)
            if now + left > head:
                heapq.heappush(waiting, (key, left - (head - now)))
                break
            now += left
            if key != -urgent:
                bound = max(bound, now - key)
        now = head
        heapq.heappush(waiting, (priority, duration))
    return bound


def _shared(heads: Ints, work: Ints, tails: Ints, units: int) -> int:
    """Bound the makespan by spreading work evenly over the units, for each set with the latest heads or tails."""
    spans = []
    for before, after in ((heads, tails), (tails, heads)):
        order = np.argsort(-before)
        spans.append(before[order] + -(-np.cumsum(work[order]) // units) + np.minimum.accumulate(after[order]))
    return int(np.max(spans))
