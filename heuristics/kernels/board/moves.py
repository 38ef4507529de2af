"""A move lifts some operations and puts them down again, lifting others as it must. It can be undone."""

from heuristics.kernels.board.obstacles import CLEAR, FIRM, blockage, first_gap, is_set_up, last_end, obstacle, window
from heuristics.kernels.board.records import NONE, Board
from heuristics.kernels.board.tracks import end_from, is_tied, place, take_off
from heuristics.kernels.bundles import FAR
from heuristics.kernels.calendars import work_starts
from heuristics.kernels.random import below, uniform
from search.jit import routine, step

FIRM_WORTH, DRIFT_WORTH = 1e6, 0.1
"""In moved operations."""
_PLACINGS = 300
"""In one move."""
_HOPS = 40
"""Obstacles that an operation lifts or passes when it is forced in."""


@step
def cost(board: Board) -> float:
    """Of what is placed, so it only rises as a move puts operations down."""
    tally = board.tally[0]
    excess = max(0.0, tally.late - tally.budget)
    return FIRM_WORTH * tally.firm_moved + tally.moved + DRIFT_WORTH * tally.drift + tally.price * excess


@step
def begin(board: Board) -> None:
    tally = board.tally[0]
    tally.move, tally.lifted, tally.pending = tally.move + 1, 0, 0


@routine
def lift(board: Board, v: int) -> None:
    operation, tally = board.operations[v], board.tally[0]
    if not operation.is_placed:
        return
    if operation.lifted_in != tally.move:
        was = board.before[v]
        was.start, was.end, was.option, was.track = operation.start, operation.end, operation.option, operation.track
        operation.lifted_in, operation.not_before, board.lifted[tally.lifted] = tally.move, 0, v
        tally.lifted += 1
    take_off(board, v)
    operation.target, operation.is_forced, board.pending[tally.pending] = NONE, False, v
    tally.pending += 1


@routine
def lift_with_ties(board: Board, v: int) -> int:
    """Returns the first of the steps that are tied together."""
    while is_tied(board, v) and not board.operations[v - 1].is_fixed:
        v -= 1
    first = v
    while v == first or (v < len(board.operations) and is_tied(board, v) and not board.operations[v].is_fixed):
        lift(board, v)
        v += 1
    return first


@routine
def undo(board: Board) -> None:
    for k in range(board.tally[0].lifted):
        if board.operations[board.lifted[k]].is_placed:
            take_off(board, board.lifted[k])
    for k in range(board.tally[0].lifted):
        was = board.before[board.lifted[k]]
        place(board, board.lifted[k], was.option, was.track, was.start, was.end)


@routine
def put(board: Board, v: int, o: int, t: int, start: int) -> None:
    """A start in a break is put off until work begins, unless it is v's home or the step before is tied to it."""
    end, option = end_from(board, o, start), board.options[o]
    if option.calendar and start != board.operations[v].home and not is_tied(board, v):
        start = work_starts(board.hours, option.calendar, end, option.duration)
    place(board, v, o, t, start, end)
    board.operations[v].placed_in = board.tally[0].move


@step
def next_pending(board: Board) -> int:
    """The one that started first, so that each comes after what it waits for."""
    pending, last, chosen = board.pending, board.tally[0].pending - 1, 0
    for k in range(1, last + 1):
        if (board.before[pending[k]].start, pending[k]) < (board.before[pending[chosen]].start, pending[chosen]):
            chosen = k
    v, pending[chosen], board.tally[0].pending = pending[chosen], pending[last], last
    return v


@routine
def make_way(board: Board, v: int, gently: int) -> bool:
    """Lift the steps that can no longer follow v where they are. False if one may not move."""
    for s in range(board.succ_start[v], board.succ_start[v + 1]):
        w = board.succ[s]
        after = board.operations[w]
        if after.is_placed:
            first, last = window(board, w, after.option)
            if after.floats or not _follows(board, v, w, first, last):
                if after.is_fixed or (gently and not after.floats):
                    return False
                lift_with_ties(board, w)
    return True


@step
def _follows(board: Board, v: int, w: int, first: int, last: int) -> bool:
    """Of several that w waits for, the others may be in the air."""
    start = board.operations[w].start
    is_joined = board.pred_start[w + 1] - board.pred_start[w] > 1
    return board.operations[v].end <= start if is_joined else first <= start <= last


@routine
def setups_hold(board: Board) -> bool:
    """Where the lifted operations were."""
    for k in range(board.tally[0].lifted):
        was = board.before[board.lifted[k]]
        if not is_set_up(board, was.track, was.start):
            return False
    return True


@routine
def fits(board: Board, v: int, o: int, t: int, start: int) -> bool:
    first, last = window(board, v, o)
    if not first <= start <= last or blockage(board, v, t, start)[0] != CLEAR:
        return False
    return obstacle(board, v, o, t, start)[0] == CLEAR


