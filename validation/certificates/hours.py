"""Hours say when a machine can work, or several together."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

Span = tuple[int, int]
FOREVER = 2**61


def joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Sort spans, join those that meet, and drop the empty ones."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        elif start < end:
            result.append((start, end))
    return tuple(result)


class OpenHours:
    """Open hours are all the time but the `closed` spans. With a `week`, the one from `cycle_start` on repeats."""

    def __init__(self, closed: Iterable[Span] = (), cycle_start: int = 0, week: int = 0) -> None:
        self.cycle_start = cycle_start
        self.week = week
        self.listed_until = cycle_start + week if week else FOREVER
        self.closed = joined((start, min(end, self.listed_until)) for start, end in closed)
        self.opens = [-FOREVER, *(end for _, end in self.closed)]
        self.closes = [*(start for start, _ in self.closed), self.listed_until]
        lengths = (closes - opens for opens, closes in zip(self.opens, self.closes, strict=True))
        self.worked = list(accumulate(lengths, initial=-FOREVER))
        """So much open time lies between time 0 and each period."""
        self.weekly = self.worked[-1] - self.worked_by(cycle_start) if week else 0

    @property
    def is_never_open(self) -> bool:
        return bool(self.week) and not self.weekly

    def worked_by(self, time: int) -> int:
        """Return the open time from 0 to `time`."""
        if time > self.listed_until:
            weeks = (time - self.cycle_start) // self.week
            return self.worked_by(time - weeks * self.week) + weeks * self.weekly
        k = bisect_right(self.opens, time) - 1
        return self.worked[k] + min(time, self.closes[k]) - self.opens[k]

    def closed_until(self, time: int) -> list[Span]:
        """List the closed spans, with as many further weeks as it takes to reach `time`."""
        if not self.week:
            return list(self.closed)
        cycle = [(max(start, self.cycle_start), end) for start, end in self.closed if end > self.cycle_start]
        shifts = range(self.week, time - self.cycle_start, self.week)
        return [*self.closed, *((start + shift, end + shift) for shift in shifts for start, end in cycle)]

    def pattern(self) -> tuple[int, int, tuple[Span, ...]]:
        """Return the week, the earliest start of a cycle, and the closed spans up to its end. Equal hours have one."""
        start = self.cycle_start
        while 0 < self.week <= start and self._closed_in_week(start - self.week) == self._closed_in_week(start):
            start -= self.week
        until = start + self.week if self.week else FOREVER
        return self.week, start, joined((first, min(last, until)) for first, last in self.closed)

    def _closed_in_week(self, start: int) -> tuple[Span, ...]:
        """List the closed spans of the week from `start` on, counted from then."""
        return joined((max(0, first - start), min(self.week, last - start)) for first, last in self.closed)

    def in_ticks(self, tick: int) -> "OpenHours":
        closed = ((start // tick, end // tick) for start, end in self.closed)
        return OpenHours(closed, self.cycle_start // tick, self.week // tick)


def shared_hours(several: Sequence[OpenHours]) -> OpenHours:
    """Work out when all of these are open. Those that repeat have the same week."""
    week = max((hours.week for hours in several), default=0)
    if not week:
        return OpenHours(span for hours in several for span in hours.closed)
    cycle_start = max(hours.cycle_start if hours.week else (hours.opens[-1] // week + 2) * week for hours in several)
    return OpenHours((span for hours in several for span in hours.closed_until(cycle_start + week)), cycle_start, week)
