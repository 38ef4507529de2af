"""What stands in the way of an operation at some time.

An obstacle is a triple: the operation in the way (or CLEAR, or FIRM if none can be moved), the first start that is
worth trying after it, and the last end that is worth trying before it.
"""

from heuristics.kernels.board.records import NONE, Board
from heuristics.kernels.board.tracks import end_from, first_from, is_at_home, set_leaving, until
from heuristics.kernels.bundles import FAR
from heuristics.kernels.calendars import work_ends, work_starts
from heuristics.kernels.random import below
from search.jit import routine, step

CLEAR, FIRM = -1, -2
Obstacle = tuple[int, int, int]


@step
def _movable(board: Board, w: int) -> int:
    operation = board.operations[w]
    return FIRM if operation.is_fixed or operation.placed_in == board.tally[0].move else w


@routine
def _crowd(board: Board, m: int, t: int, units: int, start: int, end: int) -> Obstacle:
    """Downtime, or the first moment at which too few units are free. Of their holders, it names one that has moved."""
    low, high = board.machines[m].first_stop, board.machines[m].last_stop
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if board.stops[middle].end <= start else (low, middle)
    if low < board.machines[m].last_stop and board.stops[low].start < end:
        return FIRM, board.stops[low].end, board.stops[low].start
    track, holds = board.tracks[t], board.holds
    first = h = first_from(board, t, start - track.longest)
    while h < track.first + track.count and holds[h].start < end:
        time, used, free, chosen, rank = max(start, holds[h].start), units, FAR, FIRM, 0
        for k in range(first, h + 1 if until(board, h) > start else 0):
            if until(board, k) > time:
                used, free, w = used + holds[k].units, min(free, until(board, k)), _movable(board, holds[k].operation)
                own = 0 if w == FIRM else 1 + below(board.seed, 64) + 48 * (not is_at_home(board, w))
                chosen, rank = (w, own) if own > rank else (chosen, rank)
        if used > track.capacity:
            return chosen, free, holds[h].start
        h += 1
    return CLEAR, 0, 0


@routine
def _setup_before(board: Board, o: int, t: int, h: int, start: int) -> Obstacle:
    """Whether the unit can be set up for the option after the hold before place h."""
    option, track = board.options[o], board.tracks[t]
    w, row, free = NONE, track.row, 0
    if h > track.first:
        w = board.holds[h - 1].operation
        row, free = board.options[board.operations[w].option].row, board.operations[w].leaves
    ready = work_ends(board.hours, board.machines[option.machine].calendar, free, board.setup[row + option.column])
    if ready <= start:
        return CLEAR, 0, 0
    return (FIRM, ready, -1) if w == NONE else (_movable(board, w), ready, board.operations[w].start)


@routine
def _setup_after(board: Board, o: int, t: int, h: int, leaves: int) -> Obstacle:
    """The same for the hold at place h, after the option."""
    option, track = board.options[o], board.tracks[t]
    if h == track.first + track.count:
        return CLEAR, 0, 0
    w = board.holds[h].operation
    following, calendar = board.operations[w], board.machines[option.machine].calendar
    setup = board.setup[option.row + board.options[following.option].column]
    limit = work_starts(board.hours, calendar, following.start, setup)
    if leaves <= limit:
        return CLEAR, 0, 0
    return _movable(board, w), following.leaves, max(limit, board.holds[h - 1].start if h > track.first else -1)


@step
def _has_setups(board: Board, t: int) -> bool:
    return t >= len(board.machines)


@routine
def is_set_up(board: Board, t: int, time: int) -> bool:
    """Whether the first operation from `time` on has its setup. Taking away the one before may have made it longer."""
    if not _has_setups(board, t):
        return True
    h = first_from(board, t, time)
    if h == board.tracks[t].first + board.tracks[t].count:
        return True
    operation = board.operations[board.holds[h].operation]
    return _setup_before(board, operation.option, t, h, operation.start)[0] == CLEAR


