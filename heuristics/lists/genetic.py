"""This genetic algorithm on lists uses two-point crossover (Hartmann, 1998), and justifies each child.

It is for operations that hold many needs at once, where a local search gains less than many cheap children do. As in
Debels and Vanhoucke (2007), children are bred in both directions of time, and the father gives a stretch in which he
keeps the machines busy.
"""

from heuristics.lists.justification import Walk, perturb, reverse, sort_by, turn_backwards
from heuristics.lists.serial import schedule
from heuristics.lists.timelines import Timelines
from heuristics.local_search import ActivityList
from search.arrays import NEVER, Floats, Ints, IntTable
from search.bundles import Bundle
from search.jit import kernel, step
from search.random import below, uniform
from search.shop import Shop
from search.steps import copy, cost_of

_MUTATIONS = 5
_STRETCHES = 6
"""The father gives the best of so many random stretches."""


class Lists(Bundle):
    """These activity lists, with their costs, are a population or a brood."""

    cells: IntTable
    """Each row has the cells of an `ActivityList` that is ordered by start."""
    cost: Ints


@kernel
def breed(
    shop: Shop, timelines: Timelines, walk: Walk, mothers: Lists, fathers: Lists, work: Floats, worst: int
) -> None:
    """Each mother is replaced by her child, which is justified for as long as it gains and is not the `worst`.

    `work` is each option's duration, times the shares of the machines that it holds.
    """
    for k in range(len(mothers.cost)):
        copy(mothers.cells[k], walk.current.cells)
        copy(fathers.cells[k], walk.best.cells)
        backwards = below(walk.seed, 2) == 1
        weight = 2.0 ** (3 * uniform(walk.seed) - 1)
        _conceive(shop, walk, work, backwards)
        mothers.cost[k] = NEVER
        goes_on = True
        while goes_on:
            if backwards:
                schedule(walk.mirror, timelines, walk.backwards, weight)
                reverse(walk.backwards, walk.forwards)
            schedule(shop, timelines, walk.forwards, weight)
            cost = cost_of(shop, walk.forwards.end)
            goes_on = cost < mothers.cost[k] and cost <= worst
            backwards = True
            if cost <= mothers.cost[k]:
                mothers.cost[k] = cost
                copy(walk.forwards.cells, walk.current.cells)
            if goes_on:
                turn_backwards(shop, walk, walk.forwards)
        sort_by(walk.current.start, 1, walk.current.order)
        copy(walk.current.cells, mothers.cells[k])


@kernel
def admit(members: Lists, children: Lists, size: int, near: float) -> None:
    """A child takes the place of the nearest member within `near`, unless one there is better; or else of the worst."""
    for k, cost in enumerate(children.cost):
        loser = 0
        least = near
        for m in range(len(members.cost)):
            loser = m if members.cost[m] > members.cost[loser] else loser
        if cost > members.cost[loser]:
            continue
        for m in range(len(members.cost)):
            distance = 0
            for v in range(size):  # the starts come first
                distance += abs(members.cells[m, v] - children.cells[k, v])
            if distance <= near and members.cost[m] < cost:
                break
            if distance <= least:
                least = distance
                loser = m
        else:
            members.cost[loser] = cost
            copy(children.cells[k], members.cells[loser])


@step
def _conceive(shop: Shop, walk: Walk, work: Floats, backwards: bool) -> None:
    """Cross the parents: the child has her order, but for one stretch in which it is his. Then mutate it.

    Each operation brings its option along.
    """
    mother = walk.current
    father = walk.best
    child = walk.forwards
    first, beyond = _best_stretch(walk, work, mother, father)
    if backwards:
        turn_backwards(shop, walk, mother)
        copy(walk.backwards.cells, mother.cells)
        reverse(father, walk.forwards)
        father, child, first, beyond = walk.forwards, walk.backwards, shop.size - beyond, shop.size - first
    child.option[:] = -1
    _inherit(mother, child, 0, first)
    _inherit(father, child, first, beyond)
    _inherit(mother, child, beyond, shop.size)
    for _ in range(below(walk.seed, _MUTATIONS + 1)):
        perturb(walk.mirror if backwards else shop, walk.seed, child)


@step
def _best_stretch(walk: Walk, work: Floats, mother: ActivityList, father: ActivityList) -> tuple[int, int]:
    """Draw some stretches of the list, and return that in which the father's pace most exceeds the mother's."""
    size = len(mother.order)
    most = -1.0
    best = (0, 0)
    length = 1 + size // 4 + below(walk.seed, size // 2)
    for _ in range(_STRETCHES):
        first = below(walk.seed, size + length) - length
        first, beyond = max(0, first), min(size, first + length + 1)
        lead = _pace(work, father, first, beyond) / _pace(work, mother, first, beyond)
        if lead > most:
            most = lead
            best = (first, beyond)
    return best


@step
def _pace(work: Floats, listed: ActivityList, first: int, beyond: int) -> float:
    """Return the work that is begun per tick in that stretch of the list."""
    total = 1e-9
    for v in listed.order[first:beyond]:
        total += work[listed.option[v]]
    until = listed.start[listed.order[beyond]] if beyond < len(listed.order) else listed.end[listed.order[-1]]
    return total / (1 + until - listed.start[listed.order[first]])


@step
def _inherit(parent: ActivityList, child: ActivityList, place: int, beyond: int) -> None:
    """Fill the child's places up to `beyond` with operations that it lacks, in the parent's order."""
    for v in parent.order:
        if place < beyond and child.option[v] < 0:
            child.order[place] = v
            child.option[v] = parent.option[v]
            place += 1
