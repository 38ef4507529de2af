"""Anneal a list. Each step changes the list a little, and schedules it backwards and then forwards again.

That is the justification of Valls, Ballestín and Quintanilla (2005), which closes the gaps that a change opens.
"""

from dataclasses import replace
from typing import Annotated, Any

from heuristics.lists.batches import Batches, list_kept_batches, rebatch, schedule_in_batches
from heuristics.lists.serial import ANY, schedule
from heuristics.lists.timelines import Timelines
from heuristics.local_search import ActivityList
from search.arrays import NEVER, NONE, Ints, fields, zeros
from search.bundles import Bundle
from search.jit import kernel, routine, step
from search.random import RandomState, below, tolerated, uniform
from search.shop import Shop
from search.steps import copy, cost_of, count, span

STATE = fields("cost best idle reach batch_time")
_HASTEN = 0.3
"""This share of the steps bring a deadline forward, by at most the same share of the product's end."""
_PRODUCTS, _SWAPS = 0.6, 0.33
"""Where products may move, this share of the steps moves one, and this share of those swaps two."""
_REBATCHINGS, _BREAKINGS, _EXCHANGES = 0.5, 0.25, 0.35
"""With batches, this share of the steps changes one, and these shares of those break it up or exchange a member."""
_PARTNERS = 8
"""A member is exchanged with one of the next so many operations of its kind."""
_MOVES = 4
_REACH = 60
"""One step moves operations within so many places of a centre, each by at most so many places."""
_GREEDY = 0.8
"""With this chance a new option is the best at that moment, and not a random one."""


class Walk(Bundle):
    """A walk holds the lists of one search, and the mirrored shop in which it schedules them backwards."""

    state: Annotated[Any, STATE, 0]
    mirror: Shop
    """Here time runs backwards from `origin`. The releases are the deadlines of the schedule at hand."""
    origin: int
    exits: Ints
    """These operations have a deadline of their own."""
    owner: Ints
    """Each operation belongs to the dated job at this place among the objective's terms, or to none."""
    key: Ints
    """A list is ordered by these times."""
    batches: Batches
    seed: RandomState
    current: ActivityList
    best: ActivityList
    forwards: ActivityList
    backwards: ActivityList


def mirrored(shop: Shop, origin: int) -> Shop:
    """Reverse the shop in time. The mirror has no past, so its schedules are good only for the order they suggest."""
    setups = shop.setups
    units = shop.units
    return replace(
        shop,
        preds=shop.succs,
        succs=shop.preds,
        clocks=shop.clocks.mirrored(origin),
        windows=replace(shop.windows, release=zeros(shop.size)),
        units=replace(units, free=0 * units.free - NEVER),
        setups=replace(setups, row=setups.column, column=setups.row, first_row=0 * setups.first_row),
    )


@kernel
def justify(shop: Shop, timelines: Timelines, walk: Walk, steps: int, patience: int, heat: float) -> tuple[int, int]:
    """Anneal, and return the steps made and the best cost. Stop early if `patience` steps in a row bring nothing."""
    state = walk.state
    for made in range(steps):
        if state.idle >= patience:
            return made, state.best
        weight = 2.0 ** (3 * uniform(walk.seed) - 1)
        side = below(walk.seed, 2)
        turn_backwards(shop, walk, walk.current)
        if shop.clocks.pauses and uniform(walk.seed) < _HASTEN:
            _hasten(walk)
        _make_pass(walk.mirror, timelines, walk, (walk.current, walk.backwards), -1, side == 1, weight)
        reverse(walk.backwards, walk.forwards)
        _make_pass(shop, timelines, walk, (walk.backwards, walk.forwards), 1, side == 0, weight)
        cost = cost_of(shop, walk.forwards.end)
        state.idle = state.idle + 1
        if cost - state.cost <= tolerated(walk.seed, heat):
            state.cost = cost
            copy(walk.forwards.cells, walk.current.cells)
            if cost <= state.best:
                state.idle *= cost == state.best
                state.best = cost
                copy(walk.forwards.cells, walk.best.cells)
    return steps, state.best


@routine
def _make_pass(
    shop: Shop,
    timelines: Timelines,
    walk: Walk,
    lists: tuple[ActivityList, ActivityList],
    sign: int,
    changes: bool,
    weight: float,
) -> None:
    """Schedule the second list, which is ordered by the falling ends of the first. The `sign` is -1 in the mirror."""
    before, listed = lists
    has_batches = len(walk.batches.operations) > 0
    for v in range(shop.size):
        walk.key[v] = -before.end[v]
    if changes and has_batches and uniform(walk.seed) < _REBATCHINGS:
        _follow_keys(shop, walk, listed, before.end, _change_batch(walk, listed))
    elif changes and walk.state.reach > 0 and uniform(walk.seed) < _PRODUCTS:
        _move_products(shop, walk, sign)
        _follow_keys(shop, walk, listed, before.end, _batch_times(walk) if has_batches else 0)
    elif changes:
        perturb(shop, walk.seed, listed)
    if has_batches:
        schedule_in_batches(shop, timelines, walk.batches, listed, walk.key, weight)
    else:
        schedule(shop, timelines, listed, weight)


@step
def turn_backwards(shop: Shop, walk: Walk, listed: ActivityList) -> None:
    """Prepare the backward pass: nothing is to end after the makespan, and no term later than it does or is due."""
    makespan = 0
    release = walk.mirror.windows.release
    for v in walk.exits:
        makespan = max(makespan, listed.end[v])
    for v in range(shop.size):
        due = shop.objective.due[v] if shop.objective.is_sum else NEVER
        release[v] = walk.origin - min(makespan, max(listed.end[v], due), shop.windows.deadline[2 * v + 1])
    reverse(listed, walk.backwards)


