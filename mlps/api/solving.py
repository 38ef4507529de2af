"""`solve` schedules an instance, on this machine or on a cluster."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from heuristics import replanning
from instances.errors import InputError, note, quote
from instances.model.instance import Instance
from instances.model.objective_parser import DELIVERY, GivenObjective
from instances.model.objectives import ranks_of
from instances.model.past import Past
from instances.model.resolved import option_taken
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import Schedule
from instances.model.wording import Wording
from instances.text.source import PathLike, ReadOptions
from instances.times import to_micro
from mlps.api.loading import InstanceSource, as_instance, read_start
from mlps.replanning import room
from mlps.replanning.room import Margins
from mlps.running import interrupts
from mlps.running.faults import outlived
from mlps.running.methods import MethodName, method_for
from mlps.running.result import Result, with_lineage, with_schedule
from mlps.running.settings import Params, Settings, check_settings
from mlps.running.supervising import search
from mlps.running.watching import OnImprovement, Watch
from planning.plant import as_plant
from planning.progress.day_one import first_past
from planning.progress.plan_reader import under_way
from planning.timing import Length, Timing, as_length, is_late

_AS_NETTED = (
    "Stock and receipts went to the orders that are due first. Shared out otherwise, they may allow a schedule."
)
_EXPLAINING = 60
"""The search for a conflict must end within so many seconds."""
_UNTIMED = 0.97
"""This share of the budget comes before late timing."""
_SEARCHING = 0.7
"""Of that, this share goes to the objective where there are ties to break."""


def solve(
    instance: InstanceSource,
    method: MethodName | None = None,
    *,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    objective: GivenObjective | None = None,
    params: Params = None,
    start: Any = None,
    progress: bool = False,
    cluster: str | None = None,
    timing: Timing = "early",
    buffer: Length | None = None,
    certificate: PathLike | None = None,
    actuals: Any = None,
    on_improvement: OnImprovement | None = None,
) -> Result:
    """Find a schedule, with a proven lower bound. Ctrl-C ends the search early, and the result is still returned.

    Args:
        instance: An `Instance`, the path of a file or folder, or a model of PyJobShop or JobShopLib.
        method: By default "auto", which lets heuristics and provers work together.
        time_limit: In seconds. It is 10 by default, and there is none if only `evaluations` is given.
        evaluations: How many schedules the heuristics may try. With one worker, the run is then repeatable.
        workers: How many threads search. By default there is one for each core.
        objective: By default the instance's own: "delivery" for tables with due dates, or else the makespan.
        params: The method's parameters, as a dict or as the path of a parameter file.
        start: A schedule to begin from. If it is infeasible, its order is kept and its times are repaired.
        progress: Whether to show the search in the terminal.
        cluster: The address of a Dask scheduler, whose workers then search.
        timing: With "late", each step starts as late as the objective allows.
        buffer: A margin to keep before due dates, such as 8 or "2d". For "delivery" it is by default a tenth of the
            time until each date.
        certificate: A file to which a proof of the bound is written, for `verify` to check.
        actuals: A table of work in progress, beyond any that the instance has.
        on_improvement: A function that gets an `Improvement` for each better schedule. If it returns True, the search
            ends with that schedule. It is called on a thread of the search, which waits for it.
    """
    instance = as_instance(instance)
    if actuals is not None:
        instance = under_way(instance, actuals, ReadOptions())
    for line in as_plant(instance).netting_remarks:
        note(line)
    past = first_past(instance)
    if past and certificate is not None:
        raise InputError("a certificate does not cover work in progress.")
    objective = instance.objective if objective is None else objective
    settings = check_settings(method, time_limit, evaluations, workers, seed, objective, params)
    first = None if start is None else read_start(instance, start)
    margins = Margins(is_late(timing), None if buffer is None else as_length(buffer, "buffer", instance))
    anywhere = partial(search_anywhere, progress=progress, cluster=cluster, all_cores=workers is None, past=past)
    proof = None if certificate is None else _certificate_path(certificate, settings, cluster)
    watch = None if on_improvement is None else Watch(on_improvement, objective)
    if margins.is_late or margins.buffer or objective == DELIVERY:
        result = _solve_in_time(instance, settings, first, anywhere, margins, certificate=proof, watch=watch)
    else:
        result = anywhere(instance, settings, first, certificate=proof, watch=watch)
    if watch and watch.error:
        raise watch.error
    was_ended_by_watch = watch is not None and watch.ended.is_set()
    result = replace(result, settings=settings, interrupted=result.interrupted and not was_ended_by_watch)
    note_closed_starts(instance, result.schedule or Schedule([]))
    return with_lineage(explained(result, past, settings.time_limit), first)


def _certificate_path(certificate: PathLike, settings: Settings, cluster: str | None) -> Path:
    """Check that this search can write a certificate, and return its path."""
    from mlps.running.certifying import check_request

    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"certificate must be the path of a file to write, not {quote(certificate)}.")
    if cluster is not None:
        raise InputError("a certificate is written by a search on this machine, and not on a cluster.")
    check_request(Path(certificate), settings)
    return Path(certificate)


def explained(result: Result, past: Past | None, time_limit: float) -> Result:
    """Add to an infeasible result the conflict that explains it. Return any other result as it is."""
    if result.status != "infeasible":
        return result
    from mlps.running.conflicts import find_conflict

    pegging = as_plant(result.instance).pegging
    if (
        pegging
        and len(pegging.orders) > 1
        and any(store.counted or store.receipts for store in pegging.stores.values())
    ):
        result = replace(result, caveats=[*result.caveats, _AS_NETTED])
    with outlived("the search for a conflict"):
        seconds = min(time_limit, _EXPLAINING) - result.seconds
        return replace(result, conflict=find_conflict(result.instance, past, seconds))
    return result


def note_closed_starts(instance: Instance, plan: Schedule) -> None:
    """Tell the user of the steps that meet their `max_wait` only by starting on a closed machine.

    A step counts as started when its part is on the machine, even if that is closed.
    """
    if not instance.has_slivers:
        return
    calendars = ResourceCalendars(instance)
    rows = {entry.key: entry for entry in plan}
    waiting = []
    for entry in plan:
        if entry.is_actual:
            continue
        operation = instance.jobs[instance.index[entry.job]].operations[entry.step - 1]
        if operation.max_wait is not None:
            option = option_taken(entry, operation, calendars)
            work_begins = calendars.of_option(option).start_for(to_micro(entry.end), to_micro(option.duration))
            previous = rows[entry.job, entry.step - 1]
            if work_begins > to_micro(previous.end) + to_micro(operation.max_wait):
                waiting.append(entry)
    if waiting:
        steps = Wording(instance).some(waiting)
        note(f"These meet their max_wait by starting on a closed machine, and the work begins later: {steps}.")


def _solve_in_time(
    instance: Instance,
    settings: Settings,
    start: Schedule | None,
    anywhere: partial[Result],
    margins: Margins,
    **of_first_search: Any,
) -> Result:
    """Solve for `delivery`, or with late timing, or with a margin before due dates.

    What comes after the first search counts only if the objective is no worse for it.
    """
    from mlps.replanning import delivery, just_in_time

    progress, past = anywhere.keywords["progress"], anywhere.keywords["past"]
    is_delivery = settings.objective == DELIVERY
    refines = (is_delivery or bool(margins.buffer)) and delivery.takes(instance)
    if margins.is_late:
        replanning.check(instance, "late timing")
        just_in_time.warm_up(progress=progress)
        if settings.objective == "makespan" and any(job.due is not None for job in instance.jobs):
            note("Nothing will end after the least makespan. To finish orders just in time, ask for tardiness.")
    is_kept = is_delivery and start is not None and delivery.is_unchanged(instance, start, margins)
    with interrupts.deferred():
        share = delivery.BOUNDING if is_kept else _SEARCHING if refines else 1
        result = anywhere(instance, settings.part(_UNTIMED * share), start, **of_first_search)
        if (plan := result.schedule) is None:
            return result
        dates = room.room_dates(instance, margins.buffer if is_delivery else margins.buffer or 0)
        left = settings.part(_UNTIMED).after(result.seconds, result.evaluations)
        refinement = delivery.Refinement(instance, left, anywhere, dates, past, progress=progress)
        with outlived("breaking ties, or late timing"):
            if start is not None and is_kept:
                plan = start
            elif refines and not result.interrupted:
                old = {entry.key: entry for entry in start} if start is not None and is_delivery else None
                refined = refinement.best([*filter(None, [start if old else None]), plan], old, saves_waste=is_delivery)
                plan = min(refined, plan, key=lambda one: ranks_of(instance, one, settings.objective))
            if margins.is_late and not is_kept:
                begun = {entry.key for entry in past.begun} if past else set()
                plan = just_in_time.timed(instance, plan, settings.objective, dates, begun)
            room.note_lacking(instance, plan, dates, margins.buffer)
            further = {"evaluations": result.evaluations + refinement.evaluations, **margins.facts}
            further["interrupted"] = result.interrupted or refinement.interrupted
            return with_schedule(result, plan, lambda: result.seconds + refinement.seconds, **further)
        return result


def search_anywhere(
    instance: Instance,
    settings: Settings,
    start: Schedule | None,
    *,
    progress: bool,
    cluster: str | None,
    all_cores: bool,
    past: Past | None = None,
    certificate: Path | None = None,
    watch: Watch | None = None,
) -> Result:
    """Search on the cluster if one is given, and otherwise on this machine."""
    if cluster is None:
        return search(instance, settings, start, progress=progress, past=past, certificate=certificate, watch=watch)
    if watch:
        raise InputError("on_improvement is called by a search on this machine, and not on a cluster.")
    method_for(settings.method, instance, settings.objective)
    from mlps.cluster.searching import search_on_cluster

    return search_on_cluster(cluster, instance, settings, start, all_cores=all_cores, past=past)
