"""The serial scheme can keep and change batches. Operations of one kind with the same key in the list go together.

A key is a time from the pass before, so justification keeps the batches, but for operations whose keys have moved.
"""

import numpy as np

from heuristics.lists.serial import find_place
from heuristics.lists.timelines import Timelines, clear, earliest_fit, hold, hold_needs, hold_one, needs_allow
from heuristics.local_search import ActivityList
from search.arrays import NEVER, NONE, Flags, Ints, zeros
from search.batches import batch_kinds
from search.bundles import Bundle
from search.jit import routine, step
from search.problem import Problem
from search.shop import Shop
from search.steps import count, ready_time, span

_AHEAD = 60
"""A batch's operations are looked for within so many places of the list."""
_RECENT = 12
"""An operation is offered room in so many of the latest batches."""


class Batches(Bundle):
    """These arrays say which options may share a batch, and which batches there are so far."""

    operations: Ints
    """These operations may run in a batch."""
    kind: Ints
    """Options of one kind may share a batch. NONE stands for those that run alone."""
    capacity: Ints
    """This is the capacity of each machine's batches."""
    size: Ints
    """This field and the next three have an entry for each operation."""
    is_placed: Flags
    room: Ints
    """So much room is left in the batch that an operation leads."""
    members: Ints
    """This is work space for one batch, whose longest operation stands first."""
    leaders: Ints
    """Each batch so far is known by one of its operations. One that moves may open a second."""


def new_batches(problem: Problem) -> Batches:
    kind = batch_kinds(problem)
    operations = np.unique(problem.option_owner[kind != NONE])
    size = zeros(problem.size)
    size[operations] = [problem.sizes[v] for v in operations.tolist()]
    return Batches(
        operations=operations,
        kind=kind,
        capacity=problem.batch,
        size=size,
        is_placed=np.zeros(problem.size, np.bool_),
        room=zeros(problem.size),
        members=zeros(problem.size),
        leaders=zeros(2 * problem.size),
    )


@routine
def schedule_in_batches(
    shop: Shop, timelines: Timelines, batches: Batches, listed: ActivityList, key: Ints, cost_weight: float
) -> None:
    """Place the operations in the list's order, each batch at its first one's turn. A lone one may join a batch."""
    clear(shop, timelines)
    batches.is_placed[:] = False
    opened = 0
    for place, v in enumerate(listed.order):
        if batches.is_placed[v]:
            continue
        find_place(shop, timelines, listed, v, listed.option[v], -NEVER, cost_weight)
        if batches.kind[listed.option[v]] == NONE:
            hold(shop, timelines, listed.option[v], listed.unit[v], (listed.start[v], listed.end[v], listed.end[v]), 1)
        else:
            members = _gather(shop, batches, listed, key, place)
            if members > 1 or not _join(shop, timelines, batches, listed, v, opened):
                _place_batch(shop, timelines, batches, listed, members)
                batches.leaders[opened] = batches.members[0]
                opened += 1
        batches.is_placed[v] = True


@step
def _gather(shop: Shop, batches: Batches, listed: ActivityList, key: Ints, place: int) -> int:
    """List in `members` the operation at this place and those that go with it, and return how many they are."""
    members = batches.members
    v = members[0] = listed.order[place]
    kind = batches.kind[listed.option[v]]
    room = batches.capacity[shop.option_machine[listed.option[v]]] - batches.size[v]
    gathered = 1
    for w in listed.order[place + 1 : place + _AHEAD]:
        if key[w] != key[v] or listed.option[w] < 0 or batches.kind[listed.option[w]] != kind or batches.size[w] > room:
            continue
        if _is_ready(shop, batches, w) and _leaves_enough(shop, listed, members, gathered, listed.option[w]):
            room -= batches.size[w]
            members[gathered] = w
            if shop.option_duration[listed.option[w]] > shop.option_duration[listed.option[members[0]]]:
                members[0], members[gathered] = w, members[0]
            gathered += 1
    batches.room[members[0]] = room
    return gathered


@step
def _is_ready(shop: Shop, batches: Batches, v: int) -> bool:
    is_ready = not batches.is_placed[v]
    for k in span(shop.preds.start, v):
        is_ready &= batches.is_placed[shop.preds.other[k]]
    return is_ready


@step
def _leaves_enough(shop: Shop, listed: ActivityList, members: Ints, gathered: int, option: int) -> bool:
    """Tell whether there is enough of each need of the option, beside what the members need."""
    holdings = shop.holdings
    for need in range(holdings.start[option] + 1, holdings.start[option + 1]):
        left = count(shop.units.start, holdings.machine[need]) - holdings.units[need]
        for member in members[:gathered]:
            for k in span(holdings.start, listed.option[member]):
                left -= holdings.units[k] * (holdings.machine[k] == holdings.machine[need])
        if left < 0:
            return False
    return True


