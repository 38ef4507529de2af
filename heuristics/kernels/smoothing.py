"""Annealing on a smooth makespan: the logarithm of the sum, over all paths, of the exponential of their length.

That sum is a sum over the paths through two neighbours on a unit, plus a rest that their swap leaves alone. So a sweep
that recomputes the heads can weigh a swap at every operation on its way, where a tabu search makes one move for each
sweep. Times are in units of the smoothing, and each sweep runs in the other direction from the one before.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.kernels.random import uniform
from search.arrays import Flags, Floats, Ints
from search.jit import kernel, step

NO_PATH = -1e15
_STEPS, _REACH = 64, 16
_EXCESS = np.append(np.log1p(np.exp(-np.arange(_STEPS * _REACH) / _STEPS)), [0, 0])
"""By how much the smooth maximum of two numbers passes the greater, for each difference."""


class Direction(NamedTuple):
    """The graph as it looks forwards or backwards in time. Nodes are numbered as in `Graph`."""

    pred_start: Ints
    pred: Ints
    before: Ints
    """The neighbour on the same unit."""
    length: Floats
    """Of the paths that end with each node."""


class Sweep(NamedTuple):
    duration: Floats
    order: Ints
    """A topological order, by the operations' ends."""
    placed: Ints
    """The order that the sweep leaves."""
    is_placed: Flags
    bucket_start: Ints
    seed: Ints


@kernel
def sweep(ahead: Direction, back: Direction, work: Sweep, makespan: float, temperature: float) -> float:
    """From the smooth makespan before, which the lengths of `back` must agree with, to the one after.

    It leaves the order ready for a sweep in the other direction. With a negative temperature it swaps nothing.
    """
    size, count, total, after = len(work.order), 0, 1.0, NO_PATH
    for v in range(size):
        work.is_placed[v] = False
    for u in work.order:
        if work.is_placed[u]:
            continue
        v, ready = back.before[u], _by_jobs(ahead, u)
        if temperature >= 0 and v < size and _is_ready(ahead, work, v):
            change = _change_by_swap(ahead, back, work, u, v, ready, makespan)
            if change <= 0 or (change < total and change < -temperature * total * math.log(uniform(work.seed))):
                total = max(0.05, total + change)
                _swap(ahead, back, u, v)
                after = _place(ahead, back, work, v, _by_jobs(ahead, v), count, after)
                count += 1
        after = _place(ahead, back, work, u, ready, count, after)
        count += 1
    _reverse_order(ahead, work, after)
    return after


@step
def _smooth_max(one: float, other: float) -> float:
    apart = min(abs(one - other), _REACH) * _STEPS
    k = np.uint32(apart)
    return max(one, other) + _EXCESS[k] + (apart - k) * (_EXCESS[k + np.uint32(1)] - _EXCESS[k])


@step
def _by_jobs(side: Direction, v: int) -> float:
    """The length of the paths that lead to the operation, but for those by its unit."""
    length = side.length[side.pred[side.pred_start[v]]]
    for k in range(side.pred_start[v] + 1, side.pred_start[v + 1]):
        length = _smooth_max(length, side.length[side.pred[k]])
    return length


@step
def _is_ready(ahead: Direction, work: Sweep, v: int) -> bool:
    """Then it cannot close a cycle by going first."""
    is_ready = True
    for k in range(ahead.pred_start[v], ahead.pred_start[v + 1]):
        is_ready &= work.is_placed[ahead.pred[k]]
    return is_ready


@step
def _change_by_swap(
    ahead: Direction, back: Direction, work: Sweep, u: int, v: int, ready: float, makespan: float
) -> float:
    """In the sum over all paths, if v went before u, as a share of that sum before the sweep."""
    free, v_ready = ahead.length[ahead.before[u]], _by_jobs(ahead, v)
    u_tail, v_tail = _by_jobs(back, u), _by_jobs(back, v)
    u_end = _smooth_max(ready, free) + work.duration[u]
    old = _smooth_max(u_end + u_tail, _smooth_max(u_end, v_ready) + back.length[v])
    v_end = _smooth_max(v_ready, free) + work.duration[v]
    u_end = _smooth_max(ready, v_end) + work.duration[u]
    new = _smooth_max(v_end + v_tail, u_end + _smooth_max(u_tail, back.length[back.before[v]]))
    if new > max(old, makespan):
        return math.inf
    return math.exp(new - makespan) - math.exp(old - makespan)


@step
def _swap(ahead: Direction, back: Direction, u: int, v: int) -> None:
    before, behind = ahead.before[u], back.before[v]
    back.before[before], back.before[v], back.before[u] = v, u, behind
    ahead.before[v], ahead.before[u], ahead.before[behind] = before, v, u


@step
def _place(ahead: Direction, back: Direction, work: Sweep, v: int, ready: float, count: int, makespan: float) -> float:
    """Returns the smooth makespan with the paths that end here."""
    ahead.length[v] = end = _smooth_max(ready, ahead.length[ahead.before[v]]) + work.duration[v]
    work.placed[count], work.is_placed[v], size = v, True, len(work.order)
    if back.length[size + v] > NO_PATH:
        makespan = _smooth_max(makespan, end + back.length[size + v])
    return makespan


@step
def _reverse_order(ahead: Direction, work: Sweep, makespan: float) -> None:
    """A counting sort by falling start. It is stable, so the order stays topological."""
    starts, last = work.bucket_start, len(work.bucket_start) - 1
    for k in range(last + 1):
        starts[k] = 0
    for v in range(len(work.order)):
        starts[_bucket(ahead, work, v, makespan)] += 1
    for k in range(last):
        starts[k + 1] += starts[k]
    for v in work.placed:
        bucket = _bucket(ahead, work, v, makespan)
        starts[bucket] -= 1
        work.order[starts[bucket]] = v


@step
def _bucket(ahead: Direction, work: Sweep, v: int, makespan: float) -> int:
    last = len(work.bucket_start) - 1
    return max(0, last - int((ahead.length[v] - work.duration[v]) * (last / (makespan + 1))))
