"""Why a schedule takes as long as it does: its critical path, its machines' use, and its late orders."""

from bisect import bisect_right
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

from instances.model import Instance
from instances.objectives import completions
from instances.schedule import Schedule
from instances.times import tidy

_NOISE = 1e-5


class Use(NamedTuple):
    machine: str
    busy: float
    share: float
    """Of the time up to the makespan in which the machine is not down."""


class LateOrder(NamedTuple):
    job: str
    due: float
    end: float
    late: float
    weight: float
    held_up_by: str | None
    """The machine that was waited for longest, along the chain of steps and children that ended last."""
    waited: float


class Analysis:
    """Operations go by their place in `entries`."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self.instance, self.entries = instance, schedule.operations
        self.done = completions(instance, schedule)

    @cached_property
    def on_machine(self) -> dict[str, list[int]]:
        """The operations that hold each limited machine, by their ends."""
        machines, held = self.instance.all_machines, defaultdict(list)
        for k, entry in sorted(enumerate(self.entries), key=lambda pair: pair[1].end):
            if entry.machine in machines and entry.end > entry.start and not machines[entry.machine].unlimited:
                held[entry.machine].append(k)
        return held

    def utilisation(self) -> list[Use]:
        """The busiest first."""
        makespan, uses = max(self.done), []
        for name, machine in self.instance.all_machines.items():
            busy = sum(self.entries[k].end - self.entries[k].start for k in self.on_machine.get(name, ()))
            down = sum(min(end, makespan) - start for start, end in machine.downtime if start < makespan)
            available = machine.count * (makespan - down)
            if not machine.unlimited:
                uses.append(Use(name, tidy(busy), busy / available if available > 0 else 0))
        return sorted(uses, key=lambda use: -use.share)

    def critical_path(self) -> list[int]:
        """From the last operation backwards, to whatever each waited for last."""
        path: dict[int, None] = {}
        k = max(range(len(self.entries)), key=lambda k: self.entries[k].end, default=None)
        while k is not None and k not in path:
            path[k] = None
            before, ready = self._readiness[0].get(k, (None, 0))
            occupant = self._previous_on_machine(k)
            k = occupant if occupant is not None and self.entries[occupant].end > ready else before
        return list(path)[::-1]

    @cached_property
    def late_orders(self) -> list[LateOrder]:
        """The costliest first."""
        waits: dict[int | None, Counter[str]] = {None: Counter()}
        found = []
        for j in self.instance.order:
            job, end = self.instance.jobs[j], self.done[j]
            if job.due is not None and (late := tidy(end - job.due)) > 0:
                last = self._readiness[1][j]
                waits[last] = self._waits_up_to(last, waits)
                machine, waited = max(waits[last].items(), key=lambda wait: wait[1], default=(None, 0))
                found.append(LateOrder(job.id, job.due, end, late, job.weight, machine, tidy(waited)))
        return sorted(found, key=lambda order: -order.late * order.weight)

    def _waits_up_to(self, k: int | None, known: dict[int | None, Counter[str]]) -> Counter[str]:
        waits = Counter[str]()
        while k is not None and k not in known:
            entry = self.entries[k]
            k, ready = self._readiness[0][k]
            if entry.machine is not None and entry.start - ready > _NOISE:
                waits[entry.machine] += entry.start - ready  # type: ignore[assignment]
        return waits + known[k]

    def _previous_on_machine(self, k: int) -> int | None:
        entry = self.entries[k]
        held = self.on_machine.get(entry.machine or "", []) if entry.end > entry.start else []
        place = bisect_right(held, entry.start + _NOISE, key=lambda other: self.entries[other].end)
        return held[place - 1] if place and held[place - 1] != k else None

    @cached_property
    def _readiness(self) -> tuple[dict[int, tuple[int | None, float]], list[int | None]]:
        """For each operation, what last had to end before it (None for a release) and when. And each job's last."""
        place = {(entry.job, entry.step): k for k, entry in enumerate(self.entries)}
        ready: dict[int, tuple[int | None, float]] = {}
        last: list[int | None] = [None] * len(self.done)
        for j in self.instance.order:
            job = self.instance.jobs[j]
            waits = [(last[other], self.done[other]) for other in self.instance.waits_for[j]]
            cause = max([*waits, (None, job.release)], key=lambda wait: wait[1])
            for step in range(1, len(job.operations) + 1):
                if (k := place.get((job.id, step))) is not None:
                    ready[k], cause = cause, (k, self.entries[k].end)
            last[j] = cause[0]
        return ready, last
