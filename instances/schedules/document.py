"""Schedules are written in our own JSON, and read from that or from the looser JSON of other solvers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from instances.errors import InputError, located, quote_some
from instances.model.calendar import Calendar
from instances.model.document import calendar_entry, is_of_version_4, read_calendar
from instances.model.instance import Instance
from instances.model.objective_parser import is_objective
from instances.model.objectives import figure_of
from instances.model.schedule import (
    ASSUMED,
    Progress,
    Schedule,
    SearchRecord,
    StatedValue,
    reported,
    with_search,
)
from instances.schedules import matrices, nested
from instances.schedules.bare_rows import BY_DURATIONS, grouped_with_headings, with_headings
from instances.schedules.several import selected, without_common_parts
from instances.tables.sheets import Sheet, sheet_from_rows
from instances.text.documents import as_list, as_object, check_version
from instances.text.number_lines import Line
from instances.text.source import ReadOptions
from instances.times import as_number

FORMAT = "mlps-schedule"
VERSION = 4
_KEYS = ("operations", "schedule", "tasks")
TableReader = Callable[[Sheet, bool], Schedule]
"""It reads a table of rows, whose names are to be taken literally if the flag is set."""


def to_document(
    instance: Instance, schedule: Schedule, facts: dict[str, Any], slack: Sequence[float] | None = None
) -> dict[str, Any]:
    """Write a schedule as a document. Its calendar and labels let a later replan see how the instance has changed."""
    labels = instance.labels
    operations = [entry.to_dict() for entry in schedule]
    if labels:
        for row, entry in zip(operations, schedule, strict=True):
            row["label"] = labels.get(entry.key, entry.step)
    for row, row_slack in zip(operations, slack or (), strict=False):
        row["slack"] = row_slack
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": _version(instance, schedule, facts.get("objective", "makespan")),
        "instance": instance.name,
        **facts,
        **instance.remarks(),
    }
    if instance.clock:
        document["calendar"] = calendar_entry(instance.clock)
    document["operations"] = operations
    document["trace"] = [list(point) for point in schedule.search.trace]
    return document


def _version(instance: Instance, schedule: Schedule, objective: str) -> int:
    """Return the lowest version of the format that holds the schedule."""
    if is_of_version_4(objective) or any(entry.pinned for entry in schedule):
        return 4
    if figure_of(objective) == "value" or not {"batch", "budget", "optional"}.isdisjoint(instance.features):
        return 3
    return 2 if instance.features or any(entry.is_actual for entry in schedule) else 1


def from_document(document: Any, instance: Instance, options: ReadOptions, place: str, read: TableReader) -> Schedule:
    """Read a schedule from JSON. A file that states our format is taken at its word, so nothing is renumbered."""
    document = as_object({"operations": document} if isinstance(document, list | tuple) else document, "the schedule")
    if "format" not in document:
        return with_search(_from_foreign(document, instance, options, place, read), _search_record(document))
    check_version(document, FORMAT, VERSION)
    key = next((key for key in _KEYS if key in document), "operations")
    listed = as_list(as_object(document, "the schedule", [key])[key], key)
    schedule = read(_as_sheet(listed, place), True) if listed else Schedule([])
    if document.get("calendar") and instance.clock:
        with located("calendar"):
            schedule = _beside_calendar(schedule, read_calendar(document["calendar"], None), instance.clock)
    if options.old_plan and isinstance(changes := document.get("changes"), dict):
        schedule = with_assumed(schedule, as_number(changes.get("now", 0), '"now"'))
    search = _search_record(document)
    return with_search(reported(schedule, stated_makespan=document.get("makespan")), search)


def _from_foreign(
    document: Mapping[Any, Any], instance: Instance, options: ReadOptions, place: str, read: TableReader
) -> Schedule:
    """Read another solver's JSON, or rows from Python."""
    parts = nested.parts_in(document, instance)
    if parts:
        part = selected(without_common_parts(parts), options.select)
    else:
        key = next((key for key in _KEYS if key in document), None)
        if key is None:
            raise InputError(
                f"no schedule was found among the keys {quote_some(document, 12)}. It needs objects with a job and a "
                "start, or an array of start times or of machine orders."
            )
        part = nested.Part([], {"": as_list(document[key], key)}, {"makespan": document.get("makespan")})
    if part.rows:
        schedule = read(sheet_from_rows(part.rows, place), False)
    else:
        schedule = _from_arrays(part.arrays, instance, options, place, read)
    return with_figures(schedule, part.figures)


