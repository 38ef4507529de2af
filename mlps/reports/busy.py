"""Sum how long a machine's units are held between any two moments, for many such spans at once."""

import numpy as np

from instances.model.array_hours import Times
from search.arrays import Ints


class Busy:
    """Running totals are kept for each group of holds. All times are whole numbers, in the machine's open time."""

    def __init__(self, start: Times, end: Times, units: Ints, group: Ints | int = 0) -> None:
        times = np.concatenate((start, end))
        rises = np.concatenate((units, -units))
        if 2 * float(np.abs(times).max(initial=0)) * units.sum(dtype=float) >= 2**62:
            rises = rises.astype(object)
        self._times = np.sort(times)
        keys = self._keys(times, np.tile(np.broadcast_to(group, len(units)), 2))
        order = np.argsort(keys)
        self._sorted_keys = keys[order]
        self._units = np.append(0, np.cumsum(rises[order]))
        self._sums = np.append(0, np.cumsum((rises * times)[order]))

    def between(self, start: Times, end: Times, group: Ints | int = 0) -> Times:
        """Sum, for each span, the units times the time for which the group holds them."""
        return self._until(end, group) - self._until(start, group)

    def _until(self, moment: Times, group: Ints | int) -> Times:
        """Sum the group's holds up to the moment, and all those of earlier groups."""
        k = self._sorted_keys.searchsorted(self._keys(moment, group))
        return self._units[k] * moment - self._sums[k]

    def _keys(self, moment: Times, group: Ints | int) -> Ints:
        """Make keys that sort by group, and then by time."""
        return group * (len(self._times) + 1) + np.asarray(self._times.searchsorted(moment))
