"""Anneal a schedule: each step moves an operation or a job in time, with all that must then follow or precede it."""

from typing import Annotated, Any

from heuristics.general_objectives.batch_moves import Batching
from heuristics.general_objectives.pricing import Pricing, line_up, priced
from heuristics.general_objectives.sequence_changes import OldSequences, count_changes
from heuristics.insertion.network import Network
from heuristics.local_search import ActivityList
from search.arrays import NEVER, NONE, Ints, IntTable, fields
from search.bundles import Bundle
from search.jit import kernel, routine, step
from search.random import RandomState, below, tolerated, uniform
from search.shop import Shop
from search.steps import copy, count, span

STATE = fields("cost best longest typical")
"""No schedule is tried that is longer than `longest`. Moves are measured in `typical` durations."""
_JOBS, _OPTIONS, _LEEWAYS, _FAMILIES = 0.15, 0.2, 0.1, 0.5
"""With these chances a step moves a whole job, takes another option, changes a leeway, or seeks its own family."""
_JOINS, _SWAPS = 0.7, 0.5
"""With these chances an operation goes into another batch, and one from there takes its place."""
_FOCUSED, _RETURNS = 0.7, 0.3
"""With these chances a step moves an operation of the focus, or puts one back where the old plan had it."""
_REACH = 8
"""A move's reach, in places or typical durations, grows as 2 to this power."""


class Walk(Bundle):
    """A walk holds the current and the best schedule of one annealing."""

    state: Annotated[Any, STATE, 0]
    seed: RandomState
    current: Ints
    """These are the cells of a schedule, as are `best`."""
    best: Ints
    job: IntTable
    """Each operation has a row with the first and last operation of its job."""
    focus: Ints
    """Most steps move one of these operations, if there are any."""
    old: OldSequences


@kernel
def anneal_costs(shop: Shop, net: Network, pricing: Pricing, walk: Walk, steps: int, temperature: float) -> None:
    """Make some steps of annealing. A walk begins with a feasible schedule in `current`, and its cost in `state`.

    If that cost is NEVER, the first step only works it out.
    """
    state = walk.state
    now = net.now
    costs = pricing.costs
    for _ in range(steps):
        threshold = state.cost + int(tolerated(walk.seed, temperature))
        copy(walk.current, now.cells)
        which = _draw_leeway(shop, pricing, walk.seed)
        leeway = pricing.leeway[which]
        if state.cost == NEVER:
            threshold = NEVER - 1
            state.cost = threshold
        elif pricing.waits and uniform(walk.seed) < _LEEWAYS:
            pricing.leeway[which] = max(0, leeway + _distance(walk)) * (below(walk.seed, 4) > 0)
        else:
            _move(shop, net, pricing.batching, walk)
            _sort_by_start(now.start, now.order)
        setup_time = line_up(shop, net, pricing)
        changes = walk.old.price * count_changes(shop, now, walk.old) if walk.old.price else 0
        least = changes + costs.setup_weight[0] * setup_time + costs.batch_weight[0] * pricing.counts.batches
        cost = NEVER if least > threshold else changes + priced(shop, net, pricing, setup_time, state.longest)
        if cost > threshold or cost >= NEVER:
            pricing.leeway[which] = leeway
            continue
        _sort_by_start(now.start, now.order)
        copy(now.cells, walk.current)
        if cost < state.best:
            copy(now.cells, walk.best)
        state.cost = cost
        state.best = min(cost, state.best)


@step
def _draw_leeway(shop: Shop, pricing: Pricing, seed: RandomState) -> int:
    """Draw a term of the costs, and return the index of its leeway."""
    terms = pricing.costs.terms
    if not len(terms):
        return shop.size
    term = terms[below(seed, len(terms))]
    return shop.size if pricing.costs.is_maximum[term.group] else term.operation


@step
def _distance(walk: Walk) -> int:
    """Draw a shift in time, which goes either way and is mostly short."""
    length = 1 + int(walk.state.typical * 2.0 ** (_REACH * uniform(walk.seed) ** 2 - 1) * uniform(walk.seed))
    return length if below(walk.seed, 2) else -length


@step
def _move(shop: Shop, net: Network, batching: Batching, walk: Walk) -> None:
    """Shift a random job, operation or batch in time, perhaps to another option or into another batch."""
    now = net.now
    seed = walk.seed
    place = _draw_place(shop, now, walk)
    v = now.order[place]
    if walk.old.price and uniform(seed) < _RETURNS:
        _put_back(shop, now, walk, v)
        return
    if uniform(seed) < _JOBS:
        shift = 2 * _distance(walk)
        for w in range(walk.job[v, 0], walk.job[v, 1] + 1):
            _shift(now, w, shift)
        _drag(shop, now, shift > 0)
        return
    if uniform(seed) < _OPTIONS:
        now.option[v] = shop.option_start[v] + below(seed, count(shop.option_start, v))
        machine = shop.option_machine[now.option[v]]
        now.unit[v] = shop.units.start[machine] + below(seed, count(shop.units.start, machine))
    other = _neighbour(shop, net, batching, seed, place)
    is_batched = batching.batch[shop.option_machine[now.option[v]]] > 0
    if other != NONE and is_batched and uniform(seed) < _JOINS:
        _change_batches(shop, now, v, other, uniform(seed) < _SWAPS)
        return
    if other == NONE:
        shift = _distance(walk)
    else:
        beside = below(seed, 3) - 1 if is_batched else 2 * below(seed, 2) - 1  # at 0, two batches become one
        shift = now.start[other] - now.start[v] + beside
    if is_batched and below(seed, 2):
        _shift_batch(shop, now, v, shift)
    elif not is_batched and shop.setups.on_machine[shop.option_machine[now.option[v]]] and below(seed, 2):
        _shift_campaign(shop, now, place, shift)
    else:
        _shift(now, v, shift)
    _drag(shop, now, shift > 0)


