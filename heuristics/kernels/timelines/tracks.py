"""What each machine is doing when.

A single unit, and each unit with setups, has a track of its operations. A pool of units has one track, of the
moments at which its load changes.
"""

from typing import NamedTuple

from heuristics.kernels.bundles import FAR, Graph, Rules
from heuristics.kernels.calendars import work_ends
from search.arrays import Flags, Ints
from search.jit import step

_LOOK_BACK = 400
"""Entries from a track's end within which gaps are looked for, so that a long track costs no more than a short one."""


class Tracks(NamedTuple):
    """Track u, numbered as its (first) unit is, has the entries `first[u]` up to `beyond[u]`."""

    is_pool: Flags
    first: Ints
    beyond: Ints
    time: Ints
    until: Ints
    value: Ints
    """The load from `time` on; or of an operation, its row in the table of setups."""
    column: Ints
    unbroken: Flags
    """The options that wait for a break to end, and do not pause in it."""


@step
def clear(graph: Graph, rules: Rules, tracks: Tracks) -> None:
    """Each track begins with what the past has left on it."""
    for machine in range(len(tracks.is_pool)):
        pool = graph.unit_start[machine]
        for unit in range(pool, graph.unit_start[machine + 1]):
            free, k = graph.ready[graph.size + unit], tracks.first[unit]
            if not tracks.is_pool[machine]:
                tracks.time[k], tracks.until[k], tracks.value[k], tracks.beyond[unit] = (
                    -FAR,
                    free,
                    rules.unit_row[unit],
                    k + 1,
                )
                continue
            if unit == pool:
                tracks.time[k], tracks.value[k], tracks.beyond[unit] = -FAR, 0, k + 1
            if free > 0:
                load(tracks, pool, 0, free, 1)


@step
def _entry_at(tracks: Tracks, track: int, time: int) -> int:
    """The last that begins by then."""
    k, oldest = tracks.beyond[track] - 1, max(tracks.first[track], tracks.beyond[track] - _LOOK_BACK)
    while k > oldest and tracks.time[k] > time:
        k -= 1
    return k


@step
def pool_allows(tracks: Tracks, pool: int, room: int, span: tuple[int, int, int]) -> int:
    """Of a `span` of start, end and duration: its start if the load stays within `room`, or else the next to try."""
    start, end, duration = span
    k, beyond = _entry_at(tracks, pool, start), tracks.beyond[pool]
    found = max(start, tracks.time[k])
    while k < beyond and tracks.time[k] < end:
        if tracks.value[k] > room:
            found = tracks.time[k + 1]
            end = found + duration
        k += 1
    return found


@step
def load(tracks: Tracks, pool: int, start: int, end: int, units: int) -> None:
    first = _split(tracks, pool, start)
    for k in range(first, _split(tracks, pool, end)):
        tracks.value[k] += units


@step
def _split(tracks: Tracks, pool: int, time: int) -> int:
    k = tracks.beyond[pool] - 1
    while tracks.time[k] > time:
        k -= 1
    if tracks.time[k] == time:
        return k
    for later in range(tracks.beyond[pool], k, -1):
        tracks.time[later], tracks.value[later] = tracks.time[later - 1], tracks.value[later - 1]
    tracks.time[k + 1] = time
    tracks.beyond[pool] += 1
    return k + 1


@step
def unit_allows(
    rules: Rules, tracks: Tracks, unit: int, calendar: int, setups: tuple[int, int], span: tuple[int, int, int]
) -> int:
    """Like `pool_allows`, with that row and column of `setups`."""
    (row, column), (start, end, duration) = setups, span
    k = _entry_at(tracks, unit, start)
    while True:
        found = max(start, work_ends(rules.calendars, calendar, tracks.until[k], rules.setup[tracks.value[k] + column]))
        k += 1
        if k == tracks.beyond[unit]:
            return found
        leaves = end if found == start else found + duration
        if leaves <= tracks.time[k]:  # noqa: SIM102
            if work_ends(rules.calendars, calendar, leaves, rules.setup[row + tracks.column[k]]) <= tracks.time[k]:
                return found


@step
def occupy(tracks: Tracks, unit: int, start: int, end: int, row: int, column: int) -> None:
    k = tracks.beyond[unit]
    while tracks.time[k - 1] > start:
        tracks.time[k], tracks.until[k] = tracks.time[k - 1], tracks.until[k - 1]
        tracks.value[k], tracks.column[k] = tracks.value[k - 1], tracks.column[k - 1]
        k -= 1
    tracks.time[k], tracks.until[k], tracks.value[k], tracks.column[k] = start, end, row, column
    tracks.beyond[unit] += 1
