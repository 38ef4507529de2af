"""A schedule is matched to its instance once, for reports, slack, replanning and warm starts.

The validator does not use this. It forms its own opinion of each row.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

from instances.errors import InputError, quote
from instances.model.batches import Batch, loads_of
from instances.model.instance import Instance
from instances.model.objectives import completions
from instances.model.operation import NO_NEEDS, Needs, Operation, Option
from instances.model.resource_calendars import ResourceCalendars, WorkingTime
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.unit_assignment import held_until, setups_before
from instances.times import plus

NOISE = 1e-5
"""Times that differ by less are the same."""


def best_option(entry: ScheduledOperation, options: Sequence[Option], calendars: ResourceCalendars) -> int | None:
    """Find the place of the option that a row takes, or None if none is on its machine.

    It is the one with the row's needs that comes nearest to its end. An actual duration, or a batch's, says little
    about the option, so such a row that lists no needs has none if it may. What took time was no dummy.
    """
    on_machine = [k for k, option in enumerate(options) if option.machine == entry.machine]
    if len(on_machine) < 2:
        return on_machine[0] if on_machine else None
    needs = {} if entry.needs is None and entry.is_actual else entry.needs
    took_time = entry.is_actual and entry.end > entry.start

    def misfit(k: int) -> tuple[bool, bool, bool, bool, float, int]:
        option = options[k]
        excess = entry.end - calendars.end_of(option, entry.start)
        is_in_batch = entry.load is not None
        return (
            needs is not None and option.needs != needs,
            took_time and not option.duration,
            is_in_batch and (excess < -1e-6 or not option.duration),
            is_in_batch and bool(option.needs),
            abs(excess),
            sum(option.needs.values()),
        )

    return min(on_machine, key=misfit)


def find_option(entry: ScheduledOperation, operation: Operation, calendars: ResourceCalendars) -> Option | None:
    """Find the option of its step that a row takes. One that names no machine may take any."""
    options = operation.options
    if len(options) == 1 and options[0].machine == entry.machine:
        return options[0]
    if entry.option and entry.option <= len(options) and options[entry.option - 1].machine == entry.machine:
        return options[entry.option - 1]
    if (place := best_option(entry, options, calendars)) is not None:
        return options[place]
    if entry.machine is None:
        return min(options, key=lambda option: abs(entry.end - calendars.end_of(option, entry.start)))
    return None


def option_taken(entry: ScheduledOperation, operation: Operation, calendars: ResourceCalendars) -> Option:
    """Find the option that a step that has begun takes, or raise an error if it has none on its machine."""
    if (option := find_option(entry, operation, calendars)) is None:
        raise InputError(
            f"job {quote(entry.job)} step {operation.label or entry.step} began on {quote(entry.machine)}, "
            "which is no longer one of its options."
        )
    return option


class Ready(NamedTuple):
    """A step's part is ready for it at `time`."""

    after: int | None
    """The row that had to end last, or None if a release was later."""
    time: float


class ResolvedSchedule:
    """A resolved schedule gives each row its operation, option, batch, setup, ready time and time of leaving.

    Rows go by their places. The schedule need not be feasible. A row that is no step of the instance has no operation,
    and one on a wrong machine has an option made up from its own machine and length.
    """

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self.instance = instance
        self.schedule = schedule
        self.entries = schedule.operations
        self.calendars = ResourceCalendars(instance)

    @cached_property
    def place(self) -> dict[Step, int]:
        """Map each step to the place of its row."""
        return {(entry.job, entry.step): k for k, entry in enumerate(self.entries)}

    @cached_property
    def operations(self) -> list[Operation | None]:
        return [self.instance.find_operation(entry.job, entry.step) for entry in self.entries]

    @cached_property
    def options(self) -> list[Option]:
        options = []
        for entry, operation in zip(self.entries, self.operations, strict=True):
            option = operation and find_option(entry, operation, self.calendars)
            options.append(option or Option(entry.machine, entry.end - entry.start))
        return options

    @cached_property
    def needs(self) -> list[Needs]:
        """List what each row holds beside its machine. Where the schedule does not say, its option does."""
        if not self.instance.needed:
            return [NO_NEEDS] * len(self.entries)
        needs = []
        for entry, option in zip(self.entries, self.options, strict=True):
            if entry.end <= entry.start:
                needs.append(NO_NEEDS)
            else:
                needs.append(option.needs if entry.needs is None else entry.needs)
        return needs

    @cached_property
    def loads(self) -> dict[int, tuple[int, Batch]]:
        """Map each row in a batch to the batch's number on its machine, and all its rows."""
        if "batch" not in self.instance.features:
            return {}
        counts = Counter[str | None]()
        by_row: dict[int, tuple[int, Batch]] = {}
        for batch in loads_of(self.instance, self.entries, NOISE):
            first = self.entries[batch[0]]
            counts[first.machine] += 1
            number = counts[first.machine] if first.load is None else first.load
            by_row |= dict.fromkeys(batch, (number, batch))
        return by_row

    @cached_property
    def setups(self) -> dict[int, float]:
        """Map each row that needs a setup to the setup's duration."""
        return setups_before(self.instance, self.entries)

    @cached_property
    def held_until(self) -> list[float]:
        """List when each row's part leaves its machine."""
        return held_until(self.instance, self.entries)

    @cached_property
    def done(self) -> list[float]:
        """List when each job is done."""
        return completions(self.instance, self.schedule)

    @property
    def ready(self) -> dict[int, Ready]:
        """Map each row that is a step of the instance to when its job and the jobs before it let it start."""
        return self._precedences[0]

    @property
    def last_of_job(self) -> list[int | None]:
        """List the row with which each job ends. That of a job with no steps is the last that it waits for."""
        return self._precedences[1]

    @cached_property
    def hours(self) -> list[WorkingTime]:
        """List when each row's operation can work."""
        if not self.instance.pauses:
            return [self.calendars.of(())] * len(self.entries)

        @cache
        def hours_with(*names: str | None) -> WorkingTime:
            return self.calendars.of(tuple(name for name in names if name in self.instance.all_machines) or (None,))

        return [hours_with(entry.machine, *needs) for entry, needs in zip(self.entries, self.needs, strict=True)]

    @cached_property
    def _precedences(self) -> tuple[dict[int, Ready], list[int | None]]:
        """Compute `ready` and `last_of_job` in one pass over the jobs."""
        instance = self.instance
        ready: dict[int, Ready] = {}
        last: list[int | None] = [None] * len(instance.jobs)
        for j in instance.order:
            job = instance.jobs[j]
            waits = [Ready(last[other], self.done[other]) for other in instance.waits_for[j]]
            after, time = max([*waits, Ready(None, job.release)], key=lambda wait: wait.time)
            for step, operation in enumerate(job.operations, 1):
                if (k := self.place.get((job.id, step))) is None:
                    continue
                if after is not None and step > 1 and (operation.min_wait or instance.transport):
                    time = plus(time, instance.least_wait(operation, self.options[after], self.options[k]))
                ready[k] = Ready(after, time)
                after, time = k, self.entries[k].end
            last[j] = after
        return ready, last
