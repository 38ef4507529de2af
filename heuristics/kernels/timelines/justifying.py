"""Annealing on lists. Each step changes the list a little, and schedules it backwards and then forwards again.

That is the justification of Valls, Ballestín and Quintanilla (2005), which closes the gaps that a change opens.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.kernels.bundles import Graph, Holds, Rules
from heuristics.kernels.random import below, uniform
from heuristics.kernels.timelines.serial import ANY, Listed, schedule
from heuristics.kernels.timelines.tracks import Tracks
from heuristics.kernels.timing import cost_given
from search.arrays import Ints, Records
from search.jit import kernel, step

TALLY = np.dtype([(name, np.int64) for name in ("cost", "best", "idle")])
_HASTEN = 0.3
"""The share of steps that bring a deadline forward, and the most by which they do, as a share of the product's end."""
_MOVES = 4
_REACH = 60
"""Places in the list between the operations that one step moves, and by which it moves them, at most."""
_GREEDY = 0.8
"""How often a new option is the best at that moment, and not a random one."""


class Mirror(NamedTuple):
    """The problem with its time running backwards from `origin`."""

    graph: Graph
    rules: Rules
    origin: int


class Walk(NamedTuple):
    current: Listed
    best: Listed
    forwards: Listed
    backwards: Listed
    tally: Records
    seed: Ints


@kernel
def justify(
    graph: Graph,
    rules: Rules,
    holds: Holds,
    tracks: Tracks,
    mirror: Mirror,
    walk: Walk,
    steps: int,
    patience: int,
    temperature: float,
) -> int:
    """Make `steps` steps and return how many: fewer, if `patience` of them in a row bring nothing."""
    tally = walk.tally[0]
    for made in range(steps):
        if tally.idle >= patience:
            return made
        weight = 2.0 ** (3 * uniform(walk.seed) - 1)
        set_deadlines(graph, mirror, walk.current, walk.backwards)
        reverse(graph, walk.current, walk.backwards)
        if len(rules.calendars.weekly) > 1 and uniform(walk.seed) < _HASTEN:
            _hasten(graph, walk)
        side = below(walk.seed, 2)
        if side:
            perturb(mirror.graph, walk, walk.backwards)
        schedule(mirror.graph, mirror.rules, holds, tracks, walk.backwards, weight)
        reverse(graph, walk.backwards, walk.forwards)
        if not side:
            perturb(graph, walk, walk.forwards)
        cost = cost_given(graph, walk.forwards.end, schedule(graph, rules, holds, tracks, walk.forwards, weight))
        tally.idle += 1
        if cost - tally.cost <= -temperature * math.log(uniform(walk.seed)):
            tally.cost = cost
            copy(walk.forwards, walk.current)
            if cost <= tally.best:
                tally.best, tally.idle = cost, tally.idle * (cost == tally.best)
                copy(walk.forwards, walk.best)
    return steps


@step
def set_deadlines(graph: Graph, mirror: Mirror, current: Listed, backwards: Listed) -> None:
    """Nothing is to end after the makespan, and no dated job later than it does or is due."""
    makespan = 0
    for v in graph.exits:
        makespan = max(makespan, current.end[v])
    for v in graph.exits:
        backwards.end[graph.size + v] = mirror.origin - makespan
    for k in range(len(graph.dated)):
        v = graph.dated[k]
        backwards.end[graph.size + v] = mirror.origin - min(makespan, max(current.end[v], graph.due[k]))


@step
def _hasten(graph: Graph, walk: Walk) -> None:
    """Bring the deadline of a late-ending product forward. A few moves never gain it the whole shift that it needs."""
    end, v = walk.current.end, graph.exits[0]
    for _ in range(1 + below(walk.seed, 2 * len(graph.exits))):
        other = graph.exits[below(walk.seed, len(graph.exits))]
        v = other if end[other] > end[v] else v
    walk.backwards.end[graph.size + v] += int(end[v] * _HASTEN * uniform(walk.seed))


@step
def reverse(graph: Graph, source: Listed, target: Listed) -> None:
    """List the last to end first. By insertion, as the reversed list is nearly so."""
    for i in range(graph.size):
        v, place = source.order[graph.size - 1 - i], i
        while place and source.end[target.order[place - 1]] < source.end[v]:
            target.order[place] = target.order[place - 1]
            place -= 1
        target.order[place], target.option[v] = v, source.option[v]


@step
def perturb(graph: Graph, walk: Walk, listed: Listed) -> None:
    """Move some neighbours in the list, each within its precedences, and let some choose their option anew."""
    centre = below(walk.seed, graph.size)
    for _ in range(1 + below(walk.seed, _MOVES)):
        place = min(graph.size - 1, max(0, centre + below(walk.seed, 2 * _REACH + 1) - _REACH))
        v, way = listed.order[place], 2 * below(walk.seed, 2) - 1
        options = graph.option_start[v + 1] - graph.option_start[v]
        if options > 1:
            listed.option[v] = (
                ANY if uniform(walk.seed) < _GREEDY else graph.option_start[v] + below(walk.seed, options)
            )
        for _ in range(1 + below(walk.seed, _REACH)):
            if not 0 <= place + way < graph.size:
                break
            other = listed.order[place + way]
            if _waits_for(graph, other, v) if way > 0 else _waits_for(graph, v, other):
                break
            listed.order[place], listed.order[place + way] = other, v
            place += way


@step
def _waits_for(graph: Graph, v: int, other: int) -> bool:
    for k in range(graph.pred_start[v], graph.pred_start[v + 1]):  # noqa: SIM110
        if graph.pred[k] == other:
            return True
    return False


@step
def copy(source: Listed, target: Listed) -> None:
    for v in range(len(source.order)):
        target.order[v], target.option[v], target.unit[v] = source.order[v], source.option[v], source.unit[v]
        target.start[v], target.end[v] = source.start[v], source.end[v]
