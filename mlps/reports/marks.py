"""Mark what a chart by machine shows besides work: downtime, closed time, pauses, setups, blocking and batches."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from instances.model.resource_calendars import WorkingTime
from instances.times import from_micro, to_micro
from mlps.reports.axis import Axis, AxisSpan
from mlps.reports.layout import Band, View
from mlps.reports.plan import PlanView

Box = tuple[float, float, float, float]
"""A box is a start, an end, a top and a height."""
_Bar = tuple[int, float, float]
"""A bar is an operation's row in the schedule, a top and a height."""

_PERIODS = 400
"""With more open periods than this on one row, the gaps are not drawn, as they would be too narrow to see."""


def marks(plan: PlanView, view: View, axis: Axis) -> dict[str, list[Box]]:
    """Place the marks on the axis, by what the legend calls them. A kind of which there is none is left out."""
    entries = plan.schedule.operations
    bands = [band for band in view.bands if band.name in plan.instance.all_machines]
    bars = [*zip(range(len(entries)), view.top, view.height, strict=True), *view.needs]
    setups = _setups(plan, view)
    timed = {
        "closed": _closed_times(plan, bands, axis.until),
        "downtime": _downtimes(plan, bands, axis.until),
        "setup": setups,
        "blocked": _blockings(plan, view),
        "load": [_frame(plan, view, batch) for k, (_, batch) in plan.analysis.loads.items() if k == batch[0]],
        "paused": _pauses(plan, bars, setups),
    }
    placed = {
        name: [(*axis.span(start, end), top, height) for start, end, top, height in boxes]
        for name, boxes in timed.items()
    }
    if closed := axis.closed:
        full_height = sum(band.height for band in view.bands)
        placed["closed"] += [(start, end, 0, full_height) for start, end in closed]
        work = [(*axis.span(*entries[k].span), top, height) for k, top, height in bars]
        placed["paused"] += _closings_within(work + placed["setup"], closed)
    return {name: boxes for name, boxes in placed.items() if boxes}


def _closed_times(plan: PlanView, bands: list[Band], until: float) -> list[Box]:
    return [
        (*gap, band.top, band.height)
        for band in bands
        for gap in _closed(plan.analysis.calendars.of((band.name,)), 0, until)
    ]


def _downtimes(plan: PlanView, bands: list[Band], until: float) -> list[Box]:
    return [
        (start, min(end, until), band.top, band.height)
        for band in bands
        for start, end in plan.instance.all_machines[band.name].downtime
        if start < min(end, until)
    ]


def _setups(plan: PlanView, view: View) -> list[Box]:
    entries = plan.schedule.operations
    return [
        (_setup_start(plan, k, duration), entries[k].start, view.top[k], view.height[k])
        for k, duration in plan.analysis.setups.items()
    ]


def _blockings(plan: PlanView, view: View) -> list[Box]:
    """Mark the time for which each part stays on its machine after its end."""
    rows = zip(plan.schedule.operations, plan.analysis.held_until, view.top, view.height, strict=True)
    return [(entry.end, leaves, top, height) for entry, leaves, top, height in rows if leaves > entry.end]


def _pauses(plan: PlanView, bars: list[_Bar], setups: list[Box]) -> list[Box]:
    """Mark the time within each bar and each setup in which its resources are closed."""
    entries = plan.schedule.operations
    analysis = plan.analysis
    lengths = analysis.open_times(np.arange(len(entries)), analysis.starts, analysis.ends)
    is_paused = (lengths < analysis.ends - analysis.starts).tolist()
    paused = (bar for bar in bars if is_paused[bar[0]])
    pauses = [(*gap, top, height) for k, top, height in paused for gap in _closed(analysis.hours[k], *entries[k].span)]
    for (k, duration), (start, end, top, height) in zip(analysis.setups.items(), setups, strict=True):
        if end - start > duration:
            hours = analysis.calendars.of((entries[k].machine,))
            pauses += [(*gap, top, height) for gap in _closed(hours, start, end)]
    return pauses


def _closings_within(boxes: list[Box], closed: list[AxisSpan]) -> list[Box]:
    """Mark, on each box, those of the whole plant's closed spans that lie within it."""
    pauses = []
    for start, end, top, height in boxes:
        beginning_within = closed[bisect_left(closed, (start,)) : bisect_right(closed, (end,))]
        pauses += [(closes, opens, top, height) for closes, opens in beginning_within if opens <= end]
    return pauses


def _frame(plan: PlanView, view: View, batch: list[int]) -> Box:
    """Return a box around all the bars of a batch."""
    top = min(view.top[k] for k in batch)
    bottom = max(view.top[k] + view.height[k] for k in batch)
    return *plan.schedule.operations[batch[0]].span, top - 0.04, bottom - top + 0.08


def _closed(hours: WorkingTime, start: float, end: float) -> Iterator[tuple[float, float]]:
    """Yield the gaps in the open time between two moments, unless they are too many to see."""
    if not hours.closed or hours.is_never_open or start >= end:
        return
    first, last = to_micro(start), to_micro(end)
    periods = list(islice(hours.periods(first, last), _PERIODS + 1))
    if len(periods) > _PERIODS:
        return
    for (_, closes), (opens, _) in pairwise([(first, first), *periods, (last, last)]):
        if max(closes, first) < min(opens, last):
            yield from_micro(max(closes, first)), from_micro(min(opens, last))


def _setup_start(plan: PlanView, k: int, duration: float) -> float:
    """Return the start of an operation's setup, which is drawn as late as it can be."""
    entry = plan.schedule.operations[k]
    return from_micro(plan.analysis.calendars.of((entry.machine,)).start_for(to_micro(entry.start), to_micro(duration)))
