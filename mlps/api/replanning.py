"""`replan` makes a new plan from an old one, after the instance has changed and some of the work has begun."""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from heuristics import replanning
from instances.errors import note, quote
from instances.model.instance import Instance
from instances.model.objective_parser import DELIVERY, GivenObjective
from instances.model.schedule import Schedule, SearchRecord
from instances.model.side_rules import Step
from instances.model.wording import Wording
from instances.text.source import PathLike, ReadOptions
from mlps.api.loading import as_instance, read_schedule
from mlps.api.solving import explained, note_closed_starts, search_anywhere
from mlps.replanning import delivery, room, stability
from mlps.replanning.replanner import Replanner, replanner_for
from mlps.replanning.room import Margins
from mlps.replanning.stability import Stabiliser
from mlps.running import interrupts
from mlps.running.collector import collector_paused
from mlps.running.faults import outlived
from mlps.running.methods import MethodName
from mlps.running.result import Result, with_lineage, with_schedule
from mlps.running.settings import Params, Settings, check_settings
from planning.progress.context import ReplanContext
from planning.progress.old_plan import OldPlan, reported_blocking
from planning.progress.plan_reader import with_actuals
from planning.timing import Length, Timing, as_length, as_moment, is_late

_SEARCHING = 0.6
"""Where there are ties to break, this share of the budget comes before that."""


def replan(
    instance: Instance | PathLike,
    schedule: Any,
    now: float | date | str,
    method: MethodName | None = None,
    *,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    objective: GivenObjective | None = None,
    params: Params = None,
    progress: bool = False,
    cluster: str | None = None,
    actuals: Any = None,
    freeze: Length = 0,
    timing: Timing | None = None,
    buffer: Length | None = None,
) -> Result:
    """Plan again: what began before `now` stays, and as little else moves as the objective allows.

    The bound and the status hold for plans with this past. The keywords that are not listed here are as for `solve`.

    Args:
        instance: The instance as it is today.
        schedule: The old plan.
        now: The present, as a time or a date.
        objective: By default that of the old plan.
        actuals: A table of progress, beyond what the old plan has.
        freeze: So much of the plan from now on also stays.
    """
    instance = as_instance(instance)
    replanning.check(instance, "replanning")
    plan = read_schedule(instance, schedule, old_plan=True)
    now = as_moment(now, instance)
    objective = objective or _default_objective(instance, plan)
    settings = check_settings(method, time_limit, evaluations, workers, seed, objective, params)
    margins = _margins_of(instance, plan, timing, buffer)
    frozen = as_length(freeze, "freeze", instance)
    if actuals is not None:
        plan = with_actuals(plan, actuals, instance, ReadOptions())
    stability.warm_up(progress=progress)
    began = time.perf_counter()
    with collector_paused():
        instance, old = ReplanContext(instance, plan, now).netted()
    if objective == DELIVERY and all(job.due is None for job in instance.jobs):
        settings = replace(settings, objective="makespan")
    search = partial(search_anywhere, progress=progress, cluster=cluster, all_cores=workers is None)
    request = _Request(plan.search, settings, margins, old.past.now + frozen, retimes=bool(timing), progress=progress)
    with interrupts.deferred():
        result = _replanned(instance, old, request, search, began)
    return with_lineage(result, plan)


class _Request(NamedTuple):
    """A request holds what is asked of a replan, and what was asked of the old plan."""

    before: SearchRecord
    settings: Settings
    margins: Margins
    frozen_until: float
    retimes: bool
    """Whether all steps are to be timed anew, and not only those that move."""
    progress: bool


def _replanned(
    instance: Instance, old: OldPlan, request: _Request, search: Callable[..., Result], began: float
) -> Result:
    """Search for the objective, make the new plan, and say what has become of the old one."""
    settings, margins = request.settings, request.margins
    firm = old.pinned | {step for step, entry in old.ahead.items() if entry.start < request.frozen_until}
    is_delivery = settings.objective == DELIVERY
    refines = (is_delivery or (settings.objective == "tardiness" and bool(margins.buffer))) and delivery.takes(instance)
    standing = _standing(instance, old, request) if is_delivery else None
    share = delivery.BOUNDING if standing else _SEARCHING if refines else 1
    replanner = replanner_for(Stabiliser(instance, old, firm, settings.part(share)), search, began)
    old = replanner.stabiliser.old
    result = replanner.first_result
    dates = room.room_dates(instance, margins.buffer if is_delivery else margins.buffer or 0)
    with outlived("putting operations back"):
        if (new := standing or _new_plan(replanner, request, dates, refines=refines)) is not None:
            room.note_lacking(instance, new, dates, margins.buffer)
            result = with_schedule(result, _with_pins(new, old.pinned), replanner.clock, **margins.facts)
    if result.schedule is None:
        return explained(result, old.past, settings.time_limit)
    _note_staying(instance, old, result.schedule)
    note_closed_starts(instance, result.schedule)
    changes = old.changes(instance, result.schedule)
    return replace(result, changes=changes, settings=settings, interrupted=replanner.stabiliser.interrupted)


