"""Records are the rows of a schedule's table as they stand, before they are matched to the instance's operations."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from instances.errors import InputError, quote, quote_some
from instances.model.calendar import UNITS
from instances.model.instance import Instance
from instances.model.operation import Option
from instances.model.values import as_position
from instances.schedules.several import rows_by_schedule, selected
from instances.tables.cells import parse_needs, resource_name
from instances.tables.content import is_time_of_day, value_of
from instances.tables.headings import ALSO, heading_of, is_harmless
from instances.tables.reading import Reading
from instances.tables.row import Row
from instances.tables.schema import Schema
from instances.tables.sheets import Sheet
from instances.tables.step_numbers import is_numbered, step_columns, step_number
from instances.tables.table import Table
from instances.tables.vocabulary import plain
from instances.text.source import ReadOptions
from instances.times import show, tidy

PROGRESS_COLUMNS = ("actual start", "actual end", "remaining", "status")
SCHEMA = Schema(
    ("job|step", "start|start date"),
    (
        "machine",
        "end",
        "end date",
        "duration",
        "mode",
        "option",
        "label",
        "unit",
        "load",
        "needs",
        "operator",
        "tool",
        "original",
        "pinned",
        *PROGRESS_COLUMNS,
    ),
)


class Record(NamedTuple):
    """A record holds the values of one row, in the table's own names and numbers."""

    job: str | None
    step: float | None
    machine: str | None
    start: float
    end: float | None
    unit: int | None = None
    needs: dict[str, int] | None = None
    load: int | None = None
    option: int | None = None


class Extract(NamedTuple):
    """An extract is all that was read from a schedule's table."""

    records: list[Record]
    has_machines: bool
    precision: float
    notes: list[str]
    labels: list[float]
    """The routing's own number for each row, if the table has them as ours do."""
    redated: float | None
    rows: list[Row]


class _DateConflict(NamedTuple):
    """A row gives a time both as a number and as a date, and the two differ."""

    time: float
    """This is the earlier of the two."""
    row: Row
    column: str
    message: str


def schedule_sheet(sheets: list[Sheet]) -> Sheet:
    """Choose the sheet called "schedule", or else the first that has a schedule's columns."""
    if not sheets:
        raise InputError("the workbook has no sheets.")
    return min(
        sheets,
        key=lambda sheet: (sheet.name.casefold() != "schedule", not SCHEMA.fits(sheet, ALSO), not SCHEMA.fits(sheet)),
    )


def reading_for(instance: Instance, options: ReadOptions) -> Reading:
    """Say how the cells of a table about this instance are read: in its unit, and by its calendar."""
    unit = instance.clock.unit if instance.clock else instance.unit
    return Reading(options, clock=instance.clock, calendar=instance.calendar, unit=unit, ours=True)


def read(sheet: Sheet, instance: Instance, options: ReadOptions) -> Extract:
    """Read the records of a schedule's table, and raise all its faults together."""
    table = Table(sheet, SCHEMA, reading_for(instance, options))
    _settle_columns(table, instance)
    rows = table.rows if options.old_plan else selected(rows_by_schedule(table, instance.size), options.select)
    notes = _unchecked(table)
    faults = table.faults
    if instance.pauses:
        table.columns.pop("duration", None)  # it may or may not count the pauses
    by_mode = "mode" in table and "job" not in table and "machine" not in table
    if by_mode:
        notes.append("Tasks and modes were read as PyJobShop numbers them: from 0, in the instance's order.")
    records = _records(rows, instance, by_mode=by_mode)
    has_twins = "start date" in table or "end date" in table
    conflicts = [conflict for row in rows for conflict in _date_conflicts(row)] if has_twins else []
    redated = _redated(conflicts, records) if options.old_plan else None
    if redated is not None:
        notes.append("The calendar has changed since the old plan. Its working times were kept, so some dates differ.")
    if not options.old_plan:
        for conflict in conflicts:
            conflict.row.fault(conflict.column, conflict.message)
    faults.raise_any()
    dated = "start" not in table or any(row.is_date("start") or row.is_date("end") for row in rows)
    return Extract(
        records,
        has_machines="machine" in table or by_mode,
        precision=_precision(instance) if dated else 0,
        notes=notes,
        labels=_labels(rows),
        redated=redated,
        rows=rows,
    )


