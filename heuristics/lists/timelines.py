"""Timelines record what each machine is doing when, so that the earliest fit of an option can be found.

A single unit, and each unit with setups, has a timeline of its operations. A pool of units has one timeline, of the
moments at which the number of units in use changes.
"""

import numpy as np

from search.arrays import NEVER, Flags, Ints, offsets, zeros
from search.bundles import Bundle
from search.jit import step
from search.shop import Shop
from search.steps import count, fit_held, last_up_to, set_up_by, span, work_starts

LOOK_BACK = 400
TimelineSpan = tuple[int, int, int]
"""A span has a start, the moment of leaving that goes with it, and one before which no later start leaves."""


class Timelines(Bundle):
    """The timelines of all units share these arrays.

    Timeline u, numbered as its (first) unit is, has the entries `first[u]` up to `beyond[u]`.
    """

    look_back: int
    """Gaps are looked for within so many entries of the end, so a long timeline costs no more than a short one."""
    is_pool: Flags
    unbroken: Flags
    """These options wait for a break to end, and do not pause in it."""
    starts_closed: Flags
    """These options may start in a break, before their work can."""
    first: Ints
    beyond: Ints
    time: Ints
    until: Ints
    value: Ints
    """In a pool, this is the units in use from `time` on. For an operation, it is its row in the table of setups."""
    column: Ints


def new_timelines(shop: Shop) -> Timelines:
    capacity = np.diff(shop.units.start)
    unbroken = np.zeros(len(shop.option_duration), np.bool_)
    is_pool = (capacity > 1) & ~shop.setups.on_machine
    users = np.bincount(shop.holdings.machine, None, len(capacity))
    room = np.repeat(np.where(is_pool, 0, np.minimum(users, shop.size) + 1), capacity)
    room[shop.units.start[:-1][is_pool]] = (2 * np.minimum(users, shop.size) + capacity + 2)[is_pool]
    first = offsets(room)
    return Timelines(LOOK_BACK, is_pool, unbroken, unbroken.copy(), first, first.copy(), *zeros(4, first[-1]))


@step
def clear(shop: Shop, timelines: Timelines) -> None:
    """Empty the timelines, but for what the past has left on them."""
    for machine in range(len(timelines.is_pool)):
        for unit in span(shop.units.start, machine):
            k = timelines.first[unit]
            pool = shop.units.start[machine]
            if unit == pool or not timelines.is_pool[machine]:
                timelines.time[k] = -NEVER
                timelines.until[k] = shop.units.free[unit]
                timelines.beyond[unit] = k + 1
                timelines.value[k] = shop.setups.first_row[unit]
            if timelines.is_pool[machine] and shop.units.free[unit] > 0:
                _add_usage(timelines, pool, 0, shop.units.free[unit], 1)


@step
def earliest_fit(shop: Shop, timelines: Timelines, option: int, start: int, leaves: int) -> tuple[int, int, int]:
    """Return the option's earliest start, end and unit, if it keeps its machine until it `leaves`.

    Each machine that it holds puts it off in turn, until all agree.
    """
    first = shop.holdings.start[option]
    held = count(shop.holdings.start, option)
    k = agreed = unit = end = 0
    while True:
        if not agreed:
            start, end = _in_open_time(shop, timelines, option, start, leaves)
        if agreed == held:
            return start, end, unit
        least = leaves if shop.holdings.machine[first + k] == shop.option_machine[option] else -NEVER
        allowed, on = _allowed(shop, timelines, option, first + k, (start, max(end, least), least))
        unit = on if k == 0 else unit
        agreed += 1
        if allowed > start:
            start = allowed
            end = allowed + shop.option_duration[option]
            agreed = 0 if shop.clocks.interrupts else 1
        k = k + 1 if k + 1 < held else 0


@step
def hold(shop: Shop, timelines: Timelines, option: int, unit: int, times: TimelineSpan, sign: int) -> None:
    """Hold the option's machines from the start to the end, and its own until the third of the `times`.

    A `sign` of -1 takes that back.
    """
    for k in span(shop.holdings.start, option):
        hold_one(shop, timelines, option, k, unit, times, sign)


@step
def needs_allow(shop: Shop, timelines: Timelines, option: int, start: int, end: int) -> int:
    """Return `start` if the option's needs are free from then until `end`, or else the next start to try."""
    for k in range(shop.holdings.start[option] + 1, shop.holdings.start[option + 1]):
        allowed = _allowed(shop, timelines, option, k, (start, end, end))[0]
        if allowed > start:
            return allowed
    return start


@step
def hold_needs(shop: Shop, timelines: Timelines, option: int, start: int, end: int, sign: int) -> None:
    """Hold all that the option needs besides its own machine, or with a `sign` of -1 give it back."""
    for k in range(shop.holdings.start[option] + 1, shop.holdings.start[option + 1]):
        hold_one(shop, timelines, option, k, 0, (start, end, end), sign)


@step
def setup_before(shop: Shop, timelines: Timelines, option: int, unit: int, start: int) -> int:
    """Return the setup that the option needs if it starts then on that unit."""
    if shop.has_rules and shop.setups.on_machine[shop.option_machine[option]]:
        return shop.setups.table[timelines.value[_entry_at(timelines, unit, start)] + shop.setups.column[option]]
    return 0


