"""Following a proof's steps. Each supposes that its clause is false, and its hints must lead to a contradiction.

A hint only ever raises a bound that follows from a fact or from an earlier clause, so a wrong one does no harm. This
is plain Python. For a long proof it is compiled, with every index checked.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

ARC, CLAUSE, LOAD, SUM, CYCLE, END = 0, 1, 2, 3, 4, 7
GOES_ON, CONTRADICTION, FAILS = range(3)
UNBOUNDED = -(2**50)
"""The bound of a view of which nothing is known."""
_FAR = 2**44
PLACE, STEPS, STORED, RAISED, LIMIT, EFFORT = range(6)
_EFFORT = 300
"""Literals that each byte of a proof may have looked at. A true proof takes far fewer."""


class State(NamedTuple):
    arcs: Any
    """Rows as in `facts.Arc`. Row 2k + 1 is the mirror image of row 2k."""
    calendars: Any
    """Rows of: its first period, the first of the next, the time up to which they are listed, a week, its open time."""
    periods: Any
    """Three rows: when each opens, when it closes, and the open time before it."""
    loads: Any
    """Rows of: its units, its calendar, its first hold, and the first of the next."""
    holds: Any
    terms: Any
    clauses: Any
    """By name: where its literals begin and end. One that was never given ends at 0."""
    literals: Any
    """Rows of a view and a value, from row 1."""
    bound: Any
    settled: Any
    """The bounds that hold without any supposition."""
    raised: Any
    """The views in which the two differ."""
    counters: Any
    """The PLACE in the block, the STEPS so far, the rows STORED and RAISED, the LIMIT on the sum, the EFFORT left."""


@cache
def compiled() -> Callable[[State, Any], int]:
    """`replay`, without reference counts, which would take most of the time."""
    import numba.extending

    options: dict[str, Any] = {"boundscheck": True, "_nrt": False}
    for name, helper in globals().items():
        if name.startswith("_") and callable(helper):
            numba.extending.register_jitable(forceinline=True, **options)(helper)
    try:
        return numba.njit(cache=True, **options)(replay)
    except RuntimeError:  # there is no folder for a cache
        return numba.njit(**options)(replay)


def replay(s: State, block: Any) -> int:
    """`literals` must have room for the block's. Those of a step that FAILS stand beyond the stored ones."""
    s.counters[PLACE] = 0
    s.counters[EFFORT] += _EFFORT * len(block)
    while s.counters[PLACE] < len(block):
        s.counters[STEPS] += 1
        name, first = _number(s, block), s.counters[STORED]
        beyond, follows = first + _number(s, block), False
        for k in range(first, beyond):
            view, value = _number(s, block), _signed(s, block)
            s.literals[k, 0], s.literals[k, 1] = view, value
            follows |= _raise(s, view ^ 1, -value)
        s.clauses[name, 0], s.clauses[name, 1] = 0, 0
        hint = _number(s, block)
        while hint != END:
            follows |= _apply(s, block, hint & 7, hint >> 3)
            hint = _number(s, block)
        s.literals[beyond, 0] = -1
        if not follows:
            return FAILS
        _forget(s)
        s.clauses[name, 0], s.clauses[name, 1], s.counters[STORED] = first, beyond, beyond
        if beyond == first or (beyond == first + 1 and _settle(s, s.literals[first, 0], s.literals[first, 1])):
            return CONTRADICTION
    return GOES_ON


def _number(s: State, block: Any) -> int:
    """Seven bits to a byte, the lowest first."""
    number = 0
    for shift in range(0, 42, 7):
        byte = int(block[s.counters[PLACE]])
        s.counters[PLACE] += 1
        number |= (byte & 127) << shift
        if byte < 128:
            return number
    raise IndexError


def _signed(s: State, block: Any) -> int:
    number = _number(s, block)
    return number >> 1 ^ -(number & 1)


def _raise(s: State, view: int, value: int) -> bool:
    """Returns whether the variable has no value left."""
    value = min(value, _FAR)
    if value > s.bound[view]:
        if s.bound[view] == s.settled[view]:
            s.raised[s.counters[RAISED]] = view
            s.counters[RAISED] += 1
        s.bound[view] = value
    return s.bound[view] + s.bound[view ^ 1] >= 0


def _forget(s: State) -> None:
    for k in range(s.counters[RAISED]):
        s.bound[s.raised[k]] = s.settled[s.raised[k]]
    s.counters[RAISED] = 0


def _settle(s: State, view: int, value: int) -> bool:
    s.bound[view] = s.settled[view] = max(s.settled[view], value)
    return s.bound[view] + s.bound[view ^ 1] >= 0


