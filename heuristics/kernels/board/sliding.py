"""Moving one operation at a time, with no other: back home, to an earlier gap, or as late as it can go."""

from heuristics.kernels.board.moves import (
    begin,
    earliest_gap,
    fits,
    lift,
    make_way,
    next_pending,
    put,
    setups_hold,
    undo,
)
from heuristics.kernels.board.obstacles import CLEAR, blockage, is_set_up, last_end, obstacle, window
from heuristics.kernels.board.records import NONE, Board
from heuristics.kernels.board.tracks import end_from, first_from, is_at_home
from heuristics.kernels.calendars import work_starts
from search.arrays import Ints
from search.jit import kernel, routine, step
from search.references import by_reference


@routine
def _take_up(board: Board, v: int) -> None:
    begin(board)
    lift(board, v)
    board.tally[0].pending = 0


@routine
def _try_at(board: Board, v: int, o: int, t: int, start: int) -> bool:
    """Move v there if that is feasible and no worse. Steps that float follow it."""
    tally = board.tally[0]
    allowed = max(tally.budget, tally.late)
    _take_up(board, v)
    is_feasible = fits(board, v, o, t, start)
    if is_feasible:
        put(board, v, o, t, start)
        is_feasible = make_way(board, v, 1)
    while is_feasible and tally.pending:
        w = next_pending(board)
        put(board, w, board.operations[w].option, NONE, window(board, w, board.operations[w].option)[0])
        is_feasible = make_way(board, w, 1)
    if is_feasible and tally.late <= allowed and setups_hold(board):
        return True
    undo(board)
    return False


@step
def _put_back(board: Board, v: int) -> bool:
    operation = board.operations[v]
    is_same = operation.option == operation.home_option and operation.track == operation.home_track
    if is_same and is_at_home(board, v):
        return False
    if _try_at(board, v, operation.home_option, operation.home_track, operation.home):
        return True
    for o in range(operation.first_option, 0 if is_at_home(board, v) else operation.last_option):
        for t in range(board.options[o].first_track, board.options[o].last_track):
            if board.options[o].is_home and _try_at(board, v, o, t, operation.home):
                return True
    return False


@step
def _advance(board: Board, v: int) -> bool:
    """To the gap that ends first, but not before its home."""
    operation = board.operations[v]
    if operation.start <= operation.home:
        return False
    _take_up(board, v)
    o, t, start = earliest_gap(board, v, operation.home, operation.start)
    undo(board)
    return o != NONE and end_from(board, o, start) < operation.end and _try_at(board, v, o, t, start)


@kernel
def tidy_up(bundle: Board, order: Ints, advances: bool) -> int:
    """Put back what can go back, and perhaps bring the rest forward. Returns how many operations moved."""
    board, count = by_reference(bundle), 0
    for v in order:
        if not (board.operations[v].is_fixed or board.operations[v].floats):
            count += (board.operations[v].home != NONE and _put_back(board, v)) or (advances and _advance(board, v))
    return count


@routine
def _last_gap(board: Board, v: int, o: int, t: int, end: int) -> int:
    """The last start with no obstacle that ends by `end`. It looks no further back than where v was."""
    option, was = board.options[o], board.before[v].start
    start = min(window(board, v, o)[1], work_starts(board.hours, option.calendar, end, option.duration))
    while start > was:
        w, _, limit = blockage(board, v, t, start)
        if w != CLEAR:
            start = min(start - 1, limit)
            continue
        w, _, limit = obstacle(board, v, o, t, start)
        if w == CLEAR:
            return start
        if limit >= end_from(board, o, start):  # the part would still be blocking its machine then
            return was
        start = work_starts(board.hours, option.calendar, limit, option.duration)
    return was


@step
def _delay(board: Board, v: int, horizon: int) -> bool:
    """If the next on its unit needs it there for a shorter setup, it stays before that one."""
    operation, delayed = board.operations[v], False
    for o in range(operation.first_option, operation.last_option):
        for t in range(board.options[o].first_track, board.options[o].last_track):
            was, track, end = operation.start, operation.track, max(operation.end, min(operation.due, horizon))
            _take_up(board, v)
            if not is_set_up(board, track, was):
                end = min(end, board.holds[first_from(board, track, was)].start)
            start = _last_gap(board, v, o, t, min(end, last_end(board, v, o)))
            undo(board)
            delayed |= start > was and _try_at(board, v, o, t, start)
    return delayed


@kernel
def delay(bundle: Board, order: Ints, horizon: int) -> int:
    """Start each that is away from home as late as its `due` and the horizon allow. Returns how many moved."""
    board, count = by_reference(bundle), 0
    for v in order:
        count += not (board.operations[v].is_fixed or is_at_home(board, v)) and _delay(board, v, horizon)
    return count