@routine
def blockage(board: Board, v: int, t: int, start: int) -> Obstacle:
    """What keeps the part from staying on the previous step's machine until `start`."""
    before = board.operations[max(0, v - 1)]
    if not (v and before.blocks and before.track != NONE and before.start < before.end < start):
        return CLEAR, 0, 0
    found = _crowd(board, board.options[before.option].machine, before.track, 1, before.end, start)
    if found[0] == CLEAR and _has_setups(board, before.track) and before.track != t:
        return _setup_after(board, before.option, before.track, first_from(board, before.track, before.end), start)
    return found


@routine
def _on_own_machine(board: Board, o: int, t: int, start: int, leaves: int) -> Obstacle:
    found = _crowd(board, board.options[o].machine, t, 1, start, leaves)
    if found[0] == CLEAR and _has_setups(board, t):
        h = first_from(board, t, start)
        found = _setup_before(board, o, t, h, start)
        if found[0] == CLEAR:
            return _setup_after(board, o, t, h, leaves)
    return found


@routine
def obstacle(board: Board, v: int, o: int, t: int, start: int) -> Obstacle:
    """On the machines that v would hold. It is in the air."""
    option, end, found = board.options[o], end_from(board, o, start), (CLEAR + 0, 0, 0)
    if v:
        set_leaving(board, v - 1, start)
    if t != NONE:
        waits = board.operations[v].blocks and board.operations[v + 1].is_placed
        found = _on_own_machine(board, o, t, start, max(end, board.operations[v + 1].start) if waits else end)
    for n in range(option.first_need, option.last_need):
        if found[0] == CLEAR:
            m = board.needs[n].machine
            found = _crowd(board, m, m, board.needs[n].units, start, end)
    if v:
        set_leaving(board, v - 1, 0)
    return found


@step
def wait_before(board: Board, v: int, o: int, previous_option: int) -> int:
    """An overlap is at most the shorter of the two steps."""
    shorter = min(board.options[o].duration, board.options[previous_option].duration)
    return max(board.operations[v].min_wait, -shorter)


@routine
def window(board: Board, v: int, o: int) -> tuple[int, int]:
    """The first and the last start that what v waits for allows."""
    operation = board.operations[v]
    first = operation.release
    for p in range(board.pred_start[v], board.pred_start[v + 1]):
        before = board.operations[board.pred[p]]
        first = max(first, before.end + wait_before(board, v, o, before.option))
    return first, board.operations[v - 1].end + operation.max_wait if operation.max_wait < FAR else FAR


@routine
def last_end(board: Board, v: int, o: int) -> int:
    """That leaves the steps after v where they are."""
    end = FAR
    for s in range(board.succ_start[v], board.succ_start[v + 1]):
        after = board.operations[board.succ[s]]
        if after.is_placed and not after.floats:
            end = min(end, after.start - wait_before(board, board.succ[s], after.option, o))
    return end


@step
def _past_crowd(board: Board, o: int, t: int, start: int) -> int:
    """On a machine with one unit, it skips all gaps that are plainly too short."""
    if t == NONE or board.tracks[t].capacity != 1:
        return start
    for h in range(first_from(board, t, start), board.tracks[t].first + board.tracks[t].count):
        if board.holds[h].start - start >= board.options[o].duration:
            break
        start = max(start, until(board, h))
    return start


@routine
def first_gap(board: Board, v: int, o: int, t: int, start: int, last: int) -> int:
    """The first start from `start` on with no obstacle, or one beyond `last`."""
    before = board.operations[max(0, v - 1)]
    stays = v > 0 and before.blocks != 0 and before.track == t and _has_setups(board, t)
    if stays and board.setup[board.options[before.option].row + board.options[o].column]:
        return last + 1  # the part itself would be in the way of its setup
    while start <= last:
        w, later, _ = obstacle(board, v, o, t, start)
        if w == CLEAR:
            break
        start = _past_crowd(board, o, t, max(start + 1, later))
    return start
