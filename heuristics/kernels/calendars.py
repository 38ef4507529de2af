"""Work that pauses in breaks. Calendar 0 is always open. These mirror `OpenTime`."""

from heuristics.kernels.bundles import Calendars
from search.arrays import Ints
from search.jit import routine, step


@step
def _last_up_to(values: Ints, first: int, beyond: int, value: int) -> int:
    count = beyond - first
    while count > 1:
        half = count >> 1
        first += half * (values[first + half] <= value)
        count -= half
    return first


@step
def _worked_by(hours: Calendars, c: int, time: int) -> int:
    weeks = (time - hours.listed_until[c]) // hours.week + 1 if time > hours.listed_until[c] else 0
    time -= weeks * hours.week
    k = _last_up_to(hours.opens, hours.period_start[c], hours.period_start[c + 1], time)
    return hours.worked[k] + min(time, hours.closes[k]) - hours.opens[k] + weeks * hours.weekly[c]


@step
def _time_at(hours: Calendars, c: int, worked: int) -> int:
    last = hours.period_start[c + 1] - 1
    excess = worked - hours.worked[last] - (hours.closes[last] - hours.opens[last])
    weeks = (excess - 1) // hours.weekly[c] + 1 if excess > 0 else 0
    worked -= weeks * hours.weekly[c]
    k = _last_up_to(hours.worked, hours.period_start[c], last + 1, worked - 1)
    return hours.opens[k] + worked - hours.worked[k] + weeks * hours.week


@routine
def _across_breaks(hours: Calendars, c: int, time: int, work: int) -> int:
    return _time_at(hours, c, _worked_by(hours, c, time) + work)


@step
def shifted(hours: Calendars, c: int, time: int, work: int) -> int:
    """The first moment by which `work` more is done than by `time`. It may be negative."""
    if not c:
        return time + work
    k = _last_up_to(hours.opens, hours.period_start[c], hours.period_start[c + 1], time)
    if time <= hours.closes[k] and hours.opens[k] < time + work <= hours.closes[k]:
        return time + work
    return _across_breaks(hours, c, time, work)


@step
def work_ends(hours: Calendars, c: int, start: int, work: int) -> int:
    return shifted(hours, c, start, work) if work else start


@step
def work_starts(hours: Calendars, c: int, end: int, work: int) -> int:
    """The latest start from which it is done by `end`."""
    return shifted(hours, c, end, 1 - work) - 1 if work else end
