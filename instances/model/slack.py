"""The backward pass of the critical path method finds how late each step could be, with each unit's order kept.

Times are in whole millionths.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from instances.model.instance import Instance
from instances.model.objective_parser import names_in
from instances.model.objectives import completions
from instances.model.resolved import ResolvedSchedule
from instances.model.resource_calendars import ALWAYS
from instances.model.schedule import Schedule
from instances.model.side_rules import Step
from instances.model.unit_assignment import with_units
from instances.times import from_micro, to_micro

_KNOWN = {
    "setups",
    "needs",
    "breaks",
    "shifts",
    "min_wait",
    "max_wait",
    "blocks",
    "deadline",
    "links",
    "batch",
    "transport",
}


def deadlines_of(instance: Instance, schedule: Schedule, objective: str) -> list[int]:
    """List how late each job may end, so that the objective gets no worse.

    That is its due date, or its end if that is later. A product with no due date has until the
    makespan.
    """
    done = list(map(to_micro, completions(instance, schedule)))
    makespan = max(done)
    names = names_in(objective)
    deadlines = []
    for job, end in zip(instance.jobs, done, strict=True):
        is_product = job.parent is None
        if is_product and "flow-time" in names and job.weight:
            deadline = end
        elif job.due is None:
            deadline = makespan if is_product else ALWAYS
        else:
            deadline = max(end, to_micro(job.due))
            if "makespan" in names:
                deadline = min(deadline, makespan)
        if job.deadline is not None:
            deadline = min(deadline, max(end, to_micro(job.deadline)))
        deadlines.append(deadline)
    return deadlines


def slack_of(plan: ResolvedSchedule, objective: str) -> list[float] | None:
    """List how much later each row of a feasible schedule could start, or return None under a rule not known here."""
    if not _KNOWN.issuperset(plan.instance.features):
        return None
    backwards = _BackwardPass(plan, deadlines_of(plan.instance, plan.schedule, objective), ())
    return [from_micro(latest - start) for latest, start in zip(backwards.latest, backwards.start, strict=True)]


def shifted_right(instance: Instance, schedule: Schedule, deadlines: list[int], fixed: Container[Step]) -> Schedule:
    """Move each operation as late as the jobs' deadlines allow. Those that are `fixed` or actual stay."""
    backwards = _BackwardPass(ResolvedSchedule(instance, schedule), deadlines, fixed)
    entries = [
        replace(entry, start=from_micro(latest), end=from_micro(backwards.end(k))) if latest > start else entry
        for k, (entry, start, latest) in enumerate(zip(schedule, backwards.start, backwards.latest, strict=True))
    ]
    return Schedule(with_units(instance, entries))


class _Arc(NamedTuple):
    """An arc says that its head is at least `lag` after the start or the end of the operation that it leaves."""

    from_end: bool
    head: int | None
    """The head is an operation, or None for time 0."""
    to_end: bool
    lag: int