def _from_arrays(
    arrays: dict[str, list[Any]], instance: Instance, options: ReadOptions, place: str, read: TableReader
) -> Schedule:
    """Read start times, machine orders, or lists that are each one operation."""
    starts = nested.flattened(arrays.get("start", ()))
    if len(starts) == instance.size:
        steps = [(job.id, step) for job in instance.jobs for step in range(1, len(job.operations) + 1)]
        columns = {name: nested.flattened(arrays.get(name, ())) for name in ("start", "end", "machine")}
        columns = {name: cells for name, cells in columns.items() if len(cells) == len(steps)}
        rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
        rows = [{"job": job, "step": step} | row for (job, step), row in zip(steps, rows, strict=True)]
        return reported(read(sheet_from_rows(rows, place), False), "The start times were read job by job.")
    meaning = next(name for name in ("start", "order", "", "machine") if name in arrays)
    listed = arrays[meaning]
    if not listed:
        return Schedule([])
    bare = _bare_rows(listed, instance)
    if meaning == "" and _are_rows(listed, instance):
        try:
            return read(_as_sheet(listed, place), False)
        except InputError:
            if not bare:
                raise
    if bare:
        return reported(read(sheet_from_rows(bare, place), True), BY_DURATIONS)
    rows_of_cells = listed if isinstance(listed[0], list | tuple) else [listed]
    lines = [Line(k, " ".join(map(str, nested.flattened([row])))) for k, row in enumerate(rows_of_cells, 1)]
    kind = {"start": "starts", "order": "orders"}.get(meaning)
    return matrices.read(lines, instance, replace(options, format=options.format or kind))


def _bare_rows(listed: list[Any], instance: Instance) -> list[dict[str, Any]] | None:
    """Name the columns of lists that are each one operation. They may be grouped by job or by machine."""
    groups = [group for group in listed if isinstance(group, list | tuple)]
    if any(map(_lists_in, groups)):
        return grouped_with_headings(list(map(_lists_in, groups)), instance)
    return with_headings(groups, instance) if len(groups) > len(instance.jobs) else None


def _lists_in(group: Sequence[Any]) -> list[Any]:
    return [row for row in group if isinstance(row, list | tuple)]


def with_figures(schedule: Schedule, figures: Mapping[str, Any]) -> Schedule:
    """Note in a schedule's report the makespan and the objective value that its file states."""
    if figures.get("makespan") is not None:
        return reported(schedule, stated_makespan=figures["makespan"])
    if figures.get("objective") is not None:
        return reported(schedule, stated_value=StatedValue(as_number(figures["objective"], "the objective value")))
    return schedule


def _search_record(document: dict[str, Any]) -> SearchRecord:
    objective = document.get("objective")
    is_late = document.get("timing") == "late"
    has_buffer = document.get("buffer") is not None and (is_late or "format" in document)
    buffer = as_number(document["buffer"], '"buffer"') if has_buffer else None
    return SearchRecord(
        objective=objective if is_objective(objective) else None,
        trace=tuple(as_list(document.get("trace"), "trace")),
        late_buffer=(buffer or 0) if is_late else None,
        buffer=buffer,
    )


def _are_rows(rows: list[Any], instance: Instance) -> bool:
    """Tell whether these are objects, or lists of (job, step, machine, start, end), and not a matrix.

    Five numbers may be either, but a matrix has a number, or a pair, for each operation.
    """
    if not all(isinstance(row, list | tuple) for row in rows):
        return not all(type(row) in (int, float) for row in rows)
    if any(len(row) != 5 or _lists_in(row) for row in rows):
        return False
    has_names = any(isinstance(cell, str) or cell is None for job, _, machine, _, _ in rows for cell in (job, machine))
    return has_names or 5 * len(rows) not in (instance.size, 2 * instance.size)


def _as_sheet(rows: list[Any], place: str) -> Sheet:
    """Make a table of objects, or of lists of (job, step, machine, start, end)."""
    if all(isinstance(row, list | tuple) for row in rows):
        rows = [dict(zip(("job", "step", "machine", "start", "end"), row, strict=True)) for row in rows]
    return sheet_from_rows([as_object(row, f"operation {k}") for k, row in enumerate(rows, 1)], place)


def with_assumed(schedule: Schedule, now: float) -> Schedule:
    """Mark the rows that the replan at `now`, which wrote the schedule, took as begun without a report."""
    assumed = Progress(status=ASSUMED)
    rows = [replace(row, progress=assumed) if row.start < now and not row.progress else row for row in schedule]
    return replace(schedule, operations=rows)


def _beside_calendar(schedule: Schedule, old: Calendar, new: Calendar) -> Schedule:
    """Note in a schedule's report from when the new calendar gives its starts other dates, if it does."""
    if old == new:
        return schedule
    starts = ((entry.start, old.to_date(entry.start)) for entry in schedule)
    moved = [min(time, new.to_time(date)) for time, date in starts if new.to_date(time) != date]
    line = "The schedule was made with another calendar. Its working times are kept, and its dates are not."
    return reported(schedule, line, redated=min(moved)) if moved else schedule
