"""Resource calendars say when machines are open, given their breaks, shifts and overtime, and the plant's holidays."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import accumulate

from instances.model.calendar import UNITS, Calendar
from instances.model.instance import Instance
from instances.model.machine import Machine
from instances.model.operation import Option
from instances.model.values import merged
from instances.times import MICRO, from_micro, plus, to_micro

Span = tuple[int, int]

ALWAYS = 2**80
"""The first period opens at minus this, and unless weeks repeat, the last closes at it. It is beyond all millionths."""
_NO_MACHINE = Machine("none")


class WorkingTime:
    """Working time is a series of open periods in whole numbers.

    From `cycle_start` on they repeat each `week`, and one week of that is listed.
    """

    def __init__(self, closed: Sequence[Span] = (), cycle_start: int = 0, week: int = 0) -> None:
        self.closed = closed
        self.cycle_start = cycle_start
        self.week = week
        self.listed_until = cycle_start + week if week else ALWAYS
        self.opens = [-ALWAYS, *(end for _, end in closed)]
        self.closes = [*(start for start, _ in closed), self.listed_until]
        self.worked = list(accumulate((b - a for a, b in zip(self.opens, self.closes, strict=True)), initial=-ALWAYS))
        self.weekly = self.worked[-1] - self.worked_by(cycle_start) if week else 0
        """The open time of a week."""

    @property
    def is_never_open(self) -> bool:
        return bool(self.week) and not self.weekly

    def worked_by(self, time: int) -> int:
        """Return the open time from 0 to `time`."""
        weeks = (time - self.cycle_start) // self.week if time > self.listed_until else 0
        time -= weeks * self.week
        k = bisect_right(self.opens, time) - 1
        listed = self.worked[k] + time - self.opens[k] if time < self.closes[k] else self.worked[k + 1]
        return listed + weeks * self.weekly if weeks else listed

    def time_at(self, worked: int) -> int:
        """Return the first time by which that much is worked."""
        weeks = -((self.worked[-1] - worked) // self.weekly) if worked > self.worked[-1] else 0
        worked -= weeks * self.weekly
        k = bisect_left(self.worked, worked) - 1
        return self.opens[k] + worked - self.worked[k] + weeks * self.week

    def end_from(self, start: int, work: int) -> int:
        """Return when work that begins at `start` is done."""
        return self.time_at(self.worked_by(start) + work) if work and self.closed else start + work

    def start_for(self, end: int, work: int) -> int:
        """Return the latest start from which the work is done by `end`."""
        return self.time_at(self.worked_by(end) - work + 1) - 1 if work and self.closed else end - work

    def periods(self, first: int, last: int) -> Iterable[Span]:
        """Yield the open periods that meet the time from `first` to `last`."""
        time = self.time_at(self.worked_by(first)) - 1
        while time <= last:
            weeks = (time - self.cycle_start) // self.week if time >= self.listed_until else 0
            k = bisect_right(self.opens, time - weeks * self.week) - 1
            opens, closes = self.opens[k] + weeks * self.week, self.closes[k] + weeks * self.week
            yield max(opens, time), closes
            time = self.time_at(self.worked_by(closes) + 1) - 1 if closes < ALWAYS else ALWAYS

    def scaled(self, tick: int) -> "WorkingTime":
        """Return the same periods, counted in ticks of that length."""
        return WorkingTime(
            [(a // tick, b // tick) for a, b in self.closed], self.cycle_start // tick, self.week // tick
        )


class ResourceCalendars:
    """The calendars give the working time of an instance's machines, in millionths of its unit.

    Machines with the same hours share one `WorkingTime`.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._plant = instance.calendar if "shifts" in instance.features else None
        self.week = 7 * 86400 * MICRO // UNITS[self._plant.unit] if self._plant else 0
        self._by_names: dict[tuple[str | None, ...], WorkingTime] = {}
        self._by_hours: dict[frozenset[object], WorkingTime] = {frozenset(): WorkingTime()}

    def closed_spans(self, name: str | None, until: int) -> list[Span]:
        """List when a machine is closed, or with None when a dummy step cannot work. Shifts go up to `until`."""
        machine = self.instance.all_machines[name] if name else _NO_MACHINE
        calendar = self._calendar(name)
        off_shift = calendar.closed_spans(until) if calendar else []
        for start, end in machine.overtime:
            parts = (((a, min(b, to_micro(start))), (max(a, to_micro(end)), b)) for a, b in off_shift)
            off_shift = [(a, b) for pair in parts for a, b in pair if a < b]
        breaks = [(to_micro(start), to_micro(end)) for start, end in machine.breaks]
        return merged([*off_shift, *breaks])

    def of_option(self, option: Option) -> WorkingTime:
        """Return when an option can work. One of duration 0 always can."""
        return self.of((option.resources or (None,)) if option.duration else ())

    def of(self, names: tuple[str | None, ...]) -> WorkingTime:
        """Return when all the named machines are open. None stands for a dummy step."""
        if names not in self._by_names:
            machines = [self.instance.all_machines[name] if name else _NO_MACHINE for name in names]
            weeks = zip(map(self._calendar, names), (machine.overtime for machine in machines), strict=True)
            shifts = [(calendar, overtime) for calendar, overtime in weeks if calendar]
            breaks = [machine.breaks for machine in machines if machine.breaks]
            hours = frozenset[object]([*breaks, *shifts])
            if hours not in self._by_hours:
                self._by_hours[hours] = self._together(names)
            self._by_names[names] = self._by_hours[hours]
        return self._by_names[names]

    def end_of(self, option: Option, start: float) -> float:
        """Return when an option that begins at `start` ends, in the user's own numbers."""
        hours = self.of_option(option)
        if not hours.closed:
            return plus(start, option.duration) if start == round(start, 6) else start + option.duration
        work = to_micro(option.duration)
        return from_micro(to_micro(start) + work if hours.is_never_open else hours.end_from(to_micro(start), work))

    def _together(self, names: tuple[str | None, ...]) -> WorkingTime:
        """Intersect the machines' hours. Weeks repeat only after the last holiday, break and overtime."""
        if self._plant is None or not any(map(self._calendar, names)):
            return WorkingTime(merged(span for name in names for span in self.closed_spans(name, 0)))
        last_day = max(self._plant.holidays, default=self._plant.start.date()) - self._plant.start.date()
        machines = (self.instance.all_machines[name] for name in names if name)
        ends = [to_micro(end) for one in machines for _, end in (*one.breaks[-1:], *one.overtime[-1:])]
        last_irregular_week = max([0, last_day // timedelta(7), *(end // self.week for end in ends)])
        cycle_start = (last_irregular_week + 2) * self.week
        closed = merged(span for name in names for span in self.closed_spans(name, cycle_start + self.week))
        return WorkingTime(closed, cycle_start, self.week)

    def _calendar(self, name: str | None) -> Calendar | None:
        """Return a machine's calendar, or None if it works round the clock, when holidays do not close it either."""
        if self._plant is None:
            return None
        shifts = (name and self.instance.all_machines[name].shifts) or self._plant.shifts
        closes = replace(self._plant, shifts=shifts, holidays=()).closed_spans(self.week)
        return replace(self._plant, shifts=shifts) if closes else None
