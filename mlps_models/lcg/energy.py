"""By energetic reasoning, the work that must fall within a window cannot exceed what the units can do in it.

That is also the reason for each deduction of time-tabling, with a window of one tick.
"""

from typing import Any

from mlps_models.lcg.literals import FALSE
from mlps_models.lcg.model import Model
from mlps_models.lcg.profiles import BY_START, EARLIEST, LATEST, Profiles, build, sort
from mlps_models.lcg.trail import CUMULATIVE, Trail, because, bound_if_not, raise_bound
from search.arrays import NEVER
from search.jit import routine, step
from search.steps import count, span, time_at, worked_by

FEW_HOLDS = 300
"""Up to so many on one unit, all windows are weighed."""


@step
def _overlap(least: int, start: int, leaves: int, since: int, until: int) -> int:
    """Return the least overlap with the window of a hold that starts by `start` and leaves no sooner than `leaves`."""
    return max(0, min(least, until - since, leaves - since, until - start))


@step
def share_used(model: Model, profiles: Profiles, cumulative: int) -> float:
    """Return the share of the capacity that the certain holds take, from the earliest start to the latest leave."""
    first = NEVER
    last = -NEVER
    work = 0.0
    for h in span(model.hold_start, cumulative):
        window = profiles.windows[h]
        first, last = min(first, window.earliest_start), max(last, window.latest_leave)
        work += window.units * model.holds[h].least
    return work / model.capacity[cumulative] / max(1, last - first)


@step
def energetic_reasoning(model: Model, trail: Trail, profiles: Profiles, cumulative: int) -> None:
    """Apply energetic reasoning to the windows of edge finding, or else to the one window that seems fullest."""
    capacity = model.capacity[cumulative]
    if capacity == 1 and count(model.hold_start, cumulative) <= FEW_HOLDS:
        _find_edges(model, trail, profiles, cumulative)
        return
    since = _most_idle(profiles, build(model, trail, profiles, cumulative, EARLIEST), capacity, False)
    until = _most_idle(profiles, build(model, trail, profiles, cumulative, LATEST), capacity, True)
    if since < until:
        _filter(model, trail, profiles, cumulative, since, until)


@step
def _find_edges(model: Model, trail: Trail, profiles: Profiles, cumulative: int) -> None:
    """Filter by the fullest window up to each latest leave, until one of them narrows a hold."""
    first = model.hold_start[cumulative]
    beyond = model.hold_start[cumulative + 1]
    longest = 0
    for h in range(first, beyond):
        profiles.time[h] = profiles.windows[h].earliest_start
        longest = max(longest, model.holds[h].least)
    sort(profiles.order[BY_START], profiles.time, first, beyond)
    trail.state.work += (beyond - first) ** 2
    events = trail.state.length
    for h in range(first, beyond):
        until = profiles.windows[h].latest_leave
        since = _fullest_since(model, profiles, cumulative, until, longest)
        if since < until:
            _filter(model, trail, profiles, cumulative, since, until)
        if trail.state.length > events:
            return


@step
def _fullest_since(model: Model, profiles: Profiles, cumulative: int, until: int, longest: int) -> int:
    """Return the earliest start from which the window up to `until` has the least slack, with two holds or more in it.

    Return `until` if each such window has room for the `longest` hold.
    """
    order = profiles.order[BY_START]
    least = longest
    since = until
    work = 0
    inside = 0
    for k in range(model.hold_start[cumulative + 1] - 1, model.hold_start[cumulative] - 1, -1):
        window = profiles.windows[order[k]]
        overlap = window.units * max(0, min(model.holds[order[k]].least, until - window.latest_start))
        work += overlap
        inside += overlap > 0
        slack = until - window.earliest_start - work
        if (slack < least) & (inside > 1) & (window.earliest_start < until):
            least = slack
            since = window.earliest_start
    return since


@step
def _most_idle(profiles: Profiles, stretches: int, capacity: int, backwards: bool) -> int:
    """Return the moment up to which the profile leaves most unused, from either end. The rest must make up for that."""
    idle = 0
    most = 0
    moment = profiles.since[stretches - 1 if backwards else 1]
    for place in range(1, stretches - 1):
        k = stretches - 1 - place if backwards else place
        idle += (capacity - profiles.height[k]) * (profiles.since[k + 1] - profiles.since[k])
        if idle > most and profiles.height[k - 1 if backwards else k + 1] >= capacity:
            most = idle
            moment = profiles.since[k + (not backwards)]
    return moment


