"""A solver's answer in ticks, and the schedule that it stands for in the user's own steps."""

from typing import NamedTuple

import numpy as np

from instances.schedule import Schedule, ScheduledOperation
from instances.times import from_micro
from instances.units import with_units
from search.arrays import Ints
from search.problem import Problem


class Solution(NamedTuple):
    start: Ints
    end: Ints
    option: Ints
    """Indices into the problem's flat arrays of options."""
    unit: Ints
    """Among the units of all machines. It counts only on a machine with setups."""

    @property
    def makespan(self) -> int:
        return int(self.end.max())

    def cost(self, problem: Problem) -> int:
        """The objective, in ticks."""
        if problem.objective == "makespan":
            return self.makespan
        late = self.end[problem.dated] - problem.due[problem.dated]
        return int(np.maximum(late, 0) @ problem.weight[problem.dated])


def to_schedule(problem: Problem, solution: Solution) -> Schedule:
    """List every step in the instance's order, the past too, taking merged dummies apart again."""
    routings, tick = problem.routings, problem.tick
    start, end, option = _first_work(problem, solution), solution.end.tolist(), solution.option.tolist()
    first_step, entries = problem.first_step.tolist(), list[ScheduledOperation]()
    machine = problem.option_machine[solution.option]
    unit = np.where(
        problem.shop.machine_has_setups[machine], solution.unit - problem.shop.unit_start[machine] + 1, 0
    ).tolist()
    places = zip(problem.given.jobs, problem.job_first.tolist(), problem.job_last.tolist(), strict=False)
    for j, (job, v, last) in enumerate(places):
        entries += (begun := routings.begun.get(j, []))
        now = start[v]
        for step in range(len(begun), len(job.operations)):
            if v < last and first_step[v + 1] == step:
                v += 1
                now = start[v]
            taken = problem.options[option[v]] if first_step[v] == step else job.operations[step].options[0]
            until = end[v] if routings.pauses else now + problem.ticks[taken.duration]
            entry = ScheduledOperation(
                job.id, step + 1, taken.machine, from_micro(now * tick), from_micro(until * tick)
            )
            if taken.needs or unit[v]:
                is_counted = unit[v] and problem.instance.all_machines[taken.machine or ""].count > 1
                entry = entry.using(unit[v] if is_counted else None, dict(taken.needs) or None)
            entries.append(entry)
            now = until
    return Schedule(with_units(problem.instance, entries))


def _first_work(problem: Problem, solution: Solution) -> list[int]:
    """A start in a break is put off until work begins, unless the step before is tied to it."""
    start, shop = solution.start.tolist(), problem.shop
    if shop.pauses:
        end, duration = solution.end.tolist(), problem.option_duration[solution.option].tolist()
        latest = np.minimum(np.roll(solution.end, 1) + shop.max_wait, shop.deadline)
        latest[np.roll(shop.blocks, 1)] = latest[shop.unit_blocker[shop.unit_blocker >= 0]] = -1
        for v, (o, limit) in enumerate(zip(solution.option.tolist(), latest.tolist(), strict=True)):
            if (begins := shop.hours[o].start_for(end[v], duration[v])) <= limit:
                start[v] = begins
    return start
