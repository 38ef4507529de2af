"""The open time between two moments is counted here in whole millionths, so that it is exact."""

from bisect import bisect_right
from itertools import accumulate

from instances.model.instance import Instance
from instances.model.operation import Option
from instances.model.resource_calendars import ResourceCalendars
from instances.model.values import merged
from instances.times import from_micro, to_micro

MachineNames = tuple[str | None, ...]
ClosedSpans = tuple[list[int], list[int], list[int]]
"""These are the starts and the ends of closed times, and their running total."""


def difference(first: float, second: float, plus: float) -> float:
    """Compute `first - second + plus` exactly, in millionths."""
    return from_micro(to_micro(first) - to_micro(second) + to_micro(plus))


def _closed_by(spans: ClosedSpans, time: int) -> int:
    """Compute how much of the closed spans lies before that time."""
    starts, ends, totals = spans
    k = bisect_right(starts, time)
    return totals[k] - (ends[k - 1] - time if k and ends[k - 1] > time else 0)


class Hours:
    """Hours measure how long machines are open between two moments, up to the time `until`."""

    def __init__(self, instance: Instance, until: float) -> None:
        self._pauses = instance.pauses
        self._machines = instance.all_machines
        self._calendars = ResourceCalendars(instance)
        self._until = to_micro(max(0, until))
        self._closed: dict[MachineNames, ClosedSpans] = {}

    def worked(self, option: Option, start: float, end: float) -> float:
        """Compute how long the option can work between two moments."""
        if not (self._pauses and option.duration):
            return end - start
        return self.open_between(option.resources or (None,), start, end)

    def open_between(self, names: MachineNames, start: float, end: float) -> float:
        """Compute how long all of these machines are open together between two moments."""
        first, last = to_micro(start), to_micro(end)
        if not self._pauses:
            return from_micro(last - first)
        spans = self._spans(names)
        return from_micro(last - first - _closed_by(spans, last) + _closed_by(spans, first))

    def last_open(self, option: Option, start: float, end: float) -> float:
        """Return `end`, or the beginning of the break that it falls in."""
        if not (self._pauses and option.duration):
            return end
        starts, ends, _ = self._spans(option.resources or (None,))
        k = bisect_right(starts, to_micro(end)) - 1
        return max(start, from_micro(starts[k])) if k >= 0 and to_micro(end) <= ends[k] else end

    def resumed_end(self, names: tuple[str, ...], start: float, option: Option) -> float:
        """Compute the end of work that pauses during the downtime of these machines."""
        end = start + option.duration
        for since, until in merged(span for name in names for span in self._machines[name].downtime):
            end += (until - since) * (start <= since < end)
        return end

    def _spans(self, names: MachineNames) -> ClosedSpans:
        """Return the times in which any of these machines is closed."""
        if names not in self._closed:
            starts, ends = list[int](), list[int]()
            for start, end in sorted(
                span for name in names for span in self._calendars.closed_spans(name, self._until)
            ):
                if ends and start <= ends[-1]:
                    ends[-1] = max(ends[-1], end)
                else:
                    starts.append(start)
                    ends.append(end)
            self._closed[names] = starts, ends, [0, *accumulate(b - a for a, b in zip(starts, ends, strict=True))]
        return self._closed[names]
