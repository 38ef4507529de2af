"""These rules filter a machine that does one thing at a time. They are from Vilím's thesis (2007), but take O(k²).

Each lane stands for one operation, and for a set of others that goes with it. One scan of the machine's operations by
earliest start gives the earliest end of the set in every lane. `near` is the first of a register's limits on the side
at hand, and `far` the first of their opposites.
"""

import numpy as np

from mlps_models.fds.lanes import (
    WIDTH,
    bits,
    greatest,
    larger,
    load,
    lowest_bit,
    numbered,
    spread,
    spread_from,
    store,
    where,
)
from mlps_models.fds.windows import LONG_AGO, Domains, SlotNetwork, drop, is_dropped, is_taken, lift
from search.arrays import Ints
from search.jit import step


@step
def filter_machine(network: SlotNetwork, windows: Domains, machine: int) -> bool:
    """Apply each rule once on each side. Return False if the machine's operations cannot all keep their windows."""
    first, count = network.first_slot[machine], network.members[machine]
    windows.state.effort -= count * (1 + count // WIDTH)
    for side in range(2):
        near = first + side * network.slots
        far = first + (1 - side) * network.slots
        order = windows.order[near : near + count]
        sort_limits(windows, order)
        taken = windows.taken[: list_taken(network, windows, order)] if network.has_options[machine] else order
        for k in range(0, count, WIDTH):
            if not _scan_sets(network, windows, taken, near + k, far + k):
                return False
        for k in range(0, count, WIDTH):
            _find_edges(network, windows, order, len(taken) == count, near + k, far + k)
        for k in range(0, count, WIDTH):
            if not (_take_implied(network, windows, near + k) and _take_implied(network, windows, far + k)):
                return False
    return True


@step
def sort_limits(windows: Domains, order: Ints) -> None:
    """Sort the limits by value, by insertion, as they are nearly sorted."""
    for i in range(1, len(order)):
        limit = order[np.uint64(i)]
        place = i
        while place and windows.limit[order[np.uint64(place - 1)]] > windows.limit[limit]:
            order[np.uint64(place)] = order[np.uint64(place - 1)]
            place -= 1
        order[np.uint64(place)] = limit


@step
def list_taken(network: SlotNetwork, windows: Domains, order: Ints) -> int:
    """List in `windows.taken` those of the limits whose slots are sure to be taken, and return how many."""
    count = 0
    for limit in order:
        windows.taken[count] = limit
        count += is_taken(network, windows, limit)
    return count


@step
def _scan_sets(network: SlotNetwork, windows: Domains, taken: Ints, near: int, far: int) -> bool:
    """Apply detectable precedences, not-last and overload checking. In one scan, their sums do not wait for each other.

    An operation starts after all that must start before its earliest end. And if all that must start before its
    latest end cannot be done by its latest start, it ends before the last of them starts. Return False if all that
    must end by its latest end cannot. That set's end and room are kept for edge finding.
    """
    zero = spread(0)
    numbers = numbered(near)
    duration = load(network.duration, near)
    earliest_end = load(windows.limit, near) + duration
    latest_end = zero - load(windows.limit, far)
    ready = rivals_end = last_rival = set_end = spread(LONG_AGO)
    room = latest_end
    for other in taken:
        start = spread_from(windows.limit, other)
        length = spread_from(network.duration, other)
        other_end = zero - spread_from(windows.limit, other + far - near)
        latest_start = other_end - length
        is_other = numbers != spread(other)
        is_before = is_other & (earliest_end > latest_start)
        is_rival = is_other & (latest_end > latest_start)
        is_inside = other_end <= latest_end
        ready = where(is_before, larger(ready, start) + length, ready)
        rivals_end = where(is_rival, larger(rivals_end, start) + length, rivals_end)
        last_rival = where(is_rival, larger(last_rival, latest_start), last_rival)
        set_end = where(is_inside, larger(set_end, start) + length, set_end)
        room = where(is_inside, room - length, room)
    store(windows.set_end, near, set_end)
    store(windows.set_room, near, room)
    store(windows.implied, near, ready)
    store(windows.implied, far, zero - where(rivals_end + duration > latest_end, last_rival, latest_end))
    return not bits(set_end > latest_end)


@step
def _find_edges(network: SlotNetwork, windows: Domains, order: Ints, is_sure: bool, near: int, far: int) -> None:
    """Apply edge finding. A lane's set is all that must end by its own latest end.

    What cannot fit in among such a set goes after it. The machine `is_sure` if all of its slots are taken.
    """
    due = load(windows.limit, far)
    end = load(windows.set_end, near)
    room = load(windows.set_room, near)
    so_far = spread(LONG_AGO)
    for other in order:
        start = spread_from(windows.limit, other)
        length = spread_from(network.duration, other)
        is_inside = is_sure or is_taken(network, windows, other)
        is_outside = due > (spread_from(windows.limit, other + far - near) if is_inside else spread(LONG_AGO))
        with_other = larger(so_far, start) + length
        goes_after = is_outside & (with_other > room) & (end > larger(start, spread_from(windows.implied, other)))
        if bits(goes_after):
            windows.implied[other] = greatest(where(goes_after, end, start))
        so_far = where(is_outside, so_far, with_other)
        room = where(is_outside, room, room + length)


@step
def _take_implied(network: SlotNetwork, windows: Domains, first: int) -> bool:
    """Raise a register's limits to what the rules imply, dropping each option that is left no room.

    Return False if a slot that is taken is left none.
    """
    is_used = load(network.duration, first) > spread(0)
    higher = bits(is_used & (load(windows.implied, first) > load(windows.limit, first)))
    while higher:
        limit = first + lowest_bit(higher)
        if not (
            is_dropped(network, windows, limit)
            or lift(network, windows, limit, windows.implied[limit])
            or drop(network, windows, limit)
        ):
            return False
        higher &= higher - 1
    return True
