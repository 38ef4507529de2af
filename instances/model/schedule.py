"""A schedule is stated in the user's own names and numbers. It need not be feasible, but its values are checked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from instances.errors import InputError, located, quote
from instances.model.operation import Needs, as_needs
from instances.model.values import as_name
from instances.times import TICKS, as_number

_set = object.__setattr__
_NUMBERS = (int, float)
_compared = attrgetter("job", "step", "machine", "start", "end", "unit", "needs", "load", "option")

ROW_FIELDS = ("job", "step", "machine", "start", "end")
"""A row unpacks as these fields."""
DONE, RUNNING, NOT_STARTED = "done", "running", "not started"
ASSUMED = "assumed"
"""Nobody reported on the step, and an earlier replan took it as begun."""
EDITED = "edited"
"""The times are dates that someone has changed in the plan, and may lie ahead."""


class Progress(NamedTuple):
    """Progress is what the shop floor has reported about a step."""

    start: float | None = None
    end: float | None = None
    remaining: float | None = None
    """The work that is left."""
    status: str = ""
    place: str = ""
    """The place says where the report was read, for messages."""
    good: float | None = None
    """So many good pieces have come from the step, if it is done and that is known."""
    scrap: float = 0


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class ScheduledOperation:
    """A scheduled operation is one row of a schedule.

    It unpacks as `job, step, machine, start, end`, and equals the tuple of those.

    The other fields are None if they are not known. Two rows are equal if all their fields but `progress` and
    `pinned` are.
    """

    job: str
    """The job's id."""
    step: int
    """The operation's position in its job, from 1."""
    machine: str | None
    """The machine, or None for a dummy step."""
    start: float
    """When the operation starts."""
    end: float
    """When its work ends, even if the part then blocks its machine."""
    unit: int | None = None
    """Which of the machine's identical units it runs on, from 1."""
    needs: Needs | None = None
    """The units of operators and tools that it holds."""
    progress: Progress | None = None
    load: int | None = None
    """On a machine that works in loads, the number of its load there."""
    option: int | None = None
    """Its number among the step's options, from 1, where a budget tells them apart."""
    pinned: bool = False
    """Whether every replan is to keep its start and its machine."""

    def __iter__(self) -> Iterator[Any]:
        return iter((self.job, self.step, self.machine, self.start, self.end))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ScheduledOperation):
            return _compared(self) == _compared(other)
        return tuple(self) == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        known = ((name, getattr(self, name)) for name in self.__slots__)
        shown = (f"{name}={value!r}" for name, value in known if name in ROW_FIELDS or value)
        return f"ScheduledOperation({', '.join(shown)})"

    @property
    def key(self) -> tuple[str, int]:
        """Return the job and the step, which name the operation."""
        return self.job, self.step

    @property
    def span(self) -> tuple[float, float]:
        """Return the start and the end."""
        return self.start, self.end

    @property
    def is_actual(self) -> bool:
        """Tell whether the start is when the step really began.

        The step then takes as long as it does, whatever the instance says.
        """
        return self.progress is not None and self.progress.start == self.start and self.progress.status != EDITED

    def using(self, unit: int | None, needs: Needs | None) -> "ScheduledOperation":
        """Copy the row with this unit and these needs."""
        job, step, machine, start, end = self
        further = self.progress, self.load, self.option, self.pinned
        return ScheduledOperation(job, step, machine, start, end, unit, needs, *further)

    def to_dict(self) -> dict[str, Any]:
        """Return the row as a schedule's JSON file has it."""
        row = dict(zip(ROW_FIELDS, self, strict=True))
        if self.unit is not None:
            row["unit"] = self.unit
        if self.needs:
            row["needs"] = dict(self.needs)
        if self.load is not None:
            row["load"] = self.load
        if self.option is not None:
            row["option"] = self.option
        if self.pinned:
            row["pinned"] = True
        if self.progress and self.is_actual:
            row |= {"actual_start": self.start, "actual_end": self.progress.end, "status": self.progress.status}
        return row


class StatedValue(NamedTuple):
    """A stated value is what a solver says that its schedule is worth."""

    value: float
    objectives: tuple[str, ...] = ()
    """It is the value of one of these. If none is listed, it may be that of any."""
    noise: float = 1e-5
    """The solver's times were off by up to so much."""
    may_be_above: bool = False
    """The solver stopped early, when its own variable for the value may have had slack."""
    may_be_a_sum: bool = False
    """The objective may also be one of the user's own, which must then be named."""


@dataclass(frozen=True)
class ScheduleReport:
    """A report holds what a reader has learnt about a schedule, beyond its rows."""

    notes: tuple[str, ...] = ()
    """What was inferred, such as numbering from 0 or 1."""
    stated_makespan: float | None = None
    stated_value: StatedValue | None = None
    precision: float = 0
    """How far the times may be off through rounding, as when they were given as dates."""
    redated: float | None = None
    """The first time at which the file's dates are not those of the instance's calendar."""
    faults: tuple[str, ...] = ()
    """These are the rules that another library's solution breaks in ways that the rows cannot show."""

    def __post_init__(self) -> None:
        if self.stated_makespan is not None:
            _set(self, "stated_makespan", as_number(self.stated_makespan, "the makespan", signed=True))


