"""Measure how much a schedule uses each machine. Arrays of times are in millionths."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.model.array_hours import ArrayHours, Times, for_arrays, micros
from instances.model.resolved import ResolvedSchedule
from instances.model.resource_calendars import WorkingTime
from instances.times import from_micro, tidy, to_micro
from mlps.reports.busy import Busy
from search.arrays import Flags, Ints, ints


class Utilisation(NamedTuple):
    """A machine's utilisation says how long it is busy."""

    machine: str
    busy: float
    share: float
    """This is its share of the time up to the makespan in which the machine is open and not down."""


class Holds(NamedTuple):
    """Holds list the rows of a schedule that take time on one machine."""

    row: Ints
    units: Ints
    """A batch counts once, so all but its first row have none."""
    place: Ints
    """It is 0 on the row's own machine, and otherwise the machine's place among the row's needs, from 1."""


class Analysis(ResolvedSchedule):
    """An analysis is a resolved schedule that also knows the work on each machine."""

    @cached_property
    def starts(self) -> Times:
        return micros(entry.start for entry in self.entries)

    @cached_property
    def ends(self) -> Times:
        return micros(entry.end for entry in self.entries)

    @cached_property
    def setup_times(self) -> Times:
        return micros(self.setups.get(k, 0) for k in range(len(self.entries)))

    @cached_property
    def holds(self) -> dict[str, Holds]:
        """List the holds of each limited machine."""
        joining = {k for k, (_, batch) in self.loads.items() if k != batch[0]}
        listed: dict[str | None, list[int]] = defaultdict(list)
        for k, (entry, needs) in enumerate(zip(self.entries, self.needs, strict=True)):
            if entry.end > entry.start:
                listed[entry.machine] += k, k not in joining, 0
                for place, name in enumerate(needs, 1):
                    listed[name] += k, needs[name], place
        limited = (name for name, machine in self.instance.all_machines.items() if not machine.unlimited)
        return {name: Holds(*ints(listed[name]).reshape(-1, 3).T) for name in limited}

    @cached_property
    def on_machine(self) -> dict[str, list[int]]:
        """List the operations that hold each limited machine, by their ends."""
        ends = self.ends
        return {name: row[np.argsort(ends[row], kind="stable")].tolist() for name, (row, *_) in self.holds.items()}

    def by_hours(self, rows: Ints) -> Iterator[tuple[ArrayHours, Flags]]:
        """Yield each working time that some of the rows have, and which those are."""
        kinds, kind_of_row = self._kinds_of_hours
        chosen = kind_of_row[rows]
        for kind in np.unique(chosen):
            yield for_arrays(kinds[kind]), chosen == kind

    def open_times(self, rows: Ints, start: Times, end: Times) -> Times:
        """Measure for each of the rows the time in which it could work, between its own two moments."""
        lengths = end - start
        for hours, chosen in self.by_hours(rows):
            lengths[chosen] = hours.worked_by(end[chosen]) - hours.worked_by(start[chosen])
        return lengths

    def work_between(self, name: str, edges: Times) -> Times:
        """Sum a machine's work between each edge and the next, in units times open time."""
        row, units, _ = self.holds[name]
        work = np.zeros(len(edges) - 1, object)
        for hours, chosen in self.by_hours(row):
            start = hours.worked_by(self.starts[row[chosen]])
            end = hours.worked_by(self.ends[row[chosen]])
            worked = hours.worked_by(edges)
            work += Busy(start, end, units[chosen]).between(worked[:-1], worked[1:])
        return work

    def utilisation(self) -> list[Utilisation]:
        """List each limited machine's utilisation, the busiest first."""
        span = np.array([self.starts.min(initial=0), self.ends.max(initial=0)], np.result_type(self.starts, self.ends))
        makespan = max(self.done)
        uses = []
        for name in self.holds:
            busy = tidy(from_micro(self.work_between(name, span)[0]))
            available = self.capacity(name, 0, makespan)
            uses.append(Utilisation(name, busy, busy / available if available > 0 else 0))
        return sorted(uses, key=lambda use: -use.share)

    def capacity(self, name: str, start: float, end: float) -> float:
        """Sum the time between two moments in which a machine's units are open and not down."""
        machine = self.instance.all_machines[name]
        hours = self.calendars.of((name,))
        down = sum(open_time(hours, max(a, start), min(b, end)) for a, b in machine.downtime if a < end and b > start)
        return machine.count * (open_time(hours, start, end) - down)

    @cached_property
    def _kinds_of_hours(self) -> tuple[list[WorkingTime], Ints]:
        """List the different working times of the rows, and the number of each row's among those."""
        numbers = {hours: number for number, hours in enumerate(dict.fromkeys(self.hours))}
        return list(numbers), ints(map(numbers.__getitem__, self.hours))


def open_time(hours: WorkingTime, start: float, end: float) -> float:
    """Measure the open time between two moments."""
    if not hours.closed:
        return end - start
    return from_micro(hours.worked_by(to_micro(end)) - hours.worked_by(to_micro(start)))
