"""A solution is a solver's answer in ticks, and stands for a schedule of the user's own steps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.unit_assignment import with_units
from instances.times import from_micro
from search.arrays import NEVER, Flags, Ints
from search.costs import Costs
from search.features import Feature
from search.objective import OVER_CAP
from search.problem import Problem


class Solution(NamedTuple):
    """A solution gives each operation of a problem its start, end, option and unit."""

    start: Ints
    end: Ints
    option: Ints
    """These are indices into the problem's flat arrays of options."""
    unit: Ints
    """These are indices among the units of all machines. They count only on a machine with setups or batches."""

    @property
    def makespan(self) -> int:
        return int(self.end.max())


def cost_of(problem: Problem, solution: Solution) -> int:
    """Compute a solution's cost, by the problem's `costs` if it has any, and otherwise by its `objective`."""
    cost = problem.objective.value(solution.end)
    if problem.costs is None or cost >= OVER_CAP:
        return cost
    parts = parts_of_cost(problem, problem.costs, solution)
    return OVER_CAP if (parts > problem.costs.limit).any() else int(parts[0])


def parts_of_cost(problem: Problem, costs: Costs, solution: Solution) -> Ints:
    """Compute each part of the costs for a solution."""
    end = solution.end.copy()
    left_out = is_left_out(problem, solution.option)
    for v in np.flatnonzero(problem.is_milestone | left_out).tolist():
        before = [w for w, _ in problem.preds.of(v)]
        end[v] = max([problem.windows.release[v], *end[before]])
        left_out[v] |= bool(before) and left_out[before].all()
    setups = setup_time(problem, solution) if costs.setup_weight.any() else 0
    batches = batch_count(problem, solution) if costs.batch_weight.any() else 0
    return costs.parts(end, setups, batches, left_out)


def is_left_out(problem: Problem, option: Ints) -> Flags:
    """Tell for each operation whether it is optional and takes the option that leaves it out."""
    return problem.marked("optional") & (option == problem.option_start[1:] - 1)


def setup_time(problem: Problem, solution: Solution) -> int:
    """Add up the time of all setups. The operations of a batch share one setup."""
    setups = problem.setups
    has_setups = setups.on_machine[problem.option_machine[solution.option]]
    start, end, option, unit = (column[has_setups] for column in solution)
    order = np.lexsort((end, start, unit))
    start, end, option, unit = start[order], end[order], option[order], unit[order]
    is_first = np.diff(unit, prepend=-1) != 0
    rows = np.where(is_first, setups.first_row[unit], np.roll(setups.row[option], 1))
    joins = ~is_first & (start < np.roll(end, 1))
    return int(setups.table[rows + setups.column[option]][~joins].sum())


def batch_count(problem: Problem, solution: Solution) -> int:
    """Count the batches, each of which is one start on one unit of a batch machine."""
    is_batched = problem.batch[problem.option_machine[solution.option]] > 0
    return len(set(zip(solution.unit[is_batched].tolist(), solution.start[is_batched].tolist(), strict=True)))


def to_schedule(problem: Problem, solution: Solution) -> Schedule:
    """List every step in the instance's order, the past too, taking merged dummies apart again."""
    routings, tick = problem.routings, problem.tick
    start = _first_work(problem, solution)
    end = solution.end.tolist()
    option = solution.option.tolist()
    first_step = problem.first_step.tolist()
    machine = problem.option_machine[solution.option]
    has_unit = problem.setups.on_machine[machine] | (problem.batch[machine] > 0)
    unit = np.where(has_unit, solution.unit - problem.units.start[machine] + 1, 0).tolist()
    is_exact = routings.pauses or not problem.features.isdisjoint({Feature.BATCH, Feature.STRETCHES, Feature.RESUMES})
    left_out = is_left_out(problem, solution.option).tolist()
    has_budgets = Feature.BUDGET in problem.features
    entries: list[ScheduledOperation] = []
    places = zip(problem.given.jobs, problem.job_first.tolist(), problem.job_last.tolist(), strict=False)
    for j, (job, v, last) in enumerate(places):
        begun = routings.begun.get(j, [])
        entries += begun
        if left_out[v]:
            continue
        now = start[v]
        for step in range(len(begun), len(job.operations)):
            if v < last and first_step[v + 1] == step:
                v += 1
                now = start[v]
            taken = problem.options[option[v]] if first_step[v] == step else job.operations[step].options[0]
            until = end[v] if is_exact else now + problem.ticks[taken.duration]
            is_counted = unit[v] and problem.instance.all_machines[taken.machine or ""].count > 1
            entry = ScheduledOperation(
                job.id,
                step + 1,
                taken.machine,
                from_micro(now * tick),
                from_micro(until * tick),
                unit[v] if is_counted else None,
                dict(taken.needs) if taken.needs else None,
            )
            entries.append(replace(entry, option=problem.option_numbers[option[v]]) if has_budgets else entry)
            now = until
    return Schedule(with_units(problem.instance, entries))


def _first_work(problem: Problem, solution: Solution) -> list[int]:
    """Return the starts, with each that lies in a break put off until work begins, unless that would break a tie."""
    start = solution.start.tolist()
    if not problem.clocks.pauses or Feature.OPTIONAL in problem.features:
        return start
    end = solution.end.tolist()
    duration = problem.option_duration[solution.option].tolist()
    links = problem.links
    time = np.column_stack((solution.start, solution.end)).ravel()
    latest = problem.windows.deadline.copy()
    np.minimum.at(latest, links.tail, time[links.head] - links.lag)
    latest_start = latest[::2]
    until = problem.units.until
    latest_start[problem.holdings.frees >= 0] = -NEVER
    latest_start[until[until >= 0]] = -NEVER
    latest_start[problem.batch[problem.option_machine[solution.option]] > 0] = -NEVER
    for v, (o, limit) in enumerate(zip(solution.option.tolist(), latest_start.tolist(), strict=True)):
        begins = problem.clocks.hours[o].start_for(end[v], duration[v])
        if begins <= limit:
            start[v] = begins
    return start
