"""Working time is converted here for whole arrays of times at once."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from instances.model.resource_calendars import ALWAYS, WorkingTime
from instances.times import to_micro

Times = Any
"""Times are an array of whole numbers."""


def micros(times: Iterable[float]) -> Times:
    """Convert times to millionths. Where 64 bits would not hold them, the array has Python's own numbers."""
    values = list(map(to_micro, times))
    return np.array(values, np.int64 if max(map(abs, values), default=0) < ALWAYS else object)


class ArrayHours:
    """These hours do for arrays what the methods of a `WorkingTime` do for one time."""

    def __init__(self, hours: WorkingTime) -> None:
        self.hours = hours
        self.opens = np.array(hours.opens)
        self.closes = np.array(hours.closes)
        self.worked = np.array(hours.worked)

    def worked_by(self, time: Times) -> Times:
        hours = self.hours
        if not hours.closed:
            return time
        weeks = np.maximum(time - hours.cycle_start, 0) // hours.week if hours.week else 0
        time = time - weeks * hours.week
        k = self.opens.searchsorted(time, "right") - 1
        return self.worked[k] + np.minimum(time, self.closes[k]) - self.opens[k] + weeks * hours.weekly

    def time_at(self, worked: Times) -> Times:
        hours = self.hours
        if not hours.closed:
            return worked
        weeks = -(np.minimum(self.worked[-1] - worked, 0) // hours.weekly) if hours.weekly else 0
        worked = worked - weeks * hours.weekly
        k = self.worked.searchsorted(worked) - 1
        return self.opens[k] + worked - self.worked[k] + weeks * hours.week

    def end_from(self, start: Times, work: Times) -> Times:
        if not self.hours.closed:
            return start + work
        return np.where(work > 0, self.time_at(self.worked_by(start) + work), start)

    def start_for(self, end: Times, work: Times) -> Times:
        return np.where(work > 0, self.time_at(self.worked_by(end) - work + 1) - 1, end)


@lru_cache(maxsize=1024)
def for_arrays(hours: WorkingTime) -> ArrayHours:
    return ArrayHours(hours)
