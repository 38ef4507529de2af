"""This baseline optimises each level on its own, from the bottom, and hands its ready times up, as is traditional."""

from functools import partial

import numpy as np

from heuristics import first_schedules
from heuristics.prices import priced_shop
from heuristics.tabu import SUPPORT, building
from heuristics.tabu.parts import lateness_against, latest_outside, part_of
from heuristics.tabu.search import TabuSearch, tabu_search
from search.arrays import NEVER, Ints, ints, zeros
from search.jit import Kernels
from search.parameters import NoParameters
from search.problem import Problem
from search.run import Run
from search.shop import Shop
from search.solution import Solution

_PATIENCE = 100
"""A level counts as optimised after so many moves without gain for each of its operations."""


def solve(problem: Problem, run: Run, _: NoParameters) -> None:
    SUPPORT.check(problem.features)
    shop = priced_shop(problem)
    stage = _stages(problem)
    run.in_parallel([partial(_climb, problem, shop, run, stage, worker) for worker in range(run.workers)])


def kernels(_: Problem) -> Kernels:
    return [building.dispatch, building.build, tabu_search]


def _stages(problem: Problem) -> Ints:
    """Return the levels, except that what a lower level waits for (through `after`) goes down with it."""
    stage = problem.level.tolist()
    for before, after, _ in problem.arcs(backwards=True):
        stage[before] = max(stage[before], stage[after])
    return ints(stage)


def _climb(problem: Problem, shop: Shop, run: Run, stage: Ints, worker: int) -> None:
    """Schedule the levels in turn, each in its share of the budget. Past the budget, dispatch all the rest as one."""
    generator = run.generator(worker)
    size = problem.size
    whole = Solution(*zeros(4, problem.size))
    due = first_schedules.operation_due(problem) if len(problem.dated) else 0 * stage
    order = np.argsort(-stage, kind="stable")
    done = 0
    units = (shop.units.free, shop.setups.first_row)
    for beyond in [*np.flatnonzero(np.diff(stage[order])) + 1, size]:
        operations = np.sort(order[done : size if run.over else beyond])
        release = latest_outside(shop.preds, operations, whole.end, shop.preds.lag, shop.windows.release[operations])
        part, shift = part_of(shop, operations, release, lateness_against(due[operations]), *units)
        local = TabuSearch(part, run, generator, whole=False)
        done = done + len(operations)
        level = local.dispatch((due - problem.tails - problem.shortest)[operations], cost_weight=1).solution
        reserved = 2 if done < size else 1  # evaluations, to decode this level and to dispatch the rest
        moves = run.allow(NEVER) - reserved if len(operations) > 1 and not run.over else 0
        if moves > 0:
            best = local.improve(_PATIENCE * len(operations), moves, until=done / size).solution
            level = local.decode(best.start, best.option).solution
        for column, values in zip(whole, level._replace(option=level.option + shift), strict=True):
            column[operations] = values
        units = local.graph.end[local.graph.last[:-1]], local.graph.row[local.graph.last[:-1]]
        if done == size:
            break
    run.offer(whole)
