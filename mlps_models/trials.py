"""Raising a bound step by step: which limit on the cost a complete search should try to refute next."""

import math

_GROWTH = 2.5
"""Each trial is meant to take this many times as long as the one before."""
_OVERRUN = 4
"""One that takes this many times as long as it was meant to is given up for an easier one."""
_INSTANT = 0.004
"""Seconds below which trials count as equally quick."""


class Trials:
    """The time for a refutation grows about exponentially with the limit.

    `_stride` is the rise in the limit that has lately made it grow by `_GROWTH`. Seconds are those of one worker.
    """

    def __init__(self, floor: int, ceiling: int, leap: float) -> None:
        """Within `leap` strides of the ceiling, the next trial is the proof itself, if time allows."""
        self.floor, self.ceiling, self._leap = floor, ceiling, leap
        """The least cost that is not refuted, and the greatest that is worth a trial."""
        self._stride, self._last_seconds = max(1.0, (ceiling - floor) / 64), _INSTANT
        self._limit: int | None = None
        self._seconds = 0.0

    @property
    def seconds_to_finish(self) -> float:
        """A guess."""
        return self._seconds_for(self.ceiling)

    def narrow(self, floor: int, ceiling: int) -> None:
        self.floor, self.ceiling = max(self.floor, floor), min(self.ceiling, ceiling)

    def spend(self, seconds: float) -> None:
        self._seconds += seconds

    def limit(self, seconds_left: float) -> int:
        """It rises only once it is refuted. The first is the floor, where propagation may lead straight to a schedule."""
        limit = self._limit
        if limit is None or limit < self.floor:
            limit = self.floor if limit is None else self._next_limit(seconds_left)
        elif limit > self.ceiling:
            self._stride = min(self._stride, max(1, (self.ceiling - self.floor) / 2))
            limit = self._next_limit(seconds_left)
        elif limit > self.floor and self._seconds > _OVERRUN * self._seconds_for(limit):
            self._stride, self._last_seconds = (limit - self.floor) / 2, self._seconds / _GROWTH
            limit = min(limit, self._next_limit(seconds_left))
        else:
            return limit
        self._limit, self._seconds = limit, 0
        return limit

    def refute(self, limit: int) -> None:
        if limit == self._limit and limit >= self.floor:
            seconds, rise = max(self._seconds, _INSTANT), limit + 1 - self.floor
            growth = math.log(max(seconds / self._last_seconds, _GROWTH**0.25), _GROWTH)
            self._stride = max(0.5, math.sqrt(self._stride * max(rise, self._stride / 2) / growth))
            self._last_seconds = max(seconds, self._last_seconds)
        self.floor = max(self.floor, limit + 1)

    def _seconds_for(self, limit: int) -> float:
        return self._last_seconds * _GROWTH ** min(100, max(1, (limit + 1 - self.floor) / self._stride))

    def _next_limit(self, seconds_left: float) -> int:
        """A stride on; less if time is short; all the way if that may succeed."""
        strides = min(1, max(0.3, math.log(max(1e-9, seconds_left / 2) / self._last_seconds, _GROWTH)))
        if self.seconds_to_finish < min(2 * seconds_left, _GROWTH**self._leap * self._last_seconds):
            return self.ceiling
        return min(self.ceiling, self.floor + max(0, round(strides * self._stride) - 1))