class _BackwardPass:
    """The backward pass computes the latest start of each operation.

    Operations go by their place in the schedule, and each job has a node after those: the latest that it may end.
    Every node begins too late, and is brought forward until no rule is broken.
    """

    def __init__(self, plan: ResolvedSchedule, deadlines: list[int], fixed: Container[Step]) -> None:
        instance = plan.instance
        schedule = plan.schedule
        self.plan = plan
        self.instance = instance
        self.entries = plan.entries
        self.size = len(schedule)
        self.steps = [step for step in plan.operations if step]
        self.options = plan.options
        self.calendars = plan.calendars
        self.hours = list(map(plan.calendars.of_option, self.options))
        self.is_tied = not {"max_wait", "blocks", "links", "batch"}.isdisjoint(instance.features)
        self.start = [to_micro(entry.start) for entry in schedule]
        self.work = [to_micro(option.duration) for option in self.options]
        self.is_fixed = [entry.is_actual or entry.key in fixed for entry in schedule]
        self.stops = {
            m.id: [(to_micro(a), to_micro(b)) for a, b in m.downtime] for m in instance.machines if m.downtime
        }
        self.latest = [ALWAYS] * self.size + deadlines
        self.arcs: dict[int, list[_Arc]] = defaultdict(list)
        """These arcs leave each operation."""
        self._link_jobs()
        self._add_time_lags()
        self._link_batches()
        self._link_units()
        self._settle()
        del self.latest[self.size :]

    def end(self, k: int) -> int:
        """Return when an operation ends if it starts at its latest."""
        if self.latest[k] == self.start[k]:
            return to_micro(self.entries[k].end)
        return self.hours[k].end_from(self.latest[k], self.work[k])

    def _link_jobs(self) -> None:
        """Chain each job's steps to its end node, and that to the jobs that wait for it."""
        instance = self.instance
        place = self.plan.place
        self.next = [0] * self.size
        self.previous = [-1] * self.size
        self.waiting: list[list[int]] = [[] for _ in instance.jobs]
        """For each job, the first nodes of those that wait for it."""
        self.order: list[int] = []
        for j in instance.order:
            job = instance.jobs[j]
            chain = [place[job.id, step] for step in range(1, len(job.operations) + 1)] + [self.size + j]
            for k, following in pairwise(chain):
                self.next[k] = following
                if following < self.size:
                    self.previous[following] = k
            for other in instance.waits_for[j]:
                self.waiting[other].append(chain[0])
            self.order += chain

    def _add_time_lags(self) -> None:
        """Add the arcs of the instance's links. One that leaves time 0 limits no latest start."""
        place = self.plan.place
        for link in self.instance.links:
            for tail, head, lag in link.arcs():
                if tail is None:
                    continue
                if head is None:
                    arc = _Arc(tail.is_end, None, False, to_micro(lag))
                else:
                    arc = _Arc(tail.is_end, place[head.job, head.step], head.is_end, to_micro(lag))
                self.arcs[place[tail.job, tail.step]].append(arc)

    def _link_batches(self) -> None:
        """Make each batch move as one, with its first operation holding the machine.

        A batch that blocks or has mixed hours stays where it is.
        """
        self.joining: set[int] = set()
        self.until = list(self.plan.held_until)
        for first, (_, batch) in self.plan.loads.items():
            if first != batch[0]:
                continue
            others = batch[1:]
            hours = {self.hours[k] for k in batch}
            work = max(self.work[k] for k in batch)
            stays = bool(others) and (len(hours) > 1 or any(self.steps[k].blocks or self.is_fixed[k] for k in batch))
            for k, other in zip(batch, [*others, first], strict=True):
                self.work[k] = work
                self.is_fixed[k] |= stays
                self.arcs[k].append(_Arc(from_end=False, head=other, to_end=False, lag=0))
            self.joining.update(others)
            for k in others:
                self.until[first] = max(self.until[first], self.until[k])
                self.is_fixed[self.next[k] % self.size] |= self.steps[k].blocks

    def _link_units(self) -> None:
        """Find the order on each unit. Without setups, an operation takes over the unit that has been free longest."""
        self.behind: dict[int, list[tuple[int, str, int]]] = defaultdict(list)
        """For each operation, this lists the next on each unit that it holds, the machine, and the setup between."""
        machines = self.instance.all_machines

        @cache
        def setups_on(name: str) -> dict[tuple[str | None, str], int]:
            return {(setup.before, setup.after): to_micro(setup.duration) for setup in machines[name].setups}

        def setup_between(name: str, before: int, after: int) -> int:
            one = machines[name].setup_key(self.entries[before].job, self.steps[before])
            other = machines[name].setup_key(self.entries[after].job, self.steps[after])
            return setups_on(name).get((one, other), 0)

        busy: dict[tuple[str, int | None], list[tuple[float, int]]] = defaultdict(list)
        for k in sorted(range(self.size), key=self.start.__getitem__):
            entry = self.entries[k]
            option = self.options[k]
            if entry.end <= entry.start:
                continue
            for name in option.resources:
                machine = machines[name]
                if machine.unlimited or (k in self.joining and name == option.machine):
                    continue
                units = busy[name, (entry.unit or 1) if machine.setups else None]
                count = 1 if machine.setups else machine.count
                until = self.until[k] if name == option.machine else entry.end
                for _ in range(option.needs.get(name, 1)):
                    if len(units) >= count:
                        _, before = heapq.heappop(units)
                        if before != k:
                            setup = setup_between(name, before, k) if machine.setups else 0
                            self.behind[before].append((k, name, setup))
                    heapq.heappush(units, (until, k))

    def _settle(self) -> None:
        """Bring the nodes forward. One sweep back in time is enough, unless a step is tied to the one before it."""
        order = self._latest_first()
        if not self.is_tied:
            for node in order:
                self.latest[node] = self._latest(node)
            return
        rank = {node: r for r, node in enumerate(order)}
        affected = self._affected()
        queue = list(range(len(order)))
        queued = set(order)
        while queue:
            node = order[heapq.heappop(queue)]
            queued.remove(node)
            latest = self._latest(node)
            if latest < self.latest[node]:
                self.latest[node] = latest
                for other in affected[node] - queued:
                    queued.add(other)
                    heapq.heappush(queue, rank[other])

    def _latest_first(self) -> list[int]:
        """Sort the nodes back in time. A job's node counts at the last start in it or in the jobs that it waits for."""
        done = [0] * len(self.waiting)
        for node in self.order:
            if node < self.size and self.next[node] >= self.size:
                done[self.next[node] - self.size] = self.start[node]
        for j in self.instance.order:
            done[j] = max([done[j], *(done[other] for other in self.instance.waits_for[j])])
        times = [*self.start, *done]
        return sorted(self.order, key=times.__getitem__)[::-1]

    def _affected(self) -> dict[int, set[int]]:
        """Map each node to those that its latest start bears on."""
        affected = defaultdict(set)
        for j, firsts in enumerate(self.waiting):
            for first in firsts:
                affected[first].add(self.size + j)
        for k, following in enumerate(self.next):
            affected[following].add(k)
            if following < self.size and self.steps[following].max_wait is not None:
                affected[k].add(following)
            for other, _, _ in self.behind.get(k, ()):
                affected[other] |= {k, following} if self.steps[k].blocks else {k}
            for arc in self.arcs.get(k, ()):
                if arc.head is not None:
                    affected[arc.head].add(k)
        return affected

    def _latest(self, k: int) -> int:
        """Compute a node's latest time from the present ones of its neighbours."""
        if k >= self.size:
            return min([self.latest[k], *(self.latest[first] for first in self.waiting[k - self.size])])
        if self.is_fixed[k]:
            return self.start[k]
        option = self.options[k]
        following = self.next[k]
        end = self.latest[following]
        if following < self.size and (self.steps[following].min_wait or self.instance.transport):
            end -= to_micro(self.instance.least_wait(self.steps[following], option, self.options[following]))
        for handover in self.behind.get(k, ()):
            end = min(end, self._handed_over(*handover))
        hours = self.hours[k]
        start = hours.start_for(end, self.work[k])
        if self.is_tied:
            start = min([start, *self._ties(k)])
        while self.stops and start > self.start[k] and (stop := self._stop_met(k, start)) is not None:
            start = hours.start_for(stop, self.work[k])
        return max(self.start[k], start)

    def _handed_over(self, following: int, machine: str, setup: int) -> int:
        """Return when a unit must be free for the operation that follows on it, and for its setup."""
        latest = self.latest[following]
        return self.calendars.of((machine,)).start_for(latest, setup) if setup and latest < ALWAYS else latest

    def _ties(self, k: int) -> Iterator[int]:
        """Yield the latest starts that links, waits and blocking allow. A part that blocks does not pass a stop."""
        step = self.steps[k]
        before = self.previous[k]
        for from_end, head, to_end, lag in self.arcs.get(k, ()):
            if head is None:
                time = -lag
            elif self.latest[head] < ALWAYS:
                time = (self.end(head) if to_end else self.latest[head]) - lag
            else:
                continue
            yield self._start_for(k, time) if from_end else time
        if before >= 0 and step.max_wait is not None and self.latest[before] < ALWAYS:
            yield self.end(before) + to_micro(step.max_wait)
        if step.blocks and self.work[k]:
            yield self._start_for(k, self._next_stop(k))
        if before >= 0 and self.steps[before].blocks and self.work[before]:
            yield self._next_stop(before)
            blocked = self.options[before].machine
            for following, machine, setup in self.behind.get(before, ()):
                if machine == blocked and following != k:
                    yield self._handed_over(following, machine, setup)

    def _start_for(self, k: int, end: int) -> int:
        """Return the latest start from which an operation is done by `end`."""
        return self.hours[k].start_for(end, self.work[k])

    def _next_stop(self, k: int) -> int:
        """Return when the first downtime of an operation's machine begins, from its present start on."""
        stops = self.stops.get(self.options[k].machine or "", [])
        s = bisect_left(stops, (self.start[k], 0))
        return stops[s][0] if s < len(stops) else ALWAYS // 2

    def _stop_met(self, k: int, start: int) -> int | None:
        """Find the beginning of a downtime that an operation would run into from that start."""
        end = self.hours[k].end_from(start, self.work[k])
        for stops in filter(None, map(self.stops.get, self.options[k].resources)):
            if (s := bisect_left(stops, (end, 0))) and stops[s - 1][1] > start:
                return stops[s - 1][0]
        return None
