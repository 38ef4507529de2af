"""Putting an operation on its tracks and taking it off, and what that does to the tally."""

from heuristics.kernels.board.records import NONE, Board
from heuristics.kernels.bundles import FAR
from heuristics.kernels.calendars import work_ends
from search.jit import routine, step


@step
def first_from(board: Board, t: int, time: int) -> int:
    """The place of the track's first hold that starts at `time` or later."""
    low = board.tracks[t].first
    high = low + board.tracks[t].count
    while low < high:
        middle = (low + high) >> 1
        if board.holds[middle].start < time:
            low = middle + 1
        else:
            high = middle
    return low


@step
def until(board: Board, h: int) -> int:
    holder = board.operations[board.holds[h].operation]
    return holder.leaves if board.holds[h].is_own else holder.end


@step
def is_at_home(board: Board, v: int) -> bool:
    operation = board.operations[v]
    return operation.start == operation.home and board.options[operation.option].is_home != 0


@step
def is_tied(board: Board, v: int) -> bool:
    """To the step before it."""
    return board.operations[v].max_wait < FAR or (v > 0 and board.operations[v - 1].blocks != 0)


@step
def end_from(board: Board, o: int, start: int) -> int:
    return work_ends(board.hours, board.options[o].calendar, start, board.options[o].duration)


@routine
def _hold(board: Board, t: int, v: int, units: int, is_own: int, sign: int) -> None:
    track, operation, holds = board.tracks[t], board.operations[v], board.holds
    if not track.capacity or operation.end == operation.start:
        return
    h, last = first_from(board, t, operation.start), track.first + track.count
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
def set_leaving(board: Board, v: int, time: int) -> None:
    """If v blocks its machine, it does so until `time`."""
    operation = board.operations[v]
    if operation.blocks and operation.is_placed and operation.track != NONE:
        operation.leaves, track = max(operation.end, time), board.tracks[operation.track]
        track.longest = max(track.longest, operation.leaves - operation.start)


@step
def _count(board: Board, v: int, sign: int) -> None:
    """Drift is how far an operation is from home, from 0 to 1. It only breaks ties."""
    operation, tally = board.operations[v], board.tally[0]
    tally.late += sign * operation.weight * max(0, operation.end - operation.due)
    if operation.is_fixed or operation.floats:
        return
    distance = abs(operation.start - (operation.release if operation.home == NONE else operation.home))
    is_other = operation.home != NONE and operation.option != operation.home_option
    tally.drift += sign * (0.8 * distance / (distance + tally.scale) + 0.2 * is_other)
    if is_at_home(board, v):
        return
    tally.moved += sign * (operation.home != NONE)
    tally.firm_moved += sign * operation.is_firm
    if sign > 0:
        operation.listed_at, board.listed[tally.listed] = tally.listed, v
    else:
        board.listed[operation.listed_at] = last = board.listed[tally.listed - 1]
        board.operations[last].listed_at = operation.listed_at
    tally.listed += sign


@routine
def _enter(board: Board, v: int, sign: int) -> None:
    operation = board.operations[v]
    option, operation.is_placed = board.options[operation.option], sign > 0
    if operation.track != NONE:
        _hold(board, operation.track, v, 1, 1, sign)
    for n in range(option.first_need, option.last_need):
        _hold(board, board.needs[n].machine, v, board.needs[n].units, 0, sign)
    if v:
        set_leaving(board, v - 1, operation.start if sign > 0 else 0)
    _count(board, v, sign)


@step
def place(board: Board, v: int, o: int, t: int, start: int, end: int) -> None:
    operation = board.operations[v]
    operation.option, operation.track, operation.start, operation.end, operation.leaves = o, t, start, end, end
    if operation.blocks and board.operations[v + 1].is_placed:
        operation.leaves = max(end, board.operations[v + 1].start)
    _enter(board, v, 1)


@step
def take_off(board: Board, v: int) -> None:
    _enter(board, v, -1)