def _trace_point(point: Any) -> tuple[float, float]:
    if not (isinstance(point, list | tuple) and len(point) == 2):
        raise InputError(f"each point of the trace must be [seconds, objective], not {quote(point)}.")
    return as_number(point[0], "a time in the trace"), as_number(point[1], "a value in the trace")


@dataclass(frozen=True)
class SearchRecord:
    """A search record says what a schedule was made for, and how the search went."""

    objective: str | None = None
    trace: tuple[tuple[float, float], ...] = ()
    late_buffer: float | None = None
    """If it was timed late, the margin that it was given before due dates."""
    buffer: float | None = None
    """This margin was asked for before due dates, with either timing."""
    lineage: Any = None
    """The planner's layer keeps here what the plan was made from."""

    def __post_init__(self) -> None:
        _set(self, "trace", tuple(map(_trace_point, self.trace)))


@dataclass(frozen=True, eq=False)
class Schedule:
    """A schedule gives operations their times and machines. It is iterable, and need not be feasible."""

    operations: Sequence[ScheduledOperation]
    """Its rows, each a `ScheduledOperation`."""
    deadlock: tuple[tuple[str, int], ...] = ()
    """If no times can satisfy the given machine orders, these are the (job, step) that wait for each other."""
    timed: bool = True
    """False for machine orders that have no times: each start is a rank, and a machine is one that was listed."""
    report: ScheduleReport = ScheduleReport()
    search: SearchRecord = SearchRecord()

    if TYPE_CHECKING:

        def __init__(self, operations: Iterable[Iterable[Any]], *further: Any, **named: Any) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.operations, Iterable):
            raise InputError(f"a schedule's operations must be a list of rows, not {quote(self.operations)}.")
        entries = tuple(e if _is_plain(e) else _checked(e, k) for k, e in enumerate(self.operations, 1))
        _set(self, "operations", entries)

    @property
    def notes(self) -> tuple[str, ...]:
        """List what was inferred in reading the schedule, such as numbering from 0 or 1."""
        return self.report.notes

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        return (self.operations, self.deadlock, self.timed) == (other.operations, other.deadlock, other.timed)

    def __hash__(self) -> int:
        return hash(self.operations)

    def __iter__(self) -> Iterator[ScheduledOperation]:
        return iter(self.operations)

    def __len__(self) -> int:
        return len(self.operations)

    def __repr__(self) -> str:
        return f"<Schedule of {len(self)} operations>"


def with_search(schedule: Schedule, search: SearchRecord) -> Schedule:
    """Copy a schedule with a record of how it was found. `dataclasses.replace` would check every row again."""
    schedule = copy(schedule)
    _set(schedule, "search", search)
    return schedule


def reported(schedule: Schedule, *notes: str, **facts: Any) -> Schedule:
    """Copy a schedule with further notes, and with other values for these fields of its report."""
    schedule = copy(schedule)
    _set(schedule, "report", replace(schedule.report, notes=tuple(dict.fromkeys((*schedule.notes, *notes))), **facts))
    return schedule


def _is_plain(entry: object) -> bool:
    """Tell whether a row already has Python's own types and times within the limit, and so needs no more checks."""
    if type(entry) is not ScheduledOperation:
        return False
    return (
        type(entry.job) is str
        and type(entry.step) is int
        and (entry.machine is None or type(entry.machine) is str)
        and (entry.unit is None or type(entry.unit) is int)
        and (entry.needs is None or type(entry.needs) is dict)
        and type(entry.start) in _NUMBERS
        and type(entry.end) in _NUMBERS
        and abs(entry.start) + abs(entry.end) < TICKS
    )


def _checked(row: Any, number: int) -> ScheduledOperation:
    """Check a row and convert it to Python's own types, as NumPy's wrap round and cannot be written to JSON."""
    with located(f"the schedule's row {number}"):
        values = () if isinstance(row, str | Mapping) or not isinstance(row, Iterable) else tuple(row)
        if not 5 <= len(values) <= 7:
            raise InputError(
                f"{quote(row)} is not (job, step, machine, start, end). For other forms, use read_schedule."
            )
        job, step, machine, start, end, *more = values
        if more:
            unit = more[0]
            needs = more[1] if len(more) > 1 else None
        else:
            unit = getattr(row, "unit", None)
            needs = getattr(row, "needs", None)
        if unit is not None:
            unit = _as_whole(unit, "the unit")
        step = _as_whole(step, "the step", signed=True)
        machine = None if machine is None or machine != machine else as_name(machine, "the machine")
        times = as_number(start, "the start", signed=True), as_number(end, "the end", signed=True)
        entry = ScheduledOperation(as_name(job, "the job"), step, machine, *times)
        entry = entry.using(unit, None if needs is None else as_needs(needs))
        if isinstance(row, ScheduledOperation):
            return replace(entry, progress=row.progress, load=row.load, option=row.option, pinned=bool(row.pinned))
        return entry


def _as_whole(value: object, what: str, *, signed: bool = False) -> int:
    number = as_number(value, what, signed=signed)
    if type(number) is not int:
        raise InputError(f"{what} {number} is not a whole number.")
    return number