@step
def _draw_place(shop: Shop, now: ActivityList, walk: Walk) -> int:
    """Draw the place in the order of the operation that is to move."""
    if not len(walk.focus) or uniform(walk.seed) > _FOCUSED:
        return below(walk.seed, shop.size)
    v = walk.focus[below(walk.seed, len(walk.focus))]
    place = 0
    while now.order[place] != v:
        place += 1
    return place


@step
def _put_back(shop: Shop, now: ActivityList, walk: Walk, v: int) -> None:
    """Give v, or its whole job, the start and the option that it had in the old plan."""
    old = walk.old
    is_later = old.start[v] > now.start[v]
    takes_job = below(walk.seed, 2) > 0
    for w in range(walk.job[v, 0], walk.job[v, 1] + 1):
        if old.option[w] != NONE and (takes_job or w == v):
            _shift(now, w, old.start[w] - now.start[w])
            machine = shop.option_machine[old.option[w]]
            if machine != shop.option_machine[now.option[w]]:
                now.unit[w] = shop.units.start[machine] + below(walk.seed, count(shop.units.start, machine))
            now.option[w] = old.option[w]
    _drag(shop, now, is_later)


@step
def _is_on_unit_of(shop: Shop, now: ActivityList, w: int, v: int) -> bool:
    return now.unit[w] == now.unit[v] and shop.option_machine[now.option[w]] == shop.option_machine[now.option[v]]


@step
def _shift_batch(shop: Shop, now: ActivityList, v: int, shift: int) -> None:
    start = now.start[v]
    for w in range(shop.size):
        if now.start[w] == start and _is_on_unit_of(shop, now, w, v):
            _shift(now, w, shift)


@step
def _shift_campaign(shop: Shop, now: ActivityList, place: int, shift: int) -> None:
    """Give one new start to the operation at that place, and to its neighbours of the same family on its unit."""
    v = now.order[place]
    start = now.start[v] + shift
    for way in (-1, 1):
        for i in range(place + way, shop.size if way > 0 else -1, way):
            w = now.order[i]
            if _is_on_unit_of(shop, now, w, v):
                if shop.setups.column[now.option[w]] != shop.setups.column[now.option[v]]:
                    break
                _shift(now, w, start - now.start[w])
    _shift(now, v, shift)


@step
def _change_batches(shop: Shop, now: ActivityList, v: int, other: int, swaps: bool) -> None:
    """Put v into the other's batch, and if it `swaps`, the other into that of v."""
    shift = now.start[other] - now.start[v]
    unit = now.unit[v]
    _shift(now, v, shift)
    now.unit[v] = now.unit[other]
    _drag(shop, now, shift > 0)
    if swaps:
        _shift(now, other, -shift)
        now.unit[other] = unit
        _drag(shop, now, shift < 0)


@step
def _shift(now: ActivityList, v: int, time: int) -> None:
    now.start[v], now.end[v] = now.start[v] + time, now.end[v] + time


@step
def _neighbour(shop: Shop, net: Network, batching: Batching, seed: RandomState, place: int) -> int:
    """Draw an operation on the same machine, some way off and at times of the same family or recipe, or NONE."""
    v = net.now.order[place]
    option = net.now.option[v]
    machine = shop.option_machine[option]
    way = 2 * below(seed, 2) - 1
    is_choosy = (shop.setups.on_machine[machine] or batching.batch[machine] > 0) and uniform(seed) < _FAMILIES
    passed = int(2.0 ** (_REACH * 0.7 * uniform(seed) ** 2))
    neighbour = NONE
    for i in range(place + way, shop.size if way > 0 else -1, way):
        w = net.now.order[i]
        other_option = net.now.option[w]
        is_alike = shop.setups.column[other_option] == shop.setups.column[option]
        is_alike &= batching.recipe[w] == batching.recipe[v]
        if (is_alike or not is_choosy) and shop.option_machine[other_option] == machine:
            neighbour = w
            passed -= 1
            if not passed:
                break
    return neighbour


@routine
def _drag(shop: Shop, now: ActivityList, is_later: bool) -> None:
    """Restore that starts do not fall along any precedence. The order is still the old one."""
    arcs = shop.succs if is_later else shop.preds
    way = 1 if is_later else -1
    for i in range(shop.size):
        v = now.order[i if is_later else shop.size - 1 - i]
        for k in span(arcs.start, v):
            if way * (now.start[v] - now.start[arcs.other[k]]) > 0:
                _shift(now, arcs.other[k], now.start[v] - now.start[arcs.other[k]] + way)


@step
def _sort_by_start(start: Ints, order: Ints) -> None:
    """Sort the order by insertion, as little has moved. That is stable, so the order stays topological."""
    for i in range(1, len(order)):
        v = order[i]
        k = i
        while k and start[order[k - 1]] > start[v]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = v
