"""Find what stands in the way of an operation at some time.

An obstacle is a triple: the operation in the way (or CLEAR, or FIRM if none can be moved), the first start that is
worth trying after it, and the last end that is worth trying before it.
"""

from heuristics.replanning.timetable import Timetable, first_from, hold_for, is_on_target, leaving, until
from search.arrays import NEVER, NONE
from search.jit import routine, step
from search.random import below
from search.steps import lag_between, set_up_by, set_up_from, span, stop_within, work_ends

CLEAR, FIRM = -1, -2
Obstacle = tuple[int, int, int]


@step
def _movable(table: Timetable, w: int) -> int:
    """Return w if this move may lift it, or else FIRM."""
    operation = table.operations[w]
    return FIRM if operation.is_fixed or operation.placed_in == table.state.move else w


@step
def _downtime(table: Timetable, downtime: int, start: int, end: int) -> Obstacle:
    clocks = table.shop.clocks
    stop = stop_within(clocks, downtime, start, end)
    return (CLEAR + 0, 0, 0) if stop < 0 else (FIRM + 0, clocks.stop_to[stop], clocks.stop_from[stop])


@routine
def _crowd(table: Timetable, t: int, units: int, start: int, end: int) -> Obstacle:
    """Find the first moment at which too few units are free. Of their holders, prefer to name one that has moved."""
    track = table.tracks[t]
    holds = table.holds
    first = h = first_from(table, t, start - track.longest)
    while h < track.first + track.count and holds[h].start < end:
        time = max(start, holds[h].start)
        used = units
        free = NEVER
        chosen = FIRM
        rank = 0
        for k in range(first, h + 1 if until(table, h) > start else 0):
            if until(table, k) > time:
                used = used + holds[k].units
                free = min(free, until(table, k))
                w = _movable(table, holds[k].operation)
                its_rank = 0 if w == FIRM else 1 + below(table.seed, 64) + 48 * (not is_on_target(table, w))
                if its_rank > rank:
                    chosen = w
                    rank = its_rank
        if used > track.capacity:
            return chosen, free, holds[h].start
        h += 1
    return CLEAR, 0, 0


@routine
def _setup_before(table: Timetable, o: int, t: int, h: int, start: int) -> Obstacle:
    """Find what keeps the unit from being set up for the option, after the hold before place h."""
    setups = table.shop.setups
    w = NONE
    row = setups.first_row[t - len(setups.on_machine)]
    free = 0
    if h > table.tracks[t].first:
        w = table.holds[h - 1].operation
        row = setups.row[table.operations[w].option]
        free = table.operations[w].leaves
    ready = set_up_by(table.shop, o, free, setups.table[row + setups.column[o]])
    if ready <= start:
        return CLEAR, 0, 0
    return (FIRM, ready, -1) if w == NONE else (_movable(table, w), ready, table.operations[w].start)


@routine
def _setup_after(table: Timetable, o: int, t: int, h: int, leaves: int) -> Obstacle:
    """Find what keeps the unit from being set up for the hold at place h, after the option."""
    setups = table.shop.setups
    track = table.tracks[t]
    if h == track.first + track.count:
        return CLEAR, 0, 0
    w = table.holds[h].operation
    following = table.operations[w]
    limit = set_up_from(table.shop, o, following.start, setups.table[setups.row[o] + setups.column[following.option]])
    if leaves <= limit:
        return CLEAR, 0, 0
    return _movable(table, w), following.leaves, max(limit, table.holds[h - 1].start if h > track.first else -1)


@step
def _has_setups(table: Timetable, t: int) -> bool:
    return t >= len(table.shop.setups.on_machine)


@routine
def is_set_up(table: Timetable, t: int, time: int) -> bool:
    """Tell whether the first operation from `time` on has its setup, which grows at times if the one before leaves."""
    if not _has_setups(table, t):
        return True
    h = first_from(table, t, time)
    if h == table.tracks[t].first + table.tracks[t].count:
        return True
    operation = table.operations[table.holds[h].operation]
    return _setup_before(table, operation.option, t, h, operation.start)[0] == CLEAR