@step
def _since(model: Model, cumulative: int, moment: int) -> int:
    """Return the least value of a time that is at that moment of the cumulative's open time, or later."""
    return time_at(model.clocks, model.calendar[cumulative], moment)


@step
def _by(model: Model, cumulative: int, moment: int) -> int:
    """Return the least value of the other view of a time that is at that moment, or earlier."""
    return -_since(model, cumulative, moment + 1)


@routine
def _filter(model: Model, trail: Trail, profiles: Profiles, cumulative: int, since: int, until: int) -> None:
    """Narrow the holds, as none may take more of the window than its slack allows."""
    slack = model.capacity[cumulative] * (until - since)
    for h in span(model.hold_start, cumulative):
        window = profiles.windows[h]
        window.overlap = _overlap(model.holds[h].least, window.latest_start, window.earliest_leave, since, until)
        slack -= window.units * window.overlap
    if slack < 0:
        raise_bound(trail, FALSE, 0, CUMULATIVE, cumulative, since, until)
    for h in span(model.hold_start, cumulative):
        hold, window = model.holds[h], profiles.windows[h]
        if trail.state.failed or hold.units * hold.least <= slack:
            continue
        most = window.overlap + slack // hold.units
        view = hold.present ^ 1
        value = -1
        if not window.units:
            value += hold.units * window.overlap > slack
        elif _overlap(hold.least, since, window.earliest_leave, since, until) > most:
            view = hold.start
            value = _since(model, cumulative, until - most - hold.start_offset)
        elif _overlap(hold.least, window.latest_start, until, since, until) > most:
            view = hold.leaves ^ 1
            value = _by(model, cumulative, since + most - hold.leaves_offset)
        if value > trail.bound[view]:
            raise_bound(trail, view, value, CUMULATIVE, cumulative, since, until)


@step
def _overlap_by(model: Model, event: Any, hold: Any, start: int, leaves: int) -> int:
    """Return the hold's overlap with the event's window, by these bounds on its two views."""
    start = worked_by(model.clocks, model.calendar[event.index], ~start) + hold.start_offset
    leaves = worked_by(model.clocks, model.calendar[event.index], leaves) + hold.leaves_offset
    return _overlap(hold.least, start, leaves, event.since, event.until)


@routine
def explain_cumulative(model: Model, trail: Trail, profiles: Profiles, top: int, position: int) -> int:
    """Stack the bounds by which the event's window would be overfull if its literal were false.

    The window's excess is used to ask less of the holds.
    """
    event = trail.events[position]
    cumulative = trail.events[position].index
    bound = trail.bound
    root = trail.root
    excess = -1 - model.capacity[cumulative] * (event.until - event.since)
    for h in span(model.hold_start, cumulative):
        hold, window = model.holds[h], profiles.windows[h]
        window.overlap, is_subject = 0, event.subject in (hold.start, hold.leaves ^ 1)
        may_overlap = is_subject or _overlap_by(model, event, hold, bound[hold.start ^ 1], bound[hold.leaves]) > 0
        if may_overlap and bound_if_not(trail, hold.present, position) >= 0:
            start = bound_if_not(trail, hold.start ^ 1, position)
            leaves = bound_if_not(trail, hold.leaves, position)
            window.overlap = _overlap_by(model, event, hold, start, leaves)
            excess += hold.units * window.overlap
    for h in span(model.hold_start, cumulative):
        hold = model.holds[h]
        overlap = profiles.windows[h].overlap
        is_sure = overlap > 0 and root[hold.present] >= 0
        at_root = _overlap_by(model, event, hold, root[hold.start ^ 1], root[hold.leaves]) if is_sure else 0
        above_root = overlap - at_root
        spared = min(above_root, excess // hold.units) if overlap else 0
        excess = excess - spared * hold.units
        overlap = overlap - spared
        if spared < above_root:
            top = _unless_supposed(trail, event, top, hold.present, 0)
            starts_by = _by(model, cumulative, event.until - overlap - hold.start_offset)
            top = _unless_supposed(trail, event, top, hold.start ^ 1, starts_by)
            leaves_from = _since(model, cumulative, event.since + overlap - hold.leaves_offset)
            top = _unless_supposed(trail, event, top, hold.leaves, leaves_from)
    trail.state.work += count(model.hold_start, cumulative)
    return top


@step
def _unless_supposed(trail: Trail, event: Any, top: int, view: int, value: int) -> int:
    """Stack the literal, unless it follows from supposing that the event's literal is false."""
    return top if view == event.subject ^ 1 and value <= -event.value else because(trail, top, view, value)
