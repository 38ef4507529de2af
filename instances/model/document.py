"""An instance is converted to and from the dicts and lists of our own JSON."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any, TypeVar

from instances.errors import Faults, InputError, choose, located, quote
from instances.model.calendar import Calendar, Shift, clock_of, date_or_number, working_time
from instances.model.job import Job
from instances.model.links import Link
from instances.model.machine import Machine
from instances.model.objective_parser import DELIVERY, names_in
from instances.model.operation import Operation
from instances.model.side_rules import SIDE_RULES, SideRule
from instances.model.values import as_name, as_time
from instances.text import dates, limits
from instances.text.documents import as_list, as_object, check_version
from instances.text.numerals import is_number
from instances.times import as_number

FORMAT = "mlps-instance"
VERSION = 4
T = TypeVar("T")
Instance = Any
"""This stands for the class in `instances.model.instance`, which calls these functions."""

_TOP_KEYS = (
    "$schema",
    "format",
    "version",
    "name",
    "description",
    "calendar",
    "machines",
    "links",
    "rules",
    "objective",
    "whole_times",
    "transport",
    "unit",
)
_MACHINE_KEYS = ("count", "unlimited", "downtime", "setups", "breaks", "shifts", "batch", "overtime", "no_idle")
JOB_KEYS = ("operations", "parent", "after", "release", "due", "weight", "deadline", "optional")
_OPERATION_KEYS = (
    "machine",
    "duration",
    "options",
    "label",
    "needs",
    "family",
    "min_wait",
    "max_wait",
    "blocks",
    "size",
    "recipe",
    "stretches",
    "resumes",
)
_SECOND_VERSION = {"setups", "needs", "breaks", "shifts", "min_wait", "max_wait", "blocks"}


def fields_in(document: Any, name: str, date_order: str | None, further_keys: Collection[str]) -> dict[str, Any]:
    """Read the arguments of an `Instance` from a document. Any `further_keys` in it are left to the caller."""
    check_version(as_object(document, "the file"), FORMAT, VERSION)
    as_object(document, "the file", ("jobs",), (*_TOP_KEYS, *further_keys))
    reader = _Reader(date_order, document.get("version", 1))
    listed = as_list(document.get("machines"), "machines")
    calendar = None
    if document.get("calendar") is not None:
        with located("calendar"):
            calendar = read_calendar(document["calendar"], date_order)
    own_shifts = any(isinstance(one, dict) and (one.get("shifts") or one.get("overtime")) for one in listed)
    reader.clock = clock_of(calendar, own_shifts=own_shifts)
    machines = reader.each("machine", listed, reader.machine)
    jobs = reader.each("job", as_list(document["jobs"], "jobs"), reader.job)
    links = reader.each("link", as_list(document.get("links"), "links"), reader.link)
    rules = reader.each("rule", as_list(document.get("rules"), "rules"), _side_rule)
    ways = reader.each("transport", as_list(document.get("transport"), "transport"), _way)
    reader.faults.raise_any()
    name = document.get("name") or name
    description = document.get("description") or ""
    further = _given(
        objective=document.get("objective"), whole_times=document.get("whole_times"), unit=document.get("unit")
    )
    further |= {"jobs": jobs, "machines": machines, "calendar": calendar, "links": links, "rules": rules}
    return further | {"name": name, "description": description, "transport": _by_way(ways)}


class _Reader:
    """A reader builds machines, jobs and links from their entries in a document, and collects the faults."""

    def __init__(self, date_order: str | None, version: int) -> None:
        self.date_order = date_order
        self.version = version
        self.clock: Calendar | None = None
        self.faults = Faults()

    def each(self, kind: str, entries: list[Any], build: Callable[[Any], T]) -> list[T]:
        """Build each entry. One that fails is left out, and its fault is recorded under its id or number."""
        built = []
        for number, entry in enumerate(entries, 1):
            try:
                built.append(build(entry))
            except InputError as error:
                name = quote(entry["id"]) if isinstance(entry, dict) and "id" in entry else f"number {number}"
                self.faults.add(f"{kind} {name}: {error}")
        return built

    def machine(self, entry: Any) -> Machine:
        as_object(entry, "the machine", ("id",), _MACHINE_KEYS)
        setups = as_list(entry.get("setups"), "setups")
        return Machine(
            entry["id"],
            entry.get("count", 1),
            entry.get("unlimited", False),
            self._spans(entry, "downtime"),
            [as_object(setup, "a setup", ("to", "duration"), ("from",)) for setup in setups],
            self._spans(entry, "breaks"),
            [read_shift(shift) for shift in as_list(entry.get("shifts"), "shifts")],
            entry.get("batch"),
            self._spans(entry, "overtime"),
            entry.get("no_idle", False),
        )

    def link(self, entry: Any) -> Link:
        """Read a link. If it counts from time 0, its limits may be dates."""
        as_object(entry, "the link", ("to",), ("from", "min", "max"))
        least, most = entry.get("min"), entry.get("max")
        if entry.get("from") is None:
            least, most = self._moment(least), self._moment(most, end=True)
        return Link(entry.get("from"), entry["to"], least, most)

    def _spans(self, entry: dict[str, Any], key: str) -> list[Any]:
        """Read pairs of a start and an end. What is no pair is passed on, for `Machine` to refuse."""
        return [
            (self._moment(span[0]), self._moment(span[1], end=True))
            if isinstance(span, list) and len(span) == 2
            else span
            for span in as_list(entry.get(key), key)
        ]

    def job(self, entry: Any) -> Job:
        as_object(entry, "the job", ("id",), JOB_KEYS)
        operations: list[Operation] = []
        for step in as_list(entry.get("operations"), "operations"):
            try:
                operations.append(_operation(step))
            except InputError as error:
                raise InputError(f"step {len(operations) + 1}: {error}") from None
        if self.version < 3 and isinstance(entry.get("due"), int | float):
            as_number(entry["due"], "due")
        return Job(
            entry["id"],
            operations,
            entry.get("parent"),
            as_list(entry.get("after"), "after"),
            self._moment(entry.get("release", 0)),
            self._moment(entry.get("due"), end=True),
            entry.get("weight", 1),
            self._moment(entry.get("deadline"), end=True),
            entry.get("optional", False),
        )

    def _moment(self, value: Any, *, end: bool = False) -> Any:
        """Convert a date to a working time from 0 on, and pass any other value on."""
        if not isinstance(value, str) or is_number(value):
            return value
        return max(0, working_time(dates.parse_date(value, self.date_order), self.clock, end=end))


def read_calendar(entry: Any, date_order: str | None) -> Calendar:
    as_object(entry, "it", ("start",), ("unit", "shifts", "holidays"))
    return Calendar(
        dates.as_datetime(dates.parse_date(entry["start"], date_order)),
        entry.get("unit", "hours"),
        [read_shift(shift) for shift in as_list(entry.get("shifts"), "shifts")],
        [dates.as_day(dates.parse_date(day, date_order)) for day in as_list(entry.get("holidays"), "holidays")],
    )


def read_shift(entry: Any) -> Shift:
    days = as_object(entry, "a shift", ("start", "end"), ("days",)).get("days", "daily")
    weekdays = dates.parse_weekdays(",".join(map(str, days)) if isinstance(days, list) else str(days))
    return Shift(weekdays, dates.parse_clock(entry["start"]), dates.parse_clock(entry["end"]))


def _operation(entry: Any) -> Operation:
    options = as_object(entry, "the operation", (), _OPERATION_KEYS).get("options")
    if options is not None:
        listed = [as_object(o, "an option", ("duration",), ("machine", "needs")) for o in as_list(options, "options")]
        entry = entry | {"options": [(one.get("machine"), one["duration"], one.get("needs")) for one in listed]}
    if None in entry.values():
        entry = _given(**entry)
    return Operation(**entry)


def _way(entry: Any) -> tuple[tuple[str, str], float]:
    """Read an entry of transport as a pair of machines and the time between them."""
    as_object(entry, "the way", ("from", "to", "duration"), ())
    return (as_name(entry["from"], "from"), as_name(entry["to"], "to")), as_time(entry["duration"], "duration")


def _by_way(ways: list[tuple[tuple[str, str], float]]) -> dict[tuple[str, str], float]:
    """Index the transport times by their pairs of machines, and refuse two different times for one pair."""
    times: dict[tuple[str, str], float] = {}
    for way, time in ways:
        if times.setdefault(way, time) != time:
            raise InputError(f"the transport from {quote(way[0])} to {quote(way[1])} is given two different times.")
    return times


def _side_rule(entry: Any) -> SideRule:
    kind = SIDE_RULES[choose("rule", as_object(entry, "the rule", ("rule",))["rule"], SIDE_RULES)]
    keys = [field.name for field in fields(kind)]
    as_object(entry, "the rule", keys, ("rule",))
    return kind(*(entry[key] for key in keys))


def read_job(entry: Any) -> Job:
    """Read a job whose times are plain numbers."""
    return _Reader(None, VERSION).job(entry)


def to_document(instance: Instance) -> dict[str, Any]:
    """Write an instance as a document, and leave out the keys that have their default."""
    machines = [_machine_entry(machine, instance.clock) for machine in instance.machines]
    jobs = [job_entry(job, instance.clock) for job in instance.jobs]
    return _given(
        format=FORMAT,
        version=version_of(instance),
        name=instance.name,
        description=instance.description or None,
        calendar=instance.calendar and calendar_entry(instance.calendar),
        machines=machines or None,
        jobs=jobs,
        links=list(map(_link_entry, instance.links)) or None,
        rules=list(map(_rule_entry, instance.rules)) or None,
        objective=instance.objective if instance.objective != "makespan" else None,
        whole_times=instance.whole_times or None,
        unit=instance.unit or None,
        transport=[{"from": a, "to": b, "duration": time} for (a, b), time in instance.transport.items()] or None,
    )


def version_of(instance: Instance) -> int:
    """Return the lowest version of our formats that holds the instance, so that an earlier mlps can read it."""
    if instance.transport or instance.unit or max(instance.needed.values(), default=0) > limits.NEED:
        return 4
    if is_of_version_4(instance.objective):
        return 4
    marked = [op for job in instance.jobs for op in job.operations if op.family or op.recipe or op.size != 1]
    if _needs_third_version(instance, marked):
        return 3
    return 2 if instance.features or marked else 1


def is_of_version_4(objective: str) -> bool:
    return objective == DELIVERY or "loads" in names_in(objective)


def _needs_third_version(instance: Instance, marked: list[Operation]) -> bool:
    """Tell whether version 2 is not enough. The `marked` operations are those with a family, a recipe or a size."""
    return (
        not _SECOND_VERSION.issuperset(instance.features)
        or any(op.recipe or op.size != 1 for op in marked)
        or any(machine.overtime for machine in instance.machines)
        or any(job.due and job.due < 0 for job in instance.jobs)
        or instance.objective != "makespan"
        or instance.whole_times
    )


def _link_entry(link: Link) -> dict[str, Any]:
    return _given(**{"from": _plain(link.from_)}, to=_plain(link.to), min=link.min, max=link.max)


def _rule_entry(rule: SideRule) -> dict[str, Any]:
    return {"rule": rule.key} | {key: _plain(value) for key, value in vars(rule).items()}


def _plain(value: Any) -> Any:
    """Turn tuples into lists, at any depth."""
    return list(map(_plain, value)) if isinstance(value, tuple | list) else value


def _given(**keys: Any) -> dict[str, Any]:
    """Make a dict of the keys whose values are not None."""
    return {key: value for key, value in keys.items() if value is not None}


def _moment_entry(value: float | None, clock: Calendar | None, *, end: bool = False) -> str | float | None:
    """Write a time after 0 as a date if that is exact, and any other as it is."""
    written = date_or_number(value, clock, end=end) if value and value > 0 else value
    return dates.show_date(written) if isinstance(written, datetime) else written


def _machine_entry(machine: Machine, clock: Calendar | None) -> dict[str, Any]:
    def spans(pairs: Sequence[tuple[float, float]]) -> list[list[Any]] | None:
        return [[_moment_entry(start, clock), _moment_entry(end, clock, end=True)] for start, end in pairs] or None

    return _given(
        id=machine.id,
        count=machine.count if machine.count != 1 else None,
        unlimited=machine.unlimited or None,
        downtime=spans(machine.downtime),
        breaks=spans(machine.breaks),
        shifts=list(map(shift_entry, machine.shifts)) or None,
        setups=[_given(**{"from": a, "to": b, "duration": time}) for a, b, time in machine.setups] or None,
        batch=machine.batch,
        overtime=spans(machine.overtime),
        no_idle=machine.no_idle or None,
    )


def job_entry(job: Job, clock: Calendar | None) -> dict[str, Any]:
    return _given(
        id=job.id,
        parent=job.parent,
        after=list(job.after) or None,
        release=_moment_entry(job.release or None, clock),
        due=_moment_entry(job.due, clock, end=True),
        weight=job.weight if job.weight != 1 else None,
        deadline=_moment_entry(job.deadline, clock, end=True),
        optional=job.optional or None,
        operations=[_operation_entry(operation) for operation in job.operations],
    )


def _operation_entry(operation: Operation) -> dict[str, Any]:
    options = [_given(machine=o.machine, duration=o.duration, needs=dict(o.needs) or None) for o in operation.options]
    rules = _given(
        family=operation.family,
        min_wait=operation.min_wait or None,
        max_wait=operation.max_wait,
        blocks=operation.blocks or None,
        size=operation.size if operation.size != 1 else None,
        recipe=operation.recipe,
        stretches=operation.stretches or None,
        resumes=operation.resumes or None,
    )
    return _given(label=operation.label) | (options[0] if len(options) == 1 else {"options": options}) | rules


def shift_entry(shift: Shift) -> dict[str, str]:
    days, start, end = shift
    return {"days": dates.show_weekdays(days), "start": start.isoformat(), "end": end.isoformat()}


def calendar_entry(calendar: Calendar) -> dict[str, Any]:
    return _given(
        start=dates.show_date(calendar.start),
        unit=calendar.unit,
        shifts=list(map(shift_entry, calendar.shifts)) or None,
        holidays=[day.isoformat() for day in calendar.holidays] or None,
    )
