"""Raising a bound step by step: which limit on the cost a complete search should try to refute next."""

import math

_GROWTH = 2.5
"""Each trial is meant to take this many times as long as the one before."""
_OVERRUN, _LEAP_OVERRUN = 3, 20
"""One that takes this many times as long as it was meant to is given up for an easier one."""
_INSTANT = 0.003
"""Seconds below which trials count as equally quick."""
_SOLID = 0.015
"""A trial must have taken this share of the time that is left, before a guess from it is worth a leap."""
_RESERVE = 0.15
"""A leap is given up when the time that is left is this share of what it has had."""


class Trials:
    """Once propagation no longer suffices, the time for a refutation grows about exponentially with the limit.

    `_stride` is the rise in the limit that has lately made it grow by `_GROWTH`. When the proof itself seems to be in
    reach, the next trial leaps to the ceiling. A search keeps what it has learned when its limit is lowered, so a leap
    that fails still yields a bound. Seconds are those of one worker.
    """

    def __init__(self, floor: int, ceiling: int) -> None:
        self.floor, self.ceiling = floor, ceiling
        """The least cost that is not refuted, and the greatest that is worth a trial."""
        self._stride, self._last_seconds = max(1.0, (ceiling - floor) / 64), _INSTANT
        self._limit: int | None = None
        self._seconds = self._spent = self._patience = 0.0
        """On this limit, and on it and those that it has retreated from."""
        self._has_leapt = self._has_retreated = False

    @property
    def seconds_to_finish(self) -> float:
        """A guess. Once it has leapt, the time is best spent on that, or on the bound that its retreat yields."""
        if self._has_leapt:
            return 0
        beyond = self.ceiling - (self.floor if self._limit is None else self._limit)
        return max(self._seconds_for(self.ceiling), self._seconds * self._factor(beyond))

    def narrow(self, floor: int, ceiling: int) -> None:
        self.floor, self.ceiling = max(self.floor, floor), min(self.ceiling, ceiling)
        if self._limit is None:
            self._stride = max(1.0, (self.ceiling - self.floor) / 64)

    def spend(self, seconds: float) -> None:
        self._seconds, self._spent = self._seconds + seconds, self._spent + seconds

    def limit(self, seconds_left: float) -> int:
        """It rises only once it is refuted. The first is the floor, which may lead straight to a schedule."""
        if self._limit is None:
            self._limit = self.floor
        elif self._limit < self.floor:
            self._limit = self._rise(seconds_left)
        elif self._limit > self.floor and self._is_overrun(seconds_left):
            self._limit = self._retreat(min(self._limit, self.ceiling), seconds_left)
        self._limit = min(self._limit, self.ceiling)
        return self._limit

    def refute(self, limit: int) -> None:
        if self._has_retreated and limit >= self.floor:  # its own time says little, as it had a head start
            self._last_seconds = max(self._last_seconds, min(self._seconds_for(limit), self._spent) / 2)
        elif limit == self._limit and limit >= self.floor:
            seconds, rise = max(self._seconds, _INSTANT), limit + 1 - self.floor
            stride = rise / max(0.5, math.log(seconds / self._last_seconds, _GROWTH))
            is_flat = seconds < 1.5 * self._last_seconds
            self._stride = max(0.3, max(stride, self._stride) if is_flat else (stride**2 * self._stride) ** (1 / 3))
            self._last_seconds = max(seconds, self._last_seconds)
        self.floor, self._has_leapt = max(self.floor, limit + 1), False

    def _factor(self, rise: int) -> float:
        return _GROWTH ** min(100, max(0, rise) / self._stride)

    def _seconds_for(self, limit: int) -> float:
        return self._last_seconds * self._factor(limit + 1 - self.floor)

    def _is_overrun(self, seconds_left: float) -> bool:
        return self._seconds > self._patience or (
            self._has_leapt and not self._has_retreated and seconds_left < _RESERVE * self._seconds
        )

    def _rise(self, seconds_left: float) -> int:
        """A stride on; less if time is short; all the way if that may succeed."""
        is_solid = self._last_seconds >= _SOLID * min(seconds_left, 200)
        self._has_leapt = is_solid and self._seconds_for(self.ceiling) < min(
            1.5 * seconds_left, 100 * self._last_seconds
        )
        strides = min(1, max(0.3, math.log(max(1e-9, seconds_left / 2) / self._last_seconds, _GROWTH)))
        limit = self.floor + max(0, round(strides * self._stride) - 1)
        limit = self.ceiling if self._has_leapt or self.ceiling - limit < self._stride / 2 else limit
        self._seconds = self._spent = 0
        self._has_retreated, self._patience = (
            False,
            (_LEAP_OVERRUN if self._has_leapt else _OVERRUN) * self._seconds_for(limit),
        )
        return limit

    def _retreat(self, limit: int, seconds_left: float) -> int:
        """A third of the way back, or further if time is short. The time that it has had may shorten the stride."""
        strides = max(2, math.log(2 * self._seconds / self._last_seconds, _GROWTH))
        if not self._has_retreated:
            self._stride = max(0.3, min(self._stride, (limit + 1 - self.floor) / strides))
            self._patience = self._seconds / 2
        self._has_retreated, self._seconds = True, 0
        self._patience = max(_INSTANT, min(self._patience, seconds_left / 2))
        in_time = self._stride * (0.5 + math.log(max(1, seconds_left / 2 / self._last_seconds), _GROWTH))
        return min(limit - max(1, (limit + 1 - self.floor) // 3), self.floor + int(min(in_time, limit)))
