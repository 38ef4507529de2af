"""A warm start follows a schedule from outside, whether it is feasible, broken, or only an order on each machine."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.model.instance import Instance
from instances.model.ordering import CycleError
from instances.model.resolved import best_option
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.unit_assignment import with_units
from instances.times import to_micro
from search.arrays import NONE, ints
from search.batches import Merged, loads_in
from search.features import Feature
from search.problem import Problem
from search.solution import Solution, cost_of, to_schedule
from search.timing import ANY, SUPPORT, earliest, job_by_job


class Outline(NamedTuple):
    """An outline holds what a schedule says of each of the problem's operations, in ticks."""

    start: list[float]
    end: list[float]
    option: list[int]
    unit: list[int]


def from_schedule(problem: Problem, schedule: Schedule, *, shift_left: bool = True) -> Solution | None:
    """Find the feasible solution that keeps the schedule's machines and order, whatever else is wrong with it.

    Operations that the schedule lacks go last. Without `shift_left`, none starts earlier than it did. If tied steps
    rule its order out, the order of its jobs is kept instead. Even that may give nothing.
    """
    if not SUPPORT.takes(problem.features):
        return None
    if Feature.BATCH in problem.features:
        schedule = Schedule(with_units(problem.instance, schedule.operations))
    outline = outline_of(problem, schedule)
    solution = best_in_order(problem, outline) if shift_left else _in_order(problem, outline, shift_left=False)
    return solution or job_by_job(problem, outline.start, outline.option)


def as_given(problem: Problem, schedule: Schedule) -> Solution | None:
    """Convert a feasible schedule of a problem with no past, if it is in whole ticks. No rule needs to be known.

    Merged dummies end with the last of them, and any wait between them comes before the first. What the schedule
    does not list, such as a delivery, is done as soon as it can be.
    """
    start, end, option, unit = outline_of(problem, schedule)
    ends = {entry.key: entry.end for entry in schedule}
    for v, step in problem.last_merged.items():
        end[v] = to_micro(ends[problem.instance.jobs[problem.job[v]].id, step + 1]) / problem.tick
        start[v] = end[v] - int(problem.shortest[v])
    for v in (v for v, o in enumerate(option) if o == ANY):
        start[v] = max([problem.windows.release[v], *(end[before] for before, _ in problem.preds.of(v))])
        option[v] = int(problem.option_start[v + 1]) - 1
        end[v] = start[v] + int(problem.option_duration[option[v]])
    if any(time % 1 for time in (*start, *end)):
        return None
    first_unit = problem.units.start[problem.option_machine[option]]
    return Solution(ints(map(int, start)), ints(map(int, end)), ints(option), np.maximum(unit, first_unit))


def best_in_order(problem: Problem, outline: Outline) -> Solution | None:
    """Time the outline's order shifted left, or from its own starts if that fails or waiting pays."""
    candidates = [_in_order(problem, outline, shift_left=True)]
    if candidates[0] is None or Feature.EARLINESS in problem.features:
        candidates.append(_in_order(problem, outline, shift_left=False))
    return min(filter(None, candidates), key=lambda one: cost_of(problem, one), default=None)


def shifted_left(problem: Problem, solution: Solution) -> Solution:
    """Shift a feasible solution left, with its options and orders, unless that costs more."""
    others = problem.features - {Feature.BUDGET}
    if not SUPPORT.takes(others):
        return solution
    plain = problem if others == problem.features else problem.altered(features=others)
    shifted = _in_order(plain, Outline(*(array.tolist() for array in solution)), shift_left=True)
    return shifted if shifted and cost_of(problem, shifted) <= cost_of(problem, solution) else solution


def with_times(instance: Instance, orders: Schedule) -> Schedule:
    """Time the machine orders, with each operation as early as it can be.

    One that needs a machine and is in no order is left out.
    """
    ranked, surplus = orders.operations[: instance.size], orders.operations[instance.size :]
    problem = Problem(instance)
    machine_of = {entry.key: entry.machine for entry in ranked}
    outline = outline_of(problem, Schedule(ranked))
    solution = earliest(problem, outline.start, outline.option)
    if solution is None:
        return Schedule([], report=orders.report, deadlock=_tied_steps(instance, ranked), timed=False)
    held = {machine for machine, count in zip(problem.machines, problem.capacity, strict=True) if count}
    listed = [
        replace(entry, machine=machine_of[entry.key] or entry.machine)
        for entry in to_schedule(problem, solution)
        if machine_of[entry.key] or entry.machine not in held or entry.start == entry.end
    ]
    return replace(orders, operations=[*listed, *surplus], timed=True)