@routine
def _go_home(board: Board, v: int) -> bool:
    operation = board.operations[v]
    if fits(board, v, operation.home_option, operation.home_track, operation.home):
        put(board, v, operation.home_option, operation.home_track, operation.home)
        return True
    for o in range(operation.first_option, operation.last_option):
        for t in range(board.options[o].first_track, board.options[o].last_track):
            is_other = o != operation.home_option or t != operation.home_track
            if board.options[o].is_home and is_other and fits(board, v, o, t, operation.home):
                put(board, v, o, t, operation.home)
                return True
    return False


@routine
def earliest_gap(board: Board, v: int, since: int, last: int) -> tuple[int, int, int]:
    """The option, track and start that end first, of the starts from `since` to `last`. The option may be NONE."""
    operation, best, least_end = board.operations[v], (NONE + 0, 0, 0), FAR
    for o in range(operation.first_option, operation.last_option):
        first = max(since, window(board, v, o)[0])
        for t in range(board.options[o].first_track, board.options[o].last_track):
            start = first_gap(board, v, o, t, first, min(last, least_end))
            end = end_from(board, o, start) if start <= min(last, least_end) else FAR
            if end < least_end:
                best, least_end = (o, t, start), end
    return best


@routine
def _force(board: Board, v: int, o: int, t: int, start: int) -> int:
    """Lift what is in the way, and pass what cannot be lifted. Returns the start, or NONE."""
    for _ in range(_HOPS):
        w, later, _ = obstacle(board, v, o, t, start)
        if w == CLEAR:
            return start
        if w == FIRM:
            start = max(start + 1, later)
            continue
        lift_with_ties(board, w)
        if _awaits(board, v):
            return NONE
    return NONE


@step
def _awaits(board: Board, v: int) -> bool:
    """Whether a step before v is in the air."""
    for p in range(board.pred_start[v], board.pred_start[v + 1]):
        if not board.operations[board.pred[p]].is_placed:
            return True
    return False


@routine
def _forced_place(board: Board, v: int, last: int) -> tuple[int, int, int]:
    """At its target, or else just after where it was, or anywhere up to `last` where another operation starts."""
    operation, seed = board.operations[v], board.seed
    o, t = operation.home_option, operation.home_track
    if operation.target != operation.home or operation.home == NONE:
        o = operation.first_option + below(seed, operation.last_option - operation.first_option)
        t = board.options[o].first_track + below(seed, board.options[o].last_track - board.options[o].first_track)
    first = start = max(window(board, v, o)[0], operation.not_before)
    if operation.is_forced:
        start = max(first, operation.target)
    elif operation.target == NONE and below(seed, 2):
        start = max(first, min(last, board.before[v].start))
    elif first < last < FAR // 2:
        start = first + int(uniform(seed) * (last - first))
    if not operation.is_forced or start != operation.home:
        w, _, its_start = obstacle(board, v, o, t, start)
        start = max(first, min(start, its_start)) if w >= 0 else start
    start = _force(board, v, o, t, start)
    return NONE if start == NONE else o, t, start


@routine
def _choose_place(board: Board, v: int) -> tuple[int, int, int]:
    """A gap by its target, or one that holds nothing up. Failing that, it takes another's place, or any gap."""
    operation, o = board.operations[v], board.before[v].option
    last = operation.target
    if last == NONE:
        last = operation.latest
        if below(board.seed, 2):
            last = min(last, last_end(board, v, o) - board.options[o].duration)
    found = (NONE + 0, 0, 0) if operation.is_forced else earliest_gap(board, v, operation.not_before, last)
    if found[0] != NONE:
        return found
    if operation.target == NONE and last < operation.latest and below(board.seed, 4):
        found = earliest_gap(board, v, operation.not_before, operation.latest)
    if found[0] == NONE and (operation.target != NONE or below(board.seed, 4)):
        return _forced_place(board, v, last)
    return found if found[0] != NONE else earliest_gap(board, v, operation.not_before, FAR // 2)


@routine
def _put_down(board: Board, v: int) -> bool:
    """If a tie is broken, the tied steps are all lifted, to be tried again later on."""
    operation = board.operations[v]
    if operation.floats:
        put(board, v, operation.option, NONE, window(board, v, operation.option)[0])
        return True
    is_welcome = operation.not_before <= operation.home and (
        operation.target == NONE or operation.home <= operation.target
    )
    if is_welcome and _go_home(board, v):
        return True
    o, t, start = _choose_place(board, v)
    if o == NONE:
        return False
    w, free, _ = blockage(board, v, t, start)
    excess = start - window(board, v, o)[1]
    put(board, v, o, t, start)
    if w == CLEAR and excess <= 0:
        return True
    if board.operations[v - 1].is_fixed:
        return False
    head = board.operations[lift_with_ties(board, v)]
    head.not_before = head.start + max(1, excess, 0 if w == CLEAR else free - board.operations[v - 1].start)
    return True


@routine
def resettle(board: Board, threshold: float) -> bool:
    """Put down all that is in the air. False if that fails, or costs more than `threshold`."""
    for _ in range(_PLACINGS):
        if not board.tally[0].pending:
            return setups_hold(board)
        v = next_pending(board)
        if not _put_down(board, v) or cost(board) > threshold:
            return False
        if board.operations[v].is_placed and not make_way(board, v, 0):
            return False
    return False
