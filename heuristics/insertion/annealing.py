"""Anneal a schedule: each step takes a few jobs out and puts them back."""

from typing import Annotated, Any

from heuristics.insertion.inserting import Stack, insert, unlink
from heuristics.insertion.network import Network, compute_tails, retime
from search.arrays import NEVER, Ints, IntTable, fields
from search.bundles import Bundle
from search.jit import kernel, step
from search.objective import OVER_CAP
from search.random import below, tolerated, uniform
from search.shop import Shop
from search.steps import copy, cost_of

STATE = fields("cost best")
MOST_OUT = 5
_SLICE = 400_000
"""One call times so many operations, which takes some 10 ms."""
_DRAWS = 4
"""Of so many further random operations, the nearest in time is taken out."""
_CHAINS = 0.3
"""With this chance only an operation's chain goes with it, and not its whole job."""
LONG = 50
"""Of a longer job only a chain is taken out, and of a longer chain only a few steps."""


class Walk(Bundle):
    """A walk holds the current and the best schedule of one annealing, and the parts that it may take out."""

    state: Annotated[Any, STATE, 0]
    current: Ints
    """These are the cells of the network's schedule, and then those of its rings."""
    best: Ints
    """These are the cells of a schedule."""
    job: IntTable
    """Each operation has a row with the first and last of its job. `chain` has the same for its chain."""
    chain: IntTable
    quickest: Ints
    """This is each operation's shortest option, which it has while it is out."""
    taken_out: IntTable


@kernel
def anneal(shop: Shop, net: Network, stack: Stack, walk: Walk, steps: int, temperature: float) -> int:
    """Anneal, and return the steps made.

    A walk begins with a feasible schedule in `current`, and its cost in `state`.
    """
    state = walk.state
    now = net.now
    net.state.effort = 0
    for made in range(steps):
        if net.state.effort > _SLICE:
            return made
        threshold = state.cost + int(tolerated(stack.seed, temperature))
        copy(walk.current[: len(now.cells)], now.cells)
        copy(walk.current[len(now.cells) :], net.rings.cells)
        is_whole = _put_back(shop, net, stack, walk, _take_out(shop, net, stack, walk), threshold)
        cost = cost_of(shop, now.end) if is_whole else NEVER
        if cost <= threshold:
            copy(now.cells, walk.current)
            copy(net.rings.cells, walk.current[len(now.cells) :])
            if cost < state.best:
                for v in range(shop.size):
                    now.unit[v] = net.rings.unit[net.rings.first[v]]
                copy(now.cells, walk.best)
            state.cost = cost
            state.best = min(cost, state.best)
    return steps


@step
def _take_out(shop: Shop, net: Network, stack: Stack, walk: Walk) -> int:
    """Take out some jobs that run at about the same time, or parts of them, and return how many."""
    count = 0
    start = net.now.start
    linked = net.rings.linked
    seed = stack.seed
    centre = start[below(seed, shop.size)]
    for _ in range(2 + below(seed, MOST_OUT - 1)):
        v = below(seed, shop.size)
        for _ in range(_DRAWS):
            other = below(seed, shop.size)
            v = other if abs(start[other] - centre) < abs(start[v] - centre) else v
        first, last = walk.job[v, 0], walk.job[v, 1]
        if uniform(seed) < _CHAINS or last - first > LONG:
            first, last = walk.chain[v, 0], walk.chain[v, 1]
        if last - first > LONG:
            first, last = max(first, v - below(seed, 6)), min(last, v + below(seed, 6))
        is_in = True
        for v in range(first, last + 1):
            is_in &= linked[v] >= 0
        for v in range(first, last + 1 if is_in else 0):
            while linked[v]:
                unlink(net, v)
            linked[v] = -1
            net.now.option[v] = walk.quickest[v]
        walk.taken_out[count, 0] = first
        walk.taken_out[count, 1] = last
        count = count + is_in
    return count


@step
def _put_back(shop: Shop, net: Network, stack: Stack, walk: Walk, count: int, threshold: int) -> bool:
    """Insert what was taken out, one part after another. Return False if one finds no place within the threshold."""
    by_sum = shop.objective.is_sum and threshold < OVER_CAP
    longest = shop.objective.cap if by_sum else threshold - OVER_CAP * shop.objective.is_sum
    if not retime(shop, net, longest):
        return False
    for k in range(count):
        compute_tails(shop, net)
        latest = threshold - cost_of(shop, net.now.end) if by_sum else NEVER
        if not insert(shop, net, stack, walk.taken_out[k, 0], walk.taken_out[k, 1], longest, latest):
            return False
    may_gain = len(shop.option_machine) > shop.size or len(shop.setups.table) > 1 or shop.clocks.pauses
    return not may_gain or retime(shop, net, longest)  # a step put back may have shortened a setup or a wait