@step
def _hasten(walk: Walk) -> None:
    """Bring the deadline of a late-ending product forward. A few moves never gain it the whole shift that it needs."""
    end = walk.current.end
    v = walk.exits[0]
    for _ in range(1 + below(walk.seed, 2 * len(walk.exits))):
        other = walk.exits[below(walk.seed, len(walk.exits))]
        v = other if end[other] > end[v] else v
    walk.mirror.windows.release[v] += int(end[v] * _HASTEN * uniform(walk.seed))


@step
def _move_products(shop: Shop, walk: Walk, sign: int) -> None:
    """Move the keys of one dated job's operations, or swap those of two.

    The `sign` is -1 in the backward pass, where the jobs' deadlines move too.
    """
    terms = shop.objective.terms
    end = walk.current.end
    one = other = below(walk.seed, len(terms))
    shift = int((2 * below(walk.seed, 2) - 1) * walk.state.reach * 2.0 ** (-5 * uniform(walk.seed)))
    if uniform(walk.seed) < _SWAPS:
        wanted = end[terms[one]] + int((2 * uniform(walk.seed) - 1) * walk.state.reach)
        for k in range(len(terms)):
            if k != one and (other == one or abs(end[terms[k]] - wanted) < abs(end[terms[other]] - wanted)):
                other = k
        shift = end[terms[other]] - end[terms[one]]
    for v in range(shop.size):
        moved = shift if walk.owner[v] == one else -shift if walk.owner[v] == other else 0
        walk.key[v] += sign * moved
        if sign < 0 and moved:
            shop.windows.release[v] -= moved


@step
def _change_batch(walk: Walk, listed: ActivityList) -> int:
    """Put an operation off, swap it with one of a later batch, or break its batch up.

    Return how far the operations that have moved may go to find another batch.
    """
    batches = walk.batches
    key = walk.key
    v = batches.operations[below(walk.seed, len(batches.operations))]
    kind = batches.kind[listed.option[v]]
    old = key[v]
    draw = uniform(walk.seed)
    if draw < _BREAKINGS:
        for w in batches.operations:
            if key[w] == old and batches.kind[listed.option[w]] == kind:
                key[w] += 1 + int(uniform(walk.seed) * walk.state.batch_time)
        return 0
    if draw < _BREAKINGS + _EXCHANGES:
        passed = below(walk.seed, _PARTNERS)
        for w in listed.order:
            if key[w] > old and batches.kind[listed.option[w]] == kind:
                if not passed:
                    key[v], key[w] = key[w], old
                    break
                passed -= 1
    else:
        key[v] += 1 + _batch_times(walk)
    return _batch_times(walk)


@step
def _batch_times(walk: Walk) -> int:
    """Draw a time between a quarter of a typical batch's and sixteen times that."""
    return int(walk.state.batch_time * 2.0 ** (6 * uniform(walk.seed) - 2))


@routine
def _follow_keys(shop: Shop, walk: Walk, listed: ActivityList, times: Ints, reach: int) -> None:
    """Order the list by the keys. Those that are no longer minus their `times` seek a batch within the `reach`."""
    batches = walk.batches
    opened = list_kept_batches(shop, batches, listed, walk.key, times) if len(batches.operations) else 0
    for v in listed.order:
        least = -NEVER
        for k in span(shop.preds.start, v):
            least = max(least, walk.key[shop.preds.other[k]])
        walk.key[v] = max(walk.key[v], least)
        if batches.kind[listed.option[v]] != NONE and walk.key[v] != -times[v]:
            opened = rebatch(shop, batches, listed, walk.key, v, (least + 1, reach), opened)
    sort_by(walk.key, 1, listed.order)


@step
def reverse(source: ActivityList, target: ActivityList) -> None:
    """List the last to end first."""
    for place, v in enumerate(source.order):
        target.order[len(source.order) - 1 - place] = v
        target.option[v] = source.option[v]
    sort_by(source.end, -1, target.order)


@step
def sort_by(times: Ints, sign: int, order: Ints) -> None:
    """Sort the order by `sign` times the times: by insertion, as it is nearly sorted. Ties stay as they are."""
    for i in range(1, len(order)):
        v = order[i]
        place = i
        while place and sign * times[order[place - 1]] > sign * times[v]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = v


@step
def perturb(shop: Shop, seed: RandomState, listed: ActivityList) -> None:
    """Move some neighbours in the list, each within its precedences, and let some choose their option anew."""
    centre = below(seed, shop.size)
    for _ in range(1 + below(seed, _MOVES)):
        place = min(shop.size - 1, max(0, centre + below(seed, 2 * _REACH + 1) - _REACH))
        v = listed.order[place]
        way = 2 * below(seed, 2) - 1
        options = count(shop.option_start, v)
        if options > 1:
            listed.option[v] = ANY if uniform(seed) < _GREEDY else shop.option_start[v] + below(seed, options)
        for _ in range(min(1 + below(seed, _REACH), shop.size - 1 - place if way > 0 else place)):
            other = listed.order[place + way]
            if _waits_for(shop, other, v) if way > 0 else _waits_for(shop, v, other):
                break
            listed.order[place] = other
            listed.order[place + way] = v
            place += way


@step
def _waits_for(shop: Shop, v: int, other: int) -> bool:
    for k in span(shop.preds.start, v):  # noqa: SIM110 (numba has no generators)
        if shop.preds.other[k] == other:
            return True
    return False
