"""A move lifts some operations and puts them down again, lifting others as it must. It can be undone."""

from heuristics.replanning.obstacles import CLEAR, FIRM, blockage, first_gap, is_set_up, last_end, obstacle, window
from heuristics.replanning.timetable import Timetable, place, take_off, tracks_of
from search.arrays import NEVER, NONE
from search.jit import routine, step
from search.random import below, uniform
from search.steps import count, meets_deadlines, span, work_ends, work_starts

FIRM_WORTH, DRIFT_WORTH = 1e6, 0.1
"""A firm operation that moves, and a unit of drift, count as so many moved operations."""
_PLACINGS = 300
"""One move puts down at most so many operations."""
_HOPS = 40
"""An operation that is forced in lifts or passes at most so many obstacles."""


@step
def cost(table: Timetable) -> float:
    """Return the cost of what is placed, which only rises as a move puts operations down."""
    state = table.state
    excess = max(0.0, state.late - state.budget)
    return FIRM_WORTH * state.firm_moved + state.moved + DRIFT_WORTH * state.drift + state.price * excess


@step
def begin(table: Timetable) -> None:
    """Begin a new move, with nothing lifted."""
    state = table.state
    state.move = state.move + 1
    state.lifted = 0
    state.pending = 0


@routine
def lift(table: Timetable, v: int) -> None:
    """Take v off the table to be put down again, and remember where it was when the move began."""
    operation = table.operations[v]
    state = table.state
    if not operation.is_placed:
        return
    if operation.lifted_in != state.move:
        was = table.before[v]
        was.start, was.end, was.option, was.track = operation.start, operation.end, operation.option, operation.track
        operation.lifted_in = state.move
        operation.not_before = 0
        table.lifted[state.lifted] = v
        state.lifted += 1
    take_off(table, v)
    operation.wanted = NONE
    operation.is_forced = False
    table.pending[state.pending] = v
    state.pending += 1


@routine
def take_up(table: Timetable, v: int) -> None:
    """Begin a move of v alone."""
    begin(table)
    lift(table, v)
    table.state.pending = 0


@routine
def lift_with_ties(table: Timetable, v: int) -> int:
    """Lift v and the steps that are tied to it, up to any that is fixed, and return the first of them."""
    operations = table.operations
    while operations[v].is_chained and not operations[v - 1].is_fixed:
        v -= 1
    first = v
    while v == first or (v < len(operations) and operations[v].is_chained and not operations[v].is_fixed):
        lift(table, v)
        v += 1
    return first


@routine
def undo(table: Timetable) -> None:
    """Put all that the move has lifted back where it was."""
    for k in range(table.state.lifted):
        if table.operations[table.lifted[k]].is_placed:
            take_off(table, table.lifted[k])
    for k in range(table.state.lifted):
        was = table.before[table.lifted[k]]
        place(table, table.lifted[k], was.option, was.track, was.start, was.end)


@routine
def put(table: Timetable, v: int, o: int, t: int, start: int) -> None:
    """Put v down. A start in a break waits until work begins, unless it is the target or tied to the step before."""
    end = work_ends(table.shop, o, start)
    operation = table.operations[v]
    if start != operation.target and not operation.is_chained:
        start = work_starts(table.shop, o, end)
    place(table, v, o, t, start, end)
    table.operations[v].placed_in = table.state.move


@step
def next_pending(table: Timetable) -> int:
    """Take the pending operation that started first, so that each comes after what it waits for."""
    pending = table.pending
    last = table.state.pending - 1
    chosen = 0
    for k in range(1, last + 1):
        if (table.before[pending[k]].start, pending[k]) < (table.before[pending[chosen]].start, pending[chosen]):
            chosen = k
    v = pending[chosen]
    pending[chosen] = pending[last]
    table.state.pending = last
    return v


@routine
def make_way(table: Timetable, v: int, gently: int) -> bool:
    """Lift the steps that can no longer follow v where they are. False if one may not move, or v is too late."""
    if not meets_deadlines(table.shop, v, table.operations[v].start, table.operations[v].end):
        return False
    for s in span(table.shop.succs.start, v):
        w = table.shop.succs.other[s]
        after = table.operations[w]
        if after.is_placed:
            first, last = window(table, w, after.option)
            ready = table.operations[v].end + table.shop.succs.lag[s]
            if after.floats or not _follows(table, v, ready, w, first, last):
                if after.is_fixed or (gently and not after.floats):
                    return False
                lift_with_ties(table, w)
    return True


@step
def _follows(table: Timetable, v: int, ready: int, w: int, first: int, last: int) -> bool:
    """Tell whether w can stay where it is after v. Of several that w waits for, the others may be in the air."""
    start = table.operations[w].start
    is_joined = count(table.shop.preds.start, w) > 1
    return (ready if is_joined and ready >= table.operations[v].end else first) <= start <= last


@routine
def setups_hold(table: Timetable) -> bool:
    """Tell whether the setups still fit where the lifted operations were."""
    for k in range(table.state.lifted):
        was = table.before[table.lifted[k]]
        if not is_set_up(table, was.track, was.start):
            return False
    return True


@routine
def fits(table: Timetable, v: int, o: int, t: int, start: int) -> bool:
    """Tell whether v can start then with option o on track t, with nothing in its way."""
    first, last = window(table, v, o)
    if not first <= start <= last or blockage(table, v, t, start)[0] != CLEAR:
        return False
    return obstacle(table, v, o, t, start)[0] == CLEAR


