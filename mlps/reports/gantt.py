"""Draw the Gantt chart by machine as a picture."""

import math
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from rich.cells import cell_len

from mlps.reports import layout
from mlps.reports.axis import Axis
from mlps.reports.critical_path import critical_path
from mlps.reports.figures import drawing, label, render
from mlps.reports.layout import COLOURS
from mlps.reports.marks import Box, marks
from mlps.reports.orders import order_above
from mlps.reports.plan import PlanView
from mlps.reports.summary import facts
from planning.mrp.job_info import JobInfo
from planning.plant import as_plant

_WIDTH, _WIDEST = 12, 40
_LETTER = 0.058
"""A letter of a name on a bar is this many inches wide, and twice that high."""
_OUTLINED = 1500
"""With more operations than this, outlines would hide the bars."""
_HATCHED = 1500
"""More boxes of one kind than this are too narrow to show a hatching, which is slow to draw."""
_RASTERIZED = 20_000
"""More boxes of one kind than this are drawn as pixels, even in a vector format."""
_MARKS: dict[str, dict[str, Any]] = {
    "closed": {"facecolor": "#eceef1", "linewidth": 0, "zorder": 0.4},
    "downtime": {"facecolor": "#d5d9de", "edgecolor": "#8b939c", "hatch": "////", "linewidth": 0, "zorder": 0.9},
    "setup": {"facecolor": "#59636e", "linewidth": 0},
    "blocked": {"facecolor": "#fff3d6", "edgecolor": "#b7791f", "hatch": "xxxx", "linewidth": 0},
    "load": {"facecolor": "none", "edgecolor": "#8250df", "linewidth": 1.1},
    "paused": {"facecolor": "#ffffffb8", "linewidth": 0},
    "moved or new": {"facecolor": "none", "edgecolor": "#0550ae", "linewidth": 1.3},
    "critical path": {"facecolor": "none", "edgecolor": "#1c2430", "linewidth": 1.1},
    "violation": {"facecolor": "#d1242f55", "edgecolor": "#d1242f", "linewidth": 1.6},
}


def gantt_picture(plan: PlanView, suffix: str) -> bytes:
    """Draw the chart, and return it as the content of a file with that suffix."""
    view = layout.by_machine(plan)
    colouring = next(iter(layout.colourings(plan).values()))
    axis = Axis(plan)
    rows = sum(band.height for band in view.bands) or 1
    places = zip(plan.schedule, view.top, view.height, strict=True)
    boxes = [(*axis.span(entry.start, entry.end), top, height) for entry, top, height in places]
    width = _width(boxes, axis)
    row_height = 0.55 if rows < 26 else 0.28
    height = min(14, max(1.2, rows * row_height))
    with drawing(width, height + 1.4) as figure:
        axes = figure.subplots()
        legend = _draw_bars(axes, view, colouring, boxes)
        legend |= _draw_marks(axes, plan, view, boxes, axis)
        _frame(axes, plan, view, axis, rows, height)
        if plan.calendar:
            axes.set_xticks(*_date_ticks(axis, int(width / 0.95)), ha="left")
        first, last = axis.range
        _name_bars(axes, plan, view, boxes, across=(width - 1.5) / (last - first), down=height / rows)
        names = [label(name, 20) for name in legend]
        figure.legend(legend.values(), names, loc="outside lower center", ncols=min(8, len(legend)) or 1)
        return render(figure, suffix)