@step
def hold_one(shop: Shop, timelines: Timelines, option: int, k: int, unit: int, times: TimelineSpan, sign: int) -> None:
    """Enter the option's holding k on its timeline, or with a `sign` of -1 take it back."""
    start, end, leaves = times
    machine = shop.holdings.machine[k]
    first = shop.units.start[machine]
    is_own = machine == shop.option_machine[option]
    if timelines.is_pool[machine]:
        _add_usage(timelines, first, start, leaves if is_own else end, sign * shop.holdings.units[k])
    elif sign < 0:
        _remove(timelines, unit if is_own else first, _entry_at(timelines, unit if is_own else first, start))
    else:
        entry = _insert(timelines, unit if is_own else first, start)
        timelines.until[entry] = leaves if is_own else end
        timelines.value[entry] = shop.setups.row[option] * is_own
        timelines.column[entry] = shop.setups.column[option] * is_own


@step
def _in_open_time(shop: Shop, timelines: Timelines, option: int, start: int, leaves: int) -> tuple[int, int]:
    """Fit the option to its clock. An unbroken one waits for one break at most, as it may be longer than any shift."""
    duration = shop.option_duration[option]
    unbroken = timelines.unbroken[option]
    while shop.clocks.interrupts:
        start, end = fit_held(shop, option, start, leaves)
        start = start if timelines.starts_closed[option] else work_starts(shop, option, end)
        if not unbroken or end - start == duration:
            return start, end
        start = end - duration
        unbroken = False
    return start, start + duration


@step
def _allowed(shop: Shop, timelines: Timelines, option: int, holding: int, times: TimelineSpan) -> tuple[int, int]:
    """Return the start that the holding's machine allows, or else the next to try, and on which unit."""
    machine = shop.holdings.machine[holding]
    best = shop.units.start[machine]
    least = NEVER
    if timelines.is_pool[machine]:
        room = count(shop.units.start, machine) - shop.holdings.units[holding]
        return _pool_allows(timelines, best, room, shop.option_duration[option], times), best
    for unit in span(shop.units.start, machine):
        allowed = _unit_allows(shop, timelines, machine, unit, option, times)
        if allowed < least:
            least = allowed
            best = unit
    return least, best


@step
def _pool_allows(timelines: Timelines, pool: int, room: int, duration: int, times: TimelineSpan) -> int:
    """Return the first start from which no more than `room` units of the pool are in use for long enough."""
    start, leaves, least = times
    k = _recent_entry_at(timelines, pool, start)
    if timelines.time[k] > start:
        start = timelines.time[k]
        leaves = max(least, timelines.time[k] + duration)
    while k < timelines.beyond[pool] and timelines.time[k] < leaves:
        if timelines.value[k] > room:
            start = timelines.time[k + 1]
            leaves = max(least, timelines.time[k + 1] + duration)
        k += 1
    return start


@step
def _unit_allows(shop: Shop, timelines: Timelines, machine: int, unit: int, option: int, times: TimelineSpan) -> int:
    """Return the first start in a gap of the unit that is long enough, counting the setups on both sides."""
    start, leaves, least = times
    k = _recent_entry_at(timelines, unit, start)
    setups = shop.setups
    has_setups = shop.has_rules and setups.on_machine[machine]
    while True:
        setup = setups.table[timelines.value[k] + setups.column[option]] if has_setups else 0
        earliest = max(start, set_up_by(shop, option, timelines.until[k], setup))
        k += 1
        if k == timelines.beyond[unit]:
            return earliest
        free = leaves if earliest == start else max(least, earliest + shop.option_duration[option])
        if free <= timelines.time[k]:
            setup = setups.table[setups.row[option] + timelines.column[k]] if has_setups else 0
            if set_up_by(shop, option, free, setup) <= timelines.time[k]:
                return earliest


@step
def _entry_at(timelines: Timelines, line: int, time: int) -> int:
    """Find the last entry that begins by `time`."""
    k = timelines.beyond[line] - 1
    while timelines.time[k] > time:
        k -= 1
    return k


@step
def _recent_entry_at(timelines: Timelines, line: int, time: int) -> int:
    """Find the last entry that begins by `time`, or the oldest within the look-back if that is later.

    Most are among the last few.
    """
    beyond = timelines.beyond[line]
    oldest = max(timelines.first[line], beyond - timelines.look_back)
    if timelines.time[max(oldest, beyond - 16)] <= time:
        return _entry_at(timelines, line, time)
    return last_up_to(timelines.time, oldest, beyond, time)


@step
def _insert(timelines: Timelines, line: int, time: int) -> int:
    """Insert an entry at `time`, and return its place."""
    k = timelines.beyond[line]
    while timelines.time[k - 1] > time:
        _copy_entry(timelines, k - 1, k)
        k -= 1
    timelines.time[k] = time
    timelines.beyond[line] += 1
    return k


@step
def _remove(timelines: Timelines, line: int, entry: int) -> None:
    timelines.beyond[line] -= 1
    for k in range(entry, timelines.beyond[line]):
        _copy_entry(timelines, k + 1, k)


@step
def _copy_entry(timelines: Timelines, source: int, target: int) -> None:
    timelines.time[target], timelines.until[target] = timelines.time[source], timelines.until[source]
    timelines.value[target], timelines.column[target] = timelines.value[source], timelines.column[source]


@step
def _add_usage(timelines: Timelines, pool: int, start: int, end: int, units: int) -> None:
    """Add to a pool's units in use. When units are given back, drop the entries that no longer mark a change."""
    first = _split(timelines, pool, start)
    beyond = _split(timelines, pool, end)
    for k in range(first, beyond):
        timelines.value[k] += units
    for k in (beyond, first):
        if units < 0 and timelines.value[k] == timelines.value[k - 1]:
            _remove(timelines, pool, k)


@step
def _split(timelines: Timelines, pool: int, time: int) -> int:
    """Return the pool's entry that begins at `time`, adding it if there is none."""
    k = _entry_at(timelines, pool, time)
    if timelines.time[k] < time:
        k = _insert(timelines, pool, time)
        timelines.value[k] = timelines.value[k - 1]
    return k