def _records(rows: list[Row], instance: Instance, *, by_mode: bool) -> list[Record]:
    """Read each row's operation and times, and then the further columns that matter for this instance."""
    if not rows:
        return []
    if by_mode:
        modes = _modes(instance)
        records = [_by_mode(row, modes) for row in rows]
    else:
        records = [_record(row) for row in rows]
    for add_column in (_with_units, _with_needs, _with_batches, _with_options):
        records = add_column(records, rows, instance)
    return records


def _redated(conflicts: list[_DateConflict], records: list[Record]) -> float | None:
    """Find the time from which nearly every row has a conflict. Then the calendar has changed, and not the rows."""
    first = min((conflict.time for conflict in conflicts), default=0)
    conflicting = {conflict.row.number_in_sheet for conflict in conflicts}
    later = sum(record.start >= first for record in records)
    return first if len(conflicting) >= max(2, 0.9 * later) else None


def _settle_columns(table: Table, instance: Instance) -> None:
    """Decide which columns hold the machine, the job and the step.

    A weak heading, such as "line" or "stage", must be borne out by its cells.
    """
    if table.ranks.get("machine", 0) >= ALSO:
        names = set(map(str, table.sample(table.columns["machine"])))
        if not names <= instance.all_machines.keys() or all(map(str.isdecimal, names)):
            table.set_aside("machine")
    if "job" in table and table.ranks.get("step", 0) >= ALSO:
        table.set_aside("step")
    if numbered := [place for place in step_columns(table) if is_numbered(table, place)]:
        table.take("step", numbered[0])
    elif "job" in table:
        table.drop_repeat("step")  # it names the kind of work
    elif not instance.index.keys().isdisjoint(map(str, table.sample(table.columns["step"]))):
        table.take("job", table.columns.pop("step"))


def _unchecked(table: Table) -> list[str]:
    """Make a note of unknown columns that may hold the machines or the ends, which then come from the instance."""
    filled = (table.header[place] for place in table.free() if table.sample(place))
    unknown = [heading for heading in filled if not is_harmless(heading_of(heading))]
    is_whole = "machine" in table and not {"end", "end date", "duration"}.isdisjoint(table.columns)
    if is_whole or not unknown:
        return []
    return [f"Not read, and so not checked: column {quote_some(unknown)}."]


def _labels(rows: list[Row]) -> list[float]:
    """Read each row's label, or return an empty list unless all are numbers."""
    try:
        return [row.as_number(row.cell("label")) for row in rows]
    except InputError:
        return []


def _record(row: Row) -> Record:
    job = row.text("job", required=True) if "job" in row.table else None
    step = step_number(row) if "step" in row.table else None
    return Record(job, step, row.text("machine"), *_times(row))


def _with_units(records: list[Record], rows: list[Row], instance: Instance) -> list[Record]:
    """Add the units, from 1. A column "unit" without numbers is about something else, such as pieces or hours."""
    if "unit" not in rows[0].table or not any(machine.count > 1 for machine in instance.machines):
        return records
    cells = {str(row.cell("unit")) for row in rows} - {""}
    if not (cells and all(re.fullmatch(r"\d{1,9}(\.0*)?", cell) for cell in cells)):
        return records
    units = [str(row.cell("unit")).partition(".")[0] for row in rows]
    shift = 1 if any(float(cell) == 0 for cell in cells) else 0
    return [
        record._replace(unit=int(unit) + shift if unit else None) for record, unit in zip(records, units, strict=True)
    ]


def _with_needs(records: list[Record], rows: list[Row], instance: Instance) -> list[Record]:
    columns = [column for column in ("needs", "operator", "tool") if column in rows[0].table]
    if not (instance.needed and columns):
        return records
    known: dict[str, dict[str, int]] = {}  # most rows repeat a few cells
    with_needs = []
    for record, row in zip(records, rows, strict=True):
        cells = [row.cell(column) for column in columns]
        needs = None
        if cells.count("") < len(cells):
            key = repr(cells)
            needs = known[key] = known.get(key) or needs_of(row)
        with_needs.append(record._replace(needs=dict(needs)) if needs else record)
    return with_needs


