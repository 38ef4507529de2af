"""An instance's operations, options and machines get numbers here, and are preprocessed as in sections 5.1 and 5.2."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from instances.model.operation import Operation, Option
from instances.text import limits
from instances.times import MICRO, from_micro, to_micro
from search.arrays import NONE, Flags, Ints, ints, owners
from search.resources import UNLIMITED
from search.routings import Routings


class Operations:
    """Operations are numbered so that each comes after all that it waits for, and a job's are in a row.

    A step that can never wait for a machine is a dummy, and with `merge` neighbouring dummies are one
    operation. A job with no steps gets a dummy of length 0. A tick is the greatest common divisor of the
    times and the further `moments`, so some optimal schedule has whole ticks only, and a bound may be rounded up.
    For the exception, see `Problem.has_slivers`.

    Lists of lists are flat: operation v has options `option_start[v]` up to `option_start[v + 1]`.
    """

    def __init__(self, routings: Routings, moments: Iterable[float], order: list[int], *, merge: bool) -> None:
        """Number the operations, taking the jobs in that `order`."""
        self.routings = routings
        self.instance = routings.instance
        self.past = routings.past
        times = routings.times() | set(moments)
        micros = {time: to_micro(time) for time in times}
        self.tick = math.gcd(*micros.values(), routings.shift_divisor()) or MICRO
        self.ticks = {time: micro // self.tick for time, micro in micros.items()}
        self._add_machines()
        self._add_operations(order, merge and not self.instance.features)

    def to_time(self, ticks: int) -> float:
        return from_micro(int(ticks) * self.tick)

    def options_of(self, v: int) -> range:
        return range(*self.option_start[v : v + 2])

    @property
    def flexible(self) -> bool:
        """Tell whether any operation has more than one option."""
        return len(self.option_machine) > self.size

    @cached_property
    def shortest(self) -> Ints:
        """Return each operation's least duration."""
        return np.minimum.reduceat(self.option_duration, self.option_start[:-1])

    @cached_property
    def option_owner(self) -> Ints:
        return owners(self.option_start)

    @cached_property
    def option_holds(self) -> Flags:
        """Tell for each option whether it competes for its machine."""
        return np.append(self.capacity, UNLIMITED)[self.option_machine] != UNLIMITED

    @cached_property
    def is_needed(self) -> Flags:
        """Tell for each machine whether it is among some option's needs."""
        return np.array([name in self.instance.needed for name in self.machines], np.bool_)

    @cached_property
    def family(self) -> Ints:
        """Number each operation's family. One that has none gets that of the next operation that has one."""
        numbers: dict[str | None, int] = {}
        name = None
        families = []
        for step in reversed(self.steps):
            name = step.family or name
            families.append(numbers.setdefault(name, len(numbers)))
        return ints(families[::-1])

    @cached_property
    def demands(self) -> list[tuple[tuple[int, int], ...]]:
        """List for each option its own machine and then its needs, each with how many units. Some may be unlimited.

        Merged dummies hold nothing, although their option is that of the first step, which may name a machine.
        """
        number = self.number
        one_unit = {NONE: ()} | {m: ((m, 1),) for m in number.values()}
        holds = (self.option_duration > 0) | self.marked("stretches")[self.option_owner]
        demands: list[tuple[tuple[int, int], ...]] = []
        for m, option, is_held in zip(self.option_machine.tolist(), self.options, holds.tolist(), strict=True):
            if not is_held:
                demands.append(())
            elif option.needs:
                needs = tuple((number[name], units) for name, units in option.needs.items() if name in number)
                demands.append(one_unit[m] + needs)
            else:
                demands.append(one_unit[m])
        return demands

    def marked(self, key: str) -> Flags:
        """Tell for each operation whether it has that flag of the instance format."""
        if key not in self.instance.features:
            return np.zeros(self.size, np.bool_)
        owners = [self.instance.jobs[j] for j in self.job.tolist()] if key == "optional" else self.steps
        return np.array([getattr(owner, key) for owner in owners], np.bool_)

    def number_of(self, job: str, step: int) -> int:
        """Find the operation of a step that has not begun, in an instance with rules, where no steps are merged."""
        first = int(self.job_first[self.instance.index[job]])
        return first + step - 1 - int(self.first_step[first])

    @cached_property
    def option_numbers(self) -> list[int]:
        """List each option's number among those of its step, from 1, or 0 if it stands for no work."""
        jobs = self.instance.jobs
        numbers: list[int] = []
        for v, (j, step) in enumerate(zip(self.job.tolist(), self.first_step.tolist(), strict=True)):
            is_work = len(self.routings.begun.get(j, ())) <= step < len(jobs[j].operations)
            usable = self.routings.usable(jobs[j].operations[step]) if is_work else []
            numbers += [*usable, 0][: len(self.options_of(v))]
        return numbers

    @cached_property
    def batch(self) -> Ints:
        """Return each machine's batch capacity in millionths, or 0. One more entry stands for no machine."""
        return ints([*(to_micro(self.instance.all_machines[name].batch or 0) for name in self.machines), 0])

    @cached_property
    def is_batched(self) -> Flags:
        """Tell for each operation whether it may be part of a batch."""
        return np.maximum.reduceat(self.batch[self.option_machine], self.option_start[:-1]) > 0

    @cached_property
    def sizes(self) -> list[int]:
        """List the room that each operation takes in a batch, in millionths."""
        return [to_micro(step.size) for step in self.steps]

    @cached_property
    def is_milestone(self) -> Flags:
        """Tell for each operation whether it stands for a job with no steps left.

        Such an operation cannot wait for its due date.
        """
        begun, jobs = self.routings.begun, self.instance.jobs
        return np.array([len(job.operations) == len(begun.get(j, ())) for j, job in enumerate(jobs)])[self.job]

    def _add_machines(self) -> None:
        """Number the machines that can hold an operation up: by being busy, by being down, or by a setup."""
        users = self.routings.users()
        kept = {}
        for machine in self.instance.all_machines.values():
            ample = machine.unlimited or (
                machine.count >= max(2, users[machine.id]) and not (machine.setups or machine.batch)
            )
            if users[machine.id] and (machine.downtime or not ample):
                kept[machine.id] = UNLIMITED if ample else min(machine.count, users[machine.id])
        self.machines = list(kept)
        self.capacity = ints(kept.values())
        self.is_bulk = np.array([self.instance.needed.get(name, 0) > limits.NEED for name in kept], np.bool_)
        self.unit_counts = np.where(self.is_bulk, 1, self.capacity)
        """So many units are followed one by one. A machine that is needed in bulk has one: the last to be free."""
        self.number: dict[str | None, int] = {name: m for m, name in enumerate(kept)}

    def _add_operations(self, order: list[int], merge: bool) -> None:
        self.steps: list[Operation] = []
        self.options: list[Option] = []
        self.last_merged: dict[int, int] = {}
        """An operation that stands for several dummies has here the step of the last, counted as `first_step` is."""
        machines, durations, option_start, first_step, job_start = (list[int]() for _ in range(5))
        for j in order:
            job_start.append(len(option_start))
            after_dummy = False
            for step, operation in enumerate(*self.routings.left[j]):
                options = operation.options
                dummy = len(options) == 1 and not (options[0].duration and options[0].machine in self.number)
                if merge and dummy and after_dummy:
                    durations[-1] += self.ticks[options[0].duration]
                    self.last_merged[len(option_start) - 1] = step
                    continue
                after_dummy = dummy
                option_start.append(len(machines))
                first_step.append(step)
                self.steps.append(operation)
                self.options += options
                for option in options:
                    duration = option.duration
                    machines.append(self.number.get(option.machine, NONE) if duration or operation.stretches else NONE)
                    durations.append(self.ticks[duration] if duration else 0)
        self.size = len(option_start)
        self.option_start = ints([*option_start, len(machines)])
        self.option_machine = ints(machines)
        self.option_duration = ints(durations)
        self.first_step = ints(first_step)
        self.job_start = ints([*job_start, self.size])
        self.job = ints(order)[owners(self.job_start)]
        self.level = ints(self.instance.levels)[self.job]
        place = np.argsort(order)
        self.job_first = self.job_start[place]
        self.job_last = self.job_start[place + 1] - 1
        self.resumed = ints(self.routings.resumed)
