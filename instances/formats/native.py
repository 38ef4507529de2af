"""Our own JSON."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar

from instances.calendar import Calendar, Shift
from instances.errors import Faults, InputError, located, quote
from instances.model import Instance, Job, Machine, Operation
from instances.text import dates
from instances.text.documents import as_list, as_object, check_version, dump
from instances.text.numerals import is_number
from instances.text.source import Source

FORMAT, VERSION = "mlps-instance", 1
T = TypeVar("T")

_TOP_KEYS = ("format", "version", "name", "description", "calendar", "machines")
_JOB_KEYS = ("operations", "parent", "after", "release", "due", "weight")
_OPERATION_KEYS = ("machine", "duration", "options", "label")


def confidence(source: Source) -> float:
    return 1 if "format" in source.keys else 0.5 * source.is_json


def read(source: Source) -> Instance:
    return from_document(source.json, source.path.stem, source.options.date_order)


def from_document(document: Any, name: str, date_order: str | None = None) -> Instance:
    check_version(as_object(document, "the file"), FORMAT, VERSION)
    as_object(document, "the file", ("jobs",), _TOP_KEYS)
    reader = _Reader(date_order)
    if document.get("calendar") is not None:
        with located("calendar"):
            reader.calendar = read_calendar(document["calendar"], date_order)
    machines = reader.each("machine", as_list(document.get("machines"), "machines"), reader.machine)
    jobs = reader.each("job", as_list(document["jobs"], "jobs"), reader.job)
    reader.faults.raise_any()
    return Instance(jobs, machines, document.get("name") or name, document.get("description") or "", reader.calendar)


class _Reader:
    def __init__(self, date_order: str | None) -> None:
        self.date_order = date_order
        self.calendar: Calendar | None = None
        self.faults = Faults()

    def each(self, kind: str, entries: list[Any], build: Callable[[Any], T]) -> list[T]:
        built = []
        for number, entry in enumerate(entries, 1):
            try:
                built.append(build(entry))
            except InputError as error:
                name = quote(entry["id"]) if isinstance(entry, dict) and "id" in entry else f"number {number}"
                self.faults.add(f"{kind} {name}: {error}")
        return built

    def machine(self, entry: Any) -> Machine:
        as_object(entry, "the machine", ("id",), ("count", "unlimited", "downtime"))
        downtime = [
            (self._moment(span[0]), self._moment(span[1], end=True))
            if isinstance(span, list) and len(span) == 2
            else span
            for span in as_list(entry.get("downtime"), "downtime")
        ]
        return Machine(entry["id"], entry.get("count", 1), entry.get("unlimited", False), downtime)

    def job(self, entry: Any) -> Job:
        as_object(entry, "the job", ("id",), _JOB_KEYS)
        operations: list[Operation] = []
        for step in as_list(entry.get("operations"), "operations"):
            try:
                operations.append(_operation(step))
            except InputError as error:
                raise InputError(f"step {len(operations) + 1}: {error}") from None
        return Job(
            entry["id"],
            operations,
            entry.get("parent"),
            as_list(entry.get("after"), "after"),
            self._moment(entry.get("release", 0)),
            self._moment(entry.get("due"), end=True),
            entry.get("weight", 1),
        )

    def _moment(self, value: Any, *, end: bool = False) -> Any:
        if not isinstance(value, str) or is_number(value):
            return value
        return max(0, dates.working_time(dates.parse_date(value, self.date_order), self.calendar, end=end))


def read_calendar(entry: Any, date_order: str | None) -> Calendar:
    as_object(entry, "it", ("start",), ("unit", "shifts", "holidays"))
    return Calendar(
        dates.as_datetime(dates.parse_date(entry["start"], date_order)),
        entry.get("unit", "hours"),
        [_shift(shift) for shift in as_list(entry.get("shifts"), "shifts")],
        [dates.as_day(dates.parse_date(day, date_order)) for day in as_list(entry.get("holidays"), "holidays")],
    )


def _shift(entry: Any) -> Shift:
    days = as_object(entry, "a shift", ("start", "end"), ("days",)).get("days", "daily")
    weekdays = dates.parse_weekdays(",".join(map(str, days)) if isinstance(days, list) else str(days))
    return Shift(weekdays, dates.parse_clock(entry["start"]), dates.parse_clock(entry["end"]))


def _operation(entry: Any) -> Operation:
    options = as_object(entry, "the operation", (), _OPERATION_KEYS).get("options")
    if options is not None:
        listed = [as_object(o, "an option", ("duration",), ("machine",)) for o in as_list(options, "options")]
        options = [(option.get("machine"), option["duration"]) for option in listed]
    return Operation(entry.get("machine"), entry.get("duration"), options=options, label=entry.get("label"))


def write(instance: Instance) -> bytes:
    return dump(to_document(instance))


def to_document(instance: Instance) -> dict[str, Any]:
    """Keys that have their default are left out."""
    calendar = instance.calendar

    def moment(value: float | None, *, end: bool = False) -> str | float | None:
        written = dates.date_or_number(value, calendar, end=end) if value else value
        return dates.show_date(written) if isinstance(written, datetime) else written

    machines = [
        _given(
            id=machine.id,
            count=machine.count if machine.count != 1 else None,
            unlimited=machine.unlimited or None,
            downtime=[[moment(start), moment(end, end=True)] for start, end in machine.downtime] or None,
        )
        for machine in instance.machines
    ]
    jobs = [
        _given(
            id=job.id,
            parent=job.parent,
            after=list(job.after) or None,
            release=moment(job.release or None),
            due=moment(job.due, end=True),
            weight=job.weight if job.weight != 1 else None,
            operations=[_operation_entry(operation) for operation in job.operations],
        )
        for job in instance.jobs
    ]
    return _given(
        format=FORMAT,
        version=VERSION,
        name=instance.name,
        description=instance.description or None,
        calendar=calendar and calendar_entry(calendar),
        machines=machines or None,
        jobs=jobs,
    )


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _operation_entry(operation: Operation) -> dict[str, Any]:
    options = [_given(machine=machine, duration=duration) for machine, duration in operation.options]
    return _given(label=operation.label) | (options[0] if len(options) == 1 else {"options": options})


def calendar_entry(calendar: Calendar) -> dict[str, Any]:
    shifts = [
        {"days": dates.show_weekdays(days), "start": start.isoformat(), "end": end.isoformat()}
        for days, start, end in calendar.shifts
    ]
    return _given(
        start=dates.show_date(calendar.start),
        unit=calendar.unit,
        shifts=shifts or None,
        holidays=[day.isoformat() for day in calendar.holidays] or None,
    )