def _with_batches(records: list[Record], rows: list[Row], instance: Instance) -> list[Record]:
    """Add the column "load". Batches that have names get numbers."""
    if "batch" not in instance.features or "load" not in rows[0].table:
        return records
    cells = [row.text("load") for row in rows]
    are_numbers = all(re.fullmatch(r"\d{1,9}", cell) for cell in cells if cell)
    numbers = {cell: int(cell) if are_numbers else k for k, cell in enumerate(dict.fromkeys(cells), 1) if cell}
    return [record._replace(load=numbers.get(cell or "")) for record, cell in zip(records, cells, strict=True)]


def _with_options(records: list[Record], rows: list[Row], instance: Instance) -> list[Record]:
    """Add the options' numbers, where a budget tells them apart."""
    if "budget" not in instance.features or "option" not in rows[0].table:
        return records
    options = (row.read("option", lambda cell: as_position(value_of(cell), "the option")) for row in rows)
    return [record._replace(option=option) for record, option in zip(records, options, strict=True)]


def _times(row: Row) -> tuple[float, float | None]:
    """Read a row's start and its end, which may be given by a duration, or not at all."""
    start = _time(row, "start") or 0
    end = _time(row, "end")
    if "duration" not in row.table.columns:
        return start, end
    duration = row.read("duration", lambda cell: row.as_duration(cell, "duration", signed=True))
    if end is None:
        return start, None if duration is None else start + duration
    is_off = duration is not None and abs(end - start - duration) > 0.02 and not row.is_date("end")
    if is_off and plain(row.table.header[row.table.columns["duration"]]) == "duration":
        row.fault("duration", f"from start to end is {show(tidy(end - start))}. Correct it, or remove the column.")
    return start, end


def _time(row: Row, column: str) -> float | None:
    """Read a time from the column, or else from its twin in dates."""
    return row.moment(column, end=column == "end", required=column == "start", signed=True)


def _date_conflicts(row: Row) -> Iterator[_DateConflict]:
    """Yield a conflict where a time and its twin in dates are both filled in, and differ by over a minute."""
    for column, twin in (("start", "start date"), ("end", "end date")):
        calendar = row.table.reading.clock
        if calendar and row.filled(column) and row.is_date(twin) and not is_time_of_day(row.cell(column)):
            time = _time(row, column)
            other = row.moment(twin, end=column == "end", signed=True)
            if time is not None and other is not None and abs(other - time) * UNITS[calendar.unit] > 60:
                message = f"the date is time {other}, but {column} is {time}. Empty one."
                yield _DateConflict(min(time, other), row, twin, message)


def _modes(instance: Instance) -> list[tuple[int, str, int, Option]]:
    """List every option in the instance's order, as (task, job, step, option)."""
    tasks = ((job.id, step, op) for job in instance.jobs for step, op in enumerate(job.operations, 1))
    return [(task, job, step, o) for task, (job, step, op) in enumerate(tasks) for o in op.options]


def _by_mode(row: Row, modes: list[tuple[int, str, int, Option]]) -> Record:
    """Read a row that gives a task and a mode by PyJobShop's numbers."""
    task = row.number("step", required=True)
    mode = row.number("mode", required=True)
    if type(mode) is int and mode < len(modes) and modes[mode][0] == task:
        _, job, step, option = modes[mode]
        return Record(job, step, option.machine, *_times(row), needs=dict(option.needs) or None)
    if task is not None and mode is not None:
        row.fault("mode", f"the instance's task {task} has no mode {quote(mode)}.")
    return Record(None, None, None, 0, None)


def _precision(instance: Instance) -> float:
    """Return how far times read from dates may be off.

    Dates are given to the second, which matters only if the instance's times are finer.
    """
    unit = UNITS[instance.clock.unit] if instance.clock else 1
    times = {d for job in instance.jobs for op in job.operations for _, d in op.options}
    times |= {job.release for job in instance.jobs} | instance.shop_times()
    times |= {time for machine in instance.machines for span in machine.downtime for time in span}
    are_finer = any(abs(time * unit - round(time * unit)) > 1e-6 for time in times)
    return 2e-6 + 1 / unit if are_finer else 2e-6


def needs_of(row: Row) -> dict[str, int]:
    """Read the operators, tools and other needs that a schedule's row says that it took."""
    needs = Counter(row.read("needs", parse_needs) or {})
    for column in ("operator", "tool"):
        if row.filled(column):
            taken = row.read(
                column, lambda cell: parse_needs(row.as_text(cell).replace(" and ", ";").replace("&", ";"))
            )
            needs.update({resource_name(name, column): units for name, units in (taken or {}).items()})
    return dict(needs)
