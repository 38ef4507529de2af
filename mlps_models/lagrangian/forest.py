"""The operations that bear on tardiness, as trees."""

import numpy as np

from mlps_models.kernels.pricing import Forest
from search.arrays import Ints, ints, offsets
from search.problem import Problem


def forest_of(problem: Problem) -> Forest:
    """Where several wait for one operation, only the one with the least slack still does, which relaxes the problem."""
    parent = _parents(problem)
    order = _children_first(parent, np.flatnonzero((parent < 0) & (problem.weight > 0)).tolist())
    place = np.full(problem.size + 1, -1)
    place[order] = np.arange(len(order))
    after, counts = _afters(problem, parent)[order], np.diff(problem.option_start)[order]
    options = np.arange(counts.sum()) + np.repeat(problem.option_start[order] - offsets(counts)[:-1], counts)
    holds = [[hold for hold in problem.shop.demands[o] if problem.capacity[hold[0]]] for o in options.tolist()]
    is_eldest = np.zeros(len(order), np.bool_)
    is_eldest[np.unique(parent[order], return_index=True)[1]] = True
    return Forest(
        parent=place[parent[order]],
        is_leaf=~np.isin(order, parent),
        is_eldest=is_eldest,
        head=problem.heads[order],
        lead=after + problem.shortest[order],
        after=after,
        operation=order,
        due=problem.due[order],
        weight=problem.weight[order].astype(float),
        option_start=offsets(counts),
        duration=problem.option_duration[options],
        calendar=problem.shop.option_calendar[options],
        hold_start=offsets([len(own) for own in holds]),
        hold_machine=ints(machine for own in holds for machine, _ in own),
        hold_units=ints(units for own in holds for _, units in own),
    )


def stack_height(forest: Forest) -> int:
    leaves_stack = (forest.parent < 0) | ~forest.is_eldest
    return int((np.cumsum(forest.is_leaf) - np.cumsum(leaves_stack) + leaves_stack).max())


def _parents(problem: Problem) -> Ints:
    """For each operation, one that waits for it and leads to a due date, or -1."""
    parent, is_awaited = [-1] * problem.size, (problem.weight > 0).tolist()
    latest = (problem.latest_ends(problem.due) - problem.shortest).tolist()
    for before, after in problem.arcs(backwards=True):
        if is_awaited[after] and (parent[before] < 0 or latest[after] < latest[parent[before]]):
            parent[before], is_awaited[before] = after, True
    return ints(parent)


def _children_first(parent: Ints, roots: list[int]) -> Ints:
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for v, above in enumerate(parent.tolist()):
        children[above].append(v)
    order = []
    while roots:
        order.append(roots.pop())
        roots += children[order[-1]]
    return ints(reversed(order))


def _afters(problem: Problem, parent: Ints) -> Ints:
    """The least time from each operation's end to its root's. All are raised alike if overlap makes one negative."""
    after, stride = [0] * problem.size, (problem.least_wait + problem.shortest).tolist()
    for v, above in reversed(list(enumerate(parent.tolist()))):
        if above >= 0:
            after[v] = after[above] + stride[above]
    return ints(after) - min(after)
