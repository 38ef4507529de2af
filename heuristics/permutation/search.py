"""Recognise a permutation flow shop, and search it with a walk on each worker."""

from collections.abc import Callable
from functools import partial

import numpy as np

from heuristics.permutation import SUPPORT
from heuristics.permutation.greedy import STATE, Permutation, iterate
from instances.model.side_rules import SameOrder
from search.arrays import NEVER, Ints, IntTable, zeros
from search.bundles import new_record
from search.features import Feature
from search.problem import Problem
from search.random import new_seed
from search.run import Run
from search.solution import Solution

_TEMPERATURE = 0.04
"""The temperature is in typical durations."""
_SLICE = 2_000_000


def suits(problem: Problem) -> bool:
    """Tell whether the problem is a permutation flow shop with no past, on which iterated greedy may run."""
    if not problem.allows("iterated-greedy"):
        return False
    if Feature.SAME_ORDER not in problem.features or not SUPPORT.takes(problem.features):
        return False
    return _is_flow_shop(problem) and _has_one_order(problem) and problem.past is None


def _is_flow_shop(problem: Problem) -> bool:
    """Tell whether all jobs are released at 0, and take one route over different machines."""
    jobs = len(problem.job_first)
    if len(set(np.diff(problem.job_start).tolist())) > 1 or len(problem.preds.lag) != problem.size - jobs:
        return False
    route = problem.option_machine.reshape(jobs, -1)
    repeats_a_machine = len(_stages(problem)) < len(problem.instance.jobs[0].operations)
    return not ((route != route[0]).any() or route.min() < 0 or repeats_a_machine or problem.windows.release.any())


def _stages(problem: Problem) -> dict[str | None, int]:
    """Map each machine of the first job to the number of its step, counted from 1."""
    return {step.options[0].machine: k for k, step in enumerate(problem.instance.jobs[0].operations, 1)}


def _has_one_order(problem: Problem) -> bool:
    """Tell whether each rule pairs every job's steps on two stages, and the rules together join all stages."""
    stage = _stages(problem)
    group = {machine: machine for machine in stage}
    for rule in problem.instance.rules:
        assert isinstance(rule, SameOrder)
        steps = [{(job, stage.get(machine)) for job in problem.instance.index} for machine in rule.machines]
        if [set(rule.first), set(rule.second)] != steps:
            return False
        if any(job != other_job for (job, _), (other_job, _) in zip(rule.first, rule.second, strict=True)):
            return False
        one, other = (group[machine] for machine in rule.machines)
        group = {machine: one if name == other else name for machine, name in group.items()}
    return len(set(group.values())) == 1


def improve(problem: Problem, run: Run, hook: Callable[[], object]) -> None:
    """Run iterated greedy on every worker, until the run is over and has a schedule."""
    duration = problem.option_duration.reshape(len(problem.job_first), -1)
    jobs, stages = duration.shape

    def walk(worker: int) -> None:
        longest_first = np.argsort(-duration.sum(axis=1), kind="stable")
        seed = new_seed(run.generator(worker))
        shop = Permutation(
            new_record(STATE), seed, duration, longest_first, *zeros(2, jobs), *zeros(2, jobs + 1, stages)
        )
        shop.state.cost = shop.state.best = NEVER
        while not run.over or run.best is None:
            steps = max(1, run.allow(_SLICE // (2 * jobs * problem.size)))
            iterate(shop, steps, _TEMPERATURE * float(duration.mean()))
            run.spend(steps)
            if shop.state.best < run.cost:
                run.offer(_solution(problem, duration, shop.best))
            hook()

    run.in_parallel([partial(walk, worker) for worker in range(run.workers)])


def _solution(problem: Problem, duration: IntTable, order: Ints) -> Solution:
    """Time the jobs in that order, each step as early as it can be."""
    end = np.empty_like(duration)
    ready = zeros(len(order))
    for stage, times in enumerate(duration[order].T):
        work = np.cumsum(times)
        ready = end[order, stage] = work + np.maximum.accumulate(ready - work + times)
    return Solution(
        (end - duration).ravel(), end.ravel(), np.arange(problem.size), problem.units.start[problem.option_machine]
    )