@routine
def blockage(table: Timetable, v: int, t: int, start: int) -> Obstacle:
    """Find what keeps the part from staying on the machine that is held for v, until `start`."""
    w = table.shop.holdings.frees[v]
    before = table.operations[max(0, w)]
    if w == NONE or not before.start < before.end < start:
        return CLEAR, 0, 0
    hindrance = _downtime(table, table.shop.option_machine[before.option], before.end, start)
    if hindrance[0] == CLEAR and before.track != NONE:
        hindrance = _crowd(table, before.track, 1, before.end, start)
    if hindrance[0] == CLEAR and _has_setups(table, before.track) and before.track != t:
        return _setup_after(table, before.option, before.track, first_from(table, before.track, before.end), start)
    return hindrance


@routine
def obstacle(table: Timetable, v: int, o: int, t: int, start: int) -> Obstacle:
    """Find what is in the way on the machines that v, which is in the air, would hold from `start`."""
    shop = table.shop
    end = work_ends(table.shop, o, start)
    leaves = leaving(table, v, end)
    hindrance = _downtime(table, shop.clocks.option_downtime[o], start, end)
    if hindrance[0] == CLEAR and leaves > end:
        hindrance = _downtime(table, shop.option_machine[o], start, leaves)
    hold_for(table, v, start)
    for k in span(shop.holdings.start, o):
        if hindrance[0] == CLEAR and shop.holdings.machine[k] == shop.option_machine[o]:
            hindrance = _crowd(table, t, 1, start, leaves)
        elif hindrance[0] == CLEAR:
            hindrance = _crowd(table, shop.holdings.machine[k], shop.holdings.units[k], start, end)
    if hindrance[0] == CLEAR and _has_setups(table, t):
        hindrance = _setup_before(table, o, t, first_from(table, t, start), start)
        if hindrance[0] == CLEAR:
            hindrance = _setup_after(table, o, t, first_from(table, t, start), leaves)
    hold_for(table, v, 0)
    return hindrance


@routine
def window(table: Timetable, v: int, o: int) -> tuple[int, int]:
    """Return the first start that the precedences allow, and the last that the links do: each leads back to an end."""
    shop = table.shop
    first = table.shop.windows.release[v]
    last = NEVER
    for k in span(shop.preds.start, v):
        before = table.operations[shop.preds.other[k]]
        first = max(first, before.end + lag_between(shop, shop.preds.lag[k], before.option, o))
    for k in span(shop.links.start, v):
        last = min(last, table.operations[shop.links.head[k] >> 1].end - shop.links.lag[k])
    return first, last


@routine
def last_end(table: Timetable, v: int, o: int) -> int:
    """Return the last end of v that leaves the steps after it where they are."""
    shop = table.shop
    end = table.shop.windows.deadline[2 * v + 1]
    for k in span(shop.succs.start, v):
        after = table.operations[shop.succs.other[k]]
        if after.is_placed and not after.floats:
            end = min(end, after.start - lag_between(shop, shop.succs.lag[k], o, after.option))
    return end


@step
def _past_crowd(table: Timetable, o: int, t: int, start: int) -> int:
    """Return the next start worth trying. On a machine with one unit, skip all gaps that are plainly too short."""
    if t == NONE or table.tracks[t].capacity != 1:
        return start
    for h in range(first_from(table, t, start), table.tracks[t].first + table.tracks[t].count):
        if table.holds[h].start - start >= table.shop.option_duration[o]:
            break
        start = max(start, until(table, h))
    return start


@routine
def first_gap(table: Timetable, v: int, o: int, t: int, start: int, last: int) -> int:
    """Return the first start from `start` on with no obstacle, or one beyond `last`."""
    w = table.shop.holdings.frees[v]
    setups = table.shop.setups
    stays = w != NONE and table.operations[w].track == t and _has_setups(table, t)
    if stays and setups.table[setups.row[table.operations[w].option] + setups.column[o]]:
        return last + 1  # the part itself would be in the way of its setup
    while start <= last:
        w, later, _ = obstacle(table, v, o, t, start)
        if w == CLEAR:
            break
        start = _past_crowd(table, o, t, max(start + 1, later))
    return start
