"""The Gantt chart by machine, as a picture."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from rich.cells import cell_len

from instances.calendar import Calendar
from mlps.reports import layout
from mlps.reports.figures import drawing, label, render
from mlps.reports.layout import COLOURS
from mlps.reports.marks import Box, marks
from mlps.reports.plan import Plan
from mlps.reports.summary import facts

_WIDTH = 12
_OUTLINED = 1500
"""With more operations than this, outlines would hide the bars."""
_MARKS: dict[str, dict[str, Any]] = {
    "closed": {"facecolor": "#eceef1", "linewidth": 0, "zorder": 0.4},
    "downtime": {"facecolor": "#d5d9de", "edgecolor": "#8b939c", "hatch": "////", "linewidth": 0, "zorder": 0.9},
    "setup": {"facecolor": "#59636e", "linewidth": 0},
    "blocked": {"facecolor": "#fff3d6", "edgecolor": "#b7791f", "hatch": "xxxx", "linewidth": 0},
    "paused": {"facecolor": "#ffffffb8", "edgecolor": "#8b939c", "hatch": "...", "linewidth": 0},
    "critical path": {"facecolor": "none", "edgecolor": "#1c2430", "linewidth": 1.1},
    "violation": {"facecolor": "#d1242f55", "edgecolor": "#d1242f", "linewidth": 1.6},
}


def gantt_picture(plan: Plan, suffix: str) -> bytes:
    view, colouring = layout.by_machine(plan), next(iter(layout.colourings(plan).values()))
    rows = sum(band.height for band in view.bands) or 1
    height = min(12, max(1.2, rows * (0.45 if rows < 14 else 0.28)))
    boxes = [(e.start, e.end, *place) for e, *place in zip(plan.schedule, view.top, view.height, strict=True)]
    with drawing(_WIDTH, height + 1.4) as figure:
        axes = figure.subplots()
        legend = _draw(axes, plan, view, colouring, boxes)  # type: ignore[arg-type]
        _frame(axes, plan, view, rows, height)
        _name_bars(axes, plan, view, boxes, height / rows)  # type: ignore[arg-type]
        names = [label(name, 20) for name in legend]
        figure.legend(legend.values(), names, loc="outside lower center", ncols=min(8, len(legend)) or 1)
        return render(figure, suffix)


def _draw(axes: Axes, plan: Plan, view: layout.View, colouring: layout.Colouring, boxes: list[Box]) -> dict[str, Patch]:
    """Returns what the legend is to show."""
    few = len(boxes) <= _OUTLINED
    colours = [COLOURS[group % len(COLOURS)] for group in colouring.group]
    colours += [colours[k] for k, _, _ in view.needs]
    bars = boxes + [(*boxes[k][:2], top, height) for k, top, height in view.needs]
    _add(axes, bars, facecolor=colours, edgecolor="white", linewidth=0.4 * few, rasterized=len(bars) > 20_000)
    named = colouring.names if len(colouring.names) <= len(COLOURS) else []
    legend = {name + " ": Patch(facecolor=colour) for name, colour in zip(named, COLOURS, strict=False)}
    marked = {
        **marks(plan, view),
        "critical path": [boxes[k] for k in plan.analysis.critical_path()] if few and not plan.violations else [],
        "violation": [boxes[k] for k in layout.faults(plan)],
    }
    for name, own in marked.items():
        if own:
            _add(axes, own, **{"zorder": 2, "rasterized": len(own) > 20_000} | _MARKS[name])
            legend[name] = Patch(**_MARKS[name])
    if plan.changes:
        axes.axvline(plan.changes.now, color="#1c2430", linestyle="--", linewidth=1)
    return legend


def _add(axes: Axes, boxes: Sequence[Box], **style: Any) -> None:
    corners = [((x, y), (end, y), (end, y + height), (x, y + height)) for x, end, y, height in boxes]
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _frame(axes: Axes, plan: Plan, view: layout.View, rows: float, inches: float) -> None:
    first, last = layout.time_span(plan)
    bands = view.bands[:: max(1, math.ceil(len(view.bands) / (6 * inches)))]
    axes.set(xlim=(first, last + (last - first) / 200), ylim=(rows, 0))
    axes.set_yticks([band.top + band.height / 2 for band in bands], [label(band.name) for band in bands])
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    figures = ", ".join(value if name == "status" else f"{name} {value}" for name, value, _ in facts(plan))
    axes.set_title(f"{label(plan.instance.name, 48)}: {figures}", loc="left", fontsize=11)
    axes.set_xlabel(
        "date (working time only)" if plan.calendar and plan.calendar.shifts else "date" if plan.calendar else "time"
    )
    if plan.calendar:
        axes.set_xticks(*_date_ticks(plan.calendar, last))
    else:
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)


def _date_ticks(calendar: Calendar, until: float) -> tuple[list[float], list[str]]:
    """Where work resumes, or at round times if it seldom stops."""
    times = [time for time, _ in calendar.openings(until)]
    if len(times) < 4:
        times = [time for time in MaxNLocator(10).tick_values(0, until) if 0 <= time <= until]
    times = times[:: math.ceil(len(times) / 11)]
    return times, [calendar.to_date(time).strftime("%a %H:%M\n%Y-%m-%d") for time in times]


def _name_bars(axes: Axes, plan: Plan, view: layout.View, boxes: list[Box], inches_per_row: float) -> None:
    """Those that have room for it."""
    first, last = layout.time_span(plan)
    letters_per_time = (_WIDTH - 1.5) / (last - first) / 0.062
    for k, top, height in [*((k, *box[2:]) for k, box in enumerate(boxes)), *view.needs]:
        entry, (start, end) = plan.schedule.operations[k], boxes[k][:2]
        room = (end - start) * letters_per_time
        if height * inches_per_row >= 0.1 and room > 1 and cell_len(name := label(entry.job)) < room:
            axes.text((start + end) / 2, top + height / 2, name, ha="center", va="center", size=6.5, in_layout=False)
