"""Solving an instance, here or on a cluster."""

import os
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from heuristics import replanning
from instances.errors import InputError, note, quote, quote_some
from instances.model import Instance
from instances.objectives import ranks_of
from instances.opening import Openings
from instances.past import Past, option_taken
from instances.schedule import Schedule
from instances.schedules import under_way
from instances.text.source import PathLike, ReadOptions
from instances.times import to_micro
from instances.wording import Wording
from mlps.api.loading import Source, as_instance, read_schedule
from mlps.api.timing import Length, as_length, is_late
from mlps.planning.day_one import first_past
from mlps.running import interrupts
from mlps.running.faults import outlived
from mlps.running.methods import method_for
from mlps.running.result import Result, with_schedule
from mlps.running.settings import Params, Settings, check_settings
from mlps.running.supervising import search

_EXPLAINING = 60
"""Seconds at most, in which the search for a conflict must end."""


def solve(
    instance: Source,
    method: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    objective: str | None = None,
    params: Params = None,
    start: Any = None,
    progress: bool = False,
    cluster: str | None = None,
    timing: str = "early",
    buffer: Length = 0,
    certificate: PathLike | None = None,
    actuals: Any = None,
) -> Result:
    """The best schedule that the method ("auto" by default) finds, with a proven bound.

    By default it has 10 seconds and all cores, and the instance's own objective, as a rule the makespan.
    `start` is any schedule to begin from; if that is infeasible,
    its order is kept and its times are repaired. Ctrl-C ends the search early, and the result is returned.
    With `timing="late"`, each step starts as late as it can. `buffer` is a margin to keep before due dates.
    With a `certificate`, a proof of the bound is written to that file, for `verify` to check.
    `actuals` is a table of work in progress, beyond any that the instance has.
    """
    instance = as_instance(instance) if actuals is None else under_way(as_instance(instance), actuals, ReadOptions())
    past = first_past(instance)
    if past and certificate is not None:
        raise InputError("a certificate does not cover work in progress.")
    objective = instance.objective if objective is None else objective
    settings = check_settings(method, time_limit, iterations, workers, seed, objective, params)
    first = None if start is None else read_schedule(instance, start)
    late, margin = is_late(timing), as_length(buffer, "buffer", instance)
    anywhere = partial(search_anywhere, progress=progress, cluster=cluster, all_cores=workers is None, past=past)
    proof = None if certificate is None else _certificate_path(certificate, settings, cluster)
    if late or margin:
        result = _solve_in_time(instance, settings, first, anywhere, late, margin, proof)
    else:
        result = anywhere(instance, settings, first, certificate=proof)
    note_closed_starts(instance, result.schedule or Schedule([]))
    return explained(result, past, settings.time_limit)


def _certificate_path(certificate: PathLike, settings: Settings, cluster: str | None) -> Path:
    from mlps.running.certifying import check_request

    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"certificate must be the path of a file to write, not {quote(certificate)}.")
    if cluster is not None:
        raise InputError("a certificate is written by a search on this machine, and not on a cluster.")
    check_request(Path(certificate), settings)
    return Path(certificate)


def explained(result: Result, past: Past | None, time_limit: float) -> Result:
    """With its conflict, if it is infeasible."""
    if result.status != "infeasible":
        return result
    from mlps.running.conflicts import find_conflict

    with outlived("the search for a conflict"):
        seconds = min(time_limit, _EXPLAINING) - result.seconds
        return replace(result, conflict=find_conflict(result.instance, past, seconds))
    return result


def note_closed_starts(instance: Instance, plan: Schedule) -> None:
    """A step counts as started when its part is on the machine, even if that is closed."""
    if not instance.has_slivers:
        return
    openings, rows, waiting = Openings(instance), {entry[:2]: entry for entry in plan}, []
    for entry in (entry for entry in plan if not entry.is_actual):
        operation = instance.jobs[instance.index[entry.job]].operations[entry.step - 1]
        if operation.max_wait is not None:
            option = option_taken(entry, operation, openings)
            begins = openings.of_option(option).start_for(to_micro(entry.end), to_micro(option.duration))
            waiting += [entry] * (begins > to_micro(rows[entry.job, entry.step - 1].end) + to_micro(operation.max_wait))
    if waiting:
        steps = Wording(instance).some(waiting)
        note(f"These meet their max_wait by starting on a closed machine, and the work begins later: {steps}.")


def _solve_in_time(
    instance: Instance,
    settings: Settings,
    start: Schedule | None,
    anywhere: partial[Result],
    late: bool,
    margin: float,
    certificate: Path | None,
) -> Result:
    """A second search, for the margin, counts only if the objective is no worse for it."""
    from mlps.planning import just_in_time

    if late:
        replanning.check(instance, "late timing")
        just_in_time.warm_up(progress=anywhere.keywords["progress"])
    if late and settings.objective == "makespan" and any(job.due is not None for job in instance.jobs):
        note("Nothing will end after the least makespan. To finish orders just in time, ask for tardiness.")
    with interrupts.deferred():
        shorter = replace(settings, time_limit=settings.time_limit * (0.75 if margin else 0.97))
        found = anywhere(instance, shorter, start, certificate=certificate)
        if (plan := found.schedule) is None:
            return found
        spent = found.seconds
        if just_in_time.lacks_margin(instance, plan, margin) and not found.interrupted:
            left = replace(settings, objective="tardiness", time_limit=max(0, 0.97 * settings.time_limit - spent))
            wider = anywhere(just_in_time.with_margin(instance, plan, margin), left, plan)
            spent += wider.seconds
            plan = min(wider.schedule or plan, plan, key=lambda one: ranks_of(instance, one, settings.objective))
        began = time.perf_counter() - spent
        with outlived("late timing"):
            begun = {entry[:2] for entry in past.begun} if (past := anywhere.keywords["past"]) else ()
            plan = just_in_time.timed_late(instance, plan, settings.objective, margin, begun) if late else plan
            if short := just_in_time.lacks_margin(instance, plan, margin):
                note(f"In time, but by less than the buffer: {quote_some(job.id for job in short)}.")
            return with_schedule(found, plan, lambda: time.perf_counter() - began, late_buffer=margin if late else None)
        return found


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
) -> Result:
    if cluster is None:
        return search(instance, settings, start, progress=progress, past=past, certificate=certificate)
    method_for(settings.method, instance, settings.objective)
    from mlps.cluster.searching import search_on_cluster

    return search_on_cluster(cluster, instance, settings, start, all_cores=all_cores, past=past)
