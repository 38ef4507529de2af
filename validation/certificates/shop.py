"""The instance is read here in a certificate's ticks. A time that only needs to be small enough is rounded down."""

from dataclasses import dataclass
from functools import cached_property

from validation.certificates.hours import OpenHours, shared_hours
from validation.certificates.stated import StatedInstance, StatedJob, StatedOperation, StatedOption

ANY_UNIT = -1
_EMPTY = StatedOperation([StatedOption(None, 0, {})])


class NoFactError(Exception):
    """The instance does not bear out what the certificate names. Steps that need it then do not follow."""


def require(condition: object) -> None:
    """Raise NoFactError unless the condition holds."""
    if not condition:
        raise NoFactError


@dataclass(frozen=True, eq=False)
class CertifiedStep:
    """A step is one operation of a job. A job with no operations has one of length 0, at the moment when it is done."""

    job: StatedJob
    number: int
    operation: StatedOperation
    options: list[StatedOption]
    """These are the options that can be taken at all."""

    @property
    def family(self) -> str:
        return self.operation.family or self.job.id

    @property
    def is_last(self) -> bool:
        return self.number >= len(self.job.operations)


class CertifiedShop:
    """A certified shop gives the instance's steps, calendars and setups in the ticks of one certificate."""

    def __init__(self, instance: StatedInstance, tick: int) -> None:
        self.instance = instance
        self.tick = tick
        self.machines = instance.machines
        self._shared: dict[frozenset[OpenHours], OpenHours] = {}
        self.steps = {
            (job.id, number): CertifiedStep(job, number, operation, list(filter(self._is_usable, operation.options)))
            for job in instance.jobs
            for number, operation in enumerate(job.operations or [_EMPTY], 1)
        }
        self.calendars = [OpenHours()]
        self._by_pattern: dict[object, int] = {}
        self._numbers: dict[OpenHours, int] = {}
        self._gaps: dict[str, SetupGaps] = {}

    def _is_usable(self, option: StatedOption) -> bool:
        if not (option.needs and option.duration):
            return True
        suffice = (
            self.machines[name].unlimited or units <= self.machines[name].units for name, units in option.needs.items()
        )
        return all(suffice) and not self.hours_of(option).is_never_open

    def hours_of(self, option: StatedOption) -> OpenHours:
        """Return when an option can work. One of duration 0 always can."""
        several = [self.machines[name].hours for name in option.resources]
        if option.duration and not several:
            several = [self.instance.dummy_hours]
        closing = frozenset(hours for hours in several if hours.closed)
        if closing not in self._shared:
            self._shared[closing] = next(iter(closing)) if len(closing) == 1 else shared_hours(list(closing))
        return self._shared[closing]

    def down(self, time: int) -> int:
        """Convert a time to ticks, rounding down."""
        return time // self.tick

    def exactly(self, time: int) -> int:
        """Convert a time to ticks, and require that it is a whole number of them."""
        require(time % self.tick == 0)
        return self.down(time)

    def calendar(self, hours: OpenHours) -> int:
        """Return the number of these hours among the `calendars`, of which the first is always open.

        Hours that are equal have one number, as options with such hours share a calendar.
        """
        if hours.closed and hours not in self._numbers:
            require(all(time % self.tick == 0 for span in (*hours.closed, [hours.week]) for time in span))
            require(hours.week <= 2**16 * hours.weekly and hours.closed[-1][1] + hours.week < 2**44 * self.tick)
            self._numbers[hours] = self._by_pattern.setdefault(hours.pattern(), len(self.calendars))
            if self._numbers[hours] == len(self.calendars):
                self.calendars.append(hours.in_ticks(self.tick))
        return self._numbers.get(hours, 0)

    def users(self, machine: str) -> list[tuple[CertifiedStep, StatedOption]]:
        """List the steps that may work on the machine as their own, each with its option."""
        return self._users.get(machine, [])

    @cached_property
    def _users(self) -> dict[str | None, list[tuple[CertifiedStep, StatedOption]]]:
        users: dict[str | None, list[tuple[CertifiedStep, StatedOption]]] = {}
        for step in self.steps.values():
            for option in (option for option in step.options if option.duration):
                users.setdefault(option.machine, []).append((step, option))
        return users

    def count(self, name: str) -> int:
        """Count the units of a machine that matter.

        Units are alike, so with setups those that are used can be numbered from 0 up to the number of users.
        """
        machine = self.machines[name]
        require(not machine.unlimited)
        return min(machine.units, len(self.users(name))) if machine.setups else machine.units

    def choices(self, step: CertifiedStep) -> set[tuple[int, int]]:
        """Return the step's options by their place, each with each unit where setups make that matter."""
        choices = set()
        for place, (name, duration, _) in enumerate(step.options):
            has_units = name and duration and self.machines[name].setups and self.count(name) > 1
            units = range(self.count(name)) if name and has_units else [ANY_UNIT]
            choices |= {(place, unit) for unit in units}
        return choices

    def gaps(self, machine: str) -> "SetupGaps":
        if machine not in self._gaps:
            self._gaps[machine] = SetupGaps(self, machine)
        return self._gaps[machine]

    def horizon(self, steps: list[CertifiedStep]) -> int:
        """Compute a time such that if these steps have a schedule, they have one that is no worse and ends by then.

        After the last release, stop and break, any stretch in which no step starts or ends can be cut by whole weeks,
        or by any time if there are no shifts, until it is just long enough for the longest work, setup, wait or link.
        """
        options = [option for step in steps for option in step.options]
        machines = [self.machines[name] for name in {name for option in options for name in option.resources}]
        families = {None, *(step.family for step in steps)}
        stays = [(self.hours_of(option), option.duration) for option in options]
        for machine in machines:
            setups = (duration for pair, duration in machine.setups.items() if families.issuperset(pair))
            stays.append((machine.hours, max(setups, default=0)))
        events = [step.job.release for step in steps]
        events += [end for machine in machines for _, end in machine.downtime]
        events += [hours.cycle_start if hours.week else hours.opens[-1] for hours, _ in stays]
        return (max([0, *events]) + 2 * len(steps) * self._stretch(steps, stays)) // self.tick

    def _stretch(self, steps: list[CertifiedStep], stays: list[tuple[OpenHours, int]]) -> int:
        """Compute a length, in millionths, that suffices for any wait, any link, and any stay within its hours."""
        lengths = [step.operation.min_wait for step in steps]
        lengths += [max(lags) for lags in self.instance.lags.values()]
        for hours, work in stays:
            lengths.append((work // hours.weekly + 2) * hours.week if hours.weekly else work)
        return max([0, *lengths]) + self.instance.week + self.tick


class SetupGaps:
    """Setup gaps give the open time that must lie between two steps on a unit of one machine, by their families.

    In place of a step, None is an unused unit.
    """

    def __init__(self, plant: CertifiedShop, machine: str) -> None:
        self.least: dict[CertifiedStep, int] = {}
        for step, option in plant.users(machine):
            self.least[step] = min(plant.down(option.duration), self.least.get(step, 2**50))
        setups = plant.machines[machine].setups
        listed = {family for pair in setups for family in pair}
        used = dict.fromkeys(step.family for step in self.least if step.family in listed)
        self._place: dict[str | None, int] = {family: k for k, family in enumerate([None, *used], 1)}
        """Place 0 is for all that no setup names."""
        size = len(self._place) + 1
        self._direct = [[0] * size for _ in range(size)]
        for (before, after), duration in setups.items():
            if before in self._place and after in self._place:
                self._direct[self._place[before]][self._place[after]] = min(plant.down(duration), 2**50)
        work: dict[int, int] = {}
        for step, least in self.least.items():
            work[self._of(step)] = min(least, work.get(self._of(step), least))
        self._shortest = list(self._direct)
        for via, least in work.items():
            self._allow_detours(via, least)

    def _allow_detours(self, via: int, work: int) -> None:
        """Shorten the gaps by way of a step of one family, which is one round of Floyd and Warshall's algorithm."""
        onward = self._shortest[via]
        for place, gaps in enumerate(self._shortest):
            detour = gaps[via] + work
            if detour < max(gaps):
                self._shortest[place] = [min(gap, detour + rest) for gap, rest in zip(gaps, onward, strict=True)]

    def _of(self, step: CertifiedStep | None) -> int:
        return self._place.get(step.family if step else None, 0)

    def direct(self, one: CertifiedStep | None, other: CertifiedStep) -> int:
        """Return the gap between two steps if no step is between them."""
        return self._direct[self._of(one)][self._of(other)]

    def shortest(self, one: CertifiedStep | None, other: CertifiedStep) -> int:
        """Return the least gap between two steps, whatever is between them."""
        return self._shortest[self._of(one)][self._of(other)]

    def shortcuts(self, one: CertifiedStep | None, other: CertifiedStep) -> list[CertifiedStep]:
        """List the steps that, right after the one, could let the other start sooner than its setup would."""
        return [
            step
            for step, least in self.least.items()
            if step not in (one, other)
            and self.direct(one, step) + least + self.shortest(step, other) < self.direct(one, other)
        ]
