"""Routings say in the user's terms what is left to schedule of each job: its steps, with their usable options."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from instances.errors import InputError, quote
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.machine import Machine
from instances.model.operation import Operation, Option
from instances.model.past import Past, next_downtime
from instances.model.resolved import option_taken
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import ScheduledOperation
from instances.model.unit_assignment import held_until
from instances.times import plus

_NOTHING = (Operation(duration=0),)
LEFT_OUT = Option(None, 0)
"""An optional job's step has this for a last option."""


class Carried(NamedTuple):
    """A record says how the past has left some units of a machine."""

    machine: str
    unit: int | None
    """It counts from 0, and is None where the unit does not matter."""
    units: int
    until: float
    family: str | None
    blocker: int | None
    """This job's part stays on the unit until its next step starts."""
    leaves_by: float | None = None
    """That part must have gone by this time, when a downtime begins."""


class Routings:
    """Routings hold the steps that are left of each job, and what the past has left on the machines.

    A step that has begun is left out. One that the next is tied to, by a wait or by blocking, gets a stand-in.
    """

    def __init__(self, instance: Instance, past: Past | None, own_jobs: int) -> None:
        """Work out what is left.

        Jobs after the user's `own_jobs` are deliveries, which are no work and need not wait for the present.
        """
        self.instance = instance
        self.past = past
        self.calendars = ResourceCalendars(instance)
        self.pauses = instance.pauses
        self.now = past.now if past else 0
        self.left: list[tuple[Sequence[Operation], int]] = [(job.operations or _NOTHING, 0) for job in instance.jobs]
        """Each job has its operations here, and the position of the first of them in the job, from 0."""
        self.release = [job.release for job in instance.jobs]
        self.begun: dict[int, list[ScheduledOperation]] = defaultdict(list)
        self.resumed: dict[int, Option] = {}
        """These jobs begin with a stand-in, and each has the option of the step that it stands for."""
        self.carried: list[Carried] = []
        self.obstacle = ""
        """It says why there can be no schedule, if that is plain already."""
        if past:
            self._resume(past, own_jobs)
        if "optional" in instance.features:
            for j, job in enumerate(instance.jobs):
                if job.optional:
                    (step,) = job.operations
                    self.left[j] = [replace(step, options=(*step.options, LEFT_OUT))], 0
        if "needs" in instance.features:
            self.left = [
                ([self._usable(job, op) for op in steps], k)
                for job, (steps, k) in zip(instance.jobs, self.left, strict=True)
            ]

    def times(self) -> set[float]:
        """Collect the times and durations that must be whole numbers of ticks."""
        times = {option.duration for option, _ in self._options()}
        times |= {t for machine in self.instance.machines for span in machine.downtime for t in span}
        times |= {carried.until for carried in self.carried} | {0, self.now}
        if self.instance.links:
            times |= {t for entries in self.begun.values() for entry in entries for t in (entry.start, entry.end)}
        return times | set(self.release) | self.instance.shop_times()

    def shift_divisor(self) -> int:
        """Return the greatest common divisor of all times at which a shift begins or ends, in millionths."""
        names = (None, *self.instance.all_machines) if self.calendars.week else ()
        hours = {self.calendars.of((name,)) for name in names}
        return math.gcd(self.calendars.week, *(time for one in hours for span in one.closed for time in span))

    def users(self) -> Counter[str | None]:
        """Count for each machine at least as many units as could be wanted at once."""
        held = [option for option, operation in self._options() if option.duration or operation.stretches]
        users = Counter(option.machine for option in held)
        for option in held:
            for name in option.needs:
                users[name] += option.needs[name]
        for carried in self.carried:
            users[carried.machine] += carried.units + (carried.unit or 0)
        return users

    def usable(self, operation: Operation) -> list[int]:
        """List the numbers, from 1, of the operation's options that can be taken."""
        return [k for k, option in enumerate(operation.options, 1) if not self._fault(option, operation)]

    def _options(self) -> Iterator[tuple[Option, Operation]]:
        return ((option, operation) for steps, _ in self.left for operation in steps for option in operation.options)

    def _usable(self, job: Job, operation: Operation) -> Operation:
        """Return the operation with only its usable options. If it has none, note that as the `obstacle`."""
        faults = [self._fault(option, operation) for option in operation.options]
        if not any(faults):
            return operation
        if all(faults):
            self.obstacle = f"job {quote(job.id)} step {job.operations.index(operation) + 1} {faults[0]}."
        options = [option for option, fault in zip(operation.options, faults, strict=True) if not fault]
        return replace(operation, options=tuple(options) or _NOTHING[0].options)

    def _fault(self, option: Option, operation: Operation) -> str:
        """Say why the option can never be taken, or nothing if it can."""
        if not (option.needs and (option.duration or operation.stretches)):
            return ""
        for name, units in option.needs.items():
            if not (machine := self.instance.all_machines[name]).unlimited and units > machine.count:
                return f"needs {units} of {quote(name)}, which has {machine.count}"
        if self.pauses and self.calendars.of_option(option).is_never_open:
            return f"needs {' and '.join(map(quote, option.resources))}, which are never open together"
        return ""

    def _resume(self, past: Past, own_jobs: int) -> None:
        """Take the steps that have begun out of each job, and release the rest no earlier than the past allows."""
        for entry in past.begun:
            self.begun[self.instance.index[entry.job]].append(entry)
        self._refuse_side_rules(past)
        for j, job in enumerate(self.instance.jobs):
            done = len(self.begun.get(j, ()))
            rest = job.operations[done:]
            last = self.begun[j][-1] if done else None
            self.release[j] = max(job.release, past.now if rest and j < own_jobs else 0)
            if last:
                self.release[j] = max(last.end, past.now if rest else 0)
            self.left[j] = rest or _NOTHING, done
            if last and rest and self._ties_together(job.operations[done - 1], rest[0]):
                self.resumed[j] = option_taken(last, job.operations[done - 1], self.calendars)
                duration = min(last.end, self.resumed[j].duration)
                self.left[j] = (Operation(duration=duration), *rest), done - 1
                self.release[j] = plus(last.end, -duration)
        self._carry(past)

    def _refuse_side_rules(self, past: Past) -> None:
        """Refuse a side rule on a step that has begun, as such a step is no part of the problem."""
        ruled = {step: rule.key for rule in self.instance.rules for step in rule.steps}
        ruled |= {(job.id, 1): "optional" for job in self.instance.jobs if job.optional}
        unbroken = {machine.id for machine in self.instance.machines if machine.no_idle}
        for entry in past.begun:
            is_unbroken = not unbroken.isdisjoint((entry.machine, *(entry.needs or ())))
            if key := "no_idle" if is_unbroken else ruled.get(entry.key):
                raise InputError(f"job {quote(entry.job)} step {entry.step} has begun, so it cannot take {quote(key)}.")

    def _ties_together(self, before: Operation, step: Operation) -> bool:
        """Tell whether a wait, a blocking or transport ties the step to the one before."""
        return bool(step.min_wait or step.max_wait is not None or before.blocks or self.instance.transport)

    def _carry(self, past: Past) -> None:
        """Record all that still runs or blocks, and on a machine with setups, the last operation of each unit."""
        entries = past.begun.operations
        last_on_unit: dict[tuple[str, int], Carried] = {}
        batches: dict[tuple[str, int], Carried] = {}
        held = zip(entries, held_until(self.instance, entries), strict=True)
        for entry, until in sorted(held, key=lambda pair: pair[1]):
            if entry.is_actual and self._operation(entry).is_dummy_on(entry.machine):
                continue
            if entry.end > past.now and entry.end > entry.start:
                for name, units in (entry.needs or {}).items():
                    self.carried.append(Carried(name, None, units, entry.end, None, None))
            if entry.machine is None or entry.end == entry.start:
                continue
            machine = self.instance.all_machines[entry.machine]
            carried = self._left_on(machine, entry, until, past)
            blocks = carried.blocker is not None
            if entry.load is not None and (other := batches.get((entry.machine, entry.load))):
                carried = self._joined(carried, other)
            batches[entry.machine, entry.load or 0] = carried
            if machine.setups:
                unit = entry.unit or 1
                last_on_unit[entry.machine, unit] = carried._replace(unit=unit - 1)
            elif until > past.now or blocks:
                self.carried.append(carried)
        self.carried += last_on_unit.values()

    def _operation(self, entry: ScheduledOperation) -> Operation:
        return (self.instance.jobs[self.instance.index[entry.job]].operations or _NOTHING)[entry.step - 1]

    def _left_on(self, machine: Machine, entry: ScheduledOperation, until: float, past: Past) -> Carried:
        """Describe how a step that has begun leaves one unit of its machine."""
        j = self.instance.index[entry.job]
        operation = self._operation(entry)
        blocker = j if operation.blocks and entry.step == len(self.begun[j]) else None
        may_stay = blocker is None or (entry.is_actual and past.parts_may_stay)
        leaves_by = None if may_stay else next_downtime(machine, entry, past.now)
        return Carried(machine.id, None, 1, until, machine.setup_key(entry.job, operation), blocker, leaves_by)

    def _joined(self, carried: Carried, other: Carried) -> Carried:
        """Join the records of two parts of one batch, as they hold one unit."""
        if None not in (carried.blocker, other.blocker):
            raise InputError(f"two parts still block {quote(carried.machine)} from one load. Replan once one has left.")
        if other in self.carried:
            self.carried.remove(other)
        return carried if other.blocker is None else other._replace(until=carried.until)
