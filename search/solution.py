"""A solver's answer in ticks, and the way between it and a schedule in the user's own steps."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.schedule import Schedule, ScheduledOperation
from instances.times import from_micro, to_micro
from search.arrays import Ints, groups, ints
from search.problem import NO_MACHINE, UNLIMITED, Problem, clear_of

ANY_OPTION = -1


class Solution(NamedTuple):
    start: Ints
    option: Ints
    """Indices into the problem's flat arrays of options."""

    def ends(self, problem: Problem) -> Ints:
        return self.start + problem.option_duration[self.option]

    def makespan(self, problem: Problem) -> int:
        return int(self.ends(problem).max())

    def cost(self, problem: Problem) -> int:
        """The objective, in ticks."""
        if problem.objective == "makespan":
            return self.makespan(problem)
        late = self.ends(problem)[problem.dated] - problem.due[problem.dated]
        return int(np.maximum(late, 0) @ problem.weight[problem.dated])


def earliest(
    problem: Problem, priority: Sequence[float], option: Sequence[int], not_before: Ints | None = None
) -> Solution:
    """Start each operation as early as it can, taking them by `priority` as far as precedences allow.

    Given the starts of a feasible schedule as priorities, no operation starts later than it did there.
    An operation with ANY_OPTION takes the one that ends first.
    """
    machine, duration = problem.option_machine.tolist(), problem.option_duration.tolist()
    option_start, successors = problem.option_start.tolist(), groups(problem.succ, problem.succ_start)
    free = [[0] * count for count in [*problem.capacity.tolist(), UNLIMITED]]
    start = (problem.release if not_before is None else np.maximum(problem.release, not_before)).tolist()
    waiting, chosen = np.diff(problem.pred_start).tolist(), list(option)

    def start_on(o: int, ready: int) -> int:
        units, stops = free[machine[o]], problem.downtime[machine[o]]
        ready = max(ready, units[0]) if units else ready
        return clear_of(stops, ready, duration[o]) if stops else ready

    queue = sorted((priority[v], v) for v in range(problem.size) if not waiting[v])
    while queue:
        _, v = heapq.heappop(queue)
        if chosen[v] == ANY_OPTION:
            options = range(option_start[v], option_start[v + 1])
            chosen[v] = min((start_on(o, start[v]) + duration[o], o) for o in options)[1]
        o = chosen[v]
        start[v] = start_on(o, start[v])
        end = start[v] + duration[o]
        if free[machine[o]]:
            heapq.heapreplace(free[machine[o]], end)
        for after in successors[v]:
            start[after] = max(start[after], end)
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(queue, (priority[after], after))
    return Solution(ints(start), ints(chosen))


def from_schedule(problem: Problem, schedule: Schedule, *, shift_left: bool = True) -> Solution:
    """The feasible solution that keeps the schedule's machines and order, whatever else is wrong with it.

    Operations that the schedule lacks go last. Without `shift_left`, none starts earlier than it did.
    """
    given = {(entry.job, entry.step): entry for entry in schedule}
    jobs, option_start = problem.instance.jobs, problem.option_start.tolist()
    holds = (np.maximum.reduceat(problem.option_machine, problem.option_start[:-1]) != NO_MACHINE).tolist()
    priority, option, old_start = [], [], []
    for v, (j, step) in enumerate(zip(problem.job.tolist(), problem.first_step.tolist(), strict=True)):
        entry = given.get((jobs[j].id, step + 1))
        fits = (
            [
                (abs(entry.end - entry.start - duration), option_start[v] + k)
                for k, (name, duration) in enumerate(jobs[j].operations[step].options)
                if name == entry.machine
            ]
            if entry and jobs[j].operations
            else []
        )
        option.append(min(fits)[1] if fits else ANY_OPTION)
        priority.append(-np.inf if not holds[v] else entry.start if entry else np.inf)
        old_start.append(min(to_micro(entry.start) // problem.tick, 2**58) if entry and entry.start > 0 else 0)
    return earliest(problem, priority, option, None if shift_left else ints(old_start))


def to_schedule(problem: Problem, solution: Solution) -> Schedule:
    """List every step in the instance's order, taking merged dummies apart again."""
    start, choice = solution.start.tolist(), (solution.option - problem.option_start[:-1]).tolist()
    first_step, ticks, tick = problem.first_step.tolist(), problem.ticks, problem.tick
    entries = []
    for job, v, last in zip(problem.instance.jobs, problem.job_first.tolist(), problem.job_last.tolist(), strict=True):
        now = start[v]
        for step, operation in enumerate(job.operations):
            if v < last and first_step[v + 1] == step:
                v += 1
                now = start[v]
            machine, duration = operation.options[choice[v]]
            end = now + ticks[duration]
            entries.append(
                ScheduledOperation(job.id, step + 1, machine, from_micro(now * tick), from_micro(end * tick))
            )
            now = end
    return Schedule(entries)