@step
def _join(shop: Shop, timelines: Timelines, batches: Batches, listed: ActivityList, v: int, opened: int) -> bool:
    """Put v into a recent batch that has room and ends no later than v would alone, and tell whether there is one."""
    option = listed.option[v]
    ready = ready_time(shop, listed.end, listed.option, v, option)
    for leader in batches.leaders[max(0, opened - _RECENT) : opened]:
        other = listed.option[leader]
        start, end = listed.start[leader], listed.end[leader]
        suits = batches.kind[other] == batches.kind[option] and batches.size[v] <= batches.room[leader]
        is_in_time = ready <= start and end <= listed.end[v]
        is_short_enough = shop.option_duration[option] <= shop.option_duration[other]
        if suits and is_in_time and is_short_enough and needs_allow(shop, timelines, option, start, end) == start:
            hold_needs(shop, timelines, option, start, end, 1)
            batches.room[leader] -= batches.size[v]
            _enter(batches, listed, v, start, end, listed.unit[leader])
            return True
    return False


@step
def _place_batch(shop: Shop, timelines: Timelines, batches: Batches, listed: ActivityList, gathered: int) -> None:
    """Place the gathered batch at the earliest time at which its machine and the needs of all its members are free."""
    members = batches.members[:gathered]
    longest = listed.option[members[0]]
    allowed = -NEVER
    for v in members:
        allowed = max(allowed, ready_time(shop, listed.end, listed.option, v, listed.option[v]))
    while True:
        start, end, unit = earliest_fit(shop, timelines, longest, allowed, -NEVER)
        held = 0
        for v in members:
            allowed = needs_allow(shop, timelines, listed.option[v], start, end)
            if allowed > start:
                break
            hold_needs(shop, timelines, listed.option[v], start, end, 1)
            held += 1
        if held == gathered:
            break
        for v in members[:held]:
            hold_needs(shop, timelines, listed.option[v], start, end, -1)
    hold_one(shop, timelines, longest, shop.holdings.start[longest], unit, (start, end, end), 1)
    for v in members:
        _enter(batches, listed, v, start, end, unit)


@step
def _enter(batches: Batches, listed: ActivityList, v: int, start: int, end: int, unit: int) -> None:
    listed.start[v] = start
    listed.end[v] = end
    listed.unit[v] = unit
    batches.is_placed[v] = True


@step
def list_kept_batches(shop: Shop, batches: Batches, listed: ActivityList, key: Ints, times: Ints) -> int:
    """List in `leaders` the batches of those operations whose key is still minus their time, and return how many."""
    opened = 0
    for v in listed.order:
        if key[v] == -times[v] and batches.kind[listed.option[v]] != NONE:
            leader = _nearest_with_room(batches, listed, key, v, range(max(0, opened - _RECENT), opened), (key[v], 0))
            opened = _book(shop, batches, listed, v, leader, opened)
    return opened


@step
def rebatch(
    shop: Shop, batches: Batches, listed: ActivityList, key: Ints, v: int, window: tuple[int, int], opened: int
) -> int:
    """Give a moved operation the key of the nearest batch with room, or open another. Return the count of batches.

    The `window` has the least key that it may get, and how far from its own that may be.
    """
    leader = _nearest_with_room(batches, listed, key, v, range(opened), window)
    if leader != NONE:
        key[v] = key[leader]
    return _book(shop, batches, listed, v, leader, opened)


@step
def _nearest_with_room(
    batches: Batches, listed: ActivityList, key: Ints, v: int, among: range, window: tuple[int, int]
) -> int:
    least, reach = window
    nearest = NONE
    for k in among:
        leader = batches.leaders[k]
        suits = batches.kind[listed.option[leader]] == batches.kind[listed.option[v]]
        if (
            suits
            and batches.size[v] <= batches.room[leader]
            and key[leader] >= least
            and abs(key[leader] - key[v]) <= reach
        ):
            nearest = leader
            reach = abs(key[leader] - key[v])
    return nearest


@step
def _book(shop: Shop, batches: Batches, listed: ActivityList, v: int, leader: int, opened: int) -> int:
    """Take room for v in the leader's batch, or in a new one if that is NONE, and return the count of batches."""
    if leader == NONE:
        leader = batches.leaders[opened] = v
        batches.room[v] = batches.capacity[shop.option_machine[listed.option[v]]]
        opened += 1
    batches.room[leader] -= batches.size[v]
    return opened
