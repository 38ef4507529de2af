"""The work on a machine: time-tabling, and energetic reasoning on its fullest window.

Each deduction has one kind of reason: without it, a window would have more work than it holds.
"""

from typing import Any

import numpy as np

from mlps_models.learning.literals import FALSE
from mlps_models.learning.model import Model
from mlps_models.learning.trail import LOAD, Trail, because, bound_if_not, raise_bound
from search.arrays import NEVER, Flags, Ints, IntTable, zeros
from search.bundles import Bundle
from search.jit import routine, step
from search.steps import count, last_up_to, span

_COMPULSORY, _EARLIEST, _LATEST, _INTERVALS = range(4)
FEW_HOLDS = 300
"""Up to so many on one unit, all windows are weighed."""
_TIGHT = 0.82
"""The share of the time that a load's work takes, from which it is tight."""


class Profiles(Bundle):
    """Hold h has the edges 2h and 2h + 1, at which a profile rises and falls."""

    order: IntTable
    """Of the edges, for each of the three profiles. It is kept from call to call, as it changes little."""
    time: Ints
    rise: Ints
    since: Ints
    """Of each stretch of the profile, as is `height`."""
    height: Ints
    overlap: Ints
    """Of each hold with a window."""
    is_tight: Flags
    """Of each load."""


def new_profiles(model: Model) -> Profiles:
    edges = 2 * len(model.holds)
    return Profiles(np.tile(np.arange(edges), (4, 1)), *zeros(5, edges + 2), np.zeros(len(model.capacity), np.bool_))


@step
def _earliest_start(trail: Trail, hold: Any) -> int:
    return trail.bound[hold.start] + hold.start_offset


@step
def _latest_leave(trail: Trail, hold: Any) -> int:
    return ~trail.bound[hold.leaves ^ 1] + hold.leaves_offset


@step
def _latest_start(trail: Trail, hold: Any) -> int:
    return ~trail.bound[hold.start ^ 1] + hold.start_offset


@step
def _earliest_leave(trail: Trail, hold: Any) -> int:
    return trail.bound[hold.leaves] + hold.leaves_offset


@step
def _overlap(least: int, start: int, leaves: int, since: int, until: int) -> int:
    return max(0, min(least, until - since, leaves - since, until - start))


@step
def _sort(order: Ints, key: Ints, first: int, beyond: int) -> None:
    """Shell sort. Unless there are very many, it is an insertion sort."""
    gap = (beyond - first) // 3 if beyond - first > 1000 else 1
    while gap:
        for k in range(first + gap, beyond):
            edge, place = order[k], k
            while place >= first + gap and key[order[place - gap]] > key[edge]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = edge
        gap = gap // 3 | (gap > 1)


@routine
def _build(model: Model, trail: Trail, profiles: Profiles, load: int, kind: int) -> int:
    """Returns the number of stretches. The first is from the beginning of time, and the last for ever."""
    time, order, first, beyond = profiles.time, profiles.order[kind], model.hold_start[load], model.hold_start[load + 1]
    for h in range(first, beyond):
        hold = model.holds[h]
        start, leaves = _latest_start(trail, hold), _earliest_leave(trail, hold)
        time[2 * h] = leaves - hold.least if kind == _EARLIEST else start
        time[2 * h + 1] = start + hold.least if kind == _LATEST else leaves
        units = hold.units * ((trail.bound[hold.present] >= 0) & (time[2 * h] < time[2 * h + 1]))
        profiles.rise[2 * h], profiles.rise[2 * h + 1] = units, -units
    _sort(order, time, 2 * first, 2 * beyond)
    last, height, profiles.since[0], profiles.height[0] = 0, 0, -NEVER, 0
    for k in range(2 * first, 2 * beyond):
        edge = order[k]
        if profiles.rise[edge]:
            last += time[edge] > profiles.since[last]
            height += profiles.rise[edge]
            profiles.since[last], profiles.height[last] = time[edge], height
    profiles.since[last + 1] = NEVER
    trail.tally.work += 8 * (beyond - first)
    return last + 1


@step
def propagate_load(model: Model, trail: Trail, profiles: Profiles, load: int) -> None:
    """Below the root, adding up the work in windows pays only if the load is tight."""
    length, is_root = trail.tally.length, not trail.tally.level
    if is_root:
        profiles.is_tight[load] = _share_used(model, trail, load) >= _TIGHT
    if not model.is_ordered[load]:
        time_table(model, trail, profiles, load)
    if trail.tally.length == length and (is_root or profiles.is_tight[load]):
        if model.capacity[load] == 1 and count(model.hold_start, load) <= FEW_HOLDS:
            weigh_intervals(model, trail, profiles, load)
        else:
            weigh_window(model, trail, profiles, load)


