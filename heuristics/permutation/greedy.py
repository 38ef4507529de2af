"""This is the iterated greedy algorithm of Ruiz and Stützle (2007).

Take a few jobs out, put each back where it is best, and then try that with every job.
"""

from typing import Annotated, Any

from search.arrays import NEVER, Ints, IntTable, fields
from search.bundles import Bundle
from search.jit import kernel, routine, step
from search.random import RandomState, below, tolerated
from search.steps import copy

STATE = fields("cost best")
_TAKEN_OUT, _KICKS = 4, 8
"""One step in `_KICKS` also moves so many jobs at random, as no greedy insertion leads to some orders."""


class Permutation(Bundle):
    """This holds a flow shop's durations, and the orders of its jobs in one walk."""

    state: Annotated[Any, STATE, 0]
    seed: RandomState
    duration: IntTable
    """The durations go by job and stage."""
    current: Ints
    best: Ints
    trial: Ints
    heads: IntTable
    """The heads go by place and stage, as do `tails`. Both are work space."""
    tails: IntTable


@kernel
def iterate(shop: Permutation, steps: int, temperature: float) -> None:
    """Make some steps. At a cost of NEVER, the first inserts all jobs in their order, as Nawaz, Enscore and Ham do."""
    state = shop.state
    trial = shop.trial
    size = len(shop.trial)
    for _ in range(steps):
        copy(shop.current, trial)
        kept = 0 if state.cost == NEVER else max(0, size - _TAKEN_OUT)
        cost = NEVER
        for length in range(size, kept if kept else size, -1):
            _shift(trial, below(shop.seed, length), length - 1)
        for length in range(kept, size):
            cost = _insert(shop, length)
        for _ in range(0 if state.cost == NEVER or below(shop.seed, _KICKS) else _TAKEN_OUT):
            _shift(trial, below(shop.seed, size), below(shop.seed, size))
            cost = NEVER
        cost = _descend(shop, cost)
        if cost - state.cost <= tolerated(shop.seed, temperature):
            copy(trial, shop.current)
            if cost < state.best:
                copy(trial, shop.best)
            state.cost = cost
            state.best = min(cost, state.best)


@step
def _descend(shop: Permutation, cost: int) -> int:
    """Reinsert random jobs, until as many as there are have gained nothing, or a call's share of work is done."""
    size = len(shop.trial)
    idle = 0
    for _ in range(max(1, 4_000_000 // shop.duration.size)):
        _shift(shop.trial, below(shop.seed, size), size - 1)
        before = cost
        cost = _insert(shop, size - 1)
        idle = 0 if cost < before else idle + 1
        if idle == size:
            break
    return cost


@routine
def _insert(shop: Permutation, length: int) -> int:
    """Put the job behind the first `length` at its best place among them. All are tried at once (Taillard 1990)."""
    trial = shop.trial
    heads = shop.heads
    tails = shop.tails
    stages = shop.duration.shape[1]
    tails[length, :] = 0
    for place in range(length):
        back = length - 1 - place
        end = 0
        rest = 0
        for stage in range(stages):
            last = stages - 1 - stage
            end = heads[place + 1, stage] = max(end, heads[place, stage]) + shop.duration[trial[place], stage]
            rest = tails[back, last] = max(rest, tails[back + 1, last]) + shop.duration[trial[back], last]
    least = NEVER
    chosen = 0
    ties = 0
    for place in range(length + 1):
        end = 0
        makespan = 0
        for stage in range(stages):
            end = max(end, heads[place, stage]) + shop.duration[trial[length], stage]
            makespan = max(makespan, end + tails[place, stage])
        if makespan <= least:
            ties = ties + 1 if makespan == least else 1
            least = makespan
            chosen = place if ties == 1 or not below(shop.seed, ties) else chosen
    _shift(trial, length, chosen)
    return least


@step
def _shift(order: Ints, source: int, target: int) -> None:
    """Move the job at the place `source` to the place `target`."""
    job = order[source]
    way = 1 if target > source else -1
    for place in range(source, target, way):
        order[place] = order[place + way]
    order[target] = job
