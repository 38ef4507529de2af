"""Checks a schedule against the instance as the user stated it, in O(n log n)."""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator

from instances.errors import name_cycle, printable
from instances.model import Instance, Job, Machine, Operation
from instances.schedule import Schedule, ScheduledOperation
from instances.times import show
from validation.violations import Violation, equation

Entry = ScheduledOperation

_PAIRS = 100_000
"""Overlapping pairs can be quadratic in number. Past this many, each operation is reported with one other."""


def _name(entry: Entry) -> str:
    return f"{printable(entry.job)} step {entry.step}"


def _span(entry: Entry) -> str:
    return f"{_name(entry)} [{show(entry.start)}, {show(entry.end)})"


class Checker:
    def __init__(self, instance: Instance, schedule: Schedule, tolerance: float) -> None:
        self.instance, self.schedule = instance, schedule
        self.makespan = max((entry.end for entry in schedule), default=0)
        has_floats = any(type(entry.end) is not int or type(entry.start) is not int for entry in schedule)
        self.slack = max(tolerance, schedule.precision) + has_floats * abs(self.makespan) * 5e-16
        self.placed: list[list[Entry | None]] = [[None] * len(job.operations) for job in instance.jobs]
        self.held: dict[str, list[Entry]] = defaultdict(list)
        self.pairs = 0

    def violations(self) -> list[Violation]:
        if self.schedule.deadlock:
            return [self._deadlock()]
        found = list(self._place())
        for job, entries in zip(self.instance.jobs, self.placed, strict=True):
            found += self._steps(job, entries)
        found += self._between_jobs()
        for name, held in self.held.items():
            held.sort(key=lambda entry: (entry.start, entry.end))
            found += self._no_overlap(self.instance.all_machines[name], held)
            found += self._downtime(self.instance.all_machines[name], held)
        return [*found, *self._stated_makespan()]

    def _violation(self, constraint: str, entries: tuple[Entry, ...], amount: float | None, text: str) -> Violation:
        known = [self.instance.index[e.job] for e in entries if e.job in self.instance.index]
        levels = [self.instance.levels[j] for j in (known if constraint == "no_overlap" else known[-1:])]
        amount = None if amount is None else round(amount, 9)
        message = f"{text}." if amount is None else f"{text} by {show(amount)}."
        steps = tuple((entry.job, entry.step) for entry in entries)
        return Violation(constraint, equation(constraint, *levels), steps, amount, message)

    def _deadlock(self) -> Violation:
        cycle = name_cycle([f"{job} step {step}" for job, step in self.schedule.deadlock])
        message = f"the machine orders form a cycle, each operation waiting for the next: {cycle}."
        return Violation("cycle", None, self.schedule.deadlock, None, message)

    def _place(self) -> Iterator[Violation]:
        """Give each entry its place in the instance."""
        index, placed = self.instance.index, self.placed
        for entry in self.schedule:
            j = index.get(entry.job)
            if j is None or not 1 <= entry.step <= len(placed[j]):
                yield self._violation("unknown", (entry,), None, f"{_name(entry)} is not in the instance")
            elif placed[j][entry.step - 1] is not None:
                yield self._violation("repeated", (entry,), None, f"{_name(entry)} is scheduled more than once")
            else:
                placed[j][entry.step - 1] = entry

    def _steps(self, job: Job, entries: list[Entry | None]) -> Iterator[Violation]:
        """Rows (4) to (6) and (16) to (18), releases, and each operation on its own."""
        previous = None
        for step, entry in enumerate(entries):
            if entry is None:
                absent = Entry(job.id, step + 1, None, 0, 0)
                yield self._violation("missing", (absent,), None, f"{_name(absent)} is not scheduled")
                continue
            if fault := self._option(job.operations[step], entry):
                yield fault
            if entry.start < -self.slack:
                yield self._violation("not_negative", (entry,), -entry.start, f"{_span(entry)} starts before time 0")
            if previous is None and job.release and job.release - entry.start > self.slack:
                text = f"{_span(entry)} starts before its release at {show(job.release)}"
                yield self._violation("release", (entry,), job.release - entry.start, text)
            if previous is not None and previous.end - entry.start > self.slack:
                text = f"{_span(entry)} starts before the end of {_span(previous)}"
                yield self._violation("routing", (previous, entry), previous.end - entry.start, text)
            previous = entry

    def _option(self, operation: Operation, entry: Entry) -> Violation | None:
        """The right machine and duration. A step that holds no machine need not name it."""
        machines, length = self.instance.all_machines, entry.end - entry.start
        fitting = [(abs(length - d), d, m) for m, d in operation.options if m == entry.machine]
        if entry.machine is None:
            fitting += [(abs(length - d), d, m) for m, d in operation.options if m and (not d or machines[m].unlimited)]
        error, duration, machine = min(fitting, key=lambda fit: fit[0]) if fitting else (0, length, entry.machine)
        if duration > 0 and machine in machines:
            self.held[machine].append(entry)
        if not fitting:
            allowed = " or ".join(printable(m or "no machine") for m, _ in operation.options[:12])
            text = f"{_name(entry)} is on {printable(entry.machine or 'no machine')}, but needs {allowed}"
            return self._violation("machine", (entry,), None, text)
        if error > self.slack:
            text = f"{_span(entry)} should last {show(duration)}, and is off"
            return self._violation("duration", (entry,), error, text)
        return None

    def _between_jobs(self) -> Iterator[Violation]:
        """Rows (2) and (3), and `after`. A job with no operations passes on the latest thing it waits for."""
        jobs = self.instance.jobs
        last: list[Entry | None] = [None] * len(jobs)
        for j in self.instance.order:
            entries = [entry for entry in self.placed[j] if entry]
            waits = [(other, entry) for other in dict.fromkeys(self.instance.waits_for[j]) if (entry := last[other])]
            if not entries:
                release = [Entry(jobs[j].id, 0, None, jobs[j].release, jobs[j].release)] if jobs[j].release else []
                last[j] = max([entry for _, entry in waits] + release, key=lambda entry: entry.end, default=None)
                continue
            first, last[j] = entries[0], entries[-1]
            for other, before in waits:
                if (early := before.end - first.start) <= self.slack:
                    continue
                if before.step == 0:
                    text = f"{_span(first)} starts before the release of {printable(before.job)}"
                    yield self._violation("release", (first,), early, text)
                else:
                    family = "children_first" if jobs[other].parent == jobs[j].id else "after"
                    text = f"{_span(first)} starts before the end of {_span(before)}"
                    yield self._violation(family, (before, first), early, text)

    def _no_overlap(self, machine: Machine, entries: list[Entry]) -> Iterator[Violation]:
        """Rows (7) to (15). With `count` machines, one operation more than that at a time is an overlap."""
        running: list[tuple[float, int]] = []
        for k, entry in enumerate(() if machine.unlimited else entries):
            while running and running[0][0] - entry.start <= self.slack:
                heapq.heappop(running)
            if len(running) >= machine.count:
                every_pair = machine.count == 1 and self.pairs < _PAIRS
                busy = f" (all {machine.count} busy)" * (machine.count > 1)
                for end, other in sorted(running) if every_pair else running[:1]:
                    self.pairs += 1
                    text = f"machine {printable(machine.id)}{busy}: {_span(entries[other])} overlaps {_span(entry)}"
                    yield self._violation(
                        "no_overlap", (entries[other], entry), min(end, entry.end) - entry.start, text
                    )
            heapq.heappush(running, (entry.end, k))

    def _downtime(self, machine: Machine, entries: list[Entry]) -> Iterator[Violation]:
        ends = [end for _, end in machine.downtime]
        for entry in entries if ends else ():
            stop = bisect_right(ends, entry.start + self.slack)
            if stop < len(ends) and entry.end - machine.downtime[stop][0] > self.slack:
                start, end = machine.downtime[stop]
                text = f"machine {printable(machine.id)}: {_span(entry)} overlaps downtime [{show(start)}, {show(end)})"
                yield self._violation("downtime", (entry,), min(end, entry.end) - max(start, entry.start), text)

    def _stated_makespan(self) -> Iterator[Violation]:
        """The plan is done when its last operation ends, or when a job without any is released."""
        self.makespan = max([self.makespan, *(job.release for job in self.instance.jobs if not job.operations)])
        stated = self.schedule.stated_makespan
        if stated is not None and abs(stated - self.makespan) > self.slack:
            message = f"the stated makespan is {show(stated)}, but the schedule ends at {show(self.makespan)}."
            yield Violation("makespan", 1, (), round(abs(stated - self.makespan), 9), message)