@routine
def _go_to_target(table: Timetable, v: int) -> bool:
    """Put v at its target start, on its old track or another that counts as the target. Return whether it fits."""
    operation = table.operations[v]
    if fits(table, v, operation.target_option, operation.target_track, operation.target):
        put(table, v, operation.target_option, operation.target_track, operation.target)
        return True
    for o in span(table.shop.option_start, v):
        for t in tracks_of(table, o):
            is_other = o != operation.target_option or t != operation.target_track
            if table.is_target[o] and is_other and fits(table, v, o, t, operation.target):
                put(table, v, o, t, operation.target)
                return True
    return False


@routine
def earliest_gap(table: Timetable, v: int, since: int, last: int) -> tuple[int, int, int]:
    """Find the option, track and start that end first, of the starts from `since` to `last`. The option may be NONE."""
    best = (NONE + 0, 0, 0)
    least_end = NEVER
    for o in span(table.shop.option_start, v):
        first = max(since, window(table, v, o)[0])
        for t in tracks_of(table, o):
            start = first_gap(table, v, o, t, first, min(last, least_end))
            end = work_ends(table.shop, o, start) if start <= min(last, least_end) else NEVER
            if end < least_end:
                best = (o, t, start)
                least_end = end
    return best


@routine
def _force(table: Timetable, v: int, o: int, t: int, start: int) -> int:
    """Lift what is in the way, and pass what cannot be lifted. Return the start, or NONE."""
    for _ in range(_HOPS):
        w, later, _ = obstacle(table, v, o, t, start)
        if w == CLEAR:
            return start
        if w == FIRM:
            start = max(start + 1, later)
            continue
        lift_with_ties(table, w)
        if _awaits(table, v):
            return NONE
    return NONE


@step
def _awaits(table: Timetable, v: int) -> bool:
    """Tell whether a step before v is in the air."""
    for p in span(table.shop.preds.start, v):  # noqa: SIM110 (numba has no generators)
        if not table.operations[table.shop.preds.other[p]].is_placed:
            return True
    return False


@routine
def _forced_place(table: Timetable, v: int, last: int) -> tuple[int, int, int]:
    """Clear a place for v, and return its option (or NONE), track and start.

    That is where it is wanted, or else just after where it was, or anywhere up to `last` where another operation
    starts.
    """
    operation = table.operations[v]
    seed = table.seed
    o = operation.target_option
    t = operation.target_track
    if operation.wanted != operation.target or operation.target == NONE:
        o = table.shop.option_start[v] + below(seed, count(table.shop.option_start, v))
        t = table.first_track[o] + below(seed, table.track_count[o])
    first = start = max(window(table, v, o)[0], operation.not_before)
    if operation.is_forced:
        start = max(first, operation.wanted)
    elif operation.wanted == NONE and below(seed, 2):
        start = max(first, min(last, table.before[v].start))
    elif first < last < NEVER // 2:
        start = first + int(uniform(seed) * (last - first))
    if not operation.is_forced or start != operation.target:
        w, _, its_start = obstacle(table, v, o, t, start)
        start = max(first, min(start, its_start)) if w >= 0 else start
    start = _force(table, v, o, t, start)
    return NONE if start == NONE else o, t, start


@routine
def _choose_place(table: Timetable, v: int) -> tuple[int, int, int]:
    """Choose a gap by when v is wanted, or one that holds nothing up. Failing that, take another's place or any gap."""
    operation = table.operations[v]
    o = table.before[v].option
    last = operation.wanted
    if last == NONE:
        last = operation.latest
        if below(table.seed, 2):
            last = min(last, last_end(table, v, o) - table.shop.option_duration[o])
    gap = (NONE + 0, 0, 0) if operation.is_forced else earliest_gap(table, v, operation.not_before, last)
    if gap[0] != NONE:
        return gap
    if operation.wanted == NONE and last < operation.latest and below(table.seed, 4):
        gap = earliest_gap(table, v, operation.not_before, operation.latest)
    if gap[0] == NONE and (operation.wanted != NONE or below(table.seed, 4)):
        return _forced_place(table, v, last)
    return gap if gap[0] != NONE else earliest_gap(table, v, operation.not_before, NEVER // 2)


@routine
def _put_down(table: Timetable, v: int) -> bool:
    """Put v down, and return False if that fails. If a tie is broken, lift all tied steps to try them again later."""
    operation = table.operations[v]
    if operation.floats:
        put(table, v, operation.option, NONE, window(table, v, operation.option)[0])
        return True
    is_welcome = operation.not_before <= operation.target <= (NEVER if operation.wanted == NONE else operation.wanted)
    if is_welcome and _go_to_target(table, v):
        return True
    o, t, start = _choose_place(table, v)
    if o == NONE:
        return False
    w, free, _ = blockage(table, v, t, start)
    excess = start - window(table, v, o)[1]
    put(table, v, o, t, start)
    if w == CLEAR and excess <= 0:
        return True
    if table.operations[v - 1].is_fixed:
        return False
    head = table.operations[lift_with_ties(table, v)]
    head.not_before = head.start + max(1, excess, 0 if w == CLEAR else free - table.operations[v - 1].start)
    return True


@routine
def resettle(table: Timetable, threshold: float) -> bool:
    """Put down all that is in the air. False if that fails, or costs more than `threshold`."""
    for _ in range(_PLACINGS):
        if not table.state.pending:
            return setups_hold(table)
        v = next_pending(table)
        if not _put_down(table, v) or cost(table) > threshold:
            return False
        if table.operations[v].is_placed and not make_way(table, v, 0):
            return False
    return False
