"""An operation is one step of a job, and its options are the ways to run it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from instances.errors import InputError, quote
from instances.model.frozen import FrozenDict
from instances.model.values import Name, as_flag, as_name, as_time
from instances.text import limits
from instances.times import as_number

Needs = Mapping[str, int]
"""Needs map the names of other machines to the units that are held of each."""
GivenNeeds = Mapping[str, float] | Mapping[int, float] | Sequence[Name]

NO_NEEDS: Needs = FrozenDict()
_ONE = 1
_NAMES = str, list, tuple
_set = object.__setattr__


@dataclass(frozen=True, slots=True, eq=False)
class Option:
    """An option is one way to run an operation.

    It unpacks as `machine, duration`, and equals that pair if it has no `needs`.
    """

    machine: str | None
    """The machine, or None if it needs none."""
    duration: float
    """How long the work takes."""
    needs: Needs = field(default_factory=lambda: NO_NEEDS)
    """The units of other machines, such as operators, that it holds meanwhile."""

    def with_needs(self, needs: Needs) -> "Option":
        return Option(self.machine, self.duration, FrozenDict(needs))

    @property
    def resources(self) -> tuple[str, ...]:
        """Name all the machines that the option holds while it works."""
        if not self.duration:
            return ()
        return (self.machine, *self.needs) if self.machine else tuple(self.needs)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.machine, self.duration))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Option):
            return self.machine == other.machine and self.duration == other.duration and self.needs == other.needs
        return (self.machine, self.duration) == other and not self.needs

    def __hash__(self) -> int:
        return hash((self.machine, self.duration))


GivenOption = Option | tuple[Name | None, float] | tuple[Name | None, float, GivenNeeds | None]


def capped_wait(wait: float, before: float, after: float) -> float:
    """Limit a negative wait between steps of these durations: an overlap never exceeds the shorter one."""
    return max(wait, -min(before, after))


class _DependsOnOptionError(InputError, AttributeError):
    """An attribute differs between options.

    As an AttributeError, this makes `hasattr` False, and lets a debugger list the operation.
    """


def as_needs(needs: object) -> dict[str, int]:
    """Check needs, and leave out those of 0 units. A list of names stands for one unit of each."""
    if isinstance(needs, _NAMES):
        names = [as_name(name, "a need") for name in ([needs] if isinstance(needs, str) else needs)]
        needs = {name: names.count(name) for name in names}
    if not isinstance(needs, Mapping):
        raise InputError(f'needs must give the units of each machine, as in {{"fitter": 2}}, not {quote(needs)}.')
    checked = {as_name(name, "a need"): as_number(units, "a need") for name, units in needs.items()}
    for name, units in checked.items():
        if type(units) is not int or units > limits.AMOUNT:
            raise InputError(f"the need for {quote(name)} must be a whole number of at most 13 digits, not {units}.")
    return {name: int(units) for name, units in checked.items() if units}


def _option(machine: object, duration: object, needs: object = None) -> Option:
    option = Option(None if machine is None else as_name(machine, "machine"), as_time(duration, "duration"))
    if needs is not None and (needs := as_needs(needs)):
        if option.machine in needs:
            raise InputError(f"{quote(option.machine)} is both the machine and a need. Needs are other machines.")
        _set(option, "needs", FrozenDict(needs))
    return option


def _options(listed: Any, shared: object) -> tuple[Option, ...]:
    """Check a list of options. The `shared` needs hold for each, unless it has its own need of that name."""
    try:
        rows = [(*row, row.needs or None) if isinstance(row, Option) else tuple(row) for row in listed]
    except TypeError:
        rows = [()]
    if not all(len(row) in (2, 3) for row in rows):
        raise InputError("options must be (machine, duration) pairs, or (machine, duration, needs).")
    if not rows:
        raise InputError("options is empty: the operation could run nowhere.")
    options = tuple(_option(*row) for row in rows)
    if shared is None:
        return options
    return tuple(_option(one.machine, one.duration, {**as_needs(shared), **one.needs}) for one in options)


@dataclass(frozen=True, slots=True, init=False)
class Operation:
    """An operation is one step of a job.

    Write `Operation("RM", 5)`, or `Operation(duration=12)` for a dummy step, or give it a choice of machines.

    Args:
        options: The alternatives, such as `[("PM", 3), ("DM", 2)]`. A third item gives an option's own needs.
        label: The routing's own number for the step (10, 20, ...), where that is not its position.
        needs: Units of other machines that it holds while it works, such as `{"fitter": 2}`.
        family: What setups go by. By default that is the job's id.
        min_wait: The least time from the previous step's end to this one's start. A negative one is an overlap.
        max_wait: The greatest such time.
        blocks: Whether the part keeps its machine until the next step starts.
        size: The room that it takes on a machine that works in loads.
        recipe: Only operations of one recipe share a load.
        stretches: Whether it may hold its machine and its needs for longer than its duration.
        resumes: Whether it pauses during downtime, which other operations must avoid.
    """

    options: tuple[Option, ...]
    """The ways in which it can be run, each an `Option`."""
    label: float | None
    family: str | None
    min_wait: float
    max_wait: float | None
    blocks: bool
    size: float
    recipe: str | None
    stretches: bool
    resumes: bool

    def __init__(
        self,
        machine: Name | None = None,
        duration: float | None = None,
        *,
        options: Iterable[GivenOption] | None = None,
        label: float | None = None,
        needs: GivenNeeds | None = None,
        family: Name | None = None,
        min_wait: float = 0,
        max_wait: float | None = None,
        blocks: bool = False,
        size: float = 1,
        recipe: Name | None = None,
        stretches: bool = False,
        resumes: bool = False,
    ) -> None:
        if options is None:
            if duration is None:
                raise InputError("an operation needs a duration, or options.")
            _set(self, "options", (_option(machine, duration, needs),))
        elif machine is not None or duration is not None:
            raise InputError("give either a machine and a duration, or options, not both. In a replace, give options.")
        else:
            _set(self, "options", _options(options, needs))
        _set(self, "label", None if label is None else as_time(label, "label"))
        _set(self, "family", None if family is None else as_name(family, "family"))
        _set(self, "min_wait", 0 if min_wait == 0 else as_time(min_wait, "min_wait", signed=True))
        _set(self, "max_wait", None if max_wait is None else as_time(max_wait, "max_wait", signed=True))
        _set(self, "blocks", blocks is not False and as_flag(blocks, "blocks"))
        _set(self, "size", 1 if size is _ONE else as_time(size, "size"))
        _set(self, "recipe", None if recipe is None else as_name(recipe, "recipe"))
        _set(self, "stretches", stretches is not False and as_flag(stretches, "stretches"))
        _set(self, "resumes", resumes is not False and as_flag(resumes, "resumes"))
        if self.max_wait is not None and self.max_wait < self.min_wait:
            raise InputError(f"max_wait {self.max_wait} is less than min_wait {self.min_wait}.")

    @property
    def machine(self) -> str | None:
        """Return the machine, or None for a dummy step. If the options have several, raise an `InputError`."""
        return self._shared("machine")

    @property
    def duration(self) -> float:
        """Return the duration. If the options have several, raise an `InputError`."""
        return self._shared("duration")

    def _shared(self, name: str) -> Any:
        """Return the value of a field on which all options must agree."""
        if len(values := {getattr(option, name) for option in self.options}) > 1:
            raise _DependsOnOptionError(f"the {name} of this operation depends on which of its options is taken.")
        return values.pop()

    def is_dummy_on(self, machine: str | None) -> bool:
        """Tell whether the step is planned to take no time there. It then holds nothing, even if it takes some."""
        options = [option for option in self.options if option.machine == machine]
        return bool(options) and not any(map(self.holds, options))

    def holds(self, option: Option) -> tuple[str, ...]:
        """Name the machines that are held under an option. A step that stretches has them even at duration 0."""
        return (*filter(None, [option.machine]), *option.needs) if option.duration or self.stretches else ()
