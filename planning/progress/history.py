"""Work out what has happened by some moment: the reported times, and between them the plan, pushed on where needed."""

import math
from collections.abc import Container
from dataclasses import replace

from instances.errors import InputError
from instances.model.occupancy import Occupancy
from instances.model.operation import Operation, Option
from instances.model.resolved import option_taken
from instances.model.schedule import ASSUMED, DONE, RUNNING, Progress, ScheduledOperation
from instances.model.side_rules import Step
from instances.times import from_micro, plus, tidy, to_micro
from planning.progress.reports import Reports, StepReport


class History:
    """A history says which steps of a plan have begun by now, and at what times.

    `begun` has the steps that stay, and `redone` those that downtime has cut, with all that had followed them.
    """

    def __init__(self, reports: Reports, not_begun: Container[Step] = ()) -> None:
        self.reports = reports
        self.instance = reports.instance
        self.now = reports.now
        self.planned = reports.planned
        self.begun: dict[Step, ScheduledOperation] = {}
        self.redone: dict[Step, ScheduledOperation] = {}
        self._not_begun = not_begun
        self._held_up: set[Step] = set()
        self._before = self._predecessors()
        self._options: dict[Step, Option] = {}
        self._batches: dict[tuple[str | None, int | None], list[Step]] = {}
        for step, entry in self.planned.items():
            if entry.load is not None:
                self._batches.setdefault((entry.machine, entry.load), []).append(step)
        self._due = {step for step, entry in self.planned.items() if round(entry.start, 6) < self.now}
        self._reported_starts = {report.start for report in reports.begun.values()}
        self.is_disturbed = bool(reports.begun or reports.denied) or any(
            self._as_it_lasts(step, self.planned[step].start).end > self.planned[step].end + 1e-5 for step in self._due
        )
        """If nothing has disturbed it, the plan is taken as it stands, even where it cannot have happened."""
        self._occupancy = Occupancy(self.instance)
        self._unit_free: dict[tuple[str | None, int], float] = {}
        self._latest_start, self._latest_end = self._latest_times()
        self._place_reported_starts()
        for step in self._in_planned_order():
            self._settle(step)

    def _operation(self, step: Step) -> Operation:
        job, position = step
        return self.instance.jobs[self.instance.index[job]].operations[position - 1]

    def _begun_before(self, step: Step) -> ScheduledOperation | None:
        """Return the job's previous step, if it has one that has begun."""
        job, position = step
        return self.begun.get((job, position - 1))

    def _option(self, step: Step) -> Option:
        if step not in self._options:
            self._options[step] = option_taken(self.planned[step], self._operation(step), self.reports.calendars)
        return self._options[step]

    def _batch(self, step: Step) -> list[Step]:
        """List the steps that were planned to share a batch with this one, itself too."""
        return self._batches.get((self.planned[step].machine, self.planned[step].load), [step])

    def _predecessors(self) -> dict[Step, list[Step]]:
        """Map every step to its predecessors, in topological order. A job with no steps passes on what it waits for."""
        predecessors: dict[Step, list[Step]] = {}
        last: dict[int, list[Step]] = {}
        for j in self.instance.order:
            job = self.instance.jobs[j]
            last[j] = list(dict.fromkeys(step for other in self.instance.waits_for[j] for step in last[other]))
            for number in range(1, len(job.operations) + 1):
                predecessors[job.id, number] = last[j]
                last[j] = [(job.id, number)]
        return predecessors

    def _in_planned_order(self) -> list[Step]:
        """Sort the steps by their planned starts, but none before its predecessors."""
        when: dict[Step, float] = {}
        for step, before in self._before.items():
            when[step] = max([self.planned[step].start if step in self.planned else 0, *map(when.__getitem__, before)])
        return sorted(when, key=when.__getitem__)

    def _latest_times(self) -> tuple[dict[Step, float], dict[Step, float]]:
        """Find the latest start and end of each step that a reported one waits for. It has begun, reported or not."""
        starts: dict[Step, float] = {}
        ends: dict[Step, float] = {}
        if not self.reports.begun:
            return starts, ends
        for step in reversed(self._before):
            report = self.reports.begun.get(step)
            if report or step in ends:
                start = report.start if report and report.start is not None else math.inf
                end = report.end if report and report.end is not None else math.inf
                end = min(end, ends.get(step, math.inf))
                start = min(self.now, start, end, starts.get(step, math.inf))
                starts[step] = start
                overlap = -min(0, self._operation(step).min_wait)
                for before in self._before[step]:
                    starts[before] = min(starts.get(before, math.inf), start)
                    ends[before] = min(ends.get(before, math.inf), plus(start, overlap), end)
        return starts, ends

    def _as_it_lasts(self, step: Step, start: float) -> ScheduledOperation:
        """Place a step at this start, for as long as the instance says that it, or its batch, takes."""
        option = self._option(step)
        start = tidy(start)
        end = max(self.reports.calendars.end_of(self._option(other), start) for other in self._batch(step))
        return replace(
            self.planned[step],
            machine=option.machine,
            start=start,
            end=end,
            needs=dict(option.needs) or None,
            progress=None,
            pinned=False,
        )

    def _place_reported_starts(self) -> None:
        """Place the steps whose start is reported.

        The last goes first, as a step with no reported end has ended when the next on its machine began.
        """
        starts = [(report.start, step) for step, report in self.reports.begun.items() if report.start is not None]
        for start, step in sorted(starts, reverse=True):
            entry = self._as_reported(step, start, self.reports.begun[step])
            self._occupancy.add(entry)
            self.begun[step] = entry

    def _as_reported(self, step: Step, start: float, report: StepReport) -> ScheduledOperation:
        """Place a reported step at this start, and work out its end if the report gives none."""
        entry = self._as_it_lasts(step, start)
        end = report.end
        if end is None:
            end = max(self.reports.end_after(entry, start), report.least_end)
            end = max(start, min(end, self._latest_end.get(step, math.inf), self.now if report.is_done else math.inf))
            if (clash := self._occupancy.clash(replace(entry, end=end, needs=None))) and clash.since > start:
                end = clash.since
        is_done = report.is_done or end < self.now
        was = self.planned[step].progress
        if was and was.status == ASSUMED:
            status = ASSUMED
        elif is_done:
            status = DONE
        else:
            status = RUNNING
        progress = Progress(entry.start, tidy(end) if is_done else None, None, status)
        return replace(entry, end=tidy(end), progress=progress)

    def _settle(self, step: Step) -> None:
        """Decide whether a step has begun, and when. Its predecessors are settled already."""
        is_certain = step in self.reports.begun or step in self._latest_end
        if is_certain:
            self._settle_certain(step)
        elif step in self.reports.waits and step in self.planned:
            self._settle_wait(step)
        elif step in self._due:
            self._settle_expected(step)
        if (entry := self.begun.get(step)) and self._has_own_unit(entry):
            unit = entry.machine, entry.unit or 1
            self._unit_free[unit] = max(entry.end, self._unit_free.get(unit, 0))

    def _has_own_unit(self, entry: ScheduledOperation) -> bool:
        """Tell whether a step takes time on one known unit of its machine."""
        machine = self.instance.all_machines.get(entry.machine or "")
        return bool(
            machine and not machine.unlimited and (machine.count == 1 or entry.unit) and entry.end > entry.start
        )

    def _settle_certain(self, step: Step) -> None:
        """Settle a step that must have begun, because it or a step that waits for it is reported."""
        if step not in self.planned or step in self.reports.denied:
            name = self.reports.say.step(ScheduledOperation(*step, None, 0, 0))
            raise InputError(f"{name} has not begun, but a step that waits for it has. Give it its actual times.")
        if step not in self.begun:
            self._fit_in(step)
        entry = self.begun[step]
        before = self._begun_before(step)
        if before and self.now <= entry.end < before.end and entry.progress and entry.progress.end is None:
            self.begun[step] = replace(entry, end=before.end)  # it overlaps a step that is running late

    def _fit_in(self, step: Step) -> None:
        """Fit a step that has begun at an unknown time in between what is reported."""
        report = self.reports.begun.get(step)
        limit = min(self._latest_end.get(step, math.inf), self.now if report and report.is_done else math.inf)
        if report and report.end is not None:
            limit = min(limit, report.end)
        start = self.planned[step].start
        if start >= min(limit, self.now):
            option = self._option(step)
            hours = self.reports.calendars.of_option(option)
            end = self.now if limit == math.inf else limit
            start = max(0, from_micro(hours.start_for(to_micro(end), to_micro(option.duration))))
        entry = self._with_room(step, max(start, self._ready(step)), keeps_order=False)
        start = max(min(entry.start, limit, self._latest_start[step]), self._ready(step, waits=False))
        if report:
            entry = self._as_reported(step, start, report)
        elif (start, min(entry.end, limit)) != (entry.start, entry.end) or entry != self._as_it_lasts(step, start):
            entry = assumed_actual(replace(entry, start=start, end=max(start, min(entry.end, limit))), self.now)
        self._occupancy.add(entry)
        self.begun[step] = entry

    def _settle_expected(self, step: Step) -> None:
        """Settle a step that should have begun, though nobody has said that it has."""
        planned = self.planned[step]
        missing = [before for before in self._before[step] if before not in self.begun]
        if any(before in self.redone for before in missing):
            self.redone[step] = planned
        elif any(before in self._held_up for before in missing) or self._is_said_not_begun(step):
            self._held_up.add(step)
        elif missing:
            raise InputError(
                f"{self.reports.say.step(planned)} began at {self.reports.say.moment(planned.start)}, but now waits "
                "for work that has not begun. Make that work a job which it does not wait for."
            )
        elif batch := next((self.begun[other] for other in self._batch(step) if other in self.begun), None):
            self._join(step, batch)
        else:
            entry = self._as_it_lasts(step, planned.start)
            if self.is_disturbed:
                entry = self._with_room(step, max(planned.start, self._ready(step)), keeps_order=True)
            self._settle_at(entry)

    def _settle_wait(self, step: Step) -> None:
        """Settle a step that only stands for a wait. It begins by itself, once all before it has ended."""
        job, position = step
        if step in self.reports.denied or not all(before in self.begun for before in self._before[step]):
            if any(before in self.redone for before in self._before[step]):
                self.redone[step] = self.planned[step]
            self._held_up.add(step)
            return
        release = self.instance.jobs[self.instance.index[job]].release if position == 1 else 0
        self._settle_at(self._as_it_lasts(step, max(release, self._ready(step))))

    def _join(self, step: Step, batch: ScheduledOperation) -> None:
        """Settle a step whose batch has begun. It went into the batch if it was ready by then."""
        entry = self._as_it_lasts(step, batch.start)
        if self._ready(step) > batch.start:
            self._held_up.add(step)
        elif not batch.is_actual:
            self._settle_at(entry)
        else:
            self.begun[step] = assumed_actual(replace(entry, end=batch.end), self.now)

    def _settle_at(self, entry: ScheduledOperation) -> None:
        """Take a step as begun at these times, unless they are not yet past or downtime has cut it."""
        step = entry.key
        if round(entry.start, 6) >= self.now:
            self._held_up.add(step)
        elif self._is_cut(entry):
            self.redone[step] = self.planned[step]
        else:
            is_regular = entry == self._as_it_lasts(step, entry.start)
            self.begun[step] = entry if is_regular else assumed_actual(entry, self.now)
            if self.is_disturbed:
                self._occupancy.add(entry)

    def _is_said_not_begun(self, step: Step) -> bool:
        """Tell whether the reports say or imply that a step has not begun.

        A step with no report has begun all the same if its longest wait has run out, or its batch has begun.
        """
        if step in self.reports.denied or step in self._not_begun:
            return True
        before = self._begun_before(step)
        longest = self._operation(step).max_wait
        if any(other in self.reports.begun for other in self._batch(step)):
            return False
        return step in self.reports.overdue and not (before and longest is not None and before.end + longest < self.now)

    def _ready(self, step: Step, *, waits: bool = True) -> float:
        """Return the earliest start that a step's predecessors allow, with or without the waits after them."""
        operation = self._operation(step)
        wait = 0.0
        if operation.min_wait < 0 and not waits:
            return self.begun[self._before[step][0]].start
        _, position = step
        if waits and position > 1:
            wait = self.instance.least_wait(operation, self._option(self._before[step][0]), self._option(step))
        return max([0, *(plus(self.begun[before].end, wait) for before in self._before[step])])

    def _with_room(self, step: Step, start: float, *, keeps_order: bool) -> ScheduledOperation:
        """Place a step from when its machine is free. It ends early if another is reported to have begun meanwhile."""
        entry = self._as_it_lasts(step, start)
        if keeps_order and self._has_own_unit(entry):
            entry = self._as_it_lasts(step, max(start, self._unit_free.get((entry.machine, entry.unit or 1), 0)))
        while clash := self._occupancy.clash(entry):
            if clash.since > entry.start and clash.since in self._reported_starts:
                return replace(entry, end=clash.since)
            entry = self._as_it_lasts(step, clash.until)
        return entry

    def _is_cut(self, entry: ScheduledOperation) -> bool:
        """Tell whether downtime falls into the time for which a step holds its machine or its needs."""
        leaves: float = 0
        if self._operation(entry.key).blocks:
            following = self.planned.get((entry.job, entry.step + 1))
            leaves = min(self.now, following.start) if following else self.now
        holds = dict.fromkeys(entry.needs or (), entry.end)
        if entry.machine:
            holds[entry.machine] = max(entry.end, leaves)
        stops = ((span, until) for name, until in holds.items() for span in self.instance.all_machines[name].downtime)
        return entry.start < entry.end and any(start < until and entry.start < end for (start, end), until in stops)


def assumed_actual(entry: ScheduledOperation, now: float) -> ScheduledOperation:
    """Mark a step's times as actual, since they follow from the reports around it and not from the instance."""
    return replace(entry, progress=Progress(entry.start, entry.end if entry.end <= now else None, None, ASSUMED))
