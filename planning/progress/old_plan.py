"""Check an old plan, and part it into what has begun and what lies ahead."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from instances.errors import InputError, note, quote
from instances.model.batches import with_loads
from instances.model.frozen import FrozenDict
from instances.model.instance import Instance
from instances.model.objectives import completions
from instances.model.occupancy import Occupancy
from instances.model.past import Past, next_downtime
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.unit_assignment import with_units
from instances.model.wording import Wording
from planning.plant import as_plant
from planning.progress.changes import Changes, Move, resequenced
from planning.progress.history import History, assumed_actual
from planning.progress.reports import Reports
from validation.checker import Checker
from validation.violations import Violation

ByStep = dict[Step, ScheduledOperation]


class OldPlan(NamedTuple):
    """An old plan is parted, at the moment of a replan, into its past and the steps that lie ahead."""

    rows: ByStep
    """These are all the steps as they were planned."""
    past: Past
    ahead: ByStep
    """Each step that has not begun would stay here, by the plan or by an edit of it."""
    pinned: set[Step]
    """These steps lie ahead, and were edited or pinned."""
    redone: list[Step]
    waits: set[Step]
    """These of its steps only stand for a wait."""
    orders: Collection[str] | None = None
    """These are the keys of its orders, if the instance was netted from its pegging."""
    reasons: Mapping[str, str] = FrozenDict()
    """By job, these say why netting has dropped a lot."""

    @property
    def schedule(self) -> Schedule:
        """Return the plan with its edits, whether it is feasible or not."""
        return Schedule(list((self.rows | self.ahead).values()))

    def within(self, instance: Instance, orders: Collection[str], reasons: Mapping[str, str]) -> "OldPlan":
        """Cut the plan down for an instance that lacks some of its jobs, or their steps."""
        jobs = {job.id for job in instance.jobs if job.operations}
        begun = [entry for entry in self.past.begun if entry.job in jobs]
        past = self.past._replace(begun=Schedule(_without_early_queues(instance, begun)))
        ahead = {step: entry for step, entry in self.ahead.items() if step[0] in jobs}
        redone = [step for step in self.redone if step[0] in jobs]
        return OldPlan(self.rows, past, ahead, self.pinned & ahead.keys(), redone, self.waits, orders, reasons)

    def changes(self, instance: Instance, plan: Schedule) -> Changes:
        """Compare a new plan with this one. Neither an actual time nor an edit that is kept is a move."""
        waits = as_plant(instance).waits | self.waits
        new = {entry.key: entry for entry in plan if entry.key not in waits}
        old = {step: entry for step, entry in (self.rows | self.ahead).items() if step not in waits}
        begun = {entry.key for entry in self.past.begun} - waits
        dropped = [entry for step, entry in old.items() if step not in new]
        changed = resequenced(instance, self.to_do, plan)
        pairs = (Move(old[step], entry) for step, entry in new.items() if step in old and step not in begun)
        return Changes(
            now=self.past.now,
            begun=len(begun),
            moved=[pair for pair in pairs if has_moved(*pair)],
            redone=[new[step] for step in self.redone if step in new],
            added=[entry for step, entry in new.items() if step not in old],
            dropped=dropped,
            resequenced=[Move(old[step], entry) for step, entry in new.items() if step in changed],
            reasons={entry.job: self._why_dropped(instance, entry.job) for entry in dropped},
        )

    @property
    def to_do(self) -> ByStep:
        """Return the steps that have not begun, where the plan or an edit of it has them."""
        begun = {entry.key for entry in self.past.begun}
        return {step: entry for step, entry in (self.rows | self.ahead).items() if step not in begun}

    def _why_dropped(self, instance: Instance, job: str) -> str:
        if job in self.reasons:
            return self.reasons[job]
        return "its routing has fewer steps" if job in instance.index else "the instance no longer has it"


def _without_early_queues(instance: Instance, begun: list[ScheduledOperation]) -> list[ScheduledOperation]:
    """Take back the queue of each lot that has only queued, and that netting has given more to wait for."""
    waits = as_plant(instance).waits
    if not waits:
        return begun
    worked_on = {entry.job for entry in begun if entry.key not in waits}
    steps = {entry.key for entry in begun}
    done = completions(instance, Schedule(begun))
    for j in instance.order:
        job = instance.jobs[j]
        if not job.operations:
            done[j] = max([job.release, *(done[other] for other in instance.waits_for[j])])
        elif (job.id, len(job.operations)) not in steps:
            done[j] = math.inf

    def is_early(entry: ScheduledOperation) -> bool:
        j = instance.index[entry.job]
        return entry.start < max([instance.jobs[j].release, *(done[other] for other in instance.waits_for[j])])

    early = {entry.job for entry in begun if entry.job not in worked_on and is_early(entry)}
    return [entry for entry in begun if entry.job not in early]


def has_moved(old: ScheduledOperation, new: ScheduledOperation) -> bool:
    return abs(old.start - new.start) > 1e-6 or old.machine not in (None, new.machine)


def part_plan(instance: Instance, plan: Schedule, now: float) -> OldPlan:
    """Check a plan, and part it into what has begun by `now` and what lies ahead."""
    _check(plan, instance, now)
    plan = _snapped(plan, instance)
    if "batch" in instance.features:
        plan = replace(plan, operations=with_loads(instance, plan.operations))
    reports = Reports(instance, plan, now)
    history, begun = _feasible_history(reports)
    _note_differences(history, begun)
    ahead = {step: e for step, e in reports.planned.items() if step not in history.begun and round(e.start, 6) >= now}
    ahead = {step: replace(entry, progress=None, pinned=False) for step, entry in (ahead | reports.pinned).items()}
    rows = {entry.key: replace(entry, progress=None) if entry.progress else entry for entry in plan}
    return OldPlan(rows, Past(now, begun), ahead, set(reports.pinned), list(history.redone), reports.waits)


def reported_blocking(instance: Instance, old: OldPlan) -> list[tuple[ScheduledOperation, float]]:
    """List the reported steps whose parts still block a machine with downtime to come, each with when that begins."""
    begun = {entry.key for entry in old.past.begun}
    blocking = []
    for entry in old.past.begun:
        if not (entry.is_actual and entry.machine) or (entry.job, entry.step + 1) in begun:
            continue
        if instance.jobs[instance.index[entry.job]].operations[entry.step - 1].blocks:
            stop = next_downtime(instance.all_machines[entry.machine], entry, old.past.now)
            if stop is not None:
                blocking.append((entry, stop))
    return blocking


def _check(plan: Schedule, instance: Instance, now: float) -> None:
    """Refuse a plan that cannot be continued, and tell the user if none of its jobs is in the instance."""
    faults = Checker(instance, plan, 0).misplaced()
    if fault := next((fault for fault in faults if fault.constraint in ("cycle", "repeated")), None):
        raise InputError(f"the old plan cannot be used: {fault.message}")
    if len(plan) and not any(entry.job in instance.index for entry in plan):
        note(f"None of the old plan's jobs, such as {quote(plan.operations[0].job)}, is in the instance.")
    if plan.report.redated is not None and plan.report.redated < now:
        raise InputError(
            "before now, the old plan's dates are not those of its times in this calendar. Leave the calendar's "
            "start and its past as they were."
        )


def _snapped(plan: Schedule, instance: Instance) -> Schedule:
    """Restore the exact times of a plan that was read from dates.

    Dates are rounded to the second, which can make an operation seem to start before the last has ended.
    """
    if not plan.report.precision:
        return plan
    moments = [job.release for job in instance.jobs] + [end for m in instance.machines for _, end in m.downtime]
    calendars = ResourceCalendars(instance)
    last_end = {round(moment / plan.report.precision): moment for moment in sorted(moments)}
    entries = []
    for entry in sorted(plan, key=lambda entry: entry.start):
        j = instance.index.get(entry.job)
        if j is not None and 1 <= entry.step <= len(instance.jobs[j].operations):
            near = round(entry.start / plan.report.precision)
            start = max(last_end.get(near + k, 0) for k in (-1, 0, 1)) or entry.start
            options = instance.jobs[j].operations[entry.step - 1].options
            fitting = (o for o in options if abs(entry.end - calendars.end_of(o, entry.start)) <= plan.report.precision)
            ends = [calendars.end_of(option, start) for option in fitting]
            entry = replace(entry, start=start, end=ends[0] if ends else entry.end)
            near = round(entry.end / plan.report.precision)
            last_end[near] = max(entry.end, last_end.get(near, 0))
        entries.append(entry)
    return Schedule(entries)


def _feasible_history(reports: Reports) -> tuple[History, Schedule]:
    """Work out a history whose steps do not clash, and return it with the schedule of those steps.

    A step with no report gives way: it has not begun, or else its times are taken as actual.
    """
    instance = reports.instance
    not_begun: set[Step] = set()
    actual: set[Step] = set()
    while True:
        history = History(reports, not_begun)
        entries = [assumed_actual(e, reports.now) if step in actual else e for step, e in history.begun.items()]
        begun = Schedule(with_units(instance, sorted(entries, key=lambda entry: entry.key)))
        clashes = Checker(instance, begun, 0).clashes() or _still_blocked(instance, begun)
        if not clashes:
            return history, begun
        blocked, yielding = _giving_way(history, clashes)
        if blocked <= not_begun and yielding <= actual:
            advice = "Correct the actual times." if reports.begun else "Report what really happened as actual times."
            moment = reports.say.moment(reports.now)
            raise InputError(f"what began before {moment} cannot stay where it is: {clashes[0].message} {advice}")
        not_begun |= blocked
        actual |= yielding


def _giving_way(history: History, clashes: list[Violation]) -> tuple[set[Step], set[Step]]:
    """Find the unreported steps that end a clash: those that were blocked, and those whose times may be actual."""
    if not history.is_disturbed:
        return set(), set()
    unreported = {step for step, entry in history.begun.items() if not entry.is_actual}
    last = {(clash.constraint, clash.operations[-1]) for clash in clashes}
    blocked = {step for kind, step in last if kind == _STILL_BLOCKED and step not in history.reports.begun}
    yielding = {step for kind, step in last if kind != _STILL_BLOCKED and step in unreported}
    return blocked, yielding


_STILL_BLOCKED = "still blocked"


def _still_blocked(instance: Instance, begun: Schedule) -> list[Violation]:
    """Find the work that takes or needs a unit on which a part still waits for its next step."""
    if "blocks" not in instance.features:
        return []
    steps = {entry.key for entry in begun}
    say = Wording(instance)
    occupancy = Occupancy(instance)
    blockers: dict[str | None, list[ScheduledOperation]] = {}
    violations = []
    for entry in sorted((entry for entry in begun if entry.end > entry.start), key=lambda entry: entry.start):
        rivals = [other for name in (entry.machine, *(entry.needs or ())) for other in blockers.get(name, ())]
        on_its_unit = [other for other in rivals if _takes_unit_of(instance, entry, other)]
        if on_its_unit or (rivals and occupancy.clash(entry)):
            rival = (on_its_unit or rivals)[0]
            text = f"{say.step(rival)} blocks its machine until its next step begins, but {say.step_at(entry)} ran."
            violations.append(Violation(_STILL_BLOCKED, None, (rival.key, entry.key), None, text))
        occupancy.add(entry)
        operation = instance.jobs[instance.index[entry.job]].operations[entry.step - 1]
        if entry.machine and operation.blocks and (entry.job, entry.step + 1) not in steps:
            blockers.setdefault(entry.machine, []).append(entry)
            occupancy.add(replace(entry, start=entry.end, end=math.inf, needs=None, load=None))
    return violations


def _takes_unit_of(instance: Instance, entry: ScheduledOperation, other: ScheduledOperation) -> bool:
    """Tell whether a step takes the very unit that another is on.

    Only with setups does it matter which unit it is. Two steps of one batch share theirs.
    """
    is_same = (entry.machine, entry.unit) == (other.machine, other.unit)
    is_joined = entry.load is not None and entry.load == other.load
    return is_same and not is_joined and bool(instance.all_machines[other.machine or ""].setups)


def _note_differences(history: History, begun: Schedule) -> None:
    """Tell the user where the history differs from the plan though no report says so."""
    reports = history.reports
    say = reports.say
    unreported = (entry for entry in begun if entry.key not in reports.begun and entry.key not in reports.waits)
    differing = [e for e in unreported if abs(e.end - history.planned[e.key].end) > 1e-5]
    for entry in differing[:5]:
        planned = history.planned[entry.key]
        note(f"{say.step_at(entry)} has no report. It was planned for {say.span(planned.start, planned.end)}.")
    if len(differing) > 5:
        note(f"So it is with {len(differing) - 5:,} more steps.")
    if overdue := [history.planned[step] for step in sorted(reports.overdue - history.begun.keys())]:
        note(f"Not reported as begun, and so planned again: {say.some(overdue)}.")
    for entry in begun:
        if (
            entry.end == reports.now
            and entry.key not in reports.waits
            and entry.progress
            and entry.progress.end is None
        ):
            note(f"{say.step(entry)} should have ended, and is taken to end now. If it will not, fill in remaining.")
