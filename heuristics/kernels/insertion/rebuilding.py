"""A first schedule chain by chain, and annealing in which each step takes a few jobs out and puts them back."""

import math
from typing import NamedTuple

from heuristics.kernels.bundles import FAR, Graph, Rules
from heuristics.kernels.fitting import least_wait
from heuristics.kernels.insertion.inserting import Effort, Stack, insert
from heuristics.kernels.insertion.network import Sequences, Ties, Work, enqueue, find_rests, retime, settle, unlink
from heuristics.kernels.random import below, uniform
from heuristics.kernels.timing import OVER_CAP, cost_given
from search.arrays import Ints
from search.jit import kernel, step

MOST_OUT = 5
_DRAWS = 4
"""Of so many further random operations, the nearest in time is taken out."""
_CHAINS = 0.3
"""How often only its chain goes with it, and not its whole job."""
_LONG = 50


class Walk(NamedTuple):
    current: Sequences
    best: Sequences
    job: Ints
    """For each operation, a row of the first and last of its job."""
    chain: Ints
    """The same of its chain: the steps that it is tied to by longest waits and blocking."""
    quickest: Ints
    """Each operation's shortest option, which it has while it is out."""
    taken_out: Ints
    nodes: int
    noise: int
    """Those of the `Effort` with which steps are put back."""


@kernel
def add_chains(
    graph: Graph,
    rules: Rules,
    ties: Ties,
    now: Sequences,
    work: Work,
    stack: Stack,
    walk: Walk,
    firsts: Ints,
    look_back: int,
) -> bool:
    """Put the chains with these first operations into gaps near the units' ends, or failing that at the very ends."""
    for first in firsts:
        last = walk.chain[first, 1]
        for k in range(graph.pred_start[first], graph.pred_start[first + 1]):
            before = graph.pred[k]
            if before < graph.size:
                wait = least_wait(graph, rules, first, now.option[before], now.option[first])
                now.start[first] = max(now.start[first], now.end[before] + wait)
        for v in range(first, last + 1):
            work.is_open[v] = True
            enqueue(work, v)
        work.tally[0].trail = 0
        if not settle(graph, rules, ties, now, work, -1, (FAR, FAR, 20 * graph.size + 1000)):
            return False
        for attempt in range(3):
            if attempt == 2:
                return False
            effort = Effort(look_back * (1 - attempt), 4 + 200 * attempt, 0, FAR, FAR)
            if insert(graph, rules, ties, now, work, stack, (first, last), effort):
                break
    return True


@kernel
def anneal(
    graph: Graph,
    rules: Rules,
    ties: Ties,
    now: Sequences,
    work: Work,
    stack: Stack,
    walk: Walk,
    budget: tuple[int, int],
    temperature: float,
) -> int:
    """Returns the steps made, which end with either of the `budget`: of steps, and of operations timed."""
    tally = work.tally[0]
    tally.work = 0
    for made in range(budget[0]):
        if tally.work > budget[1]:
            return made
        threshold = tally.cost + int(-temperature * math.log(uniform(stack.seed)))
        copy(walk.current, now)
        count = _take_out(graph, ties, now, stack, walk)
        if _put_back(graph, rules, ties, now, work, stack, walk, count, threshold):
            cost = cost_of(graph, now)
            if cost <= threshold:
                tally.cost = cost
                copy(now, walk.current)
                if cost < tally.best:
                    tally.best = cost
                    copy(now, walk.best)
    return budget[0]


@kernel
def cost_of(graph: Graph, now: Sequences) -> int:
    makespan = 0
    for v in graph.exits:
        makespan = max(makespan, now.end[v])
    return cost_given(graph, now.end, makespan)


@step
def _take_out(graph: Graph, ties: Ties, now: Sequences, stack: Stack, walk: Walk) -> int:
    """Some jobs that run at about the same time, or parts of them. Returns how many."""
    count, centre = 0, below(stack.seed, graph.size)
    for _ in range(2 + below(stack.seed, MOST_OUT - 1)):
        v = below(stack.seed, graph.size)
        for _ in range(_DRAWS):
            other = below(stack.seed, graph.size)
            v = other if abs(now.start[other] - now.start[centre]) < abs(now.start[v] - now.start[centre]) else v
        first, last = walk.job[v, 0], walk.job[v, 1]
        if uniform(stack.seed) < _CHAINS or last - first > _LONG:
            first, last = walk.chain[v, 0], walk.chain[v, 1]
        if last - first > _LONG:
            first, last = max(first, v - below(stack.seed, 6)), min(last, v + below(stack.seed, 6))
        if now.linked[first] < 0 or now.linked[last] < 0 or _has_gap(now, first, last):
            continue
        for v in range(first, last + 1):
            while now.linked[v]:
                unlink(ties, now, v)
            now.linked[v], now.option[v] = -1, walk.quickest[v]
        walk.taken_out[count, 0], walk.taken_out[count, 1] = first, last
        count += 1
    return count


@step
def _has_gap(now: Sequences, first: int, last: int) -> bool:
    for v in range(first, last + 1):  # noqa: SIM110
        if now.linked[v] < 0:
            return True
    return False


@step
def _put_back(
    graph: Graph,
    rules: Rules,
    ties: Ties,
    now: Sequences,
    work: Work,
    stack: Stack,
    walk: Walk,
    count: int,
    threshold: int,
) -> bool:
    by_tardiness = len(graph.dated) > 0 and threshold < OVER_CAP
    longest = graph.makespan_cap if by_tardiness else threshold - OVER_CAP * (len(graph.dated) > 0)
    if not retime(graph, rules, ties, now, work, longest):
        return False
    for k in range(count):
        find_rests(graph, rules, ties, now, work)
        latest = threshold - cost_of(graph, now) if by_tardiness else FAR
        effort = Effort(graph.size, walk.nodes, walk.noise, longest, latest)
        if not insert(graph, rules, ties, now, work, stack, (walk.taken_out[k, 0], walk.taken_out[k, 1]), effort):
            return False
    if len(graph.option_machine) > graph.size or len(rules.setup) > 1:
        return retime(graph, rules, ties, now, work, longest)  # a step put back may have shortened a setup or a wait
    return True


@kernel
def copy(source: Sequences, target: Sequences) -> None:
    for v in range(len(source.option)):
        target.option[v], target.linked[v] = source.option[v], source.linked[v]
        target.start[v], target.end[v] = source.start[v], source.end[v]
    for slot in range(len(source.unit)):
        target.unit[slot], target.before[slot], target.behind[slot] = (
            source.unit[slot],
            source.before[slot],
            source.behind[slot],
        )
