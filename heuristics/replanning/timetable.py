"""Put an operation on its tracks or take it off, and keep count of the moves and the lateness.

A track is what operations compete for: a machine with all its units, or one unit of a machine with setups. A machine's
own track has the machine's number, and those of the units follow.
"""

from typing import Annotated, Any

from search.arrays import NONE, Flags, Ints, fields
from search.bundles import Bundle
from search.jit import routine, step
from search.random import RandomState
from search.shop import Shop
from search.steps import penalty, span

PLACE = fields("start end option track")
Places = Annotated[Any, PLACE, 1]
OPERATION = fields(
    "start end leaves option track is_placed "  # where it is; it `leaves` its machine after its end if it blocks
    "is_chained is_fixed floats is_firm "  # one that floats is no real step, and always starts as soon as it can
    "target target_option target_track "  # its start in the old plan, or NONE
    "latest "  # after this start, some job is later than it need be
    "lifted_in placed_in wanted is_forced not_before listed_at"  # of the move that is under way
)
TRACK = fields("capacity first count longest")
"""A track's holds are `first` up to `first + count`, by their starts."""
HOLD = fields("operation start units is_own")
STATE = fields(
    "move lifted pending listed moved firm_moved best_moved best_firm_moved",
    "late drift budget price temperature scale best_excess best_drift",
)
"""`late` is the objective's sum, of which `budget` is allowed. Each unit beyond that has a `price`, in moves."""


class Timetable(Bundle):
    """A timetable holds each operation's place and target, each track's holds, and the move that is under way."""

    shop: Shop
    state: Annotated[Any, STATE, 0]
    seed: RandomState
    operations: Annotated[Any, OPERATION, 1]
    tracks: Annotated[Any, TRACK, 1]
    holds: Annotated[Any, HOLD, 1]
    first_track: Ints
    """This is each option's first track, or NONE. The next two fields also go by option."""
    track_count: Ints
    is_target: Flags
    before: Places
    """This is where each operation was when the move began."""
    best: Places
    lifted: Ints
    """The move has touched these operations. Those that are still in the air are `pending` too."""
    pending: Ints
    listed: Ints
    """These operations are off target."""


@step
def first_from(table: Timetable, t: int, time: int) -> int:
    """Find the place of the track's first hold that starts at `time` or later."""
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
    """Return when the hold at place h ends."""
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
    """Add the operation's hold to the track, or with a negative `sign` remove it."""
    track = table.tracks[t]
    operation = table.operations[v]
    holds = table.holds
    if operation.end == operation.start:
        return
    h = first_from(table, t, operation.start)
    last = track.first + track.count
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
        blocking = table.operations[w]
        track = table.tracks[table.operations[w].track]
        blocking.leaves = max(blocking.end, time)
        track.longest = max(track.longest, blocking.leaves - blocking.start)


@step
def leaving(table: Timetable, v: int, end: int) -> int:
    """Return when v would let go of its machine."""
    w = table.shop.holdings.until[v]
    return max(end, table.operations[w].start) if w != NONE and table.operations[w].is_placed else end


@step
def _count(table: Timetable, v: int, sign: int) -> None:
    """Add the lateness, drift and move of v to the state, or with a negative `sign` take them off.

    Drift is how far an operation is from its target, from 0 to 1. It only breaks ties.
    """
    operation = table.operations[v]
    state = table.state
    objective = table.shop.objective
    state.late += sign * float(objective.weight[v]) * penalty(objective, v, operation.end)
    if operation.is_fixed or operation.floats:
        return
    distance = abs(operation.start - (table.shop.windows.release[v] if operation.target == NONE else operation.target))
    is_other = operation.target != NONE and operation.option != operation.target_option
    state.drift += sign * (0.8 * distance / (distance + state.scale) + 0.2 * is_other)
    if is_on_target(table, v):
        return
    state.moved += sign * (operation.target != NONE)
    state.firm_moved += sign * operation.is_firm
    if sign > 0:
        operation.listed_at = state.listed
        table.listed[state.listed] = v
    else:
        table.listed[operation.listed_at] = last = table.listed[state.listed - 1]
        table.operations[last].listed_at = operation.listed_at
    state.listed += sign


@routine
def _enter(table: Timetable, v: int, sign: int) -> None:
    """Enter v on all its tracks and in the state, or with a negative `sign` take it off them."""
    operation = table.operations[v]
    holdings = table.shop.holdings
    operation.is_placed = sign > 0
    for k in span(holdings.start, operation.option):
        is_own = holdings.machine[k] == table.shop.option_machine[operation.option]
        _hold(table, operation.track if is_own else holdings.machine[k], v, holdings.units[k], is_own, sign)
    hold_for(table, v, operation.start if sign > 0 else 0)
    _count(table, v, sign)


@step
def place(table: Timetable, v: int, o: int, t: int, start: int, end: int) -> None:
    operation = table.operations[v]
    operation.option = o
    operation.track = t
    operation.start = start
    operation.end = end
    operation.leaves = leaving(table, v, end)
    _enter(table, v, 1)


@step
def take_off(table: Timetable, v: int) -> None:
    _enter(table, v, -1)