def _tied_steps(instance: Instance, entries: Sequence[ScheduledOperation]) -> tuple[Step, ...]:
    """List the steps on machines that block or have a `max_wait`, or the first step if there are none."""
    keys = (entry.key for entry in entries if entry.machine)
    steps = ((job, step, instance.jobs[instance.index[job]].operations[step - 1]) for job, step in keys)
    tied = tuple((job, step) for job, step, op in steps if op.blocks or op.max_wait is not None)
    return tied or (entries[0].key,)


def _in_order(problem: Problem, outline: Outline, *, shift_left: bool) -> Solution | None:
    """Time the operations in the outline's order. Without `shift_left`, none starts earlier than it did."""
    start, end, option, unit = outline
    old = ints(min(int(time), 2**58) if 0 < time < np.inf else 0 for time in start)
    old[problem.job_first[problem.resumed]] = 0
    if Feature.BATCH in problem.features:
        with suppress(CycleError):
            return _in_batches(problem, outline, shift_left=shift_left)
    return earliest(problem, start, option, unit, not_before=None if shift_left else old, ends=end)


def _in_batches(problem: Problem, outline: Outline, *, shift_left: bool) -> Solution | None:
    """Time the outline so that operations that started together on a unit stay together, as far as they still fit."""
    option = ints(outline.option)
    is_given = option != ANY
    option = np.where(is_given, option, problem.option_start[:-1])
    start, end = np.array(outline.start), np.array(outline.end)
    unit = ints(outline.unit)
    machine = problem.option_machine[option]
    batch_unit = np.where(is_given, np.maximum(unit, problem.units.start[machine]), -1 - np.arange(problem.size))
    merged = Merged(problem, loads_in(problem, Solution(start, end, option, batch_unit)), option)
    lowered = merged.lowered(Solution(start, end, option, unit))
    lowered.option[~is_given[merged.source]] = ANY
    solution = _in_order(merged.problem, Outline(*(array.tolist() for array in lowered)), shift_left=shift_left)
    return solution and merged.lifted(solution)


def outline_of(problem: Problem, schedule: Schedule) -> Outline:
    """Read a schedule in the problem's operations and ticks.

    Of the operations that it lacks, one that holds nothing is taken as soon as it can be, so that it holds no other up.
    """
    given = {entry.key: entry for entry in schedule}
    given |= {entry.key: None for entry in (problem.past.begun if problem.past else ())}  # type: ignore[misc]
    jobs = problem.instance.jobs
    first = problem.option_start.tolist()
    machine = problem.option_machine.tolist()
    first_unit = problem.units.start.tolist()
    outline = Outline([], [], [], [])
    for v, (j, step) in enumerate(zip(problem.job.tolist(), problem.first_step.tolist(), strict=True)):
        entry = given.get((jobs[j].id, step + 1))
        if entry is None:
            holds = any(problem.demands[o] for o in range(first[v], first[v + 1]))
            start = end = np.inf if holds else -np.inf
            o = unit = ANY
        else:
            o = option_of(problem, range(first[v], first[v + 1]), entry)
            m = NONE if o == ANY else machine[o]
            unit = ANY if m == NONE or entry.unit is None else first_unit[m] + entry.unit - 1
            start = to_micro(entry.start) / problem.tick
            end = to_micro(entry.end) / problem.tick
        outline.start.append(start)
        outline.end.append(end)
        outline.option.append(o)
        outline.unit.append(unit)
    return outline


def option_of(problem: Problem, options: range, entry: ScheduledOperation) -> int:
    """Find the option among these that the row takes, or ANY if none is on its machine."""
    if len(options) == 1:
        return options[0]
    if entry.option and (named := [o for o in options if problem.option_numbers[o] == entry.option]):
        return named[0]
    place = best_option(entry, problem.options[options.start : options.stop], problem.routings.calendars)
    return ANY if place is None else options[place]
