"""The traditional way: each level is optimised on its own, from the bottom, and hands its ready times up."""

from functools import partial

import numpy as np

from heuristics import dispatch
from heuristics.graph import Boundary, part_graph, ready_times, whole_graph
from heuristics.kernels.bundles import FAR, Graph
from heuristics.tabu_search import TabuSearch, solution_of
from search.arrays import Ints, ints
from search.parameters import NoParameters
from search.problem import Problem
from search.run import Run

_PATIENCE = 100
"""Moves without gain for each operation of the level, before the level counts as optimised."""


def solve(problem: Problem, run: Run, _: NoParameters) -> None:
    graph, stage = whole_graph(problem), _stages(problem)
    run.in_parallel([partial(_climb, problem, graph, run, stage, worker) for worker in range(run.workers)])


def _stages(problem: Problem) -> Ints:
    """The levels, except that what a lower level waits for (through `after`) goes down with it."""
    stage = problem.level.tolist()
    for before, after in problem.arcs(backwards=True):
        stage[before] = max(stage[before], stage[after])
    return ints(stage)


def _climb(problem: Problem, graph: Graph, run: Run, stage: Ints, worker: int) -> None:
    """Each level has its share of the budget. Past the budget, all that is left is dispatched as one."""
    generator, size = run.generator(worker), problem.size
    end, option = np.concatenate((np.zeros(size, np.int64), graph.ready)), graph.option_start[:-1].copy()
    free, unit, rows = graph.ready[size:], np.zeros(size, np.int64), None
    no_limit = np.full(graph.units + 1, FAR)
    due = dispatch.operation_due(problem, problem.due[problem.dated]) if len(problem.dated) else 0 * stage
    order = np.argsort(-stage, kind="stable")
    done, work = 0, dispatch.work_remaining(problem)
    for beyond in [*np.flatnonzero(np.diff(stage[order])) + 1, size]:
        operations = np.sort(order[done : size if run.over else beyond])
        ready = np.concatenate((ready_times(graph, operations, end), free))
        part, shift = part_graph(graph, operations, Boundary(ready, np.concatenate((due[operations], no_limit)), rows))
        local = TabuSearch(part, run, generator, whole=False)
        level = local.dispatch(due[operations] - work[operations], cost_weight=1)
        done += len(operations)
        if len(operations) > 1 and not run.over:
            best = local.improve(_PATIENCE * len(operations), until=done / size).solution
            level = local.decode(best.start, best.option)
        end[operations], option[operations] = local.state.end[: part.size], level.solution.option + shift
        free, unit[operations], rows = local.state.free, level.solution.unit, local.state.row[local.state.last]
        if done == size:
            break
    run.offer(solution_of(graph, end, option, unit))