def _standing(instance: Instance, old: OldPlan, request: _Request) -> Schedule | None:
    """Return the old plan if nothing has changed since it was made, so that the search's chance moves nothing."""
    begun = {entry.key: entry for entry in old.past.begun}
    rows = old.ahead | begun
    if any(step not in old.rows or entry.span != old.rows[step].span for step, entry in rows.items()):
        return None
    if any(step not in rows and entry.end > old.past.now for step, entry in old.rows.items()):
        return None
    plan = Schedule([rows[step] for step in old.rows if step in rows], search=request.before)
    return plan if delivery.is_unchanged(instance, plan, request.margins) else None


def _new_plan(replanner: Replanner, request: _Request, dates: room.RoomDates, *, refines: bool) -> Schedule | None:
    stabiliser = replanner.stabiliser
    settings = request.settings
    keeps_promises = {request.before.objective, settings.objective} <= {"tardiness", DELIVERY}
    if refines:
        new = replanner.refined(
            request.frozen_until, dates, settings, keeps_promises=keeps_promises, progress=request.progress
        )
    else:
        new = replanner.plan(request.frozen_until)
        new = replanner.with_promises_kept(new) if new is not None and keeps_promises else new
    if new is None:
        return None
    moved = stabiliser.moved(new) if stabiliser.firm or request.margins.is_late else set()
    _note_broken(stabiliser.instance, stabiliser.old, stabiliser.firm & moved, new)
    if request.margins.is_late:
        return replanner.timed_late(new, moved, dates, all_steps=request.retimes or refines)
    return new


def _with_pins(plan: Schedule, pinned: set[Step]) -> Schedule:
    return Schedule([replace(row, pinned=True) if row.key in pinned else row for row in plan]) if pinned else plan


def _default_objective(instance: Instance, plan: Schedule) -> str:
    """Return the old plan's objective, or else the instance's."""
    if plan.search.objective:
        return plan.search.objective
    if instance.objective != "makespan":
        return instance.objective
    if any(job.due is not None for job in instance.jobs):
        note("Minimising the makespan, as the old plan does not say. For the due dates, ask for delivery.")
    return "makespan"


def _margins_of(instance: Instance, plan: Schedule, timing: Timing | None, buffer: Length | None) -> Margins:
    """Return the timing and the buffer, which both default to the old plan's."""
    late = is_late(timing) or (timing is None and plan.search.late_buffer is not None)
    return Margins(late, plan.search.buffer if buffer is None else as_length(buffer, "buffer", instance))


def _note_staying(instance: Instance, old: OldPlan, plan: Schedule) -> None:
    """Tell the user of each part that stays on its machine into a downtime."""
    if not (old.past.parts_may_stay and plan):
        return
    starts = {entry.key: entry.start for entry in plan}
    say = Wording(instance)
    for entry, stop in reported_blocking(instance, old):
        if starts[entry.job, entry.step + 1] > stop:
            note(
                f"No plan was found in which {say.step(entry)} leaves {quote(entry.machine)} before its downtime at "
                f"{say.moment(stop)}. The part stays on the machine."
            )


def _note_broken(instance: Instance, old: OldPlan, broken: set[Step], plan: Schedule) -> None:
    """Tell the user of the edited and frozen steps that had to move."""
    say = Wording(instance)
    edited = broken & old.pinned
    for entry in plan:
        if entry.key in edited:
            wished = say.moment(old.ahead[entry.key].start)
            start = say.moment(entry.start)
            note(f"{say.step(entry)} is pinned to start at {wished}, but cannot. It starts at {start}.")
    if frozen := broken - old.pinned:
        note(f"Frozen, but could not stay: {say.some(old.ahead[step] for step in sorted(frozen))}.")