def _width(boxes: list[Box], axis: Axis) -> float:
    """Choose a width in inches at which most bars can be named, if that is possible at all."""
    lengths = sorted(end - start for start, end, *_ in boxes if end > start) or [1]
    short_bar = lengths[len(lengths) // 8]
    first, last = axis.range
    needed = 1.5 + 1.7 * _LETTER * (last - first) / short_bar
    return max(_WIDTH, min(needed, _WIDEST)) if len(boxes) <= _OUTLINED and needed < 5 * _WIDEST else _WIDTH


def _draw_bars(axes: Axes, view: layout.View, colouring: layout.Colouring, boxes: list[Box]) -> dict[str, Patch]:
    """Draw the bars of the operations and their needs, and return what the legend is to show of them."""
    colours = [COLOURS[group % len(COLOURS)] for group in colouring.group]
    bars = boxes.copy()
    for k, top, height in view.needs:
        start, end, _, _ = boxes[k]
        bars.append((start, end, top, height))
        colours.append(colours[k])
    outline = 0.4 if len(boxes) <= _OUTLINED else 0.0
    _add(axes, bars, facecolor=colours, edgecolor="white", linewidth=outline, rasterized=len(bars) > _RASTERIZED)
    named = colouring.names if len(colouring.names) <= len(COLOURS) else []
    # The blank keeps a group's name apart from a mark's.
    return {name + " ": Patch(facecolor=colour) for name, colour in zip(named, COLOURS, strict=False)}


def _draw_marks(axes: Axes, plan: PlanView, view: layout.View, boxes: list[Box], axis: Axis) -> dict[str, Patch]:
    """Draw the marks and the time of a replan, and return what the legend is to show of them."""
    legend = {}
    for name, marked in (marks(plan, view, axis) | _highlights(plan, boxes)).items():
        if marked:
            style = {"zorder": 2, "rasterized": len(marked) > _RASTERIZED} | _MARKS[name]
            if len(marked) > _HATCHED:
                style.pop("hatch", None)
            _add(axes, marked, **style)
            legend[name] = Patch(facecolor=COLOURS[0], alpha=0.28) if name == "paused" else Patch(**_MARKS[name])
    if plan.changes:
        axes.axvline(axis.at(plan.changes.now), color="#1c2430", linestyle="--", linewidth=1)
    return legend


def _highlights(plan: PlanView, boxes: list[Box]) -> dict[str, list[Box]]:
    """Pick the bars that get an outline, by what the legend calls it."""
    changed = set()
    if plan.changes:
        changed = {move.new.key for move in plan.changes.moved} | {entry.key for entry in plan.changes.added}
    shows_path = len(boxes) <= _OUTLINED and not (plan.violations or changed) and plan.late_buffer is None
    return {
        "moved or new": [box for box, entry in zip(boxes, plan.schedule, strict=True) if entry.key in changed],
        "critical path": [boxes[k] for k in critical_path(plan.analysis)] if shows_path else [],
        "violation": [boxes[k] for k in layout.faults(plan)],
    }


def _add(axes: Axes, boxes: Sequence[Box], **style: Any) -> None:
    left, right, top, height = np.array(boxes, float).reshape(-1, 4).T
    corners: Any = np.column_stack((left, top, right, top, right, top + height, left, top + height)).reshape(-1, 4, 2)
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _frame(axes: Axes, plan: PlanView, view: layout.View, axis: Axis, rows: float, inches: float) -> None:
    """Set the chart's limits, grid and title, and name as many bands as there is room for."""
    first, last = axis.range
    bands = view.bands[:: max(1, math.ceil(len(view.bands) / (6 * inches)))]
    axes.set(xlim=(first, last + (last - first) / 200), ylim=(rows, 0))
    axes.set_yticks([band.top + band.height / 2 for band in bands], [label(band.name) for band in bands])
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    figures = ", ".join(value if name == "status" else f"{name} {value}" for name, value, _ in facts(plan))
    axes.set_title(f"{label(plan.instance.name, 48)}: {figures}", loc="left", fontsize=11)
    if not plan.calendar:
        axes.set_xlabel("time")
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)


def _date_ticks(axis: Axis, most: int) -> tuple[list[float], list[str]]:
    """Place and name ticks at midnights, on Mondays if there are many days, and at round times if there are few."""
    assert axis.calendar
    start, end = axis.range
    first = axis.calendar.start + max(0, start) * axis.unit
    last = axis.calendar.start + end * axis.unit
    least = (last - first) / most
    week = timedelta(weeks=1)
    steps = (timedelta(minutes=minutes) for minutes in (1, 5, 15, 60, 180, 360, 720, 1440, 2880))
    step = next((step for step in steps if step >= least), math.ceil(least / week) * week)
    monday = first.replace(hour=0, minute=0, second=0) - timedelta(first.weekday())
    dates = [monday + k * step for k in range(math.ceil((first - monday) / step), (last - monday) // step + 1)]
    style = "%a %H:%M\n%Y-%m-%d" if step < timedelta(1) else "%a\n%Y-%m-%d"
    return list(map(axis.of_date, dates)), [date.strftime(style) for date in dates]


def _name_bars(axes: Axes, plan: PlanView, view: layout.View, boxes: list[Box], across: float, down: float) -> None:
    """Write on each bar the longest of its names that fits. `across` and `down` turn the axes' units into inches."""
    names = _names(plan)
    bars = [(k, top, height) for k, (_, _, top, height) in enumerate(boxes)]
    for k, top, height in bars + view.needs:
        start, end, _, _ = boxes[k]
        length = (end - start) * across
        thickness = height * down
        if min(length, thickness) < 1.3 * _LETTER:
            continue
        if fitting := _first_fitting(names(plan.schedule.operations[k].job), length, thickness):
            name, rotation = fitting
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": 6, "rotation": rotation}
            axes.text((start + end) / 2, top + height / 2, name, in_layout=False, **style)


def _first_fitting(names: list[str], length: float, thickness: float) -> tuple[str, int] | None:
    """Find the first name that fits on a bar, upright if need be, and return it with its rotation in degrees."""
    for name in names:
        inches = cell_len(name) * _LETTER
        if inches < length:
            return name, 0
        if inches < thickness:
            return name, 90
    return None


def _names(plan: PlanView) -> Callable[[str], list[str]]:
    """Make a function that lists a job's names, the longest first.

    They are its own name, the order's number, and the end by which that differs from the others. None is another job's.
    """
    instance = plan.instance
    above = order_above(instance)
    job_info = as_plant(instance).job_info
    orders = {instance.jobs[j].id for j in above}
    numbers = {job: job_info.get(job, JobInfo()).order or job for job in orders}
    # The prefix that all the numbers share is that of the least and the greatest.
    pairs = enumerate(zip(min(numbers.values()), max(numbers.values()), strict=False))
    shared = next((k for k, (first, last) in pairs if first != last), 0)

    def names(job: str) -> list[str]:
        order = instance.jobs[above[instance.index[job]]].id if job in instance.index else job
        number = numbers.get(order, order)
        short = ["…" + number[shared:]] if shared > 1 and number[shared:] else []
        full = job if job.startswith(number) else f"{order}: {job}"
        others = (name if name == job or name not in instance.index else f"{name}…" for name in (number, *short))
        return [label(name) for name in (full, job, *others)]

    return names
