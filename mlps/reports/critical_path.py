"""Find the critical path: a chain of operations up to the makespan, each starting as soon as the one before lets it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from instances.model.links import LinkPoint
from instances.model.resolved import NOISE
from instances.model.side_rules import Step
from instances.times import from_micro, to_micro
from mlps.reports.analysis import Analysis, open_time

_NEIGHBOURS = 64
"""On each machine, so many of the operations that end before one starts are looked at."""


class _Hold(NamedTuple):
    """A hold is a reason why an operation cannot start before some time."""

    time: float
    by: int | None
    """This is the row that it waits for, or None for a release, a first setup or time 0."""


def critical_path(plan: Analysis) -> list[int]:
    """List the critical path's rows, from the first on. Across idle time, it takes the shortest gap."""
    if not plan.entries:
        return []
    holds = _Holds(plan)
    last = max(range(len(plan.entries)), key=lambda k: plan.entries[k].end)
    return (_path(last, holds.tight) or _path(last, holds.all))[::-1]


def _path(last: int, holds_of: Callable[[int], list[_Hold]]) -> list[int]:
    """Find a way back from the last row to a release, or return an empty list.

    The search is depth first, as ties and batches let operations hold each other up in a circle.
    """
    path = [last]
    pending = [iter(holds_of(last))]
    seen = {last}
    while path:
        if (hold := next(pending[-1], None)) is None:
            path.pop()
            pending.pop()
        elif hold.by is None:
            break
        elif hold.by not in seen:
            seen.add(hold.by)
            path.append(hold.by)
            pending.append(iter(holds_of(hold.by)))
    return path


class _Holds:
    """This class finds what has kept each operation from starting sooner."""

    def __init__(self, plan: Analysis) -> None:
        self.plan = plan
        self.instance = plan.instance
        self.entries = plan.entries
        self._links: dict[Step, list[tuple[LinkPoint | None, LinkPoint, float]]] = defaultdict(list)
        for tail, head, lag in (arc for link in self.instance.links for arc in link.arcs()):
            if head:
                self._links[head.job, head.step].append((tail, head, lag))

    def all(self, k: int) -> list[_Hold]:
        """List the holds that the operation has met, the nearest first and down to time 0, and then its batch's."""
        after, ready = self.plan.ready.get(k, (None, 0))
        holds = [_Hold(ready, after), *self._on_machines(k), *self._by_ties(k), _Hold(0, None)]
        start = self.entries[k].start
        met = (hold for hold in holds if hold.time <= start + NOISE)
        return [*sorted(met, key=lambda hold: abs(start - hold.time)), *self._in_batch(k)]

    def tight(self, k: int) -> list[_Hold]:
        """List the holds after which it has waited for nothing but closed time, or else for some downtime to end."""
        holds = self.all(k)
        start = self.entries[k].start
        hours = self.plan.hours[k]
        tight = [hold for hold in holds if open_time(hours, hold.time, start) <= NOISE]
        return [*tight, *holds] if self._follows_downtime(k) else tight

    def _follows_downtime(self, k: int) -> bool:
        start = self.entries[k].start
        machines = self.instance.all_machines
        stops = (stop for name in self._resources(k) for stop in machines[name].downtime)
        return any(end <= start + NOISE and open_time(self.plan.hours[k], end, start) <= NOISE for _, end in stops)

    def _resources(self, k: int) -> list[str]:
        """List the machines and needs that the operation holds. One of no length holds none."""
        entry = self.entries[k]
        names = (entry.machine, *self.plan.needs[k]) if entry.end > entry.start else ()
        return [name for name in names if name and name in self.instance.all_machines]

    def _on_machines(self, k: int) -> Iterator[_Hold]:
        """Yield the holds by earlier operations on the same resources, and by a first setup.

        A part that blocks its machine frees it with the start of its next step, which is then what is waited for.
        """
        plan = self.plan
        entry = self.entries[k]
        for name in self._resources(k):
            held = plan.on_machine.get(name, [])
            beyond = bisect_right(held, entry.start + NOISE, key=lambda other: self.entries[other].end)
            for other in reversed(held[max(0, beyond - _NEIGHBOURS) : beyond]):
                job, step, machine, _, end = self.entries[other]
                leaves = plan.held_until[other] if machine == name else end
                yield _Hold(self._set_up_by(k, name, leaves), other if leaves <= end else plan.place[job, step + 1])
            yield _Hold(self._set_up_by(k, name, 0), None)

    def _set_up_by(self, k: int, name: str, free: float) -> float:
        """Return when a resource that is free from some time on can be set up for the operation."""
        setup = self.plan.setups.get(k, 0) if name == self.entries[k].machine else 0
        return from_micro(self.plan.calendars.of((name,)).end_from(to_micro(free), to_micro(setup))) if setup else free

    def _by_ties(self, k: int) -> Iterator[_Hold]:
        """Yield the holds that delay a step so that the next need not wait too long, and those by links."""
        plan = self.plan
        job, step = self.entries[k].key
        following = plan.place.get((job, step + 1))
        if following is not None and (operation := plan.operations[following]) and operation.max_wait is not None:
            yield _Hold(self._start_to_end_at(k, self.entries[following].start - operation.max_wait), following)
        for tail, head, lag in self._links.get((job, step), ()):
            other = None if tail is None else plan.place.get((tail.job, tail.step))
            since = 0 if tail is None or other is None else getattr(self.entries[other], tail.side)
            time = lag + since
            yield _Hold(self._start_to_end_at(k, time) if head.is_end else time, other)

    def _start_to_end_at(self, k: int, time: float) -> float:
        """Return the start at which the operation would end at some time.

        Where a break lets it end only later than that time, it starts as early as it could all the same.
        """
        start, end = self.entries[k].span
        return start - open_time(self.plan.hours[k], time, end)

    def _in_batch(self, k: int) -> list[_Hold]:
        """List a hold by each other operation of the same batch."""
        if k not in self.plan.loads:
            return []
        _, batch = self.plan.loads[k]
        return [_Hold(self.entries[k].start, other) for other in batch if other != k]
