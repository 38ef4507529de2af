"""An instance as the solvers see it: arrays of integer ticks, preprocessed as in sections 5.1 and 5.2."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from instances.errors import InputError, choose
from instances.model import Instance
from instances.objectives import OBJECTIVES, targets
from instances.operation import Operation, Option
from instances.past import Past
from instances.times import MICRO, from_micro, from_product, plus, to_micro
from search.arrays import NEVER, Flags, Ints, groups, ints, offsets
from search.deliveries import with_deliveries
from search.routings import Routings
from search.shop import NO_MACHINE, UNLIMITED, Shop

_SUMS = ("tardiness", "flow-time")


class Problem:
    """Operations are numbered so that each comes after all that it waits for, and a job's are in a row.

    A step that can never wait for a machine is a dummy, and with `merge` neighbouring dummies are one
    operation. A job with no steps gets a dummy of length 0. A tick is the greatest common divisor of the
    times, so some optimal schedule has whole ticks only, and a bound may be rounded up. For the exception, see
    `Instance.has_slivers`.

    Lists of lists are flat: operation v has options `option_start[v]` up to `option_start[v + 1]`.
    With a `past`, it is the problem of all that has not begun. `moments` are further times that are whole ticks.

    Its own `objective` is "makespan" or "tardiness", and the others are turned into those. For that, `instance` may
    have more jobs than the one `given`. With "tardiness", `makespan_cap` (in ticks) rules out longer schedules.
    """

    def __init__(
        self, instance: Instance, objective: str = "makespan", *,
        merge: bool = True, past: Past | None = None, moments: Iterable[float] = (),
    ) -> None:  # fmt: skip
        self.given, self.past, self.makespan_cap = instance, past, NEVER
        self.objective = "tardiness" if choose("objective", objective, OBJECTIVES) in _SUMS else "makespan"
        self._targets = targets(instance, objective) if objective != "makespan" else []
        if objective != "makespan" and not self._targets:
            raise InputError(f'the objective "{objective}" needs due dates, and no job has a "due".')
        self.offset = _delivery_moment(instance, past) if objective == "max-tardiness" else 0
        """By so much the makespan exceeds the user's objective."""
        self.instance = instance = with_deliveries(instance, self.offset) if objective == "max-tardiness" else instance
        self.routings = Routings(instance, past, len(self.given.jobs))
        self.ticks = self._choose_tick(moments)
        self._add_machines()
        self._add_operations(merge and not instance.features)
        self._add_precedences()
        self._add_releases()
        self.shop = Shop(self.routings, self.tick, self.machines, self.capacity, self.steps, self.options)
        self._add_due_dates()

    def to_time(self, ticks: int) -> float:
        return from_micro(int(ticks) * self.tick)

    def to_value(self, cost: int) -> float:
        """An objective value in the user's units."""
        return from_product(max(0, int(cost) * self.tick - to_micro(self.offset)) * self.weight_tick)

    @cached_property
    def shortest(self) -> Ints:
        """Each operation's least duration."""
        return np.minimum.reduceat(self.option_duration, self.option_start[:-1])

    @cached_property
    def longest(self) -> Ints:
        return np.maximum.reduceat(self.option_duration, self.option_start[:-1])

    @cached_property
    def least_wait(self) -> Ints:
        """Before each operation, whatever the options: an overlap is at most the shorter of the two steps."""
        return np.maximum(self.shop.min_wait, -np.minimum(self.longest, np.roll(self.longest, 1)))

    @cached_property
    def option_owner(self) -> Ints:
        return np.repeat(np.arange(self.size), np.diff(self.option_start))

    @cached_property
    def option_holds(self) -> Flags:
        """Whether each option competes for its machine."""
        return np.append(self.capacity, UNLIMITED)[self.option_machine] != UNLIMITED

    @property
    def heads(self) -> Ints:
        """The least time before each operation, if no other took its machines."""
        return self._earliest[0]

    @property
    def earliest_ends(self) -> Ints:
        return self._earliest[1]

    @cached_property
    def tails(self) -> Ints:
        """The least time between each operation's end and the makespan."""
        return -self.latest_ends(np.zeros(self.size, np.int64))

    @cached_property
    def owners(self) -> tuple[Ints, Ints]:
        """For each operation, the place in `dated` of one that waits for it (or -1), and the least time between."""
        owner, lead, stride = [-1] * self.size, [0] * self.size, self._stride.tolist()
        for k, v in enumerate(self.dated.tolist()):
            owner[v] = k
        for before, after in self.arcs(backwards=True):
            if owner[before] < 0 <= owner[after]:
                owner[before], lead[before] = owner[after], lead[after] + stride[after]
        return ints(owner), ints(lead)

    def latest_ends(self, deadline: Ints) -> Ints:
        """When each operation must end for all deadlines to be met, by precedences alone."""
        latest, stride = deadline.tolist(), self._stride.tolist()
        for before, after in self.arcs(backwards=True):
            latest[before] = min(latest[before], latest[after] - stride[after])
        return ints(latest)

    def arcs(self, *, backwards: bool = False) -> Iterable[tuple[int, int]]:
        """Each (before, after), ordered by `after`."""
        step = -1 if backwards else 1
        after = np.repeat(np.arange(self.size), np.diff(self.pred_start))
        return zip(self.pred[::step].tolist(), after[::step].tolist(), strict=True)

    @property
    def flexible(self) -> bool:
        return len(self.option_machine) > self.size

    @cached_property
    def horizon(self) -> int:
        """No schedule that is shifted left ends later."""
        return self.horizon_for(np.ones(self.size, np.bool_))

    def horizon_for(self, chosen: Flags) -> int:
        """The same, for some of the operations."""
        work = np.maximum.reduceat(self.shop.longest_stay(self.option_duration), self.option_start[:-1])
        total = sum((work + np.maximum(self.shop.min_wait, 0))[chosen].tolist())
        return min(NEVER // 64, max(int(self.release.max()), self.shop.last_event) + total)

    @cached_property
    def _stride(self) -> Ints:
        """The least time from the end of what each operation waits for to its own end."""
        return np.maximum(self.least_wait + self.shortest, 0)

    @cached_property
    def _earliest(self) -> tuple[Ints, Ints]:
        heads = self.release.tolist()
        if self.shop.is_plain and not len(self.shop.down_from):
            duration = self.shortest.tolist()
            for before, after in self.arcs():
                heads[after] = max(heads[after], heads[before] + duration[before])
            return ints(heads), ints(heads) + self.shortest
        duration, first, wait = self.option_duration.tolist(), self.option_start.tolist(), self.least_wait.tolist()
        opens, fit, ends = self.shop.option_opens().tolist(), self.shop.fit, []
        for v, successors in enumerate(groups(self.succ, self.succ_start)):
            spans = [fit(o, max(heads[v], opens[o]), duration[o]) for o in range(first[v], first[v + 1])]
            heads[v] = min(spans)[0]
            ends.append(min(end for _, end in spans))
            for after in successors:
                heads[after] = max(heads[after], heads[v], ends[v] + wait[after])
        return ints(heads), ints(ends)

    def _choose_tick(self, moments: Iterable[float]) -> dict[float, int]:
        times = self.routings.times() | set(moments) | {due for _, due, _ in self._targets}
        times |= {1} if self.instance.has_slivers else set()
        micros = {time: to_micro(time) for time in times}
        self.tick = math.gcd(*micros.values(), self.routings.shift_divisor()) or MICRO
        return {time: micro // self.tick for time, micro in micros.items()}

    def _add_machines(self) -> None:
        """Keep those that can hold an operation up: by being busy, by being down, or by a setup."""
        users: Counter[str | None] = self.routings.users()
        kept, capacity = [], []
        for machine in self.instance.all_machines.values():
            ample = machine.unlimited or (machine.count >= max(2, users[machine.id]) and not machine.setups)
            if users[machine.id] and (machine.downtime or not ample):
                kept.append(machine.id)
                capacity.append(UNLIMITED if ample else min(machine.count, users[machine.id]))
        self.machines, self.capacity = kept, ints(capacity)

    def _add_operations(self, merge: bool) -> None:
        number: dict[str | None, int] = {name: m for m, name in enumerate(self.machines)}
        self.steps: list[Operation] = []
        self.options: list[Option] = []
        machines, durations, option_start, first_step, job_start = (list[int]() for _ in range(5))
        for j in self.instance.order:
            job_start.append(len(option_start))
            after_dummy = False
            for step, operation in enumerate(*self.routings.left[j]):
                options = operation.options
                dummy = len(options) == 1 and not (options[0][1] and options[0][0] in number)
                if merge and dummy and after_dummy:
                    durations[-1] += self.ticks[options[0][1]]
                    continue
                after_dummy = dummy
                option_start.append(len(machines))
                first_step.append(step)
                self.steps.append(operation)
                self.options += options
                for name, duration in options:
                    machines.append(number.get(name, NO_MACHINE) if duration else NO_MACHINE)
                    durations.append(self.ticks[duration] if duration else 0)
        self.size = len(option_start)
        self.option_start = ints([*option_start, len(machines)])
        self.option_machine, self.option_duration = ints(machines), ints(durations)
        self.first_step = ints(first_step)
        self.job_start = ints([*job_start, self.size])
        self.job = np.repeat(ints(self.instance.order), np.diff(self.job_start))
        self.level = ints(self.instance.levels)[self.job]
        place = np.argsort(self.instance.order)
        self.job_first, self.job_last = self.job_start[place], self.job_start[place + 1] - 1

    def _add_precedences(self) -> None:
        """A job that has begun waits for no other."""
        waits = [
            dict.fromkeys(() if j in self.routings.begun else own) for j, own in enumerate(self.instance.waits_for)
        ]
        chained = np.flatnonzero(self.job[1:] == self.job[:-1])
        before = np.concatenate((chained, self.job_last[ints(o for others in waits for o in others)]))
        after = np.concatenate((chained + 1, np.repeat(self.job_first, [len(others) for others in waits])))
        self.pred = before[np.argsort(after, kind="stable")]
        self.succ = after[np.argsort(before, kind="stable")]
        self.pred_start = offsets(np.bincount(after, minlength=self.size))
        self.succ_start = offsets(np.bincount(before, minlength=self.size))

    def _add_releases(self) -> None:
        self.release = np.zeros(self.size, np.int64)
        self.release[self.job_first] = [self.ticks[release] for release in self.routings.release]
        if self.past:
            self.release[self.job_first[self.routings.resumed] + 1] = self.ticks[self.past.now]

    def _add_due_dates(self) -> None:
        self.due = np.full(self.size, NEVER, np.int64)
        self.weight = np.zeros(self.size, np.int64)
        self.weight_tick = MICRO
        if self.objective == "tardiness":
            dated = [(j, due, to_micro(weight)) for j, due, weight in self._targets]
            self.weight_tick = math.gcd(*(weight for _, _, weight in dated)) or MICRO
            if sum(weight for _, _, weight in dated) // self.weight_tick * max(1, self.horizon) >= NEVER // 16:
                raise InputError("weights times lateness could overflow. Use smaller or rounder weights.")
            for j, due, weight in dated:
                if weight:
                    self.due[self.job_last[j]] = self.ticks[due]
                    self.weight[self.job_last[j]] = weight // self.weight_tick
        self.dated = np.flatnonzero(self.weight)


def _delivery_moment(instance: Instance, past: Past | None) -> float:
    """The last due date, and then time for all work that no dated job waits for, so that this never ends last."""
    last_due = max(job.due for job in instance.jobs if job.due is not None)
    is_awaited = np.array([job.due is not None for job in instance.jobs])
    begun = {entry.job for entry in past.begun} if past else set()
    for j in reversed(instance.order):
        is_awaited[instance.waits_for[j]] |= is_awaited[j] and instance.jobs[j].id not in begun
    if is_awaited.all():
        return last_due
    problem = Problem(instance, past=past)
    return plus(last_due, problem.to_time(problem.horizon_for(~is_awaited[problem.job])))
