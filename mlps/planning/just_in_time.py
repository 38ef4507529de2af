"""Starting each step as late as it can go."""

from collections.abc import Container
from dataclasses import replace
from functools import cache

import numpy as np

from heuristics.board import PlanningBoard
from instances.model import Instance, Job
from instances.objectives import completions
from instances.opening import ALWAYS
from instances.operation import Operation
from instances.schedule import Schedule, Step
from instances.slack import deadlines_of, shifted_right
from instances.times import from_micro, plus
from mlps.running.methods import compilation_announced
from search.arrays import NEVER
from search.problem import Problem


@cache
def warm_up() -> None:
    instance = Instance([Job("job", [Operation("machine", 1)])])
    with compilation_announced():
        timed_late(instance, Schedule([("job", 1, "machine", 0, 1)]), "makespan", 0)  # type: ignore[list-item]


def timed_late(
    instance: Instance, plan: Schedule, objective: str, buffer: float, fixed: Container[Step] = ()
) -> Schedule:
    """Shifting right moves steps together and keeps their order. The board then lets single ones jump to later gaps."""
    deadlines = deadlines_of(instance, plan, objective, buffer)
    moments = {time for entry in plan for time in entry[3:]} | {from_micro(end) for end in deadlines if end < ALWAYS}
    board = PlanningBoard(Problem(instance, merge=False, moments=moments))
    board.fix(fixed)
    board.operations["floats"] = False
    due = [end // board.problem.tick if end < ALWAYS else NEVER for end in deadlines]
    board.operations["due"][board.problem.job_last] = np.array(due, np.int64)
    while True:
        plan = shifted_right(instance, plan, deadlines, fixed)
        board.load(plan)
        board.delay()
        if (delayed := board.schedule()) == plan:
            return plan
        plan = delayed


def lacks_margin(instance: Instance, plan: Schedule, buffer: float) -> list[Job]:
    """The jobs that are in time, but by less than the buffer."""
    ends = zip(instance.jobs, completions(instance, plan), strict=True)
    return [job for job, end in ends if job.due is not None and end <= job.due < plus(end, buffer)]


def with_margin(instance: Instance, plan: Schedule, buffer: float) -> Instance:
    """Each job that the plan has in time is due earlier by the buffer. A late one must stay as it is, above all."""
    heavy = 10 * max(job.weight for job in instance.jobs) or 1

    def redated(job: Job, end: float) -> Job:
        if job.due is None:
            return job
        return (
            replace(job, due=end, weight=heavy) if end > job.due else replace(job, due=max(0, plus(job.due, -buffer)))
        )

    return replace(instance, jobs=list(map(redated, instance.jobs, completions(instance, plan))))
