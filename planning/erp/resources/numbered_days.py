"""Shifts may be given for the plan's days by number, with their hours from midnight or from time 0."""

import math
from collections.abc import Collection
from itertools import accumulate

from instances.model.job import Job
from instances.tables import content
from instances.tables.reading import Reading
from instances.tables.row import Row
from instances.text import dates, limits


def breaks_in(
    rows: list[Row], known: Collection[str], jobs: list[Job], reading: Reading
) -> dict[str, list[tuple[float, float]]]:
    """Give each machine the breaks between its shifts. After the last listed day, the days begin again."""
    if not rows:
        return {}
    numbers = [row.number("days") or 0 for row in rows]
    first = min(1, *numbers)
    period = 24 * (max(numbers) + 1 - first)
    reading.unit = reading.unit or "hours"
    hour = reading.work(1, "hours")
    reading.log.assume(f"The numbered days count from the plan's start, and begin again after day {max(numbers)}.")
    shifts = [(row.text("machine"), _hours(row, 24 * (day - first))) for row, day in zip(rows, numbers, strict=True)]
    steps = [step for job in jobs for step in job.operations]
    work = sum(max(0, step.min_wait) + max(option.duration for option in step.options) for step in steps) / hour
    latest = max((time for job in jobs for time in (job.release, job.due or 0)), default=0) / hour
    breaks = {}
    for name in known:
        own = [span for machine, span in shifts if machine == name] or [span for machine, span in shifts if not machine]
        if open_hours := sum(end - start for start, end in own):
            cycles = math.ceil(2 * work / open_hours + latest / period) + len(jobs) + 1
            limits.check_count(cycles * len(own), "shifts")
            spans = sorted((start + k * period, end + k * period) for k in range(cycles) for start, end in own)
            closes = accumulate((end for _, end in spans), max, initial=0.0)
            breaks[name] = [
                (end * hour, start * hour) for end, (start, _) in zip(closes, spans, strict=False) if end < start
            ]
    return breaks


def _hours(row: Row, midnight: float) -> tuple[float, float]:
    """Read a shift's start and end in hours from time 0. A start before its day's `midnight` counts from that."""
    start, end = (_hour(row, column) for column in ("start", "end"))
    offset = midnight if start < midnight else 0
    return offset + start, offset + end + 24 * (end <= start)


def _hour(row: Row, column: str) -> float:
    if content.is_numeric(row.cell(column)):
        return (row.number(column) or 0) / (60 if row.table.headings[column].unit == "minutes" else 1)
    clock = row.read(column, dates.parse_clock, required=True)
    return clock.hour + clock.minute / 60 if clock else 0
