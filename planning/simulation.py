"""Run a plan's sequences many times, with each time longer or shorter by chance. All runs go side by side."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from instances.errors import InputError, quote
from instances.model.array_hours import LONGEST, for_arrays
from instances.model.instance import Instance
from instances.model.resolved import ResolvedSchedule
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import Schedule
from instances.model.unit_assignment import with_units
from instances.times import MICRO, to_micro
from planning.plant import as_plant
from search.arrays import Ints

_MOST_UNITS = 1000
"""No more units than this of one machine are followed."""


def simulated_ends(
    instance: Instance, plan: Schedule, now: float, spread: tuple[float, float], runs: int, seed: int
) -> dict[str, np.ndarray]:
    """Give the end in each run of every product, and of every other job with a due date. The plan must be feasible."""
    if to_micro(max([now, *(row.end for row in plan)])) * max(1, *spread) >= LONGEST:
        raise InputError("the plan's times are too large to simulate. Use a larger unit of time.")
    resolved = ResolvedSchedule(instance, Schedule(with_units(instance, plan.operations)))
    floor = _Floor(resolved, to_micro(now), spread, runs, seed)
    floor.run()
    orders = (j for j, job in enumerate(instance.jobs) if job.parent is None or job.due is not None)
    return {instance.jobs[j].id: floor.end_of(j)[1:] / MICRO for j in orders}


class _Floor:
    """A floor starts each step when its part, its planned unit and any free operator are there.

    Times are in millionths, with an entry for each run. The first run has the planned times, and so shows which steps
    the plan holds back on purpose. Those start no sooner than planned.
    """

    def __init__(self, plan: ResolvedSchedule, now: int, spread: tuple[float, float], runs: int, seed: int) -> None:
        self.plan = plan
        self.instance = instance = plan.instance
        self.now = now
        self.spread = spread
        self.size = runs + 1
        self.generator = np.random.default_rng(seed)
        self.waits = as_plant(instance).waits
        stopped = [replace(one, breaks=[*one.breaks, *one.downtime]) for one in instance.machines]
        is_ever_down = any(machine.downtime for machine in instance.machines)
        self.calendars = ResourceCalendars(replace(instance, machines=stopped)) if is_ever_down else plan.calendars
        """On the floor, a step that runs into downtime pauses."""
        self.last: dict[int, tuple[int, Ints, Ints]] = {}
        """Each job has the row, the start and the end of its latest step here."""
        self.unit_free: dict[tuple[str | None, int], Ints] = {}
        self.pools = {name: np.zeros((units, self.size), np.int64) for name, units in self._pool_sizes().items()}
        self.lags = defaultdict(list)
        for tail, head, lag in (arc for link in instance.links for arc in link.arcs()):
            if tail and head and not head.is_end:
                self.lags[head.job, head.step].append((tail, to_micro(lag)))
        self.linked: dict[tuple[str, int], tuple[Ints, Ints]] = {}

    def run(self) -> None:
        for rows in self._in_planned_order():
            start, end = self._times(rows)
            for k in rows:
                self._book(k, start, end, holds_machine=k == rows[0])

    def end_of(self, j: int) -> Ints:
        """Return when a job ends. One with no steps does so once all that it waits for has."""
        return self.last[j][2] if j in self.last else self._released(j)

    def _pool_sizes(self) -> dict[str, int]:
        """Count the units of each needed machine that could be short."""
        wanted = Counter[str]()
        for entry, needs in zip(self.plan.entries, self.plan.needs, strict=True):
            wanted.update({**needs, entry.machine or "": 1})
        machines = (self.instance.all_machines[name] for name in self.instance.needed)
        sizes = {one.id: one.count for one in machines if not one.unlimited and one.count < wanted[one.id]}
        if large := next((name for name, count in sizes.items() if count > _MOST_UNITS), None):
            raise InputError(f"{quote(large)} has more than {_MOST_UNITS:,} units, which is too many to simulate.")
        return sizes

    def _in_planned_order(self) -> Iterator[list[int]]:
        """Yield the rows by their starts, those of a load together. At one moment, a part first leaves its machine."""
        plan = self.plan
        rank = {self.instance.jobs[j].id: place for place, j in enumerate(self.instance.order)}
        blocked = {
            (entry.job, entry.step + 1)
            for entry, until in zip(plan.entries, plan.held_until, strict=True)
            if until > entry.end
        }
        turns = [(e.start, e.end > e.start, e.key not in blocked, rank[e.job], e.step) for e in plan.entries]
        for k in sorted(range(len(turns)), key=turns.__getitem__):
            _, rows = plan.loads.get(k, (0, [k]))
            if k == min(rows, key=turns.__getitem__):
                yield rows

    def _times(self, rows: list[int]) -> tuple[Ints, Ints]:
        """Time a step, or a load. What has begun keeps its start, and only the rest of it is left to chance."""
        k = max(rows, key=lambda k: self.plan.options[k].duration)
        entry = self.plan.entries[k]
        planned_start, planned_end = to_micro(entry.start), to_micro(entry.end)
        hours = self.calendars.of_option(self.plan.options[k])
        if entry.is_actual or planned_start < self.now:
            since = min(planned_end, max(planned_start, self.now))
            left = self._drawn(hours.worked_by(planned_end) - hours.worked_by(since))
            return self._at(planned_start), for_arrays(hours).end_from(self._at(since), left)
        start = self._at(self.now)
        for row in rows:
            for time in self._waits_of(row, rows):
                np.maximum(start, time, out=start)
        if hours.worked_by(int(start[0])) < hours.worked_by(planned_start) or entry.pinned:
            np.maximum(start, planned_start, out=start)
        work = to_micro(self.plan.options[k].duration)
        is_fixed = entry.key in self.waits
        return start, for_arrays(hours).end_from(start, self._at(work) if is_fixed else self._drawn(work))

    def _waits_of(self, k: int, load: list[int]) -> Iterator[Ints]:
        """Yield each time before which a row cannot start."""
        entry = self.plan.entries[k]
        option = self.plan.options[k]
        j = self.instance.index[entry.job]
        if j not in self.last:
            yield self._released(j)
        elif operation := self.plan.operations[k]:
            before, start, end = self.last[j]
            yield start
            yield end + to_micro(self.instance.least_wait(operation, self.plan.options[before], option))
        for tail, lag in self.lags.get(entry.key, ()):
            if times := self.linked.get((tail.job, tail.step)):
                yield times[tail.is_end] + lag
        if not option.duration:
            return
        if (free := self.unit_free.get((entry.machine, entry.unit or 1))) is not None or k in self.plan.setups:
            hours = for_arrays(self.plan.calendars.of((entry.machine,)))
            free = self._at(0) if free is None else free
            yield hours.end_from(free, self._drawn(to_micro(self.plan.setups[k]))) if k in self.plan.setups else free
        for name in self.pools.keys() & {entry.machine, *self.plan.needs[k]}:
            yield self.pools[name][sum(self.plan.needs[row].get(name, 0) for row in load) - (name != entry.machine)]

    def _book(self, k: int, start: Ints, end: Ints, *, holds_machine: bool) -> None:
        """Record a row's times, and until when it holds its unit and its needs. A pool's times stay sorted."""
        entry = self.plan.entries[k]
        j = self.instance.index[entry.job]
        if j in self.last:
            before, _, before_end = self.last[j]
            end = np.maximum(end, before_end)
            unit = self.plan.entries[before].machine, self.plan.entries[before].unit or 1
            if (operation := self.plan.operations[before]) and operation.blocks and unit in self.unit_free:
                self.unit_free[unit] = np.maximum(self.unit_free[unit], start)
        self.last[j] = k, start, end
        if self.lags:
            self.linked[entry.key] = start, end
        if entry.end <= entry.start:
            return
        held = dict(self.plan.needs[k])
        if entry.machine in self.pools and holds_machine:
            held[entry.machine] = 1
        elif entry.machine and not (
            self.instance.all_machines[entry.machine].unlimited or entry.machine in self.instance.needed
        ):
            self.unit_free[entry.machine, entry.unit or 1] = end
        for name in self.pools.keys() & held.keys():
            pool = self.pools[name]
            np.maximum(pool[: held[name]], end, out=pool[: held[name]])
            pool.sort(axis=0)

    def _released(self, j: int) -> Ints:
        """Return when a job's release has come, and all that it waits for has ended."""
        time = self._at(0)
        pending = [j]
        while pending:
            job = pending.pop()
            if job != j and job in self.last:
                np.maximum(time, self.last[job][2], out=time)
            else:
                np.maximum(time, to_micro(self.instance.jobs[job].release), out=time)
                pending += self.instance.waits_for[job]
        return time

    def _at(self, time: int) -> Ints:
        return np.full(self.size, time)

    def _drawn(self, work: int) -> Ints:
        factors = self.generator.uniform(*self.spread, self.size)
        factors[0] = 1
        return np.rint(factors * work).astype(np.int64)
