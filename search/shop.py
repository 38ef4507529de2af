"""The rules of the shop in ticks: what each option holds, when it can work, setups, waits, and each unit's first state.

Each rule is there for every problem, and has no effect where the instance does not use it.
"""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate

import numpy as np

from instances import limits
from instances.errors import InputError
from instances.opening import OpenTime
from instances.operation import Operation, Option
from instances.times import to_micro
from search.arrays import NEVER, Flags, Ints, groups, ints, offsets
from search.routings import Routings

NO_MACHINE = -1
UNLIMITED = 0
NO_OPERATION = -1
_FEW_UNITS = 3


class Shop:
    """The units of all machines are numbered in one row: machine m has `unit_start[m]` up to `unit_start[m + 1]`.

    The setup from option a to option b is `setup[option_row[a] + option_column[b]]`, and a unit's first has
    `unit_row` for its row.
    """

    def __init__(
        self, routings: Routings, tick: int, machines: list[str], capacity: Ints,
        steps: list[Operation], options: list[Option],
    ) -> None:  # fmt: skip
        self._routings, self._tick, self._options = routings, tick, options
        self._machines = [routings.instance.all_machines[name] for name in machines]
        self._number: dict[str | None, int] = {name: m for m, name in enumerate(machines)}
        self.unit_start = offsets(capacity)
        self.is_plain = not routings.instance.features and not routings.carried
        self._add_downtime()
        self._add_waits(steps)
        self._add_calendars(steps)
        self._add_setups(steps)
        self._add_units()

    @property
    def pauses(self) -> bool:
        return len(self.calendars) > 1

    @property
    def has_setups(self) -> bool:
        return len(self.setup) > 1

    @property
    def is_ordinary(self) -> bool:
        """Whether precedences and downtime are all that bears on an operation but its machine's order."""
        return not (self.pauses or self.has_setups or self.min_wait.any() or self.has_needs or self.is_tied)

    @cached_property
    def has_needs(self) -> bool:
        """That could hold an operation up."""
        return any(name in self._number for name in self._routings.instance.needed)

    @cached_property
    def has_many_needs(self) -> bool:
        """Whether options hold so many units that a move of one operation seldom fits them all."""
        counts = np.diff(self.unit_start).tolist()
        demands = self.demands if self.has_needs else []
        return sum(units for own in demands for m, units in own if counts[m]) > _FEW_UNITS * len(self._options)

    @cached_property
    def is_tied(self) -> bool:
        """Whether some step can hold up the one before it: by a longest wait, or by leaving it blocking."""
        return bool(
            (self.max_wait < NEVER).any()
            or self.blocks.any()
            or (self.unit_blocker != NO_OPERATION).any()
            or (self.deadline < NEVER).any()
        )

    @cached_property
    def demands(self) -> list[tuple[tuple[int, int], ...]]:
        """For each option, the machines that it holds and how many units of each. Its own machine is first."""
        own = {name: ((m, 1),) for name, m in self._number.items()}
        return [
            own.get(option.machine, ()) + tuple((self._number[n], k) for n, k in option.needs.items() if n in own)
            if option.duration and option.needs
            else own.get(option.machine, ()) * bool(option.duration)
            for option in self._options
        ]

    @cached_property
    def is_needed(self) -> Flags:
        """For each machine, whether it is among some option's needs."""
        return np.array([machine.id in self._routings.instance.needed for machine in self._machines], np.bool_)

    @cached_property
    def downtime(self) -> list[list[tuple[int, int]]]:
        """Each machine's stops, in order. The list for NO_MACHINE is last, and empty."""
        pairs = zip(groups(self.down_from, self.down_start), groups(self.down_to, self.down_start), strict=True)
        return [*(list(zip(starts, ends, strict=True)) for starts, ends in pairs), []]

    @cached_property
    def hours(self) -> list[OpenTime]:
        """Of each option."""
        return [self.calendars[c] for c in self.option_calendar.tolist()]

    def fit(self, option: int, start: int, duration: int, leaves: int = 0) -> tuple[int, int]:
        """The earliest start and end from `start` on, clear of downtime. It keeps its machine until it `leaves`."""
        end = self.hours[option].end_from(start, duration)
        k, demands = 0, self.demands[option] if len(self.down_from) else ()
        while k < len(demands):
            stops = self.downtime[demands[k][0]]
            s = bisect_right(stops, start, key=lambda stop: stop[1])
            is_own = not k and self._options[option].machine in self._number
            if s < len(stops) and stops[s][0] < max(end, leaves * is_own):
                k, start, end = 0, stops[s][1], self.hours[option].end_from(stops[s][1], duration)
            else:
                k += 1
        return start, end

    def option_opens(self) -> Ints:
        """For each option, when the past has left enough units free."""
        if not self._routings.carried:
            return np.zeros(len(self._options), np.int64)
        free = [sorted(own) for own in groups(self.unit_free, self.unit_start)]
        return ints(max((free[m][k - 1] for m, k in own if free[m]), default=0) for own in self.demands)

    def longest_stay(self, duration: Ints) -> Ints:
        """For each option, the most that its setup and its work can take once the `last_event` has passed."""
        work = duration + int(self.setup.max())
        if not (week := max(calendar.week for calendar in self.calendars)):
            return work
        weekly = ints(calendar.weekly or week for calendar in self.calendars)[self.option_calendar]
        return np.where(duration > 0, np.minimum(work // weekly + 3, NEVER // 64 // week) * week, 0)

    @property
    def last_event(self) -> int:
        """After this there is no stop and nothing left of the past, and all weeks are alike."""
        settled = (calendar.cycle_start if calendar.week else calendar.opens[-1] for calendar in self.calendars)
        return max(0, int(self.down_to.max(initial=0)), int(self.unit_free.max(initial=0)), *settled)

    def _ticks(self, time: float) -> int:
        return to_micro(time) // self._tick

    def _add_downtime(self) -> None:
        self.down_start = offsets([len(machine.downtime) for machine in self._machines])
        self.down_from = ints(self._ticks(start) for machine in self._machines for start, _ in machine.downtime)
        self.down_to = ints(self._ticks(end) for machine in self._machines for _, end in machine.downtime)

    def _add_waits(self, steps: list[Operation]) -> None:
        """`deadline` is the latest start: a stand-in cannot move."""
        routings, size = self._routings, len(steps)
        self.min_wait, self.blocks = np.zeros(size, np.int64), np.zeros(size, np.bool_)
        self.max_wait, self.deadline = np.full(size, NEVER), np.full(size, NEVER)
        self._job_first: dict[int, int] = {}
        if routings.instance.features:
            self.min_wait[:] = [step.min_wait and self._ticks(step.min_wait) for step in steps]
            self.max_wait[:] = [NEVER if step.max_wait is None else self._ticks(step.max_wait) for step in steps]
            self.blocks[:] = [step.blocks for step in steps]
            sizes = (len(routings.left[j][0]) for j in routings.instance.order)
            self._job_first = dict(zip(routings.instance.order, accumulate(sizes, initial=0), strict=False))
        for j in routings.resumed:
            if self.max_wait[(v := self._job_first[j]) + 1] < NEVER:
                self.deadline[v] = self._ticks(routings.release[j])

    def _add_calendars(self, steps: list[Operation]) -> None:
        """Calendar 0 is always open."""
        openings = self._routings.openings
        numbers = {openings.of(()): 0}
        self.option_calendar = np.zeros(len(self._options), np.int64)
        self.machine_calendar = np.zeros(len(self._machines) + 1, np.int64)
        if self._routings.pauses:
            self.option_calendar[:] = [numbers.setdefault(openings.of_option(o), len(numbers)) for o in self._options]
            self.machine_calendar[:-1] = [
                numbers.setdefault(openings.of((m.id,)), len(numbers)) for m in self._machines
            ]
            stand_ins = [self._job_first[j] for j in self._routings.resumed]
            self.option_calendar[offsets([len(step.options) for step in steps])[stand_ins]] = 0
        self.calendars = [hours.scaled(self._tick) for hours in numbers]

    def _add_setups(self, steps: list[Operation]) -> None:
        """A machine's table has a row and a column for all unlisted families, then the listed, and a row for none."""
        self.option_row, self.option_column = np.zeros((2, len(self._options)), np.int64)
        self.machine_has_setups = np.array([bool(machine.setups) for machine in self._machines] + [False])
        self._tables: dict[str | None, tuple[int, dict[str | None, int]]] = {}
        self.setup: Ints = np.zeros(1, np.int64)
        self.family: Ints = np.zeros(len(steps), np.int64)
        """A number for each operation's family, or for that of the next operation that has one."""
        if not self.machine_has_setups.any():
            return
        routings = self._routings
        jobs = (routings.instance.jobs[j].id for j in routings.instance.order for _ in routings.left[j][0])
        families = [step.family or job for step, job in zip(steps, jobs, strict=True) for _ in step.options]
        self.family = _family_numbers(steps)
        used = {(option.machine, family) for option, family in zip(self._options, families, strict=True)}
        used |= {(carried.machine, carried.family or "") for carried in routings.carried}
        parts = [self.setup]
        for machine in (machine for machine in self._machines if machine.setups):
            setups = [
                s
                for s in machine.setups
                if (machine.id, s.after) in used and (not s.before or (machine.id, s.before) in used)
            ]
            listed = dict.fromkeys(family for setup in setups for family in setup[:2] if family)
            place: dict[str | None, int] = {family: k for k, family in enumerate([*listed, None], 1)}
            self._tables[machine.id] = first, _ = sum(map(len, parts)), place
            if first + len(place) ** 2 > limits.SETUP_CELLS:
                raise InputError(f"the setups have over {limits.SETUP_CELLS:,} pairs of families. Group the families.")
            table = np.zeros((len(place) + 1, len(place)), np.int64)
            table[[place[s.before] for s in setups], [place[s.after] for s in setups]] = [
                self._ticks(s.duration) for s in setups
            ]
            parts.append(table.ravel())
        self.setup = np.concatenate(parts)
        for o, (option, family) in enumerate(zip(self._options, families, strict=True)):
            if option.duration and option.machine in self._tables:
                self.option_row[o] = self._row(option.machine, family)
                self.option_column[o] = self._tables[option.machine][1].get(family, 0)

    def _row(self, machine: str | None, family: str | None) -> int:
        first, place = self._tables.get(machine, (0, {}))
        return first + place.get(family, 0) * len(place)

    def _add_units(self) -> None:
        """A unit is free from `unit_free` on, and not before the operation `unit_blocker` starts."""
        counts = np.diff(self.unit_start)
        self.unit_row = np.repeat(ints(self._row(machine.id, None) for machine in self._machines), counts)
        self.unit_free, self.unit_blocker = np.zeros(counts.sum(), np.int64), np.full(counts.sum(), NO_OPERATION)
        taken = self.unit_start.tolist()
        longest_first = sorted(self._routings.carried, key=lambda one: (one.blocker is None, -one.until))
        for name, unit, units, until, family, blocker, is_actual in longest_first:
            if (m := self._number.get(name)) is None:
                continue
            if blocker is not None and not is_actual:
                stops = (start for start, end in self.downtime[m] if end > self._ticks(until))
                self.deadline[self._job_first[blocker] + 1] = next(stops, NEVER)
            first = taken[m] if unit is None else self.unit_start[m] + unit
            taken[m] += units
            if own := range(first, min(first + units, self.unit_start[m + 1])):
                self.unit_free[own], self.unit_row[first] = self._ticks(until), self._row(name, family)
                self.unit_blocker[first] = NO_OPERATION if blocker is None else self._job_first[blocker] + 1


def _family_numbers(steps: list[Operation]) -> Ints:
    numbers: dict[str | None, int] = {}
    family, found = None, []
    for step in reversed(steps):
        family = step.family or family
        found.append(numbers.setdefault(family, len(numbers)))
    return ints(found[::-1])
