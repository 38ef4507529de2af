"""Find the best places for some steps of a job, by a depth-first search with a level for each of their slots."""

from typing import Annotated, Any

import numpy as np

from heuristics.insertion.network import Network, enqueue, handed_over, leaves, settle, undo
from heuristics.resource_sequences import bypass, link, slots_of
from search.arrays import NEVER, NONE, fields
from search.bundles import Bundle
from search.jit import routine, step
from search.random import RandomState, below
from search.shop import Shop
from search.steps import span

_WIDTH = 16
"""At most so many places are tried for one slot."""
_PLACE = fields("rank option before path")
_LEVEL = fields(
    "operation listed tried "
    "trail through late option linked rest "  # as they were before this level
    "best_operation best_option best_before"
)


class Stack(Bundle):
    """The stack holds the levels of the depth-first search, and the places that each may try."""

    nodes: int
    """So many places are tried for each step, on average."""
    noise: int
    seed: RandomState
    levels: Annotated[Any, _LEVEL, 1]
    places: Annotated[Any, _PLACE, 2]
    """Each level has a row. A place is behind the slot `before`, and ranks by the path through it, with noise."""


def new_stack(levels: int, nodes: int, noise: int, seed: RandomState) -> Stack:
    return Stack(nodes, noise, seed, np.zeros(levels, _LEVEL), np.zeros((levels, _WIDTH + 1), _PLACE))


@step
def insert(shop: Shop, net: Network, stack: Stack, first: int, last: int, longest: int, latest: int) -> bool:
    """Insert the operations from `first` to `last`.

    Return False if they find no places within the limits of `settle`.
    """
    state = net.state
    now = net.now
    is_sum = shop.objective.is_sum
    state.trail = state.through = state.late = 0
    nodes = stack.nodes * (last - first + 1)
    best_levels = 0
    depth = 0
    least_end = NEVER
    reach = longest
    _open_level(shop, net, stack, 0, first, reach)
    while depth >= 0:
        level = stack.levels[depth]
        v = level.operation
        place = stack.places[depth, level.tried]
        if level.tried:
            _take_back(net, stack, depth)
        if level.tried == level.listed or (nodes <= 0 and (best_levels or level.tried)) or place.path > longest:
            depth -= 1
            continue
        level.tried += 1
        nodes -= 1
        if not _take(shop, net, v, place.option, place.before, longest, latest):
            continue
        is_whole = _machine_of(shop, now.option[v], net.rings.linked[v]) == NONE
        if v < last or not is_whole:
            depth += 1
            _open_level(shop, net, stack, depth, v + is_whole, reach)
        elif not is_sum or state.late < latest or now.end[v] < least_end:
            best_levels = depth + 1
            least_end = now.end[v]
            if is_sum:
                latest = state.late
            else:
                longest = state.through - 1
            for k in range(best_levels):
                level = stack.levels[k]
                place = stack.places[k, stack.levels[k].tried - 1]
                level.best_operation, level.best_option, level.best_before = level.operation, place.option, place.before
    for level in stack.levels[:best_levels]:
        state.trail = 0
        _take(shop, net, level.best_operation, level.best_option, level.best_before, NEVER, NEVER)
    return best_levels > 0


@step
def unlink(net: Network, v: int) -> None:
    """Take the operation's last slot out of its ring."""
    net.rings.linked[v] -= 1
    bypass(net.rings, net.rings.first[v] + net.rings.linked[v])


@step
def _machine_of(shop: Shop, option: int, slot: int) -> int:
    """Return the machine of the option's slot with that number, or NONE."""
    for k in span(shop.holdings.start, option):
        slot -= shop.holdings.units[k]
        if slot < 0:
            return shop.holdings.machine[k]
    return NONE


@routine
def _open_level(shop: Shop, net: Network, stack: Stack, depth: int, v: int, longest: int) -> None:
    """List the best places for the operation's next slot. With its first slot goes the choice of option."""
    level = stack.levels[depth]
    now = net.now
    rings = net.rings
    level.operation = v
    level.listed = 0
    level.tried = 0
    level.trail, level.through, level.late = net.state.trail, net.state.through, net.state.late
    level.option, level.linked, level.rest = now.option[v], rings.linked[v], net.rest[v]
    after_end = net.rest[v] - shop.option_duration[now.option[v]]
    for option in span(shop.option_start, v) if level.linked < 0 else range(level.option, level.option + 1):
        machine = _machine_of(shop, option, max(0, level.linked))
        duration = shop.option_duration[option]
        if machine == NONE:
            _offer(stack, depth, now.start[v] + duration + after_end, 0, option, NONE)
            continue
        for unit in span(shop.units.start, machine):
            behind = rings.slots + unit
            goes_on = not _is_on(net, v, unit)
            while goes_on:
                before = rings.before[behind]
                rest = max(after_end, net.rest[rings.node[behind]]) if behind < rings.slots else after_end
                path = max(now.start[v], handed_over(shop, net, before, option)) + duration + rest
                if path <= longest:
                    _offer(stack, depth, path, below(stack.seed, stack.noise + 1), option, before)
                passed = now.start[v] - duration * (len(shop.setups.table) > 1)
                behind = before
                goes_on = before < rings.slots and leaves(shop, net, before) > passed


@step
def _is_on(net: Network, v: int, unit: int) -> bool:
    for slot in slots_of(net.rings, v):  # noqa: SIM110 (numba has no generators)
        if net.rings.unit[slot] == unit:
            return True
    return False


@step
def _offer(stack: Stack, depth: int, path: int, noise: int, option: int, before: int) -> None:
    """Add a place to the level's list, which keeps the best by rank."""
    places = stack.places[depth]
    k = stack.levels[depth].listed
    stack.levels[depth].listed = min(k + 1, _WIDTH)
    while k and places[k - 1].rank > path + noise:
        places[k] = places[k - 1]
        k -= 1
    places[k].rank = path + noise
    places[k].option = option
    places[k].before = before
    places[k].path = path


@routine
def _take(shop: Shop, net: Network, v: int, option: int, before: int, longest: int, latest: int) -> bool:
    """Give v the option, link its next slot behind `before`, and return whether the times settle within the limits."""
    enqueue(net, v)
    net.rest[v] += shop.option_duration[option] - shop.option_duration[net.now.option[v]]
    net.now.option[v] = option
    net.rings.linked[v] = max(0, net.rings.linked[v])
    if before != NONE:
        net.now.start[v] = max(net.now.start[v], handed_over(shop, net, before, option))
        link(net.rings, v, before)
    return settle(shop, net, v, longest, latest)


@step
def _take_back(net: Network, stack: Stack, depth: int) -> None:
    """Undo the place that the level tried last."""
    level = stack.levels[depth]
    v = stack.levels[depth].operation
    if stack.places[depth, level.tried - 1].before != NONE:
        unlink(net, v)
    undo(net, level.trail)
    net.state.through, net.state.late = level.through, level.late
    net.now.option[v] = level.option
    net.rings.linked[v] = level.linked
    net.rest[v] = level.rest
