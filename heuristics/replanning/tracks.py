"""Putting an operation on its tracks and taking it off, and what that does to the tally."""

from heuristics.replanning.records import Timetable
from search.arrays import NONE
from search.jit import routine, step
from search.steps import penalty, span


@step
def first_from(table: Timetable, t: int, time: int) -> int:
    """The place of the track's first hold that starts at `time` or later."""
    low = table.tracks[t].first
    high = low + table.tracks[t].count
    while low < high:
        middle = (low + high) >> 1
        if table.holds[middle].start < time:
            low = middle + 1
        else:
            high = middle
    return low


@step
def until(table: Timetable, h: int) -> int:
    holder = table.operations[table.holds[h].operation]
    return holder.leaves if table.holds[h].is_own else holder.end


@step
def is_on_target(table: Timetable, v: int) -> bool:
    operation = table.operations[v]
    return operation.start == operation.target and table.is_target[operation.option]


@step
def tracks_of(table: Timetable, o: int) -> range:
    return range(table.first_track[o], table.first_track[o] + table.track_count[o])


@step
def _hold(table: Timetable, t: int, v: int, units: int, is_own: int, sign: int) -> None:
    track, operation, holds = table.tracks[t], table.operations[v], table.holds
    if operation.end == operation.start:
        return
    h, last = first_from(table, t, operation.start), track.first + track.count
    if sign > 0:
        for k in range(last, h, -1):
            holds[k] = holds[k - 1]
        holds[h].operation, holds[h].start, holds[h].units, holds[h].is_own = v, operation.start, units, is_own
        track.longest = max(track.longest, operation.leaves - operation.start)
    else:
        while holds[h].operation != v:
            h += 1
        for k in range(h, last - 1):
            holds[k] = holds[k + 1]
    track.count += sign


@step
def hold_for(table: Timetable, v: int, time: int) -> None:
    """If another operation's machine is held until v starts, it is so until `time`."""
    w = table.shop.holdings.frees[v]
    if w != NONE and table.operations[w].is_placed and table.operations[w].track != NONE:
        blocking, track = table.operations[w], table.tracks[table.operations[w].track]
        blocking.leaves = max(blocking.end, time)
        track.longest = max(track.longest, blocking.leaves - blocking.start)


@step
def leaving(table: Timetable, v: int, end: int) -> int:
    """When v would let go of its machine."""
    w = table.shop.holdings.until[v]
    return max(end, table.operations[w].start) if w != NONE and table.operations[w].is_placed else end


@step
def _count(table: Timetable, v: int, sign: int) -> None:
    """Drift is how far an operation is from its target, from 0 to 1. It only breaks ties."""
    operation, tally, objective = table.operations[v], table.tally, table.shop.objective
    tally.late += sign * float(objective.weight[v]) * penalty(objective, v, operation.end)
    if operation.is_fixed or operation.floats:
        return
    distance = abs(operation.start - (table.shop.windows.release[v] if operation.target == NONE else operation.target))
    is_other = operation.target != NONE and operation.option != operation.target_option
    tally.drift += sign * (0.8 * distance / (distance + tally.scale) + 0.2 * is_other)
    if is_on_target(table, v):
        return
    tally.moved += sign * (operation.target != NONE)
    tally.firm_moved += sign * operation.is_firm
    if sign > 0:
        operation.listed_at, table.listed[tally.listed] = tally.listed, v
    else:
        table.listed[operation.listed_at] = last = table.listed[tally.listed - 1]
        table.operations[last].listed_at = operation.listed_at
    tally.listed += sign


@routine
def _enter(table: Timetable, v: int, sign: int) -> None:
    operation, holdings = table.operations[v], table.shop.holdings
    operation.is_placed = sign > 0
    for k in span(holdings.start, operation.option):
        is_own = holdings.machine[k] == table.shop.option_machine[operation.option]
        _hold(table, operation.track if is_own else holdings.machine[k], v, holdings.units[k], is_own, sign)
    hold_for(table, v, operation.start if sign > 0 else 0)
    _count(table, v, sign)


@step
def place(table: Timetable, v: int, o: int, t: int, start: int, end: int) -> None:
    operation = table.operations[v]
    operation.option, operation.track, operation.start, operation.end = o, t, start, end
    operation.leaves = leaving(table, v, end)
    _enter(table, v, 1)


@step
def take_off(table: Timetable, v: int) -> None:
    _enter(table, v, -1)
