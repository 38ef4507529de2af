"""A genetic algorithm on lists: two-point crossover (Hartmann, 1998), and justification of each child.

As in Debels and Vanhoucke (2007), children are bred in both directions of time, and the father gives a stretch in which
he keeps the machines busy.
"""

from typing import NamedTuple

from heuristics.kernels.bundles import FAR, Graph, Holds, Rules
from heuristics.kernels.random import below, uniform
from heuristics.kernels.timelines.justifying import Mirror, Walk, copy, perturb, reverse, set_deadlines
from heuristics.kernels.timelines.serial import Listed, schedule
from heuristics.kernels.timelines.tracks import Tracks
from heuristics.kernels.timing import cost_given
from search.arrays import Floats, Ints
from search.jit import kernel, step

_MUTATIONS = 5
_STRETCHES = 6
"""Of which the father's best is taken."""


class Lists(NamedTuple):
    """Schedules, one in each row. `order` is by start."""

    order: Ints
    option: Ints
    start: Ints
    end: Ints
    unit: Ints
    cost: Ints


class Mating(NamedTuple):
    mothers: Lists
    fathers: Lists
    worst: int
    """A child that costs more is not justified further."""
    work: Floats
    """For each option, its duration times the shares of the machines that it holds."""


@kernel
def breed(graph: Graph, rules: Rules, holds: Holds, tracks: Tracks, mirror: Mirror, walk: Walk, mating: Mating) -> None:
    """Each mother's row is replaced by her child."""
    costs = mating.mothers.cost
    for k in range(len(costs)):
        mother, backwards = _row(mating.mothers, k), below(walk.seed, 2) == 1
        _conceive(graph, mirror, walk, mating, mother, _row(mating.fathers, k), backwards)
        weight, costs[k], goes_on = 2.0 ** (3 * uniform(walk.seed) - 1), FAR, True
        while goes_on:
            if backwards:
                schedule(mirror.graph, mirror.rules, holds, tracks, walk.backwards, weight)
                reverse(graph, walk.backwards, walk.forwards)
            cost = cost_given(graph, walk.forwards.end, schedule(graph, rules, holds, tracks, walk.forwards, weight))
            goes_on = cost < costs[k] and cost <= mating.worst
            backwards = True
            if cost <= costs[k]:
                costs[k] = cost
                copy(walk.forwards, mother)
            if goes_on:
                set_deadlines(graph, mirror, walk.forwards, walk.backwards)
                reverse(graph, walk.forwards, walk.backwards)
        _sort_by_start(mother)


@kernel
def admit(members: Lists, children: Lists, near: float) -> None:
    """A child takes the place of the nearest member within `near`, unless one there is better; or else of the worst."""
    for k in range(len(children.cost)):
        loser, least = int(members.cost.argmax()), near
        if children.cost[k] > members.cost[loser]:
            continue
        for m in range(len(members.cost)):
            distance = _distance(members.start[m], children.start[k])
            if distance <= near and members.cost[m] < children.cost[k]:
                break
            if distance <= least:
                least, loser = distance, m
        else:
            members.cost[loser] = children.cost[k]
            copy(_row(children, k), _row(members, loser))


@step
def _row(lists: Lists, k: int) -> Listed:
    return Listed(lists.order[k], lists.option[k], lists.start[k], lists.end[k], lists.unit[k])


@step
def _distance(starts: Ints, others: Ints) -> int:
    total = 0
    for v in range(len(starts)):
        total += abs(starts[v] - others[v])
    return total


@step
def _conceive(
    graph: Graph, mirror: Mirror, walk: Walk, mating: Mating, mother: Listed, father: Listed, backwards: bool
) -> None:
    """Her order, but for one stretch of the list in which it is his. Each operation brings its option along."""
    first, beyond = _best_stretch(walk.seed, mating, mother, father)
    child = walk.backwards if backwards else walk.forwards
    if backwards:
        set_deadlines(graph, mirror, mother, child)
        reverse(graph, mother, walk.current)
        reverse(graph, father, walk.best)
        mother, father, first, beyond = walk.current, walk.best, graph.size - beyond, graph.size - first
    child.option[:] = -1
    _inherit(mother, child, 0, first)
    _inherit(father, child, first, beyond)
    _inherit(mother, child, beyond, graph.size)
    for _ in range(below(walk.seed, _MUTATIONS + 1)):
        perturb(mirror.graph if backwards else graph, walk, child)


@step
def _best_stretch(seed: Ints, mating: Mating, mother: Listed, father: Listed) -> tuple[int, int]:
    size, most, best = len(mother.order), -1.0, (0, 0)
    length = 1 + size // 4 + below(seed, size // 2)
    for _ in range(_STRETCHES):
        first = below(seed, size + length) - length
        first, beyond = max(0, first), min(size, first + length + 1)
        lead = _pace(mating.work, father, first, beyond) / _pace(mating.work, mother, first, beyond)
        if lead > most:
            most, best = lead, (first, beyond)
    return best


@step
def _pace(work: Floats, listed: Listed, first: int, beyond: int) -> float:
    """The work that is begun per tick in that stretch of the list."""
    total = 1e-9
    for v in listed.order[first:beyond]:
        total += work[listed.option[v]]
    until = listed.start[listed.order[beyond]] if beyond < len(listed.order) else listed.end[listed.order[-1]]
    return total / (1 + until - listed.start[listed.order[first]])


@step
def _inherit(parent: Listed, child: Listed, place: int, beyond: int) -> None:
    for v in parent.order:
        if place < beyond and child.option[v] < 0:
            child.order[place], child.option[v] = v, parent.option[v]
            place += 1


@step
def _sort_by_start(listed: Listed) -> None:
    for i in range(len(listed.order)):
        v, place = listed.order[i], i
        while place and listed.start[listed.order[place - 1]] > listed.start[v]:
            listed.order[place] = listed.order[place - 1]
            place -= 1
        listed.order[place] = v
