"""A wait at either end of a job, or one in working days, is a step of the model with no row in files."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from instances.model.objectives import completions
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import ASSUMED, Progress, Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.times import from_micro, plus, to_micro
from planning.plant import Plant

Rows = Sequence[ScheduledOperation]


def implied(plant: Plant, schedule: Schedule) -> Collection[Step]:
    """Name the waits whose rows a file can do without. That is all of them, unless one is put off to save earliness."""
    if not plant.waits:
        return ()
    return plant.waits if completions(plant, hastened(plant, schedule)) == completions(plant, schedule) else ()


def hastened(plant: Plant, schedule: Schedule) -> Schedule:
    """Let each wait after a job's last step begin as soon as that step has ended."""
    last = {(job, step) for job, step in plant.waits if step > 1 and not plant.find_operation(job, step + 1)}
    if not last:
        return schedule
    kept = [row for row in schedule if row.key not in last or row.is_actual]
    filled = {row.key: row for row in filled_in(plant, kept, is_old=True)}
    return Schedule([filled.get(row.key, row) for row in schedule])


def filled_in(plant: Plant, rows: Rows, *, is_old: bool) -> list[ScheduledOperation]:
    """Add a row for each wait that has none, as early as it can be, after the row of the step before it."""
    by_step = {row.key: row for row in rows}
    if by_step.keys() >= plant.waits:
        return list(rows)
    added = _Filler(plant, by_step, is_old=is_old).added()
    filled = []
    for row in rows:
        before, after = added.pop(row.key, ((), ()))
        filled += [*before, row, *after]
    return filled


class _Filler:
    """A filler times the waits job by job, each after all that it waits for."""

    def __init__(self, plant: Plant, rows: dict[Step, ScheduledOperation], *, is_old: bool) -> None:
        self.plant = plant
        self.rows = dict(rows)
        self.is_old = is_old
        self.calendars = ResourceCalendars(plant)
        self.awaited_by = defaultdict[int, list[int]](list)
        for j, others in enumerate(plant.waits_for):
            for other in others:
                self.awaited_by[other].append(j)

    def added(self) -> dict[Step, tuple[list[ScheduledOperation], list[ScheduledOperation]]]:
        """List, by the step beside which they go, the new rows before it and those after it."""
        added = defaultdict[Step, tuple[list[ScheduledOperation], list[ScheduledOperation]]](lambda: ([], []))
        done = [0.0] * len(self.plant.jobs)
        for j in self.plant.order:
            job = self.plant.jobs[j]
            steps = [(job.id, position) for position in range(1, len(job.operations) + 1)]
            given = [step for step in steps if step in self.rows]
            done[j] = max([job.release, *(done[other] for other in self.plant.waits_for[j])])
            for step in steps if given else ():
                if step in self.plant.waits and step not in self.rows:
                    self.rows[step] = self._row(j, step, done[j])
                    beside = max((other for other in given if other < step), default=given[0])
                    added[beside][beside < step].append(self.rows[step])
                if step in self.rows:
                    done[j] = self.rows[step].end
        return added

    def _row(self, j: int, step: Step, ready: float) -> ScheduledOperation:
        """Time a wait. It is cut short by a step after it that really began, and ends in time for a `max_wait`."""
        job, position = step
        operation = self.plant.operation(job, position)
        option = operation.options[0]
        start = plus(ready, max(0, operation.min_wait))
        following = self.plant.find_operation(job, position + 1)
        if following and following.max_wait is not None and (row := self.rows.get((job, position + 1))):
            hours = self.calendars.of_option(option)
            start = max(start, from_micro(hours.start_for(to_micro(row.start), to_micro(option.duration))))
        end = self.calendars.end_of(option, start)
        row = ScheduledOperation(job, position, option.machine, start, end)
        if self.is_old or end <= (limit := self._first_actual_start(j, position)):
            return row
        start = min(start, limit)
        return replace(row, start=start, end=limit, progress=Progress(start, limit, None, ASSUMED))

    def _first_actual_start(self, j: int, position: int) -> float:
        """Find the first actual start among the steps that wait for the one at this position of job j."""
        job = self.plant.jobs[j]
        later = (self.rows.get((job.id, k)) for k in range(position + 1, len(job.operations) + 1))
        if row := next(filter(None, later), None):
            return row.start if row.is_actual else math.inf
        return min((self._first_actual_start(other, 0) for other in self.awaited_by[j]), default=math.inf)
