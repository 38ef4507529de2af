"""Sweep a disjunctive graph, and weigh a swap of neighbours at every operation on the way.

A path weighs the exponential of its length, in units of the *smoothing*, and the logarithm of the sum over all paths is
a smooth longest path. That sum is a sum over the paths through two neighbours on a unit, plus a rest that their swap
leaves alone. So a sweep that recomputes the heads makes many moves, where a tabu search makes one.
"""

import math

from search.arcs import Precedences
from search.arrays import Floats, Indices, Ints
from search.bundles import Bundle
from search.jit import kernel, step
from search.random import RandomState, below
from search.steps import span

ORIGIN = -650
"""Paths begin with this length, so that they can use the floats below 1 as well as those above."""
_UNPLACED = math.inf
_LEAST_PULL = 1e-20
_COARSER = 40
"""Without so many of its last bits, a float read as a whole number is its logarithm, nearly enough for sorting."""


class Direction(Bundle):
    """A direction shows the graph as it looks forwards or backwards in time."""

    preds: Precedences
    joins: bool
    first_pred: Indices
    before: Indices
    paths: Floats
    """This is the weight of the paths that end with each node."""
    by_jobs: Floats
    """This is the weight of those that lead to each operation, but for those by its unit."""


class Exits(Bundle):
    """Paths end at these operations. Under tardiness, each pulls by its weight times the chance that it is late."""

    is_sum: bool
    operations: Indices
    weight: Floats
    due: Floats
    """This is the smooth length at which each would end just in time."""
    pull: Floats


class Sweep(Bundle):
    """This is the work space of a sweep, which both directions share."""

    factor: Floats
    """Each operation multiplies the weight of its paths by this."""
    order: Indices
    """This is a topological order, by the operations' ends."""
    placed: Indices
    """The sweep leaves the operations in this order."""
    start: Floats
    """This is the weight of the paths that lead to each operation."""
    key: Ints
    """This is the memory of `start`, read as whole numbers."""
    bucket_start: Ints
    noise: Floats
    """These are exponential draws for the Metropolis rule, more than there are operations."""
    seed: RandomState


@kernel
def sweep_to_and_fro(
    forwards: Direction, backwards: Direction, exits: Exits, work: Sweep, rounds: int, temperature: float, doubt: float
) -> None:
    """Compute the heads, and then anneal backwards and forwards in each round.

    A job's chance to be late rises over a length of `doubt` around its due date.
    """
    for number in range(2 * rounds + 1):
        ahead, back = forwards, backwards
        if number % 2:
            ahead, back = backwards, forwards
            _weigh_exits(forwards, backwards, exits, doubt)
        _sweep(ahead, back, work, temperature if number else -math.inf)
        _reverse_order(work)


@step
def _weigh_exits(forwards: Direction, backwards: Direction, exits: Exits, doubt: float) -> None:
    """Begin the backward paths so that all paths together weigh 1, and those of each exit its share of the pull."""
    total = 0.0
    for k, v in enumerate(exits.operations):
        exits.pull[k] = forwards.paths[v]
        if exits.is_sum:
            slack = exits.due[k] - math.log(forwards.paths[v])
            exits.pull[k] = max(_LEAST_PULL, exits.weight[k] / (1 + math.exp(slack / doubt)))
        total += exits.pull[k]
    for k, v in enumerate(exits.operations):
        backwards.paths[len(forwards.first_pred) + v] = exits.pull[k] / forwards.paths[v] / total


@step
def _sweep(ahead: Direction, back: Direction, work: Sweep, temperature: float) -> None:
    """Place each operation in turn, after those of its successors on the unit that the annealing lets overtake it."""
    size = len(work.order)
    first_draw = below(work.seed, len(work.noise) - size)
    count = 0
    for v in range(size):
        ahead.paths[v] = _UNPLACED
    for turn, u in enumerate(work.order):
        if ahead.paths[u] < _UNPLACED:
            continue
        tolerance = temperature * work.noise[first_draw + turn]
        ahead.by_jobs[u] = _by_jobs(ahead, u)
        v = back.before[u]
        while v < size and _change_by_swap(ahead, back, work, u, v) < tolerance:
            _swap(ahead, back, u, v)
            ahead.by_jobs[v] = _by_jobs(ahead, v)
            _place(ahead, work, v, count)
            count += 1
            v = back.before[u]
        _place(ahead, work, u, count)
        count += 1


@step
def _by_jobs(side: Direction, v: int) -> float:
    if not side.joins:
        return side.paths[side.first_pred[v]]
    paths = side.paths[len(side.first_pred) + v]
    for k in span(side.preds.start, v):
        paths += side.paths[side.preds.other[k]]
    return paths


@step
def _change_by_swap(ahead: Direction, back: Direction, work: Sweep, u: int, v: int) -> float:
    """Return the change in the sum over all paths if v went before u.

    If a predecessor of v is not placed yet, the swap might close a cycle. The change is then not a number.
    """
    free = ahead.paths[ahead.before[u]]
    v_ready = _by_jobs(ahead, v)
    u_end = (free + ahead.by_jobs[u]) * work.factor[u]
    old = u_end * back.by_jobs[u] + (u_end + v_ready) * back.paths[v]
    v_end = (free + v_ready) * work.factor[v]
    u_end = (v_end + ahead.by_jobs[u]) * work.factor[u]
    return v_end * back.by_jobs[v] + u_end * (back.by_jobs[u] + back.paths[back.before[v]]) - old


@step
def _swap(ahead: Direction, back: Direction, u: int, v: int) -> None:
    before, behind = ahead.before[u], back.before[v]
    back.before[before] = v
    back.before[v] = u
    back.before[u] = behind
    ahead.before[v] = before
    ahead.before[u] = v
    ahead.before[behind] = u


@step
def _place(ahead: Direction, work: Sweep, v: int, count: int) -> None:
    work.start[v] = ahead.by_jobs[v] + ahead.paths[ahead.before[v]]
    ahead.paths[v] = work.start[v] * work.factor[v]
    work.placed[count] = v


@step
def _reverse_order(work: Sweep) -> None:
    """Order the operations by falling start. The counting sort is stable, so the order stays topological."""
    key = work.key
    starts = work.bucket_start
    last = len(starts) - 1
    least = most = key[0]
    for v in range(len(key)):
        least = min(least, key[v])
        most = max(most, key[v])
    scale = (last << 32) // (((most - least) >> _COARSER) + 1)
    for v in range(len(key)):
        key[v] = ((most - key[v]) >> _COARSER) * scale >> 32
    for k in range(last + 1):
        starts[k] = 0
    for bucket in key:
        starts[bucket] += 1
    for k in range(last):
        starts[k + 1] += starts[k]
    for v in work.placed:
        starts[key[v]] -= 1
        work.order[starts[key[v]]] = v
