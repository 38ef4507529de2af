"""Working time is converted here for whole arrays of times at once."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from instances.model.resource_calendars import WorkingTime
from instances.times import to_micro

Times = Any
"""Times are an array of whole numbers."""
LONGEST = 2**61
"""Times in arrays of 64 bits stay below this, so that they can be added."""


def micros(times: Iterable[float]) -> Times:
    """Convert times to millionths. Where 64 bits would not hold them, the array has Python's own numbers."""
    values = list(map(to_micro, times))
    return np.array(values, np.int64 if max(map(abs, values), default=0) < LONGEST else object)


def in_64_bits(times: Iterable[int]) -> Times:
    """Make an array of a working time's times, in which those beyond `LONGEST` stand at that."""
    return np.array([max(-LONGEST, min(LONGEST, time)) for time in times], np.int64)


class ArrayHours:
    """These hours do for arrays what the methods of a `WorkingTime` do for one time."""

    def __init__(self, hours: WorkingTime) -> None:
        self.hours = hours
        periods = hours.opens, hours.closes, hours.worked
        self._quick = [in_64_bits(times) for times in periods]
        self._exact = [np.array(times, object) for times in periods]

    def _periods(self, times: Times) -> list[Times]:
        """Return when each period opens and closes, and what is worked before it, in the type that the times have."""
        return self._exact if times.dtype == object else self._quick

    def worked_by(self, time: Times) -> Times:
        hours = self.hours
        if not hours.closed:
            return time
        weeks = np.maximum(time - hours.cycle_start, 0) // hours.week if hours.week else 0
        time = time - weeks * hours.week
        opens, closes, before = self._periods(time)
        k = opens.searchsorted(time, "right") - 1
        return before[k] + np.minimum(time, closes[k]) - opens[k] + weeks * hours.weekly

    def time_at(self, worked: Times) -> Times:
        hours = self.hours
        if not hours.closed:
            return worked
        opens, _, before = self._periods(worked)
        weeks = -(np.minimum(before[-1] - worked, 0) // hours.weekly) if hours.weekly else 0
        worked = worked - weeks * hours.weekly
        k = before.searchsorted(worked) - 1
        return opens[k] + worked - before[k] + weeks * hours.week

    def end_from(self, start: Times, work: Times) -> Times:
        if not self.hours.closed:
            return start + work
        return np.where(work > 0, self.time_at(self.worked_by(start) + work), start)

    def start_for(self, end: Times, work: Times) -> Times:
        return np.where(work > 0, self.time_at(self.worked_by(end) - work + 1) - 1, end)


@lru_cache(maxsize=1024)
def for_arrays(hours: WorkingTime) -> ArrayHours:
    return ArrayHours(hours)