@step
def _share_used(model: Model, trail: Trail, load: int) -> float:
    first, last, work = NEVER, -NEVER, 0.0
    for h in span(model.hold_start, load):
        hold = model.holds[h]
        first = min(first, _earliest_start(trail, hold))
        last = max(last, _latest_leave(trail, hold))
        work += hold.units * hold.least * (trail.bound[hold.present] >= 0)
    return work / model.capacity[load] / max(1, last - first)


@step
def time_table(model: Model, trail: Trail, profiles: Profiles, load: int) -> None:
    stretches, peak = _build(model, trail, profiles, load, _COMPULSORY), 0
    for k in range(stretches):
        peak = max(peak, profiles.height[k])
        if peak > model.capacity[load]:
            middle = (profiles.since[k] + profiles.since[k + 1] - 1) // 2
            raise_bound(trail, FALSE, 0, LOAD, load, middle, middle + 1)
            return
    for h in span(model.hold_start, load):
        hold, room = model.holds[h], model.capacity[load] - model.holds[h].units
        if peak <= room or trail.bound[hold.present ^ 1] >= 0 or trail.tally.failed:
            continue
        if trail.bound[hold.present] < 0:
            _rule_out(trail, profiles, load, hold, room, stretches)
        else:
            _push_later(trail, profiles, load, h, hold, room, stretches)
            _push_earlier(trail, profiles, load, h, hold, room, stretches)


@step
def _is_own(profiles: Profiles, h: int, k: int) -> bool:
    """Whether the stretch is within the hold's compulsory part."""
    return profiles.time[2 * h] <= profiles.since[k] < profiles.time[2 * h + 1]


@step
def _push_later(trail: Trail, profiles: Profiles, load: int, h: int, hold: Any, room: int, stretches: int) -> None:
    start = _earliest_start(trail, hold)
    k = last_up_to(profiles.since, 0, stretches, start) if start < profiles.time[2 * h] else stretches
    while profiles.since[k] < _earliest_leave(trail, hold) and not trail.tally.failed:
        clear = min(profiles.since[k + 1], _earliest_leave(trail, hold))
        if profiles.height[k] > room and clear > start and not _is_own(profiles, h, k):
            start = clear
            raise_bound(trail, hold.start, clear - hold.start_offset, LOAD, load, clear - 1, clear)
        else:
            k += 1


@step
def _push_earlier(trail: Trail, profiles: Profiles, load: int, h: int, hold: Any, room: int, stretches: int) -> None:
    leaves = _latest_leave(trail, hold)
    k = last_up_to(profiles.since, 0, stretches, leaves - 1) if leaves > profiles.time[2 * h + 1] else 0
    while k and profiles.since[k + 1] > _latest_start(trail, hold) and not trail.tally.failed:
        clear = max(profiles.since[k], _latest_start(trail, hold))
        if profiles.height[k] > room and clear < leaves and not _is_own(profiles, h, k):
            leaves = clear
            raise_bound(trail, hold.leaves ^ 1, ~(clear - hold.leaves_offset), LOAD, load, clear, clear + 1)
        else:
            k -= 1


@step
def _rule_out(trail: Trail, profiles: Profiles, load: int, hold: Any, room: int, stretches: int) -> None:
    start, leaves = _latest_start(trail, hold), _earliest_leave(trail, hold)
    for k in range(last_up_to(profiles.since, 0, stretches, start), stretches):
        moment = max(start, profiles.since[k])
        if moment >= leaves:
            return
        if profiles.height[k] > room:
            raise_bound(trail, hold.present ^ 1, 0, LOAD, load, moment, moment + 1)
            return


@step
def _most_idle(profiles: Profiles, stretches: int, capacity: int, backwards: bool) -> int:
    """The moment up to which the profile leaves most of the capacity unused, from its beginning or from its end."""
    idle, most, moment = 0, 0, profiles.since[stretches - 1 if backwards else 1]
    for place in range(1, stretches - 1):
        k = stretches - 1 - place if backwards else place
        idle += (capacity - profiles.height[k]) * (profiles.since[k + 1] - profiles.since[k])
        if idle > most and profiles.height[k - 1 if backwards else k + 1] >= capacity:
            most, moment = idle, profiles.since[k + (not backwards)]
    return moment


@step
def weigh_window(model: Model, trail: Trail, profiles: Profiles, load: int) -> None:
    """What stands idle at the beginning and at the end must be made up for in between."""
    capacity = model.capacity[load]
    since = _most_idle(profiles, _build(model, trail, profiles, load, _EARLIEST), capacity, False)
    until = _most_idle(profiles, _build(model, trail, profiles, load, _LATEST), capacity, True)
    if since < until:
        filter_window(model, trail, profiles, load, since, until)


