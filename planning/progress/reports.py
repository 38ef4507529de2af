"""Interpret what the reports from the floor, and the edits in a plan, say about each step at some moment."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from instances.errors import Faults, note, quote
from instances.model.instance import Instance
from instances.model.operation import Operation, Option
from instances.model.resolved import option_taken
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import ASSUMED, DONE, EDITED, NOT_STARTED, RUNNING, Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.wording import Wording
from instances.times import from_micro, to_micro
from planning.plant import as_plant

_EXCEPTIONS = 0.1
"""With reports on a smaller share of the steps that should have begun, only the exceptions are being reported."""


class StepReport(NamedTuple):
    """A step's report gives the times of a step that has begun. A time that is None is left to be worked out."""

    start: float | None
    end: float | None
    is_done: bool
    least_end: float = 0
    """The step ends no earlier than this, unless something else shows that it ended sooner."""


class Reports:
    """The reports sort a plan's steps, by their progress at `now`, into begun, pinned, denied and overdue ones."""

    def __init__(self, instance: Instance, plan: Schedule, now: float) -> None:
        self.instance = instance
        self.now = now
        self.calendars = ResourceCalendars(instance)
        self.say = Wording(instance)
        self.planned = {entry.key: entry for entry in plan if self._is_known(entry)}
        self.waits = as_plant(instance).waits
        self.begun: dict[Step, StepReport] = {}
        self.pinned: dict[Step, ScheduledOperation] = {}
        """These steps lie ahead, where an edit or a pin has put them."""
        self.denied: set[Step] = set()
        """These steps are said not to have begun."""
        told = [e for e in self.planned.values() if e.progress and (e.progress.status != ASSUMED or e.is_actual)]
        self._has_ends = any(e.progress and e.progress.end is not None and _is_from_floor(e) for e in told)
        self._faults = Faults()
        for entry in told:
            self._take(entry)
        for entry in self.planned.values():
            if entry.pinned and not entry.progress and round(entry.start, 6) >= now:
                self._take_edit(entry, entry.start, None)
        self._faults.raise_any()
        self.overdue = self._overdue()
        """These have no report where reports are given, and so have not begun, unless a later step shows it."""

    def _is_known(self, entry: ScheduledOperation) -> bool:
        """Tell whether the instance has this step."""
        j = self.instance.index.get(entry.job)
        return j is not None and 1 <= entry.step <= len(self.instance.jobs[j].operations)

    def _take(self, entry: ScheduledOperation) -> None:
        """Record what a step's progress says, or else its fault."""
        assert entry.progress
        start, end, remaining, status, place, *_ = entry.progress
        if status == EDITED:
            self._take_edit(entry, start, end)
        elif fault := self._fault(entry):
            prefix = f"{place}: " if place else ""
            self._faults.add(f"{prefix}{self.say.step(entry)} {fault}")
        elif status == NOT_STARTED:
            self.denied.add(entry.key)
        elif end is not None or status == DONE or remaining == 0:
            self.begun[entry.key] = StepReport(start, end, is_done=True)
        elif remaining is not None:
            if (
                start is None
                and status != RUNNING
                and entry.start >= self.now
                and remaining >= self._option(entry).duration
            ):
                return  # all of it is left, as planned
            self.begun[entry.key] = StepReport(start, self.end_after(entry, self.now, remaining), is_done=False)
        else:
            is_running = status == RUNNING or self._has_ends
            least_end = self.now if is_running else 0
            self.begun[entry.key] = StepReport(start, self._end_carried(entry), is_done=False, least_end=least_end)

    def _fault(self, entry: ScheduledOperation) -> str:
        """Say why a step's progress is impossible, or return an empty string if it is not."""
        assert entry.progress
        start, end, remaining, status, *_ = entry.progress
        for word, time in (("began", start), ("ended", end)):
            if time is not None and round(time - self.now, 6) > 0:
                return (
                    f"{word} at {self.say.moment(time, end=word == 'ended')}, which is after now "
                    f"({self.say.moment(self.now)}). For work that is still to do, fill in remaining."
                )
        if start is not None and end is not None and end < start:
            return f"ended at {self.say.moment(end, end=True)}, before it began at {self.say.moment(start)}."
        if end is not None and remaining:
            return "has an actual end, and also work remaining. Empty one."
        if status == NOT_STARTED and (start, end) != (None, None):
            return "has actual times, but its status says that it has not started."
        return ""

    def _take_edit(self, entry: ScheduledOperation, start: float | None, end: float | None) -> None:
        """Record an edited step as begun if it starts before now, and otherwise as pinned."""
        if entry.machine not in (None, *(option.machine for option in self._operation(entry).options)):
            self._faults.add(
                f"{self.say.step(entry)} was edited to run on {quote(entry.machine)}, and cannot run there."
            )
            return
        option = self._option(entry)
        if start is None and end is not None and entry.start >= self.now:
            hours = self.calendars.of_option(option)
            start = max(self.now, from_micro(hours.start_for(to_micro(end), to_micro(option.duration))))
        start = entry.start if start is None else start
        if round(start, 6) < self.now:
            end = end if end is None or end >= start else None
            self.begun[entry.key] = StepReport(start, end, end is not None and end <= self.now)
            return
        hours = self.calendars.of_option(option)
        ends = self.calendars.end_of(option, start)
        start = from_micro(hours.start_for(to_micro(ends), to_micro(option.duration)))  # when its machine opens
        pinned = replace(entry, start=start, end=ends, progress=None)
        if end is not None and abs(end - pinned.end) > 1e-3:
            note(f"{self.say.step_at(pinned)} has not begun, so it lasts as the instance says, whatever its new end.")
        self.pinned[entry.key] = pinned
        self.denied.add(entry.key)

    def _end_carried(self, entry: ScheduledOperation) -> float | None:
        """Return the end that an earlier replan has worked out for a step that is still running, or else None.

        It may have come from the work that then remained.
        """
        if not (entry.is_actual and entry.progress and entry.progress.status == RUNNING and entry.end > self.now):
            return None
        machines = [self.instance.all_machines[name] for name in self._option(entry).resources]
        spans = (span for machine in machines for span in (*machine.downtime, *machine.breaks))
        if any(start < entry.end and entry.start < end for start, end in spans):
            return max(entry.end, self.end_after(entry, entry.start))
        return entry.end

    def _operation(self, entry: ScheduledOperation) -> Operation:
        return self.instance.jobs[self.instance.index[entry.job]].operations[entry.step - 1]

    def _option(self, entry: ScheduledOperation) -> Option:
        return option_taken(entry, self._operation(entry), self.calendars)

    def end_after(self, entry: ScheduledOperation, since: float, work: float | None = None) -> float:
        """Work out when so much of a step's work is done, by default all. It pauses in breaks and in downtime."""
        option = self._option(entry)
        hours = self.calendars.of_option(option if option.duration else replace(option, duration=1))
        stops = sorted(span for name in option.resources for span in self.instance.all_machines[name].downtime)
        time = to_micro(since)
        left = to_micro(option.duration if work is None else work)
        for start, end in ((to_micro(start), to_micro(end)) for start, end in stops):
            if end > time and hours.end_from(time, left) > start:
                left -= max(0, hours.worked_by(start) - hours.worked_by(time))
                time = end
        return from_micro(hours.end_from(time, left))

    def _is_listed(self, entry: ScheduledOperation) -> bool:
        """Tell whether a step is on some work list. Nobody would report one that is not."""
        return bool(entry.machine or entry.needs) and entry.key not in self.waits

    def _overdue(self) -> set[Step]:
        """Find the steps that should have begun and have no report, where that means that they have not.

        If only exceptions are reported, it means so only on a machine where most steps have a report.
        """
        due = [entry for entry in self.planned.values() if round(entry.start, 6) < self.now and self._is_listed(entry)]
        reported = [entry for entry in self.planned.values() if _is_from_floor(entry) and entry.key in self.begun]
        blank = [entry for entry in due if not entry.progress]
        if not (reported and blank):
            return set()
        if len(reported) < _EXCEPTIONS * len(due):
            told = Counter(entry.machine for entry in reported)
            all_due = Counter(entry.machine for entry in due)
            blank = [entry for entry in blank if 2 * told[entry.machine] > all_due[entry.machine]]
            note(
                f"Progress is given for only {len(reported):,} of the {len(due):,} steps that should have begun, so "
                'the others are taken to have gone to plan. Give one that has not begun the status "not started".'
            )
        return {entry.key for entry in blank}


def _is_from_floor(entry: ScheduledOperation) -> bool:
    return entry.progress is not None and entry.progress.status not in (EDITED, ASSUMED)