def _apply(s: State, block: Any, kind: int, index: int) -> bool:
    """Returns whether it has led to a contradiction."""
    if kind == ARC:
        return _arc(s, index)
    if kind == CLAUSE:
        return _clause(s, index)
    if kind == CYCLE:
        return _cycle(s, block)
    if kind != LOAD and kind != SUM:
        raise IndexError
    view, value = _number(s, block), _signed(s, block)
    kept = s.bound[view ^ 1]
    s.bound[view ^ 1] = max(kept, -value)  # the literal follows if the fact is broken without it
    follows = _is_overfull(s, block, index) if kind == LOAD else _is_over_limit(s)
    s.bound[view ^ 1] = kept
    return follows and _raise(s, view, value)


def _arc(s: State, index: int) -> bool:
    """An arc that is on raises its head. One that the bounds forbid is off."""
    tail, head, lag = s.bound[s.arcs[index, 0]], s.arcs[index, 1], s.arcs[index, 2]
    condition, calendar = s.arcs[index, 3], s.arcs[index, 4]
    if tail < -_FAR:
        return False
    if not calendar:
        reach = tail + lag
    elif index & 1:
        reach = -_time_at(s, calendar, _worked_by(s, calendar, ~tail) - lag + 1)
    else:
        reach = _time_at(s, calendar, _worked_by(s, calendar, tail) + lag)
    if s.bound[condition] >= 0:
        return _raise(s, head, reach)
    return min(reach, _FAR) + s.bound[head ^ 1] >= 0 and _raise(s, condition ^ 1, 0)


def _clause(s: State, name: int) -> bool:
    """If all of its literals but one are false, that one is true."""
    left = 0
    s.counters[EFFORT] -= s.clauses[name, 1] - s.clauses[name, 0]
    if s.counters[EFFORT] < 0:
        raise IndexError
    for k in range(s.clauses[name, 0], s.clauses[name, 1]):
        if s.bound[s.literals[k, 0] ^ 1] < -s.literals[k, 1]:
            if left:
                return False
            left = k
    return _raise(s, s.literals[left, 0], s.literals[left, 1]) if left else s.clauses[name, 1] > 0


def _cycle(s: State, block: Any) -> bool:
    """Arcs that are on, each into the tail of the one before, cannot close a cycle whose lags add up to more than 0."""
    hint, length, holds = _number(s, block), 0, True
    first = view = s.arcs[hint >> 3, 1]
    while hint != END:
        arc = s.arcs[hint >> 3]
        holds &= arc[1] == view and s.bound[arc[3]] >= 0 and (arc[2] > 0 or not arc[4]) and abs(length) < 2**60
        view, length, hint = arc[0], length + arc[2], _number(s, block)
    return holds and view == first and length > 0


def _is_overfull(s: State, block: Any, load: int) -> bool:
    """Whether more work must be done within a window than the machine's units can do in it."""
    since, width = _signed(s, block), _number(s, block)
    room, calendar = s.loads[load, 0] * width, s.loads[load, 1]
    for h in range(s.loads[load, 2], s.loads[load, 3]):
        hold = s.holds[h]
        start, leaves = ~s.bound[hold[0] ^ 1], s.bound[hold[2]]
        if start > _FAR or leaves < -_FAR:
            continue
        if calendar:
            start, leaves = _worked_by(s, calendar, start), _worked_by(s, calendar, leaves)
        overlap = min(hold[6], width, leaves + hold[3] - since, since + width - start - hold[1])
        if overlap > 0 and s.bound[hold[4]] >= 0 and room >= 0:
            room -= hold[5] * overlap
    return room < 0


def _is_over_limit(s: State) -> bool:
    room = s.counters[LIMIT]
    for k in range(len(s.terms)):
        late = max(0, s.bound[s.terms[k, 0]] - s.terms[k, 1])
        if late > room // s.terms[k, 2]:
            return True
        room -= late * s.terms[k, 2]
    return False


def _last_below(s: State, calendar: int, row: int, value: int) -> int:
    """The calendar's last period whose entry in that row is below the value. Its first always is."""
    low, high = s.calendars[calendar, 0], s.calendars[calendar, 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if s.periods[row, middle] < value else (low, middle)
    return low


def _worked_by(s: State, calendar: int, time: int) -> int:
    listed, week, weekly = s.calendars[calendar, 2], s.calendars[calendar, 3], s.calendars[calendar, 4]
    weeks = (time - listed) // week + 1 if time > listed else 0
    k = _last_below(s, calendar, 0, time - weeks * week + 1)
    return s.periods[2, k] + min(time - weeks * week, s.periods[1, k]) - s.periods[0, k] + weeks * weekly


def _time_at(s: State, calendar: int, worked: int) -> int:
    """The first moment by which so much is worked."""
    last, week, weekly = s.calendars[calendar, 1] - 1, s.calendars[calendar, 3], s.calendars[calendar, 4]
    excess = worked - s.periods[2, last] - (s.periods[1, last] - s.periods[0, last])
    weeks = (excess - 1) // weekly + 1 if excess > 0 else 0
    k = _last_below(s, calendar, 2, worked - weeks * weekly)
    return s.periods[0, k] + worked - weeks * weekly - s.periods[2, k] + weeks * week
