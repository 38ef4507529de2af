"""An instance as the solvers see it: arrays of integer ticks, preprocessed as in sections 5.1 and 5.2."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from instances.errors import InputError, choose
from instances.model import Instance, Option
from instances.objectives import OBJECTIVES
from instances.times import MICRO, from_micro, from_product, to_micro
from search.arrays import Flags, Ints, groups, ints, offsets

NO_MACHINE = -1
UNLIMITED = 0
NEVER = 2**60


def clear_of(stops: list[tuple[int, int]], start: int, duration: int) -> int:
    """The earliest start, from `start` on, at which the work meets no stop."""
    for index in range(bisect_right(stops, start, key=lambda stop: stop[1]), len(stops)):
        if start + duration <= stops[index][0]:
            break
        start = stops[index][1]
    return start


class Problem:
    """Operations are numbered so that each comes after all that it waits for.

    A step that can never wait for a machine is a dummy, and with `merge` neighbouring dummies are one
    operation. A job with no steps gets a dummy of length 0. A tick is the greatest common divisor of the
    times, so some optimal schedule has whole ticks only, and a bound may be rounded up.

    Lists of lists are flat: operation v has options `option_start[v]` up to `option_start[v + 1]`.
    With the objective "tardiness", `makespan_cap` (in ticks) rules out longer schedules.
    """

    def __init__(self, instance: Instance, objective: str = "makespan", *, merge: bool = True) -> None:
        self.instance = instance
        self.objective = choose("objective", objective, OBJECTIVES)
        self.makespan_cap = NEVER
        self.ticks = self._choose_tick()
        self._add_machines()
        self._add_operations(merge)
        self._add_precedences()
        self._add_dates()

    def to_time(self, ticks: int) -> float:
        return from_micro(int(ticks) * self.tick)

    def to_value(self, cost: int) -> float:
        """An objective value in the user's units."""
        return from_product(int(cost) * self.tick * self.weight_tick)

    @cached_property
    def shortest(self) -> Ints:
        """Each operation's least duration."""
        return np.minimum.reduceat(self.option_duration, self.option_start[:-1])

    @cached_property
    def option_owner(self) -> Ints:
        return np.repeat(np.arange(self.size), np.diff(self.option_start))

    @cached_property
    def option_holds(self) -> Flags:
        """Whether each option competes for a machine."""
        return np.append(self.capacity, UNLIMITED)[self.option_machine] != UNLIMITED

    @cached_property
    def heads(self) -> Ints:
        """The least time before each operation, by precedences, releases and downtime alone."""
        if len(self.down_from):
            return self._heads_with_downtime()
        heads, duration = self.release.tolist(), self.shortest.tolist()
        for before, after in self.arcs():
            heads[after] = max(heads[after], heads[before] + duration[before])
        return ints(heads)

    @cached_property
    def tails(self) -> Ints:
        """The least time between each operation's end and the makespan."""
        return -self.latest_ends(np.zeros(self.size, np.int64))

    @cached_property
    def owners(self) -> tuple[Ints, Ints]:
        """For each operation, the place in `dated` of one that waits for it (or -1), and the least time between."""
        owner, lead, duration = [-1] * self.size, [0] * self.size, self.shortest.tolist()
        for k, v in enumerate(self.dated.tolist()):
            owner[v] = k
        for before, after in self.arcs(backwards=True):
            if owner[before] < 0 <= owner[after]:
                owner[before], lead[before] = owner[after], lead[after] + duration[after]
        return ints(owner), ints(lead)

    def latest_ends(self, deadline: Ints) -> Ints:
        """When each operation must end for all deadlines to be met, by precedences alone."""
        latest, duration = deadline.tolist(), self.shortest.tolist()
        for before, after in self.arcs(backwards=True):
            latest[before] = min(latest[before], latest[after] - duration[after])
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
        longest = np.maximum.reduceat(self.option_duration, self.option_start[:-1])
        return int(max(self.release.max(), self.down_to.max(initial=0)) + longest.sum())

    @cached_property
    def downtime(self) -> list[list[tuple[int, int]]]:
        """Each machine's stops, in order. The list for NO_MACHINE is last, and empty."""
        pairs = zip(groups(self.down_from, self.down_start), groups(self.down_to, self.down_start), strict=True)
        return [*(list(zip(starts, ends, strict=True)) for starts, ends in pairs), []]

    def _heads_with_downtime(self) -> Ints:
        stops = [self.downtime[m] for m in self.option_machine.tolist()]
        duration, first = self.option_duration.tolist(), self.option_start.tolist()
        heads = self.release.tolist()
        for v, successors in enumerate(groups(self.succ, self.succ_start)):
            starts = [(clear_of(stops[o], heads[v], duration[o]), o) for o in range(first[v], first[v + 1])]
            heads[v], end = min(starts)[0], min(start + duration[o] for start, o in starts)
            for after in successors:
                heads[after] = max(heads[after], end)
        return ints(heads)

    def _choose_tick(self) -> dict[float, int]:
        jobs = self.instance.jobs
        times = {d for job in jobs for operation in job.operations for _, d in operation.options}
        times |= {job.release for job in jobs}
        times |= {t for machine in self.instance.machines for span in machine.downtime for t in span}
        if self.objective == "tardiness":
            times |= {job.due for job in jobs if job.due is not None}
        micros = {time: to_micro(time) for time in times}
        self.tick = math.gcd(*micros.values()) or MICRO
        return {time: micro // self.tick for time, micro in micros.items()}

    def _add_machines(self) -> None:
        """Keep those that can hold an operation up: by being busy, or by being down."""
        users = Counter(m for job in self.instance.jobs for op in job.operations for m, d in op.options if d)
        kept, capacity = [], []
        for machine in self.instance.all_machines.values():
            ample = machine.unlimited or machine.count >= max(2, users[machine.id])
            if users[machine.id] and (machine.downtime or not ample):
                kept.append(machine)
                capacity.append(UNLIMITED if ample else machine.count)
        self.machines = [machine.id for machine in kept]
        self.capacity = ints(capacity)
        self.down_start = offsets([len(machine.downtime) for machine in kept])
        self.down_from = ints(self.ticks[start] for machine in kept for start, _ in machine.downtime)
        self.down_to = ints(self.ticks[end] for machine in kept for _, end in machine.downtime)

    def _add_operations(self, merge: bool) -> None:
        number: dict[str | None, int] = {name: m for m, name in enumerate(self.machines)}
        machines: list[int] = []
        durations: list[int] = []
        option_start: list[int] = []
        first_step: list[int] = []
        job_start = []
        for j in self.instance.order:
            job_start.append(len(option_start))
            steps = [op.options for op in self.instance.jobs[j].operations] or [(Option(None, 0),)]
            after_dummy = False
            for step, options in enumerate(steps):
                dummy = len(options) == 1 and not (options[0][1] and options[0][0] in number)
                if merge and dummy and after_dummy:
                    durations[-1] += self.ticks[options[0][1]]
                    continue
                after_dummy = dummy
                option_start.append(len(machines))
                first_step.append(step)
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
        waits = [dict.fromkeys(others) for others in self.instance.waits_for]
        chained = np.flatnonzero(self.job[1:] == self.job[:-1])
        before = np.concatenate((chained, self.job_last[ints(o for others in waits for o in others)]))
        after = np.concatenate((chained + 1, np.repeat(self.job_first, [len(others) for others in waits])))
        self.pred = before[np.argsort(after, kind="stable")]
        self.succ = after[np.argsort(before, kind="stable")]
        self.pred_start = offsets(np.bincount(after, minlength=self.size))
        self.succ_start = offsets(np.bincount(before, minlength=self.size))

    def _add_dates(self) -> None:
        jobs = self.instance.jobs
        self.release = np.zeros(self.size, np.int64)
        self.release[self.job_first] = [self.ticks[job.release] for job in jobs]
        self.due = np.full(self.size, NEVER, np.int64)
        self.weight = np.zeros(self.size, np.int64)
        self.weight_tick = MICRO
        if self.objective == "tardiness":
            dated = [(j, job.due, to_micro(job.weight)) for j, job in enumerate(jobs) if job.due is not None]
            if not dated:
                raise InputError('the objective "tardiness" needs due dates, and no job has a "due".')
            self.weight_tick = math.gcd(*(weight for _, _, weight in dated)) or MICRO
            if sum(weight for _, _, weight in dated) // self.weight_tick * max(1, self.horizon) >= NEVER // 16:
                raise InputError("weights times lateness could overflow. Use smaller or rounder weights.")
            for j, due, weight in dated:
                if weight:
                    self.due[self.job_last[j]] = self.ticks[due]
                    self.weight[self.job_last[j]] = weight // self.weight_tick
        self.dated = np.flatnonzero(self.weight)
