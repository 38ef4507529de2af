"""Measure how long each operation has waited behind other orders' work or downtime, and for which machine."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from instances.model.array_hours import Times, for_arrays, micros
from instances.times import MICRO, tidy, to_micro
from mlps.reports.analysis import Analysis, Holds
from mlps.reports.busy import Busy
from search.arrays import NONE, Floats, Ints, ints


class Wait(NamedTuple):
    """A wait is the open time that an operation has spent behind other orders' work or downtime."""

    operation: int
    time: float
    machine: str | None


class Waits:
    """Each operation's wait is charged to the fullest of its machine and its needs meanwhile, or the first of those."""

    def __init__(self, analysis: Analysis, products: Sequence[int], since: Callable[[str], float]) -> None:
        """`products` has the root of each job's tree, and `since` tells when each job came into the plan."""
        self.analysis = analysis
        entries = analysis.entries
        index = analysis.instance.index
        ready = analysis.ready
        self._product = ints(products[index[entry.job]] if entry.job in index else NONE for entry in entries)
        self._ready = micros(
            min(entry.start, max(ready[k].time, since(entry.job))) if k in ready else entry.start
            for k, entry in enumerate(entries)
        )
        self._leaves = micros(analysis.held_until)
        self._names = list(analysis.holds)
        held, fullest = self._fullest()
        waited = analysis.open_times(np.arange(len(entries)), self._ready, analysis.starts)
        self._times = (np.minimum(waited, held) / MICRO).tolist()
        self._machines = fullest.tolist()

    def __getitem__(self, k: int) -> Wait:
        time = tidy(self._times[k])
        return Wait(k, time, self._names[self._machines[k]] if time > 0 else None)

    def _fullest(self) -> tuple[Floats, Ints]:
        """Find for each row the resource that others have held longest during its wait, and how long that was."""
        size = len(self._ready)
        longest = np.zeros(size)
        fullest = np.full(size, NONE)
        its_place = np.full(size, np.inf)
        for number, (name, holds) in enumerate(self.analysis.holds.items()):
            held = self._held_by_others(name, holds)
            row = holds.row
            is_fuller = (held > longest[row]) | ((held == longest[row]) & (holds.place < its_place[row]))
            longest[row[is_fuller]] = held[is_fuller]
            fullest[row[is_fuller]] = number
            its_place[row[is_fuller]] = holds.place[is_fuller]
        return longest, fullest

    def _held_by_others(self, name: str, holds: Holds) -> Floats:
        """Measure for each hold how long a unit of the machine was, on average, not to be had during its wait.

        The work of the row's own product does not count, but all setups do.
        """
        analysis = self.analysis
        machine = analysis.instance.all_machines[name]
        worked_by = for_arrays(analysis.calendars.of((name,))).worked_by
        row, units, place = holds
        start = worked_by(analysis.starts[row])
        end = worked_by(np.where(place == 0, self._leaves[row], analysis.ends[row]))
        setup = np.where(place == 0, analysis.setup_times[row], 0)
        stops = worked_by(micros(time for stop in machine.downtime for time in stop)).reshape(-1, 2)
        by_all = Busy(
            np.concatenate((start - setup, stops[:, 0])),
            np.concatenate((end, stops[:, 1])),
            np.concatenate((units, np.full(len(stops), machine.count))),
        )
        product = self._product[row]
        ready = worked_by(self._ready[row])
        by_others = by_all.between(ready, start) - Busy(start, end, units, product).between(ready, start, product)
        return by_others.astype(float) / machine.count + self._idle_before_stops(name, row, by_all)

    def _idle_before_stops(self, name: str, rows: Ints, busy: Busy) -> Floats:
        """Sum the time for which a machine stood free, as each operation could not have ended before its downtime."""
        analysis = self.analysis
        machine = analysis.instance.all_machines[name]
        worked_by = for_arrays(analysis.calendars.of((name,))).worked_by
        idle = np.zeros(len(rows))
        ready = self._ready[rows]
        start = analysis.starts[rows]
        for stop, restart in machine.downtime:
            waiting = np.flatnonzero((ready < to_micro(stop)) & (to_micro(stop) < start))
            if len(waiting):
                until = micros([stop]).repeat(len(waiting))
                since = np.maximum(ready[waiting], self._latest_starts(rows[waiting], until))
                held = busy.between(worked_by(since), worked_by(until)) / machine.count
                idle[waiting] += np.maximum(0, analysis.open_times(rows[waiting], since, until) - held).astype(float)
            ready = np.maximum(ready, micros([restart]))
        return idle

    def _latest_starts(self, rows: Ints, end: Times) -> Times:
        """Find the latest start from which each of the rows would be done by its `end`."""
        work = micros(self.analysis.options[k].duration for k in rows.tolist())
        start = end - work
        for hours, chosen in self.analysis.by_hours(rows):
            start[chosen] = hours.start_for(end[chosen], work[chosen])
        return start