@step
def weigh_intervals(model: Model, trail: Trail, profiles: Profiles, load: int) -> None:
    """Edge finding on one unit: of the windows from an earliest start to a latest leave, the one with least slack."""
    first, beyond = model.hold_start[load], model.hold_start[load + 1]
    starts, leaves, works, order = profiles.time, profiles.since, profiles.rise, profiles.order[_INTERVALS]
    least = since = until = 0
    for h in range(first, beyond):
        hold = model.holds[h]
        starts[h], leaves[h] = _earliest_start(trail, hold), _latest_leave(trail, hold)
        works[h], least = hold.least * (trail.bound[hold.present] >= 0), max(least, hold.least)
    _sort(order, starts, first, beyond)
    for h in range(first, beyond):
        work = 0
        for k in range(beyond - 1, first - 1, -1):
            other = order[k]
            work += works[other] * (leaves[other] <= leaves[h])
            slack = leaves[h] - starts[other] - work
            if (slack < least) & (work > works[h]) & (starts[other] <= starts[h]):
                least, since, until = slack, starts[other], leaves[h]
    trail.tally.work += (beyond - first) ** 2 // 2
    if since < until:
        filter_window(model, trail, profiles, load, since, until)


@routine
def filter_window(model: Model, trail: Trail, profiles: Profiles, load: int, since: int, until: int) -> None:
    slack = model.capacity[load] * (until - since)
    for h in span(model.hold_start, load):
        hold = model.holds[h]
        overlap = _overlap(hold.least, _latest_start(trail, hold), _earliest_leave(trail, hold), since, until)
        profiles.overlap[h] = overlap
        slack -= hold.units * overlap * (trail.bound[hold.present] >= 0)
    if slack < 0:
        raise_bound(trail, FALSE, 0, LOAD, load, since, until)
    for h in span(model.hold_start, load):
        hold = model.holds[h]
        if trail.tally.failed or hold.units * hold.least <= slack or trail.bound[hold.present ^ 1] >= 0:
            continue
        if trail.bound[hold.present] < 0:
            if hold.units * profiles.overlap[h] > slack:
                raise_bound(trail, hold.present ^ 1, 0, LOAD, load, since, until)
            continue
        most = profiles.overlap[h] + slack // hold.units
        start, leaves = until - most - hold.start_offset, ~(since + most - hold.leaves_offset)
        if _overlap(hold.least, since, _earliest_leave(trail, hold), since, until) > most:
            if start > trail.bound[hold.start]:
                raise_bound(trail, hold.start, start, LOAD, load, since, until)
        elif _overlap(hold.least, _latest_start(trail, hold), until, since, until) > most:
            if leaves > trail.bound[hold.leaves ^ 1]:
                raise_bound(trail, hold.leaves ^ 1, leaves, LOAD, load, since, until)


@routine
def explain_load(model: Model, trail: Trail, profiles: Profiles, top: int, position: int) -> int:
    """The window would be overfull if the literal were false. Its excess is used to ask less of the holds."""
    event, root = trail.events[position], trail.root
    since, until, load = event.since, event.until, event.index
    excess = -1 - model.capacity[load] * (until - since)
    for h in span(model.hold_start, load):
        hold, profiles.overlap[h] = model.holds[h], 0
        if _overlap(hold.least, _latest_start(trail, hold), _earliest_leave(trail, hold), since, until) or (
            event.subject ^ 1 in (hold.start ^ 1, hold.leaves)
        ):
            start = ~bound_if_not(trail, hold.start ^ 1, position) + hold.start_offset
            leaves = bound_if_not(trail, hold.leaves, position) + hold.leaves_offset
            if bound_if_not(trail, hold.present, position) >= 0:
                profiles.overlap[h] = _overlap(hold.least, start, leaves, since, until)
                excess += hold.units * profiles.overlap[h]
    for h in span(model.hold_start, load):
        hold, overlap = model.holds[h], profiles.overlap[h]
        if not overlap:
            continue
        start, leaves = ~root[hold.start ^ 1] + hold.start_offset, root[hold.leaves] + hold.leaves_offset
        above_root = overlap - _overlap(hold.least, start, leaves, since, until) * (root[hold.present] >= 0)
        spared = min(above_root, excess // hold.units)
        excess -= spared * hold.units
        if spared < above_root:
            top = _unless_supposed(trail, event, top, hold.present, 0)
            top = _unless_supposed(trail, event, top, hold.start ^ 1, ~(until - overlap + spared - hold.start_offset))
            top = _unless_supposed(trail, event, top, hold.leaves, since + overlap - spared - hold.leaves_offset)
    trail.tally.work += model.hold_start[load + 1] - model.hold_start[load]
    return top


@step
def _unless_supposed(trail: Trail, event: Any, top: int, view: int, value: int) -> int:
    return top if view == event.subject ^ 1 and value <= -event.value else because(trail, top, view, value)
