"""A new plan from an old one, after the instance has changed and some of the work has begun."""

import time
from dataclasses import replace
from datetime import date
from typing import Any

from instances.changes import Changes, Move
from instances.errors import InputError, located, note, quote
from instances.model import Instance
from instances.objectives import completions, tardiness
from instances.opening import Openings
from instances.past import Past, settle_past
from instances.schedule import Schedule, ScheduledOperation
from instances.text import dates
from instances.text.numerals import is_number, parse_number
from instances.text.source import PathLike
from instances.times import as_number, show, tidy
from instances.units import with_units
from mlps.api.loading import as_instance, read_schedule
from mlps.api.solving import search_anywhere
from mlps.running import interrupts
from mlps.running.result import Result, checked_result
from mlps.running.settings import Params, check_settings
from validation.checker import Checker

ByStep = dict[tuple[str, int], ScheduledOperation]


def replan(
    instance: Instance | PathLike,
    schedule: Any,
    now: float | date | str,
    method: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    objective: str | None = None,
    params: Params = None,
    progress: bool = False,
    cluster: str | None = None,
) -> Result:
    """A whole schedule of the instance in which what began before `now` stays, and nothing else starts before.

    The objective is the old plan's unless given. The bound and the status hold for plans with this past.
    """
    instance = as_instance(instance)
    old, now = read_schedule(instance, schedule, old_plan=True), as_time(now, instance)
    if not (objective := objective or old.objective) and any(job.due is not None for job in instance.jobs):
        note("Minimising the makespan, as the old plan does not say. For the due dates, ask for tardiness.")
    settings = check_settings(method, time_limit, iterations, workers, seed, objective or "makespan", params)
    _check_old_plan(old, instance, now)
    began, old = time.perf_counter(), _snapped(old, instance)
    (past, redone), by_step = settle_past(instance, old, now), {entry[:2]: entry for entry in old}
    _check_past(instance, past, by_step)
    spent = time.perf_counter() - began
    settings = replace(settings, time_limit=max(0, settings.time_limit - spent))
    with interrupts.deferred():
        new = search_anywhere(
            instance, settings, old, progress=progress, cluster=cluster, all_cores=workers is None, past=past
        )
        if new.schedule is None or new.value is None:
            return new
        plan = _old_plan_if_as_good(instance, by_step, settings.objective, new.value) or new.schedule
        return checked_result(
            instance, plan, settings, proven=new.status == "optimal", clock=lambda: spent + new.seconds,
            lower_bound=new.lower_bound, trace=new.trace, iterations=new.iterations, interrupted=new.interrupted,
            changes=_changes(by_step, plan, past, redone),
        )  # fmt: skip


def as_time(now: float | date | str, instance: Instance, date_order: str | None = None) -> float:
    with located("now"):
        if isinstance(now, str) and is_number(now.strip()):
            return tidy(parse_number(now.strip(), "point"))
        if isinstance(now, str | date):
            return max(0, dates.working_time(dates.parse_date(now, date_order), instance.clock))
        return tidy(as_number(now, "the time"))


def _check_old_plan(plan: Schedule, instance: Instance, now: float) -> None:
    faults = Checker(instance, plan, 0).certain_violations()
    if fault := next((fault for fault in faults if fault.constraint in ("cycle", "repeated")), None):
        raise InputError(f"the old plan cannot be used: {fault.message}")
    if len(plan) and not any(entry.job in instance.index for entry in plan):
        note(f"None of the old plan's jobs, such as {quote(plan.operations[0].job)}, is in the instance.")
    if plan.redated is not None and plan.redated < now:
        raise InputError(
            "before now, the old plan's dates are not those of its times in this calendar. Leave the calendar's "
            "start and its past as they were. To move a step in a table, change its date and empty its time."
        )


def _snapped(plan: Schedule, instance: Instance) -> Schedule:
    """Dates are rounded to the second, which can make an operation seem to start before the last has ended."""
    if not plan.precision:
        return plan
    moments = [job.release for job in instance.jobs] + [end for m in instance.machines for _, end in m.downtime]
    openings = Openings(instance)
    entries, last_end = [], {round(moment / plan.precision): moment for moment in sorted(moments)}
    for entry in sorted(plan, key=lambda entry: entry.start):
        j = instance.index.get(entry.job)
        if j is not None and 1 <= entry.step <= len(instance.jobs[j].operations):
            near = round(entry.start / plan.precision)
            start = max(last_end.get(near + k, 0) for k in (-1, 0, 1)) or entry.start
            options = instance.jobs[j].operations[entry.step - 1].options
            fitting = (o for o in options if abs(entry.end - openings.end_of(o, entry.start)) <= plan.precision)
            ends = [openings.end_of(option, start) for option in fitting]
            entry = entry._replace(start=start, end=ends[0] if ends else entry.end)
            near = round(entry.end / plan.precision)
            last_end[near] = max(entry.end, last_end.get(near, 0))
        entries.append(entry)
    return Schedule(entries)


def _check_past(instance: Instance, past: Past, old: ByStep) -> None:
    if clashes := [v for v in Checker(instance, past.begun, 0).certain_violations() if v.constraint != "missing"]:
        raise InputError(
            f"what began before {show(past.now)} cannot stay where it is: {clashes[0].message} "
            "Put the real starts in the schedule, and the real durations in the instance."
        )
    for entry in past.begun:
        if abs(entry.end - (old_end := old[entry[:2]].end)) > 1e-5:
            what = f"Job {quote(entry.job)} step {entry.step}"
            note(f"{what} ends at {show(entry.end)} by the instance's duration, not at {show(old_end)}.")


def _old_plan_if_as_good(instance: Instance, old: ByStep, objective: str, value: float) -> Schedule | None:
    steps = ((job.id, step) for job in instance.jobs for step in range(1, len(job.operations) + 1))
    kept = Schedule(with_units(instance, [old[step] for step in steps if step in old]))
    checker = Checker(instance, kept, 0)
    if checker.certain_violations() or checker.doubts:
        return None
    old_value = checker.makespan if objective == "makespan" else tardiness(instance, completions(instance, kept))
    return kept if old_value is not None and old_value <= value else None


def _changes(old: ByStep, plan: Schedule, past: Past, redone: list[ScheduledOperation]) -> Changes:
    new = {(entry.job, entry.step): entry for entry in plan}
    pairs = (Move(old[step], entry) for step, entry in new.items() if step in old)
    return Changes(
        now=past.now,
        begun=len(past.begun),
        moved=[m for m in pairs if abs(m.old.start - m.new.start) > 1e-6 or m.old.machine not in (None, m.new.machine)],
        redone=[new[entry.job, entry.step] for entry in redone],
        added=[entry for step, entry in new.items() if step not in old],
        dropped=[entry for step, entry in old.items() if step not in new],
    )
