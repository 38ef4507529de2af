"""What is left of an instance at some moment of a plan, as an instance that any method can solve."""

import heapq
from collections import defaultdict
from dataclasses import replace

from instances.errors import InputError, quote
from instances.model import Instance, Job, Machine, Operation
from instances.schedule import Schedule, ScheduledOperation
from instances.times import plus, show, tidy

Entry = ScheduledOperation


class Remainder:
    """A job's begun steps are dropped, and it is released when they end. What still runs becomes downtime.

    A job that is done stays, with no operations and its end as its release, so that makespan and tardiness
    are those of the whole plan. Of several identical machines, each that is busy becomes one of its own.
    """

    def __init__(self, whole: Instance, plan: Schedule, now: float) -> None:
        self.whole, self.now = whole, now
        self.old = {(entry.job, entry.step): entry for entry in plan}
        self.begun: dict[str, list[Entry]] = {}
        self.redone: list[Entry] = []
        self._settle_past()
        self._units: dict[str, list[tuple[float, str]]] = {}
        self._real_name: dict[str | None, str] = {}
        machines = self._machines()
        self.instance = Instance([self._rest_of(job) for job in whole.jobs], machines, whole.name)

    def old_plan(self) -> Schedule:
        """As far as it concerns the remainder."""
        units, entries = {name: sorted(own) for name, own in self._units.items()}, []
        for job, step, machine, start, end in sorted(self.old.values(), key=lambda entry: entry.start):
            if job in self.begun and step > len(self.begun[job]):
                if machine in units:
                    unit = units[machine][0][1]
                    heapq.heapreplace(units[machine], (end, unit))
                    machine = unit
                entries.append(Entry(job, step - len(self.begun[job]), machine, start, end))
        return Schedule(entries)

    def whole_plan(self, rest: Schedule) -> Schedule:
        """The past, and a schedule of the remainder, as one schedule of the whole instance."""
        steps = {job: list(begun) for job, begun in self.begun.items()}
        for job, _, machine, start, end in rest:
            steps[job].append(Entry(job, len(steps[job]) + 1, self._real_name.get(machine, machine), start, end))
        return Schedule([entry for job in self.whole.jobs for entry in steps[job.id]])

    def _settle_past(self) -> None:
        """What downtime has cut is done again, and so is all that waits for it."""
        jobs, undone, unfinished = self.whole.jobs, set[int](), set[int]()
        for j in self.whole.order:
            job, waits = jobs[j], self.whole.waits_for[j]
            begun = self.begun[job.id] = []
            cut, open_before = not undone.isdisjoint(waits), not unfinished.isdisjoint(waits)
            for step, operation in enumerate(job.operations, 1):
                entry = self.old.get((job.id, step))
                if entry is None or round(entry.start, 6) >= self.now:
                    open_before = True
                elif cut or self._is_cut(entry := _as_it_now_lasts(entry, operation)):
                    cut = open_before = True
                    self.redone.append(entry)
                elif open_before:
                    raise InputError(
                        f"job {quote(job.id)} step {step} began at {show(entry.start)}, but now waits for work that "
                        "has not begun. Make that work a job which it does not wait for."
                    )
                else:
                    begun.append(entry)
            undone |= {j} if cut else set()
            unfinished |= {j} if open_before else set()

    def _is_cut(self, entry: Entry) -> bool:
        stops = self.whole.all_machines[entry.machine].downtime if entry.machine else ()
        return entry.start < entry.end and any(start < entry.end and entry.start < end for start, end in stops)

    def _machines(self) -> list[Machine]:
        running: dict[str | None, list[float]] = defaultdict(list)
        for entry in (entry for begun in self.begun.values() for entry in begun if entry.end > self.now):
            running[entry.machine].append(entry.end)
        machines = []
        for name, machine in self.whole.all_machines.items():
            ends = [] if machine.unlimited else running[name][: machine.count]
            idle = machine.count - len(ends)
            machines += [replace(machine, count=idle)] if idle else []
            for k, end in enumerate(ends):
                unit = self._unused_name(name) if idle or k else name
                machines.append(Machine(unit, downtime=[*machine.downtime, (self.now, end)]))
                self._units.setdefault(name, [(0, name)] * min(idle, self.whole.size)).append((end, unit))
        return machines

    def _unused_name(self, real: str) -> str:
        name = f"{real} #{len(self._real_name)}"
        while name in self.whole.all_machines or name in self._real_name:
            name += "'"
        self._real_name[name] = real
        return name

    def _rest_of(self, job: Job) -> Job:
        begun = self.begun[job.id]
        left = [self._on_units(operation) for operation in job.operations[len(begun) :]]
        release = max(job.release, self.now if left else 0, begun[-1].end if begun else 0)
        return replace(job, operations=left, release=release)

    def _on_units(self, operation: Operation) -> Operation:
        def units(machine: str | None) -> list[str | None]:
            return [*dict.fromkeys(unit for _, unit in self._units.get(machine or "", []))] or [machine]

        return Operation(options=[(unit, duration) for m, duration in operation.options for unit in units(m)])


def _as_it_now_lasts(entry: Entry, operation: Operation) -> Entry:
    """A begun operation keeps its start and machine, and takes its new duration."""
    options = [option for option in operation.options if option.machine == entry.machine]
    if not options and entry.machine is not None:
        raise InputError(
            f"job {quote(entry.job)} step {entry.step} began on {quote(entry.machine)}, "
            "which is no longer one of its options."
        )
    machine, duration = min(options or operation.options, key=lambda o: abs(entry.end - entry.start - o.duration))
    return entry._replace(machine=machine, start=tidy(entry.start), end=plus(tidy(entry.start), duration))
