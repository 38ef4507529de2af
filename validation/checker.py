"""The checker holds a schedule against the instance as the user stated it, in O(n log n).

A row with actual times is held only to what is physically necessary: the order of the steps, and its machine's count.
"""

from collections.abc import Iterator
from functools import partial

from instances.errors import InputError, name_cycle, printable
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.operation import Operation, Option
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.wording import Wording
from instances.times import plus, show
from validation.batches import BatchChecker
from validation.hours import Hours, difference
from validation.machines import MachineChecker
from validation.spanning import SpanningRules
from validation.violations import Violation, listed, violation


class Checker:
    """A checker finds the rules of an instance that one schedule breaks."""

    def __init__(self, instance: Instance, schedule: Schedule, tolerance: float) -> None:
        self.instance = instance
        self.schedule = schedule
        self.makespan = max((entry.end for entry in schedule), default=0)
        has_floats = any(type(entry.end) is not int or type(entry.start) is not int for entry in schedule)
        self.slack = max(tolerance, schedule.report.precision) + has_floats * abs(self.makespan) * 5e-16
        self.placed: list[list[ScheduledOperation | None]] = [[None] * len(job.operations) for job in instance.jobs]
        self.report = partial(violation, instance)
        self.say = Wording(instance)
        self.hours = Hours(instance, self.makespan)
        self.machines = MachineChecker(instance, self.hours, self.slack)
        self.batches = BatchChecker(instance, self.hours, self.slack)
        self.fitting: dict[Step, list[Option]] = {}
        """Where there are budgets, these are the options that each row may stand for."""
        self._is_partial = False
        self._has_budgets = "budget" in instance.features
        self._is_elastic = not {"batch", "stretches", "resumes"}.isdisjoint(instance.features)
        self.doubts: list[str] = []
        """These messages say what cannot be told without a column that the schedule lacks."""

    def violations(self) -> list[Violation]:
        """List the violations. If none is certain but a missing column might hide one, raise InputError."""
        violations = self.certain_violations()
        if not violations and self.doubts:
            raise InputError(self.doubts[0])
        return violations

    def certain_violations(self) -> list[Violation]:
        """List the violations that are certain, and note in `doubts` what cannot be told."""
        if self.schedule.deadlock:
            return [self._deadlock()]
        violations = [
            *self._place(),
            *(Violation("solution", None, (), None, fault) for fault in self.schedule.report.faults),
        ]
        for job, entries in zip(self.instance.jobs, self.placed, strict=True):
            violations += self._steps(job, entries)
        violations += self._between_jobs()
        violations += self.batches.violations(self.machines)
        violations += [*self.machines.violations(), *self._stated_makespan()]
        spanning = SpanningRules(self.instance, self.placed, self.machines, self.fitting)
        violations += spanning.violations(is_partial=self._is_partial)
        self.doubts += self.machines.doubts + spanning.doubts
        return violations

    def misplaced(self) -> list[Violation]:
        """List only the rows that are unknown or repeated, or the cycle of a schedule that has one."""
        return [self._deadlock()] if self.schedule.deadlock else list(self._place())

    def clashes(self) -> list[Violation]:
        """List the violations of a schedule that has only some of the operations."""
        self._is_partial = True
        return self.certain_violations()

    def _deadlock(self) -> Violation:
        cycle = name_cycle([f"{job} step {step}" for job, step in self.schedule.deadlock])
        message = f"the machine orders form a cycle, each operation waiting for the next: {cycle}."
        if not self.schedule.timed:
            message = f"the machine orders cannot be kept with the waits and blocking of: {cycle.replace(' ->', ',')}."
        return Violation("cycle", None, self.schedule.deadlock, None, message)

    def _place(self) -> Iterator[Violation]:
        """Give each entry its place in the instance."""
        index, placed = self.instance.index, self.placed
        for entry in self.schedule:
            j = index.get(entry.job)
            if j is None or not 1 <= entry.step <= len(placed[j]):
                yield self.report("unknown", (entry,), None, f"{self.say.step(entry)} is not in the instance")
            elif placed[j][entry.step - 1] is not None:
                yield self.report("repeated", (entry,), None, f"{self.say.step(entry)} is scheduled more than once")
            else:
                placed[j][entry.step - 1] = entry

    def _steps(self, job: Job, entries: list[ScheduledOperation | None]) -> Iterator[Violation]:
        """Check a job's release, each of its operations, and their order: rows (4) to (6) and (16) to (18)."""
        previous, previous_option = None, None
        for step, entry in enumerate(entries):
            if entry is None:
                if not (self._is_partial or job.optional):
                    absent = ScheduledOperation(job.id, step + 1, None, 0, 0)
                    yield self.report("missing", (absent,), None, f"{self.say.step(absent)} is not scheduled")
                continue
            operation = job.operations[step]
            option, fault = self._option(operation, entry)
            if fault:
                yield fault
            following = entries[step + 1] if operation.blocks else None
            self.machines.hold(entry, operation, option, following)
            if entry.start < -self.slack:
                text = f"{self.say.step_at(entry)} starts before time 0"
                yield self.report("not_negative", (entry,), -entry.start, text)
            if previous is None and job.release:
                yield from self._release(job, entry)
            if previous and previous_option:
                has_waits = operation.min_wait or operation.max_wait is not None or self.instance.transport
                if has_waits and previous.step == step:
                    yield from self._waits(operation, previous, previous_option, entry, option)
                elif previous.end - entry.start > self.slack and not _may_overlap(job, previous, entry):
                    yield self._too_soon(previous, entry)
            previous, previous_option = entry, option

    def _release(self, job: Job, first: ScheduledOperation) -> Iterator[Violation]:
        early = job.release - first.start
        if early > self.slack and not first.is_actual:
            text = f"{self.say.step_at(first)} starts before its release at {self.say.moment(job.release)}"
            yield self.report("release", (first,), early, text)

    def _too_soon(self, previous: ScheduledOperation, entry: ScheduledOperation) -> Violation:
        text = f"{self.say.step_at(entry)} starts before the end of {self.say.step_at(previous)}"
        return self.report("routing", (previous, entry), previous.end - entry.start, text)

    def _waits(
        self, step: Operation, previous: ScheduledOperation, first: Option, entry: ScheduledOperation, second: Option
    ) -> Iterator[Violation]:
        """Check the least and the greatest wait between two steps in a row, and the transport.

        A part waits from when the work on it was done, even if the stated end lies further on in a break.
        """
        pair = previous, entry
        transport = self.instance.transport_time(first, second)
        least = max(plus(step.min_wait, transport), -min(first.duration, second.duration))
        if entry.is_actual:  # an overlap may have been longer, but the step has neither begun nor ended first
            least = -min(previous.end - previous.start, entry.end - entry.start) if step.min_wait < 0 else 0
        if (early := difference(previous.end, entry.start, least)) > self.slack:
            length = self.say.duration(abs(least))
            rule = f"wait {length} after" if least >= 0 else f"overlap by at most {length} with"
            text = f"{self.say.step_at(entry)} must {rule} {self.say.step_at(previous)}, and is early"
            if transport and not entry.is_actual:
                yield self.report("transport", pair, early, text)
            elif step.min_wait:
                yield self.report("min_wait", pair, early, text)
            else:
                yield self._too_soon(previous, entry)
        if step.max_wait is not None and not entry.is_actual:
            done = previous.end if previous.is_actual else self.hours.last_open(first, previous.start, previous.end)
            if (late := difference(entry.start, done, -step.max_wait)) > self.slack:
                rule = f"may wait at most {self.say.duration(step.max_wait)} after"
                text = f"{self.say.step_at(entry)} {rule} {self.say.step_at(previous)}, and is late"
                yield self.report("max_wait", pair, late, text)

    def _option(self, operation: Operation, entry: ScheduledOperation) -> tuple[Option, Violation | None]:
        """Find the option that a row runs on, and what is wrong with that."""
        fitting, fault = self._named_options(operation, entry)
        if fault:
            return Option(entry.machine, entry.end - entry.start), fault
        if entry.is_actual:  # its duration is no sign of needs that it does not list
            fitting = [option for option in fitting if not option.needs] or fitting
        if entry.is_actual and entry.end > entry.start:  # what took time was no dummy, and has set its machine up
            fitting = [option for option in fitting if option.duration] or fitting
        if self._is_elastic:
            fitting.sort(key=lambda option: -option.duration)  # a batch lasts as long as its longest
            errors = [self._elastic_error(operation, option, entry) for option in fitting]
        else:
            errors = [abs(self.hours.worked(option, entry.start, entry.end) - option.duration) for option in fitting]
        error = min(errors)
        if self._has_budgets:
            self.fitting[entry.key] = _within(fitting, errors, error + self.slack)
        option = fitting[errors.index(error)]
        if error > self.slack and not (entry.is_actual and entry.end - entry.start >= 0):
            return option, self._wrong_duration(entry, option, error)
        if len(fitting) > 1 and not entry.is_actual:
            option = self._least_needy(_within(fitting, errors, self.slack), entry)
        return option, None

    def _named_options(self, operation: Operation, entry: ScheduledOperation) -> tuple[list[Option], Violation | None]:
        """List the options that have the row's machine, needs and option number, or say why there is none.

        A step that holds no machine need not name it.
        """
        fitting = [option for option in operation.options if option.machine == entry.machine]
        if entry.machine is None:
            machines = self.instance.all_machines
            fitting += [o for o in operation.options if o.machine and (not o.duration or machines[o.machine].unlimited)]
        if not fitting:
            return [], self._wrong_machine(operation, entry)
        if entry.needs is not None:
            fitting = [option for option in fitting if option.needs == entry.needs]
            if not fitting:
                fault = f"has the needs {listed(entry.needs)}, which none of its options there has"
                return [], self.report("needs", (entry,), None, f"{self.say.step(entry)} {fault}")
        if entry.option:
            fitting = [option for option in operation.options[entry.option - 1 :][:1] if option in fitting]
            if not fitting:
                fault = f"has the option {entry.option}, which is none with its machine and needs"
                return [], self.report("machine", (entry,), None, f"{self.say.step(entry)} {fault}")
        return fitting, None

    def _wrong_machine(self, operation: Operation, entry: ScheduledOperation) -> Violation:
        machines = list(dict.fromkeys(option.machine for option in operation.options))
        allowed = " or ".join(printable(name or "no machine") for name in machines[:12])
        text = f"{self.say.step(entry)} is on {printable(entry.machine or 'no machine')}, but needs {allowed}"
        return self.report("machine", (entry,), None, text)

    def _wrong_duration(self, entry: ScheduledOperation, option: Option, error: float) -> Violation:
        pauses = self.hours.worked(option, entry.start, entry.end) < entry.end - entry.start - self.slack
        rule = f"should last {self.say.duration(option.duration)}"
        if pauses:
            rule += " in open time"
        text = f"{self.say.step_at(entry)} {rule}, and is off"
        return self.report("breaks" if pauses else "duration", (entry,), error, text)

    def _elastic_error(self, operation: Operation, option: Option, entry: ScheduledOperation) -> float:
        """Compute by how much a row misses the option's duration. One in a batch or that stretches may last longer."""
        is_batched = option.duration and option.machine and self.instance.all_machines[option.machine].batch
        if operation.resumes:
            excess = difference(entry.end, self.hours.resumed_end(operation.holds(option), entry.start, option), 0)
        else:
            excess = self.hours.worked(option, entry.start, entry.end) - option.duration
        return max(0, -excess) if is_batched or operation.stretches else abs(excess)

    def _least_needy(self, options: list[Option], entry: ScheduledOperation) -> Option:
        """Choose among several fitting options one with only the needs that all share, as no others are certain."""
        shared = {name: min(option.needs.get(name, 0) for option in options) for name in options[0].needs}
        shared = {name: units for name, units in shared.items() if units}
        for option in options:
            if option.needs == shared:
                return option
        self.doubts.append(
            f'the schedule lacks the column "needs": {self.say.step(entry)} fits options with different needs.'
        )
        return options[0].with_needs(shared)

    def _between_jobs(self) -> Iterator[Violation]:
        """Check deadlines, `after`, and that children come first: rows (2) and (3).

        A job with no operations passes on the latest thing that it waits for.
        """
        jobs = self.instance.jobs
        last: list[ScheduledOperation | None] = [None] * len(jobs)
        for j in self.instance.order:
            entries = [entry for entry in self.placed[j] if entry]
            waits = [(other, entry) for other in dict.fromkeys(self.instance.waits_for[j]) if (entry := last[other])]
            if not entries:
                last[j] = _last_awaited(jobs[j], [entry for _, entry in waits])
                if jobs[j].deadline is not None:
                    yield from self._deadline(jobs[j], last[j])
                continue
            first = entries[0]
            last[j] = entries[-1]
            if jobs[j].deadline is not None:
                yield from self._deadline(jobs[j], last[j])
            for other, before in waits:
                if (early := before.end - first.start) <= self.slack:
                    continue
                if before.step == 0 and first.is_actual:
                    continue
                if before.step == 0:
                    text = f"{self.say.step_at(first)} starts before the release of {printable(before.job)}"
                    yield self.report("release", (first,), early, text)
                else:
                    family = "children_first" if jobs[other].parent == jobs[j].id else "after"
                    text = f"{self.say.step_at(first)} starts before the end of {self.say.step_at(before)}"
                    yield self.report(family, (before, first), early, text)

    def _deadline(self, job: Job, last: ScheduledOperation | None) -> Iterator[Violation]:
        if last and not last.is_actual and (late := difference(last.end, job.deadline or 0, 0)) > self.slack:
            deadline = f"the deadline of {printable(job.id)} at {self.say.moment(job.deadline or 0, end=True)}"
            what = f"{self.say.step_at(last)} ends" if last.step else f"{printable(last.job)} is released"
            yield self.report("deadline", (last,), late, f"{what} after {deadline}")

    def _stated_makespan(self) -> Iterator[Violation]:
        """Check the makespan that the schedule states.

        The plan is done when its last operation ends, or when a job without any is released.
        """
        self.makespan = max(
            [self.makespan, *(job.release for job in self.instance.jobs if job.optional or not job.operations)]
        )
        stated = self.schedule.report.stated_makespan
        if stated is not None and abs(stated - self.makespan) > self.slack:
            message = f"the stated makespan is {show(stated)}, but the schedule ends at {show(self.makespan)}."
            yield Violation("makespan", 1, (), round(abs(stated - self.makespan), 9), message)


def _may_overlap(job: Job, previous: ScheduledOperation, entry: ScheduledOperation) -> bool:
    """Tell whether any step after the previous row, up to this one, has a negative `min_wait`."""
    return any(operation.min_wait < 0 for operation in job.operations[previous.step : entry.step])


def _within(options: list[Option], errors: list[float], limit: float) -> list[Option]:
    """List the options whose error is at most the limit."""
    return [option for option, error in zip(options, errors, strict=True) if error <= limit]


def _last_awaited(job: Job, awaited: list[ScheduledOperation]) -> ScheduledOperation | None:
    """Find the row that ends last of those that a job waits for. Its release counts as a row of step 0."""
    if job.release:
        awaited = [*awaited, ScheduledOperation(job.id, 0, None, job.release, job.release)]
    return max(awaited, key=lambda entry: entry.end, default=None)
